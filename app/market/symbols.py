"""Contract symbols: OCC and Bloomberg options, and VX and VXM futures."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from app.errors import InputError
from app.market import calendar

VIX_ROOTS = ("VIX", "VIXW")
OPTION_MULTIPLIER, FUTURE_MULTIPLIER, MINI_MULTIPLIER = 100.0, 1000.0, 100.0  # dollars a point

# No VIX strike comes near this, so one that reaches it is in thousandths of a point, as in OCC's.
THOUSANDTHS_FROM = 1000.0

_OPTION_FORMS = (
    # OCC, padded or not, and with the marks that brokers put in front: VIXW  260826C00014500
    r"^(?:O:|[.^$_-])?(?P<root>[A-Z][A-Z0-9./]{0,5}?) *"
    r"(?P<year>[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"
    r"(?P<side>[CP])(?P<strike>[0-9]{1,8}(?:\.[0-9]{1,3})?)$",
    # Bloomberg: VIX US 03/18/26 C20 Index
    r"^(?P<root>[A-Z][A-Z0-9./]{0,5}) +(?:[A-Z]{2} +)?"
    r"(?P<month>[0-9]{1,2})/(?P<day>[0-9]{1,2})/(?:20)?(?P<year>[0-9]{2}) +"
    r"(?P<side>[CP]) ?(?P<strike>[0-9]{1,5}(?:\.[0-9]{1,3})?)(?: +INDEX| +EQUITY)?$",
)
_OPTIONS = tuple(map(re.compile, _OPTION_FORMS))
_FUTURE = re.compile(
    rf"^/?(?P<root>VXM|VX|UX)(?P<week>[0-9]{{2}})?[ /]?(?P<month>[{calendar.MONTH_CODES}])"
    r"(?P<year>[0-9]|(?:20)?[0-9]{2})(?: +INDEX)?$"
)


@dataclass(frozen=True, slots=True)
class Contract:
    type: Literal["call", "put", "future"]
    expiry: date
    strike: float | None  # None for a future
    multiplier: float


@dataclass(frozen=True, slots=True)
class OptionSymbol:
    root: str
    expiry: date | None  # None if the digits are not a date
    is_call: bool
    strike: float


def split_option_symbol(text: str) -> OptionSymbol | None:
    """The parts of an option's symbol, whatever its ticker, or None for any other text."""
    symbol = " ".join(text.upper().split())
    match = _OPTIONS[0].match(symbol) or _OPTIONS[1].match(symbol)
    if match is None:
        return None
    try:
        expiry = date(2000 + int(match["year"]), int(match["month"]), int(match["day"]))
    except ValueError:
        expiry = None
    strike = float(match["strike"])
    if strike >= THOUSANDTHS_FROM or re.fullmatch("[0-9]{8}", match["strike"]):
        strike /= 1000
    return OptionSymbol(match["root"], expiry, match["side"] == "C", strike)


def parse_symbol(text: str, today: date | None = None) -> Contract:
    """The VIX contract that a symbol names. `today` settles the decade of a code like VXH4."""
    if option := split_option_symbol(text):
        return _option(text, option)
    if match := _FUTURE.match(" ".join(text.upper().split())):
        return _future(text, match, today)
    raise _refusal(
        text,
        "is not a symbol like VIX260318C00020000 (OCC), VIX US 03/18/26 C20 Index (Bloomberg), "
        "VXH26 or VXMH26",
    )


def _option(text: str, option: OptionSymbol) -> Contract:
    if option.root not in VIX_ROOTS:
        raise _refusal(text, f"is an option on {option.root}, not on VIX or VIXW")
    if option.expiry is None:
        raise _refusal(text, "has an expiry that is not a date")
    if not 0 < option.strike < THOUSANDTHS_FROM:
        raise _refusal(text, f"has a strike of {option.strike:g}, which no VIX option has")
    side: Literal["call", "put"] = "call" if option.is_call else "put"
    return Contract(side, option.expiry, option.strike, OPTION_MULTIPLIER)


def _future(text: str, match: re.Match[str], today: date | None) -> Contract:
    if len(match["year"]) > 1:
        year = 2000 + int(match["year"]) % 100
    elif today is None:
        raise _refusal(text, "needs a two-digit year, as in VXH26")
    else:
        # Futures list under a year ahead, so a far year is more likely one that has expired.
        year = today.year - 7 + (int(match["year"]) - today.year + 7) % 10
    name = f"VX{match['week'] or ''}{match['month']}{year % 100:02d}"
    if calendar.FIRST_DAY.year <= year <= calendar.LAST_DAY.year:
        start = max(date(year - 1, 12, 1), calendar.FIRST_DAY)
        for listed in calendar.expiries(start, date(year, 12, 31)):
            if listed.future_symbol == name:
                multiplier = MINI_MULTIPLIER if match["root"] == "VXM" else FUTURE_MULTIPLIER
                return Contract("future", listed.expiry, None, multiplier)
    raise _refusal(text, "is not a listed VIX future")


def _refusal(text: str, reason: str) -> InputError:
    return InputError("unknown_symbol", f"{text[:60]!r} {reason}", "symbol")
