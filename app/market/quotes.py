"""One day's option quotes, in a single normal form whatever order or file they came in."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise, starmap
from typing import NotRequired, TypedDict, cast

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

from app.aliases import Dates, Document, Flags, Floats
from app.errors import InputError, Notice, require_between
from app.market.clock import in_chicago, time_from_document
from app.pricing import domain

# A VOL quote is a bid and an ask implied volatility, and stands for both the call and the put.
CALL, PUT, VOL = 0, 1, 2
Kinds = NDArray[np.int8]


class StoredDay(TypedDict):
    """A day's quotes as JSON. Job ids hash it, so its keys and their order must not change."""

    quote_date: str
    expiries: dict[str, int]  # the number of rows of each, in the order of the rows
    kind: list[int]
    strike: list[float]
    bid: list[float]
    ask: list[float]
    futures: dict[str, float]
    rate: float | None
    dropped: dict[str, int]
    warnings: list[dict[str, str]]
    fallback_futures: NotRequired[dict[str, float]]  # absent if there are none
    quote_time: NotRequired[str]  # absent if unknown, or if the fit's settings have no use for it


@dataclass(frozen=True, eq=False)
class DayQuotes:
    """Quotes sorted by expiry, kind and strike, with one row per contract. `make_day` builds it."""

    quote_date: date
    expiry: Dates
    kind: Kinds
    strike: Floats
    bid: Floats
    ask: Floats
    futures: Mapping[date, float]  # given by the caller or the file; they overrule parity
    rate: float | None
    dropped: Mapping[str, int]  # quotes left out so far, by reason
    warnings: tuple[Notice, ...]
    # From a column that may not hold the future. They are used only where parity gives none.
    fallback_futures: Mapping[date, float] = field(default_factory=dict)
    quote_time: datetime | None = None  # in Chicago, on the quote date

    def rows_by_expiry(self) -> dict[date, slice]:
        """Return the rows of each expiry, in rising order."""
        days = self.expiry.view(np.int64)
        changes = (np.flatnonzero(days[1:] != days[:-1]) + 1).tolist()
        ends = [0, *changes, len(days)] if len(days) else []
        expiries = self.expiry[ends[:-1]].tolist()
        return dict(zip(expiries, starmap(slice, pairwise(ends)), strict=True))

    def to_document(self, with_time: bool = False) -> StoredDay:
        """Return the stored form. Equal days give equal documents."""
        stored: StoredDay = orjson.loads(self.to_json(with_time))
        return stored

    def to_json(self, with_time: bool = False) -> bytes:
        """Write the stored form, without making a Python object of each number."""
        stored: Document = {
            "quote_date": self.quote_date.isoformat(),
            "expiries": {
                str(expiry): rows.stop - rows.start
                for expiry, rows in self.rows_by_expiry().items()
            },
            "kind": np.ascontiguousarray(self.kind),
            "strike": np.ascontiguousarray(self.strike),
            "bid": np.ascontiguousarray(self.bid),
            "ask": np.ascontiguousarray(self.ask),
            "futures": _futures_document(self.futures),
            "rate": self.rate,
            "dropped": dict(self.dropped),
            "warnings": [warning.to_document() for warning in self.warnings],
        }
        if self.fallback_futures:
            stored["fallback_futures"] = _futures_document(self.fallback_futures)
        if with_time and self.quote_time:
            stored["quote_time"] = self.quote_time.isoformat()
        return orjson.dumps(stored, option=orjson.OPT_SERIALIZE_NUMPY)


def day_from_document(document: Document) -> DayQuotes:
    """Read a day from parsed JSON in its stored form."""
    stored = cast(StoredDay, document)
    expiries = stored["expiries"]
    return DayQuotes(
        date.fromisoformat(stored["quote_date"]),
        np.repeat(np.array(list(expiries), "datetime64[D]"), list(expiries.values())),
        np.array(stored["kind"], np.int8),
        np.array(stored["strike"], float),
        np.array(stored["bid"], float),
        np.array(stored["ask"], float),
        futures=_futures_from_document(stored["futures"]),
        rate=stored["rate"],
        dropped=stored["dropped"],
        warnings=tuple(Notice(**warning) for warning in stored["warnings"]),
        fallback_futures=_futures_from_document(stored.get("fallback_futures", {})),
        quote_time=time_from_document(stored.get("quote_time")),
    )


def _futures_document(futures: Mapping[date, float]) -> dict[str, float]:
    return {expiry.isoformat(): price for expiry, price in futures.items()}


def _futures_from_document(document: Mapping[str, float]) -> dict[date, float]:
    return {date.fromisoformat(expiry): price for expiry, price in document.items()}


def make_day(
    quote_date: date,
    expiry: ArrayLike,
    kind: ArrayLike,
    strike: ArrayLike,
    bid: ArrayLike,
    ask: ArrayLike,
    *,
    futures: Mapping[date, float] | None = None,
    fallback_futures: Mapping[date, float] | None = None,
    rate: float | None = None,
    dropped: Mapping[str, int] | None = None,
    warnings: tuple[Notice, ...] = (),
    quote_time: datetime | None = None,
) -> DayQuotes:
    """Sort the rows, and leave out and count those that `faulty_rows` names.

    A missing bid or ask is NaN or 0. `dropped` counts what the caller has already left out.
    """
    expiries, kinds = np.asarray(expiry, "datetime64[D]"), np.asarray(kind, np.int8)
    strikes = np.asarray(strike, float)
    bids, asks = (_zero_if_missing(np.asarray(prices, float)) for prices in (bid, ask))
    counts = Counter(dropped or {})
    usable, order = np.ones(len(strikes), bool), _in_order(expiries, kinds, strikes)
    for reason, rows in _faults(expiries, kinds, strikes, bids, asks, order).items():
        if count := int(np.count_nonzero(rows)):
            usable &= ~rows
            if reason != "duplicate":  # not counted, so that a repeated row changes no job id
                counts[reason] += count
    order = order[usable[order]]

    given = _checked_futures(futures or {})
    if rate is not None:
        require_between("rate", rate, -domain.MAX_RATE, domain.MAX_RATE)
    for day in sorted(set(expiries[usable & (kinds == VOL)].tolist())):
        if day not in given:
            raise InputError(
                "missing_future",
                f"the quotes for {day} are implied volatilities, which need that expiry's future",
                "futures",
            )
    return DayQuotes(
        quote_date,
        expiries[order],
        kinds[order],
        strikes[order],
        bids[order],
        asks[order],
        futures=given,
        rate=None if rate is None else float(rate) + 0.0,
        dropped={reason: count for reason, count in sorted(counts.items()) if count},
        warnings=warnings,
        fallback_futures=_checked_futures(fallback_futures or {}),
        quote_time=None if quote_time is None else in_chicago("quote_time", quote_time, quote_date),
    )


def _checked_futures(futures: Mapping[date, float]) -> dict[date, float]:
    for day, price in futures.items():
        require_between(f"futures.{day}", price, domain.MIN_FUTURE, domain.MAX_FUTURE)
    return {day: float(price) for day, price in sorted(futures.items())}


def faulty_rows(
    expiry: Dates, kind: Kinds, strike: Floats, bid: Floats, ask: Floats
) -> dict[str, Flags]:
    """Flag the rows to leave out, by reason. No row is flagged twice.

    Rows that disagree on one contract are all flagged, because any of them may be the wrong one.
    """
    order = _in_order(expiry, kind, strike)
    return _faults(expiry, kind, strike, _zero_if_missing(bid), _zero_if_missing(ask), order)


def _in_order(expiry: Dates, kind: Kinds, strike: Floats) -> NDArray[np.intp]:
    return np.lexsort((strike, kind, expiry.view(np.int64)))


def _faults(
    expiry: Dates, kind: Kinds, strike: Floats, bid: Floats, ask: Floats, order: NDArray[np.intp]
) -> dict[str, Flags]:
    """Do as `faulty_rows`, given prices with 0 for a missing one, and the rows' `_in_order`."""
    in_domain = (strike >= domain.MIN_STRIKE) & (strike <= domain.MAX_STRIKE)
    for prices in (bid, ask):
        in_domain &= (prices >= 0) & (prices <= domain.MAX_STRIKE)

    duplicate, conflicting = np.zeros_like(in_domain), np.zeros_like(in_domain)
    days = expiry.view(np.int64)
    if _repeats(days[order], kind[order], strike[order]).any():  # few files repeat a contract
        order = np.lexsort((ask, bid, strike, kind, days))
        order = order[in_domain[order]]
        same_contract = _repeats(days[order], kind[order], strike[order])
        repeated = same_contract & _repeats(bid[order], ask[order])
        contract = np.cumsum(~same_contract)
        disagrees = np.isin(contract, contract[same_contract & ~repeated])
        duplicate[order] = repeated
        conflicting[order] = disagrees & ~repeated
    inverted = in_domain & ~duplicate & ~conflicting & (bid > ask)
    return {
        "invalid_value": ~in_domain,
        "duplicate": duplicate,
        "conflicting_duplicate": conflicting,
        "no_ask": inverted & (ask == 0),
        "crossed": inverted & (ask > 0),
    }


def _zero_if_missing(prices: Floats) -> Floats:
    return np.where(np.isnan(prices), 0.0, prices) + 0.0  # adding 0 turns −0.0 into 0.0


def _repeats(*columns: NDArray[np.generic]) -> Flags:
    """Return whether each row equals the one before it."""
    same = np.zeros(len(columns[0]), bool)
    same[1:] = np.logical_and.reduce([column[1:] == column[:-1] for column in columns])
    return same
