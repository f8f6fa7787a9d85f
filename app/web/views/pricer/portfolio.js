/** The form for a portfolio: its positions, live futures and scenarios. */

import { h } from "../../dom.js";
import { points } from "../../format.js";
import { field, fieldset } from "../../parts/fields.js";
import { call } from "../../service/api.js";
import { readNumber } from "../../typed.js";
import { liveForm, valuationField } from "./live.js";
import { readPositions } from "./positions.js";
import { riskReport } from "./risk.js";
import { readScenarios, scenarioFields } from "./scenarios.js";

const DATE = /^\d{4}-\d\d-\d\d$/;

export function portfolioTab(context) {
  const { route, day, path } = context;
  const { query } = route;
  const futures = futureFields(day.result.slices, query);
  const positions = field("positions", "A contract and a quantity on each line", {
    value: query.positions,
    rows: 7,
    wide: true,
    hint: "OCC or Bloomberg symbols, VX codes, or an expiry, a type and a strike.",
  });
  const fields = [
    fieldset("Positions", positions, valuationField(context)),
    scenarioFields(query),
    futures.element,
  ];

  return liveForm(context, fields, async (values, signal) => {
    if (!values.positions)
      return invitation(day.result.slices, positions.querySelector("textarea"));
    const grid = readScenarios(values);
    const live = Object.entries(values).filter(([name, text]) => DATE.test(name) && text);
    const json = {
      valuation_date: values.valuation_date || null,
      futures: Object.fromEntries(
        live.map(([expiry, text]) => [expiry, readNumber(`futures.${expiry}`, text)]),
      ),
      positions: readPositions(values.positions),
      scenarios: grid.scenarios,
    };
    const reply = await call(`${path}/risk`, { json, signal });
    for (const { expiry } of reply.positions) if (expiry) futures.offer(expiry);
    return riskReport(reply, json, grid);
  });
}

/** A field for each fitted expiry and each that the address names. `offer` adds another. */
function futureFields(slices, query) {
  const element = fieldset("Live futures");
  const list = element.lastChild;
  function offer(expiry, placeholder) {
    if (element.elements[expiry]) return;
    const later = [...element.elements].find(({ name }) => name > expiry);
    const options = { value: query[expiry], placeholder, path: `futures.${expiry}` };
    list.insertBefore(field(expiry, expiry, options), later?.parentNode ?? null);
  }
  list.classList.add("narrow");
  for (const slice of slices) offer(slice.expiry, points(slice.model_future));
  for (const name of Object.keys(query)) if (DATE.test(name)) offer(name);
  return { element, offer };
}

function invitation(slices, textarea) {
  const onclick = () => {
    textarea.value = exampleBook(slices);
    textarea.dispatchEvent(new Event("input", { bubbles: true }));
    textarea.focus();
  };
  return h(
    "div.empty.panel",
    h("p", "Paste positions to see their value, Greeks and scenario P&L."),
    h("button", { type: "button", onclick }, "Fill in an example"),
  );
}

/** A call spread, a short put and a short future, in each way of writing a contract. */
function exampleBook(slices) {
  const { expiry, model_future: future } = slices[Math.floor(slices.length / 2)];
  const [year, month, day] = expiry.slice(2).split("-");
  const strike = (ratio) => Math.round(ratio * future);
  return [
    `VIX${year}${month}${day}C${String(1000 * strike(1.15)).padStart(8, "0")} 100`,
    `VIX US ${month}/${day}/${year} C${strike(1.6)} Index -100`,
    `${expiry} put ${strike(1)} -40`,
    `${expiry} future -2`,
  ].join("\n");
}
