/** A history's errors: their statistics, and their course through time. */

import { chartPanel } from "../../charts/chart.js";
import { h } from "../../dom.js";
import { modelName, scientific, share, whole } from "../../format.js";
import { csvButton, panel } from "../../parts/layout.js";
import { table } from "../../parts/table.js";
import { timeline } from "./timeline.js";

const MEASURES = {
  re: "The future's relative error, by expiry",
  arbae: "The mean RBAE, by expiry",
  rbae: "The relative distance outside bid-ask, by quote",
};
const STATISTICS = { mean: "Mean", sd: "SD", min: "Min", p95: "95%", p99: "99%", max: "Max" };
const LEAST_RANGE = 1e-6; // of a chart's axis, so that rounding errors lie flat on zero

export function errorsTab({ report, reportPath }) {
  const models = Object.values(report.models);
  const csv = (name) => csvButton(reportPath, { query: { table: name } });
  return [
    h(
      "div.grid.halves",
      panel("Error statistics", statisticsTable(models), { actions: csv("errors") }),
      panel("Coverage", [coverageTable(models), definitions()]),
    ),
    h(
      "div.grid.halves",
      dailyChart(models, "re", "share of the future"),
      dailyChart(models, "arbae", "share of the quote", csv("daily")),
    ),
  ];
}

function statisticsTable(models) {
  const rows = Object.keys(MEASURES).flatMap((measure) =>
    models.map((each) => ({ measure, type: each.model.type, ...each[measure] })),
  );
  const columns = [
    { label: "Measure", kind: "text", cell: (row) => row.measure.toUpperCase() },
    { label: "Model", kind: "text", cell: (row) => modelName(row.type) },
    ...Object.entries(STATISTICS).map(([name, label]) => ({
      label,
      cell: (row) => scientific(row[name]),
    })),
  ];
  return table("Error statistics", columns, rows);
}

function coverageTable(models) {
  const columns = [
    { label: "Model", kind: "text", cell: (each) => modelName(each.model.type) },
    { label: "Days", cell: (each) => whole(each.days) },
    { label: "Expiries", cell: (each) => whole(each.slices) },
    { label: "Quotes", cell: (each) => whole(each.quotes) },
    { label: "Inside bid-ask", cell: (each) => share(each.share_inside) },
  ];
  return table("Coverage", columns, models);
}

function definitions() {
  const entry = ([name, meaning]) => [h("dt", name.toUpperCase()), h("dd", meaning)];
  return h("dl.definitions", Object.entries(MEASURES).map(entry));
}

function dailyChart(models, measure, unit, actions) {
  const { x, along } = timeline(models);
  const name = measure.toUpperCase();
  const series = models.flatMap(({ model: { type }, daily }) => [
    {
      label: modelName(type),
      values: along(daily, (day) => day[measure]),
      colour: type,
      style: "dotted",
    },
    {
      label: "30-day average",
      values: along(daily, (day) => day[`${measure}_moving_average`]),
      colour: type,
      style: "dashed",
    },
  ]);
  const y = { label: `${name} (${unit})`, format: scientific, include: [0, LEAST_RANGE] };
  return chartPanel(`Daily mean ${name}`, { x, y, series, size: "large" }, { actions });
}
