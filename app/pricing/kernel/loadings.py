"""The loadings a(τ), for which the model's Gaussian factor at time τ after expiry is a(τ)·Z.

That factor is λ(τ) of `app.pricing.models`. No other part of the kernel depends on the model.
"""

import math

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.domain import WINDOW
from app.pricing.kernel.compiler import brief, subroutine
from app.pricing.kernel.rules import MAX_TIME_NODES, legendre
from app.pricing.models import Factors

NO_LOADINGS = np.empty((3, 0))


@subroutine
def _decayed_time(rate: float, maturity: float) -> float:
    """Return ∫ e^(−rate t) dt from 0 to the maturity."""
    exponent = rate * maturity
    return maturity if exponent < 1e-16 else -math.expm1(-exponent) / rate


@subroutine
def _factor_vectors(factors: Factors, maturity: float) -> tuple[float, float, float]:
    """Return (first, shared, own), by Cholesky's factorisation of the factors' covariance.

    At expiry, α(1 − θ) X¹ is (first, 0)·Z and αθ X² is (shared, own)·Z.
    """
    k1, k2, theta, rho = factors
    deviation1 = math.sqrt(_decayed_time(2 * k1, maturity))
    if theta == 0 or maturity == 0:
        return deviation1, 0.0, 0.0
    deviation2 = math.sqrt(_decayed_time(2 * k2, maturity))
    correlation = rho * (_decayed_time(k1 + k2, maturity) / deviation1 / deviation2)
    # The floor is at the level of rounding. It keeps the factors from being exact opposites, so
    # that some direction has a positive loading at every time in the window.
    independence = math.sqrt(max(1 - correlation**2, 1e-15))
    alpha = 1 / math.sqrt(1 - 2 * theta * (1 - theta) * (1 - rho))
    second = alpha * theta * deviation2
    return alpha * (1 - theta) * deviation1, second * correlation, second * independence


@brief
def loadings_at(factors: Factors, maturity: float, times: Floats, weights: Floats) -> Matrix:
    """Return the loadings for a rule on the window, whose times are fractions of it."""
    first, shared, own = _factor_vectors(factors, maturity)
    loadings = np.empty((3, len(times)))
    for m in range(len(times)):
        decay1 = math.exp(-factors[0] * WINDOW * times[m])
        decay2 = math.exp(-factors[1] * WINDOW * times[m])
        loadings[0, m] = weights[m]
        loadings[1, m] = first * decay1 + shared * decay2
        loadings[2, m] = own * decay2
    return loadings


@brief
def factor_deviation(factors: Factors, maturity: float) -> float:
    """Return the largest standard deviation of λ(τ) over the window."""
    first, shared, own = _factor_vectors(factors, maturity)
    largest = math.sqrt((first + shared) ** 2 + own**2)
    if shared < 0:  # factors that offset each other at the start need not do so later
        for node in range(33):
            time = (node / 32) ** 2
            decay1 = math.exp(-factors[0] * WINDOW * time)
            decay2 = math.exp(-factors[1] * WINDOW * time)
            largest = max(largest, math.hypot(first * decay1 + shared * decay2, own * decay2))
    return largest


@subroutine
def time_node_count(factors: Factors, maturity: float, omega: float) -> int:
    """Return how many Gauss nodes the window needs, for omegas up to this one.

    The coefficients are an upper envelope of the counts that 9,000 random slices needed to come
    within a sixth of the pricing tolerance, 1e-6 × price + 1e-8 × future.
    """
    first, shared, own = _factor_vectors(factors, maturity)
    decay1, decay2 = factors[0] * WINDOW, factors[1] * WINDOW
    # How much ω a(τ) would change over the window if it kept its initial rate of change.
    variation = omega * (first * decay1 + math.hypot(shared, own) * decay2)
    dispersion, steepness = omega * factor_deviation(factors, maturity), max(decay1, decay2) ** 0.5
    count = 2.35 + 2.1 * steepness + variation**0.5 * (0.35 + 0.31 * dispersion + 0.53 * steepness)
    return int(min(count, MAX_TIME_NODES))


@brief
def window_loadings(factors: Factors, maturity: float, omega: float) -> Matrix:
    """Return the loadings for a flat forward variance, at as many nodes as this omega needs."""
    times, weights = legendre(time_node_count(factors, maturity, omega))
    return loadings_at(factors, maturity, times, weights)


@brief
def mean_deviation(factors: Factors, maturity: float) -> float:
    """Return the root mean square over the window of λ(τ)'s standard deviation, on a few nodes."""
    loadings, variance = window_loadings(factors, maturity, 0.0), 0.0
    for m in range(loadings.shape[1]):
        variance += loadings[0, m] * (loadings[1, m] ** 2 + loadings[2, m] ** 2)
    return math.sqrt(variance)


@brief
def elapsed_variance(factors: Factors, maturity: float, later_maturity: float) -> float:
    """Return the variance of the factor's move while the maturity falls to `later_maturity`."""
    before, after = mean_deviation(factors, maturity), mean_deviation(factors, later_maturity)
    return max(before**2 - after**2, 0.0)
