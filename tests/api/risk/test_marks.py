import numpy as np
import pytest

from app.api.risk.marks import DistributionReply, SurfacePricesReply, VvixReply
from tests.api.shell import problem
from tests.api.stored import BETWEEN, JUNE, MAY, Stored, checked, codes
from tests.support.days import TWO_FACTOR, calibration_body

SETTINGS = {
    "default": {},
    "plain grid": {"method": "plain_quantisation"},
    "whole chain": {"components": 3, "instruments": "otm", "moneyness": [0.1, 20]},
}


@pytest.fixture(scope="module")
def stored(service):
    return Stored(service.client)


def prices(stored, expiry=MAY, strikes=(16, 20), **fields):
    return stored.post("prices", slices=[{"expiry": expiry, "strikes": strikes}], **fields)


@pytest.mark.parametrize("name", SETTINGS)
def test_with_no_marks_the_prices_are_the_calibrations_own(service, name):
    stored = Stored(service.client, model=TWO_FACTOR, settings=SETTINGS[name])
    fitted = stored.result["slices"]
    asked = [
        {"expiry": each["expiry"], "strikes": [quote["strike"] for quote in each["quotes"]]}
        for each in fitted
    ]
    body = checked(stored.post("prices", slices=asked, greeks=True), SurfacePricesReply)
    assert (body["calibration_id"], body["valuation_date"]) == (stored.id, "2024-04-09")
    for found, own in zip(body["slices"], fitted, strict=True):
        assert found["parameters"] == own["parameters"]
        assert found["future"] == pytest.approx(own["model_future"], rel=1e-9)
        for option, quote in zip(found["options"], own["quotes"], strict=True):
            assert option[quote["type"]] == pytest.approx(quote["model"], abs=1e-8)
            assert option["call_greeks"]["parameters"].keys() == own["parameters"].keys()
            assert not option["extrapolated"]


@pytest.mark.parametrize("expiry", [MAY, BETWEEN])
def test_a_marked_slice_is_what_its_parameters_give_by_quadrature(stored, expiry):
    marks = {"valuation_date": "2024-04-15", "futures": {expiry: 19.25}, "greeks": True}
    body = checked(prices(stored, expiry, **marks), SurfacePricesReply)
    [marked] = body["slices"]
    assert marked["future"] == pytest.approx(19.25, abs=1e-10)
    assert marked["interpolated"] == (expiry == BETWEEN)

    def by_quadrature(future):
        piece = {"expiry": expiry, "rate": marked["rate"], "strikes": [16, 20], "future": future}
        piece["parameters"] = marked["parameters"] | {"xi0": None}
        request = {"model": body["model"], "valuation_date": "2024-04-15", "method": "quadrature"}
        reply = stored.client.post("/v1/prices", json=request | {"slices": [piece]})
        return np.array([option["call"] for option in reply.json()["slices"][0]["options"]])

    down, middle, up = map(by_quadrature, (19.249, 19.25, 19.251))
    greeks = [option["call_greeks"] for option in marked["options"]]
    assert [option["call"] for option in marked["options"]] == pytest.approx(middle, rel=1e-7)
    assert [each["delta"] for each in greeks] == pytest.approx((up - down) / 2e-3, rel=1e-4)
    assert [each["gamma"] for each in greeks] == pytest.approx(
        (up - 2 * middle + down) / 1e-6, 1e-4
    )


def test_strikes_beyond_the_fit_are_flagged_unless_the_whole_chain_was_fitted(stored):
    [usual] = prices(stored, strikes=[20, 100]).json()["slices"]
    assert [option["extrapolated"] for option in usual["options"]] == [False, True]
    assert codes(usual) == ["outside_fitted_range"]
    whole = Stored(stored.client, model=TWO_FACTOR, settings=SETTINGS["whole chain"])
    assert not prices(whole, strikes=[100]).json()["slices"][0]["options"][0]["extrapolated"]


def test_a_quotes_volatility_is_found_however_high_and_is_null_under_intrinsic_value(service):
    near, far = "2022-01-19", "2022-01-26"
    calls = [(near, 15, 0.9), (near, 20, 0.3), (near, 60, 0.05)]
    calls += [(far, 10, 5.9), (far, 16, 1.2), (far, 20, 0.5)]
    quotes = [
        {"expiry": expiry, "strike": strike, "type": "call", "bid": bid, "ask": bid + 0.2}
        for expiry, strike, bid in calls
    ]
    day = {"quote_date": "2022-01-12", "quotes": quotes, "futures": {near: 15, far: 16}, "rate": 0}
    first, second = Stored(service.client, **day, settings={"moneyness": [0.1, 20]}).result[
        "slices"
    ]
    assert first["quotes"][-1]["bid_vol"] == pytest.approx(4.2193, abs=5e-5)
    assert (second["quotes"][0]["bid_vol"], second["quotes"][0]["ask_vol"] > 0) == (None, True)


def test_a_live_future_that_nothing_uses_is_reported(stored):
    body = prices(stored, futures={"2025-01-22": 21}).json()
    assert codes(body) == ["unused_future", "stale_future"]
    assert codes(body["slices"][0]) == ["stale_future"]


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"expiry": "2025-03-18"}, "expiry_out_of_range", "slices[0].expiry"),
        ({"expiry": "2024-04-10"}, "expiry_out_of_range", "slices[0].expiry"),
        ({"valuation_date": "2024-04-08"}, "before_calibration", "valuation_date"),
        ({"valuation_date": "2024-05-23"}, "expired", "slices[0].expiry"),
        ({"futures": {"2024-05-21": 17}}, "unknown_expiry", "futures.2024-05-21"),
        ({"futures": {MAY: -1}}, "invalid_request", f"futures.{MAY}"),
        ({"futures": {MAY: 1000}}, "out_of_domain", f"futures.{MAY}"),
        ({"futures": {"VXK24": 17}}, "invalid_request", "futures.VXK24"),
    ],
)
def test_a_refusal_names_its_field(stored, fields, code, field):
    assert problem(prices(stored, **fields), 422, code)["errors"][0]["field"] == field


def test_latest_says_which_calibration_it_was(api, worker):
    bodies = [calibration_body(1), calibration_body(0, model=TWO_FACTOR)]
    newer, older = (api.post("/v1/calibrations", json=body).json()["id"] for body in bodies)
    asked = {"slices": [{"expiry": max(quote["expiry"] for quote in bodies[1]["quotes"])}]}

    def post(id, **params):
        return api.post(f"/v1/calibrations/{id}/prices", json=asked, params=params)

    assert post("latest").status_code == post("0" * len(newer)).status_code == 404
    unfinished = post(newer)
    assert (unfinished.status_code, "queued" in unfinished.json()["detail"]) == (409, True)
    worker.run()
    assert post("latest").json()["calibration_id"] == newer
    assert post("latest", model="two_factor").json()["calibration_id"] == older


@pytest.mark.parametrize("name", ["default", "plain grid"])
def test_the_distribution_has_the_live_future_as_its_mean(service, name):
    stored = Stored(service.client, model=TWO_FACTOR, settings=SETTINGS[name])
    levels = np.geomspace(1, 1e5, 8000)
    reply = stored.post("distribution", expiry=JUNE, futures={JUNE: 21}, levels=levels.tolist())
    body = checked(reply, DistributionReply)
    assert 1 + np.trapezoid(1 - np.array(body["cdf"]), levels) == pytest.approx(21, rel=1e-5)
    again = stored.post("distribution", expiry=JUNE, futures={JUNE: 21}, levels=body["quantiles"])
    assert again.json()["cdf"] == pytest.approx(body["probabilities"], abs=1e-8)


def test_a_distribution_needs_only_its_expiry(stored):
    body = checked(stored.post("distribution", expiry=BETWEEN), DistributionReply)
    assert len(body["levels"]) == len(body["density"]) == len(body["cdf"]) == 200
    assert (body["interpolated"], codes(body)) == (True, ["interpolated"])
    assert body["quantiles"][0] < body["future"] < body["quantiles"][-1]


def test_on_expiry_day_the_distribution_is_one_point(stored):
    marks = {"valuation_date": MAY, "futures": {MAY: 18}}
    body = checked(stored.post("distribution", expiry=MAY, **marks), DistributionReply)
    assert body["quantiles"] == pytest.approx([18] * 7)
    assert (body["vvix"], codes(body)) == (None, ["parameters_held", "expiry_day"])


def test_vvix_for_each_expiry_and_at_30_days(stored):
    body = checked(stored.get("vvix"), VvixReply)
    by_expiry = {each["expiry"]: each["vvix"] for each in body["slices"]}
    assert list(by_expiry) == [each["expiry"] for each in stored.result["slices"]]
    assert by_expiry[MAY] == stored.post("distribution", expiry=MAY).json()["vvix"]
    # 8 May is 29 days away, and 22 May is 43.
    variance = (13 * 29 * by_expiry["2024-05-08"] ** 2 + 43 * by_expiry[MAY] ** 2) / 14 / 30
    assert body["vvix_30d"] == pytest.approx(variance**0.5)
    # The monthly of 17 April is 8 days away.
    variance = (13 * 8 * by_expiry["2024-04-17"] ** 2 + 22 * 43 * by_expiry[MAY] ** 2) / 35 / 30
    assert body["vvix_index"] == pytest.approx(variance**0.5)
    assert codes(body) == ["vvix_index_extrapolated"]


def test_a_desk_fit_has_the_vvix_of_an_expiry_until_it_settles(service):
    desk = Stored(service.client, settings={"profile": "desk"})
    before, after = (
        checked(desk.get("vvix", valuation_time=f"2024-04-17T{time}-05:00"), VvixReply)["slices"]
        for time in ("08:00", "08:30")
    )
    assert (before[0]["expiry"], before[1]["expiry"]) == ("2024-04-17", after[0]["expiry"])


def test_vvix_at_30_days_is_null_once_no_expiry_is_that_far(stored):
    body = checked(stored.get("vvix", valuation_date="2024-11-20"), VvixReply)
    assert ([each["expiry"] for each in body["slices"]], body["vvix_30d"]) == (["2024-12-18"], None)
    assert body["vvix_index"] is None and "no_vvix_index" in codes(body)


def test_a_body_that_orjson_refuses_is_read_or_refused_as_on_other_routes(service, stored):
    def post(content):
        path, json = f"/v1/calibrations/{stored.id}/prices", {"Content-Type": "application/json"}
        return service.client.post(path, content=content, headers=json)

    body = f'{{"slices": [{{"expiry": "{MAY}", "strikes": [16, 20]}}]}}'
    assert post(body.encode("utf-16")).json() == prices(stored).json()
    assert "slices[0].strikes[1]" in post(body.replace("20]", "NaN]")).text
    assert post(body[:-1]).json()["code"] == "invalid_body"
