"""Refined quantisation: the choice of the axis u, and of the lines along it that cover the plane.

The loadings of a usual model all point nearly one way. With u along their mean, VIX depends so
little on v that a few lines, at Gauss-Hermite nodes, serve every strike. Strongly opposed factors
spread the loadings' directions out, and `fanned` then gives each strike its own lines.

Tested against `app.pricing.quadrature` over the whole accepted domain.
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.kernel.compiler import subroutine
from app.pricing.kernel.rules import MAX_LINES, cell_edges


@subroutine
def rotated(loadings: Matrix, x: float, y: float) -> Floats:
    """Return the loadings on new axes, of which u points towards (x, y)."""
    length = math.hypot(x, y)
    cosine, sine = (x / length, y / length) if length > 0 else (1.0, 0.0)
    turned = np.empty(loadings.shape)
    for m in range(loadings.shape[1]):
        turned[0, m] = loadings[0, m]
        turned[1, m] = cosine * loadings[1, m] + sine * loadings[2, m]
        turned[2, m] = cosine * loadings[2, m] - sine * loadings[1, m]
    return turned


@subroutine
def layout(loadings: Matrix, omega: float) -> tuple[Floats, Floats, int]:
    """Return the loadings with u along their mean, the cells' edges and the number of lines.

    A number above MAX_LINES means that the loadings fan out, and that lines cannot be shared.
    """
    x = y = 0.0
    for m in range(loadings.shape[1]):
        x += loadings[0, m] * loadings[1, m]
        y += loadings[0, m] * loadings[2, m]
    turned = rotated(loadings, x, y)
    variance = max_slope = 0.0
    for m in range(turned.shape[1]):
        on_u, on_v = turned[1, m], turned[2, m]
        variance = max(variance, on_u**2 + on_v**2)
        if on_u < 0 or on_v != 0:
            max_slope = max(max_slope, abs(on_v) / on_u if on_u > 0 else math.inf)
    dispersion = omega * math.sqrt(variance)
    return turned, cell_edges(dispersion), _line_count(max_slope, dispersion)


@subroutine
def _line_count(max_slope: float, dispersion: float) -> int:
    """Return how many Gauss-Hermite lines are needed, if the boundary's |du/dv| is at most this.

    The error of n lines falls as difficulty^2n. The constants are an upper envelope of the counts
    that random slices needed, like those of `time_node_count`.
    """
    difficulty = max_slope * math.sqrt(1 + dispersion**2 / 4)
    if difficulty == 0 or dispersion == 0:
        return 1
    if difficulty > 2:
        return MAX_LINES + 1
    return int(min(1 + 9.2 / math.log(2.6 / difficulty) + 5 * difficulty**3, MAX_LINES + 1))


@subroutine
def about_bisector(loadings: Matrix) -> Floats:
    """Return the loadings with u halfway between the directions of the first and the last."""
    first = math.atan2(loadings[2, 0], loadings[1, 0])
    last = math.atan2(loadings[2, -1], loadings[1, -1])
    return rotated(loadings, math.cos((first + last) / 2), math.sin((first + last) / 2))
