"""Finds the stale quotes of one expiry: those that break the order or convexity of its prices.

Call prices fall with the strike and put prices rise, by no more than the strike itself moves, and
both are convex in it. Quotes are consistent if such a curve passes between every bid and its ask.
The highest candidate is the convex hull of the asks, so the test is whether a bid lies above it.

The conditions are those of Davis and Hobson (2007), "The range of traded option prices". The hull
is Andrew's monotone chain (1979), "Another efficient algorithm for convex hulls in two dimensions".
"""

import numpy as np
from numpy.typing import NDArray

from app.aliases import Flags, Floats
from app.pricing.kernel.compiler import compiled, subroutine

# Half of the smallest tick. A smaller violation can come from the rounding of a sound quote.
TOLERANCE = 0.005
# A side that needs more quotes left out than this is wrong as a whole, and not merely stale.
MAX_STALE = 20
# A violation involves at most three quotes, so with 3⁴ candidates the search is exact for up to
# five stale quotes.
_MAX_CANDIDATES = 81

Slopes = tuple[float, float]  # the least and the greatest slope of a price in its strike


def stale_quotes(strike: Floats, bid: Floats, ask: Floats, slopes: Slopes) -> Flags:
    """Flag the fewest quotes without which the others are consistent.

    One of the quotes in any violation must be left out, so the search tries each of those in the
    worst violation, and repeats on what is left. It flags none if it would have to leave out over
    half the quotes, or over `MAX_STALE`. Strikes must rise.
    """
    none = np.zeros(len(strike), bool)
    if len(strike) < 2:
        return none
    size, suspects = _violations(strike, bid, ask, none, *slopes)
    if size == 0:
        return none
    candidates = {frozenset[int](): (size, suspects)}
    for _ in range(min(MAX_STALE, len(strike) // 2)):
        best = sorted(candidates, key=lambda each: candidates[each][0])[:_MAX_CANDIDATES]
        larger = (each | {row} for each in best for row in candidates[each][1].tolist())
        candidates = {
            each: _violations(strike, bid, ask, _flags(len(strike), each), *slopes)
            for each in dict.fromkeys(larger)
        }
        if enough := [each for each, (size, _) in candidates.items() if size == 0]:
            choices = [_flags(len(strike), each) for each in enough]
            return _most_likely(choices, strike, bid, ask, slopes)
    return none


def _most_likely(
    choices: list[Flags], strike: Floats, bid: Floats, ask: Floats, slopes: Slopes
) -> Flags:
    """Choose the quotes to leave out whose absence brings the mids nearest to being consistent.

    Spreads are narrowed by no more than the median spread, because the mid of a very wide quote
    means nothing.
    """
    narrowing = np.minimum(ask - bid, np.median(ask - bid)) / 2
    bid, ask = bid + narrowing, ask - narrowing
    return min(choices, key=lambda left_out: _violations(strike, bid, ask, left_out, *slopes)[0])


def _flags(count: int, rows: frozenset[int]) -> Flags:
    flags = np.zeros(count, bool)
    flags[list(rows)] = True
    return flags


@compiled
def _violations(
    strike: Floats,
    bid: Floats,
    ask: Floats,
    left_out: Flags,
    least_slope: float,
    greatest_slope: float,
) -> tuple[float, NDArray[np.int64]]:
    """Sum the amounts by which bids exceed the hull of the asks, among the quotes not left out.

    Also return the quotes in the worst violation: its bid, and the asks at the vertices around it.
    """
    vertices = _hull_vertices(strike, ask, left_out, least_slope, greatest_slope)
    total, worst, suspects, passed = 0.0, 0.0, np.zeros(3, np.int64), 0
    for row in range(len(strike)):
        if left_out[row]:
            continue
        if passed < len(vertices) and vertices[passed] == row:
            passed += 1
            continue
        left, right = vertices[max(passed - 1, 0)], vertices[min(passed, len(vertices) - 1)]
        if left != right:
            slope = (ask[right] - ask[left]) / (strike[right] - strike[left])
        else:
            slope = least_slope if row < left else greatest_slope
        excess = bid[row] - ask[left] - slope * (strike[row] - strike[left]) - TOLERANCE
        total += max(excess, 0.0)
        if excess > worst:
            worst, suspects[0], suspects[1], suspects[2] = excess, row, left, right
    return total, suspects


@subroutine
def _hull_vertices(
    strike: Floats, ask: Floats, left_out: Flags, least_slope: float, greatest_slope: float
) -> NDArray[np.int64]:
    """Return the vertices of the highest convex curve under the asks with an allowed slope."""
    vertices, slope_before, count = np.empty(len(strike), np.int64), np.empty(len(strike)), 0
    for row in range(len(strike)):
        if left_out[row]:
            continue
        slope = least_slope
        while count > 0:
            last = vertices[count - 1]
            slope = (ask[row] - ask[last]) / (strike[row] - strike[last])
            if slope > slope_before[count - 1]:
                break
            count, slope = count - 1, least_slope
        if slope <= greatest_slope:
            vertices[count], slope_before[count] = row, slope
            count += 1
    return vertices[:count]
