"""Synthetic quotes that no model fits."""

import re


def with_a_dear_call(csv, quote_date, expiry):
    """The call at 25 costs far more than its neighbours. Its put goes, or parity would object."""
    place = f"VIX,{quote_date},{expiry},25"
    csv = re.sub(rf"{place},put,.*\n", "", csv)
    return re.sub(rf"(?<={place},call,)[\d.]+,[\d.]+", "0.80,0.82", csv)
