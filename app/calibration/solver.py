"""The compiled search for one slice: Levenberg-Marquardt on the kernel's Jacobian.

The paper's objective is zero on a whole region. Two more kinds of residual choose a point in it:
the distance to each mid in half-spreads, and the distance to an anchor. They guide the search
first, with the future held. If a quote is then outside its corridor, they give way to the
objective, at a weight too small to move it.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Floats
from app.calibration.corridors import HIGH_SCALE, LOW_SCALE, best_step, cost
from app.calibration.rows import (
    Point,
    Problem,
    corridors_of,
    distance_from_mids,
    evaluate,
    mixture_of,
    weigh_tie_break,
)
from app.pricing.kernel.compiler import compiled, merged

# Below this objective every quote is inside its corridor, and there is nothing left to gain.
EXACT = 1e-15
_GUIDING, _YIELDING = 1e-2, 1e-7  # the tie-break's two weights
_HOLDING = 1e5  # the extra weight that holds the future
_USUAL_NOISE, _LEAST_NOISE = 0.2, 1e-3  # of the mids, in half-spreads
_MAX_LOG_ODDS, _MAX_LOG_STRETCH = 14.0, 5.0
_MAX_STEPS = 60
_TOLERANCE = 1e-3  # a descent ends when the cost promises to fall by less than this share


class Solution(NamedTuple):
    mixture: Floats
    level: float
    prices: Floats  # the future, then the options
    objective: float
    converged: bool


@compiled
def search(problem: Problem, starts: Floats, pulls: Floats, max_dispersion: float) -> Solution:
    """Solve from one start after another, and keep the best. The first is also the anchor.

    It stops at an exact fit, or when a start is guided to the same place as the best one was.
    """
    bounds = _bounds(len(pulls), max_dispersion)
    quoted, anchor = 1 + len(problem.strike), _within(starts[0], bounds)
    best, best_guided = Solution(bounds, 0.0, anchor, math.inf, False), 0.0
    for index in range(len(starts)):
        corridors = corridors_of(problem, anchor, bounds)
        point = evaluate(problem, _within(starts[index], bounds))
        point, converged, guided, noise = _guide(problem, point, corridors, pulls, bounds)
        if abs(guided - best_guided) < 0.01 * guided:
            break
        if cost(point.values, corridors, quoted) > 1e-22:
            weigh_tie_break(problem, corridors, pulls, _YIELDING, noise)
            point, converged = _descend(problem, point, corridors, bounds)
        objective = cost(point.values, corridors, quoted)
        if index == 0 or objective < 0.999 * best.objective:  # a tie goes to the earlier start
            mixture = mixture_of(point.unknowns, problem.deviation)
            best = Solution(mixture, point.level, point.values[:quoted], objective, converged)
            best_guided = guided
        if objective < EXACT:
            break
    return best


@merged
def _guide(
    problem: Problem, point: Point, corridors: Floats, pulls: Floats, bounds: Floats
) -> tuple[Point, bool, float, float]:
    """Descend with the tie-break at full weight, and again whenever the mids prove less noisy.

    Gives the point, whether it converged, its cost, and the noise that was last assumed.
    """
    holding = _HOLDING if problem.levels[0] < problem.levels[1] else 1.0
    corridors[LOW_SCALE, 0] = corridors[HIGH_SCALE, 0] = holding / problem.future
    found, assumed, converged = _USUAL_NOISE, math.inf, False
    while found < assumed / 3:
        assumed = found
        weigh_tie_break(problem, corridors, pulls, _GUIDING, assumed)
        point, converged = _descend(problem, point, corridors, bounds)
        found = max(distance_from_mids(problem, point), _LEAST_NOISE)
    guided = cost(point.values, corridors, len(point.values))
    corridors[LOW_SCALE, 0] = corridors[HIGH_SCALE, 0] = 1 / problem.future
    return point, converged, guided, assumed


@compiled
def _descend(
    problem: Problem, point: Point, corridors: Floats, bounds: Floats
) -> tuple[Point, bool]:
    rows = len(point.values)
    current, caution = cost(point.values, corridors, rows), 0.1
    for _ in range(_MAX_STEPS):
        if current < 1e-26:
            return point, True
        step, promised = best_step(point.values, point.gradients, corridors, caution * current)
        if not current - promised > _TOLERANCE * current:
            return point, True
        trial = evaluate(problem, _within(point.unknowns + step, bounds))
        reached = cost(trial.values, corridors, rows)
        # A good step along a curved valley lands on its wall. Let it slide back before judging it.
        for _ in range(2):
            if current - reached > 0.25 * (current - promised) or not reached > 0:
                break
            step, hoped = best_step(trial.values, trial.gradients, corridors, 3 * reached)
            if not hoped < current:
                break
            trial = evaluate(problem, _within(trial.unknowns + step, bounds))
            reached = cost(trial.values, corridors, rows)
        gain = (current - reached) / (current - promised)
        caution = max(caution * (0.2 if gain > 0.6 else 1.0 if gain > 0.25 else 8.0), 1e-6)
        if gain > 0:
            point, current = trial, reached
    return point, False


@compiled
def _bounds(size: int, max_dispersion: float) -> Floats:
    """Rows low and high, for the unknowns."""
    bounds = np.empty((2, size))
    for j in range(size - 1):
        is_split = j < size // 2 - 1
        bounds[0, j] = -_MAX_LOG_ODDS if is_split else 0.0
        bounds[1, j] = _MAX_LOG_ODDS if is_split else max_dispersion
    bounds[0, -1], bounds[1, -1] = -_MAX_LOG_STRETCH, _MAX_LOG_STRETCH
    return bounds


@compiled
def _within(unknowns: Floats, bounds: Floats) -> Floats:
    inside = np.empty(len(unknowns))
    for j in range(len(unknowns)):
        inside[j] = min(max(unknowns[j], bounds[0, j]), bounds[1, j])
    return inside
