/** How files were read, from the API's preview. */

import { h } from "../../dom.js";
import { dateRange, points, whole, words } from "../../format.js";
import { headlines, panel } from "../../parts/layout.js";
import { notices, placed, syntheticFlag } from "../../parts/notices.js";
import { table } from "../../parts/table.js";

const DATE_SOURCES = {
  request: "as typed",
  column: "a column",
  title: "the title rows",
  name: "the file's name",
};

export function dayCount(preview) {
  return preview.days.length + preview.refused_days.length;
}

export function readingReport(preview) {
  const { days, left_out: leftOut } = preview;
  const warnings = [
    ...preview.refused_days.map((day) => ({ ...day, place: day.quote_date, tone: "bad" })),
    ...preview.warnings,
    ...days.flatMap((day) => placed(day.quote_date, day.warnings)),
  ];
  return [
    headlines([
      ["Quote date", dateRange(days[0].quote_date, days.at(-1).quote_date)],
      ["Days", whole(dayCount(preview))],
      ["Quotes read", whole(preview.quotes)],
      ["Left out", whole(leftOut.reduce((sum, { count }) => sum + count, 0))],
    ]),
    notices(warnings),
    panel("How it was read", tablesTable(preview.tables), { about: syntheticFlag(warnings) }),
    leftOut.length > 0 && panel("Left out", leftOutTable(preview)),
    days.length > 1 ? panel("Days", daysTable(days)) : expiriesPanel(days[0]),
  ];
}

/** Tables that were read in the same way share a row, so that an odd one stands out. */
function tablesTable(tables) {
  const layout = (each) => [each.layout, each.format, each.date_order].filter(Boolean).join(", ");
  const way = (each) => JSON.stringify([layout(each), each.columns, each.quote_date_from]);
  const files = ([{ file }, ...rest]) => (rest.length ? `${file} and ${rest.length} more` : file);
  const role = ([name, column]) => h("span.pair", `${words(name)}: `, h("b", column));
  const columns = [
    { label: "File", kind: "prose", cell: files },
    { label: "Layout", kind: "prose", cell: ([first]) => layout(first) },
    { label: "Rows", cell: (alike) => whole(alike.reduce((sum, { rows }) => sum + rows, 0)) },
    { label: "Date from", kind: "text", cell: ([first]) => DATE_SOURCES[first.quote_date_from] },
    { label: "Columns", kind: "prose", cell: ([first]) => Object.entries(first.columns).map(role) },
  ];
  return table("Tables", columns, [...Map.groupBy(tables, way).values()]);
}

function leftOutTable({ left_out: leftOut, other_tickers: tickers, tables }) {
  const reason = (each) =>
    words(each.reason) +
    (each.reason === "other_ticker" ? ` (${Object.keys(tickers).join(", ")})` : "");
  const firstRows = (each) =>
    [...Map.groupBy(each.first_rows, ({ file }) => file)]
      .map(([file, places]) => {
        const rows = places.map(({ row }) => row).join(", ");
        return tables.length > 1 ? `${file}: ${rows}` : rows;
      })
      .join("; ");
  const columns = [
    { label: "Reason", kind: "prose", cell: reason },
    { label: "Quotes", cell: (each) => whole(each.count) },
    { label: "First rows", kind: "prose", cell: firstRows },
  ];
  return table("Left out", columns, leftOut);
}

function daysTable(days) {
  const columns = [
    { label: "Quote date", kind: "text", cell: (day) => day.quote_date },
    { label: "Snapshot", cell: (day) => day.snapshot },
    { label: "Expiries", cell: (day) => whole(day.expiries.length) },
    { label: "Quotes", cell: (day) => whole(day.quotes) },
    { label: "Zero bids", cell: (day) => whole(day.zero_bids) },
  ];
  return table("Days", columns, days);
}

function expiriesPanel({ expiries, snapshot, snapshots, zero_bids: zeroBids }) {
  const columns = [
    { label: "Expiry", kind: "text", cell: (each) => each.expiry },
    { label: "Calls", cell: (each) => whole(each.calls) },
    { label: "Puts", cell: (each) => whole(each.puts) },
    { label: "Volatility quotes", cell: (each) => whole(each.vols) },
    { label: "Future in the file", cell: (each) => points(each.future) },
  ];
  const others = snapshots.length > 1 ? `, of ${snapshots.join(" ")}` : "";
  const about = `${snapshot ? `Snapshot ${snapshot}${others}. ` : ""}Zero bids: ${whole(zeroBids)}.`;
  return panel("Expiries", table("Expiries", columns, expiries), { about });
}
