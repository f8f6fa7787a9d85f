/** The Greeks' columns, which the pricer's tables share. */

import { h } from "../../dom.js";

const GREEKS = {
  delta: "Delta",
  gamma: "Gamma",
  vega: "Vega",
  theta: "Theta",
  rho: "Rho",
  black_delta: "Black Δ",
  black_vega: "Black vega",
};

/** `pick` takes the Greeks, if there are any, from a row. */
export function greekColumns(group, write, pick) {
  return Object.entries(GREEKS).map(([name, label]) => ({
    group,
    label,
    cell: (row) => write(pick(row)?.[name]),
  }));
}

export function greekUnits() {
  return h(
    "p.note",
    "Delta and gamma are for one point of the future, vega for 1% more of every ω, theta for a " +
      "calendar day, rho for 0.01 on the rate, and Black vega for one point of volatility.",
  );
}
