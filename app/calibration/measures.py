"""The paper's measures of a fit's error."""

import numpy as np

from app.aliases import Floats

INSIDE = 1e-6  # a quote counts as inside its bid-ask corridor when its RBAE is under this


def relative_error(model_future: float, market_future: float) -> float:
    """RE."""
    return abs(model_future - market_future) / market_future


def bid_ask_errors(prices: Floats, bid: Floats, ask: Floats) -> Floats:
    """RBAE: each price's relative distance outside its corridor. ARBAE is their mean."""
    return np.maximum(np.maximum(prices / ask - 1, 1 - prices / bid), 0.0)


def objective(re: float, rbae: Floats) -> float:
    """What a fit minimises: RE² + mean(RBAE²)."""
    return re**2 + float(rbae @ rbae) / len(rbae)
