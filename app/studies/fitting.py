"""Fitting a history in one process, with no queue."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from app.calibration.results import SurfaceFit
from app.calibration.settings import FitSettings
from app.calibration.surface import anchor_of, calibrate
from app.errors import InputError
from app.market.quotes import DayQuotes
from app.pricing.models import Model


@dataclass(frozen=True, slots=True)
class FailedDay:
    quote_date: date
    code: str
    detail: str


def fit_history(
    days: Iterable[DayQuotes], model: Model, settings: FitSettings, *, chain: bool = False
) -> Iterator[SurfaceFit | FailedDay]:
    """Fit each day by date. `chain` anchors a day on the last one before it that was fitted."""
    anchor = None
    for day in sorted(days, key=lambda day: day.quote_date):
        try:
            fit = calibrate(day, model, settings, anchor)
        except InputError as error:
            yield FailedDay(day.quote_date, error.code, error.detail)
        else:
            anchor = anchor_of(fit) if chain else None
            yield fit
