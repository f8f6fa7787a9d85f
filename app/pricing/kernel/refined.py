"""Refined quantisation: choose the axis u, and the lines along it that cover the plane.

The loadings of a usual model all point nearly one way. With u along their mean, so little is left
on v that a few Gauss-Hermite lines serve every strike. Strongly opposed factors fan the loadings
out; each strike then gets its own lines, which follow its exercise boundary.

Tested against `app.pricing.quadrature` over the whole accepted domain.
"""

import math

import numpy as np

from app.aliases import Floats
from app.pricing.kernel.compiler import compiled
from app.pricing.kernel.integrands import field_count, fill_variance
from app.pricing.kernel.lines import Integrals, fill_gauss_points, integrate_lines, zero_integrals
from app.pricing.kernel.rules import CELL_POINTS, MAX_NODES, cell_edges, hermite


@compiled
def rotated(loadings: Floats, x: float, y: float) -> Floats:
    """The loadings on axes whose first points towards (x, y)."""
    length = math.hypot(x, y)
    cosine, sine = (x / length, y / length) if length > 0 else (1.0, 0.0)
    turned = np.empty_like(loadings)
    for m in range(loadings.shape[1]):
        turned[0, m] = loadings[0, m]
        turned[1, m] = cosine * loadings[1, m] + sine * loadings[2, m]
        turned[2, m] = cosine * loadings[2, m] - sine * loadings[1, m]
    return turned


@compiled
def layout(loadings: Floats, omega: float) -> tuple[Floats, Floats, int]:
    """The loadings about their mean, the cells' edges, and how many shared lines they need.

    More lines than MAX_NODES means that the loadings fan out.
    """
    x = y = 0.0
    for m in range(loadings.shape[1]):
        x += loadings[0, m] * loadings[1, m]
        y += loadings[0, m] * loadings[2, m]
    turned = rotated(loadings, x, y)
    variance = tilt = 0.0
    for m in range(turned.shape[1]):
        along, across = turned[1, m], turned[2, m]
        variance = max(variance, along**2 + across**2)
        if along < 0 or across != 0:
            tilt = max(tilt, abs(across) / along if along > 0 else math.inf)
    dispersion = omega * math.sqrt(variance)
    return turned, cell_edges(dispersion), _line_count(tilt, dispersion)


@compiled
def _line_count(tilt: float, dispersion: float) -> int:
    """Gauss-Hermite lines for an error near 1e-9. `tilt` bounds the boundary's slope."""
    if tilt < 1e-6 or dispersion == 0:
        return 1
    spread = tilt * math.sqrt(1 + dispersion**2 / 4)
    return int(min(2.0 + 20 * spread + 30 * spread**2, MAX_NODES + 1))


@compiled
def refined_integrals(
    loadings: Floats, mixture: Floats, strikes: Floats, jacobian: bool
) -> Integrals:
    omega = 0.0
    for c in range(mixture.shape[1]):
        omega = max(omega, mixture[1, c])
    turned, edges, line_count = layout(loadings, omega)
    fields = field_count(mixture, jacobian)
    if line_count > MAX_NODES:
        return _fanned_integrals(loadings, mixture, edges, strikes, fields)
    nodes, weights = hermite(line_count)
    lines = np.empty((2, line_count))
    for line in range(line_count):
        lines[0, line], lines[1, line] = nodes[line], weights[line]
    return integrate_lines(turned, mixture, edges, lines, strikes, fields)


@compiled
def _fanned_integrals(
    loadings: Floats, mixture: Floats, edges: Floats, strikes: Floats, fields: int
) -> Integrals:
    """Along the bisector of the fan every loading is positive, so VIX still rises with u.

    The boundary may then be as steep as it likes. Cutting v wherever the boundary crosses an edge
    of u leaves it less than one cell to move in each panel, so a Gauss rule serves there too.
    """
    first = math.atan2(loadings[2, 0], loadings[1, 0])
    last = math.atan2(loadings[2, -1], loadings[1, -1])
    turned = rotated(loadings, math.cos((first + last) / 2), math.sin((first + last) / 2))
    cuts = [edge * side for edge in edges if edge >= 0 for side in (-1.0, 1.0)]

    result = zero_integrals(fields, len(strikes))
    whole = integrate_lines(turned, mixture, edges, _panel_lines(cuts), strikes[:0], fields).whole
    for f in range(fields + 1):
        result.whole[f] = whole[f]
    for k in range(len(strikes)):
        own_cuts = cuts.copy()
        for start in (-edges[-1], edges[-1]):
            own_cuts.extend(_crossings(turned, mixture, edges, strikes[k], start))
        lines = _panel_lines(own_cuts)
        one = integrate_lines(turned, mixture, edges, lines, strikes[k : k + 1], fields)
        result.density[k] = one.density[0]
        for f in range(fields + 1):
            result.above[f, k], result.below[f, k] = one.above[f, 0], one.below[f, 0]
    return result


@compiled
def _panel_lines(cuts: list[float]) -> Floats:
    ends = np.empty(len(cuts))
    for count, cut in enumerate(cuts):  # an insertion sort compiles far faster than NumPy's
        place = count
        while place > 0 and ends[place - 1] > cut:
            ends[place] = ends[place - 1]
            place -= 1
        ends[place] = cut
    lines = np.empty((2, CELL_POINTS * (len(ends) - 1)))
    fill_gauss_points(ends[:-1], ends[1:], lines[0], lines[1])
    return lines


@compiled
def _crossings(
    loadings: Floats, mixture: Floats, edges: Floats, strike: float, start: float
) -> list[float]:
    """For each edge of u, the first v at which VIX falls to the strike, coming in from `start`.

    log VIX² is convex in v, so Newton's steps never pass that point. If they turn, there is none.
    """
    swapped = loadings.copy()
    for m in range(loadings.shape[1]):
        swapped[1, m], swapped[2, m] = loadings[2, m], loadings[1, m]
    v, variance, slope = np.empty(1), np.empty(1), np.empty(1)
    found = []
    for edge in edges:
        u, v[0] = np.full(1, edge), start
        for _ in range(60):
            fill_variance(swapped, mixture, v, u, variance, slope)
            excess = math.log(variance[0] / strike**2)
            if excess < 1e-14:
                if v[0] != start:
                    found.append(v[0])
                break
            v[0] -= excess * variance[0] / slope[0]
            if not (slope[0] * start > 0 and abs(v[0]) < abs(start)):
                break
    return found
