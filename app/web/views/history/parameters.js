/** A history's parameters at constant maturities, and how much they move in a day. */

import { chart, legend } from "../../charts/chart.js";
import { h } from "../../dom.js";
import { parametersOf } from "../../format.js";
import { csvButton, modelChoice, panel } from "../../parts/layout.js";
import { table } from "../../parts/table.js";
import { timeline } from "./timeline.js";

export function parametersTab({ route, report, reportPath }) {
  const { type, control } = modelChoice(route, Object.keys(report.models));
  const model = report.models[type];
  const parameters = parametersOf(model.term_structures[0].slices[0].parameters);
  const { x, along } = timeline([model]);
  const lines = model.constant_maturities
    .map((each, index) => ({
      ...each,
      label: `${each.maturity_days} days`,
      colour: `family-${index + 1}`,
      style: "joined",
    }))
    .filter(({ series }) => series.some((day) => day.parameters));

  const figure = ({ name, symbol, unit, format }) => {
    const series = lines.map((line) => ({
      ...line,
      values: along(line.series, (day) => day.parameters?.[name]),
    }));
    const y = { label: `${symbol} (${unit})`, format };
    return panel(symbol, chart({ name: symbol, x, y, series }));
  };
  const csv = (name) => csvButton(reportPath, { query: { table: name } });
  return [
    h("div.toolbar", control, legend(lines), h("div.actions", csv("constant_maturities"))),
    lines.length
      ? h("div.grid.halves", parameters.map(figure))
      : h("p.empty.panel", "No day has an expiry on each side of a constant maturity."),
    panel("Mean daily change", changesTable(model, lines, parameters), {
      about: "Absolute, from one trading day to the next",
      actions: csv("daily_changes"),
    }),
  ];
}

function changesTable(model, lines, parameters) {
  const columns = [
    { label: "Maturity", kind: "text", cell: (row) => row.label },
    ...parameters.map(({ name, symbol, format }) => ({
      label: symbol,
      cell: (row) => format(row.mean_daily_change?.[name]),
    })),
  ];
  return table("Mean daily change", columns, lines, { total: { ...model, label: "All" } });
}
