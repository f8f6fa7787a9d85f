/** One calibration: its heading, its warnings and the tab that the address names. */

import { href } from "../../address.js";
import { h } from "../../dom.js";
import { modelName, scientific, share, tally, whole } from "../../format.js";
import { csvButton, heading, headlines, switcher, tabs } from "../../parts/layout.js";
import { flag, notices, placed, syntheticFlag } from "../../parts/notices.js";
import { unfinishedJob } from "../../parts/progress.js";
import { call } from "../../service/api.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { describeModel, describeSettings } from "../../settings.js";
import { compareTab } from "./compare.js";
import { expiryTab } from "./expiry.js";
import { inOrder, otherModel } from "./other-model.js";
import { outsideCount, smilesTab } from "./smiles.js";
import { termTab } from "./term.js";

const TABS = {
  "": { label: "Smiles", view: smilesTab },
  expiry: { label: "Quotes and density", view: expiryTab },
  term: { label: "Term structure", view: termTab },
  compare: { label: "Models compared", view: compareTab },
};

export async function dayView(asked) {
  const day = await call(`${CALIBRATIONS}/${asked.id}`, { signal: asked.signal });
  const route = { ...asked, id: day.id }; // links must name this fit, also when `latest` found it
  const path = `${CALIBRATIONS}/${day.id}`;
  const { view, bar } = tabs(route, TABS, { expiry: route.query.expiry });
  const about = `${describeModel(day.model)} · ${describeSettings(day)}`;
  const model = flag(modelName(day.model.type), "plain");
  if (day.status !== "succeeded") {
    const job = unfinishedJob("Calibration", path, day, route);
    return [heading(day.quote_date, { about, flags: model }), job];
  }

  const other = await otherModel(day, route.signal);
  const pricer = href({ section: "pricer", id: day.id, query: { expiry: route.query.expiry } });
  return [
    heading(day.quote_date, {
      about,
      flags: [
        other?.result ? modelSwitch(route, day, other) : model,
        syntheticFlag(day.result.warnings),
      ],
      actions: [h("a.button", { href: pricer }, "Price from this day"), csvButton(path)],
    }),
    summary(day.result),
    notices(warningsOf(day.result)),
    bar,
    await view({ route, day, other }),
  ];
}

function modelSwitch(route, day, other) {
  const choice = ({ id, model }) => [model.type, modelName(model.type), { ...route, id }];
  return switcher("Model", day.model.type, inOrder(day, other).map(choice));
}

function summary({ summary: errors, slices }) {
  const sum = (count) => slices.reduce((total, slice) => total + count(slice), 0);
  const outside = sum(outsideCount);
  return headlines([
    ["Expiries", whole(slices.length)],
    ["Quotes fitted", whole(sum((slice) => slice.quotes.length))],
    ["Inside bid-ask", share(errors.share_inside)],
    ["Outside", whole(outside), outside ? "bad" : null],
    ["Mean RE", scientific(errors.mean_re)],
    ["Mean ARBAE", scientific(errors.mean_arbae)],
  ]);
}

function warningsOf({ warnings, skipped, slices, dropped_quotes: dropped }) {
  const leftOut = { code: "left_out", detail: `quotes: ${tally(dropped)}`, tone: "plain" };
  return [
    ...warnings,
    ...slices.flatMap((slice) => placed(slice.expiry, slice.warnings)),
    ...skipped.map((each) => ({ ...each, place: each.expiry, label: "skipped", tone: "plain" })),
    ...(tally(dropped) ? [leftOut] : []),
  ];
}
