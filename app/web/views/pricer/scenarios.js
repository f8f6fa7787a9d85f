/** A grid of scenarios, each shift of the futures at each scale of the omegas, and its P&L. */

import { chartPanel } from "../../charts/chart.js";
import { zeroLine } from "../../charts/marks.js";
import { h } from "../../dom.js";
import { plain, signed, whole } from "../../format.js";
import { field, fieldset } from "../../parts/fields.js";
import { panel } from "../../parts/layout.js";
import { flag, notices, placed } from "../../parts/notices.js";
import { table } from "../../parts/table.js";
import { readNumber, readNumbers } from "../../typed.js";

const SHIFTS = "scenarios.future_shift";
const SCALES = "scenarios.omega_scale";
const DAYS = "scenarios.days";
const COLOURS = [1, 3, 5, 2, 4, 6]; // of theme.css's family, with the first few far apart

export function scenarioFields({ shifts = "-4 -2 -1 0 1 2 5 10 20", scales = "0.8 1 1.2", days }) {
  return fieldset(
    "Scenarios",
    field("shifts", "Shifts of every future, VIX points", {
      value: shifts,
      path: SHIFTS,
      wide: true,
    }),
    field("scales", "Scales of every ω", { value: scales, path: SCALES }),
    field("days", "Days later", { value: days, path: DAYS, placeholder: "0" }),
  );
}

export function readScenarios(values) {
  const rising = (path, text) => [...new Set(readNumbers(path, text))].sort((a, b) => a - b);
  const [shifts, scales] = [rising(SHIFTS, values.shifts), rising(SCALES, values.scales)];
  const days = readNumber(DAYS, values.days || "0");
  const scenarios = scales.flatMap((scale) =>
    shifts.map((shift) => ({
      name: `${signed(shift)}, ${scaleName(scale)}`,
      future_shift: shift,
      omega_scale: scale,
      days,
    })),
  );
  return { shifts, scales, days, scenarios };
}

/** `outcomes` are the API's, in the order of the grid's scenarios. */
export function scenarioReport({ shifts, scales, days }, outcomes) {
  const lines = scales.map((scale, row) => ({
    label: scaleName(scale),
    values: shifts.map((_, column) => outcomes[row * shifts.length + column].pnl),
    colour: `family-${COLOURS[row % COLOURS.length]}`,
    style: "joined",
  }));
  const amount = (pnl) => h("span", { class: pnl <= -0.5 && "loss" }, whole(pnl));
  const columns = [
    { label: "Shift, points", cell: (at) => signed(shifts[at]) },
    ...lines.map(({ label, values }) => ({ label, cell: (at) => amount(values[at]) })),
  ];
  const about = [
    days ? `Dollars, ${plain(days)} ${days === 1 ? "day" : "days"} later ` : "Dollars, at once ",
    outcomes.some(({ complete }) => !complete) && flag("incomplete"),
  ];
  const spec = {
    x: {
      name: "Shift",
      label: "Shift of the futures (VIX points)",
      values: shifts,
      format: signed,
    },
    y: { label: "P&L ($)", format: whole, include: [0] },
    series: lines,
    marks: [zeroLine],
    size: "tall",
  };
  const remarks = outcomes.flatMap(({ name, warnings, error }) =>
    placed(name, error ? [{ ...error, tone: "bad" }] : warnings),
  );
  return [
    notices(remarks),
    h(
      "div.grid.halves",
      panel("Scenario P&L", table("Scenario P&L", columns, [...shifts.keys()]), { about }),
      chartPanel("P&L by shift", spec),
    ),
  ];
}

function scaleName(scale) {
  return `ω × ${plain(scale)}`;
}
