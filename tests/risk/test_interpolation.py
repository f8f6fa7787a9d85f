from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from app.pricing.engine import factor_deviation, match_future, model_vols, price_slice
from app.pricing.models import Parameters
from app.risk.interpolation import Span, parameters_between
from app.risk.marking import MarkedSurface


def with_parameters(model, piece, parameters):
    matched = match_future(model, piece.market.maturity, parameters, piece.model_future)
    return replace(piece, parameters=matched)


@pytest.mark.parametrize("index", [2, 6, 7])
def test_an_expiry_that_is_left_out_is_found_again(any_fit, index):
    left_out, market = any_fit.slices[index], any_fit.slices[index].market
    others = replace(any_fit, slices=any_fit.slices[:index] + any_fit.slices[index + 1 :])
    mark = MarkedSurface(others, futures={market.expiry: market.future}).mark(market.expiry)
    calls = price_slice(mark.model, mark.maturity, mark.parameters(), market.strike).calls
    assert market.discount * calls == pytest.approx(left_out.model_prices, abs=0.12)


def test_equal_neighbours_give_their_own_parameters(fit):
    shared = Parameters(0.6, 5.5, 0.7, 0.03)
    before, after = (replace(fit.slices[index], parameters=shared) for index in (0, -1))
    between = parameters_between(Span(fit.model, before, after, date(2024, 6, 18)))
    assert between.to_document() == pytest.approx(shared.to_document())


def test_across_a_wide_gap_the_dispersion_stays_between_its_neighbours(fit):
    def dispersion(parameters, maturity):
        return parameters.omega1 * factor_deviation(fit.model, maturity)

    before, after = fit.slices[0], fit.slices[-1]
    span = Span(fit.model, before, after, date(2024, 7, 17))
    low, high = sorted(dispersion(end.parameters, end.market.maturity) for end in (before, after))
    assert low <= dispersion(parameters_between(span), span.maturity) <= high


def test_three_components_follow_the_smile_and_not_their_labels(fit):
    """One smile, written once with an idle third component and once with its first split."""
    model, ratios = fit.model, np.array([0.95, 1.0, 1.3, 1.8])
    idle = Parameters(0.6, 5.5, 0.7, 0.03, gamma3=0.0, omega3=0.0)
    split = Parameters(0.2, 5.5, 5.5, 0.03, gamma3=0.6, omega3=0.7)
    before = with_parameters(model, fit.slices[5], idle)
    after = with_parameters(model, fit.slices[7], split)
    span = Span(model, before, after, fit.slices[6].market.expiry)

    def smile(parameters):
        strikes = ratios * price_slice(model, span.maturity, parameters).future
        prices = price_slice(model, span.maturity, parameters, strikes)
        return model_vols(prices, strikes, span.maturity)

    assert smile(parameters_between(span)) == pytest.approx(smile(idle), rel=0.04)
