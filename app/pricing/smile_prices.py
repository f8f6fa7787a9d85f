"""Prices by quantisation with their Black volatilities, and with one more strike at the money."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.aliases import Cube, Flags, Floats, Matrix
from app.pricing.black import implied_vol
from app.pricing.curve import ForwardVariance
from app.pricing.engine import Method, checked_inputs, checked_loadings
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import VALUE, largest_omega
from app.pricing.kernel.prices import CALL, EXERCISE, PUT, pricer_for, prices_by
from app.pricing.models import Factors, Model, Parameters

# A table of prices has a row for each strike, and a last one at the money. These are its columns.
STRIKE, CALL_VALUE, PUT_VALUE, VOL, PRICE_COLUMNS = range(5)


def price_rows(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: ArrayLike,
    method: Method,
    curve: ForwardVariance | None,
    discount: float,
) -> Matrix:
    """Price these strikes by quantisation, and return their table of prices."""
    strikes, level = np.array(strikes, float), 100 * math.sqrt(parameters.xi0)
    if method == "quantisation" and curve is None:
        # One compiled call does the usual case, as the Python between two costs as much again.
        mixture = np.array((parameters.weights, parameters.omegas), float)
        rows = _usual_rows(model.factors, float(maturity), mixture, level, strikes, discount)
        if len(rows):
            return rows
    loadings, mixture, grid = checked_inputs(model, maturity, parameters, strikes, method, curve)
    return _rows(loadings, mixture, level, grid, strikes, float(maturity), discount)


@compiled
def _usual_rows(
    factors: Factors,
    maturity: float,
    mixture: Matrix,
    level: float,
    strikes: Floats,
    discount: float,
) -> Matrix:
    """Do as `price_rows` on a flat curve, or return nothing if an input is refused."""
    loadings = checked_loadings(factors, maturity, largest_omega(mixture), strikes)
    if len(loadings) == 0:
        return loadings
    return _rows(loadings, mixture, level, np.empty((3, 0)), strikes, maturity, discount)


@compiled
def _rows(
    loadings: Matrix,
    mixture: Matrix,
    level: float,
    grid: Matrix,
    strikes: Floats,
    maturity: float,
    discount: float,
) -> Matrix:
    future, options, vols = prices_with_money(
        loadings, mixture, level, grid, strikes, VALUE, maturity
    )
    rows = np.empty((len(vols), PRICE_COLUMNS))
    fill_prices(strikes, future[0], options, vols, discount, rows)
    return rows


@compiled
def prices_with_money(
    loadings: Matrix,
    mixture: Matrix,
    level: float,
    grid: Matrix,
    strikes: Floats,
    wanted: int,
    maturity: float,
) -> tuple[Floats, Cube, Floats]:
    """Do as `field_prices` with the future as one more strike, and also return the volatilities."""
    pricer, extended = pricer_for(loadings, mixture, grid, wanted), np.empty(len(strikes) + 1)
    for k in range(len(strikes)):
        extended[k] = strikes[k]
    extended[-1] = prices_by(pricer, mixture, level, strikes[:0], VALUE)[0][0]
    future, options = prices_by(pricer, mixture, level, extended, wanted)
    vols = np.empty(len(extended))
    for k in range(len(vols)):
        strike = strikes[k] if k < len(strikes) else future[0]
        cheaper = min(options[CALL, 0, k], options[PUT, 0, k])
        vols[k] = implied_vol(future[0], strike, maturity, cheaper)
    return future, options, vols


@subroutine
def fill_prices(
    strikes: Floats, future: float, options: Cube, vols: Floats, discount: float, rows: Matrix
) -> None:
    """Write the result of `prices_with_money` into the first columns of a table."""
    for k in range(len(vols)):
        rows[k, STRIKE], rows[k, VOL] = strikes[k] if k < len(strikes) else future, vols[k]
        rows[k, CALL_VALUE] = discount * options[CALL, 0, k]
        rows[k, PUT_VALUE] = discount * options[PUT, 0, k]


@compiled
def option_values(
    loadings: Matrix,
    mixture: Matrix,
    grid: Matrix,
    level: float,
    maturity: float,
    strikes: Floats,
    is_call: Flags,
) -> tuple[Floats, float, float]:
    """Return each option's undiscounted price, then the volatility and P(VIX > K) at the money."""
    pricer, (distinct, places) = pricer_for(loadings, mixture, grid, VALUE), _distinct(strikes)
    distinct[-1] = prices_by(pricer, mixture, level, strikes[:0], VALUE)[0][0]
    future, options = prices_by(pricer, mixture, level, distinct, VALUE)
    values = np.empty(len(strikes))
    for k in range(len(strikes)):
        values[k] = options[CALL if is_call[k] else PUT, 0, places[k]]
    vol = implied_vol(future[0], future[0], maturity, options[CALL, 0, -1])
    return values, vol, options[EXERCISE, 0, -1]


@subroutine
def _distinct(strikes: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Return the strikes to price, with room for one more, and the place of each strike in them.

    If the calls' strikes rise and then the puts' do, a strike that both have is priced once.
    """
    distinct, places = np.empty(len(strikes) + 1), np.empty(len(strikes), np.int64)
    count = place = 0
    for k in range(len(strikes)):
        place = place if k > 0 and strikes[k] > strikes[k - 1] else 0
        while place < count and distinct[place] < strikes[k]:
            place += 1
        places[k] = place if place < count and distinct[place] == strikes[k] else count
        if places[k] == count:
            distinct[count] = strikes[k]
            count += 1
    return distinct[: count + 1], places
