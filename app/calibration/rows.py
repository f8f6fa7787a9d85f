"""A slice's fit as rows, each with a value, a gradient in the unknowns and a corridor.

For C components the unknowns are, in order:

    C − 1 splits    the log odds of each component against all the later ones
    C dispersions   omega × the factor's standard deviation
    the log of the model's future over the market's

ξ0 follows from the last. The future then stays matched while the smile moves, which straightens
the valley that a search in ξ0 would have to follow.

The rows are the future (for RE), the prices (for RBAE), the prices again (for the mids), the
unknowns (for the anchor) and the unknowns again (for their bounds).
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Flags, Floats
from app.calibration.corridors import HIGH_SCALE, LOW_SCALE
from app.pricing.kernel.compiler import compiled, inlined
from app.pricing.kernel.integrands import largest_omega
from app.pricing.kernel.prices import CALL, EXERCISE, PUT, grid_loadings, quantised_prices
from app.pricing.models import Factors

_LEAST_HALF_SPREAD = 1e-3  # of the mid, for a locked quote
_BOUND_SCALE = 1e3


class Problem(NamedTuple):
    factors: Factors
    maturity: float
    deviation: float  # of the factor, over the window
    grid: Floats  # for `quantised_prices`
    levels: tuple[float, float]  # the least and the most that 100 √ξ0 may be
    future: float
    discount: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats


class Point(NamedTuple):
    unknowns: Floats
    level: float
    values: Floats
    gradients: Floats  # one row an unknown


@compiled
def mixture_of(unknowns: Floats, deviation: float) -> Floats:
    components = len(unknowns) // 2
    mixture, left = np.empty((2, components)), 1.0
    for c in range(components):
        mixture[0, c] = left / (1 + math.exp(-unknowns[c])) if c < components - 1 else left
        mixture[1, c] = unknowns[components - 1 + c] / deviation
        left -= mixture[0, c]
    return mixture


@compiled
def evaluate(problem: Problem, unknowns: Floats) -> Point:
    mixture, (least, most) = mixture_of(unknowns, problem.deviation), problem.levels
    grid, strikes = problem.grid, problem.strike
    loadings = grid_loadings(problem.factors, problem.maturity, largest_omega(mixture), grid)
    level = least
    if least < most:
        # A literal True or False would make Numba compile the kernel once more.
        unit, _ = quantised_prices(loadings, mixture, 1.0, grid, strikes[:0], bool(np.False_))
        level = min(max(problem.future * math.exp(unknowns[-1]) / unit[0], least), most)
    future, options = quantised_prices(loadings, mixture, level, grid, strikes, bool(np.True_))
    return _point(problem, unknowns, mixture, level, future, options)


@compiled
def _point(
    problem: Problem,
    unknowns: Floats,
    mixture: Floats,
    level: float,
    future: Floats,
    options: Floats,
) -> Point:
    """Turn the kernel's derivatives, which hold the level, into those in the unknowns."""
    size, count = len(unknowns), len(problem.strike)
    rows = 1 + 2 * count + 2 * size
    values, gradients = np.empty(rows), np.zeros((size, rows))
    fields = future.copy()
    for row in range(1 + count):
        k, exercised = row - 1, 0.0
        if row > 0:
            side = CALL if problem.is_call[k] else PUT
            for f in range(len(fields)):
                fields[f] = problem.discount * options[side, f, k]
            exercised = problem.strike[k] * (options[EXERCISE, 0, k] - (side == PUT))
        values[row] = fields[0]
        if problem.levels[0] < level < problem.levels[1]:
            # By Euler's theorem, as prices are homogeneous in the level and the strike.
            gradients[-1, row] = fields[0] + problem.discount * exercised
            for f in range(1, len(fields)):
                fields[f] -= gradients[-1, row] * future[f] / future[0]
        _fill_shape_gradient(fields, mixture, problem.deviation, gradients[:, row])
    for k in range(1, 1 + count):
        values[count + k] = values[k]
        for j in range(size):
            gradients[j, count + k] = gradients[j, k]
    for j in range(size):
        for row in (1 + 2 * count + j, 1 + 2 * count + size + j):
            values[row], gradients[j, row] = unknowns[j], 1.0
    return Point(unknowns, level, values, gradients)


@inlined
def _fill_shape_gradient(
    fields: Floats, mixture: Floats, deviation: float, gradient: Floats
) -> None:
    components = mixture.shape[1]
    later, rest = mixture[0, -1], fields[components]  # the later weights, and their mean derivative
    for c in range(components - 2, -1, -1):
        share = mixture[0, c] / (mixture[0, c] + later)
        gradient[c] = later * share * (fields[1 + c] - rest)
        later, rest = later + mixture[0, c], rest + share * (fields[1 + c] - rest)
    for c in range(components):
        gradient[components - 1 + c] = fields[1 + components + c] / deviation


@compiled
def corridors_of(problem: Problem, anchor: Floats, bounds: Floats) -> Floats:
    """The first rows' cost is the paper's objective. `weigh_tie_break` scales the next ones."""
    size, count = len(anchor), len(problem.strike)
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
        fill(1 + 2 * count + j, anchor[j], anchor[j], 0.0, 0.0)
        fill(1 + 2 * count + size + j, bounds[0, j], bounds[1, j], _BOUND_SCALE, _BOUND_SCALE)
    return corridors


@compiled
def weigh_tie_break(
    problem: Problem, corridors: Floats, pulls: Floats, weight: float, noise: float
) -> None:
    """The anchor's pull is scaled by the noise in the mids, as a prior's would be, so that it
    decides only what the quotes leave open.
    """
    count = len(problem.strike)
    for side in (LOW_SCALE, HIGH_SCALE):
        for k in range(count):
            corridors[side, 1 + count + k] = weight / math.sqrt(count) / _half_spread(problem, k)
        for j in range(len(pulls)):
            corridors[side, 1 + 2 * count + j] = weight * noise * pulls[j]


@compiled
def distance_from_mids(problem: Problem, point: Point) -> float:
    """Its root mean square, in half-spreads."""
    total = 0.0
    for k in range(len(problem.strike)):
        mid = (problem.bid[k] + problem.ask[k]) / 2
        total += ((point.values[1 + k] - mid) / _half_spread(problem, k)) ** 2
    return math.sqrt(total / len(problem.strike))


@inlined
def _half_spread(problem: Problem, k: int) -> float:
    bid, ask = problem.bid[k], problem.ask[k]
    half_spread: float = max(ask - bid, _LEAST_HALF_SPREAD * (bid + ask)) / 2
    return half_spread
