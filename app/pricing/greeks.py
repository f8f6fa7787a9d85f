"""Sensitivities of one expiry's options, in VIX points of present value.

They always come from refined quantisation, whatever method gave the prices: the plain grid's
prices are piecewise linear in strike, so their own gamma would be zero or infinite.

Under the rule `held`, a price is homogeneous in the future F and the strike K. So, before
discounting, a call's delta is (call + K P(VIX > K)) / F and its gamma is (K / F)² times the density
of VIX at K: see Bates (2005), "Hedging the smirk", Finance Research Letters 2, 195-200.

Under `state` the weights move too, because the state y of `app.pricing.dynamics` moves by β times
the log move of the future. Let X be VIX at a fixed future, X′ and X″ its derivatives in y, and C′
and C″ their means where the option is exercised. Delta then gains β C′ / F, and

    F² gamma = β C′ + β² C″ + E[δ(X − K) (X + β X′)²]

With the kernel's field D, and a = E[D] / F, X′ is D − a X. X″ is S − X E[S] / F − 2 a X′, where
S = Σ w (ω − Σ w ω)² ∂X/∂w − D² / X is the second derivative at a fixed ξ0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Cube, Flags, Floats, Matrix
from app.pricing.black import time_value
from app.pricing.curve import ForwardVariance
from app.pricing.domain import ONE_DAY
from app.pricing.dynamics import HELD, Dynamics
from app.pricing.engine import NO_STRIKES, checked_inputs
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import (
    ALL,
    JACOBIAN,
    NO_SENSITIVITY,
    largest_omega,
    mean_omega,
    sensitivity,
)
from app.pricing.kernel.loadings import (
    NO_LOADINGS,
    elapsed_variance,
    factor_deviation,
    window_loadings,
)
from app.pricing.kernel.prices import CALL, DENSITY, EXERCISE, PUT
from app.pricing.models import Factors, Model, Parameters
from app.pricing.smile_prices import PRICE_COLUMNS, fill_prices, prices_with_money
from app.pricing.state import aged, solve_moves

_BUMP = 0.01  # vega, rho and black_vega are quoted for a move of this size
_ROUNDING = 1e-12  # a relative difference below this is rounding error
# If a price's relative slope in y is below this, the mixture has in effect a single omega, and y
# cannot move its volatility.
_FLAT_IN_STATE = 1e-9


class Greeks(NamedTuple):
    """Each Greek has a row of calls and a row of puts, and is NaN where it does not exist."""

    delta: Floats  # in the future
    gamma: Floats
    # With the future held. Under `held` it is for a 1% relative rise of every omega, and under
    # `state` for 0.01 on the at-the-money volatility.
    vega: Floats
    theta: Floats  # over one calendar day, the future held
    rho: Floats  # for 0.01 on the rate
    black_delta: Floats
    black_vega: Floats  # for 0.01 on the implied volatility
    black_gamma: Floats
    black_theta: Floats  # over one calendar day, the future and the implied volatility held
    parameters: Floats  # the last axis runs over the parameters' `names`


# The compiled code writes a table indexed by Greek, CALL or PUT, and strike.
_DELTA, _GAMMA, _VEGA, _THETA, _RHO = range(5)
_BLACK_DELTA, _BLACK_VEGA, _BLACK_GAMMA, _BLACK_THETA, _PARAMETERS = range(5, 10)


def option_greeks(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: ArrayLike,
    rate: float = 0.0,
    *,
    curve: ForwardVariance | None = None,
    dynamics: Dynamics = HELD,
) -> Greeks:
    """The Greeks of a call and a put at each strike, as the smile moves by `dynamics`."""
    return greeks_in(greek_rows(model, maturity, parameters, strikes, rate, curve, dynamics)[:-1])


def greek_rows(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: ArrayLike,
    rate: float,
    curve: ForwardVariance | None,
    dynamics: Dynamics,
) -> Matrix:
    """Return a table of prices, as `price_rows` does, with further columns for the Greeks.

    The call's come first and then the put's, in the order of `Greeks`. The last row has none.
    """
    strikes, maturity = np.array(strikes, float, ndmin=1), float(maturity)
    loadings, mixture, _ = checked_inputs(
        model, maturity, parameters, strikes, "quantisation", curve
    )
    later_loadings, later = NO_LOADINGS, max(maturity - ONE_DAY, 0.0)
    if curve is not None:
        law = model, later, parameters, NO_STRIKES
        later_loadings = checked_inputs(*law, "quantisation", curve.after(maturity - later))[0]
    terms = float(parameters.xi0), maturity, float(rate)
    rule = dynamics.rule == "state", float(dynamics.state_share)
    return _rows(model.factors, loadings, later_loadings, mixture, strikes, *terms, *rule)


def greeks_in(rows: Matrix) -> Greeks:
    """Take the Greeks from rows of `greek_rows`."""
    each_side = (rows.shape[1] - PRICE_COLUMNS) // 2
    table = rows[:, PRICE_COLUMNS:].reshape(len(rows), 2, each_side).T.copy()
    return Greeks._make([*table[:_PARAMETERS], table[_PARAMETERS:].transpose(1, 2, 0)])


def is_certain_level(
    model: Model, maturity: float, parameters: Parameters, levels: Floats
) -> Flags:
    """Flag each level at which VIX is certain to end, as at maturity 0.

    An option struck there has a kink in its value, and so has no delta or gamma.
    """
    mixture = np.array((parameters.weights, parameters.omegas), float)
    certain = _certain_level(model.factors, float(maturity), mixture, parameters.xi0)
    is_near: Flags = np.abs(levels - certain) <= _ROUNDING * certain
    return is_near


@subroutine
def _certain_level(factors: Factors, maturity: float, mixture: Matrix, xi0: float) -> float:
    """Return the level at which VIX is certain to end, or NaN if there is none."""
    deviation = factor_deviation(factors, maturity)
    for c in range(mixture.shape[1]):
        if mixture[0, c] > 0 and mixture[1, c] * deviation > _ROUNDING:
            return math.nan
    return 100 * math.sqrt(xi0)


@compiled
def _rows(
    factors: Factors,
    loadings: Matrix,
    later_loadings: Matrix,
    mixture: Matrix,
    strikes: Floats,
    xi0: float,
    maturity: float,
    rate: float,
    is_state: bool,
    state_share: float,
) -> Matrix:
    """Do as `greek_rows`. `later_loadings` are those a day later, or none for a flat curve."""
    level, later_maturity = 100 * math.sqrt(xi0), max(maturity - ONE_DAY, 0.0)
    wanted, count, refined = ALL if is_state else JACOBIAN, len(strikes), np.empty((3, 0))
    future, options, vols = prices_with_money(
        loadings, mixture, level, refined, strikes, wanted, maturity
    )

    variance = elapsed_variance(factors, maturity, later_maturity) if is_state else 0.0
    unit, unmoved = np.empty(2), np.empty((1, 3))
    unit[0], unit[1] = future[0] / level, future[-1] / level
    unmoved[0, 0], unmoved[0, 1], unmoved[0, 2] = future[0], math.nan, math.nan
    if later_loadings.size == 0:
        later_loadings = window_loadings(factors, later_maturity, largest_omega(mixture))
    ageing = aged(mixture, later_maturity, future[0], 0.0, variance, unit)
    later = solve_moves(later_loadings, refined, ageing, unmoved, strikes)[1]

    table = np.empty((_PARAMETERS + 2 * mixture.shape[1], 2, count))
    _fill_held(mixture, strikes, future, options, table)
    _fill_parameters(mixture, strikes, options, xi0, table)
    _fill_black(future[0], strikes, vols, maturity, later_maturity, table)
    if is_state:
        _fill_state_delta_and_gamma(mixture, strikes, future, options, state_share, table)
        _fill_state_vega(mixture, strikes, future, options, vols[-1], maturity, table)

    discount, later_discount = math.exp(-rate * maturity), math.exp(-rate * later_maturity)
    certain = _certain_level(factors, maturity, mixture, xi0)
    rows = np.zeros((count + 1, PRICE_COLUMNS + 2 * len(table)))
    fill_prices(strikes, future[0], options, vols, discount, rows)
    for k in range(count):
        has_kink = abs(strikes[k] - certain) <= _ROUNDING * certain
        for side in range(2):
            value, first = discount * options[side, 0, k], PRICE_COLUMNS + side * len(table)
            for greek in range(len(table)):
                exists = not has_kink or _GAMMA < greek < _PARAMETERS
                rows[k, first + greek] = discount * table[greek, side, k] if exists else math.nan
            rows[k, first + _THETA] = later_discount * later[0, side * count + k] - value
            rows[k, first + _BLACK_THETA] = later_discount * table[_BLACK_THETA, side, k] - value
            rows[k, first + _RHO] = 0.0 - _BUMP * maturity * value  # so that 0 is not written -0.0
    return rows


@subroutine
def _exercised(options: Cube, side: int, k: int, strike: float) -> float:
    """Return the mean of VIX where a call is exercised, or minus its mean where a put is."""
    mean: float = options[side, 0, k] + strike * (options[EXERCISE, 0, k] - (side == PUT))
    return mean


@subroutine
def _with_future_held(future: Floats, options: Cube, field: int, k: int, strike: float) -> float:
    """Return a field's derivative of an option, when ξ0 moves too so as to keep the future.

    Put-call parity makes it the same for both, but the cheaper option's has less rounding error.
    """
    side = PUT if strike < future[0] else CALL
    by_future = future[field] / future[0] * _exercised(options, side, k, strike)
    derivative: float = options[side, field, k] - by_future + 0.0
    return derivative


@subroutine
def _by_omega_scale(mixture: Matrix, future: Floats, options: Cube, k: int, strike: float) -> float:
    """Return an option's derivative as every omega is scaled, with the future held."""
    components, total = mixture.shape[1], 0.0
    for c in range(components):
        total += mixture[1, c] * _with_future_held(future, options, 1 + components + c, k, strike)
    return total


@subroutine
def _fill_held(
    mixture: Matrix, strikes: Floats, future: Floats, options: Cube, table: Cube
) -> None:
    """Write the undiscounted delta, gamma and vega of the rule `held`."""
    for k in range(len(strikes)):
        vega = _BUMP * _by_omega_scale(mixture, future, options, k, strikes[k])
        for side in range(2):
            table[_DELTA, side, k] = _exercised(options, side, k, strikes[k]) / future[0]
            table[_GAMMA, side, k] = (strikes[k] / future[0]) ** 2 * options[DENSITY, 0, k]
            table[_VEGA, side, k] = vega


@subroutine
def _fill_state_delta_and_gamma(
    mixture: Matrix, strikes: Floats, future: Floats, options: Cube, share: float, table: Cube
) -> None:
    """Add to delta and gamma the effect of y, by the formulas at the top of this file."""
    slope, by_y = len(future) - 1, sensitivity(future, mixture)
    beta, a = share / by_y if by_y > NO_SENSITIVITY else 0.0, future[slope] / future[0]
    mean = mean_omega(mixture)
    for k in range(len(strikes)):
        strike = strikes[k]
        first = _with_future_held(future, options, slope, k, strike)
        second = -_with_future_held(future, options, slope - 1, k, strike) - 2 * a * first
        for c in range(mixture.shape[1]):
            by_weight = _with_future_held(future, options, 1 + c, k, strike)
            second += mixture[0, c] * (mixture[1, c] - mean) ** 2 * by_weight
        at_boundary = (
            (1 - beta * a) ** 2 * options[DENSITY, 0, k]
            + 2 * beta * (1 - beta * a) * options[DENSITY, 1, k]
            + beta**2 * options[DENSITY, 2, k]
        )
        gamma = (beta * first + beta**2 * second + strike**2 * at_boundary) / future[0] ** 2
        for side in range(2):
            table[_DELTA, side, k] += beta * first / future[0]
            table[_GAMMA, side, k] = gamma


@subroutine
def _fill_state_vega(
    mixture: Matrix,
    strikes: Floats,
    future: Floats,
    options: Cube,
    atm_vol: float,
    maturity: float,
    table: Cube,
) -> None:
    """Write each option's gain when y raises the at-the-money volatility by 0.01.

    So y moves until the option at the money has gained its `black_vega`.
    """
    slope, money = len(future) - 1, len(strikes)
    money_slope = _with_future_held(future, options, slope, money, future[0])
    has_slope = money_slope > _FLAT_IN_STATE * options[CALL, 0, money]
    if not has_slope:
        money_slope = _by_omega_scale(mixture, future, options, money, future[0])
    gain = _black_vega(future[0], atm_vol * math.sqrt(maturity) / 2, maturity)
    for k in range(len(strikes)):
        if math.isnan(atm_vol):  # VIX is certain, so there is no volatility to move
            vega = 0.0
        elif has_slope:
            vega = _with_future_held(future, options, slope, k, strikes[k]) * gain / money_slope
        else:
            vega = _by_omega_scale(mixture, future, options, k, strikes[k]) * gain / money_slope
        table[_VEGA, CALL, k] = table[_VEGA, PUT, k] = vega


@subroutine
def _fill_parameters(
    mixture: Matrix, strikes: Floats, options: Cube, xi0: float, table: Cube
) -> None:
    """Write the undiscounted derivatives in the parameters, in the order of their `names`."""
    omega1, first = 1 + mixture.shape[1], _PARAMETERS  # the field of omega1, and its first row
    for side in range(2):
        for k in range(len(strikes)):
            table[first, side, k] = options[side, 2, k] - options[side, 1, k]
            table[first + 1, side, k] = options[side, omega1, k]
            table[first + 2, side, k] = options[side, omega1 + 1, k]
            # Prices are homogeneous in √ξ0 and the strike, so Euler's theorem gives this one.
            table[first + 3, side, k] = _exercised(options, side, k, strikes[k]) / xi0 / 2
            if mixture.shape[1] == 3:
                table[first + 4, side, k] = options[side, 3, k] - options[side, 1, k]
                table[first + 5, side, k] = options[side, omega1 + 2, k]


@subroutine
def _black_vega(future: float, d1: float, maturity: float) -> float:
    return _BUMP * future * math.sqrt(maturity / (2 * math.pi)) * math.exp(-(d1**2) / 2)


@subroutine
def _fill_black(
    future: float,
    strikes: Floats,
    vols: Floats,
    maturity: float,
    later_maturity: float,
    table: Cube,
) -> None:
    """Write Black's undiscounted Greeks, with the later price in the place of `black_theta`."""
    for k in range(len(strikes)):
        strike, deviation = strikes[k], vols[k] * math.sqrt(maturity)
        d1 = math.log(future / strike) / deviation + deviation / 2
        vega, tail = _black_vega(future, d1, maturity), math.erfc(abs(d1) / math.sqrt(2)) / 2
        later = time_value(future, strike, vols[k] * math.sqrt(later_maturity))
        for side in range(2):
            sign = 1.0 if side == CALL else -1.0
            table[_BLACK_DELTA, side, k] = sign * (1 - tail if sign * d1 > 0 else tail)
            table[_BLACK_VEGA, side, k] = vega
            table[_BLACK_GAMMA, side, k] = vega / (_BUMP * future**2 * vols[k] * maturity)
            table[_BLACK_THETA, side, k] = later + max(sign * (future - strike), 0.0)
