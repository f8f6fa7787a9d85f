"""Black-76 prices and implied volatilities, undiscounted, over arrays of strikes.

The formula is from Black (1976), "The pricing of commodity contracts", Journal of Financial
Economics 3, 167-179. A call struck at 60 on a future of 15, with 7 days left and a price of 0.05,
has a volatility of 4.2193. The project has its own compiled solver because every pricing request
runs it. It is tested against arbitrary-precision arithmetic.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Flags, Floats
from app.pricing.kernel.compiler import compiled, subroutine

# A time value under this fraction of the future is rounding, and implies no volatility.
RESOLUTION = 1e-12


def black_prices(
    future: float, strikes: ArrayLike, maturity: float, vols: ArrayLike, is_call: ArrayLike
) -> Floats:
    """Return the undiscounted price of each option at its volatility."""
    return _prices(float(future), *_columns(strikes, vols, is_call), float(maturity))


def implied_vols(
    future: ArrayLike,
    strikes: ArrayLike,
    maturity: ArrayLike,
    prices: ArrayLike,
    is_call: ArrayLike,
) -> Floats:
    """Return each volatility: NaN unless the price is between intrinsic value and its bound."""
    columns = _columns(strikes, prices, is_call)
    futures, maturities = (np.full(len(columns[0]), each, float) for each in (future, maturity))
    return _vols(futures, *columns, maturities)


@compiled
def two_sided_vols(
    future: float, strikes: Floats, calls: Floats, puts: Floats, maturity: float
) -> Floats:
    """Return each strike's volatility, from whichever of its call and put is out of the money."""
    vols = np.empty(len(strikes))
    for k in range(len(strikes)):
        vols[k] = implied_vol(future, strikes[k], maturity, min(calls[k], puts[k]))
    return vols


def _columns(
    strikes: ArrayLike, values: ArrayLike, is_call: ArrayLike
) -> tuple[Floats, Floats, Flags]:
    strikes = np.array(strikes, float, ndmin=1)
    return strikes, np.full(len(strikes), values, float), np.full(len(strikes), is_call, bool)


@subroutine
def _intrinsic(future: float, strike: float, is_call: bool) -> float:
    return max(future - strike if is_call else strike - future, 0.0)


@compiled
def _prices(
    future: float, strikes: Floats, vols: Floats, is_call: Flags, maturity: float
) -> Floats:
    prices = np.empty(len(strikes))
    for k, strike in enumerate(strikes):
        deviation = vols[k] * math.sqrt(maturity)
        prices[k] = _intrinsic(future, strike, is_call[k]) + time_value(future, strike, deviation)
    return prices


@subroutine
def time_value(future: float, strike: float, deviation: float) -> float:
    """Return a call's or a put's price less its intrinsic value, where `deviation` is σ√T."""
    if deviation == 0:
        return 0.0
    ratio = max(future, strike) / min(future, strike)
    return min(future, strike) * _unit_call(ratio, math.log(ratio), deviation)


@compiled
def _vols(
    futures: Floats, strikes: Floats, prices: Floats, is_call: Flags, maturities: Floats
) -> Floats:
    vols = np.empty(len(strikes))
    for k in range(len(strikes)):
        above_intrinsic = prices[k] - _intrinsic(futures[k], strikes[k], is_call[k])
        vols[k] = implied_vol(futures[k], strikes[k], maturities[k], above_intrinsic)
    return vols


@subroutine
def _unit_call(ratio: float, log_ratio: float, deviation: float) -> float:
    """Price a call on a future of 1, struck at `ratio` ≥ 1, where `deviation` is σ√T."""
    d1 = deviation / 2 - log_ratio / deviation
    return (math.erfc(-d1 / 2**0.5) - ratio * math.erfc((deviation - d1) / 2**0.5)) / 2


@compiled
def implied_vol(future: float, strike: float, maturity: float, above_intrinsic: float) -> float:
    """Solve for one volatility by Halley's method on the logarithm of the time value.

    A step that would leave the bracket around the root is replaced by bisection.
    """
    target = above_intrinsic / min(future, strike)
    if not (maturity > 0 and above_intrinsic > RESOLUTION * future and target < 1 - RESOLUTION):
        return math.nan
    ratio = max(future, strike) / min(future, strike)
    log_ratio, log_target = math.log(ratio), math.log(target)
    # The first guess adds the approximations that hold at the money and far from it.
    deviation = math.sqrt(2 * math.pi) * target + log_ratio / math.sqrt(log_ratio - 2 * log_target)
    low, high = 0.0, math.inf
    for _ in range(100):
        value = _unit_call(ratio, log_ratio, deviation)
        low, high = (deviation, high) if value < target else (low, deviation)
        d1 = deviation / 2 - log_ratio / deviation
        slope = math.exp(-d1 * d1 / 2) / math.sqrt(2 * math.pi) / value
        newton = (math.log(value) - log_target) / slope
        curvature = d1 * (d1 - deviation) / deviation - slope  # f″ / f′
        step = newton / max(1 - newton * curvature / 2, 0.25)
        if abs(step) < 1e-5 * deviation:  # convergence is cubic, so one more step is enough
            deviation -= step
            break
        deviation -= step
        if not low < deviation < high:
            deviation = (low + high) / 2 if high < math.inf else 2 * low
    return deviation / math.sqrt(maturity)
