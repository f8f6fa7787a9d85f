"""The compiled fit of one slice: Levenberg-Marquardt on the kernel's Jacobian.

For C components the unknowns are, in order:

    C − 1 splits    each component's share of the weight that the earlier ones leave
    C dispersions   omega × the factor's standard deviation
    the log of the level, 100 √ξ0

The paper's objective is zero on a whole region. Two more kinds of residual choose a point in it:
the distance to each mid in half-spreads, and the distance to an anchor. They guide the search at
a weight of 1e-2, and then give way to the objective at a weight too small to move it.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Flags, Floats
from app.calibration.corridors import HIGH_SCALE, LOW_SCALE, best_step, cost
from app.pricing.kernel.compiler import compiled
from app.pricing.kernel.loadings import loadings_at, window_loadings
from app.pricing.kernel.plain import TIME_NODES
from app.pricing.kernel.prices import CALL, EXERCISE, PUT, quantised_prices
from app.pricing.kernel.rules import legendre
from app.pricing.models import Factors

_GUIDING, _YIELDING = 1e-2, 1e-6  # the tie-break's two weights
_USUAL_NOISE, _LEAST_NOISE = 0.2, 1e-3  # in half-spreads; see `solve`
_LEAST_HALF_SPREAD = 1e-3  # of the mid, for a locked quote
_BOUND_SCALE = 1e3
_MAX_STEPS = 60


class Problem(NamedTuple):
    factors: Factors
    maturity: float
    deviation: float  # of the factor
    grid: Floats  # for `quantised_prices`
    future: float
    discount: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats


class Point(NamedTuple):
    """Rows are the future, the prices, the prices again, the unknowns, and the unknowns again:
    for RE, RBAE, the mids, the anchor and the bounds.
    """

    unknowns: Floats
    values: Floats
    gradients: Floats  # one row an unknown


@compiled
def mixture_of(unknowns: Floats, deviation: float) -> Floats:
    components = len(unknowns) // 2
    mixture, left = np.empty((2, components)), 1.0
    for c in range(components):
        mixture[0, c] = left * unknowns[c] if c < components - 1 else left
        mixture[1, c] = unknowns[components - 1 + c] / deviation
        left -= mixture[0, c]
    return mixture


@compiled
def _prices(
    problem: Problem, unknowns: Floats, strikes: Floats, jacobian: bool
) -> tuple[Floats, Floats]:
    mixture = mixture_of(unknowns, problem.deviation)
    if problem.grid.shape[1] == 0:
        omega = 0.0
        for each in mixture[1]:
            omega = max(omega, each)
        loadings = window_loadings(problem.factors, problem.maturity, omega)
    else:
        times, shares = legendre(np.int64(TIME_NODES))
        loadings = loadings_at(problem.factors, problem.maturity, times, shares)
    level = math.exp(unknowns[-1])
    return quantised_prices(loadings, mixture, level, problem.grid, strikes, jacobian)


@compiled
def _evaluate(problem: Problem, unknowns: Floats, bounds: Floats) -> Point:
    """An unknown whose bounds are equal is held: its gradient is left at 0."""
    size, count, components = len(unknowns), len(problem.strike), len(unknowns) // 2
    free_shape, free_level = bounds[0, 0] < bounds[1, 0], bounds[0, -1] < bounds[1, -1]
    future, options = _prices(problem, unknowns, problem.strike, free_shape)
    rows = 1 + 2 * count + 2 * size
    values, gradients = np.empty(rows), np.zeros((size, rows))
    fields = np.empty(len(future))
    for row in range(1 + count):
        k, exercised = row - 1, 0.0
        if row == 0:
            for f in range(len(fields)):
                fields[f] = future[f]
        else:
            side = CALL if problem.is_call[k] else PUT
            for f in range(len(fields)):
                fields[f] = problem.discount * options[side, f, k]
            exercised = problem.strike[k] * (options[EXERCISE, 0, k] - (side == PUT))
        values[row] = fields[0]
        if free_level:  # by Euler's theorem, as prices are homogeneous in the level and strike
            gradients[-1, row] = fields[0] + problem.discount * exercised
        if free_shape:
            rest = fields[components]  # the mean derivative in the weights after a split
            for c in range(components - 2, -1, -1):
                left = 1.0
                for earlier in range(c):
                    left *= 1 - unknowns[earlier]
                gradients[c, row] = left * (fields[1 + c] - rest)
                rest += unknowns[c] * (fields[1 + c] - rest)
            for c in range(components):
                gradients[components - 1 + c, row] = fields[1 + components + c] / problem.deviation
    for k in range(1, 1 + count):
        values[count + k] = values[k]
        for j in range(size):
            gradients[j, count + k] = gradients[j, k]
    for j in range(size):
        for row in (1 + 2 * count + j, 1 + 2 * count + size + j):
            values[row], gradients[j, row] = unknowns[j], bounds[0, j] < bounds[1, j]
    return Point(unknowns, values, gradients)


@compiled
def _corridors(problem: Problem, anchor: Floats, bounds: Floats) -> Floats:
    """The corridors of a point's rows. `_weigh_tie_break` scales the mids and the anchor."""
    size, count = bounds.shape[1], len(problem.strike)
    corridors = np.zeros((4, 1 + 2 * count + 2 * size))

    def fill(row: int, low: float, high: float, low_scale: float, high_scale: float) -> None:
        for place, value in enumerate((low, high, low_scale, high_scale)):
            corridors[place, row] = value

    fill(0, problem.future, problem.future, 1 / problem.future, 1 / problem.future)
    share = 1 / math.sqrt(count)
    for k in range(count):
        bid, ask = problem.bid[k], problem.ask[k]
        fill(1 + k, bid, ask, share / bid, share / ask)
        fill(1 + count + k, (bid + ask) / 2, (bid + ask) / 2, 0.0, 0.0)
    for j in range(size):
        fill(1 + 2 * count + j, anchor[0, j], anchor[0, j], 0.0, 0.0)
        fill(1 + 2 * count + size + j, bounds[0, j], bounds[1, j], _BOUND_SCALE, _BOUND_SCALE)
    return corridors


@compiled
def _half_spread(problem: Problem, k: int) -> float:
    bid, ask = problem.bid[k], problem.ask[k]
    half_spread: float = max(ask - bid, _LEAST_HALF_SPREAD * (bid + ask)) / 2
    return half_spread


@compiled
def _weigh_tie_break(
    problem: Problem, anchor: Floats, corridors: Floats, weight: float, noise: float
) -> None:
    count = len(problem.strike)
    for side in (LOW_SCALE, HIGH_SCALE):
        for k in range(count):
            corridors[side, 1 + count + k] = weight / math.sqrt(count) / _half_spread(problem, k)
        for j in range(anchor.shape[1]):
            corridors[side, 1 + 2 * count + j] = weight * noise * anchor[1, j]


@compiled
def _noise(problem: Problem, point: Point) -> float:
    """The root mean square distance from the mids, in half-spreads."""
    total = 0.0
    for k in range(len(problem.strike)):
        mid = (problem.bid[k] + problem.ask[k]) / 2
        total += ((point.values[1 + k] - mid) / _half_spread(problem, k)) ** 2
    return min(max(math.sqrt(total / len(problem.strike)), _LEAST_NOISE), _USUAL_NOISE)


@compiled
def _moved(problem: Problem, point: Point, step: Floats, bounds: Floats) -> Point:
    unknowns = np.empty(len(step))
    for j in range(len(step)):
        unknowns[j] = min(max(point.unknowns[j] + step[j], bounds[0, j]), bounds[1, j])
    return _evaluate(problem, unknowns, bounds)


@compiled
def _descend(
    problem: Problem, point: Point, corridors: Floats, bounds: Floats, tolerance: float
) -> tuple[Point, bool]:
    """Step until the cost promises to fall by less than `tolerance` of itself; say if it did."""
    rows = len(point.values)
    current, caution = cost(point.values, corridors, rows), 0.1
    for _ in range(_MAX_STEPS):
        if current < 1e-26:
            return point, True
        step, promised = best_step(point.values, point.gradients, corridors, caution * current)
        if not current - promised > tolerance * current:
            return point, True
        trial = _moved(problem, point, step, bounds)
        reached = cost(trial.values, corridors, rows)
        # A good step along a curved valley lands on its wall. Let it slide back before judging it.
        for _ in range(2):
            if current - reached > 0.25 * (current - promised) or not reached > 0:
                break
            step, hoped = best_step(trial.values, trial.gradients, corridors, 3 * reached)
            if not hoped < current:
                break
            trial = _moved(problem, trial, step, bounds)
            reached = cost(trial.values, corridors, rows)
        gain = (current - reached) / (current - promised)
        caution = max(caution * (0.2 if gain > 0.6 else 1.0 if gain > 0.25 else 8.0), 1e-6)
        if gain > 0:
            point, current = trial, reached
    return point, False


@compiled
def solve(
    problem: Problem, start: Floats, anchor: Floats, bounds: Floats
) -> tuple[Floats, Floats, float, bool]:
    """The mixture, the future and option prices, the log level, and whether the search converged.

    `anchor` has rows for its unknowns and their pulls; `bounds` has rows low and high. A free
    level starts where it matches the future. The anchor's pull is scaled by the noise in the mids,
    as a prior's would be, so it decides only what the quotes leave open.
    """
    unknowns = start.copy()
    future = _prices(problem, unknowns, problem.strike[:0], np.bool_(False))[0][0]
    level = unknowns[-1] + math.log(problem.future / future)
    unknowns[-1] = min(max(level, bounds[0, -1]), bounds[1, -1])
    point, corridors = _evaluate(problem, unknowns, bounds), _corridors(problem, anchor, bounds)

    if bounds[0, 0] < bounds[1, 0]:  # with the shape held, the level has no ties to break
        noise, earlier = _USUAL_NOISE, math.inf
        while noise < earlier / 3:
            _weigh_tie_break(problem, anchor, corridors, _GUIDING, noise)
            point, _ = _descend(problem, point, corridors, bounds, 1e-3)
            noise, earlier = _noise(problem, point), noise
        _weigh_tie_break(problem, anchor, corridors, _YIELDING, earlier)
    point, converged = _descend(problem, point, corridors, bounds, 1e-4)
    prices = point.values[: 1 + len(problem.strike)]
    return mixture_of(point.unknowns, problem.deviation), prices, point.unknowns[-1], converged
