"""Sensitivities of one expiry's options, in VIX points of present value.

They always come from refined quantisation, whatever method gave the prices: the plain grid's
prices are piecewise linear in strike, so their own gamma would be zero or infinite.

A price is homogeneous in the future F and the strike K. So, before discounting, a call's delta is
(call + K P(VIX > K)) / F and its gamma is (K / F)² times the density of VIX at K.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from app.aliases import Flags, Floats
from app.errors import InputError
from app.pricing.curve import ForwardVariance
from app.pricing.domain import DAYS_PER_YEAR
from app.pricing.engine import (
    SlicePrices,
    estimated_seconds,
    factor_deviation,
    match_future,
    model_vols,
    price_slice,
)
from app.pricing.models import Model, Parameters

_BUMP = 0.01  # vega, rho and black_vega are quoted for a move of this size
_ROUNDING = 1e-12


class Greeks(NamedTuple):
    """Each has a row for the calls and a row for the puts, and is NaN where it does not exist."""

    delta: Floats  # in the future, moved through xi0
    gamma: Floats
    vega: Floats  # for a 1% relative rise of every omega, the future held
    theta: Floats  # over one calendar day, the future held
    rho: Floats  # for 0.01 on the rate
    black_delta: Floats
    black_vega: Floats  # for 0.01 on the implied volatility
    parameters: Floats  # the last axis runs over the parameters' `names`


def option_greeks(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: ArrayLike,
    rate: float = 0.0,
    *,
    curve: ForwardVariance | None = None,
) -> Greeks:
    """The Greeks of a call and a put at each strike."""
    strikes = np.array(strikes, float, ndmin=1)
    prices = price_slice(model, maturity, parameters, strikes, curve=curve, jacobian=True)
    assert prices.exercise is not None and prices.density is not None
    future, discount = prices.future, math.exp(-rate * maturity)
    values = discount * np.array([prices.calls, prices.puts])
    jacobian = discount * np.array([prices.call_jacobian, prices.put_jacobian])

    delta = (values + discount * strikes * [prices.exercise, prices.exercise - 1]) / future
    gamma = np.tile(discount * (strikes / future) ** 2 * prices.density, (2, 1))
    # By parity a call and a put have one vega. The cheaper of the two has more of its digits.
    omegas = [getattr(parameters, name) * name.startswith("omega") for name in parameters.names]
    vegas = _BUMP * (jacobian @ omegas - delta * np.dot(np.array(prices.future_jacobian), omegas))
    vega = np.tile(np.where(strikes < future, vegas[1], vegas[0]), (2, 1))
    theta = _values_a_day_later(model, maturity, parameters, strikes, rate, curve, future) - values

    kinks = is_certain_level(model, maturity, parameters, strikes)
    delta[:, kinks] = gamma[:, kinks] = jacobian[:, kinks] = np.nan
    black_delta, black_vega = discount * _black_greeks(prices, strikes, maturity)
    rho = 0.0 - _BUMP * maturity * values  # the 0.0 keeps a zero from being written as -0.0
    return Greeks(delta, gamma, vega, theta, rho, black_delta, black_vega, jacobian)


def is_certain_level(
    model: Model, maturity: float, parameters: Parameters, levels: Floats
) -> Flags:
    """Where VIX is sure to end, as at maturity 0. There a payoff's kink has no derivative."""
    components = zip(parameters.weights, parameters.omegas, strict=True)
    omega = max(omega for weight, omega in components if weight > 0)
    if omega * factor_deviation(model, maturity) > _ROUNDING:
        return np.zeros(len(levels), bool)
    return np.isclose(levels, 100 * math.sqrt(parameters.xi0), rtol=_ROUNDING, atol=0)


def greeks_seconds(
    model: Model,
    maturity: float,
    parameters: Parameters,
    n_strikes: int,
    curve: ForwardVariance | None = None,
) -> float:
    """Roughly how long `option_greeks` takes: a pass with the Jacobian, and two without."""
    return 2e-4 + 4 * estimated_seconds(model, maturity, parameters, n_strikes, curve=curve)


def _values_a_day_later(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: Floats,
    rate: float,
    curve: ForwardVariance | None,
    future: float,
) -> Floats:
    """Time stops at expiry. The window keeps its dates, so the curve moves with the maturity."""
    step = min(maturity, 1 / DAYS_PER_YEAR)
    if curve is not None:
        times, first = np.unique(curve.maturities - step, return_index=True)
        curve = ForwardVariance(times, curve.xi0s[first])
    try:
        held = match_future(model, maturity - step, parameters, future, curve=curve)
    except InputError:  # the xi0 that holds the future is just past the edge of the domain
        return np.full((2, len(strikes)), np.nan)
    later = price_slice(model, maturity - step, held, strikes, curve=curve)
    return math.exp(-rate * (maturity - step)) * np.array([later.calls, later.puts])


def _black_greeks(prices: SlicePrices, strikes: Floats, maturity: float) -> Floats:
    """Undiscounted delta and vega at the model's implied volatility."""
    deviation = model_vols(prices, strikes, maturity) * math.sqrt(maturity)
    d1 = np.log(prices.future / strikes) / deviation + deviation / 2
    vega = _BUMP * prices.future * math.sqrt(maturity / (2 * math.pi)) * np.exp(-(d1**2) / 2)
    return np.array([[ndtr(d1), -ndtr(-d1)], [vega, vega]])
