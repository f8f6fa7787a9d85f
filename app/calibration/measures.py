"""The paper's measures of a fit's error."""

import math

import numpy as np

from app.aliases import Floats

INSIDE = 1e-6  # a price counts as inside bid-ask when its RBAE is under this, to allow for rounding


def relative_error(model_future: float, market_future: float) -> float:
    """Return RE, the relative error of the model's future."""
    return abs(model_future - market_future) / market_future


def bid_ask_errors(prices: Floats, bid: Floats, ask: Floats) -> Floats:
    """Return each price's RBAE, or relative bid-ask error. ARBAE is their average.

    It is price / ask − 1 above the ask, 1 − price / bid below the bid, and 0 between them.
    """
    share_of_bid = np.ones(prices.shape)  # no price is below a bid of 0
    np.divide(prices, bid, out=share_of_bid, where=bid > 0)
    return np.maximum(np.maximum(prices / ask - 1, 1 - share_of_bid), 0.0)


def objective(re: float, rbae: Floats | list[float]) -> float:
    """Return the paper's objective, RE² + mean(RBAE²)."""
    return re**2 + math.hypot(*rbae) ** 2 / max(len(rbae), 1)
