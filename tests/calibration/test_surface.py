import json
import math
import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from app.calibration.documents import parameter_rows, surface_document, surface_from_document
from app.calibration.settings import FitSettings
from app.calibration.surface import calibrate
from app.errors import InputError
from app.market.quotes import CALL, PUT, make_day
from app.pricing.engine import price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor
from app.samples.synthetic import synthetic_day
from tests.market.chains import RATE, TODAY, chain, codes, day_of


def test_the_order_of_the_quotes_changes_nothing():
    day = synthetic_day()
    order = np.random.default_rng(1).permutation(len(day.bid))
    columns = (column[order] for column in (day.expiry, day.kind, day.strike, day.bid, day.ask))
    shuffled = calibrate(make_day(day.quote_date, *columns), TwoFactor())
    assert surface_document(shuffled) == surface_document(calibrate(day, TwoFactor()))


def test_a_result_survives_json():
    fit = calibrate(day_of(chain(3) + chain(91)), TwoFactor(), FitSettings(components=3))
    document = json.loads(json.dumps(surface_document(fit), allow_nan=False))
    assert surface_document(replace(surface_from_document(document), day=fit.day)) == document
    (row,) = parameter_rows(document["result"])
    assert (row["expiry"], row["omega3"]) == ("2024-04-17", fit.slices[0].parameters.omega3)


def test_errors_are_the_papers_and_a_poor_fit_is_flagged():
    # A 20% chance that VIX ends at exactly 30 is free of arbitrage, but no mixture can fit it.
    rows = chain(91, future=17.5, half_spread=0.005)
    for row in rows:
        payoff = max(30 - row[2] if row[1] == CALL else row[2] - 30, 0)
        row[3:] = [0.8 * side + 0.2 * payoff * math.exp(-RATE * 91 / 365) for side in row[3:]]
    result = surface_document(calibrate(day_of(rows), OneFactor()))["result"]
    (piece,) = result["slices"]
    rbae = [
        max((q["model"] - q["ask"]) / q["ask"], 0) + max((q["bid"] - q["model"]) / q["bid"], 0)
        for q in piece["quotes"]
    ]
    re = abs(piece["model_future"] - 20) / 20
    assert [quote["rbae"] for quote in piece["quotes"]] == pytest.approx(rbae)
    assert (piece["re"], piece["arbae"]) == pytest.approx((re, np.mean(rbae)))
    assert piece["objective"] == pytest.approx(re**2 + np.mean(np.square(rbae)))
    assert result["summary"]["share_inside"] == np.mean(np.array(rbae) < 1e-6) < 1
    (warning,) = [each for each in piece["warnings"] if each["code"] == "poor_fit"]
    assert warning["detail"].endswith(f"at strike {piece['quotes'][np.argmax(rbae)]['strike']:g}")


def test_an_expiry_whose_fit_fails_spares_the_others():
    absurd = [[TODAY + timedelta(28), CALL, strike, 9e4, 9e4] for strike in (20, 25, 30)]
    day = day_of(absurd + chain(91), futures={TODAY + timedelta(28): 20})
    fit = calibrate(day, OneFactor(), FitSettings(xi0="stripped"))
    assert [piece.market.expiry for piece in fit.slices] == [date(2024, 4, 17)]
    assert [(each.expiry, each.code) for each in fit.skipped] == [(date(2024, 2, 14), "fit_failed")]


@pytest.mark.parametrize(("omega1", "expected"), [(12, set()), (35, {"xi0_beyond_quotes"})])
def test_variance_that_lies_beyond_the_quotes_is_flagged(omega1, expected):
    strikes, expiry = np.arange(10.0, 100), TODAY + timedelta(7)
    prices = price_slice(OneFactor(), 7 / 365, Parameters(0.7, omega1, 2, 0.03), strikes)
    calls = [
        (expiry, CALL, strike, call, call)
        for strike, call in zip(strikes, prices.calls, strict=True)
    ]
    (fit,) = calibrate(day_of(calls, futures={expiry: prices.future}, rate=0), OneFactor()).slices
    assert codes(fit) == expected


@pytest.mark.parametrize(
    ("omega2", "put_ask", "is_flagged"),
    [(0, None, True), (0, 0.8, True), (0, 0.05, False), (1, None, False)],
)
def test_a_hard_floor_is_flagged_unless_a_quote_supports_it(omega2, put_ask, is_flagged):
    strikes, expiry = np.arange(17.0, 33), TODAY + timedelta(91)
    prices = price_slice(OneFactor(), 91 / 365, Parameters(0.5, 4, omega2, 0.04), strikes)
    rows = [
        (expiry, CALL, strike, call - 0.01, call + 0.01)
        for strike, call in zip(strikes, prices.calls, strict=True)
    ]
    rows += [(expiry, PUT, 14.5, 0, put_ask)] if put_ask else []
    (fit,) = calibrate(day_of(rows, futures={expiry: prices.future}, rate=0), OneFactor()).slices
    details = [each.detail for each in fit.warnings if each.code == "hard_floor"]
    assert len(details) == is_flagged
    assert all("below about 14.1," in each for each in details)  # 100 √(0.5 × 0.04)


def test_a_future_for_no_expiry_is_flagged():
    fit = calibrate(day_of(chain(91), futures={date(2024, 4, 16): 21}), OneFactor())
    assert codes(fit) == {"unused_future"}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (chain(3), "2024-01-20: it is 3 days away"),
        ([[*row[:3], 0, 0] for row in chain(91)], "all 62 quotes have a zero bid"),
        ([[*row[:3], 2, 1] for row in chain(91)], "62 crossed"),
    ],
)
def test_a_day_with_no_usable_expiry_says_why(rows, words):
    with pytest.raises(InputError, match=words) as refusal:
        calibrate(day_of(rows), OneFactor())
    assert refusal.value.code == "no_usable_expiry"


@pytest.mark.parametrize("seed", range(40))
def test_nonsense_quotes_give_a_finite_result_or_a_refusal(seed):
    random = np.random.default_rng(seed)
    rows, scale = chain(91, strikes=np.arange(17.0, 27)), 10 ** random.uniform(-9, 5)
    for row in rows:
        row[3:] = np.sort(scale * random.random(2) ** random.choice([1, 8]))
    day = day_of(rows, futures={rows[0][0]: 20} if seed % 4 else {})
    settings = FitSettings(
        random.choice(["fitted", "stripped"]),
        random.choice(["pooled", "per_expiry"]),
        components=2 + seed % 2,
    )
    try:
        document = surface_document(calibrate(day, TwoFactor(), settings))
    except InputError as error:
        assert error.code == "no_usable_expiry"
    else:
        (piece,) = json.loads(json.dumps(document, allow_nan=False))["result"]["slices"]
        assert piece["stop_reason"] == "exact" or piece["warnings"]


@pytest.mark.parametrize("profile", ["paper", "desk"])
def test_a_day_in_read_only_memory_is_fitted_and_described(profile):
    """A framework such as Ray hands a task its arrays in shared memory."""
    day, buffers = synthetic_day(), []
    pickled = pickle.dumps(day, protocol=5, buffer_callback=buffers.append)
    shared = pickle.loads(pickled, buffers=[bytes(each.raw()) for each in buffers])
    assert not shared.strike.flags.writeable
    fits = (calibrate(each, settings=FitSettings(profile=profile)) for each in (day, shared))
    usual, found = map(surface_document, fits)
    assert found == usual
