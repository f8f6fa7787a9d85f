"""VIX and its derivatives in the parameters, at many points (u, v) at once.

Every inner loop runs over points, so that it is vectorised.

The first field is VIX. The others are these, in this order, if they are wanted:

    JACOBIAN   VIX's derivative in each weight, and then in each omega
    CURVATURE  D² / VIX, from which the second derivative in the state follows
    SLOPE      D, the derivative in the state, with the weights' sum held at 1
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.kernel.compiler import exp, inlined, subroutine

# Which fields are wanted. ALL is every one in the list above.
VALUE, SLOPE, JACOBIAN, ALL = range(4)
NO_SENSITIVITY = 1e-9  # ∂ ln F / ∂y is about 1 on real smiles, and 0 where VIX is certain


@subroutine
def field_count(mixture: Matrix, wanted: int) -> int:
    components: int = mixture.shape[1]
    if wanted < JACOBIAN:
        return 1 if wanted == VALUE else 2
    return 2 * components + (1 if wanted == JACOBIAN else 3)


@subroutine
def component_rows(mixture: Matrix, wanted: int) -> int:
    """Count the rows that `fill_components` must write for these fields."""
    components: int = mixture.shape[1]
    return components if wanted < JACOBIAN else 2 * components


@subroutine
def largest_omega(mixture: Matrix) -> float:
    largest = 0.0
    for omega in mixture[1]:
        largest = max(largest, omega)
    return largest


@inlined
def mean_omega(mixture: Matrix) -> float:
    mean = 0.0
    for c in range(mixture.shape[1]):
        mean += mixture[0, c] * mixture[1, c]
    return mean


@subroutine
def sensitivity(future: Floats, mixture: Matrix) -> float:
    """Return ∂ ln F / ∂y, from the future's fields. The weights' sum is not held at 1 in this."""
    slope: float = future[-1] / future[0]
    return slope + mean_omega(mixture) / 2


@subroutine
def fill_components(loadings: Matrix, mixture: Matrix, u: Floats, v: Floats, rows: Floats) -> None:
    """Add each component to its row of zeros. In any further rows, add its derivative in ω."""
    components = mixture.shape[1]
    for c in range(components):
        omega = mixture[1, c]
        for m in range(loadings.shape[1]):
            time_weight, on_u, on_v = loadings[0, m], loadings[1, m], loadings[2, m]
            drift = omega * (on_u**2 + on_v**2) / 2
            if len(rows) > components:
                for i in range(len(u)):
                    centred = on_u * u[i] + (on_v * v[i] - drift)
                    term = time_weight * exp(omega * centred)
                    rows[c, i] += term
                    rows[components + c, i] += term * (centred - drift)
            else:
                for i in range(len(u)):
                    rows[c, i] += time_weight * exp(omega * (on_u * u[i] + (on_v * v[i] - drift)))


@subroutine
def fill_fields(mixture: Matrix, rows: Floats, wanted: int, fields: Floats) -> None:
    """Write each field at each point, one row a field, from the rows of `fill_components`."""
    components, size, last = mixture.shape[1], rows.shape[1], len(fields) - 1
    for i in range(size):
        fields[0, i] = 0.0
    for c in range(components):
        weight = mixture[0, c]
        for i in range(size):
            fields[0, i] += weight * rows[c, i]
    for i in range(size):
        fields[0, i] = math.sqrt(fields[0, i])
    if wanted == VALUE:
        return
    # The derivative of VIX in VIX² is kept in the last row, until that row's own turn.
    for i in range(size):
        fields[last, i] = 0.5 / fields[0, i]
    if wanted != SLOPE:
        for row in range(2 * components):
            weight = 1.0 if row < components else mixture[0, row - components]
            for i in range(size):
                fields[1 + row, i] = weight * rows[row, i] * fields[last, i]
    if wanted != JACOBIAN:
        _fill_state_fields(mixture, rows, wanted == ALL, fields)


@subroutine
def _fill_state_fields(mixture: Matrix, rows: Floats, with_curvature: bool, fields: Floats) -> None:
    """Write SLOPE over the last row, which holds 1 / (2 VIX), and perhaps CURVATURE before it."""
    last, mean, slope = len(fields) - 1, mean_omega(mixture), np.zeros(rows.shape[1])
    for c in range(mixture.shape[1]):
        change = mixture[0, c] * (mixture[1, c] - mean)
        for i in range(len(slope)):
            slope[i] += change * rows[c, i]
    if with_curvature:
        curvature = fields[last - 1]
        for i in range(len(slope)):
            curvature[i] = 2 * (slope[i] * fields[last, i]) ** 2 * fields[last, i]
    for i in range(len(slope)):
        fields[last, i] *= slope[i]


@subroutine
def fill_variance(loadings: Matrix, mixture: Matrix, u: Floats, v: Floats, rows: Floats) -> None:
    """Write VIX² and its first two derivatives in u at each point, into three rows."""
    variance, slope, second_derivative = rows[0], rows[1], rows[2]
    for i in range(len(u)):
        variance[i] = slope[i] = second_derivative[i] = 0.0
    for c in range(mixture.shape[1]):
        weight, omega = mixture[0, c], mixture[1, c]
        for m in range(loadings.shape[1]):
            time_weight, on_u, on_v = loadings[0, m], omega * loadings[1, m], omega * loadings[2, m]
            drift = (on_u**2 + on_v**2) / 2
            for i in range(len(u)):
                term = weight * time_weight * exp(on_u * u[i] + (on_v * v[i] - drift))
                variance[i] += term
                slope[i] += on_u * term
                second_derivative[i] += on_u**2 * term
