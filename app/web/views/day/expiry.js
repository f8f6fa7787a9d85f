/** One expiry: its smile, the density of VIX, and every quote against the model. */

import { chart, legend } from "../../charts/chart.js";
import { shadeOutside, verticalLine } from "../../charts/marks.js";
import { h } from "../../dom.js";
import * as format from "../../format.js";
import { panel, switcher } from "../../parts/layout.js";
import { flag } from "../../parts/notices.js";
import { table } from "../../parts/table.js";
import { call } from "../../service/api.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { isOutside, residualChart, sliceAt, smileChart, smileLegend } from "./smiles.js";

const SPIKE_SHARE = 0.1; // the lowest tenth of the probability may be a spike at VIX's floor
const SPIKE_HEIGHT = 2.5; // times the density anywhere above it

export async function expiryTab({ route, day }) {
  const { slices } = day.result;
  const expiry = route.query.expiry ?? slices[0].expiry;
  const choices = slices.map(({ expiry: each }) => [
    each,
    each,
    { ...route, query: { expiry: each } },
  ]);
  const control = switcher("Expiry", expiry, choices);
  const slice = sliceAt(day, expiry);
  if (!slice) return [control, h("p.error", `this day has no fit for the expiry ${expiry}`)];

  const path = `${CALIBRATIONS}/${day.id}/distribution`;
  const law = await call(path, { json: { expiry }, signal: route.signal });
  const parameters = format
    .parametersOf(slice.parameters)
    .map((each) => `${each.symbol} ${each.format(slice.parameters[each.name])}`);
  const about = [format.counted(format.daysOf(slice.maturity), "day"), ...parameters].join(" · ");
  return [
    control,
    h(
      "div.grid.halves.roomy",
      h(
        "div.stack",
        panel("Smile", [smileChart([day], expiry, "tall"), smileLegend([day])], { about }),
        panel("Bid and ask, less the model", residualChart(slice)),
        densityPanel(law, day.model.type),
      ),
      h("div.stack", quantilesPanel(law), panel("Quotes", quotesTable(slice.quotes))),
    ),
  ];
}

function densityPanel(law, colour) {
  const { levels, density, cdf, future } = law;
  const cap = SPIKE_HEIGHT * Math.max(...density.filter((_, at) => cdf[at] >= SPIKE_SHARE));
  const isCut = Math.max(...density) > cap;
  const series = [
    { label: "Density", values: density, colour, style: "area" },
    { label: "At or below", values: cdf, format: format.percent },
  ];
  const figure = chart({
    name: "Density",
    x: { name: "VIX", label: "VIX at expiry (points)", values: levels, format: format.points },
    y: {
      label: "Density (per point)",
      format: format.price,
      include: [0],
      max: isCut ? cap : null,
    },
    series,
    marks: [shadeOutside(law.fitted_strikes), verticalLine(future, `F ${format.points(future)}`)],
  });
  const key = legend([{ label: "No fitted quotes", colour: "shade", style: "block" }]);
  const about = `Risk-neutral, to the 99% quantile${isCut ? "; the spike is cut off" : ""}`;
  return panel("Density", figure, { about, actions: key });
}

function quantilesPanel({ probabilities, quantiles, vvix }) {
  const columns = probabilities.map((probability, at) => ({
    label: `${format.plain(100 * probability)}%`,
    cell: (row) => format.points(row[at]),
  }));
  const about = `VIX points · model VVIX ${format.fixed(1)(vvix)}`;
  return panel("Quantiles", table("Quantiles", columns, [quantiles]), { about });
}

function quotesTable(quotes) {
  const figure = (group, label, name, write) => ({ group, label, cell: (row) => write(row[name]) });
  const { price } = format;
  const miss = (quote) => {
    if (!isOutside(quote)) return "inside";
    const side = quote.model > quote.ask ? "over ask" : "under bid";
    return flag(`${side} by ${format.scientific(quote.rbae)}`, "bad");
  };
  const columns = [
    { label: "Strike", cell: (quote) => format.plain(quote.strike) },
    { label: "Type", kind: "text", cell: (quote) => quote.type },
    figure("Price, VIX points", "Bid", "bid", price),
    figure("Price, VIX points", "Model", "model", price),
    figure("Price, VIX points", "Ask", "ask", price),
    figure("Implied vol", "Bid", "bid_vol", format.percent),
    figure("Implied vol", "Model", "model_vol", format.percent),
    figure("Implied vol", "Ask", "ask_vol", format.percent),
    { label: "RBAE", cell: miss },
  ];
  return table("Quotes", columns, quotes);
}
