from datetime import date

import pytest

from app.errors import InputError
from app.market.symbols import Contract, parse_symbol


@pytest.mark.parametrize(
    ("symbol", "contract"),
    [
        ("VIXW  260826C00014500", Contract("call", date(2026, 8, 26), 14.5, 100)),
        ("VIX260318P00020000", Contract("put", date(2026, 3, 18), 20, 100)),
        (" o:vix260318p00020000 ", Contract("put", date(2026, 3, 18), 20, 100)),
        ("VIX 260318C9500", Contract("call", date(2026, 3, 18), 9.5, 100)),
        (".VIX260318C22.5", Contract("call", date(2026, 3, 18), 22.5, 100)),
        ("VIX US 03/18/26 C20 Index", Contract("call", date(2026, 3, 18), 20, 100)),
        ("VIX 3/18/26 P14.5", Contract("put", date(2026, 3, 18), 14.5, 100)),
        ("VXH24", Contract("future", date(2024, 3, 20), None, 1000)),
        ("VXM24", Contract("future", date(2024, 6, 18), None, 1000)),
        ("VXMM24", Contract("future", date(2024, 6, 18), None, 100)),
        ("/VXH2025", Contract("future", date(2025, 3, 18), None, 1000)),
        ("UXH25 Index", Contract("future", date(2025, 3, 18), None, 1000)),
        ("VX13/H24", Contract("future", date(2024, 3, 27), None, 1000)),
    ],
)
def test_symbols(symbol, contract):
    assert parse_symbol(symbol) == contract


def test_a_one_digit_year_is_read_near_today():
    assert parse_symbol("VXF0", date(2029, 11, 1)).expiry.year == 2030
    assert parse_symbol("VXH4", date(2026, 1, 5)).expiry.year == 2024


@pytest.mark.parametrize(
    ("symbol", "reason"),
    [
        ("SPXW230203C01000000", "option on SPXW"),
        ("VIXY260318C00020000", "option on VIXY"),
        ("VIX260231C00020000", "not a date"),
        ("VIX260318C00000000", "strike of 0"),
        ("VIX260318X00020000", "not a symbol"),
        ("VXA24", "not a symbol"),
        ("", "not a symbol"),
        ("VXH4", "two-digit year"),
        ("VXH01", "not a listed"),
        ("VX40H24", "not a listed"),
    ],
)
def test_a_bad_symbol_is_refused_with_its_reason(symbol, reason):
    with pytest.raises(InputError, match=reason):
        parse_symbol(symbol)
