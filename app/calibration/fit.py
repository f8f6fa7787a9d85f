"""Fitting one slice: where the search starts, what it is anchored to, and which answer is kept."""

import math
from collections.abc import Sequence

import numpy as np

from app.aliases import Floats
from app.calibration.results import SliceFit
from app.calibration.rows import Problem
from app.calibration.settings import FitSettings
from app.calibration.solver import EXACT, Solution, search
from app.errors import require_between
from app.market.slices import MarketSlice
from app.pricing import domain
from app.pricing.engine import plain_grid
from app.pricing.kernel.loadings import factor_deviation, mean_deviation
from app.pricing.kernel.prices import REFINED
from app.pricing.models import Model, Parameters

# A wilder component has its variance beyond every listed strike. It would gain 1e-10 of objective
# and multiply ξ0 many times over.
_MAX_DISPERSION = 6.0

# Starts, as the unknowns of `app.calibration.rows`, that span the fits to real quotes.
_RESTARTS = {
    2: ((0, 3.5, 0.8, 0), (-1.7, 1.5, 0.1, 0), (1.1, 1.3, 0.05, 0), (-2.2, 5, 0.5, 0)),
    3: ((-2, -0.7, 4.4, 1.8, 0.25, 0), (-0.7, 0, 2.2, 0.8, 0.03, 0), (-1.4, 0, 6, 1.8, 0.2, 0)),
}
# An anchor's pull on each unknown. A unit of dispersion at a pull of 1 costs as much as the noise
# in the mids. An earlier day's fit says far more than the default does.
_DEFAULT_PULLS = {2: np.array([0.1, 0.4, 0.3, 0]), 3: np.array([0.1, 0.1, 0.4, 0.3, 0.3, 0])}
_EARLIER_PULLS = {2: np.array([1.0, 6, 3, 0]), 3: np.array([1.0, 1, 6, 3, 3, 0])}


def fit_slice(
    model: Model,
    market: MarketSlice,
    settings: FitSettings,
    anchor: Parameters | None = None,
) -> SliceFit:
    """Minimise the paper's objective. Among equally good fits, prefer the mids and the anchor.

    A fit that is not exact is tried again without the anchor, and with two components in place of
    three, so that neither choice can make it worse.
    """
    problem, components = _problem(model, market, settings), settings.components
    in_domain = domain.MAX_DISPERSION / factor_deviation(problem.factors, problem.maturity)
    limit = min(_MAX_DISPERSION, 0.999 * min(in_domain, domain.MAX_OMEGA) * problem.deviation)

    def from_start(start: Sequence[float], pulls: dict[int, Floats]) -> Solution:
        size = len(start) // 2
        return search(problem, np.array((start, *_RESTARTS[size])), pulls[size], limit)

    tries = [(_usual(market.maturity, size), _DEFAULT_PULLS) for size in range(components, 1, -1)]
    if anchor is not None:
        tries.insert(0, (_unknowns(anchor, components, problem.deviation), _EARLIER_PULLS))
    best = from_start(*tries[0])
    for other in tries[1:]:
        if best.objective >= EXACT:
            best = min(best, from_start(*other), key=lambda solution: solution.objective)
    return _fit(market, settings, best)


def _problem(model: Model, market: MarketSlice, settings: FitSettings) -> Problem:
    least, most = domain.MIN_XI0, domain.MAX_XI0
    if settings.xi0 == "stripped":
        require_between("the stripped xi0", market.stripped_xi0, least, most)
        least = most = market.stripped_xi0
    factors, maturity = model.factors, float(market.maturity)
    return Problem(
        factors,
        maturity,
        mean_deviation(factors, maturity),
        plain_grid(model.type) if settings.method == "plain_quantisation" else REFINED,
        (100 * math.sqrt(least), 100 * math.sqrt(most)),
        float(market.future),
        market.discount,
        market.strike,
        market.is_call,
        market.bid,
        market.ask,
    )


def _usual(maturity: float, components: int) -> Sequence[float]:
    """In the paper's Table 1 the weight on omega1 rises with maturity, and dispersions do not."""
    weight = 0.55 - 0.42 * math.exp(-maturity / 0.15)
    if components == 2:
        return _log_odds(weight, 1 - weight), 2.2, 0.25, 0.0
    return -2.0, _log_odds(weight, 1 - weight), 3.5, 1.9, 0.3, 0.0


def _unknowns(parameters: Parameters, components: int, deviation: float) -> Sequence[float]:
    """A component too many loses the lightest; one too few gains a light, wild one."""
    mixture = list(zip(parameters.weights, parameters.omegas, strict=True))
    if len(mixture) > components:
        mixture.remove(min(mixture))
    elif len(mixture) < components:
        mixture.insert(0, (0.02, 1.5 * parameters.omega1))
    weights, omegas = zip(*mixture, strict=True)
    splits = (_log_odds(weights[c], sum(weights[c + 1 :])) for c in range(components - 1))
    return *splits, *(omega * deviation for omega in omegas), 0.0


def _log_odds(weight: float, others: float) -> float:
    return math.log(max(weight, 1e-9) / max(others, 1e-9))


def _fit(market: MarketSlice, settings: FitSettings, solution: Solution) -> SliceFit:
    weights, omegas = solution.mixture.tolist()
    # Components can swap places without changing a price, so omegas are given in falling order.
    mixture = sorted(zip(omegas, weights, strict=True), reverse=True)
    if len(mixture) < settings.components:
        # The idle one goes first, so that the others keep the roles they have in nearby slices.
        mixture.insert(0, (mixture[0][0], 0.0))
    (omega1, _), (omega2, gamma), *third = mixture
    omega3, gamma3 = third[0] if third else (None, None)
    fitted_xi0 = min(max((solution.level / 100) ** 2, domain.MIN_XI0), domain.MAX_XI0)
    xi0 = market.stripped_xi0 if settings.xi0 == "stripped" else fitted_xi0
    inexact = "converged" if solution.converged else "step_limit"
    return SliceFit(
        market,
        Parameters(gamma, omega1, omega2, xi0, gamma3, omega3),
        solution.prices.item(0),
        solution.prices[1:],
        "exact" if solution.objective < EXACT else inexact,
        market.warnings,
    )
