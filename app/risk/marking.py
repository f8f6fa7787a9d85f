"""A calibrated surface, rolled to a later date and marked to live futures and volatilities.

Each expiry starts from its smile on the quote date, and `app.pricing.dynamics` moves that smile.
If no live future is given, each keeps its calibrated price, because a future has no drift.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, lru_cache
from math import log

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Flags
from app.calibration.results import SliceFit, SurfaceFit
from app.errors import InputError, Notice, require_between
from app.market.calendar import is_settlement_date
from app.market.clock import close_of, in_chicago, years_to
from app.pricing import domain
from app.pricing.dynamics import DEFAULT_STATE_SHARE, AgedSmile, Dynamics, Rule, Smile
from app.pricing.engine import Method, match_future
from app.pricing.models import Model, Parameters
from app.risk.futures_curve import Betas
from app.risk.interpolation import (
    Neighbours,
    interpolated_parameters,
    parameters_between,
    smile_beyond,
)

# A desk marks the same fit at the same maturities again and again, with new futures.
_aged = lru_cache(maxsize=1024)(AgedSmile)


@dataclass(eq=False)
class Mark:
    """One expiry's future, rate and smile on the valuation date."""

    expiry: date
    maturity: float
    rate: float
    future: float
    live_atm_vol: float | None
    dynamics: Dynamics
    # A smile is a function of strike / future, so this range moves with the future.
    fitted_strikes: tuple[float, float]
    warnings: tuple[Notice, ...]
    # The smile on the quote date. For an interpolated expiry its parameters are only approximate.
    fitted_smile: Smile
    neighbours: Neighbours | None  # for an expiry between two fitted ones
    is_extrapolated: bool  # whether it is before the first or after the last fitted expiry
    _smile: Smile | None = None

    @property
    def model(self) -> Model:
        return self.fitted_smile.model

    @property
    def method(self) -> Method:
        return self.fitted_smile.method

    @property
    def interpolated(self) -> bool:
        return self.neighbours is not None

    @property
    def approximate_parameters(self) -> Parameters:
        """The quote date's parameters, which cost nothing to find. Price with `parameters()`."""
        return self.fitted_smile.parameters

    @property
    def smile(self) -> Smile:
        """The smile on the valuation date, at the live values. Greeks and scenarios start here."""
        # In Python 3.11, `cached_property` would make every mark wait for any other's thread.
        if self._smile is None:
            self._smile = self._moved_smile()
        return self._smile

    def _moved_smile(self) -> Smile:
        smile = self.fitted_smile
        is_moved = (smile.maturity, smile.future) != (self.maturity, self.future)
        if self.neighbours:
            smile = replace(smile, parameters=parameters_between(self.neighbours))
        elif not is_moved and self.live_atm_vol is None:
            return smile
        try:
            aged = _aged(smile, self.maturity, self.dynamics)
            parameters = aged.moved(self.future, self.live_atm_vol)
        except InputError as error:
            field = "atm_vols" if error.field == "atm_vol" else "futures"
            raise InputError(error.code, error.detail, f"{field}.{self.expiry}") from None
        return Smile(self.model, self.maturity, parameters, self.future, self.method)

    def parameters(self, method: Method | None = None) -> Parameters:
        """Return the parameters that give the future by this method, or else by the fit's own."""
        if method is None or method == self.method:
            return self.smile.parameters
        return match_future(self.model, self.maturity, self.smile.parameters, self.future, method)

    def extrapolated(self, strikes: ArrayLike) -> Flags:
        """Flag the strikes outside the fitted range, or all if the expiry is extrapolated."""
        return self.flags_and_warnings(strikes)[0]

    def warnings_at(self, strikes: ArrayLike) -> tuple[Notice, ...]:
        """The expiry's warnings, and one more if any of these strikes is outside the fit."""
        return self.flags_and_warnings(strikes)[1]

    def flags_and_warnings(self, strikes: ArrayLike) -> tuple[Flags, tuple[Notice, ...]]:
        """Return what `extrapolated` and `warnings_at` do."""
        low, high = self.fitted_strikes
        outside: Flags = np.less(strikes, low) | np.greater(strikes, high)
        flags = np.ones_like(outside) if self.is_extrapolated else outside
        if not (count := np.count_nonzero(outside)):
            return flags, self.warnings
        detail = (
            f"at {self.expiry}, {count} of the {outside.size} strikes are outside the range "
            f"that was fitted, {low:.4g} to {high:.4g}"
        )
        return flags, (*self.warnings, Notice("outside_fitted_range", detail))


class MarkedSurface:
    """A fit on a valuation date, with any live futures and at-the-money volatilities.

    `valuation_time` is None if the fit's clock counts whole days. Otherwise it is the time that
    was given, or the quotes' own on the quote date, or 15:15 in Chicago.
    """

    def __init__(
        self,
        fit: SurfaceFit,
        valuation_date: date | None = None,
        futures: Mapping[date, float] | None = None,
        *,
        rule: Rule | None = None,
        state_share: float = DEFAULT_STATE_SHARE,
        atm_vols: Mapping[date, float] | None = None,
        valuation_time: datetime | None = None,
    ) -> None:
        self.fit = fit
        self.valuation_date, self.valuation_time = _valuation(fit, valuation_date, valuation_time)
        self.ignores_time_of_day = valuation_time is not None and self.valuation_time is None
        self.futures = dict(futures or {})
        self.atm_vols = dict(atm_vols or {})
        # This is the one place that chooses a calibration's default rule.
        default: Rule = "state" if fit.settings.profile == "desk" else "held"
        self.dynamics = Dynamics(rule or default, state_share)
        self.is_held_by_default = rule is None and self.dynamics.rule == "held"
        self.expiries = [each.market.expiry for each in fit.slices]
        self._betas = Betas(fit.model)
        # The futures that the calibration knows at expiries with no smile of their own.
        self._unfitted_futures = {each.expiry: each.future for each in fit.skipped if each.future}
        for expiry, price in self.futures.items():
            require_between(f"futures.{expiry}", price, domain.MIN_FUTURE, domain.MAX_FUTURE)
        if self.atm_vols:
            self.dynamics.require_state("atm_vols")

    @property
    def time_has_passed(self) -> bool:
        """Whether the valuation is later than the quotes, by the fit's clock."""
        if self.valuation_time is None:
            return self.valuation_date > self.fit.quote_date
        return self.valuation_time > (self.fit.quote_time or close_of(self.fit.quote_date))

    def maturity(self, expiry: date) -> float:
        """The years to an expiry, or 0 for the rest of its day. Every maturity comes from here."""
        if self._has_settled(expiry):
            detail = f"the expiry {expiry} is before the valuation date, {self.valuation_date}"
            raise InputError("expired", detail, "expiry")
        clock = self.fit.settings.clock
        return max(years_to(expiry, clock, self.valuation_date, self.valuation_time), 0.0)

    def mark(self, expiry: date) -> Mark:
        """Mark an expiry. Under `held`, refuse one before the first or after the last fitted."""
        maturity, is_extrapolated = self.maturity(expiry), self._is_extrapolated(expiry)
        if is_extrapolated and self.dynamics.rule == "held":
            raise self._out_of_range(expiry)
        fits, future = self._nearest_fits(expiry), self.future(expiry)
        first, last = fits[0], fits[-1]
        if first is last:
            neighbours, smile, rate = None, self._fitted_smile(first), first.market.rate
            scale, strikes = future / first.model_future, first.market.strike
            low, high = strikes.item(0) * scale, strikes.item(-1) * scale
            if expiry > first.market.expiry:
                smile = smile_beyond(smile, self.fit.maturity(expiry))
        else:
            neighbours = Neighbours(self.fit.model, first, last, expiry)
            rate = neighbours.interpolate(first.market.rate, last.market.rate)
            low, high = neighbours.moneyness * future
            between = neighbours.interpolate(first.model_future, last.model_future)
            start = self.fit.maturity(expiry), interpolated_parameters(neighbours), between
            smile = Smile(self.fit.model, *start, self.fit.settings.method)
        return Mark(
            expiry,
            maturity,
            rate,
            future,
            self.atm_vols.get(expiry),
            self.dynamics,
            (float(low), float(high)),
            tuple(self._warnings(expiry, fits)),
            smile,
            neighbours,
            is_extrapolated,
        )

    def future(self, expiry: date) -> float:
        """An unsettled expiry's live future, or else the one that the rule gives it."""
        if expiry in self.futures:
            return self.futures[expiry]
        if self.dynamics.rule == "held":
            return self._interpolated_future(expiry, self.futures)
        future = self._fitted_future(expiry)
        if self._shocks:
            future *= self._betas.scale(self.maturity(expiry), self._shocks)
            if not domain.MIN_FUTURE <= future <= domain.MAX_FUTURE:
                detail = f"the live futures imply {future:.4g} for {expiry}; give its own price"
                raise InputError("out_of_domain", detail, "futures")
        return future

    def beta(self, expiry: date) -> float:
        """The log move of this expiry's future for a unit log move of the 30-day future."""
        return self._betas.at(self.maturity(expiry))

    @cached_property
    def future_at_30_days(self) -> float:
        """The constant-maturity future: linear in time between expiries, and flat beyond them."""
        known = sorted(
            e
            for e in {*self.expiries, *self._unfitted_futures, *self.futures}
            if not self._has_settled(e)
        )
        if not known:
            return self.fit.slices[-1].model_future
        maturities = [self.maturity(each) for each in known]
        after = bisect_left(maturities, domain.WINDOW)
        sides = slice(max(after - 1, 0), after + 1)
        futures = [self.future(each) for each in known[sides]]
        return float(np.interp(domain.WINDOW, maturities[sides], futures))

    def moves_other_futures(self, expiry: date) -> bool:
        """Whether the other futures would follow a live price at this expiry.

        Outside the fitted expiries there is no fitted future to measure a move from.
        """
        is_usable = self.has_fitted_future(expiry) and not self._has_settled(expiry)
        return is_usable and self.dynamics.rule == "state"

    def has_fitted_future(self, expiry: date) -> bool:
        """Whether the calibration knows this expiry's future, or those on both sides of it."""
        return expiry in self._unfitted_futures or not self._is_extrapolated(expiry)

    def is_listed(self, expiry: date) -> bool:
        """Whether a contract settles on this date, by the quotes or by the exchange's calendar."""
        return expiry in self.expiries or is_settlement_date(expiry)

    @cached_property
    def _shocks(self) -> dict[float, float]:
        """The log move of the 30-day future that each live future implies, by its maturity."""
        log_moves = {
            self.maturity(expiry): log(price / self._fitted_future(expiry))
            for expiry, price in self.futures.items()
            if self.moves_other_futures(expiry)
        }
        return self._betas.shocks(log_moves) if log_moves else {}

    def _has_settled(self, expiry: date) -> bool:
        return expiry < self.valuation_date

    def _is_extrapolated(self, expiry: date) -> bool:
        return not self.expiries[0] <= expiry <= self.expiries[-1]

    def _nearest_fits(self, expiry: date) -> tuple[SliceFit, ...]:
        """Return the expiry's own fit, or the two on either side of it, or else the nearest."""
        index = bisect_left(self.expiries, expiry)
        return self.fit.slices[max(index - (expiry not in self.expiries), 0) : index + 1]

    def _fitted_smile(self, fit: SliceFit) -> Smile:
        model, method = self.fit.model, self.fit.settings.method
        return Smile(model, fit.market.maturity, fit.parameters, fit.model_future, method)

    def _fitted_future(self, expiry: date) -> float:
        return self._interpolated_future(expiry, {})

    def _interpolated_future(self, expiry: date, live: Mapping[date, float]) -> float:
        if expiry in self._unfitted_futures:
            return self._unfitted_futures[expiry]
        fits = self._nearest_fits(expiry)
        futures = [live.get(each.market.expiry, each.model_future) for each in fits]
        if len(fits) == 1:
            return futures[0]
        return Neighbours(self.fit.model, fits[0], fits[1], expiry).interpolate(*futures)

    def _out_of_range(self, expiry: date) -> InputError:
        first, last = self.expiries[0], self.expiries[-1]
        detail = f"the expiry {expiry} is outside those that were fitted, {first} to {last}"
        detail += "".join(
            f"; it was skipped: {each.detail}" for each in self.fit.skipped if each.expiry == expiry
        )
        detail += "; dynamics=state would price it from the nearest"
        return InputError("expiry_out_of_range", detail, "expiry")

    def _warnings(self, expiry: date, fits: tuple[SliceFit, ...]) -> Iterator[Notice]:
        fitted = [each.market.expiry for each in fits]
        has_future = expiry in self.futures or expiry in self._unfitted_futures
        what = "parameters" if has_future else "parameters and future"
        if len(fits) == 2:
            detail = f"{expiry} has its {what} interpolated between {fitted[0]} and {fitted[1]}"
            yield Notice("interpolated", detail)
        if self._is_extrapolated(expiry):
            detail = f"{expiry} is outside the fitted expiries, so its {what} come from {fitted[0]}"
            yield Notice("extrapolated_expiry", detail)
        if not self.is_listed(expiry):
            yield Notice("unlisted_expiry", f"no VIX contract settles on {expiry}")
        if expiry not in self.futures:
            yield from self._without_live_future(expiry, fitted)
        if self.atm_vols and expiry not in self.atm_vols:
            detail = f"{expiry} is not in atm_vols, so only time and its future move its volatility"
            yield Notice("inferred_atm_vol", detail)
        if self.maturity(expiry) == 0:
            detail = (
                f"{expiry} settles this morning, so its options are at intrinsic value; give the "
                "settlement value as its future"
            )
            yield Notice("expiry_day", detail)
        for fit in fits:
            for each in fit.warnings:
                yield Notice(each.code, f"in the fit of {fit.market.expiry}: {each.detail}")

    def _without_live_future(self, expiry: date, fitted: list[date]) -> Iterator[Notice]:
        if self._shocks:
            detail = f"{expiry} has no live future, so it follows those that have one, by its beta"
            yield Notice("inferred_future", detail)
        elif self.dynamics.rule == "held" and all(each in self.futures for each in fitted):
            return
        elif self.futures or self.time_has_passed:
            quote_date = self.fit.quote_date
            detail = f"{expiry} has no live future, so it keeps its price of {quote_date}"
            yield Notice("stale_future", detail)


def _valuation(
    fit: SurfaceFit, day: date | None, moment: datetime | None
) -> tuple[date, datetime | None]:
    """Return the valuation date and time. Refuse those before the quotes."""
    field = "valuation_date" if moment is None else "valuation_time"
    if moment is not None:
        moment = in_chicago(field, moment, day)
    day = moment.date() if moment else day or fit.quote_date
    if day < fit.quote_date:
        detail = f"it must be on or after the calibration's quote date, {fit.quote_date}"
        raise InputError("before_calibration", f"{field} is {moment or day}; {detail}", field)
    if fit.settings.clock == "days":
        return day, None
    start = fit.quote_time or close_of(fit.quote_date)
    if moment and moment < start:
        detail = f"{field} is {moment.isoformat()}, before the quotes' time, {start.isoformat()}"
        assumed = "" if fit.quote_time else ", which is assumed; calibrate with a quote_time"
        raise InputError("before_calibration", detail + assumed, field)
    return day, moment or (start if day == fit.quote_date else close_of(day))
