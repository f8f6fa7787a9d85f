import csv
import io
import math
from datetime import date

import numpy as np
import pytest

from app.market.quotes import CALL
from app.pricing.engine import price_slice
from app.pricing.models import OneFactor, Parameters
from app.samples import sample_day_csv
from app.samples.synthetic import (
    RATE,
    TABLE_1,
    listed_expiries,
    quotes_csv,
    synthetic_day,
    synthetic_history,
)


def test_the_shipped_day_is_what_its_command_builds():
    assert sample_day_csv() == quotes_csv([synthetic_day()])


def test_every_row_is_labelled_synthetic_and_lies_on_a_tick():
    rows = list(csv.DictReader(io.StringIO(sample_day_csv().decode())))
    assert len(rows) == 960
    assert {row["source"] for row in rows} == {"synthetic"}
    for row in rows:
        bid, ask = (round(100 * float(row[side])) for side in ("bid", "ask"))
        assert all(cents < 300 or cents % 5 == 0 for cents in (bid, ask))
        assert 2 <= ask - bid <= 40


def test_the_quotes_bracket_the_papers_prices_by_quadrature():
    day = synthetic_day()
    calls = (day.expiry == np.datetime64("2024-05-22")) & (day.kind == CALL)
    from_the_paper = Parameters(0.7150, 8.1597, 0.8695, 3.0049e-2)
    prices = price_slice(OneFactor(), 43 / 365, from_the_paper, day.strike[calls], "quadrature")
    values = prices.calls * math.exp(-RATE * 43 / 365)
    assert np.all((day.bid[calls] < values) & (values < day.ask[calls]))


def test_table_1_uses_the_expiries_that_were_listed_that_day():
    assert listed_expiries(date(2024, 4, 9)) == list(TABLE_1)


def test_105_days_are_the_papers_workload():
    history = synthetic_history(105)
    assert (history[0].quote_date, history[-1].quote_date) == (date(2024, 1, 2), date(2024, 5, 31))
    assert {len(np.unique(day.expiry)) for day in history} == {12}
    assert sum(len(day.strike) for day in history) == pytest.approx(100_000, rel=0.01)
    assert quotes_csv(synthetic_history(3)) == quotes_csv(history[:3])
