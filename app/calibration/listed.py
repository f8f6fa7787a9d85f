"""Every option that a day lists, fitted or not, with the price that a fit gives it."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from app.aliases import Flags, Floats
from app.calibration import measures
from app.calibration.levels import AtTheMoney, values_and_smile
from app.calibration.results import SliceFit, SurfaceFit
from app.calibration.shapes import ListedCounts
from app.market.chains import NO_PRICE
from app.market.quotes import PUT, VOL, DayQuotes
from app.pricing import domain
from app.pricing.black import black_prices

_Quotes = tuple[Floats, Flags, Floats, Floats]  # strikes, which are calls, bids and asks


class ListedOptions(NamedTuple):
    """One expiry's calls and puts. Prices are present values, and a missing bid or ask is 0."""

    expiry: date
    fit: SliceFit | None  # None if the expiry was skipped
    strike: Floats
    is_call: Flags
    bid: Floats
    ask: Floats
    model: Floats  # NaN if the expiry was skipped
    smile: AtTheMoney | None = None  # of the fit; one pricing gives both this and `model`

    @property
    def inside(self) -> Flags:
        """Flag the options that have an ask and a model price with an RBAE that counts as 0."""
        return _is_inside(self.bid, self.ask, self.model)


def count_listed(chain: Sequence[ListedOptions]) -> ListedCounts:
    """Count the options that have an ask, those of them that are priced, and those inside."""
    columns = zip(*((each.bid, each.ask, each.model) for each in chain), strict=True)
    bid, ask, model = map(np.concatenate, columns)
    counted = ask > 0, (ask > 0) & ~np.isnan(model), _is_inside(bid, ask, model)
    count, priced, inside = (int(np.count_nonzero(flags)) for flags in counted)
    return ListedCounts(count=count, priced=priced, inside=inside)


def _is_inside(bid: Floats, ask: Floats, model: Floats) -> Flags:
    low, high = bid * (1 - measures.INSIDE), ask * (1 + measures.INSIDE)
    inside: Flags = (ask > 0) & (model >= low) & (model < high)
    return inside


def listed_options(
    day: DayQuotes, fit: SurfaceFit, only: date | None = None
) -> Iterator[ListedOptions]:
    """Price the options of the day that was fitted, at each expiry in turn or at `only`."""
    pieces = {piece.market.expiry: piece for piece in fit.slices}
    for expiry, rows in day.rows_by_expiry().items():
        if only in (None, expiry):
            piece = pieces.get(expiry)
            strike, is_call, bid, ask = _quotes(day, rows, expiry, piece)
            model, smile = (
                values_and_smile(fit.model, fit.settings.method, piece, strike, is_call)
                if piece
                else (math.nan * strike, None)
            )
            yield ListedOptions(expiry, piece, strike, is_call, bid, ask, model, smile)


def _quotes(day: DayQuotes, rows: slice, expiry: date, piece: SliceFit | None) -> _Quotes:
    """Return an expiry's quotes as prices. A quote of volatilities lists the call and the put.

    As in the fit, an option's own price quote comes before its volatilities, unless it lacks a bid.
    """
    kind = day.kind[rows]
    quotes = day.strike[rows], kind != PUT, day.bid[rows], day.ask[rows]
    first_vol = int(kind.searchsorted(VOL))  # rows are sorted by kind, and volatilities come last
    if first_vol == len(kind):
        return quotes
    rate = piece.market.rate if piece else day.rate or 0.0
    from_vols = _prices_of_vols(day, slice(rows.start + first_vol, rows.stop), expiry, rate)
    if first_vol == 0:
        return from_vols
    strike, is_call, bid, ask = (
        np.concatenate([own[:first_vol], other])
        for own, other in zip(quotes, from_vols, strict=True)
    )
    contract = np.where(is_call, 1, -1) * strike
    best_first = np.lexsort((ask == 0, bid == 0, contract))  # the sort is stable
    kept = best_first[np.diff(contract[best_first], prepend=0) != 0]
    return strike[kept], is_call[kept], bid[kept], ask[kept]


def _prices_of_vols(day: DayQuotes, rows: slice, expiry: date, rate: float) -> _Quotes:
    """Price calls and puts at their quoted volatilities, on whole days as the fit does."""
    strike, future, vols = day.strike[rows], day.futures[expiry], (day.bid[rows], day.ask[rows])
    maturity = max((expiry - day.quote_date).days, 0) / domain.DAYS_PER_YEAR
    discount = math.exp(-rate * min(maturity, domain.MAX_MATURITY))  # no overflow at any expiry
    time_values = [black_prices(future, strike, maturity, each, strike >= future) for each in vols]
    intrinsic = np.maximum((future - strike, strike - future), 0.0)
    prices = discount * (np.array(time_values)[:, np.newaxis] + intrinsic)
    is_quoted = (np.array(vols)[:, np.newaxis] > 0) & (prices > NO_PRICE)
    bid, ask = (prices * is_quoted).reshape(2, -1)
    return np.concatenate([strike, strike]), np.arange(len(bid)) < len(strike), bid, ask
