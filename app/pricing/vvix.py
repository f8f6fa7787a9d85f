"""The model's VVIX, in index points: 90 is a volatility of 90%.

Cboe's index applies the VIX formula to VIX options. With every strike listed, that is
VVIX² = 100² (2 / T) ∫ out-of-the-money price / K² dK = 100² (−2 / T) E[ln(VIX / F)].
It does not depend on ξ0, so under the rule `held` live futures leave it unchanged.

The identity is in Demeterfi, Derman, Kamal and Zou (1999), "A guide to volatility and variance
swaps", Journal of Derivatives 6(4), 9-32.
"""

import math
from collections.abc import Sequence

import numpy as np

from app.aliases import Matrix
from app.pricing.domain import WINDOW
from app.pricing.engine import NO_STRIKES, checked_inputs, factor_deviation
from app.pricing.kernel.compiler import compiled, exp
from app.pricing.kernel.integrands import VALUE
from app.pricing.kernel.prices import field_prices
from app.pricing.models import Model, Parameters

_GRID_END = 7.0  # in standard deviations; the tails beyond have a probability of 3e-12


def vvix(model: Model, maturity: float, parameters: Parameters) -> float:
    """Return the VVIX of one expiry, or NaN at maturity 0."""
    if maturity == 0:
        return math.nan
    loadings, mixture, grid = checked_inputs(
        model, maturity, parameters, NO_STRIKES, "quantisation", None
    )
    future = field_prices(loadings, mixture, 1.0, grid, NO_STRIKES, VALUE)[0].item(0)
    dispersion = max(parameters.omegas) * factor_deviation(model, maturity)
    variance = 2 * math.log(future) - _mean_log_variance(loadings, mixture, dispersion)
    return 100 * math.sqrt(max(variance, 0.0) / maturity)


def vvix_at_30_days(maturities: Sequence[float], values: Sequence[float]) -> float:
    """Interpolate total variance to 30 days. Return NaN unless expiries lie on both sides."""
    if not maturities:
        return math.nan
    variances = np.square(values) * maturities
    return math.sqrt(np.interp(WINDOW, maturities, variances, math.nan, math.nan) / WINDOW)


@compiled
def _mean_log_variance(loadings: Matrix, mixture: Matrix, dispersion: float) -> float:
    """Integrate E[ln(VIX² / (100² ξ0))] by the trapezoid rule, which is good to about 1e-9 here.

    The integrand is analytic within π / dispersion of the real axis, which sets the step: see
    Trefethen and Weideman (2014), "The exponentially convergent trapezoidal rule", SIAM Review 56,
    385-458. The dispersion is the largest omega times the factor's standard deviation.
    """
    step, times = 1 / max(dispersion, 2.0), loadings.shape[1]
    half = math.ceil(_GRID_END / step)
    nodes, masses, total = np.empty(2 * half + 1), np.empty(2 * half + 1), 0.0
    for i in range(len(nodes)):
        nodes[i] = step * (i - half)
        masses[i] = exp(-(nodes[i] ** 2) / 2)
        total += masses[i]

    # VIX² is a sum of products of a function of u and one of v, for each component at each time.
    by_u, on_v = (
        np.empty((mixture.shape[1] * times, len(nodes))),
        np.empty(mixture.shape[1] * times),
    )
    for c in range(mixture.shape[1]):
        for m in range(times):
            a, b = mixture[1, c] * loadings[1, m], mixture[1, c] * loadings[2, m]
            on_v[c * times + m], weight = b, mixture[0, c] * loadings[0, m]
            for i in range(len(nodes)):
                by_u[c * times + m, i] = weight * exp(a * nodes[i] - (a**2 + b**2) / 2)
    is_flat, mean = loadings[2, 0] == 0, 0.0  # with one factor, nothing depends on v
    for j in range(1 if is_flat else len(nodes)):
        variance = np.zeros(len(nodes))
        for term in range(len(on_v)):
            by_v = exp(on_v[term] * nodes[j])
            for i in range(len(nodes)):
                variance[i] += by_u[term, i] * by_v
        for i in range(len(nodes)):
            mean += (total if is_flat else masses[j]) * masses[i] * math.log(variance[i])
    return mean / total**2
