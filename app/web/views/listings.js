/** The stored days and histories. */

import { go, href } from "../address.js";
import { fill, h } from "../dom.js";
import { dateRange, MODEL_TYPES, modelName, scientific, share, utcTime, whole } from "../format.js";
import { field, showError, valuesOf } from "../parts/fields.js";
import { actionButton, heading, panel } from "../parts/layout.js";
import { statusFlag } from "../parts/progress.js";
import { table } from "../parts/table.js";
import { call } from "../service/api.js";
import { BATCHES, CALIBRATIONS } from "../service/jobs.js";
import { describeSettings } from "../settings.js";

const link = (section, id, text) => h("a", { href: href({ section, id }) }, text);

const SETTINGS = { label: "Settings", kind: "prose", cell: describeSettings };
const STATUS = { label: "Status", kind: "text", cell: statusFlag };
const ASKED = { label: "Submitted, UTC", cell: (job) => utcTime(job.created_at) };

export const DAYS = {
  name: "Days",
  path: CALIBRATIONS,
  columns: [
    { label: "Quote date", kind: "text", cell: (day) => link("days", day.id, day.quote_date) },
    { label: "Model", kind: "text", cell: (day) => modelName(day.model.type) },
    SETTINGS,
    STATUS,
    { label: "Inside bid-ask", cell: (day) => share(day.summary?.share_inside) },
    { label: "Mean RE", cell: (day) => scientific(day.summary?.mean_re) },
    { label: "Mean ARBAE", cell: (day) => scientific(day.summary?.mean_arbae) },
    ASKED,
  ],
};

export const HISTORIES = {
  name: "Histories",
  path: BATCHES,
  columns: [
    {
      label: "Quote dates",
      kind: "text",
      cell: (batch) => link("histories", batch.id, dateRange(batch.first_date, batch.last_date)),
    },
    {
      label: "Models",
      kind: "text",
      cell: (batch) => batch.models.map(({ type }) => modelName(type)).join(", "),
    },
    SETTINGS,
    STATUS,
    { label: "Fits", cell: (batch) => whole(batch.progress.succeeded) },
    { label: "Failed", cell: (batch) => whole(batch.progress.failed) },
    ASKED,
  ],
};

export function daysView(route) {
  const choices = { "": "Both", ...Object.fromEntries(MODEL_TYPES.map((t) => [t, modelName(t)])) };
  return listingView(route, DAYS, field("model", "Model", { choices, value: route.query.model }));
}

export function historiesView(route) {
  return listingView(route, HISTORIES);
}

async function listingView(route, { name, path, columns }, moreFilters) {
  const date = (key, label) =>
    field(key, label, { value: route.query[key], placeholder: "YYYY-MM-DD" });
  const onsubmit = (event) => {
    event.preventDefault();
    go({ ...route, query: valuesOf(form) });
  };
  const filters = [date("from", "From"), date("to", "To"), moreFilters];
  const form = h("form.toolbar", { onsubmit }, filters, h("button", { id: "filter" }, "Filter"));
  const query = valuesOf(form);
  const list = h("div");
  const items = [];

  async function addPage(cursor) {
    const page = await call(path, { query: { ...query, cursor }, signal: route.signal });
    items.push(...page.items);
    const more = page.next_cursor && actionButton("Show more", () => addPage(page.next_cursor));
    const body = items.length ? table(name, columns, items) : nothingStored(query);
    fill(list, panel("Latest first", [body, more && h("div.padded", more)]));
  }

  await addPage().catch((error) => {
    if (error.status !== 422) throw error;
    showError(form, error);
  });
  return [heading(name), form, list];
}

function nothingStored(query) {
  if (Object.values(query).some(Boolean)) return h("p.empty", "Nothing matches this filter.");
  return h("p.empty", "Nothing is stored yet. ", h("a", { href: "#/" }, "Calibrate some quotes."));
}
