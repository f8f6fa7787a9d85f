"""The errors of one market slice under parameters held from earlier days.

A study of the paper's size does this for 200,000 sets of parameters, so the loop is compiled.
VIX is proportional to the level 100 √ξ0. When the level is rescaled by a factor of 1 + s, the
price P of a call at strike K therefore becomes

    P + (P + K × probability above K) s + K² × density at K × s² / 2 + O(s³)

The kernel gives all three terms in one pass. Test 3, which refits ξ0, searches on this expansion
and so calls the kernel only a few times. The module is tested against the paper's formulas, with
SciPy's minimiser for test 3.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.aliases import Cube, Flags, Floats, Matrix
from app.calibration.measures import bid_ask_errors
from app.market.slices import MarketSlice
from app.pricing import domain
from app.pricing.engine import Method, factor_deviation, plain_grid
from app.pricing.kernel.compiler import compiled, subroutine
from app.pricing.kernel.integrands import VALUE, largest_omega
from app.pricing.kernel.prices import (
    CALL,
    DENSITY,
    EXERCISE,
    PUT,
    REFINED,
    Pricer,
    grid_loadings,
    pricer_for,
    prices_by,
)
from app.pricing.models import Factors, Model

_STRIPPED, _REFITTED, _HELD = range(3)  # where the later day's ξ0 comes from
_XI0_OF_TEST = {1: _STRIPPED, 2: _STRIPPED, 3: _REFITTED, 4: _HELD}

_MAX_RESCALING = 0.05  # for |s| up to this, the expansion is a fair guide to the next level to try
_EXACT_RESCALING = 1e-4  # for |s| up to this, it is as accurate as the kernel
_STEP_TOLERANCE = 1e-11  # in s; far below the kernel's own error
_MAX_STEPS = 200  # only a guard: bisection alone reaches that tolerance in 34 steps


class _Quotes(NamedTuple):
    """In `bid` and `ask` the future comes first, as a quote with no spread."""

    discount: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats


class _Inputs(NamedTuple):
    """All that the kernel needs of the model, except the level."""

    pricer: Pricer
    mixture: Matrix


def held_errors(
    model: Model, market: MarketSlice, held: Floats, tests: Sequence[int], method: Method
) -> Floats:
    """Return RE and ARBAE by test and by row of `held`, whose columns are `Parameters.names`.

    They are NaN for a row that is NaN, or that lies outside the pricing domain at this maturity.
    """
    # The columns are gamma, omega1, omega2 and xi0, then gamma3 and omega3 for three components.
    gammas, omegas = held[:, 0::4], np.column_stack([held[:, 1:3], held[:, 5:]])
    weights = np.column_stack([np.maximum(1 - gammas.sum(axis=1), 0), gammas])
    dispersions = omegas.max(axis=1) * factor_deviation(model, market.maturity)
    usable = dispersions <= domain.MAX_DISPERSION

    # The expansion can fall below 0, and a miss of a bid of 0 would have no relative size.
    bids = np.where(market.bid > 0, market.bid, -np.inf)
    bid_and_ask = (np.concatenate([[market.future], side]) for side in (bids, market.ask))
    prices = _held_prices(
        model.factors,
        float(market.maturity),
        plain_grid(model.type) if method == "plain_quantisation" else REFINED,
        _Quotes(market.discount, market.strike, market.is_call, *bid_and_ask),
        np.ascontiguousarray(np.stack([weights, omegas], axis=1)[usable]),
        100 * np.sqrt(held[usable, 3]),
        100 * math.sqrt(market.stripped_xi0),
        np.array([_XI0_OF_TEST[test] for test in tests]),
    )
    errors = np.full((len(tests), len(held), 2), np.nan)
    errors[:, usable, 0] = np.abs(prices[..., 0] - market.future) / market.future
    errors[:, usable, 1] = bid_ask_errors(prices[..., 1:], market.bid, market.ask).mean(axis=-1)
    return errors


@compiled
def _held_prices(
    factors: Factors,
    maturity: float,
    grid: Matrix,
    quotes: _Quotes,
    mixtures: Cube,
    held_levels: Floats,
    stripped_level: float,
    sources: NDArray[np.int64],
) -> Cube:
    """Price the future and the options, for each source of ξ0 and each mixture."""
    prices = np.empty((len(sources), len(mixtures), len(quotes.bid)))
    for row in range(len(mixtures)):
        loadings = grid_loadings(factors, maturity, largest_omega(mixtures[row]), grid)
        inputs = _Inputs(pricer_for(loadings, mixtures[row], grid, VALUE), mixtures[row])
        at_stripped = np.empty((0, 0))  # tests 2 and 3 share it
        for place, source in enumerate(sources):
            if source == _HELD:
                terms, s = _expand(inputs, quotes, held_levels[row]), 0.0
            else:
                if len(at_stripped) == 0:
                    at_stripped = _expand(inputs, quotes, stripped_level)
                terms, s = at_stripped, 0.0
                if source == _REFITTED:
                    terms, s = _refit(inputs, quotes, stripped_level, terms)
            for k in range(len(quotes.bid)):
                prices[place, row, k] = _rescaled_price(terms, k, s)
    return prices


@subroutine
def _expand(inputs: _Inputs, quotes: _Quotes, level: float) -> Floats:
    """Return three rows: the prices at this level, and their first and second derivatives in s."""
    future, options = prices_by(inputs.pricer, inputs.mixture, level, quotes.strike, VALUE)
    terms = np.zeros((3, len(quotes.bid)))
    terms[0, 0] = terms[1, 0] = future[0]
    for k, strike in enumerate(quotes.strike):
        side = CALL if quotes.is_call[k] else PUT
        price, exercised = options[side, 0, k], options[EXERCISE, 0, k] - (side == PUT)
        terms[0, 1 + k] = quotes.discount * price
        terms[1, 1 + k] = quotes.discount * (price + strike * exercised)
        terms[2, 1 + k] = quotes.discount * strike**2 * options[DENSITY, 0, k]
    return terms


@subroutine
def _rescaled_price(terms: Floats, k: int, s: float) -> float:
    price: float = terms[0, k] + s * (terms[1, k] + s * terms[2, k] / 2)
    return price


@subroutine
def _refit(inputs: _Inputs, quotes: _Quotes, level: float, terms: Floats) -> tuple[Floats, float]:
    """Minimise the objective over the level. Return the last expansion, and the best s on it."""
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        s = _best_rescaling(terms, quotes)
        if abs(s) < _EXACT_RESCALING:
            return terms, s
        low, high = (level, high) if s > 0 else (low, level)
        if high < low * (1 + _EXACT_RESCALING**2):  # the minimum is at a kink
            return terms, 0.0
        level *= 1 + s
        if not low < level < high:
            level = (low + high) / 2
        terms = _expand(inputs, quotes, level)
    return terms, math.nan


@subroutine
def _best_rescaling(terms: Floats, quotes: _Quotes) -> float:
    """Minimise RE² + mean(RBAE²) on the expansion, by Gauss-Newton steps inside a bracket."""
    count = len(quotes.strike)
    low, s, high = -_MAX_RESCALING, 0.0, _MAX_RESCALING
    for _ in range(_MAX_STEPS):
        slope = curvature = 0.0
        for k in range(1 + count):
            price = _rescaled_price(terms, k, s)
            nearest = min(max(price, quotes.bid[k]), quotes.ask[k])
            if price != nearest or k == 0:
                weight = (count if k == 0 else 1) / nearest**2
                change = terms[1, k] + s * terms[2, k]
                slope += weight * (price - nearest) * change
                curvature += weight * change**2
        low, high = (s, high) if slope < 0 else (low, s)
        step = -slope / curvature
        if abs(step) < _STEP_TOLERANCE or high - low < _STEP_TOLERANCE:
            break
        s = s + step if low < s + step < high else (low + high) / 2
    return s
