"""Reads files into days of quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from app.errors import InputError, Notice, require_type
from app.market import calendar
from app.market.files import limits
from app.market.files.days import build_day
from app.market.files.inputs import Inputs, as_files
from app.market.files.options import ReadOptions
from app.market.files.reading import LeftOut, ReadDay, Reading, RefusedDay, RowPlace, TableSummary
from app.market.files.refusals import comma_list
from app.market.files.rows import ROW, Fault, Rows, flag, is_kept, is_of_vix
from app.market.files.sources import Failure, Sources

_FIRST_ROWS = 5
_MAX_REPORTED = 20


def read_quotes(files: Inputs, options: ReadOptions | None = None) -> Reading:
    """Read the quotes in some files, paths or frames. Raise InputError if no day can be used."""
    require_type("options", options, ReadOptions | None, "ReadOptions")
    options = options or ReadOptions()
    sources = Sources(options)
    for file in as_files(files):
        sources.add(file)
    rows = _joined(sources.rows)
    dates = _dates_of(rows)
    refused, warnings = _sort_failures(sources, rows, dates)
    warnings += sources.warnings
    tables, is_redated = sources.tables, False
    if given := options.quote_date:
        known = sorted({*dates, *refused})
        if len(known) > 1:
            _pick_day(rows, known, given)
            warnings += [
                Notice("file_not_read", refused.pop(day).detail)
                for day in sorted(refused.keys() - {given})
            ]
        else:
            rows["day"] = given
            refused = {given: refused[known[0]]} if refused else {}
            tables = [replace(table, quote_date_from="request") for table in tables]
            if is_redated := bool(known) and known != [given]:
                detail = f"the files are dated {known[0]}, and quote_date={given} overrules that"
                warnings.append(Notice("quote_date_overruled", detail))
        dates = [given]
    elif len(dates) == 1:
        rows["day"][np.isnat(rows["day"])] = dates[0]  # undated rows count as this day's
    limits.require_at_most(len(dates), limits.MAX_DAYS, "days")

    days = []
    for day, indexes in _by_day(rows, [day for day in dates if day not in refused]):
        day_rows = rows.take(indexes)
        try:
            days.append(build_day(day, day_rows, options, is_redated))
        except InputError as error:
            refused[day] = error
        rows["fault"][indexes] = day_rows["fault"]
    if not days:
        raise refused[min(refused)]
    return Reading(
        days,
        tuple(RefusedDay(day, refused[day]) for day in sorted(refused)),
        tables,
        list(_left_out(rows, tables)),
        dict(sources.other_tickers.most_common(_MAX_REPORTED)),
        tuple(dict.fromkeys([*warnings, *_expiry_warnings(days, options.expiry)])),
    )


def _joined(parts: list[Rows]) -> Rows:
    """Concatenate the tables' rows, and empty `parts` to free their memory."""
    rows = parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, ROW), *parts])
    parts.clear()
    return rows


def _dates_of(rows: Rows) -> list[date]:
    """Return the distinct quote dates of the VIX rows, in order."""
    days = rows["day"][is_of_vix(rows) & ~np.isnat(rows["day"])]
    return list(np.unique(days.view(np.int64)).view("datetime64[D]").tolist())


def _sort_failures(
    sources: Sources, rows: Rows, dates: Sequence[date]
) -> tuple[dict[date, InputError], list[Notice]]:
    """Decide what each unread file costs. Return the refused days, and the warnings.

    A file that is named for a day fails that day. An unrelated file in an archive gets a warning.
    Any other failure is raised.
    """
    failures = sources.failures
    if not is_of_vix(rows).any():
        raise _nothing_read(sources, failures)
    refused: dict[date, InputError] = {}
    passed_over = []
    for failure in failures:
        is_missing_day = len(dates) > 1 and failure.day not in dates
        if failure.may_be_unrelated and not (failure.day and is_missing_day):
            passed_over.append(Notice("file_not_read", failure.error.detail))
        elif failure.day:
            refused.setdefault(failure.day, failure.error)
        else:
            raise failure.error
    if len(passed_over) > _MAX_REPORTED:
        more = f"{len(passed_over) - _MAX_REPORTED:,} more files hold no quotes"
        passed_over[_MAX_REPORTED:] = [Notice("file_not_read", more)]
    return refused, passed_over


def _nothing_read(sources: Sources, failures: Sequence[Failure]) -> InputError:
    """Choose the error that best explains why the files gave no VIX quotes."""
    if serious := [failure for failure in failures if not failure.may_be_unrelated]:
        return serious[0].error
    if tickers := [f"{name} ({count:,})" for name, count in sources.other_tickers.most_common()]:
        detail = f"there are no VIX or VIXW options; the quotes are on {comma_list(tickers)}"
        return InputError("not_vix", detail, "file")
    if failures:  # report the table that is most like quotes, and not a readme beside it
        return max(failures, key=lambda failure: failure.score).error
    return InputError("no_quotes", "no row in the files is a quote", "file")


def _pick_day(rows: Rows, known: Sequence[date], given: date) -> None:
    """Leave out every row that is not of the `given` day."""
    if given not in known:
        detail = f"quote_date is {given}, but the days in the files are {comma_list(known, 40)}"
        raise InputError("unknown_quote_date", detail, "quote_date")
    rows["day"][np.isnat(rows["day"]) & is_kept(rows)] = given
    flag(rows, rows["day"] != np.datetime64(given), Fault.OTHER_DAY)


def _by_day(rows: Rows, dates: Sequence[date]) -> Iterator[tuple[date, NDArray[np.intp]]]:
    """Yield each date with the indexes of its rows."""
    days = rows["day"].view(np.int64)
    order = np.argsort(days, kind="stable")
    wanted = np.array(dates, "datetime64[D]").view(np.int64)
    starts, stops = np.searchsorted(days[order], (wanted, wanted + 1))
    return ((day, order[start:stop]) for day, start, stop in zip(dates, starts, stops, strict=True))


def _left_out(rows: Rows, tables: Sequence[TableSummary]) -> Iterator[LeftOut]:
    """Count the rows that were left out for each reason, and say where the first few are."""
    for code in np.flatnonzero(np.bincount(rows["fault"]))[::-1].tolist():
        if code != Fault.NONE:
            where = rows["fault"] == code
            indexes = rows["table"][where].astype(np.int64) << 32 | rows["number"][where]
            # Calls and puts side by side share a row, so twice as many are enough.
            last = min(2 * _FIRST_ROWS, len(indexes)) - 1
            first = np.unique(np.partition(indexes, last)[: last + 1])[:_FIRST_ROWS].tolist()
            first_rows = [RowPlace(tables[each >> 32].file, each & 0xFFFFFFFF) for each in first]
            yield LeftOut(Fault(code).reason, len(indexes), first_rows)


def _expiry_warnings(days: Sequence[ReadDay], given: date | None) -> Iterator[Notice]:
    """Warn of expiries that are not settlement dates, or are not the one that was `given`."""
    expiries = sorted({expiry for day in days for expiry in day.quotes.rows_by_expiry()})
    if given and expiries != [given]:
        own = comma_list([expiry for expiry in expiries if expiry != given])
        yield Notice("expiry_not_used", f"expiry={given} does not replace the files' own: {own}")
    start, end = (
        min(max(day, calendar.FIRST_DAY), calendar.LAST_DAY)
        for day in (expiries[0], expiries[-1] + timedelta(days=1))
    )
    settlements = {each.expiry for each in calendar.expiries(start, end)}
    unlisted = [expiry for expiry in expiries if expiry not in settlements]
    if day_before := [expiry for expiry in unlisted if expiry + timedelta(days=1) in settlements]:
        yield Notice(
            "day_before_settlement",
            f"an expiry is the day before a settlement date ({comma_list(day_before)}), so it "
            "may be the last trading day; it was not moved",
        )
    if others := sorted(set(unlisted) - set(day_before)):
        yield Notice("unlisted_expiry", f"VIX options do not settle on {comma_list(others)}")
