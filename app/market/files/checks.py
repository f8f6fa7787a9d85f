"""Refuses a table that reads well but cannot be what its columns say."""

import numpy as np

from app.errors import InputError
from app.market.files.row import Fault, Rows
from app.market.quotes import CALL, PUT, VOL

_MAX_MEDIAN_STRIKE = 150  # VIX strikes run from 10 to 200, with most of them under 50
_ENOUGH = 6  # quotes, for a trend to mean something
_SAMPLE = 5000


def require_plausible(rows: Rows, *, has_ticker: bool) -> None:
    sound = np.flatnonzero(rows["fault"] == Fault.NONE)
    if not len(sound):
        return
    # An odd step, because calls and puts often alternate.
    sample = rows[sound[:: len(sound) // _SAMPLE | 1]]
    if (strike := np.median(sample["strike"])) > _MAX_MEDIAN_STRIKE and not has_ticker:
        raise InputError(
            "not_vix", f"it names no ticker, and strikes near {strike:g} are not VIX's", "file"
        )
    sample = sample[(sample["ask"] > 0) & (sample["ask"] < 1e6) & (abs(sample["strike"]) < 1e6)]
    calls, puts, vols = (sample[sample["kind"] == kind] for kind in (CALL, PUT, VOL))
    if _trend(calls) > 0.5 and _trend(puts) < -0.5:
        raise InputError(
            "sides_swapped",
            "its calls cost more at higher strikes and its puts less, so they are the wrong way "
            "round; if they stand side by side, give "
            "columns=call_bid:NAME,call_ask:NAME,put_bid:NAME,put_ask:NAME",
            "columns",
        )
    if len(vols) >= _ENOUGH:
        low, high = np.quantile(vols["ask"], (0.1, 0.9))
        if high > 15 * low:
            raise InputError(
                "ambiguous_columns",
                f"its asks run from {low:.3g} to {high:.3g}, like prices and not like implied "
                "volatilities; give columns=call_bid:NAME,call_ask:NAME if they are calls",
                "columns",
            )


def _trend(quotes: Rows) -> float:
    """The correlation of the ask with the strike."""
    if len(quotes) < _ENOUGH:
        return 0.0
    strike, ask = (quotes[name] - quotes[name].mean() for name in ("strike", "ask"))
    return float(strike @ ask / (np.sqrt((strike @ strike) * (ask @ ask)) + 1e-9))
