"""Integrals for loadings that fan out: that point in widely different directions over the window.

This happens when the two factors are strongly opposed. The axis u is then the bisector of those
directions. Every loading on u is positive, so VIX still rises with u, but the exercise boundary can
move quickly with v, and lines that all strikes share would miss that. Each strike therefore gets
its own lines. The axis v is cut into panels wherever the boundary crosses an edge of u, so that it
moves by less than one cell in each panel, and a Gauss rule is accurate there.
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import field_count, fill_variance
from app.pricing.kernel.lines import (
    Integrals,
    fill_gauss_points,
    integrate_lines,
    lay_lines,
    zero_integrals,
)
from app.pricing.kernel.refined import about_bisector
from app.pricing.kernel.rules import CELL_POINTS, MAX_LINES


@compiled
def fanned_integrals(
    loadings: Matrix, mixture: Matrix, edges: Floats, strikes: Floats, wanted: int
) -> Integrals:
    """Integrate each field over the plane, and on either side of each strike."""
    loadings, fields = about_bisector(loadings), field_count(mixture, wanted)
    result = zero_integrals(fields, len(strikes))
    for k in range(-1, len(strikes)):  # the first turn has no strike, and gives the whole plane
        strike = strikes[max(k, 0) : k + 1]
        crossings = _crossings(loadings, mixture, edges, strike[0]) if k >= 0 else strike
        rule = _panel_lines(edges, crossings)
        for start in range(0, rule.shape[1], MAX_LINES):  # all at once could take 100 MB
            v, weights = rule[0][start : start + MAX_LINES], rule[1][start : start + MAX_LINES]
            lines = lay_lines(loadings, mixture, edges, v, weights, wanted)
            _add(integrate_lines(lines, mixture, strike, wanted), k, result)
    return result


@subroutine
def _add(part: Integrals, k: int, total: Integrals) -> None:
    """Add the integrals of one strike to column k, or those of the whole plane if k is −1."""
    for f in range(len(part.whole)):
        if k < 0:
            total.whole[f] += part.whole[f]
        else:
            total.above[f, k] += part.above[f, 0]
            total.below[f, k] += part.below[f, 0]
            total.density[f, k] += part.density[f, 0]


@subroutine
def _panel_lines(edges: Floats, crossings: Floats) -> Floats:
    """Return the lines of a Gauss rule on each panel, as rows of v and of weights.

    The panels are cut at the crossings, at 0, and at plus and minus each positive edge of u.
    """
    cuts, count = np.zeros(2 * len(edges) + len(crossings)), 1
    for edge in edges:
        if edge > 0:
            count = _insert(cuts, _insert(cuts, count, edge), -edge)
    for crossing in crossings:
        count = _insert(cuts, count, crossing)
    lines = np.empty((2, CELL_POINTS * (count - 1)))
    fill_gauss_points(cuts[: count - 1], cuts[1:count], lines[0], lines[1])
    return lines


@subroutine
def _insert(ordered: Floats, count: int, value: float) -> int:
    """Insert a value among the first `count` of a sorted array, and return the new count.

    Repeating this compiles far faster than NumPy's sort.
    """
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return count + 1


@subroutine
def _crossings(loadings: Matrix, mixture: Matrix, edges: Floats, strike: float) -> Floats:
    """Return each v at which the exercise boundary crosses an edge of u.

    On each edge, Newton's method comes in from both ends of v. As log VIX² is convex in v, its
    steps never pass the first crossing, and if the slope changes sign there is no crossing.
    """
    swapped = loadings.copy()
    for m in range(loadings.shape[1]):
        swapped[1, m], swapped[2, m] = loadings[2, m], loadings[1, m]
    u, v, rows = np.empty(1), np.empty(1), np.empty((3, 1))
    found, count = np.empty(2 * len(edges)), 0
    for start in (-edges[-1], edges[-1]):
        for edge in edges:
            u[0], v[0] = edge, start
            for _ in range(60):
                fill_variance(swapped, mixture, v, u, rows)
                variance, slope = rows[0, 0], rows[1, 0]
                excess = math.log(variance / strike**2)
                if excess < 1e-12:
                    found[count] = v[0]
                    count += v[0] != start
                    break
                v[0] -= excess * variance / slope
                if not (slope * start > 0 and abs(v[0]) < abs(start)):
                    break
    return found[:count]
