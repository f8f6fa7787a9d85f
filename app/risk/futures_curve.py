"""How the futures of a calibrated surface move together.

One shock moves every expiry's factor, by less for later expiries. An expiry's beta is the log move
of its future that the shock brings, as a multiple of the 30-day future's. With a beta of 0.6, a
rise of 10% in the 30-day future lifts that expiry's by 1.1^0.6 − 1 = 5.9%.

A beta is the standard deviation of the factor's move over one day, divided by that at 30 days. The
model would also multiply it by the smile's ∂ ln F / ∂y. That is left out, because it rests on
strikes beyond the quotes, and real futures are predicted better without it: in August 2024 it
overstated the front future's move by up to 6 points.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from app.pricing.domain import ONE_DAY, WINDOW
from app.pricing.kernel.loadings import elapsed_variance
from app.pricing.models import Factors, Model, TwoFactor

# The move of a future with a smaller beta says nothing about the shock. Real betas are above 0.1.
_MIN_INFORMATIVE_BETA = 0.01
_MIN_DEVIATION = 1e-12  # avoids 0 / 0 when the factor reverts almost at once
_MAX_LOG_MOVE = 50.0  # far past the domain of a future, and short of an overflow
_DEFAULT_MODEL = TwoFactor()


class Betas:
    """A model's beta at any maturity.

    One factor cannot move the front future as much as the market does. So a one-factor model takes
    the betas of the two-factor model's default constants.
    """

    def __init__(self, model: Model) -> None:
        self._factors = (model if isinstance(model, TwoFactor) else _DEFAULT_MODEL).factors
        self._at_30_days = _daily_deviation(self._factors, WINDOW)

    def at(self, maturity: float) -> float:
        return _daily_deviation(self._factors, maturity) / self._at_30_days

    def shocks(self, log_moves: Mapping[float, float]) -> dict[float, float]:
        """Convert futures' log moves, by maturity, to shocks: log moves of the 30-day future."""
        betas = {maturity: self.at(maturity) for maturity in sorted(log_moves)}
        return {t: log_moves[t] / beta for t, beta in betas.items() if beta > _MIN_INFORMATIVE_BETA}

    def scale(self, maturity: float, shocks: Mapping[float, float]) -> float:
        """Return what a future is multiplied by. Shocks are linear in maturity, and flat beyond."""
        shock = float(np.interp(maturity, list(shocks), list(shocks.values())))
        return future_scale(self.at(maturity), shock)


@lru_cache(maxsize=1024)
def _daily_deviation(factors: Factors, maturity: float) -> float:
    """Return the standard deviation of the factor's daily move. The last day counts in full."""
    start = max(float(maturity), ONE_DAY)
    return max(math.sqrt(elapsed_variance(factors, start, start - ONE_DAY)), _MIN_DEVIATION)


def future_scale(beta: float, shock: float) -> float:
    """Return what a future is multiplied by when the 30-day future's log moves by `shock`."""
    return math.exp(min(beta * shock, _MAX_LOG_MOVE))
