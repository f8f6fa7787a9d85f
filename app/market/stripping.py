"""The forward variance ξ0 from option prices alone, by static replication of VIX²:

    100² ξ0 = F² + 2 ∫ puts below F + 2 ∫ calls above F

See Carr and Madan (1998), "Towards a theory of volatility trading".
"""

import numpy as np

from app.market.chains import Side
from app.pricing.kernel.compiler import compiled


@compiled
def stripped_xi0(future: float, growth: float, calls: Side, puts: Side) -> float:
    """Integrate the mids times `growth` by the trapezoid rule, on the strikes and the future.

    A wing with no out-of-the-money quote at all is taken from the other side, by parity.
    """
    has_low = len(puts.strike) > 0 and puts.strike[0] < future
    has_high = len(calls.strike) > 0 and calls.strike[-1] >= future
    size = len(calls.strike) + len(puts.strike)
    strikes, values = np.empty(size), np.empty(size)
    count = split = 0
    for is_high in (False, True):
        is_call = has_high if is_high else not has_low
        side, split = calls if is_call else puts, count
        for k in range(len(side.strike)):
            if (side.strike[k] >= future) == is_high:
                intrinsic = 0.0 if is_call == is_high else abs(future - side.strike[k])
                mid = (side.bid[k] + side.ask[k]) / 2
                strikes[count], values[count] = side.strike[k], max(growth * mid - intrinsic, 0.0)
                count += 1
    area = 0.0
    for k in range(1, count):
        area += (strikes[k] - strikes[k - 1]) * (values[k] + values[k - 1]) / 2

    # Time value peaks at the future, between two strikes. Interpolating the calls linearly there
    # adds a triangle to the trapezoid.
    if 0 < split < count:
        area += (future - strikes[split - 1]) * (strikes[split] - future) / 2
    return (future**2 + 2 * area) / 100**2
