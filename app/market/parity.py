"""Futures and rates from put-call parity: C − P = e^(−rT) (F − K), on mid prices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.aliases import Flags, Floats, Matrix
from app.pricing import domain

MIN_PAIRS = 3  # two determine the future and the rate, and a third checks them
_LEAST_SPREAD = 0.01  # the smallest tick; keeps a locked quote from taking all the weight
_LEAST_TOLERANCE = 0.05  # an ordinary tick: a smaller miss is never an outlier
_OUTLIER_DEVIATIONS = 4  # median absolute deviations; 2.7 standard deviations of a normal sample


@dataclass(frozen=True, eq=False, slots=True)
class Pairs:
    """The strikes of one expiry that have both a call bid and a put bid."""

    maturity: float
    quotes: Matrix  # rows of the strike, the call's mid less the put's, and their two spreads
    stale: Flags  # whether the call or the put is stale; such a pair enters no estimate

    @property
    def count(self) -> int:
        return len(self.stale)

    @property
    def are_enough(self) -> bool:
        """Whether there are enough pairs to give a future. One of `MIN_PAIRS` may be stale."""
        sound = self.count - int(np.count_nonzero(self.stale))
        return self.count >= MIN_PAIRS and sound >= MIN_PAIRS - 1


@dataclass(frozen=True, eq=False, slots=True)
class Parity:
    """What put-call parity gives for one expiry."""

    rate: float | None  # None when the quotes do not give one
    future: float | None
    outliers: tuple[float, ...] = ()  # strikes that were left out


def per_expiry(pairs: Pairs, rate: float | None, future: float | None) -> Parity:
    """Estimate one expiry's future, and its rate unless given, by the paper's least squares."""
    if not pairs.are_enough:
        return Parity(rate, None)
    strike, call_minus_put, _, _ = pairs.quotes[:, ~pairs.stale]
    if rate is None:
        distance = (strike.mean() if future is None else future) - strike
        discount = float(distance @ call_minus_put / (distance @ distance))
        if not discount > 0:
            return Parity(None, None)
        rate = -math.log(discount) / pairs.maturity
    futures = strike + call_minus_put * math.exp(rate * pairs.maturity)
    return Parity(rate, float(futures.mean()))


def pooled(expiries: Sequence[Pairs], rate: float | None) -> list[Parity]:
    """Estimate one rate for the day and a future for each expiry, by weighted least squares.

    Outliers are found first, from medians, because a bad quote would pull a least-squares fit
    towards itself and so look sound.
    """
    usable = [pairs for pairs in expiries if pairs.are_enough]
    if not usable:
        return [Parity(rate, None) for _ in expiries]
    pool = _Pool(usable)
    if rate is None:
        rate = _median_rate(pool)
        first = _inliers(pool, rate)
        rate = _fitted_rate(pool, first, rate)
        inliers = _inliers(pool, rate)  # the outliers are found again, at the better rate
        if (inliers != first).any():
            rate = _fitted_rate(pool, inliers, rate)
            inliers = _inliers(pool, rate)
    else:
        inliers = _inliers(pool, rate)
    found = dict(zip(usable, _mean_futures(pool, rate, inliers), strict=True))
    return [found.get(pairs) or Parity(rate, None) for pairs in expiries]


def loose_future(pairs: Pairs, rate: float) -> float | None:
    """Estimate a future at a known rate from any number of pairs, so possibly with no check."""
    if pairs.count == 0:
        return None
    pool = _Pool([pairs])
    return _mean_futures(pool, rate, _inliers(pool, rate))[0].future


class _Pool:
    """The pairs of several expiries end to end, so that each step takes the whole day at once.

    Every expiry must have a pair that is not stale.
    """

    def __init__(self, expiries: Sequence[Pairs]) -> None:
        self.maturity = np.array([each.maturity for each in expiries])
        quotes = np.concatenate([each.quotes for each in expiries], axis=1)
        self.strike, self.call_minus_put, calls, puts = quotes
        self.is_sound = ~np.concatenate([each.stale for each in expiries])
        self.half_spread = (calls + puts) / 2
        # The inverse variance of a difference, if a mid's error scales with its spread.
        self.weight = self.is_sound / np.maximum(calls**2 + puts**2, _LEAST_SPREAD**2)
        self.sizes = np.array([each.count for each in expiries])
        self.starts = self.sizes.cumsum() - self.sizes
        self.expiry = np.arange(len(expiries)).repeat(self.sizes)  # the number of each pair's
        self.sound_sizes = np.bincount(self.expiry[self.is_sound])
        # For medians, the values of the sound pairs go into a table with a row for each expiry.
        self._is_filled = np.arange(self.sound_sizes.max()) < self.sound_sizes[:, np.newaxis]
        first = np.arange(len(expiries)) * self._is_filled.shape[1]
        self._middles = first + (self.sound_sizes - 1) // 2, first + self.sound_sizes // 2

    def futures(self, rate: float) -> Floats:
        """Return the future that each pair implies."""
        growth = np.exp(rate * self.maturity)[self.expiry]
        futures: Floats = self.strike + self.call_minus_put * growth
        return futures

    def sums(self, values: Floats) -> Floats:
        """Return the sum over each expiry."""
        return np.add.reduceat(values, self.starts)

    def medians(self, values: Floats) -> Floats:
        """Return, for each pair, the median over those of its expiry that are not stale."""
        table = np.full(self._is_filled.shape, np.inf)
        table[self._is_filled] = values[self.is_sound]
        table.sort()
        low, high = map(table.take, self._middles)
        medians: Floats = ((high + low) / 2)[self.expiry]
        return medians


def _inliers(pool: _Pool, rate: float) -> Flags:
    """Flag the strikes whose implied future is near the median, allowing for their spreads."""
    futures = pool.futures(rate)
    misses = np.abs(futures - pool.medians(futures))
    tolerance = np.maximum(_OUTLIER_DEVIATIONS * pool.medians(misses), _LEAST_TOLERANCE)
    inliers: Flags = misses <= pool.half_spread + tolerance
    return inliers


def _mean_futures(pool: _Pool, rate: float, inliers: Flags) -> list[Parity]:
    """Return each expiry's weighted mean of the implied futures, without the outliers."""
    futures, weight = pool.futures(rate), pool.weight * inliers
    means = (pool.sums(weight * futures) / pool.sums(weight)).tolist()
    outliers: list[list[float]] = [[] for _ in means]
    for row in np.flatnonzero(~inliers):
        outliers[pool.expiry[row]].append(pool.strike.item(row))
    return [Parity(rate, mean, tuple(each)) for mean, each in zip(means, outliers, strict=True)]


def _median_rate(pool: _Pool) -> float:
    """Return a robust first estimate of the rate: a weighted median of the rates of box spreads.

    Each strike is paired with the one half a chain above it, as in the incomplete method of Theil
    (1950), "A rank-invariant method of linear and polynomial regression analysis". A box's weight
    is its width times its maturity, which is how much its price moves with the rate.
    """
    sound, sizes = np.flatnonzero(pool.is_sound), pool.sound_sizes
    partner = np.arange(len(sound)) + ((sizes + 1) // 2).repeat(sizes)
    has_partner = partner < sizes.cumsum().repeat(sizes)
    low, high = sound[has_partner], sound[partner[has_partner]]
    width, maturity = pool.strike[high] - pool.strike[low], pool.maturity[pool.expiry[low]]
    discount = (pool.call_minus_put[low] - pool.call_minus_put[high]) / width
    rates, weights = -np.log(np.maximum(discount, 1e-9)) / maturity, width * maturity
    order = np.argsort(rates)
    median = rates[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
    return _within_domain(float(median))


def _fitted_rate(pool: _Pool, kept: Flags, rate: float) -> float:
    """Refine the rate by Gauss-Newton steps on Σ information × (e^(−rT) − D)², over the expiries.

    D = covariance / information is an expiry's own least-squares discount factor, and information
    is the weighted sum of its squared distances from the mean strike.
    """
    weight, maturity = pool.weight * kept, pool.maturity
    distance = (pool.sums(weight * pool.strike) / pool.sums(weight))[pool.expiry] - pool.strike
    information = pool.sums(weight * distance**2)
    covariance = pool.sums(weight * (distance * pool.call_minus_put))
    for _ in range(4):  # e^(−rT) is almost linear in r, so a few steps converge
        discount = np.exp(-rate * maturity)
        slope = maturity * discount
        step = slope @ (information * discount - covariance) / (slope**2 @ information)
        rate = _within_domain(rate + float(step))
    return rate


def _within_domain(rate: float) -> float:
    return min(max(rate, -domain.MAX_RATE), domain.MAX_RATE)
