"""Vendors' own files, against the results of an independent prototype."""

from datetime import date

import pytest

from app.calibration.settings import FitSettings
from app.calibration.surface import market_slices
from app.errors import InputError
from app.market.files import QuoteFile, ReadOptions, read_quotes
from tests.market.files.made import left_out, read, refusal


def read_real(market, pattern, **options):
    return read_quotes(
        map(QuoteFile.from_path, sorted(market.glob(pattern))), ReadOptions(**options)
    )


def futures(day, **settings):
    slices = market_slices(day, FitSettings(**settings)).slices
    return {str(piece.expiry): piece.future for piece in slices}


def test_datashop(market):
    reading = read_real(market, "datashop-*.zip")
    (day,) = reading.read_days
    assert (day.quotes.quote_date, day.snapshot, len(day.snapshots)) == (
        date(2021, 4, 26),
        "16:15",
        14,
    )
    assert list(reading.other_tickers) == ["A"]
    assert len(day.quotes.strike) + sum(count for count, _ in left_out(reading).values()) == 20_160
    expected = [
        18.9812,
        19.7108,
        20.2012,
        20.6978,
        22.0258,
        23.3092,
        23.8565,
        24.4683,
        24.6794,
        24.4975,
        24.0674,
    ]
    assert list(futures(day.quotes, parity="per_expiry").values()) == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    ("pattern", "days", "slices"), [("ivols/*", 7, 80), ("history-*", 27, 204)]
)
def test_histories(market, pattern, days, slices):
    reading = read_real(market, pattern)
    assert (len(reading.days), reading.refused, reading.warnings) == (days, (), ())
    assert sum(len(futures(day)) for day in reading.days) == pytest.approx(slices, rel=0.01)


@pytest.mark.parametrize(
    ("pattern", "given", "slices", "expiry", "future"),
    [
        ("yahoo-datareader-*", None, 6, "2019-03-19", 17.05),
        ("yfinance-three-*", date(2025, 2, 13), 2, "2025-03-18", 17.65),
        ("yfinance-[cp]*", date(2025, 4, 29), 1, "2025-05-21", 23.64),
        ("cboe-table-edited.csv", date(2023, 7, 3), 3, "2023-07-19", 14.94),
    ],
)
def test_single_days(market, pattern, given, slices, expiry, future):
    found = futures(read_real(market, pattern, quote_date=given).single_day())
    assert (len(found), found[expiry]) == (slices, pytest.approx(future, abs=0.03))
    if given:
        with pytest.raises(InputError, match="give quote_date"):
            read_real(market, pattern)


def test_a_file_of_zeros_is_refused_for_that(market):
    with pytest.raises(
        InputError, match="every quote for 2021-04-16 has a zero bid and a zero ask"
    ):
        read_real(market, "yahoo-all-zero.csv", quote_date=date(2021, 4, 16))


@pytest.mark.parametrize(
    ("name", "ticker", "layout", "day", "quotes"),
    [
        ("cboe-delayed-rut.json", "RUT", "Cboe delayed quotes", "2023-09-20", 6),
        ("cboe-table-2020-spx.dat", "SPX", "Cboe quote table", "2020-03-22", 44),
        ("cboe-table-2022-spx.csv", "SPX", "Cboe quote table", "2022-06-11", 42),
        ("cboe-table-2023-spx.csv", "SPX", "Cboe quote table", "2023-02-03", 42),
        ("optionmetrics-spx.csv", "SPX", "OptionMetrics", "2019-04-01", 24),
    ],
)
def test_other_indices_are_refused_and_read_as_vix(market, name, ticker, layout, day, quotes):
    content = (market / "layouts" / name).read_text()
    error = refusal(content, name)
    assert (error.code, ticker in error.detail) == ("not_vix", True)

    reading = read(content.replace(ticker, "VIX"), name)
    read_day = reading.single_day()
    assert (reading.tables[0].layout, str(read_day.quote_date)) == (layout, day)
    assert (len(read_day.strike), reading.left_out) == (quotes, [])
    assert 800 <= read_day.strike.min() <= read_day.strike.max() <= 3300
