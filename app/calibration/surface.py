"""Fitting a day, slice by slice."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from app.calibration.fit import anchor_from_neighbour, fit_slice
from app.calibration.fit_warnings import fit_warnings, thin_warning
from app.calibration.results import SliceFit, SurfaceFit
from app.calibration.settings import FitSettings
from app.errors import InputError, Notice, require_date, require_type
from app.market.quotes import DayQuotes
from app.market.slices import MarketSlice, SkippedExpiry, SlicedDay, slice_day
from app.pricing.kernel.compiler import compile_all
from app.pricing.models import Model, Parameters, require_model

# Part of every job's id. Raise it with any change that can move a result.
ENGINE_VERSION = "2"

_DEFAULTS = FitSettings()
# The compiled code that a usual fit and its document need. Two processes take it from either end,
# so what is quick to compile is in the middle.
_KERNELS_OF_A_FIT = (
    "app.calibration.descent",
    "app.calibration.solver",
    "app.calibration.rows",
    "app.market.arbitrage",
    "app.market.chains",
    "app.market.slices",
    "app.market.slice_warnings",
    "app.market.stripping",
    "app.pricing.smile_prices:option_values",
    "app.pricing.black:implied_vol",
    "app.pricing.black:_vols",
    "app.pricing.engine:checked_loadings",
    "app.pricing.kernel.prices",
    "app.pricing.kernel.loadings",
    "app.pricing.kernel.lines",
)


def calibrate(
    day: DayQuotes,
    model: Model | None = None,
    settings: FitSettings = _DEFAULTS,
    anchor: Mapping[date, Parameters] | None = None,
) -> SurfaceFit:
    """Fit the model to each expiry of a day, and list the expiries that cannot be fitted.

    The default model has one factor, or two in the desk profile.
    `anchor` holds earlier parameters by expiry. Among fits that match the quotes equally well, one
    near those parameters is preferred.
    """
    require_type("day", day, DayQuotes, "one day's quotes, such as read_quotes(files).single_day()")
    if model is not None:
        require_model(model)
    require_type("settings", settings, FitSettings, "FitSettings")
    model = model or settings.default_model
    if anchor is not None:
        _require_anchor(anchor)
    _compile_on_two_cores()
    return fit_sliced_day(day, market_slices(day, settings), model, settings, anchor)


def fit_sliced_day(
    day: DayQuotes,
    sliced: SlicedDay,
    model: Model,
    settings: FitSettings,
    anchor: Mapping[date, Parameters] | None,
) -> SurfaceFit:
    """Do as `calibrate` does, given the day's `market_slices`, which serve any model."""
    fits: list[SliceFit] = []
    skipped = list(sliced.skipped)
    # A thin expiry leans on another, so those come last.
    for market in sorted(sliced.slices, key=lambda market: _is_thin(market, settings)):
        try:
            fit = _fit_expiry(model, market, settings, (anchor or {}).get(market.expiry), fits)
        except InputError as error:
            future = market.future if settings.objective == "spread" else None
            skipped.append(SkippedExpiry(market.expiry, "fit_failed", error.detail, future))
        else:
            found = tuple(fit_warnings(fit, model, day, settings))
            fits.append(replace(fit, warnings=fit.warnings + found) if found else fit)
    fits.sort(key=lambda fit: fit.market.expiry)
    skipped.sort(key=lambda reason: reason.expiry)
    if not fits:
        raise _nothing_to_fit(day, skipped)
    warnings = (*day.warnings, *_unused_futures(day, skipped))
    return SurfaceFit(
        day.quote_date,
        model,
        settings,
        tuple(fits),
        tuple(skipped),
        sliced.dropped,
        warnings,
        day.quote_time if settings.has_quote_time else None,
        day,
    )


def _is_thin(market: MarketSlice, settings: FitSettings) -> bool:
    """Say whether fewer quotes have a bid than the smile has weights and omegas to find."""
    unknowns = 2 * settings.components - 1
    return settings.objective == "spread" and int(np.count_nonzero(market.bid)) < unknowns


def _fit_expiry(
    model: Model,
    market: MarketSlice,
    settings: FitSettings,
    anchor: Parameters | None,
    others: list[SliceFit],
) -> SliceFit:
    """Fit a slice. A thin one is anchored on the nearest of the `others` that is not thin."""
    if not _is_thin(market, settings):
        return fit_slice(model, market, settings, anchor)
    neighbour = min(
        (each for each in others if not _is_thin(each.market, settings)),
        key=lambda each: abs(each.market.maturity - market.maturity),
        default=None,
    )
    if neighbour:
        anchor = anchor_from_neighbour(model, neighbour, market.maturity)
    fit = fit_slice(model, market, settings, anchor)
    return replace(fit, warnings=(*fit.warnings, thin_warning(market, neighbour)))


def market_slices(day: DayQuotes, settings: FitSettings = _DEFAULTS) -> SlicedDay:
    """Return the slices that `calibrate` would fit with these settings."""
    return slice_day(
        day,
        parity_method=settings.parity,
        moneyness=settings.moneyness,
        min_days=settings.min_days,
        instruments=settings.instruments,
        clock=settings.clock,
        every_quote=settings.objective == "spread",
    )


def anchor_of(fit: SurfaceFit) -> dict[date, Parameters]:
    """Return a fit's parameters by expiry, as the `anchor` of a later fit."""
    return {each.market.expiry: each.parameters for each in fit.slices}


@cache
def _compile_on_two_cores() -> None:
    compile_all(_KERNELS_OF_A_FIT, on_two_cores=True)


def _require_anchor(anchor: Mapping[date, Parameters]) -> None:
    """Refuse a key that is not a date, because it would match no expiry and be ignored."""
    require_type("anchor", anchor, Mapping, "a mapping from expiries to Parameters")
    for expiry, parameters in anchor.items():
        require_date("anchor", expiry)
        require_type(f"anchor.{expiry}", parameters, Parameters | None, "Parameters")


def _unused_futures(day: DayQuotes, skipped: list[SkippedExpiry]) -> Iterator[Notice]:
    """Warn of a future whose expiry no quote has, because its date may be mistyped."""
    unquoted = day.futures.keys() - set(np.unique(day.expiry).tolist()) if day.futures else set()
    if unused := sorted(unquoted - {each.expiry for each in skipped}):
        expiries = ", ".join(map(str, unused[:20]))
        yield Notice("unused_future", f"a future was given for {expiries}, which no quote has")


def _nothing_to_fit(day: DayQuotes, skipped: list[SkippedExpiry]) -> InputError:
    if len(day.bid) == 0:
        counts = ", ".join(f"{count} {reason}" for reason, count in day.dropped.items())
        cause = f"every quote was left out ({counts})" if counts else "there are no quotes"
    elif not day.bid.any():
        cause = f"all {len(day.bid)} quotes have a zero bid"
    else:
        cause = "; ".join(f"{each.expiry}: {each.detail}" for each in skipped[:20])
    return InputError("no_usable_expiry", f"no expiry of {day.quote_date} can be fitted: {cause}")
