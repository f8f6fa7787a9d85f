"""Two real histories, against the results of an independent prototype."""

from functools import cache

import numpy as np
import pytest

from app.calibration.settings import FitSettings
from app.market.files import QuoteFile, read_quotes
from app.pricing.models import OneFactor, TwoFactor
from app.studies.fitting import fit_history
from app.studies.report import history_report
from app.studies.settings import StudySettings
from app.studies.stability import stability_study

IVOLS, CUT_CHAINS = "ivols/vixvol_*.csv", "history-2026.csv"
both_models = pytest.mark.parametrize(
    "model", [OneFactor(), TwoFactor()], ids=lambda model: model.type
)


@cache
def days_in(market, pattern):
    return read_quotes(map(QuoteFile.from_path, sorted(market.glob(pattern)))).days


@cache
def fits_of(market, pattern, model, chain=False, **settings):
    return list(fit_history(days_in(market, pattern), model, FitSettings(**settings), chain=chain))


def report_on(fits):
    (report,) = history_report(fits)["models"].values()
    return report


@both_models
def test_the_implied_volatilities_fit_as_well_as_in_the_prototype(market, model):
    fits = fits_of(market, IVOLS, model)
    report = report_on(fits)
    assert (report["days"], report["slices"]) == (7, 80)
    assert report["re"]["mean"] == pytest.approx(2.8e-5, rel=0.15)
    assert report["arbae"]["mean"] == pytest.approx(7e-5, rel=0.15)
    assert round(report["share_inside"], 3) >= 0.997
    assert sum(piece.objective > 1e-12 for fit in fits for piece in fit.slices) == 1


@both_models
def test_the_cut_chains_fit_exactly_and_warn_of_their_wings(market, model):
    fits = fits_of(market, CUT_CHAINS, model)
    report = report_on(fits)
    assert report["days"] == 27
    assert report["slices"] == pytest.approx(204, abs=3)
    assert report["share_inside"] == 1
    assert all(0.034 <= round(piece.market.rate, 3) <= 0.055 for f in fits for piece in f.slices)
    assert "cut_wing" in [warning["code"] for warning in report["warnings"]]


@both_models
@pytest.mark.parametrize("history", [IVOLS, CUT_CHAINS])
def test_chaining_calms_omega1_with_no_loss_of_fit(market, history, model):
    alone, chained = (fits_of(market, history, model, chain) for chain in (False, True))
    for plain, anchored in zip(alone, chained, strict=True):
        for one, other in zip(plain.slices, anchored.slices, strict=True):
            assert other.objective <= 1.01 * one.objective + 1e-12
    before, after = report_on(alone), report_on(chained)
    assert after["share_inside"] >= before["share_inside"]
    assert after["mean_daily_change"]["omega1"] <= 0.75 * before["mean_daily_change"]["omega1"]


@pytest.mark.parametrize(
    ("test", "lag", "re", "arbae"),
    [(3, 1, 0.004, 0.002), (3, 3, 0.017, 0.010), (4, 1, 0.021, 0.073), (4, 3, 0.032, 0.18)],
)
def test_stability_has_the_prototypes_size(market, test, lag, re, arbae):
    study = stability_study(fits_of(market, IVOLS, OneFactor()), StudySettings((test,), lag))
    row = study["rows"][-1]
    assert (row["lag"], row["count"]) == (lag, 7 - lag)
    # The medians depend on the tie-break, which is not the prototype's.
    ratios = np.array([row["re"]["median"] / re, row["arbae"]["median"] / arbae])
    assert np.all((ratios > 1 / 1.5) & (ratios < 1.5))


def test_three_components_fit_the_whole_chain_through_report_and_study(market):
    whole_chain = {"components": 3, "instruments": "otm", "moneyness": (0.1, 20)}
    fits = fits_of(market, IVOLS, OneFactor(), **whole_chain)
    report = report_on(fits)
    assert report["mean_daily_change"].keys() >= {"gamma3", "omega3"}
    study = stability_study(fits, StudySettings(tests=(4,)))
    assert [row["count"] for row in study["rows"]] == [7, 6, 5, 4, 3, 2, 1]
    same_day = np.mean([day["arbae"] for day in report["daily"]])
    assert study["rows"][0]["arbae"]["mean"] == pytest.approx(same_day, abs=1e-9)
