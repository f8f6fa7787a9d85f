/** Sends files to be fitted. Each function gives the address at which to watch the result. */

import { call } from "../../service/api.js";
import { BATCHES, CALIBRATIONS } from "../../service/jobs.js";

const WAIT_SECONDS = 1; // a day takes far less, unless the workers are busy

export async function submitDay({ files, models, query, signal }) {
  const submit = (model) =>
    call(`${CALIBRATIONS}/upload`, { files, query: { ...query, model, wait: WAIT_SECONDS }, signal });
  const jobs = [];
  for (const model of models) jobs.push(await submit(model));
  return { section: "days", id: jobs[0].id };
}

export async function submitHistory({ files, models, query, signal }) {
  const batch = await call(`${BATCHES}/upload`, { files, query: { ...query, model: models }, signal });
  return { section: "histories", id: batch.id };
}
