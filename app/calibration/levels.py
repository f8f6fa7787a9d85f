"""What traders read from a fit: at-the-money volatility, skew, and Cboe's VVIX index."""

import math
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app.aliases import Flags, Floats
from app.calibration.results import SliceFit, SurfaceFit
from app.errors import Notice
from app.market import calendar
from app.pricing import domain
from app.pricing.engine import NO_STRIKES, Method, checked_inputs, price_slice
from app.pricing.models import Model
from app.pricing.smile_prices import option_values
from app.pricing.vvix import vvix

# Of the rules tried, the first two monthly expiries over a week away match Cboe's closes best.
_INDEX_MIN_DAYS = 8
_TWO_MONTHLIES = timedelta(days=80)  # two monthly expiries always fall within this time
# Whole chains have bids out to options worth under 0.10. The paper's strikes end at about 1.
_WING_PRICE = 0.25
_NO_FLAGS = np.empty(0, bool)


class AtTheMoney(NamedTuple):
    """A smile at strike = future. Both are NaN if the options have no time value.

    `skew` is ∂σ / ∂ ln K. At 0.9, the volatility is 0.9 points higher at a strike 1% higher.
    """

    vol: float
    skew: float


class VvixIndex(NamedTuple):
    """An estimate of Cboe's index. `value` is NaN if there is none, and a warning says why."""

    value: float
    warnings: tuple[Notice, ...]


def at_the_money(fit: SurfaceFit, piece: SliceFit) -> AtTheMoney:
    """Return the Black volatility and the skew of one of the fit's slices."""
    return values_and_smile(fit.model, fit.settings.method, piece, NO_STRIKES, _NO_FLAGS)[1]


def values_and_smile(
    model: Model, method: Method, piece: SliceFit, strike: Floats, is_call: Flags
) -> tuple[Floats, AtTheMoney]:
    """Return the present values of these options of a slice, and the slice at the money.

    A call's slope in strike is −P(VIX > K), and by Black's formula it is −N(d2) + vega ∂σ / ∂K.
    Equating the two gives the skew.
    """
    maturity, parameters = float(piece.market.maturity), piece.parameters
    strike = strike.copy()  # the kernel takes no read-only array, and a day's may be one
    inputs = checked_inputs(model, maturity, parameters, strike, method, None)
    level = 100 * math.sqrt(parameters.xi0)
    values, vol, exercise = option_values(*inputs, level, maturity, strike, is_call)
    if method == "plain_quantisation":  # it gives no smooth probabilities, so refined does
        refined = price_slice(model, maturity, parameters, piece.model_future).exercise
        assert refined is not None
        exercise = refined.item()
    root_time = math.sqrt(maturity)
    d2 = -vol * root_time / 2
    black_exercise = math.erfc(-d2 / math.sqrt(2)) / 2
    vega = root_time * math.exp(-d2 * d2 / 2) / math.sqrt(2 * math.pi)
    return piece.market.discount * values, AtTheMoney(vol, (black_exercise - exercise) / vega)


def fitted_vvix_index(fit: SurfaceFit) -> VvixIndex:
    """Estimate Cboe's VVIX at the time of the fit's quotes."""

    def term(piece: SliceFit) -> tuple[float, float]:
        return piece.market.maturity, vvix(fit.model, piece.market.maturity, piece.parameters)

    return vvix_index(fit, fit.quote_date, term)


def vvix_index(
    fit: SurfaceFit, day: date, term: Callable[[SliceFit], tuple[float, float]]
) -> VvixIndex:
    """Estimate Cboe's VVIX on a day. `term` gives a slice's maturity and its VVIX on that day.

    Total variance is linear in time through the first two monthly expiries that are over a week
    away, and is read at 30 days, even if both are further away than that.
    """
    if not calendar.FIRST_DAY <= day <= calendar.LAST_DAY - _TWO_MONTHLIES:
        return _no_index(f"the exchange's calendar does not cover {day}")
    listed = calendar.expiries(day + timedelta(_INDEX_MIN_DAYS), day + _TWO_MONTHLIES)
    wanted = [each.expiry for each in listed if each.monthly][:2]
    pieces = {piece.market.expiry: piece for piece in fit.slices if piece.market.expiry in wanted}
    if missing := [str(expiry) for expiry in wanted if expiry not in pieces]:
        needs = f"it needs the monthly expiries {wanted[0]} and {wanted[1]}"
        return _no_index(f"{needs}, and there is no fit of {' or '.join(missing)}")
    (near, near_vvix), (far, far_vvix) = map(term, pieces.values())
    share = (domain.WINDOW - near) / (far - near)
    variance = (1 - share) * near * near_vvix**2 + share * far * far_vvix**2
    if not variance > 0:
        return _no_index(f"the variances of {wanted[0]} and {wanted[1]} imply none at 30 days")
    return VvixIndex(math.sqrt(variance / domain.WINDOW), tuple(_unfitted_wings(fit, pieces)))


def or_none(level: float) -> float | None:
    """Return a level as JSON holds it, with None for NaN."""
    return None if math.isnan(level) else level


def _no_index(reason: str) -> VvixIndex:
    return VvixIndex(math.nan, (Notice("no_vvix_index", f"vvix_index is null: {reason}"),))


def _unfitted_wings(fit: SurfaceFit, pieces: dict[date, SliceFit]) -> Iterator[Notice]:
    """Warn if the fitted strikes end where options are still dear enough to move the index."""
    narrow = []
    for expiry, piece in pieces.items():
        low, high = ends = piece.market.strike[[0, -1]]
        prices = price_slice(fit.model, piece.market.maturity, piece.parameters, ends)
        if max(prices.puts[0], prices.calls[1]) > _WING_PRICE:
            narrow.append(f"{expiry} only from {low:g} to {high:g}")
    if narrow:
        advice = "give whole chains" if fit.settings.profile == "desk" else "use profile=desk"
        yield Notice(
            "vvix_index_extrapolated",
            f"vvix_index may be several points off: it depends on every strike, and the fit covers "
            f"{' and '.join(narrow)}; {advice}",
        )
