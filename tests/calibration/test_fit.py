"""Fits to prices that `quadrature` made from known parameters."""

from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pytest
from scipy.optimize import minimize

from app.calibration.fit import fit_slice
from app.calibration.settings import FitSettings
from app.market.slices import MarketSlice
from app.pricing.engine import factor_deviation, price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor

TRUTH = Parameters(0.61, 5.53, 0.69, 0.03)
SETTINGS = FitSettings()
both_models = pytest.mark.parametrize("model", [OneFactor(), TwoFactor()], ids=lambda m: m.type)


def market_of(model, truth=TRUTH, below=0.0, above=0.0, maturity=0.25, moneyness=(0.9, 2)):
    future = price_slice(model, maturity, truth).future
    strikes = future * np.linspace(*moneyness, 18)
    prices = price_slice(model, maturity, truth, strikes, "quadrature")
    is_call = strikes > 0.85 * future
    values = np.exp(-0.05 * maturity) * np.where(is_call, prices.calls, prices.puts)
    quotes = strikes, is_call, values * (1 - below), values * (1 + above)
    return MarketSlice(date(2024, 4, 17), maturity, 0.05, prices.future, truth.xi0, *quotes)


def rough_market(model):
    """One that no parameters fit."""
    noise = np.random.default_rng(5).normal(0, 0.03, 18)
    return market_of(model, below=0.01 - noise, above=0.01 + noise)


def objective_of(model, market, parameters, method="quantisation"):
    prices = price_slice(model, market.maturity, parameters, market.strike, method)
    values = market.discount * np.where(market.is_call, prices.calls, prices.puts)
    outside = np.maximum(values / market.ask - 1, 0) + np.maximum(1 - values / market.bid, 0)
    return (prices.future / market.future - 1) ** 2 + np.mean(outside**2)


@both_models
@pytest.mark.parametrize("xi0", ["fitted", "stripped"])
@pytest.mark.parametrize("half_spread", [0, 0.03])
def test_true_mids_give_back_the_parameters(model, xi0, half_spread):
    fit = fit_slice(model, market_of(model, TRUTH, half_spread, half_spread), FitSettings(xi0))
    assert astuple(fit.parameters)[:4] == pytest.approx(astuple(TRUTH)[:4], rel=2e-4)
    assert (fit.parameters.xi0 == TRUTH.xi0) == (xi0 == "stripped")


@pytest.mark.parametrize("seed", range(60))
def test_an_exact_fit_is_found_whenever_there_is_one(seed):
    random = np.random.default_rng(seed)
    models = OneFactor(), OneFactor(random.uniform(0, 20)), TwoFactor(rho=random.uniform(-0.5, 1))
    model, maturity = models[seed % 3], np.exp(random.uniform(-5, 0.5))

    def draw():
        omegas = random.uniform([1.5, 0.1], [4, 0.7]) / factor_deviation(model, maturity)
        return Parameters(random.uniform(0.1, 0.95), *omegas, random.uniform(0.01, 0.5))

    spreads = random.choice([1e-3, 0.05]) * random.random((2, 18))
    market = market_of(model, draw(), *spreads, maturity, (0.8, random.choice([1.3, 2, 4])))
    settings = FitSettings(random.choice(["fitted", "stripped"]), components=random.choice([2, 3]))
    fit = fit_slice(model, market, settings, draw() if seed % 2 else None)
    assert fit.stop_reason == "exact"
    assert objective_of(model, market, fit.parameters) < 1e-15
    assert sorted(fit.parameters.omegas, reverse=True) == list(fit.parameters.omegas)


@both_models
@pytest.mark.parametrize("method", ["quantisation", "plain_quantisation"])
def test_scipy_cannot_improve_an_inexact_fit(model, method):
    market = rough_market(model)
    fit = fit_slice(model, market, FitSettings(method=method))
    assert fit.stop_reason == "converged"
    assert fit.objective == pytest.approx(objective_of(model, market, fit.parameters, method))
    best = minimize(
        lambda values: objective_of(model, market, Parameters(*values), method),
        astuple(TRUTH)[:4],
        method="Nelder-Mead",
        bounds=[(0, 1), (0, 15), (0, 15), (1e-3, 1)],
        options={"xatol": 1e-5, "fatol": 1e-10, "maxfev": 1500},
    )
    assert 1e-5 < fit.objective < 1.002 * best.fun


@both_models
def test_an_anchor_chooses_among_equally_good_fits(model):
    market, anchor = market_of(model, TRUTH, 0.1, 0.1), replace(TRUTH, omega1=6.2)
    fit = fit_slice(model, market, SETTINGS, anchor)
    assert fit.stop_reason == "exact"
    assert (TRUTH.omega1 + anchor.omega1) / 2 < fit.parameters.omega1 < anchor.omega1


@pytest.mark.parametrize(
    "anchor",
    [Parameters(0, 0, 0, 1), Parameters(1, 900, 900, 1e-8), Parameters(0.3, 9, 4, 0.03, 0.6, 0)],
)
@pytest.mark.parametrize("components", [2, 3])
def test_neither_a_wild_anchor_nor_a_third_component_costs_any_fit(anchor, components):
    market = rough_market(OneFactor())
    fit = fit_slice(OneFactor(), market, FitSettings(components=components), anchor)
    assert fit.objective <= fit_slice(OneFactor(), market, SETTINGS).objective
    assert len(fit.parameters.omegas) == components


@both_models
def test_three_components_fit_what_two_cannot(model):
    truth = Parameters(0.35, 11, 4, 0.04, 0.55, 0.5)
    market = market_of(model, truth, 0.002, 0.002, moneyness=(0.75, 8))
    assert fit_slice(model, market, SETTINGS).objective > 1e-6
    assert fit_slice(model, market, FitSettings(components=3)).stop_reason == "exact"
