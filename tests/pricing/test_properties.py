"""What must hold everywhere in the accepted domain, on seeded draws from all of it."""

from dataclasses import replace

import numpy as np
import pytest

from app.pricing.engine import estimated_seconds, price_slice
from tests.pricing.random_slices import random_slice

SEEDS = [*range(80), 1730]  # the last needs the largest rule in time


def quick_slices(seeds, strike_count):
    """The dearest fanned slices take seconds. They are left to the comparison with quadrature."""
    for seed in seeds:
        drawn = random_slice(seed, strike_count)
        if estimated_seconds(*drawn[:3], strike_count) < 0.05:
            yield drawn


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_agrees_with_quadrature(seed):
    drawn = random_slice(seed, 3)
    found, exact = price_slice(*drawn), price_slice(*drawn, "quadrature")
    np.testing.assert_allclose(
        np.hstack(found[:3]), np.hstack(exact[:3]), rtol=1e-6, atol=1e-8 * exact.future
    )


@pytest.mark.parametrize("method", ["quantisation", "plain_quantisation"])
def test_prices_admit_no_arbitrage(method):
    for drawn in quick_slices(range(200, 500), 25):
        (future, calls, puts, *_), strikes = price_slice(*drawn, method), drawn.strikes
        rounding = 1e-12 * (future + strikes[-1])
        np.testing.assert_allclose(calls - puts, future - strikes, rtol=0, atol=rounding)
        assert np.all((calls >= 0) & (calls <= future) & (puts >= 0) & (puts <= strikes)), drawn
        assert np.all(np.diff(calls) <= rounding), drawn
        assert np.all(np.diff(puts) >= -rounding), drawn
        share = np.diff(strikes)[:-1] / (strikes[2:] - strikes[:-2])
        chords = (1 - share) * calls[:-2] + share * calls[2:]
        assert np.all(calls[1:-1] <= chords + 1e-9 * future + rounding), drawn


def test_the_jacobian_agrees_with_finite_differences():
    checked = 0
    for model, maturity, parameters, strikes in quick_slices(range(500, 620), 6):
        prices = price_slice(model, maturity, parameters, strikes, jacobian=True)
        jacobian = np.vstack([prices.future_jacobian, prices.call_jacobian, prices.put_jacobian])
        if min(parameters.weights) < 1e-3:  # a weight cannot be moved both ways from 0
            continue
        for name, column in zip(parameters.names, jacobian.T, strict=True):
            value = getattr(parameters, name)
            if not 0 < value < 1000:
                continue
            up, down = (
                np.hstack(price_slice(model, maturity, moved, strikes)[:3])
                for moved in (replace(parameters, **{name: value * (1 + s)}) for s in (1e-6, -1e-6))
            )
            tolerance = {"rtol": 1e-5, "atol": 1e-7 * prices.future + 1e-9 * strikes[-1]}
            np.testing.assert_allclose(value * column, (up - down) / 2e-6, **tolerance)
            checked += 1
    assert checked > 300


def test_the_exercise_probability_and_the_density_are_derivatives_in_strike():
    for *slice_, strikes in quick_slices(range(700, 800), 6):
        prices = price_slice(*slice_, strikes)
        up, down = (price_slice(*slice_, strikes * (1 + step)) for step in (1e-6, -1e-6))
        exercise = 1 - (up.puts - down.puts) / (2e-6 * strikes)
        np.testing.assert_allclose(prices.exercise, exercise, rtol=1e-5, atol=1e-7)
        density = (down.exercise - up.exercise) / 2e-6
        np.testing.assert_allclose(strikes * prices.density, density, rtol=1e-4, atol=1e-7)
