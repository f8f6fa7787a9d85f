/** The health light, and a line across the page while jobs cannot run. */

import { counted } from "../format.js";
import { call } from "./api.js";

const EVERY_MS = 10_000;

export async function watchHealth() {
  const light = document.getElementById("health");
  const outage = document.getElementById("outage");
  try {
    const { workers } = await call("/health/ready", { signal: AbortSignal.timeout(EVERY_MS) });
    light.textContent = counted(workers, "worker");
    light.className = "ready";
    outage.hidden = true;
  } catch (problem) {
    light.textContent = "not ready";
    light.className = "down";
    outage.textContent = problem.message;
    outage.hidden = false;
  }
  setTimeout(watchHealth, EVERY_MS);
}
