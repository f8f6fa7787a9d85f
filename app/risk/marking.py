"""A calibrated surface, rolled to a later date and marked to live futures.

Each expiry keeps its weights and omegas, and ξ0 alone moves so as to match its future. With no
live future, the calibration's own is held: a future has no drift.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Flags
from app.calibration.results import SliceFit, SurfaceFit
from app.errors import InputError, Notice, require_between
from app.market.calendar import is_settlement_date
from app.pricing import domain
from app.pricing.engine import Method, estimated_seconds, match_future
from app.pricing.models import Model, Parameters
from app.risk.interpolation import (
    Span,
    blended_parameters,
    interpolation_seconds,
    parameters_between,
)


@dataclass(frozen=True, slots=True)
class Mark:
    """One expiry on the valuation date."""

    model: Model
    method: Method
    expiry: date
    maturity: float
    rate: float
    future: float
    # A smile is a function of strike / future, so this range moves with the future.
    fitted_strikes: tuple[float, float]
    warnings: tuple[Notice, ...]
    rough: Parameters  # cheap, and enough to estimate work; price with `parameters()`
    moved: bool  # whether the date or the future is not the calibration's
    span: Span | None  # for an expiry between two fitted ones

    @property
    def interpolated(self) -> bool:
        return self.span is not None

    def parameters(self, method: Method | None = None) -> Parameters:
        """With the ξ0 that gives the future, by the fit's own method unless another is named."""
        method = method or self.method
        if self.span is None and method == self.method and not self.moved:
            return self.rough
        held = parameters_between(self.span) if self.span else self.rough
        try:
            return match_future(self.model, self.maturity, held, self.future, method)
        except InputError as error:
            raise InputError(error.code, error.detail, f"futures.{self.expiry}") from None

    def seconds(self) -> float:
        """Roughly how long `parameters` takes."""
        matching = estimated_seconds(self.model, self.maturity, self.rough, 0, self.method)
        return matching + (interpolation_seconds(self.span, self.rough) if self.span else 0.0)

    def extrapolated(self, strikes: ArrayLike) -> Flags:
        low, high = self.fitted_strikes
        outside: Flags = np.less(strikes, low) | np.greater(strikes, high)
        return outside

    def warnings_at(self, strikes: ArrayLike) -> tuple[Notice, ...]:
        """The expiry's warnings, and one more if any of these strikes is outside the fit."""
        if not (count := self.extrapolated(strikes).sum()):
            return self.warnings
        detail = (
            f"no quote backs {count} of the {np.size(strikes)} strikes at {self.expiry}: the fit "
            "covers {:.4g} to {:.4g}".format(*self.fitted_strikes)
        )
        return *self.warnings, Notice("outside_fitted_range", detail)


class MarkedSurface:
    def __init__(
        self,
        fit: SurfaceFit,
        valuation_date: date | None = None,
        futures: Mapping[date, float] | None = None,
    ) -> None:
        self.fit = fit
        self.valuation_date = valuation_date or fit.quote_date
        self.futures = dict(futures or {})
        self.expiries = [each.market.expiry for each in fit.slices]
        if self.valuation_date < fit.quote_date:
            raise InputError(
                "before_calibration",
                f"valuation_date is {valuation_date}; it must be on or after the calibration's "
                f"quote date, {fit.quote_date}",
                "valuation_date",
            )
        for expiry, price in self.futures.items():
            require_between(f"futures.{expiry}", price, domain.MIN_FUTURE, domain.MAX_FUTURE)

    def mark(self, expiry: date) -> Mark:
        """An expiry that was fitted, or that lies between two that were."""
        maturity, sources = self.maturity(expiry), self._sources(expiry)
        first, last = sources[0], sources[-1]
        if first is last:
            span, rough, rate = None, first.parameters, first.market.rate
            future = self._future(first)
            low, high = first.market.strike[[0, -1]] * (future / first.model_future)
        else:
            span = Span(self.fit.model, first, last, expiry)
            rough, rate = blended_parameters(span), span.blend(first.market.rate, last.market.rate)
            future = self.futures.get(expiry) or span.blend(self._future(first), self._future(last))
            low, high = span.moneyness * future
        return Mark(
            self.fit.model,
            self.fit.settings.method,
            expiry,
            maturity,
            rate,
            future,
            (float(low), float(high)),
            tuple(self._warnings(expiry, sources)),
            rough,
            expiry in self.futures or self.valuation_date > self.fit.quote_date,
            span,
        )

    def maturity(self, expiry: date) -> float:
        if expiry < self.valuation_date:
            detail = f"the expiry {expiry} is before the valuation date, {self.valuation_date}"
            raise InputError("expired", detail, "expiry")
        return (expiry - self.valuation_date).days / domain.DAYS_PER_YEAR

    def is_listed(self, expiry: date) -> bool:
        return expiry in self.expiries or is_settlement_date(expiry)

    def unused_futures(self, asked: Collection[date]) -> list[Notice]:
        """Account for each live future, so that a mistyped date cannot leave a stale mark."""
        unused = sorted(self.futures.keys() - {*asked, *self.expiries})
        for expiry in unused:
            if not is_settlement_date(expiry):
                raise InputError(
                    "unknown_expiry",
                    f"futures has a price for {expiry}, but no VIX future settles then, and "
                    "nothing was asked for that date",
                    f"futures.{expiry}",
                )
        if not unused:
            return []
        dates = ", ".join(map(str, unused[:20]))
        detail = f"the futures for {dates} were not used: those expiries have no fit"
        return [Notice("unused_future", detail)]

    def _sources(self, expiry: date) -> tuple[SliceFit, ...]:
        """The expiry's own fit, or those on either side of it."""
        first, last = self.expiries[0], self.expiries[-1]
        if not first <= expiry <= last:
            detail = f"the expiry {expiry} is outside those that were fitted, {first} to {last}"
            detail += "".join(
                f"; it was skipped: {each.detail}"
                for each in self.fit.skipped
                if each.expiry == expiry
            )
            raise InputError("expiry_out_of_range", detail, "expiry")
        index = bisect_left(self.expiries, expiry)
        return self.fit.slices[index - (self.expiries[index] != expiry) : index + 1]

    def _future(self, fit: SliceFit) -> float:
        return self.futures.get(fit.market.expiry, fit.model_future)

    def _warnings(self, expiry: date, sources: tuple[SliceFit, ...]) -> Iterator[Notice]:
        fitted, quote_date = [each.market.expiry for each in sources], self.fit.quote_date
        is_live = expiry in self.futures or all(each in self.futures for each in fitted)
        if len(sources) == 2:
            what = "parameters" if expiry in self.futures else "parameters and future"
            detail = f"{expiry} has its {what} interpolated between {fitted[0]} and {fitted[1]}"
            yield Notice("interpolated", detail)
        if not self.is_listed(expiry):
            yield Notice("unlisted_expiry", f"no VIX contract settles on {expiry}")
        if not is_live and (self.futures or self.valuation_date > quote_date):
            detail = f"{expiry} has no live future, so it rests on the quotes of {quote_date}"
            yield Notice("stale_future", detail)
        if expiry == self.valuation_date:
            detail = (
                f"{expiry} settles this morning, so its options are at intrinsic value; give the "
                "settlement value as its future"
            )
            yield Notice("expiry_day", detail)
        for source in sources:
            for each in source.warnings:
                yield Notice(each.code, f"in the fit of {source.market.expiry}: {each.detail}")
