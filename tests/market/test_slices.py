import math
from datetime import timedelta

import numpy as np
import pytest

from app.market import quotes
from tests.market.chains import RATE, STRIKES, TODAY, VOL, chain, codes, sliced

FULL_CHAIN = np.arange(2, 150, 0.25)


def test_the_papers_filter_keeps_calls_with_a_bid_from_90_to_200_percent():
    result = sliced(chain(182, strikes=np.arange(10.0, 50)) + chain(7))
    week, half_year = result.slices
    assert half_year.strike.tolist() == list(range(18, 41))
    assert half_year.is_call.all()
    assert week.strike.tolist() == list(range(18, 26))
    assert result.dropped["zero_bid"] == sum(row[3] == 0 for row in chain(7))


def test_otm_takes_puts_below_the_future_and_calls_above():
    (market,) = sliced(chain(182, 20.5), instruments="otm", moneyness=(0.7, 1.2)).slices
    assert market.strike[~market.is_call].tolist() == list(range(15, 21))
    assert market.strike[market.is_call].tolist() == list(range(21, 25))


def test_each_expiry_that_cannot_be_fitted_has_its_reason():
    no_bids = [[*row[:3], 0, row[4]] for row in chain(14)]
    few_pairs, few_calls = chain(21, strikes=[20, 21]), chain(28, strikes=[16, 17, 20, 21])
    result = sliced(chain(-7) + chain(6) + no_bids + few_pairs + few_calls + chain(35))
    assert [(market.expiry - TODAY).days for market in result.slices] == [35]
    assert [((each.expiry - TODAY).days, each.code) for each in result.skipped] == [
        (-7, "expired"),
        (6, "too_near"),
        (14, "no_bids"),
        (21, "no_future"),
        (28, "too_few_quotes"),
    ]


def test_the_stripped_xi0_is_the_second_moment_of_vix():
    (market,) = sliced(chain(91, 20.1, FULL_CHAIN, half_spread=0)).slices
    assert market.stripped_xi0 == pytest.approx(0.201**2 * math.exp(VOL**2 * 91 / 365), rel=1e-4)
    assert codes(market) == set()


def test_a_cut_wing_is_flagged():
    (market,) = sliced(chain(91, strikes=np.arange(13.0, 27))).slices
    assert codes(market) == {"cut_wing"}


@pytest.mark.parametrize(("days", "code"), [(27, "day_before_settlement"), (30, "unlisted_expiry")])
def test_an_expiry_on_which_nothing_settles_is_flagged_and_not_moved(days, code):
    (market,) = sliced(chain(days, strikes=FULL_CHAIN)).slices
    assert codes(market) == {code}
    assert market.maturity == days / 365


def test_volatilities_become_the_same_prices():
    expiry = TODAY + timedelta(91)
    rows = [(expiry, quotes.VOL, strike, VOL, VOL) for strike in STRIKES]
    (by_vols,) = sliced(rows, {expiry: 20.5}, RATE, instruments="otm").slices
    (by_prices,) = sliced(chain(91, 20.5, half_spread=0), instruments="otm").slices
    assert by_vols.bid == pytest.approx(by_prices.bid, rel=1e-10)
    assert by_vols.stripped_xi0 == pytest.approx(by_prices.stripped_xi0, rel=1e-10)
    assert sliced(rows, {expiry: 20.5}).slices[0].rate == 0
