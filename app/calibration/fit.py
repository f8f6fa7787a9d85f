"""Fitting one slice: where the search starts, what it is anchored to, and which answer is kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.aliases import Floats
from app.calibration.results import SliceFit
from app.calibration.settings import FitSettings
from app.calibration.solver import Problem, solve
from app.errors import require_between
from app.market.slices import MarketSlice
from app.pricing import domain
from app.pricing.engine import Method, factor_deviation, plain_grid, price_slice
from app.pricing.kernel.prices import REFINED
from app.pricing.models import Model, Parameters

# Below this objective every quote is inside its corridor, and there is nothing left to gain.
EXACT = 1e-15
MAX_FITTED_DISPERSION = 10.0
_MIN_WEIGHT = 1e-6
_LOG_LEVELS = tuple(math.log(100 * math.sqrt(xi0)) for xi0 in (domain.MIN_XI0, domain.MAX_XI0))

# A shape is the solver's splits and dispersions. These span the fits to real quotes.
Shape = Sequence[float]
_RESTARTS: tuple[Shape, ...] = ((0.5, 3.5, 0.8), (0.15, 1.5, 0.1), (0.75, 1.3, 0.05), (0.1, 5, 0.5))
# An anchor's pull on a split, on the largest dispersion and on the others, for a unit's distance.
_DEFAULT_PULL = (0.3, 0.1, 0.3)
_EARLIER_PULL = (5.0, 2.5, 3.0)


def fit_slice(
    model: Model,
    market: MarketSlice,
    settings: FitSettings,
    anchor: Parameters | None = None,
) -> SliceFit:
    """Minimise the paper's objective. Among equally good fits, prefer the mids and the anchor."""
    problem = _problem(model, market, settings.method)
    xi0 = market.stripped_xi0 if settings.xi0 == "stripped" else None
    if xi0 is not None:
        require_between("the stripped xi0", xi0, domain.MIN_XI0, domain.MAX_XI0)
    earlier = None if anchor is None else _shape(anchor, problem.deviation)

    usual = _usual_shape(market.maturity)
    if earlier is not None and len(earlier) == len(usual):
        two = _search(problem, market, xi0, earlier, _EARLIER_PULL, (earlier, usual, *_RESTARTS))
    else:
        two = _search(problem, market, xi0, usual, _DEFAULT_PULL, (usual, *_RESTARTS))
    if settings.components == 2:
        return two

    starts = list(_with_third_component(_shape(two.parameters, problem.deviation)))
    if earlier is not None and len(earlier) == len(starts[0]):
        three = _search(problem, market, xi0, earlier, _EARLIER_PULL, (earlier, *starts))
    else:
        three = _search(problem, market, xi0, starts[0], _DEFAULT_PULL, starts)
    if three.objective <= two.objective:
        return three
    return replace(two, parameters=replace(two.parameters, gamma3=0.0, omega3=0.0))


def refit_xi0(
    model: Model, market: MarketSlice, parameters: Parameters, method: Method = "quantisation"
) -> SliceFit:
    """Minimise the paper's objective in ξ0 alone."""
    problem = _problem(model, market, method)
    dispersion = max(parameters.omegas) * problem.deviation
    require_between("omega × the factor's deviation", dispersion, 0, domain.MAX_DISPERSION)
    shape = _shape(parameters, problem.deviation)
    bounds = np.array([[*shape, level] for level in _LOG_LEVELS])
    _, prices, level, converged = solve(problem, bounds[0], np.zeros_like(bounds), bounds)
    return _fit(market, replace(parameters, xi0=_xi0(level)), prices, converged)


def reprice(
    model: Model, market: MarketSlice, parameters: Parameters, method: Method = "quantisation"
) -> SliceFit:
    """How these parameters price the slice, with nothing fitted."""
    prices = price_slice(model, market.maturity, parameters, market.strike, method)
    values = market.discount * np.where(market.is_call, prices.calls, prices.puts)
    return SliceFit(market, parameters, prices.future, values, "held", market.warnings)


def _problem(model: Model, market: MarketSlice, method: Method) -> Problem:
    return Problem(
        model.factors,
        float(market.maturity),
        factor_deviation(model, market.maturity),
        plain_grid(model.type) if method == "plain_quantisation" else REFINED,
        float(market.future),
        market.discount,
        market.strike,
        market.is_call,
        market.bid,
        market.ask,
    )


def _usual_shape(maturity: float) -> Shape:
    """In the paper's Table 1 the weight on omega1 rises with maturity, and dispersions do not."""
    return 0.55 - 0.42 * math.exp(-maturity / 0.15), 2.2, 0.25


def _shape(parameters: Parameters, deviation: float) -> Shape:
    splits, left = [], 1.0
    for weight in parameters.weights[:-1]:
        splits.append(min(weight / left, 1.0) if left > 0 else 0.0)
        left -= weight
    return *splits, *(omega * deviation for omega in parameters.omegas)


def _with_third_component(shape: Shape) -> Iterator[Shape]:
    """Ways to grow a two-component shape: a wilder component, a middle one, or a calmer one."""
    weight, high, low = shape
    yield 0.6 * weight, 0.45, 1.4 * high, (high + low) / 2, 0.5 * low
    yield 0.3 * weight, 0.7 * weight / (1 - 0.3 * weight), 2 * high, 0.8 * high, low
    yield weight, 0.5, high, 2 * low + 0.3, 0.1 * low
    yield 0.2, 0.5, 6.0, 1.8, 0.2


def _search(
    problem: Problem,
    market: MarketSlice,
    xi0: float | None,
    anchor: Shape,
    pull: tuple[float, float, float],
    starts: Sequence[Shape],
) -> SliceFit:
    """Solve from each start until the fit is exact, and keep the best."""
    splits = len(anchor) // 2
    largest = min(MAX_FITTED_DISPERSION, 0.999 * domain.MAX_OMEGA * problem.deviation)
    low, high = _LOG_LEVELS if xi0 is None else 2 * [math.log(100 * math.sqrt(xi0))]
    bounds = np.array(
        [
            [_MIN_WEIGHT] * splits + [0.0] * (splits + 1) + [low],
            [1 - _MIN_WEIGHT] * splits + [largest] * (splits + 1) + [high],
        ]
    )
    pulls = [pull[0]] * splits + [pull[1]] + [pull[2]] * splits
    anchors = np.array([[*anchor, 0.0], [*pulls, 0.0]])

    def solve_from(shape: Shape) -> SliceFit:
        start = np.minimum(np.maximum([*shape, low], bounds[0]), bounds[1])
        mixture, prices, level, converged = solve(problem, start, anchors, bounds)
        return _fit(market, _parameters(mixture, xi0 or _xi0(level)), prices, converged)

    best = solve_from(starts[0])
    for shape in starts[1:]:
        if best.stop_reason == "exact":
            break
        other = solve_from(shape)
        if other.objective < 0.999 * best.objective:  # a tie goes to the earlier start
            best = other
    return best


def _xi0(log_level: float) -> float:
    return min(max((math.exp(log_level) / 100) ** 2, domain.MIN_XI0), domain.MAX_XI0)


def _parameters(mixture: Floats, xi0: float) -> Parameters:
    """Components can swap places without changing a price, so omegas are given in falling order."""
    weights, omegas = mixture.tolist()
    (omega1, _), (omega2, gamma), *third = sorted(zip(omegas, weights, strict=True), reverse=True)
    omega3, gamma3 = third[0] if third else (None, None)
    return Parameters(gamma, omega1, omega2, xi0, gamma3, omega3)


def _fit(market: MarketSlice, parameters: Parameters, prices: Floats, converged: bool) -> SliceFit:
    fit = SliceFit(market, parameters, prices.item(0), prices[1:], "exact", market.warnings)
    if fit.objective < EXACT:
        return fit
    return replace(fit, stop_reason="converged" if converged else "step_limit")
