"""From one day's rows to its quotes."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

import numpy as np

from app.errors import InputError, Notice
from app.market import calendar
from app.market.files.options import ReadOptions
from app.market.files.reading import ReadDay
from app.market.files.row import Fault, Rows, flag, is_of_vix, is_sound
from app.market.files.snapshots import choose_snapshot
from app.market.quotes import VOL, DayQuotes, faulty_rows, make_day
from app.pricing import domain

_FUTURES_AGREE = 0.005  # relative: rounding, or a tick or two while a file was written


def build_day(day: date, rows: Rows, options: ReadOptions) -> ReadDay:
    """Also marks, in `rows`, each one that it leaves out."""
    snapshot = choose_snapshot(day, rows, options.snapshot_minute())
    if snapshot.others.any():
        rows["fault"][snapshot.others & is_of_vix(rows)] = Fault.OTHER_SNAPSHOT
    futures = _futures(rows)
    counts = np.bincount(rows["fault"]).tolist()
    dropped = {Fault(code).reason: n for code, n in enumerate(counts) if code >= Fault.OTHER_TICKER}

    sound = np.flatnonzero(is_sound(rows))
    expiry, kind, strike, bid, ask = (
        rows[name][sound] for name in ("expiry", "kind", "strike", "bid", "ask")
    )
    quotes = make_day(
        day,
        expiry,
        kind,
        strike,
        bid,
        ask,
        futures=futures,
        rate=_rate(day, rows) if options.rate is None else options.rate,
        dropped=dropped,
        warnings=(*_day_warnings(day, rows), *snapshot.warnings),
    )
    if len(quotes.strike) < len(sound):
        for reason, where in faulty_rows(expiry, kind, strike, bid, ask).items():
            rows["fault"][sound[where]] = Fault[reason.upper()]

    _require_usable(quotes)
    return ReadDay(quotes, snapshot.time, snapshot.times)


def _require_usable(quotes: DayQuotes) -> None:
    day, lost = quotes.quote_date, Counter(quotes.dropped)
    if (count := lost[Fault.CONFLICTING_DUPLICATE.reason]) > len(quotes.strike):
        raise InputError(
            "conflicting_quotes",
            f"{count:,} quotes for {day} give different prices for the same contracts, as "
            "several days, snapshots or tickers would; name the column that tells them apart "
            "with columns=quote_date:NAME, quote_time:NAME or ticker:NAME",
            "columns",
        )
    if (count := lost[Fault.CROSSED.reason]) > 2 * np.count_nonzero(quotes.bid):
        raise InputError(
            "crossed_quotes",
            f"most quotes for {day} are crossed ({count:,}); if bid and ask are the wrong way "
            "round, give columns=bid:NAME,ask:NAME",
            "columns",
        )
    if not len(quotes.strike):
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in lost.items())
        raise InputError("no_quotes", f"every quote for {day} is left out: {reasons}", "file")
    if not quotes.bid.any():
        sides = "bid" if quotes.ask.any() else "bid and a zero ask, as when the market is closed"
        raise InputError("no_bids", f"every quote for {day} has a zero {sides}", "file")


def _futures(rows: Rows) -> dict[date, float]:
    """Each expiry's median. A row that strays from it is left out."""
    future, sound = rows["future"], is_sound(rows)
    given = sound & (future >= domain.MIN_FUTURE) & (future <= domain.MAX_FUTURE)
    is_vol = rows["kind"] == VOL
    if not (given.any() or is_vol.any()):
        return {}
    order = np.flatnonzero(given)[np.lexsort((future[given], rows["expiry"][given]))]
    expiries, starts, counts = np.unique(
        rows["expiry"][order], return_index=True, return_counts=True
    )
    medians = future[order][starts + (counts - 1) // 2]
    strays = np.zeros(len(rows), bool)
    strays[order] = abs(future[order] / np.repeat(medians, counts) - 1) > _FUTURES_AGREE
    flag(rows, is_vol & strays, Fault.CONFLICTING_FUTURE)
    flag(rows, is_vol & ~np.isin(rows["expiry"], expiries), Fault.NO_FUTURE)
    return dict(zip(expiries.tolist(), medians.tolist(), strict=True))


def _rate(day: date, rows: Rows) -> float | None:
    rates = rows["rate"][is_sound(rows) & ~np.isnan(rows["rate"])]
    if len(rates) and rates.min() != rates.max():
        detail = f"{day} has rates from {rates.min():g} to {rates.max():g}; give one as rate"
        raise InputError("conflicting_quotes", detail, "rate")
    return float(rates[0]) if len(rates) else None


def _day_warnings(day: date, rows: Rows) -> Iterator[Notice]:
    if rows["synthetic"].any():
        yield Notice("synthetic", "the quotes are synthetic: they were never traded")
    if calendar.FIRST_DAY <= day <= calendar.LAST_DAY and not calendar.is_business_day(day):
        yield Notice(
            "exchange_closed",
            f"the exchange was closed on {day}, so the quotes may be from the trading day before; "
            "if so, give that day as quote_date",
        )
