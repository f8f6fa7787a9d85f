import math
from datetime import timedelta

import numpy as np
import pytest

from app.market.quotes import CALL
from tests.market.chains import RATE, TODAY, chain, codes, sliced

both_methods = pytest.mark.parametrize("method", ["pooled", "per_expiry"])


def shifted(rows, index, shift):
    rows[index][3:] = [side + shift for side in rows[index][3:]]
    return rows


@both_methods
def test_futures_and_the_rate_are_recovered(method):
    slices = sliced(chain(28, 19) + chain(91, 22), parity_method=method).slices
    assert [market.future for market in slices] == pytest.approx([19, 22], abs=1e-10)
    assert [market.rate for market in slices] == pytest.approx([RATE, RATE], abs=1e-10)


def test_per_expiry_is_plain_least_squares():
    rows, noise = chain(182), np.random.default_rng(3).normal(0, 0.01, 62)
    for index in range(62):
        shifted(rows, index, noise[index])
    _, _, strike, bid, ask = np.array(rows, object).T
    mids = (bid + ask).astype(float) / 2
    slope, intercept = np.polyfit(strike[::2].astype(float), mids[::2] - mids[1::2], 1)
    (market,) = sliced(rows, parity_method="per_expiry").slices
    assert market.future == pytest.approx(-intercept / slope, rel=1e-12)
    assert market.rate == pytest.approx(-math.log(-slope) * 365 / 182, rel=1e-9)


def test_a_thin_weekly_borrows_the_days_rate():
    rows = shifted(chain(7, strikes=[19, 20, 21]), 0, 0.015) + chain(182)
    alone, pooled = (sliced(rows, parity_method=m).slices[0] for m in ("per_expiry", "pooled"))
    assert alone.rate < -0.3
    assert "unusual_rate" in codes(alone)
    assert pooled.rate == pytest.approx(RATE, abs=1e-5)


@pytest.mark.parametrize("index", [0, 21, 30, 61])
@pytest.mark.parametrize("shift", [0.4, 9, 900])
def test_one_bad_quote_drags_nothing_and_is_named(index, shift):
    rows = shifted(chain(182), index, shift)
    result = sliced(rows)
    (market,) = result.slices
    assert (market.future, market.rate) == pytest.approx((20, RATE), abs=1e-9)
    (warning,) = [each for each in market.warnings if each.code == "parity_outlier"]
    assert f"strike {rows[index][2]:g} " in warning.detail
    assert rows[index][2] not in market.strike
    assert result.dropped["parity_outlier"] == 2


@both_methods
def test_what_the_caller_gives_wins(method):
    futures = {TODAY + timedelta(91): 21.0}
    (market,) = sliced(chain(91), futures, 0.01, parity_method=method).slices
    assert (market.future, market.rate) == (21, 0.01)
    assert "future_mismatch" in codes(market)


def test_calls_alone_need_a_future_and_assume_no_rate():
    calls = [row for row in chain(91) if row[1] == CALL]
    assert [each.code for each in sliced(calls).skipped] == ["no_future"]
    (market,) = sliced(calls, {TODAY + timedelta(91): 20.0}).slices
    assert market.rate == 0
    assert "rate_assumed" in codes(market)
