/** The two models' fits of the same quotes, side by side. */

import { chartPanel } from "../../charts/chart.js";
import { h } from "../../dom.js";
import { modelName, points, scientific, share } from "../../format.js";
import { panel } from "../../parts/layout.js";
import { unfinishedJob } from "../../parts/progress.js";
import { table } from "../../parts/table.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { inOrder } from "./other-model.js";
import { sliceAt, smileGrid } from "./smiles.js";
import { errorColumns, expiryColumns, maturityAxis, parameterColumns, termCharts } from "./term.js";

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
    h("div.grid.thirds", termCharts(fits), gapChart(fits)),
    smileGrid(route, fits),
    panel("By expiry", slicesTable(route, day, fits), {
      about: "Each model has its own factor, so the omegas are not on one scale",
    }),
  ];
}

/** How far apart the two smiles get, which the eye cannot tell from the curves. */
function gapChart([first, second]) {
  const { slices } = first.result;
  const widest = ({ expiry, quotes }) => {
    const theirs = sliceAt(second, expiry)?.quotes ?? [];
    const gaps = theirs
      .map((quote, at) => [quote.model_vol, quotes[at].model_vol])
      .filter((vols) => !vols.includes(null))
      .map(([one, other]) => 100 * Math.abs(one - other));
    return gaps.length ? Math.max(...gaps) : null;
  };
  return chartPanel("Widest gap between the smiles", {
    x: maturityAxis(slices),
    y: { label: "Gap (volatility points)", format: points, include: [0, 0.1] },
    series: [{ label: "Gap", values: slices.map(widest), colour: "market", style: "joined" }],
  });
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
