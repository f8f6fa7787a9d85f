/** A portfolio's value and Greeks: in total, by expiry and by position. */

import { h } from "../../dom.js";
import { daysOf, plain, points, price, whole } from "../../format.js";
import { headlines, panel } from "../../parts/layout.js";
import { flag, notices, placed, warningFlags } from "../../parts/notices.js";
import { table } from "../../parts/table.js";
import { greekColumns, greekUnits } from "./greeks.js";
import { scenarioReport } from "./scenarios.js";

const DOLLARS = [
  { group: "Dollars", label: "Value", kind: "key", cell: (row) => whole(row.value) },
  ...greekColumns("Dollars", whole, (row) => row.greeks),
];

export function riskReport(reply, request, grid) {
  const { total, by_expiry: expiries, positions } = reply;
  const tone = total.complete ? null : "warn";
  const failures = positions
    .filter(({ error }) => error)
    .map(({ id, error }) => ({ ...error, place: `Line ${id}`, tone: "bad" }));
  const priced = `${whole(positions.length - failures.length)} of ${whole(positions.length)}`;
  return [
    headlines([
      ["Value, $", whole(total.value), tone],
      ["Delta, $ a point", whole(total.greeks.delta), tone],
      ["Gamma, $ a point²", whole(total.greeks.gamma), tone],
      ["Vega, $ for 1% of ω", whole(total.greeks.vega), tone],
      ["Theta, $ a day", whole(total.greeks.theta), tone],
      ["Positions priced", total.complete ? "all" : `${priced}: incomplete`, tone],
      ["Valued on", reply.valuation_date],
    ]),
    notices([
      ...reply.warnings,
      ...failures,
      ...expiries.flatMap(({ expiry, warnings }) => placed(expiry, warnings)),
    ]),
    scenarioReport(grid, reply.scenarios),
    panel("By expiry", expiriesTable(expiries, total, request.futures), {
      about: "A future's value is its notional",
    }),
    panel("Positions", positionsTable(positions), { about: "Prices are in VIX points" }),
    greekUnits(),
  ];
}

function expiriesTable(expiries, total, live) {
  const flags = (row) => [
    row.expiry in live && flag("live", "plain"),
    warningFlags(row.warnings ?? []),
    row.complete === false && flag("incomplete"),
  ];
  const columns = [
    { label: "Expiry", kind: "text", cell: (row) => row.expiry ?? "Total" },
    { label: "Days", cell: (row) => (row.expiry ? daysOf(row.maturity) : "") },
    { label: "Future", cell: (row) => (row.expiry ? points(row.future) : "") },
    ...DOLLARS,
    { label: "Flags", kind: "flags", cell: flags },
  ];
  return table("By expiry", columns, expiries, { total });
}

/** A contract is shown as the API understood it, so that a misread symbol can be seen. */
function positionsTable(positions) {
  const contract = ({ symbol, expiry, type, strike }) =>
    h("span", { title: symbol }, type ? [expiry, type, strike].join(" ") : symbol);
  const flags = ({ error, interpolated, extrapolated }) => [
    error && flag("not priced", "bad", error.detail),
    interpolated && flag("interpolated"),
    extrapolated && flag("outside fitted range"),
  ];
  const columns = [
    { label: "Line", cell: (row) => row.id },
    { label: "Contract", kind: "text", cell: contract },
    { label: "Quantity", cell: (row) => plain(row.quantity) },
    { label: "$ a point", cell: (row) => plain(row.multiplier) },
    { label: "Price", cell: (row) => price(row.price) },
    ...DOLLARS,
    { label: "Flags", kind: "flags", cell: flags },
  ];
  return table("Positions", columns, positions);
}
