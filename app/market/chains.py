"""One expiry's quotes, as a call side and a put side."""

import math
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.aliases import Flags, Floats, Matrix
from app.market.arbitrage import stale_quotes
from app.market.clock import Clock, years_to
from app.market.parity import Pairs
from app.market.quotes import CALL, PUT, VOL, DayQuotes
from app.pricing import domain
from app.pricing.black import black_prices
from app.pricing.kernel.compiler import compiled

Reason = Literal["parity_outlier", "stale_quote"]

NO_PRICE = 1e-12  # a volatility so low that its price is under this counts as no quote
# Each kind of quote has a group with a bid and one with only an ask. A last group has neither.
_KINDS, _GROUPS = 3, 7


@dataclass(frozen=True, slots=True)
class LeftOutQuote:
    """A quote that contradicts the others of its expiry. Its prices are present values."""

    strike: float
    is_call: bool
    bid: float
    ask: float
    reason: Reason


class Side(NamedTuple):
    """Quotes of one kind, by rising strike."""

    strike: Floats
    bid: Floats
    ask: Floats

    @property
    def mid(self) -> Floats:
        return (self.bid + self.ask) / 2

    def where(self, rows: Flags | NDArray[np.intp]) -> "Side":
        return Side(self.strike[rows], self.bid[rows], self.ask[rows])

    def without(self, strikes: tuple[float, ...]) -> "Side":
        return self.where(~np.isin(self.strike, strikes))

    def stale(self, is_call: bool, discount: float) -> Flags:
        """Flag the fewest quotes without which the prices are ordered and convex in strike."""
        # A price moves with its strike by at most the discount factor. Allowing 1 at any positive
        # rate keeps a rate that is slightly wrong from making sound quotes look stale.
        steepest = max(discount, 1.0)
        slopes = (-steepest, 0.0) if is_call else (0.0, steepest)
        return stale_quotes(*self, slopes)

    def followed_by(self, other: "Side") -> "Side":
        return Side._make(map(np.concatenate, zip(self, other, strict=True)))

    def filled_from(self, other: "Side") -> "Side":
        """Add the other's quotes at the strikes that this side lacks."""
        if len(self.strike) == 0 or len(other.strike) == 0:
            return self if len(self.strike) else other
        both = self.followed_by(other.where(~_among(other.strike, self.strike)))
        return both.where(both.strike.argsort())


class Chain(NamedTuple):
    """The option chain of one expiry. `calls`, `puts` and `vols` are the quotes with a bid."""

    expiry: date
    days: int  # calendar days to the expiry
    maturity: float
    calls: Side
    puts: Side
    vols: Side
    highest_listed: float  # the highest strike, with a bid or without
    ask_only: list[Side]  # the calls, puts and volatilities that have an ask and no bid

    def without(self, strikes: tuple[float, ...]) -> "Chain":
        """Return the chain without its calls and puts at these strikes."""
        return self._replace(calls=self.calls.without(strikes), puts=self.puts.without(strikes))

    def pairs(self, rate: float | None) -> Pairs:
        """Pair the calls and puts by strike. `rate` is the given one, if there is one."""
        calls, puts, discount = self.calls, self.puts, math.exp(-(rate or 0.0) * self.maturity)
        stale = calls.stale(True, discount), puts.stale(False, discount)
        return Pairs(self.maturity, *_paired(calls, puts, *stale))

    def loose_pairs(self) -> Pairs:
        """Pair the calls and puts that have an ask, at the strikes where either has a bid."""
        calls = self.calls.filled_from(self.ask_only[CALL])
        puts = self.puts.filled_from(self.ask_only[PUT])
        stale = np.zeros(len(calls.strike), bool), np.zeros(len(puts.strike), bool)
        return Pairs(self.maturity, *_paired(calls, puts, *stale))

    def priced(self, is_call: bool, future: float, rate: float) -> Side:
        """Return the calls or the puts, priced by Black-76 where a strike has only volatilities."""
        side = self.calls if is_call else self.puts
        if len(self.vols.strike):
            prices = self._prices_of(self.vols, is_call, future, rate)
            side = side.filled_from(prices.where(prices.bid > NO_PRICE))
        return side

    def priced_without_bid(self, is_call: bool, future: float, rate: float) -> Side:
        """Return the calls or the puts that `priced` omits and that have an ask."""
        side = self.ask_only[CALL if is_call else PUT]
        if len((vols := self.vols.filled_from(self.ask_only[VOL])).strike):
            prices = self._prices_of(vols, is_call, future, rate)
            rows = ((vols.bid == 0) | (prices.bid <= NO_PRICE)) & (prices.ask > NO_PRICE)
            side = side.filled_from(Side(vols.strike, np.zeros(len(rows)), prices.ask).where(rows))
        return side

    def _prices_of(self, vols: Side, is_call: bool, future: float, rate: float) -> Side:
        """Convert volatilities to prices on whole days, as their source computed them."""
        years = self.days / domain.DAYS_PER_YEAR
        strikes, quotes = np.concatenate((vols.strike,) * 2), np.concatenate((vols.bid, vols.ask))
        prices = math.exp(-rate * years) * black_prices(future, strikes, years, quotes, is_call)
        return Side(vols.strike, prices[: len(vols.strike)], prices[len(vols.strike) :])


def chains_of(day: DayQuotes, clock: Clock = "days") -> list[Chain]:
    """Split a day's quotes into one chain for each expiry."""
    by_expiry = day.rows_by_expiry()
    starts = [rows.start for rows in by_expiry.values()]
    sizes = [rows.stop - rows.start for rows in by_expiry.values()]
    # Sort each expiry's rows into its groups, so that every side is a run of them.
    group = np.where(day.bid > 0, day.kind, np.where(day.ask > 0, _KINDS + day.kind, 2 * _KINDS))
    group = group + _GROUPS * np.arange(len(sizes)).repeat(sizes)
    order = group.argsort(kind="stable")
    strike, bid, ask = day.strike[order], day.bid[order], day.ask[order]
    ends = np.bincount(group, minlength=_GROUPS * len(sizes)).cumsum().tolist()
    sides = [Side(strike[a:b], bid[a:b], ask[a:b]) for a, b in pairwise([0, *ends])]
    highest = np.maximum.reduceat(day.strike, starts).tolist() if starts else []
    chains = []
    for number, expiry in enumerate(by_expiry):
        calls, puts, vols, *ask_only, _ = sides[_GROUPS * number : _GROUPS * (number + 1)]
        days = (expiry - day.quote_date).days
        maturity = years_to(expiry, clock, day.quote_date, day.quote_time)
        chains.append(Chain(expiry, days, maturity, calls, puts, vols, highest[number], ask_only))
    return chains


@compiled
def _paired(calls: Side, puts: Side, stale_calls: Flags, stale_puts: Flags) -> tuple[Matrix, Flags]:
    """Return the quotes and flags of `Pairs`, at each strike of both sides where either is bid."""
    rows, count, p = np.empty((len(calls.strike), 2), np.int64), 0, 0
    for c in range(len(calls.strike)):
        while p < len(puts.strike) and puts.strike[p] < calls.strike[c]:
            p += 1
        has_put = p < len(puts.strike) and puts.strike[p] == calls.strike[c]
        if has_put and calls.bid[c] + puts.bid[p] > 0:
            rows[count, 0], rows[count, 1] = c, p
            count += 1
    quotes, stale = np.empty((4, count)), np.empty(count, np.bool_)
    for k in range(count):
        c, p = rows[k, 0], rows[k, 1]
        quotes[0, k], stale[k] = calls.strike[c], stale_calls[c] or stale_puts[p]
        quotes[1, k] = (calls.bid[c] + calls.ask[c]) / 2 - (puts.bid[p] + puts.ask[p]) / 2
        quotes[2, k], quotes[3, k] = calls.ask[c] - calls.bid[c], puts.ask[p] - puts.bid[p]
    return quotes, stale


def _among(strikes: Floats, others: Floats) -> Flags:
    """Flag the strikes that are in the sorted `others`, at a tenth of the cost of `np.isin`."""
    return others.searchsorted(strikes, "right") > others.searchsorted(strikes, "left")
