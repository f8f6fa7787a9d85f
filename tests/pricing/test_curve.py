"""Pricing on a forward-variance curve, against the model's integrals done by SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from app.errors import InputError
from app.pricing.curve import ForwardVariance
from app.pricing.engine import price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor

WINDOW, MATURITY = 30 / 365, 0.25
TIMES, LEVELS = [0.2, 0.26, 0.3, 0.31], [0.02, 0.09, 0.01, 0.05]
CURVE = ForwardVariance(TIMES[::-1], LEVELS[::-1])


def over_window(function):
    def integrand(offset):
        return np.interp(MATURITY + offset, TIMES, LEVELS) * function(offset)

    return quad(integrand, 0, WINDOW, points=[0.01, 0.05, 0.06], epsabs=0)[0] / WINDOW


def test_the_mean_is_flat_beyond_the_ends():
    assert CURVE.window_mean(MATURITY) == pytest.approx(over_window(lambda _: 1), rel=1e-13)
    assert [CURVE.window_mean(0), CURVE.window_mean(2)] == pytest.approx([0.02, 0.05], rel=1e-13)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("quantisation", 1e-6), ("quadrature", 1e-8), ("plain_quantisation", 1e-3)],
)
def test_prices_follow_the_curve_within_the_window(method, tolerance):
    k, deviation = 12, math.sqrt(-math.expm1(-24 * MATURITY) / 24)

    def vix(z):
        def variance(offset):
            high, low = (omega * deviation * math.exp(-k * offset) for omega in (14, 2))
            return 0.4 * math.exp(high * z - high**2 / 2) + 0.6 * math.exp(low * z - low**2 / 2)

        return 100 * math.sqrt(over_window(variance))

    def above(z):
        return quad(lambda x: (vix(x) - vix(z)) * math.exp(-x * x / 2), z, 11)[0] / math.tau**0.5

    parameters = Parameters(0.6, 14, 2, CURVE.window_mean(MATURITY))
    prices = price_slice(OneFactor(k), MATURITY, parameters, [vix(1)], method, curve=CURVE)
    assert prices.calls[0] == pytest.approx(above(1), rel=tolerance)
    assert prices.calls[0] != pytest.approx(
        price_slice(OneFactor(k), MATURITY, parameters, [vix(1)]).calls[0], rel=0.003
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_default_agrees_with_quadrature_on_jagged_curves(seed):
    random = np.random.default_rng(seed)
    curve = ForwardVariance(random.uniform(0.24, 0.34, 5), np.exp(random.uniform(-9, 0, 5)))
    model = TwoFactor(k1=random.uniform(1, 40), rho=random.uniform(-0.5, 1))
    slice_ = model, MATURITY, Parameters(0.6, 12, 1, curve.window_mean(MATURITY))
    strikes = price_slice(*slice_).future * np.array([0.8, 1, 2, 5])
    found = price_slice(*slice_, strikes, curve=curve)
    exact = price_slice(*slice_, strikes, "quadrature", curve=curve)
    np.testing.assert_allclose(
        np.hstack(found[:3]), np.hstack(exact[:3]), rtol=1e-6, atol=1e-8 * exact.future
    )


@pytest.mark.parametrize(
    ("times", "levels", "words"),
    [([], [], "at least one"), ([1, 1], [0.1, 0.2], "1 twice"), ([1], [-0.1], "xi0 is -0.1")],
)
def test_a_bad_curve_is_refused(times, levels, words):
    with pytest.raises(InputError, match=words):
        ForwardVariance(times, levels)


@pytest.mark.parametrize("method", ["quantisation", "quadrature"])
def test_a_knot_at_the_very_start_of_the_window(method):
    curve, parameters = ForwardVariance([5e-324], [0.04]), Parameters(0.6, 5, 1, 0.04)
    prices = price_slice(OneFactor(), 0, parameters, (), method, curve=curve)
    assert prices.future == pytest.approx(20)
