"""The corners of the domain, against closed forms, and the refusal of what lies outside it."""

import math
from typing import get_args

import numpy as np
import pytest
from scipy.stats import lognorm

from app.errors import InputError
from app.pricing.engine import Method, match_future, model_vols, price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor

PAPER = Parameters(0.61, 5.53, 0.69, 0.03)
STRIKES = np.array([9.0, 14, 17, 25, 60])
LEVEL = 100 * math.sqrt(0.03)
every_method = pytest.mark.parametrize("method", get_args(Method))
accurate_methods = pytest.mark.parametrize("method", ["quantisation", "quadrature"])


def assert_same_prices(found, expected):
    np.testing.assert_allclose(np.hstack(found[:3]), np.hstack(expected[:3]), rtol=1e-6, atol=1e-7)


@every_method
@pytest.mark.parametrize("model", [OneFactor(), TwoFactor(), TwoFactor(rho=-1)])
@pytest.mark.parametrize(("maturity", "parameters"), [(0, PAPER), (1, Parameters(0.6, 0, 0, 0.03))])
def test_a_certain_vix_leaves_intrinsic_value(model, maturity, parameters, method):
    prices = price_slice(model, maturity, parameters, STRIKES, method)
    assert prices.future == pytest.approx(LEVEL, abs=1e-11)
    assert prices.calls == pytest.approx(np.maximum(LEVEL - STRIKES, 0), abs=1e-11)
    assert prices.puts == pytest.approx(np.maximum(STRIKES - LEVEL, 0), abs=1e-11)
    assert np.isnan(model_vols(prices, STRIKES, maturity)).all()


def test_a_certain_vix_never_reaches_a_far_strike():
    assert price_slice(OneFactor(), 0, PAPER, [1e-6, 5e3, 1e6]).exercise.tolist() == [1, 0, 0]


@accurate_methods
@pytest.mark.parametrize("model", [OneFactor(0), TwoFactor(0, 0, 0.3, -0.4)])
@pytest.mark.parametrize(
    "parameters",
    [Parameters(0, 2, 9, 0.03), Parameters(1, 9, 2, 0.03), Parameters(0, 9, 1, 0.03, 1, 2)],
)
def test_one_component_with_no_mean_reversion_is_lognormal(model, parameters, method):
    prices = price_slice(model, 0.5, parameters, STRIKES, method)
    assert prices.future == pytest.approx(LEVEL * math.exp(-(2**2) * 0.5 / 8), rel=1e-8)
    assert model_vols(prices, STRIKES, 0.5) == pytest.approx(1, rel=1e-7)  # half of omega


def test_a_tiny_put_keeps_its_digits():
    law = lognorm(s=0.25, scale=LEVEL * math.exp(-(0.5**2) / 4))
    prices = price_slice(OneFactor(0), 1, Parameters(0, 0.5, 0, 0.03), [3.5])
    expected = law.expect(lambda vix: 3.5 - vix, ub=3.5, epsabs=0)
    assert expected < 1e-10
    assert prices.puts[0] == pytest.approx(expected, rel=1e-4, abs=0)


@every_method
def test_a_put_below_the_floor_is_worth_exactly_nothing(method):
    prices = price_slice(TwoFactor(), 0.25, Parameters(0.64, 9, 0, 0.04), [15.99, 16.3], method)
    assert prices.puts[0] == 0 < prices.puts[1]  # the floor is 100 √(0.64 × 0.04) = 16
    assert np.isnan(model_vols(prices, [15.99, 16.3], 0.25)).tolist() == [True, False]


@accurate_methods
@pytest.mark.parametrize(
    "model",
    [
        TwoFactor(1, 9, 0, 0.7),
        TwoFactor(9, 1, 1, 0.7),
        TwoFactor(1, 1, 0.3, 1),
        TwoFactor(1, 1, 0.3, -1),
    ],
)
def test_two_factors_that_are_really_one(model, method):
    one_factor = price_slice(OneFactor(1), 0.25, PAPER, STRIKES, "quadrature")
    assert_same_prices(price_slice(model, 0.25, PAPER, STRIKES, method), one_factor)


def test_loadings_that_change_sign_agree_with_a_simulation():
    k1, k2, theta, maturity, omega = 30, 0.5, 0.35, 0.01, 25
    rates = np.add.outer([k1, k2], [k1, k2])
    covariance = np.array([[1, -1], [-1, 1]]) * -np.expm1(-rates * maturity) / rates
    offsets = (np.arange(60) + 0.5) / 60 * 30 / 365
    alpha = 1 / (1 - 2 * theta)
    weights = omega * alpha * np.exp(np.outer(offsets, [-k1, -k2])) * [1 - theta, theta]
    assert (weights[0] @ [1, -1]) * (weights[-1] @ [1, -1]) < 0
    factors = np.random.default_rng(1).multivariate_normal([0, 0], covariance, 200_000)
    drift = ((weights @ covariance) * weights).sum(axis=1) / 2
    vix = LEVEL * np.sqrt(np.exp(factors @ weights.T - drift).mean(axis=1))
    payoffs = np.maximum(STRIKES[1:4] - vix[:, np.newaxis], 0)

    model, parameters = TwoFactor(k1, k2, theta, -1), Parameters(0, omega, 0, 0.03)
    puts = price_slice(model, maturity, parameters, STRIKES[1:4]).puts
    assert np.all(np.abs(puts - payoffs.mean(axis=0)) < 4 * payoffs.std(axis=0) / 200_000**0.5)


@every_method
def test_components_can_swap_places(method):
    swapped = Parameters(1 - PAPER.gamma, PAPER.omega2, PAPER.omega1, PAPER.xi0)
    split = Parameters(0.4, PAPER.omega1, PAPER.omega2, PAPER.xi0, 0.21, PAPER.omega2)
    expected = price_slice(TwoFactor(), 0.25, PAPER, STRIKES, method)
    for parameters in (swapped, split):
        assert_same_prices(price_slice(TwoFactor(), 0.25, parameters, STRIKES, method), expected)


@every_method
def test_a_future_is_matched_through_xi0(method):
    matched = match_future(TwoFactor(), 0.25, PAPER, 31.4, method)
    assert price_slice(TwoFactor(), 0.25, matched, (), method).future == pytest.approx(31.4, 1e-13)


@pytest.mark.parametrize(
    ("field", "words", "attempt"),
    [
        ("k", "k is -1; it must be from 0 to 100", lambda: OneFactor(-1)),
        ("k2", "k2 is 101", lambda: TwoFactor(k2=101)),
        ("theta", "theta is nan", lambda: TwoFactor(theta=math.nan)),
        ("rho", "rho is 1.01", lambda: TwoFactor(rho=1.01)),
        ("rho", "the two factors cancel", lambda: TwoFactor(theta=0.5, rho=-1)),
        ("gamma", "gamma is 1.5", lambda: Parameters(1.5, 1, 1, 0.03)),
        ("omega1", "omega1 is -2", lambda: Parameters(0.5, -2, 1, 0.03)),
        ("xi0", "xi0 is 0;", lambda: Parameters(0.5, 2, 1, 0)),
        ("gamma3", "from 0 to 0.5", lambda: Parameters(0.5, 2, 1, 0.03, 0.6, 1)),
        ("omega3", "needs both", lambda: Parameters(0.5, 2, 1, 0.03, 0.1)),
        ("maturity", "maturity is -0.1", lambda: price_slice(OneFactor(), -0.1, PAPER)),
        ("maturity", "maturity is nan", lambda: price_slice(OneFactor(), math.nan, PAPER)),
        ("strike", "strike is 0;", lambda: price_slice(OneFactor(), 1, PAPER, [15, 0])),
        ("strike", "strike is inf", lambda: price_slice(OneFactor(), 1, PAPER, [math.inf])),
        ("omega1", "at most 5,", lambda: price_slice(OneFactor(0), 9, PAPER)),
        ("method", "one of quantisation", lambda: price_slice(OneFactor(), 1, PAPER, (), "guess")),
        ("future", "needs an xi0", lambda: match_future(OneFactor(), 1, PAPER, 1000)),
    ],
)
def test_what_lies_outside_the_domain_is_refused_by_name(field, words, attempt):
    with pytest.raises(InputError, match=words) as refusal:
        attempt()
    assert (refusal.value.code, refusal.value.field) == ("out_of_domain", field)
