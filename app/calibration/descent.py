"""The compiled descent from one start: Levenberg-Marquardt on the kernel's Jacobian.

See Marquardt (1963), "An algorithm for least-squares estimation of nonlinear parameters", Journal
of the Society for Industrial and Applied Mathematics 11(2), 431-441. Here the damping is a multiple
of the cost, so it fades as an exact fit comes near.
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.calibration.corridors import best_step, cost, reweighted
from app.calibration.rows import Point, Problem, evaluate
from app.pricing.kernel.compiler import compiled, subroutine

_MAX_STEPS = 60  # about five are usual
_NEGLIGIBLE_COST = 1e-26  # residuals of 1e-13, which is the rounding of prices

# The gain ratio is the fall in the cost over the predicted fall. The damping shrinks after a good
# ratio and grows after a poor one. These values affect the number of steps, and not the minimum.
_POOR_GAIN, _GOOD_GAIN = 0.25, 0.6
_SHRINK, _GROW = 0.2, 8.0
_FIRST_DAMPING, _LEAST_DAMPING = 0.1, 1e-6  # as multiples of the cost
_CORRECTION_DAMPING = 3.0  # heavy, so that a correction only returns to the floor of the valley


@subroutine
def unpriced(unknowns: Floats) -> Point:
    """Return a start for `descend`, which will price it."""
    return Point(unknowns, np.empty((0, 0)), math.nan, np.empty(0), np.empty((0, 0)))


@compiled
def descend(
    problem: Problem, point: Point, corridors: Matrix, bounds: Matrix, tolerance: float
) -> tuple[Point, bool]:
    """Go downhill from a point. Return the point reached, and whether the descent converged.

    It has converged when a step is predicted to lower the cost by less than the share `tolerance`.
    """
    rows = corridors.shape[1]
    if len(point.values) == 0:
        point = evaluate(problem, point.unknowns, bounds, rows)
    weighted = reweighted(point.values, corridors)
    current, damping = cost(point.values, weighted, rows), _FIRST_DAMPING
    for _ in range(_MAX_STEPS):
        if current < _NEGLIGIBLE_COST:
            return point, True
        step, predicted = best_step(point.values, point.gradients, weighted, damping * current)
        if not current - predicted > tolerance * current:
            return point, True
        trial = evaluate(problem, _moved(point, step), bounds, rows)
        reached = cost(trial.values, weighted, rows)
        # Take up to two correction steps before rejecting this one, because the valley is curved.
        for _ in range(2):
            if current - reached > _POOR_GAIN * (current - predicted) or not reached > 0:
                break
            heavy = _CORRECTION_DAMPING * reached
            step, corrected = best_step(trial.values, trial.gradients, weighted, heavy)
            if not corrected < current:
                break
            trial = evaluate(problem, _moved(trial, step), bounds, rows)
            reached = cost(trial.values, weighted, rows)
        gain_ratio = (current - reached) / (current - predicted)
        change = _SHRINK if gain_ratio > _GOOD_GAIN else 1.0 if gain_ratio > _POOR_GAIN else _GROW
        damping = max(damping * change, _LEAST_DAMPING)
        if gain_ratio > 0:
            point, weighted = trial, reweighted(trial.values, corridors)
            current = cost(point.values, weighted, rows)
    return point, False


@subroutine
def _moved(point: Point, step: Floats) -> Floats:
    """Return `point.unknowns + step`, which itself takes longer to compile."""
    unknowns = np.empty(len(step))
    for j in range(len(step)):
        unknowns[j] = point.unknowns[j] + step[j]
    return unknowns
