"""A book's values and Greeks, in dollars.

Ten calls priced at 1.50 are worth 10 × 100 × 1.50 = $1,500. A future's value is its notional, not
discounted, since its gains are paid daily: one VX at 20 is $20,000, with a delta of $1,000.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Flags, Floats
from app.pricing.engine import estimated_seconds, price_slice
from app.pricing.greeks import Greeks, greeks_seconds, option_greeks
from app.pricing.models import Parameters
from app.risk.books import Book
from app.risk.marking import Mark

GREEKS = tuple(name for name in Greeks._fields if name != "parameters")
_FUTURE_GREEKS = [1.0 if name in ("delta", "black_delta") else 0.0 for name in GREEKS]


class Valuation(NamedTuple):
    """Each has a row for each of the book's positions."""

    prices: Floats  # in VIX points
    dollars: Floats  # the value, then the GREEKS
    extrapolated: Flags


def value_book(book: Book) -> Valuation:
    table = np.array([[book.future, *_FUTURE_GREEKS]])
    extrapolated = np.array([False])
    if mark := book.option_mark:
        table = np.vstack([_option_table(mark, book.strikes), table])
        extrapolated = np.append(np.tile(mark.extrapolated(book.strikes), 2), extrapolated)
    rows, sizes = table[book.contracts], book.sizes[:, np.newaxis]
    # Adding 0.0 turns a short position's -0.0 into 0.0.
    dollars = np.where(sizes == 0, 0.0, sizes * rows) + 0.0
    return Valuation(rows[:, 0], dollars, extrapolated[book.contracts])


def option_values(mark: Mark, maturity: float, parameters: Parameters, strikes: Floats) -> Floats:
    """Present values of the calls, then of the puts."""
    prices = price_slice(mark.model, maturity, parameters, strikes, mark.method)
    return math.exp(-mark.rate * maturity) * np.concatenate([prices.calls, prices.puts])


def valuation_seconds(book: Book) -> float:
    """Roughly how long `value_book` takes."""
    if not (mark := book.option_mark):
        return 0.0
    size = mark.model, mark.maturity, mark.rough, len(book.strikes)
    return mark.seconds() + estimated_seconds(*size, mark.method) + greeks_seconds(*size)


def _option_table(mark: Mark, strikes: Floats) -> Floats:
    refined = mark.parameters("quantisation")
    greeks = option_greeks(mark.model, mark.maturity, refined, strikes, mark.rate)
    # With no time value there is no implied volatility. Black's Greeks are then taken at their
    # limits, so that one worthless option does not leave the totals without them.
    greeks = greeks._replace(
        black_delta=np.where(np.isnan(greeks.black_delta), greeks.delta, greeks.black_delta),
        black_vega=np.nan_to_num(greeks.black_vega),
    )
    values = option_values(mark, mark.maturity, mark.parameters(), strikes)
    return np.column_stack([values, *(getattr(greeks, name).ravel() for name in GREEKS)])
