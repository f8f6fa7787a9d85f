"""The compiled search for the state y, by the three steps that `app.pricing.dynamics` describes.

Moving y changes only the weights, so the kernel's lines are laid once for any number of moves.
"""

import math
from typing import NamedTuple

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.black import implied_vol
from app.pricing.domain import MAX_XI0, MIN_XI0
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import NO_SENSITIVITY, SLOPE, VALUE, sensitivity
from app.pricing.kernel.prices import CALL, EXERCISE, PUT, Pricer, pricer_for, prices_by

# Volatilities are to be matched to 1e-8, which needs a price to about 1e-10 of itself.
TOLERANCE = 1e-10
MAX_STEPS = 200  # real smiles take 3 to 5; the rest is room for bisection
_FIRST_STEP_LIMIT = 6.0  # the first step in y changes no ratio of weights by more than e^6
# Step 2 is linear in y, but ln F is convex in y. When a real smile's future doubles, y typically
# explains 1.35 times its share, but days from expiry up to 11 times, which gives volatilities of
# 1,000%. This is the least bound tried that left the backtest's errors after spikes unchanged.
# Small moves, and therefore the Greeks, never reach it.
_MAX_SHARE_MULTIPLE = 1.5

# The columns of a result. The weights take the last columns, from WEIGHTS on.
OUTCOME, XI0, ATM_VOL, WEIGHTS = range(4)
# The outcomes. With NEEDS_ONE_OMEGA, y cannot reach the volatility, and the weights are its limit.
MATCHED, NEEDS_ONE_OMEGA, VOL_OUT_OF_REACH, XI0_OUT_OF_DOMAIN = range(4)


class Ageing(NamedTuple):
    """A smile once time has passed, before y is found."""

    mixture: Matrix  # its first row holds ln w − ω² v / 2 in place of the weights
    maturity: float
    future: float  # before any move
    state_share: float
    first_y: float  # a guess of the y that keeps the future unchanged
    log_future: float  # the `_Point.log_future` that does so, or NaN if that y is `first_y`


class _Point(NamedTuple):
    """The smile at one value of y, with prices in units of 100 √ξ0."""

    y: float
    mixture: Matrix
    future: float
    log_future: float  # ln F, if ξ0 is multiplied by the sum of the unnormalised weights
    sensitivity: float  # the derivative of `log_future` in y


@subroutine
def aged(
    mixture: Matrix, maturity: float, future: float, share: float, variance: float, unit: Floats
) -> Ageing:
    """Let time pass until `maturity` is left, while the factor gains this variance.

    If the variance is above 0, `unit` holds the earlier future's fields, ending in SLOPE, at a
    level of 1.
    """
    logs = np.empty(mixture.shape)
    for c in range(mixture.shape[1]):
        weight, omega = mixture[0, c], mixture[1, c]
        logs[0, c] = math.log(weight) - omega**2 * variance / 2 if weight > 0 else -math.inf
        logs[1, c] = omega
    if variance == 0:
        return Ageing(logs, maturity, future, share, 0.0, math.nan)
    first_y = sensitivity(unit, mixture) * variance / 2  # this is exact for a single component
    return Ageing(logs, maturity, future, share, first_y, math.log(unit[0]))


@compiled
def solve_moves(
    loadings: Matrix, grid: Matrix, ageing: Ageing, moves: Matrix, strikes: Floats
) -> tuple[Matrix, Matrix]:
    """Return a row of results for each move, and a row of its calls and then its puts.

    A row of `moves` holds a future, an at-the-money volatility and a shift of that. A volatility of
    NaN stands for the one that follows from the future, and a shift of NaN leaves step 3 out. The
    prices are undiscounted, and NaN unless the outcome is MATCHED.
    """
    pricer = pricer_for(loadings, ageing.mixture, grid, SLOPE)
    components, count = ageing.mixture.shape[1], len(strikes)
    results, prices = (
        np.empty((len(moves), WEIGHTS + components)),
        np.empty((len(moves), 2 * count)),
    )
    start = _at(pricer, ageing, ageing.first_y)
    if not math.isnan(ageing.log_future):  # step 1
        start = _with_log_future(pricer, ageing, start, ageing.log_future)
    for row in range(len(moves)):
        future, vol, shift, outcome = moves[row, 0], moves[row, 1], moves[row, 2], MATCHED
        point = _with_future_moved(pricer, ageing, start, math.log(future / ageing.future))
        if ageing.maturity > 0 and not math.isnan(shift):
            point, vol, outcome = _with_volatility(pricer, ageing, point, vol, shift)
        level = future / point.future
        if outcome == MATCHED and not MIN_XI0 <= (level / 100) ** 2 <= MAX_XI0:
            outcome = XI0_OUT_OF_DOMAIN
        results[row, OUTCOME], results[row, ATM_VOL] = outcome, vol
        results[row, XI0] = (level / 100) ** 2
        for c in range(components):
            results[row, WEIGHTS + c] = point.mixture[0, c]
        for k in range(2 * count):
            prices[row, k] = math.nan
        if outcome == MATCHED and count > 0:
            options = prices_by(pricer, point.mixture, level, strikes, VALUE)[1]
            for k in range(count):
                prices[row, k], prices[row, count + k] = options[CALL, 0, k], options[PUT, 0, k]
    return results, prices


@subroutine
def _at(pricer: Pricer, ageing: Ageing, y: float) -> _Point:
    """Return the smile at this y."""
    logs, largest, total = ageing.mixture, -math.inf, 0.0
    mixture = np.empty(logs.shape)
    for c in range(logs.shape[1]):
        largest = max(largest, logs[0, c] + logs[1, c] * y)
    for c in range(logs.shape[1]):
        mixture[0, c], mixture[1, c] = math.exp(logs[0, c] + logs[1, c] * y - largest), logs[1, c]
        total += mixture[0, c]
    # `Parameters` keeps the first weight as what the others leave, so round it in that way.
    mixture[0, 0] = 1.0
    for c in range(1, logs.shape[1]):
        mixture[0, c] /= total
        mixture[0, 0] = max(mixture[0, 0] - mixture[0, c], 0.0)
    future = prices_by(pricer, mixture, 1.0, np.empty(0), SLOPE)[0]
    log_future = math.log(future[0]) + (largest + math.log(total)) / 2
    return _Point(y, mixture, future[0], log_future, sensitivity(future, mixture))


@subroutine
def _call(pricer: Pricer, point: _Point) -> tuple[float, float]:
    """Return the at-the-money call as a fraction of the future, and its derivative in y."""
    strike = np.empty(1)
    strike[0] = point.future
    future, options = prices_by(pricer, point.mixture, 1.0, strike, SLOPE)
    call = options[CALL, 0, 0] / point.future
    slope = options[CALL, 1, 0] - future[1] * (call + options[EXERCISE, 0, 0])
    return call, slope / point.future


@subroutine
def _with_log_future(pricer: Pricer, ageing: Ageing, point: _Point, target: float) -> _Point:
    """Solve for the y that gives this `log_future`, starting at `point`.

    Newton's method always converges here, because ln F is convex in y.
    """
    for _ in range(MAX_STEPS):
        miss = point.log_future - target
        if abs(miss) < TOLERANCE or point.sensitivity <= NO_SENSITIVITY:
            break
        point = _at(pricer, ageing, point.y - miss / point.sensitivity)
    return point


@subroutine
def _with_future_moved(pricer: Pricer, ageing: Ageing, start: _Point, log_move: float) -> _Point:
    """Move y so that it explains its share of the future's log move (step 2).

    The tanh bounds the move, so that volatility rises no further than it has in real crashes.
    """
    share = ageing.state_share * math.tanh(2 * log_move) / 2
    if share == 0 or start.sensitivity <= NO_SENSITIVITY:
        return start
    point = _at(pricer, ageing, start.y + share / start.sensitivity)
    limit = _MAX_SHARE_MULTIPLE * share
    if limit > 0 and point.log_future - start.log_future > limit + TOLERANCE:
        return _with_log_future(pricer, ageing, point, start.log_future + limit)
    return point


@subroutine
def _with_volatility(
    pricer: Pricer, ageing: Ageing, point: _Point, vol: float, shift: float
) -> tuple[_Point, float, int]:
    """Solve for the y that gives an at-the-money volatility, which rises with y (step 3).

    Return the point, that volatility and the outcome. The method is Newton's, with bisection
    whenever a step leaves the bracket: `rtsafe` in Press et al. (2007), Numerical Recipes, third
    edition, section 9.4.
    """
    call, slope = _call(pricer, point)
    if math.isnan(vol):
        vol = implied_vol(1.0, 1.0, ageing.maturity, call)
        vol = 0.0 if math.isnan(vol) else vol  # VIX is certain
    vol += shift
    target = money_call(vol, ageing.maturity)
    if not 0 < target < 1:
        return point, vol, VOL_OUT_OF_REACH
    least, most = _omega_range(ageing.mixture)
    step_limit = _FIRST_STEP_LIMIT / (most - least) if most - least > NO_SENSITIVITY else 0.0
    low, high, is_reachable = -math.inf, math.inf, False
    for _ in range(MAX_STEPS):
        miss = math.log(max(call, 1e-300) / target)
        if abs(miss) < TOLERANCE:
            return point, vol, MATCHED
        low, high = (low, point.y) if miss > 0 else (point.y, high)
        step = -miss * call / slope if slope > 0 else math.inf
        if not 0 < abs(step) < step_limit:
            if not is_reachable:
                limit = _limit(pricer, ageing, least if miss > 0 else most)
                if step_limit == 0 or (_call(pricer, limit)[0] - target) * miss >= 0:
                    return limit, vol, NEEDS_ONE_OMEGA
            step, step_limit, is_reachable = math.copysign(step_limit, -miss), 2 * step_limit, True
        y = point.y + step
        point = _at(pricer, ageing, y if low <= y <= high else (low + high) / 2)
        call, slope = _call(pricer, point)
    return point, vol, VOL_OUT_OF_REACH


@subroutine
def _omega_range(logs: Floats) -> tuple[float, float]:
    """Return the least and the greatest omega that has any weight."""
    least, most = math.inf, 0.0
    for c in range(logs.shape[1]):
        if logs[0, c] > -math.inf:
            least, most = min(least, logs[1, c]), max(most, logs[1, c])
    return least, most


@subroutine
def _limit(pricer: Pricer, ageing: Ageing, omega: float) -> _Point:
    """Return the smile with all its weight on this omega, which is its limit as y tends to ±∞."""
    logs: Floats = np.empty(ageing.mixture.shape)
    for c in range(logs.shape[1]):
        logs[1, c] = ageing.mixture[1, c]
        logs[0, c] = 0.0 if logs[1, c] == omega else -math.inf
    return _at(pricer, Ageing(logs, ageing.maturity, 1.0, 0.0, 0.0, math.nan), 0.0)


@subroutine
def money_call(vol: float, maturity: float) -> float:
    """Return Black's call at the money, as a fraction of the future."""
    return math.erf(vol * math.sqrt(maturity / 8))
