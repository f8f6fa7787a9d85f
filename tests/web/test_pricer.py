"""Prices, Greeks and scenario P&L from a stored day."""

from playwright.sync_api import expect

EXPIRY = "2024-05-22"
POSITIONS = "A contract and a quantity on each line"


def test_options_are_priced_at_a_live_future_and_the_address_keeps_them(dashboard, service, day):
    page = dashboard.open(f"pricer/{day['id']}").page
    dashboard.field("Expiry").select_option(EXPIRY)
    dashboard.type("Live future", "17.1").type("Strikes", "0.01, 20, 90")
    request = {"slices": [{"expiry": EXPIRY, "strikes": [20]}], "futures": {EXPIRY: 17.1}}
    reply = service.client.post(
        f"/v1/calibrations/{day['id']}/prices", json=request | {"greeks": True}
    )
    [option] = reply.json()["slices"][0]["options"]

    dashboard.open(page.url.partition("#/")[2])
    expect(dashboard.headline("Future, live")).to_have_text("17.1000")
    for table, side in (("Calls", "call"), ("Puts", "put")):
        deep, near, far = dashboard.rows(table)
        greeks = [f"{option[f'{side}_greeks'][name]:.4f}" for name in ("delta", "gamma", "vega")]
        assert near[:6] == ["20", f"{option[side]:.4f}", f"{option['implied_vol']:.1%}", *greeks]
        assert (deep[2], near[-1], far[-1]) == ("–", "", "outside fitted range")

    # A live future is one contract's, and must not follow the reader to another.
    dashboard.field("Expiry").select_option("2024-05-29")
    expect(dashboard.headline("Future, from the fit")).to_be_visible()
    expect(dashboard.field("Live future")).to_have_value("")
    assert dashboard.rows("Calls")[1][-1] == "interpolated"


def test_what_cannot_be_read_gets_an_error_and_leaves_no_prices(dashboard, day):
    page = dashboard.open(f"pricer/{day['id']}?expiry={EXPIRY}").page
    for label, text, words in [
        ("Live future", "17,1", "“17,1” is not a number"),
        ("Live future", "-3", "-3"),
        ("Strikes", "17,5 20", "“17,5” could be one number or two"),
        ("Strikes", "20 2O", "“2O” is not a number"),
        ("Valuation date", "2024-04-01", "2024-04-09"),
    ]:
        before = dashboard.field(label).input_value()
        assert words in dashboard.type(label, text).error_at(label)
        assert page.locator("table").count() == 0
        dashboard.field(label).fill(before)
    assert dashboard.settle().rows("Calls")
    assert page.locator("main .error").count() == 0
    dashboard.expect_refusals(422)


def test_a_late_reply_never_stands_under_newer_inputs(dashboard, day):
    page = dashboard.open(f"pricer/{day['id']}?expiry={EXPIRY}").page
    page.route("**/prices", lambda route: None, times=1)  # this reply never comes
    with page.expect_request("**/prices"):
        dashboard.field("Live future").fill("30")
    expect(page.locator(".results")).to_have_attribute("aria-busy", "true")
    with page.expect_event("requestfailed", lambda request: '":30}' in request.post_data):
        dashboard.field("Live future").fill("18")
    expect(dashboard.settle().headline("Future, live")).to_have_text("18.0000")


def test_a_pasted_book_gets_its_value_and_scenarios(dashboard, service, day):
    pasted = [
        "Symbol\tQuantity",
        "VIX   240522C00020000\t1,200",
        '"VIX US 06/18/24 P17 Index","(50)"',
        "",
        "VXK24; −3",
        "2024-07-17,Call,22,100",
    ]
    request = {
        "futures": {EXPIRY: 17.1},
        "positions": [
            {"type": "call", "expiry": EXPIRY, "strike": 20, "quantity": 1200},
            {"type": "put", "expiry": "2024-06-18", "strike": 17, "quantity": -50},
            {"type": "future", "expiry": EXPIRY, "quantity": -3},
            {"type": "call", "expiry": "2024-07-17", "strike": 22, "quantity": 100},
        ],
        "scenarios": [{"future_shift": 5, "omega_scale": 1.2, "days": 2}],
    }
    risk = service.client.post(f"/v1/calibrations/{day['id']}/risk", json=request).json()

    dashboard.open(f"pricer/{day['id']}?expiry={EXPIRY}").type("Live future", "17.1")
    dashboard.follow("Portfolio").type("Days later", "2").type(POSITIONS, "\n".join(pasted))
    expect(dashboard.headline("Value, $")).to_have_text(f"{risk['total']['value']:,.0f}")
    expect(dashboard.headline("Positions priced")).to_have_text("all")
    assert dashboard.rows("By expiry")[-1][4] == f"{risk['total']['greeks']['delta']:,.0f}"
    by_shift = {row[0]: row for row in dashboard.rows("Scenario P&L")}
    assert by_shift["+5"][3] == f"{risk['scenarios'][0]['pnl']:,.0f}"
    assert "stale future" in dashboard.notices()

    dashboard.type(POSITIONS, "\n".join([*pasted, "<i>VXK24 7"]))
    expect(dashboard.headline("Positions priced")).to_have_text("4 of 5: incomplete")
    assert dashboard.rows("Positions")[-1][:6] == ["7", "<i>VXK24", "–", "–", "–", "–"]
    assert dashboard.rows("By expiry")[-1][-1] == "incomplete"

    for line in ("VXK24", "VXK24 1.000", "VXK24 ten"):
        assert f"line 2, “{line}”" in dashboard.type(POSITIONS, f"VXK24 1\n{line}").error_at(
            POSITIONS
        )


def test_the_example_book_is_priced_and_a_scenario_fails_alone(dashboard, day):
    dashboard.open(f"pricer/{day['id']}/portfolio?shifts=-30+1").press("Fill in an example")
    expect(dashboard.headline("Positions priced")).to_have_text("all")
    impossible, possible = dashboard.rows("Scenario P&L")
    assert impossible == ["-30", "–", "–", "–"] and "–" not in possible
    assert "-30, ω × 0.8" in dashboard.notices()
    assert "-1" in dashboard.type("Days later", "-1").error_at("Days later")
    dashboard.expect_refusals(422)


def test_the_pricer_names_its_day_in_the_address(dashboard, calibrate, sample_csv, day):
    earlier = calibrate(sample_csv, quote_date="2024-04-05")
    page = dashboard.open("pricer").page
    assert f"#/pricer/{page.get_by_label('Stored day').input_value()}" in page.url
    dashboard.open(f"pricer/{day['id']}?expiry=2024-04-17&2024-04-17=21")
    page.get_by_label("Stored day").select_option(earlier["id"])
    expect(dashboard.headline("Valued on")).to_have_text("2024-04-05")
    expect(dashboard.field("Live future")).to_have_value("")


def test_typed_lists_are_read_or_refused(dashboard):
    cases = {
        "15 20\n25": [15, 20, 25],
        "15,20,25": [15, 20, 25],
        "15, 20 ; 22.5,": [15, 20, 22.5],
        "−2 +.5": [-2, 0.5],
        **dict.fromkeys(["17,5", "1,5;2,5", "15-20", "1e3", "0x10", "1.2.3", "NaN", ";"]),
    }
    read = dashboard.open("histories").page.evaluate(
        """async texts => {
          const { readNumbers } = await import("/static/typed.js");
          const read = (text) => {
            try { return readNumbers("field", text) } catch ({ errors: [_] }) { return null }
          };
          return texts.map(read);
        }""",
        list(cases),
    )
    assert dict(zip(cases, read, strict=True)) == cases
