"""The spread objective: price as many quotes as possible inside bid-ask, with the future held.

A miss is measured in half-spreads, so a penny put counts for as much as a call at the money. Its
loss is Cauchy's, c² ln(1 + miss² / c²), which for a small c nearly counts the quotes outside: a
stale quote costs little more than a near miss, and is given up. A second loss of that form counts
the misses of over a cent. As in `app.calibration.solver`, the distances to the mids and to an
anchor choose among equally good fits.

Such a loss has many local minima, so the search lowers c in stages. This is graduated
non-convexity: Yang, Antonante, Tzoumas and Carlone (2020), "Graduated non-convexity for robust
spatial perception", IEEE Robotics and Automation Letters 5(2).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.aliases import Floats, Matrix
from app.calibration import measures
from app.calibration.corridors import CAUCHY, ENDS, HIGH, LOW, SCALES
from app.calibration.descent import descend, unpriced
from app.calibration.rows import Problem, new_corridors
from app.calibration.solver import USUAL_NOISE, Solution, bounds_of
from app.pricing.kernel.compiler import compiled
from app.pricing.kernel.integrands import VALUE, largest_omega
from app.pricing.kernel.loadings import loadings_at
from app.pricing.kernel.prices import CALL, PUT, REFINED, grid_loadings, pricer_for, prices_by
from app.pricing.kernel.rules import unit_legendre


class _Fit(NamedTuple):
    solution: Solution
    misses: int  # prices outside bid-ask, the future among them; one over a cent out counts twice


class _Corridors:
    """The corridors of a slice's rows, in `all`, with a view of each group of rows.

    A third copy of the prices is compared with a `widened` bid-ask.
    """

    def __init__(self, problem: Problem, anchor: Floats, bounds: Matrix, copies: int = 2) -> None:
        size, count = len(anchor), len(problem.strike)
        self.all = new_corridors(problem, anchor, bounds, copies)
        self.future, self.quotes = self.all[:, 0], self.all[:, 1 : 1 + count]
        self.mids = self.all[:, 1 + count : 1 + 2 * count]
        self.widened = self.all[:, 1 + 2 * count : -2 * size]
        self.anchor = self.all[:, -2 * size : -size]


class _Stage(NamedTuple):
    cauchy_scale: float  # c, in half-spreads
    margin: float  # the share of a half-spread by which each end of a quote is moved inwards
    tie_break_weight: float  # of a half-spread from the mid, against a half-spread outside
    cent_weight: float  # of a miss of over a cent, against any miss
    cent_scale: float  # the c of that miss, in VIX points
    least_half_spread: float  # in VIX points


# The first stage fits most slices. The margins exceed the misses that the tie-break can cause, so a
# price that ends just outside its narrowed quote is still inside the true one. On real quotes,
# changing one of these numbers by a factor of 2 moved the share inside by 0.2% at most.
_FIRST = _Stage(1.0, 0.1, 0.1, 0.0, 1.0, 0.005)
_SECOND = _Stage(0.1, 0.1, 0.06, 1.0, 0.003, 1e-6)
_LAST = _Stage(0.003, 0.006, 0.002, 3.0, 0.001, 1e-6)

_CENT = 0.01  # the least tick of a VIX option
_CENT_MARGIN = 0.0005  # serves the misses of over a cent as a stage's margin serves the others
_LOCKED_HALF_SPREAD = 1e-3  # as a share of the ask, for a quote whose bid equals its ask
_MID_CAUCHY_SCALE = 3.0  # in half-spreads; a mid much farther away than this is stale
_FUTURE_SCALE = 1e5  # for each VIX point; it holds the future even when ξ0 is fixed
_TOLERANCE = 0.02  # a descent ends when a step promises to lower the cost by less than this share

# With an omega of 0, VIX has a hard floor, and puts below it are worth nothing. Nine in ten fits to
# real quotes have a least dispersion of over half the usual one, so this share seldom binds.
_LEAST_SHARE_OF_USUAL = 0.25


def usual_shape(maturity: float, components: int) -> Floats:
    """Return rows of the weights and the dispersions of a typical smile, by falling dispersion.

    They follow the medians of fits to real chains from 1 day to 9 months. The large dispersions
    act as jumps: their size is the same at all maturities, and their weight grows in proportion to
    time. The small one is a diffusion, and grows as its square root. Both level off after 0.1 year.
    """
    age = maturity / (maturity + 0.1)
    diffusion = 0.36 * math.sqrt(age)
    if components == 2:
        return np.array([[0.65 * age, 1 - 0.65 * age], [2.2, diffusion]])
    return np.array([[0.14 * age, 0.58 * age, 1 - 0.72 * age], [3.5, 2.0, diffusion]])


def search(
    problem: Problem, anchors: Sequence[tuple[Floats, Floats]], max_dispersion: float
) -> Solution:
    """Fit from each anchor in turn until no quote is missed, and keep the fit that misses fewest.

    An anchor is its unknowns and their prior weights. A tie goes to the earlier anchor. An omega
    may fall to 0 only if that misses fewer quotes.
    """
    components = len(anchors[0][0]) // 2
    bounds, dispersions = bounds_of(components, max_dispersion), slice(components - 1, -1)
    bounds[:, -1] = 0.0  # the model's future is the market's
    least = _LEAST_SHARE_OF_USUAL * usual_shape(problem.maturity, components)[1, -1]
    fits = []
    for anchor, prior_weights in anchors:
        for lower_bound in (min(least, max_dispersion / 2), 0.0):
            bounds[LOW, dispersions] = lower_bound
            fits.append(_descend_in_stages(problem, anchor, prior_weights, bounds))
            if fits[-1].misses == 0:
                return fits[-1].solution
            if fits[-1].solution.mixture[1].min() * problem.deviation > 1.01 * lower_bound:
                break
    return min(fits, key=lambda fit: fit.misses).solution


def _descend_in_stages(
    problem: Problem, anchor: Floats, prior_weights: Floats, bounds: Floats
) -> _Fit:
    """Do most of the search on approximate prices, and end on the model's own."""
    anchor = np.minimum(np.maximum(anchor, bounds[LOW]), bounds[HIGH])
    corridors, approximate = _Corridors(problem, anchor, bounds), _approximate(problem)
    _set_stage(corridors, problem, prior_weights, _FIRST)
    guess, converged = descend(approximate, unpriced(anchor), corridors.all, bounds, _TOLERANCE)
    level, prices = _priced(problem, guess.mixture)
    fit = _judge(problem, guess.mixture, level, prices, converged)
    if fit.misses == 0:
        return fit
    # The approximation's error changes little from here on, so the corridors can make up for it.
    misprices = prices - guess.values[: len(prices)]
    error = np.concatenate([misprices, misprices[1:], misprices[1:], np.zeros(2 * len(anchor))])
    corridors, guess = _Corridors(problem, anchor, bounds, copies=3), unpriced(guess.unknowns)
    for stage in (_SECOND, _LAST):
        _set_stage(corridors, problem, prior_weights, stage)
        shifted = corridors.all.copy()
        shifted[ENDS] -= error
        guess, _ = descend(approximate, guess, shifted, bounds, _TOLERANCE)
    point, converged = descend(problem, unpriced(guess.unknowns), corridors.all, bounds, _TOLERANCE)
    prices = point.values[: len(prices)]
    return _judge(problem, point.mixture, point.level, prices, converged)


@compiled
def _priced(problem: Problem, mixture: Matrix) -> tuple[float, Floats]:
    """Return the level that gives the future, and the prices of the future and the options.

    A descent would also work out the derivatives, which takes several times as long.
    """
    grid, strikes, (least, most) = problem.grid, problem.strike, problem.levels
    loadings = grid_loadings(problem.factors, problem.maturity, largest_omega(mixture), grid)
    pricer = pricer_for(loadings, mixture, grid, VALUE)
    unit, _ = prices_by(pricer, mixture, 1.0, strikes[:0], VALUE)
    level = min(max(problem.future / unit[0], least), most)
    future, options = prices_by(pricer, mixture, level, strikes, VALUE)
    prices = np.empty(1 + len(strikes))
    prices[0] = future[0]
    for k in range(len(strikes)):
        prices[1 + k] = problem.discount * options[CALL if problem.is_call[k] else PUT, 0, k]
    return level, prices


def _approximate(problem: Problem) -> Problem:
    """Return the problem with one factor and two time nodes, which is far quicker to price."""
    loadings = loadings_at(problem.factors, problem.maturity, *unit_legendre(2))
    loadings[1], loadings[2] = np.hypot(loadings[1], loadings[2]), 0.0
    return problem._replace(fixed_loadings=loadings, grid=REFINED)


def _set_stage(
    corridors: _Corridors, problem: Problem, prior_weights: Floats, stage: _Stage
) -> None:
    """Write a stage's loss into the corridors. A quote with no bid has no lower end and no mid."""
    bid, ask, has_bid = problem.bid, problem.ask, problem.bid > 0
    half_spread = (ask - bid) / 2
    corridors.future[SCALES] = _FUTURE_SCALE

    scale = 1 / np.maximum(half_spread, _LOCKED_HALF_SPREAD * ask + stage.least_half_spread)
    corridors.quotes[LOW] = np.where(has_bid, bid + stage.margin * half_spread, -1.0)
    corridors.quotes[HIGH] = ask - stage.margin * half_spread
    corridors.quotes[SCALES], corridors.quotes[CAUCHY] = scale, scale / stage.cauchy_scale

    if stage.cent_weight > 0:
        widening = _CENT - _CENT_MARGIN
        corridors.widened[LOW], corridors.widened[HIGH] = bid - widening, ask + widening
        corridors.widened[SCALES] = stage.cent_weight * stage.cauchy_scale / stage.cent_scale
        corridors.widened[CAUCHY] = 1 / stage.cent_scale

    # No mid counts as surer than the least tick allows, so a locked quote cannot take all weight.
    mid_scale = has_bid / np.maximum(half_spread, _CENT / 2)
    corridors.mids[SCALES] = stage.tie_break_weight * mid_scale
    corridors.mids[CAUCHY] = mid_scale / _MID_CAUCHY_SCALE
    noise = USUAL_NOISE * math.sqrt(max(int(np.count_nonzero(has_bid)), 1))
    corridors.anchor[SCALES] = stage.tie_break_weight * noise * prior_weights


def _judge(
    problem: Problem, mixture: Floats, level: float, prices: Floats, converged: bool
) -> _Fit:
    """Count a fit's misses, and measure it by the paper's objective as all fits are."""
    re = measures.relative_error(prices.item(0), problem.future)
    rbae = measures.bid_ask_errors(prices[1:], problem.bid, problem.ask)
    far = np.maximum(problem.bid - prices[1:], prices[1:] - problem.ask) > _CENT
    outside = (re >= measures.INSIDE) + np.count_nonzero(rbae >= measures.INSIDE)
    solution = Solution(mixture, level, prices, measures.objective(re, rbae.tolist()), converged)
    return _Fit(solution, int(outside + np.count_nonzero(far)))
