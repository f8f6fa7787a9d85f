/** A day by maturity: futures, ξ0, the other parameters and VVIX. */

import { href } from "../../address.js";
import { chartPanel } from "../../charts/chart.js";
import { h } from "../../dom.js";
import * as format from "../../format.js";
import { panel } from "../../parts/layout.js";
import { warningFlags } from "../../parts/notices.js";
import { table } from "../../parts/table.js";
import { call } from "../../service/api.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { outsideCount, sliceAt } from "./smiles.js";

export async function termTab({ route, day }) {
  const vvix = await call(`${CALIBRATIONS}/${day.id}/vvix`, { signal: route.signal });
  return [
    h("div.grid.thirds", termCharts([day]), vvixChart(vvix, day.model.type)),
    panel("Parameters and errors", slicesTable(route, day.result.slices)),
  ];
}

/** The charts of one fit, or of several fits of the same quotes. */
export function termCharts(fits) {
  const { slices } = fits[0].result;
  const x = maturityAxis(slices);
  const market = (label, name) => {
    return { label, values: slices.map((slice) => slice[name]), colour: "market", style: "rings" };
  };
  const models = (read) =>
    fits.map((fit) => ({
      label: format.modelName(fit.model.type),
      values: slices.map(({ expiry }) => sliceAt(fit, expiry)).map((at) => (at ? read(at) : null)),
      colour: fit.model.type,
      style: "joined",
    }));
  const futures = chartPanel("Futures", {
    x,
    y: { label: "Future (VIX points)", format: format.price },
    series: [market("Market", "market_future"), ...models((slice) => slice.model_future)],
  });
  const parameters = format.parametersOf(slices[0].parameters).map(({ name, symbol, ...each }) =>
    chartPanel(symbol, {
      x,
      y: { label: `${symbol} (${each.unit})`, format: each.format },
      series: [
        ...(name === "xi0" ? [market("Stripped", "stripped_xi0")] : []),
        ...models((slice) => slice.parameters[name]),
      ],
    }),
  );
  return [futures, parameters];
}

export function maturityAxis(slices) {
  const values = slices.map(({ maturity }) => format.daysOf(maturity));
  const expiry = (days) => `${slices[values.indexOf(days)].expiry}, ${days} d`;
  return { name: "Expiry", label: "Maturity (days)", values, format: expiry, whole: true };
}

function vvixChart({ slices, vvix_30d: at30Days }, colour) {
  const write = format.fixed(1);
  const values = slices.map(({ vvix }) => vvix);
  const spec = {
    x: maturityAxis(slices),
    y: { label: "VVIX (index points)", format: write },
    series: [{ label: format.modelName(colour), values, colour, style: "joined" }],
  };
  return chartPanel("Model VVIX", spec, { about: `${write(at30Days)} at 30 days` });
}

export function expiryColumns(route) {
  const link = ({ expiry }) =>
    h("a", { href: href({ ...route, tab: "expiry", query: { expiry } }) }, expiry);
  return [
    { label: "Expiry", kind: "text", cell: link },
    { label: "Days", cell: (slice) => format.daysOf(slice.maturity) },
  ];
}

/** For rows from which `pick` takes a slice. */
export function parameterColumns(group, sample, pick = (slice) => slice) {
  return format.parametersOf(sample.parameters).map(({ name, symbol, format: write }) => ({
    group,
    label: symbol,
    cell: (row) => write(pick(row)?.parameters[name]),
  }));
}

export function errorColumns(group, pick = (slice) => slice) {
  return [
    { group, label: "RE", cell: (row) => format.scientific(pick(row)?.re) },
    { group, label: "ARBAE", cell: (row) => format.scientific(pick(row)?.arbae) },
    { group, label: "Outside", cell: (row) => pick(row) && outsideCount(pick(row)) },
  ];
}

function slicesTable(route, slices) {
  const variance = format.PARAMETERS.xi0.format;
  const columns = [
    ...expiryColumns(route),
    { group: "Market", label: "Rate", cell: (slice) => format.finePercent(slice.rate) },
    { group: "Market", label: "Stripped ξ0", cell: (slice) => variance(slice.stripped_xi0) },
    { group: "Market", label: "Future", cell: (slice) => format.price(slice.market_future) },
    { group: "Model", label: "Future", cell: (slice) => format.price(slice.model_future) },
    ...parameterColumns("Model", slices[0]),
    ...errorColumns("Fit"),
    { group: "Fit", label: "Quotes", cell: (slice) => slice.quotes.length },
    { label: "Warnings", kind: "text", cell: (slice) => warningFlags(slice.warnings) },
  ];
  return table("Parameters", columns, slices);
}
