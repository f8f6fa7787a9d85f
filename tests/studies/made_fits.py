"""Made-up fits, so simple that a report's figures can be worked out on paper."""

from datetime import date, timedelta

import numpy as np

from app.calibration.results import SliceFit, SurfaceFit
from app.calibration.settings import FitSettings
from app.market.slices import MarketSlice
from app.pricing.models import OneFactor, Parameters
from app.studies.history import FailedDay


def made_slice(quote_date, days, *, omega1=5.0, re=0.0, rbae=(0.0,), third=(), warnings=()):
    """Every ask is 2 and the future is 20, so the model's prices give exactly these errors."""
    size = len(rbae)
    market = MarketSlice(
        expiry=quote_date + timedelta(days),
        maturity=days / 365,
        rate=0.0,
        future=20.0,
        stripped_xi0=0.045,
        strike=20.0 + np.arange(size),
        is_call=np.ones(size, bool),
        bid=np.full(size, 1.0),
        ask=np.full(size, 2.0),
    )
    parameters = Parameters(0.5, omega1, 0.5, 0.04, *third)
    return SliceFit(market, parameters, 20 * (1 + re), 2 * (1 + np.array(rbae)), "made", warnings)


def made_fit(day, *slices, model=None, **settings):
    """Each slice is a dictionary of `made_slice`'s arguments."""
    quote_date = date.fromisoformat(str(day))
    pieces = tuple(made_slice(quote_date, **each) for each in slices)
    return SurfaceFit(quote_date, model or OneFactor(), FitSettings(**settings), pieces, (), {}, ())


def failed_day(day, model=None, **settings):
    how = model or OneFactor(), FitSettings(**settings)
    return FailedDay(date.fromisoformat(day), *how, "no_usable_expiry", "no bids")
