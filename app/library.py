"""The names that a notebook or a script may rely on. Every other module is free to change."""

from app.calibration.documents import surface_document
from app.calibration.settings import FitSettings
from app.calibration.surface import calibrate
from app.errors import InputError
from app.market.files import QuoteFile, ReadOptions, read_quotes
from app.pricing.engine import price_slice
from app.pricing.models import OneFactor, Parameters, TwoFactor

__all__ = [
    "FitSettings",
    "InputError",
    "OneFactor",
    "Parameters",
    "QuoteFile",
    "ReadOptions",
    "TwoFactor",
    "calibrate",
    "price_slice",
    "read_quotes",
    "surface_document",
]
