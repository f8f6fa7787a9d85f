"""Option chains from Black's formula, whose future, rate and variance are therefore known."""

import math
from datetime import date, timedelta

import numpy as np
from scipy.special import ndtr

from app.market.quotes import CALL, PUT, make_day
from app.market.slices import slice_day

TODAY = date(2024, 1, 17)
RATE, VOL = 0.05, 0.8
STRIKES = np.arange(10.0, 41)
DEFAULTS = {
    "parity_method": "pooled",
    "moneyness": (0.9, 2.0),
    "min_days": 7,
    "instruments": "calls",
}


def chain(days, future=20.0, strikes=STRIKES, half_spread=0.02):
    """Rows of expiry, kind, strike, bid and ask. A bid under 0 becomes 0."""
    deviation, discount = VOL * math.sqrt(abs(days) / 365), math.exp(-RATE * days / 365)
    rows = []
    for strike in strikes:
        d1 = math.log(future / strike) / deviation + deviation / 2
        call = discount * (future * ndtr(d1) - strike * ndtr(d1 - deviation))
        for kind, mid in ((CALL, call), (PUT, call - discount * (future - strike))):
            quote = max(mid - half_spread, 0), mid + half_spread
            rows.append([TODAY + timedelta(days), kind, strike, *quote])
    return rows


def day_of(rows, **given):
    return make_day(TODAY, *zip(*rows, strict=True), **given)


def sliced(rows, futures=None, rate=None, **settings):
    return slice_day(day_of(rows, futures=futures, rate=rate), **DEFAULTS | settings)


def codes(market):
    return {warning.code for warning in market.warnings}
