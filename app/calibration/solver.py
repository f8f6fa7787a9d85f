"""The search for the minimum of the paper's objective on one slice.

That objective is zero wherever the future is matched and every price is inside bid-ask, which is a
whole region. A tie-break chooses a point in it, with two more kinds of residual: the distance to
each mid in half-spreads, and the distance to an anchor. The first descent has the tie-break at full
weight and the future held. If a quote is then outside bid-ask, a second descent has the tie-break
at a weight too small to affect the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Floats, Matrix
from app.calibration.corridors import HIGH, HIGH_SCALE, LOW, LOW_SCALE, cost
from app.calibration.descent import descend, unpriced
from app.calibration.rows import Point, Problem, new_corridors
from app.pricing.kernel.compiler import compiled, subroutine

# Below this objective every price is inside bid-ask, and there is nothing left to gain.
EXACT = 1e-15
_NO_MISS = 1e-22  # an objective that is only rounding, so that no second descent is needed

# The tie-break's weight in the two descents. At the second, its cost is about 1e-14 at most.
_FULL_WEIGHT, _FAINT_WEIGHT = 1e-2, 1e-7
_FUTURE_WEIGHT = 1e5  # multiplies RE in the first descent, which holds the future
_LEAST_HALF_SPREAD = 1e-3  # as a share of the mid, for a quote whose bid equals its ask

# The noise is the root mean square distance of the prices from the mids, in half-spreads.
USUAL_NOISE = 0.2  # on real quotes
_LEAST_NOISE = 1e-3  # keeps some weight on the anchor even if the mids are exact
_NOISE_DROP = 3  # the descent is repeated if the noise is this many times less than assumed

_MAX_LOG_ODDS = 14.0  # a weight of about 1e-6
_MAX_LOG_RATIO = 5.0  # of the model's future to the market's; it only prevents overflow
_TOLERANCE = 1e-3  # a descent ends when a step promises to lower the cost by less than this share
_SAME_COST = 0.01  # two descents whose costs differ by less than this share found the same minimum


class Solution(NamedTuple):
    """The result of a search. `objective` is the paper's, whichever one was minimised."""

    mixture: Matrix
    level: float
    prices: Floats  # the future, then the options
    objective: float
    converged: bool


@compiled
def search(
    problem: Problem, starts: Matrix, prior_weights: Floats, max_dispersion: float
) -> Solution:
    """Descend from one start after another, and keep the best. The first start is also the anchor.

    The search stops at an exact fit, or when a start's first descent ends where the best one's did.
    """
    bounds, count = bounds_of(len(prior_weights) // 2, max_dispersion), len(problem.strike)
    corridors = new_corridors(problem, starts[0], bounds, 2)
    for k in range(1, 1 + count):
        corridors[LOW_SCALE, k] = 1 / math.sqrt(count) / corridors[LOW, k]
        corridors[HIGH_SCALE, k] = 1 / math.sqrt(count) / corridors[HIGH, k]
    # Numba needs a value of the right type here. The first start always replaces it.
    best, best_first_cost = Solution(bounds, math.nan, prior_weights, math.inf, False), math.inf
    for number in range(len(starts)):
        point, converged, first_cost, noise = _first_descent(
            problem, unpriced(starts[number]), corridors, prior_weights, bounds
        )
        if abs(first_cost - best_first_cost) < _SAME_COST * first_cost:
            break
        if cost(point.values, corridors, 1 + count) > _NO_MISS:
            _set_tie_break(problem, _FAINT_WEIGHT, noise, prior_weights, corridors)
            point, converged = descend(problem, point, corridors, bounds, _TOLERANCE)
        objective = cost(point.values, corridors, 1 + count)
        # A gain within the tolerance is a tie, which goes to the earlier start.
        if number == 0 or objective < (1 - _TOLERANCE) * best.objective:
            prices = point.values[: 1 + count]
            best = Solution(point.mixture, point.level, prices, objective, converged)
            best_first_cost = first_cost
        if objective < EXACT:
            break
    return best


@subroutine
def _first_descent(
    problem: Problem, point: Point, corridors: Matrix, prior_weights: Floats, bounds: Matrix
) -> tuple[Point, bool, float, float]:
    """Descend with the tie-break at full weight, and again whenever the mids prove less noisy.

    The anchor's weight is scaled by the noise in the mids, as a Bayesian prior's would be, so it
    decides only what the quotes leave open. Return the point, whether the descent converged, its
    cost and the noise that was last assumed.
    """
    future_weight = _FUTURE_WEIGHT if problem.levels[0] < problem.levels[1] else 1.0
    _set_scale(corridors, 0, future_weight / problem.future)
    found, assumed, converged = USUAL_NOISE, math.inf, False
    while found < assumed / _NOISE_DROP:
        assumed = found
        _set_tie_break(problem, _FULL_WEIGHT, assumed, prior_weights, corridors)
        point, converged = descend(problem, point, corridors, bounds, _TOLERANCE)
        squares = 0.0
        for k in range(len(problem.strike)):
            mid = (problem.bid[k] + problem.ask[k]) / 2
            squares += ((point.values[1 + k] - mid) * _mid_scale(problem, k)) ** 2
        found = max(math.sqrt(squares), _LEAST_NOISE)
    first_cost = cost(point.values, corridors, len(point.values))
    _set_scale(corridors, 0, 1 / problem.future)
    return point, converged, first_cost, assumed


@subroutine
def _set_tie_break(
    problem: Problem, weight: float, noise: float, prior_weights: Floats, corridors: Matrix
) -> None:
    """Give this weight to the distances to the mids, and weight × noise to the anchor's."""
    count = len(problem.strike)
    for k in range(count):
        _set_scale(corridors, 1 + count + k, weight * _mid_scale(problem, k))
    for j in range(len(prior_weights)):
        _set_scale(corridors, 1 + 2 * count + j, weight * noise * prior_weights[j])


@subroutine
def _mid_scale(problem: Problem, k: int) -> float:
    """Return the scale that makes a sum of squares the mean square, in half-spreads."""
    bid, ask = problem.bid[k], problem.ask[k]
    spread: float = max(ask - bid, _LEAST_HALF_SPREAD * (bid + ask))
    return 2 / math.sqrt(len(problem.strike)) / spread


@subroutine
def _set_scale(corridors: Matrix, row: int, scale: float) -> None:
    corridors[LOW_SCALE, row] = corridors[HIGH_SCALE, row] = scale


@subroutine
def bounds_of(components: int, max_dispersion: float) -> Matrix:
    """Return rows of the lowest and the highest value of each unknown."""
    bounds = np.zeros((2, 2 * components))
    for c in range(components - 1):
        bounds[LOW, c], bounds[HIGH, c] = -_MAX_LOG_ODDS, _MAX_LOG_ODDS
    for c in range(components - 1, 2 * components - 1):
        bounds[HIGH, c] = max_dispersion
    bounds[LOW, -1], bounds[HIGH, -1] = -_MAX_LOG_RATIO, _MAX_LOG_RATIO
    return bounds
