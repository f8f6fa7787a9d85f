"""Integrals along lines of constant v, on which VIX rises with u.

Each cell of u has a Gauss-Legendre rule. Sums over whole cells serve every strike, and only the
cell that holds a strike's exercise boundary is integrated again, up to that boundary. Prices are
therefore smooth in the strike and in the parameters.
"""

from typing import NamedTuple

import numpy as np

from app.aliases import Cube, Floats, Matrix
from app.pricing.kernel.compiler import compiled, exp, normal_density, subroutine, unsigned
from app.pricing.kernel.integrands import (
    ALL,
    component_rows,
    field_count,
    fill_components,
    fill_fields,
    fill_variance,
)
from app.pricing.kernel.rules import CELL_POINTS, legendre

_LANES = 8  # boundaries are padded to a multiple of this, to fill whole vector registers
# The rows of `search`, which has a column for each line and strike. `fill_variance` writes the
# last three.
_STRIKE, _V, _BOUNDARY, _LOW, _HIGH, _VARIANCE, _SLOPE, _SECOND_DERIVATIVE = range(8)


class Integrals(NamedTuple):
    """The expectation of each field, one row a field. A last row holds the probability."""

    whole: Floats  # over the whole plane
    above: Matrix  # where VIX is above the strike; one column a strike
    below: Matrix
    # Row 0 is the density of VIX at each strike. With ALL fields, rows 1 and 2 are that density
    # times the mean there of SLOPE / VIX, and of its square.
    density: Matrix


class Lines(NamedTuple):
    """The components at the Gauss points of each line. They serve any weights and any strikes."""

    loadings: Matrix
    edges: Floats
    v: Floats  # of each line
    weights: Floats  # of each line
    u: Floats  # of each Gauss point, as `fill_gauss_points` orders them
    masses: Floats
    components: Cube  # indexed by line, row of `fill_components`, and point


@subroutine
def zero_integrals(fields: int, strikes: int) -> Integrals:
    shape = (fields + 1, strikes)
    return Integrals(np.zeros(fields + 1), np.zeros(shape), np.zeros(shape), np.zeros(shape))


@subroutine
def fill_gauss_points(starts: Floats, ends: Floats, points: Floats, masses: Floats) -> None:
    """Write the points and probabilities of a Gauss rule for the normal law on each interval.

    The first point of every interval comes first, then the second point of each, and so on.
    """
    nodes, weights = legendre(CELL_POINTS)
    count = len(starts)
    for p in range(CELL_POINTS):
        for i in range(count):
            width, place = ends[i] - starts[i], unsigned(p * count + i)
            points[place], masses[place] = starts[i] + nodes[p] * width, weights[p] * width
    for i in range(len(masses)):
        masses[i] *= normal_density(points[i])


@subroutine
def _fill_interval_sums(fields: Floats, masses: Floats, sums: Floats) -> None:
    """Write each field's integral over each interval, and in a last row its probability."""
    count = sums.shape[1]
    for i in range(count):
        mass = 0.0
        for p in range(CELL_POINTS):
            mass += masses[unsigned(p * count + i)]
        sums[len(fields), i] = mass
    for f in range(len(fields)):
        for i in range(count):
            total = 0.0
            for p in range(CELL_POINTS):
                total += fields[f, unsigned(p * count + i)] * masses[unsigned(p * count + i)]
            sums[f, i] = total


@subroutine
def _fill_tail_sums(sums: Floats, left: Floats, right: Floats) -> None:
    """Write the sum of the cells to the left of each edge, and of those to its right.

    Each sum starts from its own tail, so that a small one keeps its precision.
    """
    cells = sums.shape[1]
    for f in range(len(sums)):
        from_left = from_right = left[f, 0] = right[f, cells] = 0.0
        for i in range(cells):
            from_left += sums[f, i]
            from_right += sums[f, cells - 1 - i]
            left[f, i + 1], right[f, cells - 1 - i] = from_left, from_right


@subroutine
def _bracket(points: Floats, vix: Floats, strikes: Floats, start: int, search: Floats) -> None:
    """Write a first guess of each strike's boundary on one line, and a point below and above it.

    These go in the columns of `search` from `start` on. If VIX never crosses a strike, all three
    are the first or the last point.
    """
    cells, last = len(points) // CELL_POINTS, len(points) - 1
    for k in range(len(strikes)):
        strike, i = strikes[k], unsigned(start + k)
        search[_STRIKE, i] = strike
        if strike <= vix[0] or strike >= vix[last]:
            end = points[0 if strike <= vix[0] else last]
            search[_BOUNDARY, i] = search[_LOW, i] = search[_HIGH, i] = end
            continue
        cell, beyond = 0, cells
        while beyond - cell > 1:
            middle = (cell + beyond) >> 1
            cell, beyond = (middle, beyond) if vix[unsigned(middle)] < strike else (cell, middle)
        low = cell
        while low + cells <= last and vix[unsigned(low + cells)] < strike:
            low += cells
        high = low + cells if low + cells <= last else cell + 1
        fraction = (strike - vix[low]) / (vix[high] - vix[low])
        search[_BOUNDARY, i] = points[low] + fraction * (points[high] - points[low])
        search[_LOW, i], search[_HIGH, i] = points[low], points[high]


@subroutine
def _solve_boundaries(loadings: Matrix, mixture: Matrix, search: Floats) -> None:
    """Solve VIX² = K² for each boundary, starting from what `_bracket` wrote.

    `search` ends with the boundaries, and the slope of VIX² there. The method is Halley's: see
    Scavo and Thoo (1995), "On the geometry of Halley's method", American Mathematical Monthly
    102(5), 417-426.
    """
    boundary, slope = search[_BOUNDARY], search[_SLOPE]
    for _ in range(8):  # two or three steps are usual
        fill_variance(loadings, mixture, boundary, search[_V], search[_VARIANCE:])
        is_moving = False
        for i in range(len(boundary)):
            miss = search[_STRIKE, i] ** 2 - search[_VARIANCE, i]
            inverse = 1 / max(slope[i], 1e-300)  # the slope is 0 if VIX is constant
            newton, second = min(max(miss * inverse, -1.0), 1.0), search[_SECOND_DERIVATIVE, i]
            step = newton / max(1 + newton * second * inverse / 2, 0.5)
            moved = min(max(boundary[i] + step, search[_LOW, i]), search[_HIGH, i])
            slope[i] += second * (moved - boundary[i])
            is_moving |= abs(moved - boundary[i]) >= 1e-5
            boundary[i] = moved
        if not is_moving:  # convergence is cubic, so another step would change nothing
            break


@compiled
def lay_lines(
    loadings: Matrix, mixture: Matrix, edges: Floats, v: Floats, weights: Floats, wanted: int
) -> Lines:
    """Find the components on the lines at `v`, for the fields that are wanted.

    Each term is a function of u times a function of v, so all lines share their exponentials.
    """
    components, size = mixture.shape[1], CELL_POINTS * (len(edges) - 1)
    u, masses, along_u = np.empty(size), np.empty(size), np.empty(size)
    fill_gauss_points(edges[:-1], edges[1:], u, masses)
    rows = np.zeros((len(v), component_rows(mixture, wanted), size))
    for c in range(components):
        omega = mixture[1, c]
        for m in range(loadings.shape[1]):
            time_weight, on_u, on_v = loadings[0, m], loadings[1, m], loadings[2, m]
            for i in range(size):
                along_u[i] = exp(omega * on_u * (u[i] - omega * on_u / 2))
            for line in range(len(v)):
                along_v = time_weight * exp(omega * on_v * (v[line] - omega * on_v / 2))
                for i in range(size):
                    rows[line, c, i] += along_v * along_u[i]
                if rows.shape[1] > components:
                    offset = on_v * v[line] - omega * (on_u**2 + on_v**2)
                    for i in range(size):
                        term = along_v * along_u[i]
                        rows[line, components + c, i] += term * (on_u * u[i] + offset)
    return Lines(loadings, edges, v, weights, u, masses, rows)


@compiled
def integrate_lines(lines: Lines, mixture: Matrix, strikes: Floats, wanted: int) -> Integrals:
    """Return the weighted sum of the integrals along each line."""
    cells, count, fields = len(lines.edges) - 1, len(strikes), field_count(mixture, wanted)
    result = zero_integrals(fields, count)
    on_line, cell_sums = np.empty((fields, len(lines.u))), np.empty((fields + 1, cells))
    shape = len(lines.v), fields + 1, cells + 1
    left, right = np.empty(shape), np.empty(shape)
    search = np.zeros((_SECOND_DERIVATIVE + 1, -(-len(lines.v) * count // _LANES) * _LANES))
    for line in range(len(lines.v)):
        fill_fields(mixture, lines.components[line], wanted, on_line)
        _fill_interval_sums(on_line, lines.masses, cell_sums)
        _fill_tail_sums(cell_sums, left[line], right[line])
        for f in range(fields + 1):
            result.whole[f] += lines.weights[line] * right[line, f, 0]
        _bracket(lines.u, on_line[0], strikes, line * count, search)
        for k in range(count):
            search[_V, line * count + k] = lines.v[line]
    if count > 0:
        _solve_boundaries(lines.loadings, mixture, search)
        _add_sides(lines, mixture, wanted, search, left, right, result)
    return result


@subroutine
def _add_sides(
    lines: Lines,
    mixture: Matrix,
    wanted: int,
    search: Floats,
    left: Floats,
    right: Floats,
    result: Integrals,
) -> None:
    """Add the integrals on either side of each boundary, and the density at it.

    The side away from the centre is integrated, so that a tiny price stays precise.
    """
    size, count = search.shape[1], result.above.shape[1]
    outer_edges, starts, ends = np.empty(size, np.int64), np.empty(size), np.empty(size)
    for i in range(size):
        outer_edges[i] = _edge_outside(lines.edges, search[_BOUNDARY, i])
        outer = lines.edges[outer_edges[i]]
        inner = search[_BOUNDARY, i] if search[_LOW, i] < search[_HIGH, i] else outer
        starts[i], ends[i] = min(inner, outer), max(inner, outer)
    fields, sums = _between(lines.loadings, mixture, wanted, search, starts, ends)

    for line in range(len(lines.v)):
        weight = lines.weights[line]
        for f in range(len(sums)):
            whole = right[line, f, 0]
            for k in range(count):
                i = unsigned(line * count + k)
                if search[_BOUNDARY, i] > 0:
                    above = right[line, f, unsigned(outer_edges[i])] + sums[f, i]
                    below = whole - above
                else:
                    below = left[line, f, unsigned(outer_edges[i])] + sums[f, i]
                    above = whole - below
                result.above[f, k] += weight * above
                result.below[f, k] += weight * below
        for k in range(count):
            column = line * count + k
            strike, slope = search[_STRIKE, column], search[_SLOPE, column]
            if search[_LOW, column] < search[_HIGH, column] and slope > 0:
                density = weight * normal_density(search[_BOUNDARY, column]) * 2 * strike / slope
                result.density[0, k] += density
                if wanted == ALL:
                    log_slope = fields[-1, CELL_POINTS * size + column] / strike
                    result.density[1, k] += density * log_slope
                    result.density[2, k] += density * log_slope**2


@subroutine
def _between(
    loadings: Matrix, mixture: Matrix, wanted: int, search: Floats, starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """Return the fields at the Gauss points of an interval for each boundary, and their integrals.

    With ALL fields, the boundaries themselves follow the Gauss points.
    """
    size, blocks = len(starts), CELL_POINTS + (wanted == ALL)
    u, v, masses = np.empty(blocks * size), np.empty(blocks * size), np.empty(CELL_POINTS * size)
    for block in range(blocks):
        for i in range(size):
            place = unsigned(block * size + i)
            u[place], v[place] = search[_BOUNDARY, i], search[_V, i]
    fill_gauss_points(starts, ends, u, masses)
    rows = np.zeros((component_rows(mixture, wanted), len(u)))
    fill_components(loadings, mixture, u, v, rows)
    fields = np.empty((field_count(mixture, wanted), len(u)))
    fill_fields(mixture, rows, wanted, fields)
    sums = np.empty((len(fields) + 1, size))
    _fill_interval_sums(fields, masses, sums)
    return fields, sums


@subroutine
def _edge_outside(edges: Floats, point: float) -> int:
    """Return the index of that edge of the point's cell which is farther from 0."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if edges[unsigned(middle)] < point else (low, middle)
    return high if point > 0 else low
