"""Synthetic days as request bodies."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from app.market.quotes import CALL
from app.samples.synthetic import quotes_csv, synthetic_history

ONE_FACTOR, TWO_FACTOR = {"type": "one_factor"}, {"type": "two_factor"}
history = cache(synthetic_history)


def plain_csv(days):
    """A file that reads back as these very days: it has no label to draw a warning."""
    return quotes_csv(days).replace(b",source\n", b"\n").replace(b",synthetic\n", b"\n")


def day_body(day, expiries=None):
    """The day in JSON, cut to its first few expiries."""
    kept = np.isin(day.expiry, np.unique(day.expiry)[:expiries])
    columns = (day.expiry.astype(str), day.strike, day.kind, day.bid, day.ask)
    quotes = [
        {"expiry": expiry, "strike": strike, "bid": bid, "ask": ask}
        | {"type": "call" if kind == CALL else "put"}
        for expiry, strike, kind, bid, ask in zip(*(c[kept].tolist() for c in columns), strict=True)
    ]
    return {"quote_date": day.quote_date.isoformat(), "quotes": quotes}


def calibration_body(index=0, **fields):
    """Two expiries of a day in January 2024: 0 is Tuesday the 2nd, 1 the next trading day."""
    return day_body(history(12)[index], expiries=2) | {"model": ONE_FACTOR} | fields


def batch_body(days=3, **fields):
    bodies = [day_body(day, expiries=2) for day in history(max(days, 12))[:days]]
    return {"days": bodies, "models": [ONE_FACTOR]} | fields


def unfittable(day):
    return day | {"quotes": [quote | {"bid": 0} for quote in day["quotes"]]}


def slow_body(slices):
    """A day that keeps a worker busy: one smile at many expiries, by the slowest method."""
    smile = day_body(history(12)[0], expiries=1)
    expiries = [str(date(2024, 2, 1) + timedelta(days)) for days in range(slices)]
    quotes = [quote | {"expiry": expiry} for expiry in expiries for quote in smile["quotes"]]
    settings = {"method": "plain_quantisation", "components": 3, "moneyness": [0.1, 20]}
    return smile | {"quotes": quotes, "model": TWO_FACTOR, "settings": settings}
