"""ξ0 from option prices alone: 100² ξ0 = F² + 2∫ puts below F + 2∫ calls above F."""

import numpy as np

from app.aliases import Floats


def stripped_xi0(
    future: float, call_strikes: Floats, calls: Floats, put_strikes: Floats, puts: Floats
) -> float:
    """The trapezoid rule over the quoted strikes and the future, on undiscounted mids.

    A wing with no out-of-the-money quote at all is taken from the other side, by parity.
    """
    by_calls = call_strikes, calls - np.maximum(future - call_strikes, 0)
    by_puts = put_strikes, puts - np.maximum(put_strikes - future, 0)
    low_strikes, low = by_puts if (put_strikes < future).any() else by_calls
    high_strikes, high = by_calls if (call_strikes >= future).any() else by_puts
    below, above = low_strikes < future, high_strikes >= future
    strikes = np.concatenate([low_strikes[below], high_strikes[above]])
    time_values = np.maximum(np.concatenate([low[below], high[above]]), 0)
    area = float(np.diff(strikes) @ (time_values[1:] + time_values[:-1])) / 2

    # Time value peaks at the future. A node there, on the chord of the calls, adds a triangle.
    split = int(below.sum())
    if 0 < split < len(strikes):
        area += float((future - strikes[split - 1]) * (strikes[split] - future)) / 2
    return (future**2 + 2 * area) / 100**2
