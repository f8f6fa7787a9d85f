"""Warnings about an expiry's quotes. They do not depend on the model that is fitted."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from app.aliases import Flags
from app.errors import Notice
from app.market.calendar import is_settlement_date
from app.market.chains import Chain, LeftOutQuote, Side
from app.pricing.kernel.compiler import compiled

# VIX has never been below 8.5, so a put struck here is worth nothing.
LOWEST_VIX = 8.0

_USUAL_RATES = (-0.05, 0.15)  # wider than any dollar rate since VIX options were listed
_FUTURE_TOLERANCE = 0.01  # relative; a future and its options are seldom read at the same instant
_DEEP_CALLS = 12  # calls beyond the lowest dozen strikes hardly narrow the bounds on the future
_TICK = 0.05  # an ordinary tick: a spread of one is never wide
_MOST_NAMED = 20  # strikes in one warning, so that it stays readable
# A full chain runs out of bids, or lists calls to several times the future at a few ticks each.
# Both constants are ratios to the future: the last call's highest price, and its lowest strike.
_WING_PRICE, _FAR_WING = 0.02, 2.5


def of_left_out(left_out: Sequence[LeftOutQuote]) -> Iterator[Notice]:
    """Name the quotes that were left out, with one warning for each reason and type."""
    if not left_out:
        return

    def strikes(reason: str, is_call: bool) -> str:
        found = [each for each in left_out if (each.reason, each.is_call) == (reason, is_call)]
        named = ", ".join(f"{each.strike:g}" for each in found[:_MOST_NAMED])
        return named + ", …" * (len(found) > _MOST_NAMED)

    if outliers := strikes("parity_outlier", True):
        yield Notice(
            "parity_outlier",
            f"the call and the put at strike {outliers} break put-call parity by more than their "
            "spreads; one is stale or mistyped, and both were left out",
        )
    stale = [
        f"the {name} at strike {named}"
        for name, is_call in (("call", True), ("put", False))
        if (named := strikes("stale_quote", is_call))
    ]
    if stale:
        yield Notice(
            "stale_quote",
            f"left out as stale or mistyped: {' and '.join(stale)}; no prices that are ordered and "
            "convex in strike lie within both these quotes and the others",
        )


def of_future(
    future: float, by_parity: float | None, calls: Side, maturity: float, rate: float | None
) -> Iterator[Notice]:
    """Warn if the future contradicts put-call parity or, where that gives none, the deep calls."""
    used = f"the given future, {future:g}, was used"
    if by_parity is not None:
        if abs(by_parity / future - 1) > _FUTURE_TOLERANCE:
            yield Notice("future_mismatch", f"{used}, but put-call parity gives {by_parity:.2f}")
        return
    if len(calls.strike) == 0:
        return
    growth = math.exp((rate or 0.0) * maturity)
    # A call is worth at least its intrinsic value, even if the unknown rate is a high one.
    most_growth = math.exp(_USUAL_RATES[1] * maturity) if rate is None else growth
    ceilings = calls.strike + most_growth * calls.ask
    highest, lowest = float(ceilings.min()), _lowest_future(calls, growth, future)
    if lowest / (1 + _FUTURE_TOLERANCE) <= future <= highest * (1 + _FUTURE_TOLERANCE):
        return
    tightest = ceilings.argmin()
    implied = max(float(calls.strike[tightest] + growth * calls.mid[tightest]), lowest)
    yield Notice("future_mismatch", f"{used}, but the deep calls imply about {implied:.1f}")


def _lowest_future(calls: Side, growth: float, future: float) -> float:
    """Return the least future that the deep calls allow.

    A call struck below any possible VIX is worth the future less its strike. Calls are convex, so
    it also lies above the line through any bid and the ask at a higher strike.
    """
    floor = min(LOWEST_VIX, future / 2)
    strike, bid, ask = (column[:_DEEP_CALLS] for column in calls)
    widths = strike - strike[:, np.newaxis]
    falls = (bid[:, np.newaxis] - ask) / np.where(widths > 0, widths, np.inf)
    steepness = np.minimum(growth * falls.max(axis=1), 1.0)
    at_floor = growth * bid + steepness * np.maximum(strike - floor, 0)
    return float((np.minimum(strike, floor) + at_floor).max())


def of_loose_future(future: float) -> Notice:
    """Warn of a future that put-call parity gives from too few strikes to check each other."""
    return Notice(
        "uncertain_future",
        f"few strikes have both a call bid and a put bid, so the future, {future:.2f}, is only as "
        "good as their spreads; give it if you have it",
    )


def of_rate(rate: float | None, given_rate: float | None, maturity: float) -> Iterator[Notice]:
    """Warn if no rate is known, or if the one from put-call parity is hard to believe."""
    if rate is None:
        yield Notice(
            "rate_assumed",
            "no rate was given and these quotes imply none, so 0 was used; at a rate of 5% the "
            f"discount factor would be {math.exp(-0.05 * maturity):.4f}, not 1; give the rate",
        )
    elif given_rate is None and not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        detail = f"put-call parity gives a rate of {rate:.1%}; consider giving the rate"
        yield Notice("unusual_rate", detail)


def of_spreads(options: Side, is_call: Flags, future: float, growth: float) -> Iterator[Notice]:
    """Warn if the options with a bid have no tight quote at the money, or fewer than three in all.

    A spread is wide if it exceeds the greatest time value that is bid. At the money, that means an
    ask volatility of over twice the bid volatility.
    """
    widest = _widest_tight_spread(options, is_call, future, growth)
    if widest == math.inf:
        return
    options, is_call = options.where(options.bid > 0), is_call[options.bid > 0]
    is_tight = options.ask - options.bid <= widest
    nearest = np.argsort(np.abs(options.strike - future), kind="stable")[:3]
    if np.count_nonzero(is_tight) < 3 or not is_tight[nearest].any():
        shown = next(row for row in (*nearest, is_tight.argmin()) if not is_tight[row])
        yield Notice(
            "wide_spreads",
            "the spreads are too wide to determine the fit: the "
            f"{'call' if is_call[shown] else 'put'} at strike {options.strike[shown]:g} is quoted "
            f"at {options.bid[shown]:.2f}/{options.ask[shown]:.2f}, so very different "
            "volatilities would fit as well as these",
        )


@compiled
def _widest_tight_spread(options: Side, is_call: Flags, future: float, growth: float) -> float:
    """Return the spread above which a quote is wide, or infinity if none with a bid is."""
    limit, widest = _TICK + 1e-9, 0.0
    for k in range(len(is_call)):
        if options.bid[k] > 0:
            gain = future - options.strike[k] if is_call[k] else options.strike[k] - future
            limit = max(limit, options.bid[k] - max(gain, 0.0) / growth)
            widest = max(widest, options.ask[k] - options.bid[k])
    return limit if widest > limit else math.inf


def of_call_wing(chain: Chain, calls: Side, future: float) -> Iterator[Notice]:
    """Warn if the highest call still has value, so that the chain lacks part of its wing."""
    top, price = (calls.strike[-1], calls.mid[-1]) if len(calls.strike) else (0.0, future)
    if price > _WING_PRICE * future or (top == chain.highest_listed and top < _FAR_WING * future):
        yield Notice(
            "cut_wing",
            f"the calls stop at {top / future:.2f} times the future while they still have value, "
            "so the stripped xi0 is too low",
        )


def of_expiry(expiry: date) -> Iterator[Notice]:
    """Warn if no VIX contract settles on this date."""
    if is_settlement_date(expiry):
        return
    following = expiry + timedelta(days=min(1, (date.max - expiry).days))
    if is_settlement_date(following):
        yield Notice(
            "day_before_settlement",
            f"{expiry} is the day before the settlement date {following}, so it may be the "
            "last trading day; it was not moved",
        )
    else:
        detail = f"no VIX contract settles on {expiry}; check the date and the underlying"
        yield Notice("unlisted_expiry", detail)
