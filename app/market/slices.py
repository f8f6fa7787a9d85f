"""From a day's quotes to the slices that a model is fitted to, one for each expiry."""

from dataclasses import dataclass
from datetime import date

from app.aliases import Flags, Floats
from app.errors import Notice


@dataclass(frozen=True, eq=False, slots=True)
class MarketSlice:
    """One expiry's future and the options to fit, by rising strike. Quotes are present values."""

    expiry: date
    maturity: float
    rate: float
    future: float
    stripped_xi0: float
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, slots=True)
class SkippedExpiry:
    expiry: date
    code: str
    detail: str
