"""A table of one expiry's calls and puts: their present values, volatilities and Greeks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.curve import ForwardVariance
from app.pricing.dynamics import HELD, Dynamics
from app.pricing.engine import Method, at_the_money_vol, match_future, model_vols, price_slice
from app.pricing.greeks import Greeks, greek_rows, greeks_in
from app.pricing.models import Model, Parameters
from app.pricing.smile_prices import PRICE_COLUMNS, STRIKE, VOL, price_rows


class PriceTable(NamedTuple):
    """What is to be priced at one expiry."""

    model: Model
    maturity: float
    rate: float
    parameters: Parameters
    strikes: Sequence[float] | Floats
    method: Method
    greeks: bool
    curve: ForwardVariance | None = None
    dynamics: Dynamics = HELD


class TablePrices(NamedTuple):
    """The result of pricing a table."""

    future: float
    atm_vol: float
    discount_factor: float
    # A row for each strike, with the columns of `price_rows`, or of `greek_rows` if the table asks
    # for Greeks. Prices are present values.
    rows: Matrix

    @property
    def greeks(self) -> Greeks:
        return greeks_in(self.rows)


def price_table(table: PriceTable, future: float | None = None) -> TablePrices:
    """Price a table. If its ξ0 was matched to a `future`, give that, for the Greeks."""
    model, maturity, rate, parameters, strikes, method, with_greeks, curve, dynamics = table
    discount = math.exp(-rate * maturity)
    if with_greeks and method == "quantisation":
        rows = greek_rows(model, maturity, parameters, strikes, rate, curve, dynamics)
    else:
        if method == "quadrature":
            rows = _by_quadrature(table, discount)
        else:
            rows = price_rows(model, maturity, parameters, strikes, method, curve, discount)
        if with_greeks:
            rows = np.hstack([rows, _refined_greeks(table, future)])
    return TablePrices(rows.item(-1, STRIKE), rows.item(-1, VOL), discount, rows[:-1])


def _by_quadrature(table: PriceTable, discount: float) -> Matrix:
    """Do as `price_rows`, but leave out the prices at the money."""
    model, maturity, _, parameters, strikes, method, _, curve, _ = table
    prices = price_slice(model, maturity, parameters, strikes, method, curve=curve)
    atm_vol = at_the_money_vol(model, maturity, parameters, prices.future, method, curve=curve)
    vols = model_vols(prices, strikes, maturity)
    rows = np.column_stack([strikes, discount * prices.calls, discount * prices.puts, vols])
    return np.vstack([rows, [prices.future, math.nan, math.nan, atm_vol]])


def _refined_greeks(table: PriceTable, future: float | None) -> Matrix:
    """Return the columns of Greeks for another method's table, by refined quantisation."""
    model, maturity, rate, parameters, strikes, method, _, curve, dynamics = table
    if future is not None and method != "quadrature":  # it needs its own ξ0 for the same future
        parameters = match_future(model, maturity, parameters, future)
    rows = greek_rows(model, maturity, parameters, strikes, rate, curve, dynamics)
    return rows[:, PRICE_COLUMNS:]
