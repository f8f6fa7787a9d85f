"""One expiry's quotes, as a call side and a put side."""

import math
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from app.aliases import Flags, Floats
from app.market.parity import Pairs
from app.market.quotes import CALL, PUT, VOL, DayQuotes
from app.pricing import domain
from app.pricing.black import black_prices


@dataclass(frozen=True, eq=False, slots=True)
class Side:
    """Quotes of one kind that have a bid, by rising strike."""

    strike: Floats
    bid: Floats
    ask: Floats

    @property
    def mid(self) -> Floats:
        return (self.bid + self.ask) / 2

    def where(self, rows: Flags) -> "Side":
        return Side(self.strike[rows], self.bid[rows], self.ask[rows])

    def followed_by(self, other: "Side") -> "Side":
        return Side(
            np.concatenate([self.strike, other.strike]),
            np.concatenate([self.bid, other.bid]),
            np.concatenate([self.ask, other.ask]),
        )


@dataclass(frozen=True, eq=False, slots=True)
class Chain:
    expiry: date
    days: int
    calls: Side
    puts: Side
    vols: Side
    highest_listed: float  # with a bid or without

    @property
    def maturity(self) -> float:
        return self.days / domain.DAYS_PER_YEAR

    def pairs(self) -> Pairs:
        calls = self.calls.where(_among(self.calls.strike, self.puts.strike))
        puts = self.puts.where(_among(self.puts.strike, self.calls.strike))
        gap = calls.mid - puts.mid
        return Pairs(self.maturity, calls.strike, gap, calls.ask - calls.bid, puts.ask - puts.bid)

    def priced(
        self, is_call: bool, future: float, rate: float, left_out: tuple[float, ...]
    ) -> Side:
        """The calls or the puts, with Black-76 prices where a strike has only volatilities."""
        side = self.calls if is_call else self.puts
        if len(self.vols.strike):
            vols = self.vols.where(~_among(self.vols.strike, side.strike))
            discount = math.exp(-rate * self.maturity)
            bid, ask = (
                discount * black_prices(future, vols.strike, self.maturity, quote, is_call)
                for quote in (vols.bid, vols.ask)
            )
            # A volatility so low that its price vanishes is a zero bid.
            both = side.followed_by(Side(vols.strike, bid, ask).where(bid > 1e-12))
            order = np.argsort(both.strike)
            side = Side(both.strike[order], both.bid[order], both.ask[order])
        return side.where(~np.isin(side.strike, left_out)) if left_out else side


def chains_of(day: DayQuotes) -> list[Chain]:
    expiries, starts = np.unique(day.expiry, return_index=True)
    chains = []
    for expiry, (start, end) in zip(
        expiries.tolist(), pairwise([*starts, len(day.expiry)]), strict=True
    ):
        rows = Side(day.strike[start:end], day.bid[start:end], day.ask[start:end])
        kind, has_bid = day.kind[start:end], rows.bid > 0
        calls, puts, vols = (rows.where(has_bid & (kind == which)) for which in (CALL, PUT, VOL))
        days = (expiry - day.quote_date).days
        chains.append(Chain(expiry, days, calls, puts, vols, float(rows.strike.max())))
    return chains


def _among(strikes: Floats, others: Floats) -> Flags:
    """`np.isin` for sorted strikes, at a tenth of its cost on short arrays."""
    return others.searchsorted(strikes, "right") > others.searchsorted(strikes, "left")
