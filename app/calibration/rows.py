"""A slice's fit as the rows of a least-squares problem, each with a value and a gradient.

For C components the unknowns are, in order:

    C − 1 log odds   of each component's weight against that of all the later ones
    C dispersions    omega × the factor's standard deviation
    1 log ratio      of the model's future to the market's

ξ0 follows from the last. The future then stays matched while the smile moves, whereas a search in
ξ0 itself would have to follow a narrow, curved valley of the objective.

The rows are the future, then two or three copies of the option prices, then two copies of the
unknowns. Each copy is compared with something else, which `new_corridors` holds.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Cube, Flags, Floats, Matrix
from app.calibration.corridors import HIGH, HIGH_SCALE, LOW, LOW_SCALE
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import JACOBIAN, VALUE, largest_omega
from app.pricing.kernel.loadings import NO_LOADINGS
from app.pricing.kernel.prices import CALL, EXERCISE, PUT, grid_loadings, pricer_for, prices_by
from app.pricing.models import Factors

_BOUND_SCALE = 1e3  # so large that a step stops at a bound, and is hardly clipped afterwards


class Problem(NamedTuple):
    """The model and the quotes of one slice, in types that compiled code can take."""

    factors: Factors
    maturity: float
    deviation: float  # the factor's standard deviation, from `mean_deviation`
    grid: Matrix  # for `field_prices`
    levels: tuple[float, float]  # the least and the most that 100 √ξ0 may be
    future: float
    discount: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats
    fixed_loadings: Matrix = NO_LOADINGS  # of one factor, to use in place of the model's


class Point(NamedTuple):
    """The unknowns, and the mixture, the level and the rows that they give."""

    unknowns: Floats
    mixture: Matrix
    level: float
    values: Floats
    gradients: Matrix  # indexed by unknown, then by row


@subroutine
def evaluate(problem: Problem, unbounded: Floats, bounds: Matrix, rows: int) -> Point:
    """Price the slice, after moving the unknowns to within their bounds."""
    unknowns = np.empty(len(unbounded))
    for j in range(len(unknowns)):
        unknowns[j] = min(max(unbounded[j], bounds[0, j]), bounds[1, j])
    mixture, (least, most) = _mixture_of(unknowns, problem.deviation), problem.levels
    grid, strikes = problem.grid, problem.strike
    loadings = problem.fixed_loadings
    if loadings.size == 0:
        loadings = grid_loadings(problem.factors, problem.maturity, largest_omega(mixture), grid)
    level, pricer = least, pricer_for(loadings, mixture, grid, JACOBIAN)
    if least < most:
        unit, _ = prices_by(pricer, mixture, 1.0, strikes[:0], VALUE)
        level = min(max(problem.future * math.exp(unknowns[-1]) / unit[0], least), most)
    future, options = prices_by(pricer, mixture, level, strikes, JACOBIAN)
    return _point(problem, unknowns, mixture, level, future, options, rows)


@subroutine
def _mixture_of(unknowns: Floats, deviation: float) -> Floats:
    """Return the weights and the omegas that these unknowns stand for."""
    components = len(unknowns) // 2
    mixture, left = np.empty((2, components)), 1.0
    for c in range(components):
        mixture[0, c] = left / (1 + math.exp(-unknowns[c])) if c < components - 1 else left
        mixture[1, c] = unknowns[components - 1 + c] / deviation
        left -= mixture[0, c]
    return mixture


@subroutine
def _point(
    problem: Problem,
    unknowns: Floats,
    mixture: Matrix,
    level: float,
    future: Floats,
    options: Cube,
    rows: int,
) -> Point:
    """Build the rows from the kernel's prices.

    The kernel's derivatives are at a fixed level. Unless the level is at a limit, those in the
    unknowns are at a fixed future.
    """
    size, count = len(unknowns), len(problem.strike)
    values, gradients = np.empty(rows), np.zeros((size, rows))
    fields = np.empty(len(future))
    for row in range(1 + count):
        k, exercised = row - 1, 0.0
        side = CALL if row == 0 or problem.is_call[k] else PUT
        for f in range(len(fields)):
            fields[f] = future[f] if row == 0 else problem.discount * options[side, f, k]
        if row > 0:
            exercised = problem.strike[k] * (options[EXERCISE, 0, k] - (side == PUT))
        values[row] = fields[0]
        if problem.levels[0] < level < problem.levels[1]:
            # By Euler's theorem, as prices are homogeneous in the level and the strike.
            gradients[-1, row] = fields[0] + problem.discount * exercised
            for f in range(1, len(fields)):
                fields[f] -= gradients[-1, row] * future[f] / future[0]
        _fill_shape_gradient(fields, mixture, problem.deviation, gradients[:, row])
    for row in range(1 + count, rows - 2 * size):
        values[row] = values[row - count]
        for j in range(size):
            gradients[j, row] = gradients[j, row - count]
    for j in range(size):
        for row in (rows - 2 * size + j, rows - size + j):
            values[row], gradients[j, row] = unknowns[j], 1.0
    return Point(unknowns, mixture, level, values, gradients)


@subroutine
def _fill_shape_gradient(
    fields: Floats, mixture: Matrix, deviation: float, gradient: Floats
) -> None:
    """Turn derivatives in the weights and omegas into those in the log odds and dispersions."""
    components = mixture.shape[1]
    # The total weight of the later components, and their weighted mean derivative.
    later, mean = mixture[0, -1], fields[components]
    for c in range(components - 2, -1, -1):
        share = mixture[0, c] / (mixture[0, c] + later)
        gradient[c] = later * share * (fields[1 + c] - mean)
        later, mean = later + mixture[0, c], mean + share * (fields[1 + c] - mean)
    for c in range(components):
        gradient[components - 1 + c] = fields[1 + components + c] / deviation


@compiled
def new_corridors(problem: Problem, anchor: Floats, bounds: Matrix, copies: int) -> Matrix:
    """Return the corridors of a slice's rows. Only the bounds have a scale; an objective sets more.

    The first copy of the prices is compared with bid-ask, and the second with the mids. Those of
    the unknowns are compared with the anchor, moved to within the bounds, and with the bounds.
    """
    size, count = len(anchor), len(problem.strike)
    rows = 1 + copies * count + 2 * size
    corridors = np.zeros((5, rows))
    corridors[LOW, 0] = corridors[HIGH, 0] = problem.future
    for k in range(count):
        bid, ask = problem.bid[k], problem.ask[k]
        corridors[LOW, 1 + k], corridors[HIGH, 1 + k] = bid, ask
        corridors[LOW, 1 + count + k] = corridors[HIGH, 1 + count + k] = (bid + ask) / 2
    for j in range(size):
        low, high, row = bounds[LOW, j], bounds[HIGH, j], rows - size + j
        corridors[LOW, row - size] = corridors[HIGH, row - size] = min(max(anchor[j], low), high)
        corridors[LOW, row], corridors[HIGH, row] = low, high
        corridors[LOW_SCALE, row] = corridors[HIGH_SCALE, row] = _BOUND_SCALE
    return corridors
