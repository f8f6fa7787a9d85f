"""From a day's quotes to the slices that a model is fitted to, one for each expiry."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from app.aliases import Flags, Floats
from app.errors import Notice
from app.market import parity, slice_warnings
from app.market.calendar import is_settlement_date
from app.market.chains import Chain, LeftOutQuote, Reason, Side, chains_of
from app.market.clock import Clock, years_to
from app.market.quotes import DayQuotes
from app.market.stripping import stripped_xi0
from app.pricing import domain
from app.pricing.kernel.compiler import compiled

MIN_OPTIONS = 3  # with the future, as many quotes as a two-component slice has parameters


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
    left_out: tuple[LeftOutQuote, ...] = ()  # calls, then puts; also outside the fitted strikes

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.maturity)


@dataclass(frozen=True, slots=True)
class SkippedExpiry:
    """An expiry that has no fit, and the reason."""

    expiry: date
    code: str
    detail: str
    future: float | None = None  # if it is known, and the fit is of every quote


@dataclass(frozen=True, slots=True)
class SlicedDay:
    """A day's slices, and an account of the expiries and quotes that are not in them."""

    slices: tuple[MarketSlice, ...]
    skipped: tuple[SkippedExpiry, ...]
    dropped: dict[str, int]  # the number of quotes left out, by reason


def slice_day(
    day: DayQuotes,
    *,
    parity_method: Literal["pooled", "per_expiry"],
    moneyness: tuple[float, float],
    min_days: int,
    instruments: Literal["calls", "otm"],
    clock: Clock = "days",
    every_quote: bool = False,
) -> SlicedDay:
    """Filter the quotes, find each expiry's future and rate, and choose the options to fit.

    With `every_quote`, a quote needs only an ask, and a slice needs only one quote and a future.
    """
    unusable = day.ask == 0 if every_quote else day.bid == 0
    dropped = Counter({"zero_bid": int(unusable.sum()), "crossed": 0})
    dropped.update(day.dropped)
    chains, skipped = [], []
    for chain in chains_of(day, clock):
        if reason := _reason_to_skip(chain, min_days, every_quote):
            skipped.append(reason)
        else:
            chains.append(chain)

    slices = []
    for chain, implied in zip(chains, _parities(day, chains, parity_method), strict=True):
        result, left_out = _make_slice(day, chain, implied, moneyness, instruments, every_quote)
        for quote in left_out:
            dropped[quote.reason] += 1
        if isinstance(result, MarketSlice):
            slices.append(result)
        else:
            skipped.append(result)
    if every_quote:
        skipped = _with_given_futures(day, clock, slices, skipped)
    skipped.sort(key=lambda reason: reason.expiry)
    return SlicedDay(tuple(slices), tuple(skipped), dict(sorted(dropped.items())))


def _with_given_futures(
    day: DayQuotes, clock: Clock, slices: list[MarketSlice], skipped: list[SkippedExpiry]
) -> list[SkippedExpiry]:
    """Keep the given future of each unsettled expiry that has no slice, or even no options."""
    reasons, fitted = {each.expiry: each for each in skipped}, {each.expiry for each in slices}
    for expiry, future in day.futures.items():
        maturity = years_to(expiry, clock, day.quote_date, day.quote_time)
        if expiry in fitted or not 0 <= maturity <= domain.MAX_MATURITY:
            continue
        if expiry in reasons:
            reasons[expiry] = replace(reasons[expiry], future=future)
        elif is_settlement_date(expiry):
            reasons[expiry] = SkippedExpiry(expiry, "no_options", "it has only a future", future)
    return list(reasons.values())


def _reason_to_skip(chain: Chain, min_days: int, every_quote: bool) -> SkippedExpiry | None:
    if chain.days < 0:
        return SkippedExpiry(chain.expiry, "expired", "it is before the quote date")
    if chain.days < min_days:
        detail = f"it is {chain.days} days away, and min_days is {min_days}"
        return SkippedExpiry(chain.expiry, "too_near", detail)
    if chain.maturity <= 0:
        return SkippedExpiry(chain.expiry, "expired", "it settles on the morning of the quote date")
    if chain.maturity > domain.MAX_MATURITY:
        detail = f"it is over {domain.MAX_MATURITY:g} years away"
        return SkippedExpiry(chain.expiry, "too_far", detail)
    sides = chain.calls, chain.puts, chain.vols, *(chain.ask_only if every_quote else ())
    if not any(len(side.strike) for side in sides):
        return SkippedExpiry(chain.expiry, "no_bids", "every quote has a zero bid")
    return None


def _parities(
    day: DayQuotes, chains: list[Chain], method: Literal["pooled", "per_expiry"]
) -> list[parity.Parity]:
    """Find each expiry's future and rate from put-call parity, on quotes that are not stale."""
    pairs = [chain.pairs(day.rate) for chain in chains]
    if method == "per_expiry":
        return [
            parity.per_expiry(each, day.rate, day.futures.get(chain.expiry))
            for chain, each in zip(chains, pairs, strict=True)
        ]
    if any(np.count_nonzero(each.stale) for each in pairs):
        # Parity can tell which of two conflicting quotes is wrong. So first try leaving out only
        # its outliers, which resolves the conflicts unless there are too few pairs for a median.
        unscreened = [replace(each, stale=np.zeros_like(each.stale)) for each in pairs]
        implied = parity.pooled(unscreened, day.rate)
        rest = (chain.without(each.outliers) for chain, each in zip(chains, implied, strict=True))
        if not any(chain.pairs(day.rate).stale.any() for chain in rest):
            return implied
    return parity.pooled(pairs, day.rate)


def _make_slice(
    day: DayQuotes,
    chain: Chain,
    implied: parity.Parity,
    moneyness: tuple[float, float],
    instruments: Literal["calls", "otm"],
    every_quote: bool,
) -> tuple[MarketSlice | SkippedExpiry, tuple[LeftOutQuote, ...]]:
    """Return the expiry's slice or the reason why it has none, and the quotes that it left out."""
    fallback = day.fallback_futures.get(chain.expiry)
    future = day.futures.get(chain.expiry, fallback if implied.future is None else implied.future)
    if is_loose := every_quote and future is None:
        future = parity.loose_future(chain.loose_pairs(), implied.rate or 0.0)
    if future is None or not domain.MIN_FUTURE <= future <= domain.MAX_FUTURE:
        return _without_future(chain), ()
    only_vols = len(chain.calls.strike) + len(chain.puts.strike) == 0
    known_rate = day.rate if only_vols else implied.rate
    rate = known_rate or 0.0
    growth = math.exp(rate * chain.maturity)
    (calls, calls_left_out), (puts, puts_left_out) = (
        _screened(chain.priced(is_call, future, rate), is_call, implied.outliers, 1 / growth)
        for is_call in (True, False)
    )
    left_out = (*calls_left_out, *puts_left_out)

    split = future if instruments == "otm" else 0.0
    all_calls, all_puts = calls, puts
    if every_quote:
        all_calls = calls.filled_from(chain.priced_without_bid(True, future, rate))
        all_puts = puts.filled_from(chain.priced_without_bid(False, future, rate))
    either_side = every_quote and instruments == "otm"
    # The allowance keeps a strike that is exactly at an end.
    ends = (moneyness[0] - 1e-12) * future, (moneyness[1] + 1e-12) * future
    options, is_call = _one_for_each_strike(all_calls, all_puts, ends, split, either_side)
    if len(options.strike) < (1 if every_quote else MIN_OPTIONS):
        kind = "calls" if instruments == "calls" else "options"
        needed = f"{kind} with an ask" if every_quote else f"{MIN_OPTIONS} {kind} with a bid"
        detail = (
            f"a fit needs {needed} and a strike from {moneyness[0]:g} to {moneyness[1]:g} times "
            f"the future ({future:.2f}), and it has {len(options.strike)}"
        )
        causes = [warning.detail for warning in slice_warnings.of_left_out(left_out)]
        detail, known = "; ".join([detail, *causes]), future if every_quote else None
        return SkippedExpiry(chain.expiry, "too_few_quotes", detail, known), left_out

    # Prices that were made from volatilities and the future cannot contradict that future.
    quoted_calls = chain.calls if only_vols else calls
    warnings = (
        *slice_warnings.of_left_out(left_out),
        *slice_warnings.of_future(future, implied.future, quoted_calls, chain.maturity, known_rate),
        *([slice_warnings.of_loose_future(future)] if is_loose else []),
        *slice_warnings.of_rate(known_rate, day.rate, chain.maturity),
        *slice_warnings.of_spreads(options, is_call, future, growth),
        *slice_warnings.of_call_wing(chain, calls, future),
        *slice_warnings.of_expiry(chain.expiry),
    )
    market = MarketSlice(
        chain.expiry,
        chain.maturity,
        rate,
        future,
        stripped_xi0(future, growth, calls, puts),
        options.strike,
        is_call,
        options.bid,
        options.ask,
        warnings,
        left_out,
    )
    return market, left_out


@compiled
def _one_for_each_strike(
    calls: Side, puts: Side, ends: tuple[float, float], split: float, either_side: bool
) -> tuple[Side, Flags]:
    """Between the two ends, take the puts below `split` and the calls from there on.

    With `either_side`, a strike that lacks that quote takes the other, if that has a bid. Also
    return which are calls.
    """
    size = len(calls.strike) + len(puts.strike)
    taken, is_call = np.empty((3, size)), np.empty(size, np.bool_)
    count = c = p = 0
    while c + p < size:
        call_strike = calls.strike[c] if c < len(calls.strike) else math.inf
        put_strike = puts.strike[p] if p < len(puts.strike) else math.inf
        strike = min(call_strike, put_strike)
        has_call, has_put, wants_call = call_strike == strike, put_strike == strike, strike >= split
        is_call[count] = has_call and (wants_call or not has_put)
        side, row = (calls, c) if is_call[count] else (puts, p)
        is_usable = is_call[count] == wants_call or (either_side and side.bid[row] > 0)
        if is_usable and ends[0] <= strike <= ends[1]:
            taken[0, count], taken[1, count], taken[2, count] = strike, side.bid[row], side.ask[row]
            count += 1
        c, p = c + has_call, p + has_put
    return Side(taken[0][:count], taken[1][:count], taken[2][:count]), is_call[:count]


def _screened(
    side: Side, is_call: bool, outliers: tuple[float, ...], discount: float
) -> tuple[Side, list[LeftOutQuote]]:
    """Split the calls or the puts into those that are sound and those that are left out."""
    left_out: list[LeftOutQuote] = []

    def without(side: Side, rows: Flags, reason: Reason) -> Side:
        if not np.count_nonzero(rows):
            return side
        columns = (column[rows].tolist() for column in side)
        for strike, bid, ask in zip(*columns, strict=True):
            left_out.append(LeftOutQuote(strike, is_call, bid, ask, reason))
        return side.where(~rows)

    if outliers:
        side = without(side, np.isin(side.strike, outliers), "parity_outlier")
    return without(side, side.stale(is_call, discount), "stale_quote"), left_out


def _without_future(chain: Chain) -> SkippedExpiry:
    pairs = len(np.intersect1d(chain.calls.strike, chain.puts.strike))
    fault = f"needs {parity.MIN_PAIRS} strikes with a call bid and a put bid, and it has {pairs}"
    if pairs >= parity.MIN_PAIRS:
        fault = "gives no possible future from its quotes"
    return SkippedExpiry(chain.expiry, "no_future", f"put-call parity {fault}; give its future")
