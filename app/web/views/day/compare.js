/** The two models' fits of the same quotes, side by side. */

import { h } from "../../dom.js";
import { modelName, scientific, share } from "../../format.js";
import { panel } from "../../parts/layout.js";
import { unfinishedJob } from "../../parts/progress.js";
import { table } from "../../parts/table.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { inOrder } from "./other-model.js";
import { sliceAt, smileGrid } from "./smiles.js";
import { errorColumns, expiryColumns, parameterColumns, termCharts } from "./term.js";

export function compareTab({ route, day, other }) {
  if (!other) {
    return h(
      "p.empty.panel",
      "The other model has no stored fit of these quotes with these settings. ",
      h("a", { href: "#/" }, "Calibrate the file in both models."),
    );
  }
  if (!other.result) {
    return unfinishedJob(modelName(other.model.type), `${CALIBRATIONS}/${other.id}`, other, route);
  }
  const fits = inOrder(day, other);
  return [
    panel("Errors", summaryTable(fits)),
    panel("By expiry", slicesTable(route, day, fits), {
      about: "Each model scales ω by its own factor, so compare the errors and not the omegas",
    }),
    smileGrid(route, fits),
    h("div.grid.thirds", termCharts(fits)),
  ];
}

function summaryTable(fits) {
  const mean = (label, name) => ({ label, cell: (fit) => scientific(fit.result.summary[name]) });
  const columns = [
    { label: "Model", kind: "text", cell: (fit) => modelName(fit.model.type) },
    { label: "Expiries", cell: (fit) => fit.result.slices.length },
    { label: "Inside bid-ask", cell: (fit) => share(fit.result.summary.share_inside) },
    mean("Mean RE", "mean_re"),
    mean("Mean ARBAE", "mean_arbae"),
    mean("Mean RBAE", "mean_rbae"),
  ];
  return table("Errors by model", columns, fits);
}

function slicesTable(route, day, fits) {
  const { slices } = day.result;
  const columnsOf = (fit) => {
    const group = modelName(fit.model.type);
    const pick = ({ expiry }) => sliceAt(fit, expiry);
    return [...parameterColumns(group, slices[0], pick), ...errorColumns(group, pick)];
  };
  return table("Models by expiry", [...expiryColumns(route), ...fits.flatMap(columnsOf)], slices);
}
