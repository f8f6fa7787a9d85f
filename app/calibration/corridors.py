"""Least squares in which a row has a residual only when its value is outside an interval.

That interval is the row's corridor, such as a bid and an ask. `corridors` has one column for each
row of the problem, with its two ends, a scale for each side, and a parameter for `reweighted`. The
residual is the scaled distance outside the corridor, so a row whose ends are equal is an ordinary
residual. The linearised problem keeps the corridors, so a step allows for the quotes that it will
push outside.
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.kernel.compiler import subroutine

LOW, HIGH, LOW_SCALE, HIGH_SCALE, CAUCHY = range(5)
ENDS, SCALES = slice(0, 2), slice(2, 4)
_MAX_ROUNDS = 25  # of `best_step`; every round lowers the cost, so stopping early is safe


@subroutine
def _side(corridors: Matrix, row: int, value: float) -> tuple[float, float]:
    """Return the end of the corridor that the value has passed, and its scale: 0 if inside."""
    if value >= corridors[HIGH, row]:
        return corridors[HIGH, row], corridors[HIGH_SCALE, row]
    if value <= corridors[LOW, row]:
        return corridors[LOW, row], corridors[LOW_SCALE, row]
    return value, 0.0


@subroutine
def cost(values: Floats, corridors: Matrix, rows: int) -> float:
    """Return the sum of the squared residuals of the first `rows` rows."""
    total = 0.0
    for row in range(rows):
        end, scale = _side(corridors, row, values[row])
        total += (scale * (values[row] - end)) ** 2
    return total


@subroutine
def reweighted(values: Floats, corridors: Matrix) -> Floats:
    """Return the corridors whose squared residuals stand in for the Cauchy loss at these values.

    A row whose CAUCHY entry is 1 / c has the loss (scale × c)² ln(1 + miss² / c²), which grows so
    slowly that a far outlier is given up. An entry of 0 leaves the row an ordinary square. The loss
    lies below its tangent in miss², so a step that lowers the reweighted cost lowers the loss. See
    Holland and Welsch (1977), "Robust regression using iteratively reweighted least-squares",
    Communications in Statistics 6(9), 813-827.
    """
    weighted = np.empty(corridors.shape)
    for row in range(len(values)):
        miss = values[row] - _side(corridors, row, values[row])[0]
        weight = 1 / math.sqrt(1 + (miss * corridors[CAUCHY, row]) ** 2)
        weighted[LOW, row], weighted[HIGH, row] = corridors[LOW, row], corridors[HIGH, row]
        weighted[LOW_SCALE, row] = weight * corridors[LOW_SCALE, row]
        weighted[HIGH_SCALE, row] = weight * corridors[HIGH_SCALE, row]
    return weighted


@subroutine
def best_step(
    values: Floats, gradients: Matrix, corridors: Matrix, damping: float
) -> tuple[Floats, float]:
    """Return the step that minimises the linearised cost plus damping × |step|², and that cost.

    Each round solves least squares for the rows that are now outside their corridors, and moves
    towards that solution for as long as the cost falls. Keerthi and DeCoste (2005) use this method
    on a loss of the same form: "A modified finite Newton method for fast solution of large scale
    linear SVMs", Journal of Machine Learning Research 6, 341-361.
    """
    size, rows = gradients.shape
    step, direction = np.zeros(size), np.empty(size)
    moved, change = np.empty(rows), np.empty(rows)
    for row in range(rows):
        moved[row] = values[row]
    system = np.empty((size + 1, rows + size))
    for _ in range(_MAX_ROUNDS):
        used = 0
        for row in range(rows):
            end, scale = _side(corridors, row, moved[row])
            if scale > 0:
                for j in range(size):
                    system[j, used] = scale * gradients[j, row]
                system[size, used] = scale * (end - moved[row])
                used += 1
        for i in range(size):
            for j in range(size):
                system[j, used + i] = math.sqrt(damping) if i == j else 0.0
            system[size, used + i] = -math.sqrt(damping) * step[i]
        _solve_least_squares(system, used + size, direction)

        change[:] = 0.0
        damping_slope = damping_curvature = 0.0
        for j in range(size):
            damping_slope += damping * step[j] * direction[j]
            damping_curvature += damping * direction[j] ** 2
            for row in range(rows):
                change[row] += gradients[j, row] * direction[j]
        length, crossed = _line_search(moved, change, corridors, damping_slope, damping_curvature)
        for j in range(size):
            step[j] += length * direction[j]
        for row in range(rows):
            moved[row] += length * change[row]
        if not crossed:
            break
    return step, cost(moved, corridors, rows)


@subroutine
def _solve_least_squares(system: Matrix, count: int, solution: Floats) -> None:
    """Solve `count` equations by least squares, overwriting `system`.

    It has one row for each unknown, and the right side last. The equations' scales differ by a
    factor of 1e10, which the normal equations would square, so this is modified Gram-Schmidt:
    Björck (1967), "Solving linear least squares problems by Gram-Schmidt orthogonalization", BIT 7,
    1-21.
    """
    size = len(solution)
    projections = np.empty((size, size + 1))
    for j in range(size):
        norm = 0.0
        for i in range(count):
            norm += system[j, i] ** 2
        for later in range(j + 1, size + 1):
            product = 0.0
            for i in range(count):
                product += system[j, i] * system[later, i]
            projection = projections[j, later] = product / norm
            for i in range(count):
                system[later, i] -= projection * system[j, i]
    for j in range(size - 1, -1, -1):
        solution[j] = projections[j, size]
        for later in range(j + 1, size):
            solution[j] -= projections[j, later] * solution[later]


@subroutine
def _line_search(
    values: Floats,
    change: Floats,
    corridors: Matrix,
    damping_slope: float,
    damping_curvature: float,
) -> tuple[float, bool]:
    """Return the step length in [0, 1] with the least cost, and whether a row crosses an end.

    The cost's slope is linear between the lengths at which rows cross the ends of their corridors.
    The damping adds damping_slope + damping_curvature × length to it.
    """

    def slope(length: float) -> float:
        total = damping_slope + damping_curvature * length
        for row in range(len(values)):
            value = values[row] + length * change[row]
            end, scale = _side(corridors, row, value)
            total += scale**2 * (value - end) * change[row]
        return total

    lower, upper, crossed = 0.0, 1.0, False
    for row in range(len(values)):
        if corridors[LOW, row] < corridors[HIGH, row] and change[row] != 0:
            for end in (LOW, HIGH):
                length = (corridors[end, row] - values[row]) / change[row]
                crossed |= 0 <= length < 1
                if lower < length < upper:
                    lower, upper = (length, upper) if slope(length) < 0 else (lower, length)
    if not crossed:
        return 1.0, False
    lower_slope, upper_slope = slope(lower), slope(upper)
    if upper_slope <= 0:
        return upper, True
    if lower_slope >= 0:
        return lower, lower > 0
    return lower + (upper - lower) * lower_slope / (lower_slope - upper_slope), True
