"""The risk-neutral law of VIX at an expiry, by refined quantisation."""

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Floats
from app.pricing import domain
from app.pricing.engine import estimated_seconds, price_slice
from app.pricing.greeks import is_certain_level
from app.pricing.models import Model, Parameters

MIN_TAIL = 1e-6  # the kernel's probabilities are good to about 1e-9
CHART_LEVELS = 200
_HALVINGS = 45  # they take the ratio of the domain's highest level to its lowest to 1 + 1e-12


def density_and_cdf(
    model: Model, maturity: float, parameters: Parameters, levels: ArrayLike
) -> tuple[Floats, Floats]:
    """The density, and the probability of ending at or below each level."""
    levels = np.array(levels, float, ndmin=1)
    prices = price_slice(model, maturity, parameters, levels)
    assert prices.density is not None and prices.exercise is not None
    certain = is_certain_level(model, maturity, parameters, levels)
    return np.where(certain, np.nan, prices.density), np.where(certain, 1.0, 1 - prices.exercise)


def quantiles(
    model: Model, maturity: float, parameters: Parameters, probabilities: ArrayLike
) -> Floats:
    """The lowest level at which the CDF reaches each probability.

    Bisection, because the CDF is all but a step at the floor that a calm component puts under VIX.
    """
    targets = np.array(probabilities, float, ndmin=1)
    low, high = (np.full(len(targets), end) for end in (domain.MIN_STRIKE, domain.MAX_STRIKE))
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        reached = density_and_cdf(model, maturity, parameters, middle)[1] >= targets
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def chart_levels(model: Model, maturity: float, parameters: Parameters) -> Floats:
    """Levels that span all but the far tails, closest together where the density peaks."""
    low, high = quantiles(model, maturity, parameters, (1e-4, 0.99))
    return np.unique(low + (high - low) * np.linspace(0, 1, CHART_LEVELS) ** 2)


def distribution_seconds(
    model: Model, maturity: float, parameters: Parameters, n_levels: int, n_probabilities: int
) -> float:
    """Roughly how long the levels, their density and the quantiles take."""
    step = 5e-5 + estimated_seconds(model, maturity, parameters, n_probabilities + 2)
    return _HALVINGS * step + estimated_seconds(model, maturity, parameters, n_levels)
