"""From a day's quotes to the slices that a model is fitted to, one for each expiry."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from app.aliases import Flags, Floats
from app.errors import Notice
from app.market import parity
from app.market.calendar import is_settlement_date
from app.market.chains import Chain, Side, chains_of
from app.market.quotes import DayQuotes
from app.market.stripping import stripped_xi0
from app.pricing import domain

MIN_OPTIONS = 3
_USUAL_RATES = (-0.05, 0.15)  # wider than any dollar rate since VIX options were listed


@dataclass(frozen=True, eq=False, slots=True)
class MarketSlice:
    """One expiry's future and the options to fit, by rising strike. Quotes are present values."""

    expiry: date
    maturity: float
    rate: float
    future: float
    stripped_xi0: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats
    warnings: tuple[Notice, ...] = ()

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.maturity)


@dataclass(frozen=True, slots=True)
class SkippedExpiry:
    expiry: date
    code: str
    detail: str


@dataclass(frozen=True, slots=True)
class SlicedDay:
    slices: tuple[MarketSlice, ...]
    skipped: tuple[SkippedExpiry, ...]
    dropped: dict[str, int]  # quotes, by reason


def slice_day(
    day: DayQuotes,
    *,
    parity_method: Literal["pooled", "per_expiry"],
    moneyness: tuple[float, float],
    min_days: int,
    instruments: Literal["calls", "otm"],
) -> SlicedDay:
    """Filter the quotes, find each expiry's future and rate, and choose the options to fit."""
    dropped = Counter({"zero_bid": int((day.bid == 0).sum()), "crossed": 0})
    dropped.update(day.dropped)
    chains, skipped = [], []
    for chain in chains_of(day):
        if reason := _out_of_reach(chain, min_days):
            skipped.append(reason)
        else:
            chains.append(chain)

    if parity_method == "pooled":
        parities = parity.pooled([chain.pairs() for chain in chains], day.rate)
    else:
        parities = [
            parity.per_expiry(chain.pairs(), day.rate, day.futures.get(chain.expiry))
            for chain in chains
        ]
    slices = []
    for chain, found in zip(chains, parities, strict=True):
        if found.outliers:
            dropped["parity_outlier"] += 2 * len(found.outliers)
        made = _make_slice(day, chain, found, moneyness, instruments)
        if isinstance(made, MarketSlice):
            slices.append(made)
        else:
            skipped.append(made)
    skipped.sort(key=lambda reason: reason.expiry)
    return SlicedDay(tuple(slices), tuple(skipped), dict(sorted(dropped.items())))


def _out_of_reach(chain: Chain, min_days: int) -> SkippedExpiry | None:
    if chain.days < 0:
        return SkippedExpiry(chain.expiry, "expired", "it is before the quote date")
    if chain.days < min_days:
        detail = f"it is {chain.days} days away, and min_days is {min_days}"
        return SkippedExpiry(chain.expiry, "too_near", detail)
    if chain.maturity > domain.MAX_MATURITY:
        detail = f"it is over {domain.MAX_MATURITY:g} years away"
        return SkippedExpiry(chain.expiry, "too_far", detail)
    if not any(len(side.strike) for side in (chain.calls, chain.puts, chain.vols)):
        return SkippedExpiry(chain.expiry, "no_bids", "every quote has a zero bid")
    return None


def _make_slice(
    day: DayQuotes,
    chain: Chain,
    found: parity.Parity,
    moneyness: tuple[float, float],
    instruments: Literal["calls", "otm"],
) -> MarketSlice | SkippedExpiry:
    future = day.futures.get(chain.expiry, found.future)
    if future is None or not domain.MIN_FUTURE <= future <= domain.MAX_FUTURE:
        return _without_future(chain)
    only_vols = len(chain.calls.strike) + len(chain.puts.strike) == 0
    known_rate = (day.rate or 0.0) if only_vols else found.rate
    rate = known_rate or 0.0
    calls, puts = (chain.priced(is_call, future, rate, found.outliers) for is_call in (True, False))

    def in_range(side: Side) -> Flags:
        ratio = side.strike / future  # the allowance keeps a strike that is exactly at an end
        return (ratio >= moneyness[0] - 1e-12) & (ratio <= moneyness[1] + 1e-12)

    split = future if instruments == "otm" else 0.0
    fitted_puts = puts.where(in_range(puts) & (puts.strike < split))
    options = fitted_puts.followed_by(calls.where(in_range(calls) & (calls.strike >= split)))
    if len(options.strike) < MIN_OPTIONS:
        return SkippedExpiry(
            chain.expiry,
            "too_few_quotes",
            f"a fit needs {MIN_OPTIONS} {'calls' if instruments == 'calls' else 'options'} with a "
            f"bid and a strike from {moneyness[0]:g} to {moneyness[1]:g} times the future "
            f"({future:.2f}), and it has {len(options.strike)}",
        )

    growth = math.exp(rate * chain.maturity)
    xi0 = stripped_xi0(future, calls.strike, growth * calls.mid, puts.strike, growth * puts.mid)
    return MarketSlice(
        chain.expiry,
        chain.maturity,
        rate,
        future,
        xi0,
        options.strike,
        np.arange(len(options.strike)) >= len(fitted_puts.strike),
        options.bid,
        options.ask,
        (
            *_parity_warnings(found, future, known_rate, day.rate),
            *_chain_warnings(chain, calls, future),
        ),
    )


def _without_future(chain: Chain) -> SkippedExpiry:
    pairs = len(chain.pairs().strike)
    if pairs < parity.MIN_PAIRS:
        fault = (
            f"needs {parity.MIN_PAIRS} strikes with a call bid and a put bid, and it has {pairs}"
        )
    else:
        fault = "gives no possible future from its quotes"
    return SkippedExpiry(chain.expiry, "no_future", f"put-call parity {fault}; give its future")


def _parity_warnings(
    found: parity.Parity, future: float, rate: float | None, given_rate: float | None
) -> Iterator[Notice]:
    if found.outliers:
        strikes = ", ".join(f"{strike:g}" for strike in found.outliers[:20])
        yield Notice(
            "parity_outlier",
            f"the call and the put at strike {strikes}{', …' * (len(found.outliers) > 20)} break "
            "put-call parity by more than their spreads; one is stale or mistyped, and both were "
            "left out",
        )
    if found.future is not None and abs(found.future / future - 1) > 0.01:
        yield Notice(
            "future_mismatch",
            f"the given future, {future:g}, was used, but put-call parity gives {found.future:.2f}",
        )
    if rate is None:
        yield Notice("rate_assumed", "put-call parity gives no rate here, so 0 was used; give one")
    elif given_rate is None and not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        yield Notice(
            "unusual_rate", f"put-call parity gives a rate of {rate:.1%}; consider giving the rate"
        )


def _chain_warnings(chain: Chain, calls: Side, future: float) -> Iterator[Notice]:
    # Full chains run out of bids, or list calls to several times the future at a few ticks each.
    top, price = (calls.strike[-1], calls.mid[-1]) if len(calls.strike) else (0.0, future)
    if price > 0.02 * future or (top == chain.highest_listed and top < 2.5 * future):
        yield Notice(
            "cut_wing",
            f"the calls stop at {top / future:.2f} times the future while they still have value, "
            "so the stripped xi0 is too low",
        )
    if is_settlement_date(chain.expiry):
        return
    following = chain.expiry + timedelta(days=min(1, (date.max - chain.expiry).days))
    if is_settlement_date(following):
        yield Notice(
            "day_before_settlement",
            f"{chain.expiry} is the day before the settlement date {following}, so it may be the "
            "last trading day; it was not moved",
        )
    else:
        detail = f"no VIX contract settles on {chain.expiry}; check the date and the underlying"
        yield Notice("unlisted_expiry", detail)
