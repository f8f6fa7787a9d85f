/** A batch's days, each with links to its calibrations. */

import { href } from "../../address.js";
import { h } from "../../dom.js";
import { modelName, scientific, whole } from "../../format.js";
import { csvButton, panel } from "../../parts/layout.js";
import { statusFlag } from "../../parts/progress.js";
import { table } from "../../parts/table.js";

/** A batch that failed or was cancelled has no report. */
export function daysTab({ batch, report, reportPath }) {
  const days = [...Map.groupBy(batch.calibrations, (each) => each.quote_date).values()];
  const reasons = (fits) => [...new Set(fits.map(({ error }) => error?.detail))].join(" ").trim();
  const columns = [
    { label: "Quote date", kind: "text", cell: ([fit]) => fit.quote_date },
    ...batch.models.flatMap(({ type }) => modelColumns(type, report?.models[type]?.daily ?? [])),
  ];
  if (days.some(reasons)) columns.push({ label: "Reason", kind: "prose", cell: reasons });
  const query = { table: "term_structures" };
  const actions = report && csvButton(reportPath, { query, label: "Term structures as CSV" });
  return panel("Days", table("Days", columns, days), { actions });
}

function modelColumns(type, daily) {
  const group = modelName(type);
  const byDate = new Map(daily.map((day) => [day.quote_date, day]));
  const figure = (label, name, write) => ({
    group,
    label,
    cell: ([fit]) => write(byDate.get(fit.quote_date)?.[name]),
  });
  const outcome = (fits) => {
    const fit = fits.find(({ model }) => model === type);
    if (fit.status !== "succeeded") return statusFlag(fit);
    const label = `${group} smiles of ${fit.quote_date}`;
    return h("a", { href: href({ section: "days", id: fit.id }), "aria-label": label }, "Smiles");
  };
  return [
    { group, label: "Fit", kind: "text", cell: outcome },
    figure("Expiries", "slices", whole),
    figure("Mean RE", "re", scientific),
    figure("Mean ARBAE", "arbae", scientific),
  ];
}
