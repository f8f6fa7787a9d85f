import math

import numpy as np
import pytest
from scipy.stats import lognorm

from app.pricing.engine import price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor
from app.risk.distribution import chart_levels, density_and_cdf, quantiles

THREE = Parameters(0.35, 9.0, 3.0, 0.04, gamma3=0.45, omega3=0.6)
PROBABILITIES = [1e-6, 0.01, 0.5, 0.99, 1 - 1e-6]


def test_one_component_with_no_mean_reversion_is_lognormal():
    law = OneFactor(k=0), 0.25, Parameters(0.0, 2.0, 0.0, 0.04)
    exact, levels = lognorm(s=0.5, scale=20 * math.exp(-0.25)), [5, 15, 20, 60]
    density, cdf = density_and_cdf(*law, levels)
    assert density == pytest.approx(exact.pdf(levels), rel=1e-6)
    assert cdf == pytest.approx(exact.cdf(levels), rel=1e-6)
    assert quantiles(*law, PROBABILITIES) == pytest.approx(exact.ppf(PROBABILITIES), rel=1e-6)


@pytest.mark.parametrize("model", [OneFactor(), TwoFactor()])
def test_the_law_is_that_of_the_reference_prices(model):
    levels, step = np.array([12.0, 16.0, 25.0, 60.0]), 5e-3
    strikes = np.concatenate([levels - step, levels, levels + step])
    down, middle, up = price_slice(model, 0.25, THREE, strikes, "quadrature").puts.reshape(3, -1)
    density, cdf = density_and_cdf(model, 0.25, THREE, levels)
    assert cdf == pytest.approx((up - down) / (2 * step), rel=1e-4)
    assert density == pytest.approx((up - 2 * middle + down) / step**2, rel=1e-4)
    assert quantiles(model, 0.25, THREE, cdf) == pytest.approx(levels, rel=1e-9)


def test_low_quantiles_sit_on_the_floor():
    found = quantiles(OneFactor(), 0.25, Parameters(0.64, 20.0, 0.0, 0.04), [1e-6, 0.01])
    assert found == pytest.approx([16, 16], rel=1e-6)


def test_the_charts_levels_hold_nearly_all_the_probability():
    levels = chart_levels(TwoFactor(), 0.25, THREE)
    density, _ = density_and_cdf(TwoFactor(), 0.25, THREE, levels)
    assert np.trapezoid(density, levels) == pytest.approx(0.99, abs=1e-3)


def test_at_expiry_vix_is_certain():
    density, cdf = density_and_cdf(OneFactor(), 0.0, THREE, [19, 20, 21])
    np.testing.assert_array_equal([density, cdf], [[0, np.nan, 0], [0, 1, 1]])
    assert quantiles(OneFactor(), 0.0, THREE, PROBABILITIES) == pytest.approx([20] * 5)
