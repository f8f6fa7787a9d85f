"""Prices of one expiry's future and options, by any of the three methods.

Prices are in VIX points and are not discounted. With the paper's one-factor parameters (gamma 0.61,
omega1 5.53, omega2 0.69, xi0 0.03) and a maturity of 0.25, the future is 15.2857 and the call
struck at 15 is 1.9825.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Floats, Matrix
from app.errors import (
    InputError,
    as_number,
    require_between,
    require_choice,
    require_type,
    wrong_type,
)
from app.pricing import domain
from app.pricing.black import two_sided_vols
from app.pricing.curve import ForwardVariance
from app.pricing.kernel import plain, refined, rules
from app.pricing.kernel.compiler import brief
from app.pricing.kernel.integrands import JACOBIAN, VALUE
from app.pricing.kernel.loadings import factor_deviation as deviation_of_factors
from app.pricing.kernel.loadings import loadings_at, window_loadings
from app.pricing.kernel.prices import (
    CALL,
    DENSITY,
    EXERCISE,
    PUT,
    REFINED,
    field_prices,
)
from app.pricing.models import Factors, Model, OneFactor, Parameters, require_model
from app.pricing.quadrature import quadrature_prices
from app.pricing.quantisers import line_quantiser, plane_quantiser

Method = Literal["quantisation", "plain_quantisation", "quadrature"]
NO_STRIKES = np.empty(0)
_METHODS = get_args(Method)


class SlicePrices(NamedTuple):
    """One expiry's undiscounted prices, with a call and a put for each strike.

    Only the method `quantisation` gives the fields after `puts`. A Jacobian has one column for each
    of the parameters' `names`.
    """

    future: float
    calls: Floats
    puts: Floats
    exercise: Floats | None = None  # the probability that VIX ends above each strike
    density: Floats | None = None  # of VIX at each strike
    future_jacobian: Floats | None = None
    call_jacobian: Floats | None = None
    put_jacobian: Floats | None = None


def price_slice(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: ArrayLike = (),
    method: Method = "quantisation",
    *,
    curve: ForwardVariance | None = None,
    jacobian: bool = False,
) -> SlicePrices:
    """Price a future, and a call and a put at each strike.

    A `curve` shapes the forward variance over the window; `parameters.xi0` stays its mean.
    """
    # A price takes only microseconds, so the usual arguments skip the slower checks of type.
    if not (
        isinstance(model, Model)
        and isinstance(parameters, Parameters)
        and isinstance(method, str)
        and curve is None
        and jacobian is False
    ):
        _require_types(model, parameters, method, curve, jacobian)
    if not isinstance(maturity, float):
        maturity = as_number("maturity", maturity)
    strikes, level = _as_strikes(strikes), 100 * math.sqrt(parameters.xi0)
    if method == "quadrature":
        require_in_domain(model, maturity, parameters, strikes)
        mixture = np.array((parameters.weights, parameters.omegas), float)
        return _by_quadrature(model.factors, maturity, curve, mixture, level, strikes)

    loadings, mixture, grid = checked_inputs(model, maturity, parameters, strikes, method, curve)
    if method == "plain_quantisation":
        future, options = field_prices(loadings, mixture, level, grid, strikes, VALUE)
        return SlicePrices(future.item(0), options[CALL, 0], options[PUT, 0])
    wanted = JACOBIAN if jacobian else VALUE
    future, options = field_prices(loadings, mixture, level, grid, strikes, wanted)
    prices = SlicePrices(
        future.item(0), options[CALL, 0], options[PUT, 0], options[EXERCISE, 0], options[DENSITY, 0]
    )
    return _with_jacobian(prices, future, options, strikes, parameters) if jacobian else prices


def _require_types(
    model: Model,
    parameters: Parameters,
    method: Method,
    curve: ForwardVariance | None,
    jacobian: bool,
) -> None:
    require_model(model)
    require_type("parameters", parameters, Parameters, "Parameters")
    require_choice("method", method, _METHODS)
    if curve is not None:
        require_type("curve", curve, ForwardVariance, "a ForwardVariance")
    require_type("jacobian", jacobian, int | np.bool_, "True or False")


def _as_strikes(strikes: ArrayLike) -> Floats:
    """Copy one strike or a flat sequence of them into an array of floats."""
    wanted = "a number, or a flat list of numbers"
    try:
        array = np.array(strikes, ndmin=1)
    except ValueError:  # nested lists of unequal lengths
        raise wrong_type("strikes", strikes, wanted) from None
    if array.ndim != 1:
        raise wrong_type("strikes", strikes, wanted)
    if array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    return np.array([as_number("strikes", each) for each in array], float)


def checked_inputs(
    model: Model,
    maturity: float,
    parameters: Parameters,
    strikes: Floats,
    method: Method,
    curve: ForwardVariance | None,
) -> tuple[Matrix, Matrix, Matrix]:
    """Do as `require_in_domain`, and return a quantisation method's loadings, mixture and grid."""
    factors, maturity, omegas = model.factors, float(maturity), parameters.omegas
    mixture = np.array((parameters.weights, omegas), float)
    loadings = checked_loadings(factors, maturity, float(max(omegas)), strikes)
    if not len(loadings):
        _refuse(model, maturity, parameters, strikes)
    if method == "plain_quantisation":
        return (
            _loadings(factors, maturity, curve, plain.TIME_NODES),
            mixture,
            plain_grid(model.type),
        )
    if method != "quantisation":
        require_choice("method", method, _METHODS)
    if curve is not None:
        loadings = _loadings(factors, maturity, curve, loadings.shape[1])
    return loadings, mixture, REFINED


def require_in_domain(
    model: Model, maturity: float, parameters: Parameters, strikes: Floats = NO_STRIKES
) -> None:
    """Refuse a maturity, a strike or an omega at which prices are not known to be right."""
    if not len(checked_loadings(model.factors, maturity, float(max(parameters.omegas)), strikes)):
        _refuse(model, maturity, parameters, strikes)


def match_future(
    model: Model,
    maturity: float,
    parameters: Parameters,
    future: float,
    method: Method = "quantisation",
    *,
    curve: ForwardVariance | None = None,
) -> Parameters:
    """Return the parameters with the ξ0 that gives this future. VIX is proportional to √ξ0."""
    ratio = future / price_slice(model, maturity, parameters, (), method, curve=curve).future
    return replace(parameters, xi0=checked_xi0(parameters.xi0 * ratio * abs(ratio), future))


def checked_xi0(xi0: float, future: float) -> float:
    """Return the ξ0 that a future needs, or refuse the future if that is outside the domain."""
    if not domain.MIN_XI0 <= xi0 <= domain.MAX_XI0:
        raise InputError(
            "out_of_domain",
            f"a future of {future:g} needs an xi0 of {xi0:.3g} with these parameters; "
            f"xi0 must be from {domain.MIN_XI0:g} to {domain.MAX_XI0:g}",
            "future",
        )
    return xi0


def model_vols(prices: SlicePrices, strikes: ArrayLike, maturity: float) -> Floats:
    """Black volatilities on the model's own future; NaN where an option has no time value."""
    strikes = np.array(strikes, float, ndmin=1)
    return two_sided_vols(prices.future, strikes, prices.calls, prices.puts, float(maturity))


def at_the_money_vol(
    model: Model,
    maturity: float,
    parameters: Parameters,
    future: float,
    method: Method = "quantisation",
    *,
    curve: ForwardVariance | None = None,
) -> float:
    """The Black volatility at a strike equal to `future`; NaN where there is no time value."""
    strike = min(max(future, domain.MIN_STRIKE), domain.MAX_STRIKE)
    prices = price_slice(model, maturity, parameters, strike, method, curve=curve)
    return model_vols(prices, strike, maturity).item()


def factor_deviation(model: Model, maturity: float) -> float:
    """The standard deviation of the factor at expiry, at its largest over the window."""
    return deviation_of_factors(model.factors, float(maturity))


@cache
def plain_grid(model_type: str) -> Floats:
    """The paper's grid for a model, as rows u, v and probability."""
    if model_type == OneFactor.type:
        line = line_quantiser(1000)
        return np.vstack([line.points, np.zeros_like(line.points), line.weights])
    return np.vstack([plane_quantiser().points, plane_quantiser().weights])


@brief
def kernel_sizes(factors: Factors, maturity: float, omega: float) -> tuple[int, int, int]:
    """Count the time nodes, cells and lines with which refined quantisation prices this omega."""
    loadings = window_loadings(factors, min(max(maturity, 0.0), domain.MAX_MATURITY), omega)
    _, edges, lines = refined.layout(loadings, omega)
    return loadings.shape[1], len(edges) - 1, lines


@brief
def checked_loadings(factors: Factors, maturity: float, omega: float, strikes: Floats) -> Matrix:
    """Return the loadings for a flat curve, or an empty array if `_refuse` would find a fault."""
    inside = 0 <= maturity <= domain.MAX_MATURITY
    for strike in strikes:
        inside &= domain.MIN_STRIKE <= strike <= domain.MAX_STRIKE
    if inside and omega * deviation_of_factors(factors, maturity) <= domain.MAX_DISPERSION:
        return window_loadings(factors, maturity, omega)
    return np.empty((0, 0))


def _refuse(model: Model, maturity: float, parameters: Parameters, strikes: Floats) -> None:
    """Raise the error that names the input which is outside the domain."""
    require_between("maturity", maturity, 0, domain.MAX_MATURITY)
    for strike in strikes:
        require_between("strike", strike, domain.MIN_STRIKE, domain.MAX_STRIKE)
    omega = max(parameters.omegas)
    name = f"omega{parameters.omegas.index(omega) + 1}"
    raise InputError(
        "out_of_domain",
        f"{name} is {omega:g}; in this model at maturity {maturity:g} it must be at most "
        f"{domain.MAX_DISPERSION / factor_deviation(model, maturity):.6g}, which is "
        f"{domain.MAX_DISPERSION:g} divided by the factor's standard deviation",
        name,
    )


def _loadings(
    factors: Factors, maturity: float, curve: ForwardVariance | None, size: int
) -> Floats:
    rule = rules.unit_legendre(size) if curve is None else curve.gauss_rule(maturity, size)
    return loadings_at(factors, maturity, *rule)


def _by_quadrature(
    factors: Factors,
    maturity: float,
    curve: ForwardVariance | None,
    mixture: Floats,
    level: float,
    strikes: Floats,
) -> SlicePrices:
    def loadings_for(size: int) -> Floats:
        rule = rules.unit_legendre(size) if curve is None else curve.piecewise_rule(maturity, size)
        return loadings_at(factors, maturity, *rule)

    future, time_values = quadrature_prices(loadings_for, mixture, strikes / level)
    future, time_values = level * future, level * time_values
    calls = time_values + np.maximum(future - strikes, 0)
    return SlicePrices(future, calls, time_values + np.maximum(strikes - future, 0))


def _with_jacobian(
    prices: SlicePrices, future: Floats, options: Floats, strikes: Floats, parameters: Parameters
) -> SlicePrices:
    """Turn derivatives in the kernel's weights and omegas into those in the paper's parameters."""
    count = len(strikes)
    fields = np.concatenate([future[:, np.newaxis], options[CALL], options[PUT]], axis=1)
    by_weight, by_omega = fields[1:].reshape(2, len(parameters.omegas), -1)
    # Prices are homogeneous in √ξ0 and the strike, so Euler's theorem gives the ξ0 column.
    exercised = strikes * options[EXERCISE, 0]
    by_xi0 = (fields[0] + np.concatenate([[0], exercised, exercised - strikes])) / parameters.xi0
    columns = [by_weight[1] - by_weight[0], by_omega[0], by_omega[1], by_xi0 / 2]
    if len(by_omega) == 3:
        columns += [by_weight[2] - by_weight[0], by_omega[2]]
    table = np.array(columns).T
    return prices._replace(
        future_jacobian=table[0],
        call_jacobian=table[1 : 1 + count],
        put_jacobian=table[1 + count :],
    )
