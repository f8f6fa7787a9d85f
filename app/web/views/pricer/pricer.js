/** The pricer: a stored day, and the tab that prices from it. */

import { currentAddress, go, href, record } from "../../address.js";
import { h } from "../../dom.js";
import { modelName, utcTime } from "../../format.js";
import { heading, tabs } from "../../parts/layout.js";
import { notices, syntheticFlag } from "../../parts/notices.js";
import { unfinishedJob } from "../../parts/progress.js";
import { call } from "../../service/api.js";
import { CALIBRATIONS } from "../../service/jobs.js";
import { describeSettings } from "../../settings.js";
import { optionsTab } from "./options.js";
import { portfolioTab } from "./portfolio.js";

const TABS = {
  "": { label: "Options", view: optionsTab },
  portfolio: { label: "Portfolio", view: portfolioTab },
};
const LISTED = 500; // older days are reached from their own view

export async function pricerView(asked) {
  const { signal } = asked;
  const { items } = await call(CALIBRATIONS, { query: { limit: LISTED }, signal });
  const stored = items.filter(({ status }) => status === "succeeded");
  if (!asked.id && !stored.length) {
    const start = h("a", { href: "#/" }, "Calibrate one first.");
    return [heading("Pricer"), h("p.empty.panel", "There is no day to price from. ", start)];
  }
  const day = await call(`${CALIBRATIONS}/${asked.id || stored[0].id}`, { signal });
  const route = { ...asked, id: day.id };
  const path = `${CALIBRATIONS}/${day.id}`;
  record(route);
  if (!day.result) return [heading("Pricer"), unfinishedJob("Calibration", path, day, route)];

  const { view, bar } = tabs(route, TABS);
  // Each tab ignores the other's fields, so what was typed in one survives a visit to the other.
  const carryQuery = () => {
    for (const link of bar.children) {
      link.hash = link.hash.split("?")[0] + (location.hash.match(/\?.*/s) ?? "");
    }
  };
  return [
    heading("Pricer", {
      flags: [dayChoice(day, stored), syntheticFlag(day.result.warnings)],
      actions: h("a.button", { href: href({ section: "days", id: day.id }) }, "See the fit"),
    }),
    notices(day.result.warnings),
    bar,
    await view({ route, day, path, onRecord: carryQuery }),
  ];
}

function dayChoice(day, stored) {
  const days = stored.some(({ id }) => id === day.id) ? stored : [day, ...stored];
  const describe = (each) =>
    `${each.quote_date} · ${modelName(each.model.type)} · ${describeSettings(each)}`;
  const alike = Map.groupBy(days, describe);
  const option = (each) => {
    const text = describe(each);
    const time = alike.get(text).length > 1 && ` · submitted ${utcTime(each.created_at)} UTC`;
    return h("option", { value: each.id, selected: each.id === day.id }, text, time);
  };
  function onchange({ target }) {
    const address = currentAddress();
    const { positions, shifts, scales, days: later } = address.query;
    // Live futures, expiries and strikes belong to a date. A book and its scenarios do not.
    const isSameDate = days[target.selectedIndex].quote_date === day.quote_date;
    const query = isSameDate ? address.query : { positions, shifts, scales, days: later };
    go({ ...address, id: target.value, query });
  }
  return h("select", { id: "day", "aria-label": "Stored day", onchange }, days.map(option));
}
