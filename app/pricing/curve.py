"""A forward-variance curve, and rules that integrate over the VIX window against it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Floats
from app.errors import InputError, require_between
from app.pricing import domain
from app.pricing.kernel.rules import unit_legendre


@dataclass(frozen=True, eq=False, init=False)
class ForwardVariance:
    """ξ0 by maturity: linear between the points, and flat before the first and after the last."""

    maturities: Floats
    xi0s: Floats

    def __init__(self, maturities: ArrayLike, xi0s: ArrayLike) -> None:
        times, levels = np.array(maturities, float), np.array(xi0s, float)
        if len(times) == 0 or times.shape != levels.shape:
            raise _refusal("needs at least one point, each with a maturity and an xi0")
        for time, level in zip(times, levels, strict=True):
            require_between("forward_variance.maturity", time, -1, 2 * domain.MAX_MATURITY)
            require_between("forward_variance.xi0", level, domain.MIN_XI0, domain.MAX_XI0)
        order = np.argsort(times)
        for earlier, later in pairwise(times[order]):
            if earlier == later:
                raise _refusal(f"has maturity {later:g} twice; give each maturity once")
        object.__setattr__(self, "maturities", times[order])
        object.__setattr__(self, "xi0s", levels[order])

    def after(self, elapsed: float) -> "ForwardVariance":
        """Return the curve once this time has passed. Each point keeps its date."""
        if elapsed == 0:
            return self
        times, first = np.unique(self.maturities - elapsed, return_index=True)
        return ForwardVariance(times, self.xi0s[first])

    def window_mean(self, maturity: float) -> float:
        """Return the mean of ξ0 over the 30 days that follow the maturity."""
        mean = self._weighted_rule(maturity, 1)[1].sum()
        return float(np.clip(mean, self.xi0s.min(), self.xi0s.max()))

    def piecewise_rule(self, maturity: float, size: int) -> tuple[Floats, Floats]:
        """Return times and weights that sum to 1, with `size` nodes on each linear piece."""
        times, weights = self._weighted_rule(maturity, size)
        return times, weights / weights.sum()

    def gauss_rule(self, maturity: float, size: int) -> tuple[Floats, Floats]:
        """Return the Gauss rule whose weight function is the curve: `size` nodes for any curve.

        Stieltjes' procedure gives the Jacobi matrix: Gautschi (1982), "On generating orthogonal
        polynomials", SIAM J. Sci. Stat. Comput. 3(3), 289-317. Its eigenvalues are the nodes: Golub
        and Welsch (1969), "Calculation of Gauss quadrature rules", Math. Comp. 23, 221-230.
        """
        from scipy.linalg import eigh_tridiagonal  # slow to import, and seldom needed

        times, weights = self.piecewise_rule(maturity, size + 1)
        diagonal, off_diagonal = np.empty(size), np.zeros(size + 1)
        previous, current = np.zeros_like(times), np.sqrt(weights)
        for order in range(size):
            diagonal[order] = times @ current**2
            following = (times - diagonal[order]) * current - off_diagonal[order] * previous
            off_diagonal[order + 1] = np.linalg.norm(following)
            previous, current = current, following / off_diagonal[order + 1]
        nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[1:-1])
        return nodes, vectors[0] ** 2

    def window_cuts(self, maturity: float) -> Floats:
        """Return the ends of the linear pieces, as fractions of the window."""
        knots = (self.maturities - maturity) / domain.WINDOW
        # Rounding joins knots that would leave a piece too thin to have any weight.
        return np.unique(np.concatenate([[0, 1], knots.clip(0, 1).round(12)]))

    def _weighted_rule(self, maturity: float, size: int) -> tuple[Floats, Floats]:
        cuts = self.window_cuts(maturity)
        nodes, weights = unit_legendre(size)
        times = (cuts[:-1, np.newaxis] + np.outer(np.diff(cuts), nodes)).ravel()
        levels = np.interp(maturity + domain.WINDOW * times, self.maturities, self.xi0s)
        return times, np.outer(np.diff(cuts), weights).ravel() * levels


def _refusal(fault: str) -> InputError:
    return InputError("out_of_domain", f"forward_variance {fault}", "forward_variance")
