"""From the kernel's integrals to prices in VIX points."""

from typing import NamedTuple

import numpy as np

from app.aliases import Cube, Floats, Matrix
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.fanned import fanned_integrals
from app.pricing.kernel.integrands import largest_omega
from app.pricing.kernel.lines import Integrals, Lines, integrate_lines, lay_lines
from app.pricing.kernel.loadings import loadings_at, window_loadings
from app.pricing.kernel.plain import TIME_NODES, plain_integrals
from app.pricing.kernel.refined import layout
from app.pricing.kernel.rules import MAX_LINES, hermite, legendre
from app.pricing.models import Factors

CALL, PUT, EXERCISE, DENSITY = range(4)
REFINED = np.empty((3, 0))  # in place of a plain grid, asks for refined quantisation


class Pricer(NamedTuple):
    """The work that one set of omegas needs, whatever the weights, the level and the strikes."""

    loadings: Matrix
    grid: Matrix
    lines: Lines  # there are none on a plain grid, or if the loadings fan out


@compiled
def grid_loadings(factors: Factors, maturity: float, omega: float, grid: Matrix) -> Matrix:
    """Return the loadings to use with this grid, for a flat curve and omegas up to this one."""
    if grid.shape[1] == 0:
        return window_loadings(factors, maturity, omega)
    times, shares = legendre(TIME_NODES)
    return loadings_at(factors, maturity, times, shares)


@compiled
def field_prices(
    loadings: Matrix, mixture: Matrix, level: float, grid: Matrix, strikes: Floats, wanted: int
) -> tuple[Floats, Cube]:
    """Price the future and the options, without discounting. `level` is 100 √ξ0.

    The future is indexed by field, and the options by [CALL | PUT | EXERCISE | DENSITY, field,
    strike]. Field 0 is the value, and `integrands` lists the others that can be `wanted`. EXERCISE,
    the probability that VIX ends above the strike, has field 0 only. So has DENSITY, but with ALL
    fields it has the three rows of `Integrals.density`.
    """
    return prices_by(pricer_for(loadings, mixture, grid, wanted), mixture, level, strikes, wanted)


@compiled
def pricer_for(loadings: Matrix, mixture: Matrix, grid: Matrix, wanted: int) -> Pricer:
    """Prepare to price mixtures that have these omegas, with these fields or fewer."""
    turned, edges, line_count = layout(loadings, largest_omega(mixture))
    rule = hermite(line_count if line_count <= MAX_LINES and grid.shape[1] == 0 else 0)
    return Pricer(loadings, grid, lay_lines(turned, mixture, edges, rule[0], rule[1], wanted))


@compiled
def prices_by(
    pricer: Pricer, mixture: Matrix, level: float, strikes: Floats, wanted: int
) -> tuple[Floats, Cube]:
    """Do as `field_prices`, with a pricer that is ready."""
    (loadings, grid, lines), scaled = pricer, _scaled(strikes, level)
    if len(lines.v) > 0:
        sums = integrate_lines(lines, mixture, scaled, wanted)
    elif grid.shape[1] > 0:
        sums = plain_integrals(loadings, mixture, grid, scaled, wanted)
    else:
        sums = fanned_integrals(loadings, mixture, lines.edges, scaled, wanted)
    return _prices(sums, level, strikes)


@subroutine
def _scaled(strikes: Floats, level: float) -> Floats:
    """Return the strikes in the kernel's units. `strikes / level` takes longer to compile."""
    scaled = np.empty(len(strikes))
    for k in range(len(strikes)):
        scaled[k] = strikes[k] / level
    return scaled


@subroutine
def _prices(sums: Integrals, level: float, strikes: Floats) -> tuple[Floats, Cube]:
    """Turn the integrals into the two arrays that `field_prices` returns."""
    last = len(sums.whole) - 1  # the row of probabilities, which follows the fields
    future, options = np.empty(last), np.zeros((4, last, len(strikes)))
    total = sums.whole[last]  # dividing by the total probability makes a constant VIX exact
    unit = level / total
    for f in range(last):
        future[f] = unit * sums.whole[f]
    for f in range(last):
        for k in range(len(strikes)):
            # Take the side that is out of the money directly, and the other by parity.
            strike = strikes[k] if f == 0 else 0.0
            if strikes[k] >= future[0]:
                value = unit * sums.above[f, k]
                call = max(value - strike * sums.above[last, k] / total, 0.0) if f == 0 else value
                options[CALL, f, k], options[PUT, f, k] = call, call + (strike - future[f])
            else:
                value = 0.0 - unit * sums.below[f, k]
                put = max(value + strike * sums.below[last, k] / total, 0.0) if f == 0 else value
                options[CALL, f, k], options[PUT, f, k] = put + (future[f] - strike), put
            options[DENSITY, f, k] = sums.density[f, k] / level
    for k in range(len(strikes)):
        options[EXERCISE, 0, k] = sums.above[last, k] / (sums.above[last, k] + sums.below[last, k])
    return future, options
