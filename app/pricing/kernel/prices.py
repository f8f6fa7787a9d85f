"""From the kernel's integrals to prices in VIX points."""

import numpy as np

from app.aliases import Floats
from app.pricing.kernel.compiler import compiled
from app.pricing.kernel.loadings import loadings_at, time_node_count
from app.pricing.kernel.plain import TIME_NODES, plain_integrals
from app.pricing.kernel.refined import refined_integrals
from app.pricing.kernel.rules import legendre
from app.pricing.models import Factors

CALL, PUT, EXERCISE, DENSITY = range(4)
REFINED = np.empty((3, 0))  # in place of a plain grid, asks for refined quantisation


@compiled
def grid_loadings(factors: Factors, maturity: float, omega: float, grid: Floats) -> Floats:
    """The loadings that go with a grid, for a flat forward variance and omegas up to this one."""
    plain = grid.shape[1] > 0
    times, shares = legendre(TIME_NODES if plain else time_node_count(factors, maturity, omega))
    return loadings_at(factors, maturity, times, shares)


@compiled
def quantised_prices(
    loadings: Floats, mixture: Floats, level: float, grid: Floats, strikes: Floats, jacobian: bool
) -> tuple[Floats, Floats]:
    """The future by field, and the options by [CALL | PUT | EXERCISE | DENSITY, field, strike].

    `level` is 100 √ξ0. Field 0 is the value, and the others its derivatives in each weight and
    each omega; EXERCISE and DENSITY have field 0 only. Nothing is discounted.
    """
    scaled = np.empty(len(strikes))
    for k in range(len(strikes)):
        scaled[k] = strikes[k] / level
    if grid.shape[1] == 0:
        sums = refined_integrals(loadings, mixture, scaled, jacobian)
    else:
        sums = plain_integrals(loadings, mixture, grid, scaled, jacobian)

    mass = len(sums.whole) - 1
    future, options = np.empty(mass), np.zeros((4, mass, len(strikes)))
    unit = level / sums.whole[mass]  # so that a constant VIX is priced exactly
    for f in range(mass):
        future[f] = unit * sums.whole[f]
    for k in range(len(strikes)):
        for f in range(mass):
            # Take the side that is out of the money directly, and the other by parity.
            strike = strikes[k] if f == 0 else 0.0
            if strikes[k] >= future[0]:
                value = unit * sums.above[f, k] - strike * sums.above[mass, k] / sums.whole[mass]
                call = max(value, 0.0) if f == 0 else value
                options[CALL, f, k], options[PUT, f, k] = call, call + (strike - future[f])
            else:
                value = strike * sums.below[mass, k] / sums.whole[mass] - unit * sums.below[f, k]
                put = max(value, 0.0) if f == 0 else value
                options[CALL, f, k], options[PUT, f, k] = put + (future[f] - strike), put
        options[EXERCISE, 0, k] = sums.above[mass, k] / (sums.above[mass, k] + sums.below[mass, k])
        options[DENSITY, 0, k] = sums.density[k] / level
    return future, options
