"""Seeded draws from the whole accepted domain, with its corners given a fair share."""

from typing import NamedTuple

import numpy as np

from app.errors import InputError
from app.pricing import domain
from app.pricing.engine import factor_deviation, price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor


class Slice(NamedTuple):
    model: OneFactor | TwoFactor
    maturity: float
    parameters: Parameters
    strikes: np.ndarray


def random_slice(seed, strike_count=6):
    random = np.random.default_rng(seed)

    def sometimes(corners, otherwise):
        return float(random.choice(corners) if random.random() < 0.15 else otherwise)

    def log_uniform(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def speed():
        return sometimes([0, domain.MAX_MEAN_REVERSION], log_uniform(0.05, 100))

    model = OneFactor(speed())
    if random.random() < 0.7:
        theta, rho = sometimes([0, 0.5, 1], random.random()), random.uniform(-1, 1)
        try:
            model = TwoFactor(speed(), speed(), theta, sometimes([-1, 1], rho))
        except InputError:  # the factors cancel
            model = TwoFactor()
    maturity = sometimes([1e-4, domain.MAX_MATURITY], log_uniform(1 / 365, 5))

    largest = min(0.9999 * domain.MAX_DISPERSION / factor_deviation(model, maturity), 1000)
    omega1 = largest * sometimes([1], random.random() ** 1.5)
    omega2, omega3 = (omega1 * sometimes([0, 1], random.random() ** 2) for _ in range(2))
    gamma = sometimes([0, 1e-6, 1 - 1e-6, 1], random.random())
    third = ((1 - gamma) * random.random(), omega3) if random.random() < 0.25 else ()
    parameters = Parameters(gamma, omega1, omega2, log_uniform(1e-3, 2), *third)

    future = price_slice(model, maturity, parameters).future
    strikes = future * np.exp(random.normal(0.1, log_uniform(0.05, 1.5), strike_count))
    strikes = np.unique(np.clip(strikes, 2 * domain.MIN_STRIKE, domain.MAX_STRIKE / 2))
    return Slice(model, maturity, parameters, strikes)
