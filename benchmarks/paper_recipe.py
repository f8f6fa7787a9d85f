"""The baseline: the paper's recipe, written as a careful NumPy user would write it.

Plain quantisation on 1000 or 1450 points with 20 time nodes, and SLSQP with finite differences.
Grids and rules are built once, and whatever depends only on the maturity once for each slice.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from app.aliases import Floats
from app.market.slices import MarketSlice
from app.pricing.domain import WINDOW
from app.pricing.engine import plain_grid
from app.pricing.kernel.rules import unit_legendre
from app.pricing.models import Model, OneFactor, Parameters

Pricer = Callable[[float, float, float, float], tuple[float, Floats]]
_TIMES, _SHARES = unit_legendre(20)


def pricer(model: Model, maturity: float, strikes: Floats) -> Pricer:
    """A function from gamma, omega1, omega2 and xi0 to the future and the undiscounted calls."""
    grid = plain_grid(model.type)
    loadings = _loadings(model, maturity)
    factor = loadings @ grid[:2] if loadings.shape[1] == 2 else loadings * grid[0]
    variance = (loadings**2).sum(axis=1)

    def component(omega: float) -> Floats:
        mean: Floats = (_SHARES * np.exp(-(omega**2) * variance / 2)) @ np.exp(omega * factor)
        return mean

    def price(gamma: float, omega1: float, omega2: float, xi0: float) -> tuple[float, Floats]:
        vix = np.sqrt(100**2 * xi0 * ((1 - gamma) * component(omega1) + gamma * component(omega2)))
        return float(vix @ grid[2]), np.maximum(vix - strikes[:, np.newaxis], 0) @ grid[2]

    return price


def fit_slice(model: Model, market: MarketSlice) -> Parameters:
    """Start from the paper's typical parameters, scaled to this maturity and future."""
    price = pricer(model, market.maturity, market.strike)
    deviation = float(np.linalg.norm(_loadings(model, market.maturity)[0]))
    # The unknowns are scaled to about 1, which SLSQP needs to do its best.
    scale = np.array([1, 1 / deviation, 1 / deviation, (market.future / 100) ** 2])

    def objective(unknowns: Floats) -> float:
        future, calls = price(*(unknowns * scale))
        calls = market.discount * calls
        outside = np.maximum(calls / market.ask - 1, 0) + np.maximum(1 - calls / market.bid, 0)
        return (future / market.future - 1) ** 2 + float(outside @ outside) / len(outside)

    bounds = [(0, 1), (0, 10), (0, 10), (0.1, 20)]
    options = {"ftol": 1e-12, "maxiter": 1000}
    best = minimize(objective, [0.6, 2.4, 0.3, 1.3], method="SLSQP", bounds=bounds, options=options)
    return Parameters(*(np.clip(best.x, *np.transpose(bounds)) * scale).tolist())


def _loadings(model: Model, maturity: float) -> Floats:
    def covariance(rate: float) -> float:
        return -math.expm1(-rate * maturity) / rate

    offsets = WINDOW * _TIMES[:, np.newaxis]
    if isinstance(model, OneFactor):
        return np.exp(-model.k * offsets) * math.sqrt(covariance(2 * model.k))
    k1, k2, theta, rho = model.factors
    first = math.sqrt(covariance(2 * k1))
    shared = rho * covariance(k1 + k2) / first
    cholesky = np.array([[first, 0], [shared, math.sqrt(covariance(2 * k2) - shared**2)]])
    alpha = ((1 - theta) ** 2 + theta**2 + 2 * rho * theta * (1 - theta)) ** -0.5
    loadings: Floats = (
        np.exp(offsets * [-k1, -k2]) * [alpha * (1 - theta), alpha * theta] @ cholesky
    )
    return loadings
