/** Lines up a report's series by date. */

import { dateAxis } from "../../charts/axes.js";

/**
 * The x axis for some models' reports, and `along`, which reads dated rows onto it. A trading day
 * with no fit is on the axis too, so that it shows as a gap.
 */
export function timeline(models) {
  const all = models.flatMap((model) => [
    ...model.daily.map((day) => day.quote_date),
    ...model.missing_days,
  ]);
  const dates = [...new Set(all)].sort();
  const along = (rows, read) => {
    const values = new Map(rows.map((row) => [row.quote_date, read(row)]));
    return dates.map((date) => values.get(date) ?? null);
  };
  return { x: dateAxis(dates), along };
}
