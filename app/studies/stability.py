"""The paper's four tests of how long a day's parameters stay good.

Each holds gamma and the omegas of a start day and reprices a later day. They differ in xi0:

    test   on the start day   on the later day
    1      stripped           stripped
    2      fitted             stripped
    3      fitted             refitted alone
    4      fitted             held
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from app.aliases import Floats
from app.calibration.results import SurfaceFit
from app.errors import InputError
from app.studies import history
from app.studies.repricing import held_errors
from app.studies.settings import StudySettings
from app.studies.shapes import HistoryWarning, StabilityResult, StabilityRow
from app.studies.statistics import box


def stability_study(
    fits: Iterable[SurfaceFit], settings: StudySettings, advance: Callable[[], None] = lambda: None
) -> StabilityResult:
    """Run the tests on fits of any days, models and kinds of xi0, given in any order.

    `advance` is called once for each fit that a test starts from.
    """
    groups = defaultdict(list)
    for fit in fits:
        if fit.settings.xi0 in settings.xi0_modes:
            groups[fit.model.type, fit.settings.xi0].append(fit)
    if not groups:
        raise InputError(
            "no_fitted_days",
            f"no day was fitted with xi0 {' or '.join(settings.xi0_modes)}, "
            "so the tests have nothing to start from",
        )
    parts = [_study(history.in_order(group), settings, advance) for group in groups.values()]
    for model in {model for model, _ in groups}:
        for mode in settings.xi0_modes:
            if (model, mode) not in groups:
                tests = ", ".join(map(str, settings.tests_on(mode)))
                detail = f"{model}, xi0 {mode}: no day was fitted, so test {tests} has no rows"
                parts.append({"rows": [], "warnings": [{"code": "no_fits", "detail": detail}]})
    return merge_studies(parts)


def merge_studies(parts: Iterable[StabilityResult]) -> StabilityResult:
    """Join studies of different models or tests."""
    rows: list[StabilityRow] = []
    warnings: list[HistoryWarning] = []
    for part in parts:
        rows += part["rows"]
        warnings += part["warnings"]
    return StabilityResult(
        rows=sorted(rows, key=lambda row: (row["model"], row["test"], row["lag"])),
        warnings=sorted(warnings, key=lambda warning: (warning["code"], warning["detail"])),
    )


@dataclass(frozen=True, slots=True)
class _DayErrors:
    means: Floats  # by test, lag, and RE or ARBAE; NaN where no slice could be compared
    refused: int  # the repricings whose held parameters lie outside the pricing domain


def _study(
    fits: Sequence[SurfaceFit], settings: StudySettings, advance: Callable[[], None]
) -> StabilityResult:
    """The tests that start from one model's fits with one kind of xi0."""
    model, mode = fits[0].model.type, fits[0].settings.xi0
    calendar = history.day_numbers(fits)
    curves = {calendar[fit.quote_date]: history.ParameterCurve.of(fit) for fit in fits}
    days = []
    for fit in fits:
        today = calendar[fit.quote_date]
        starts = [curves.get(today - lag) for lag in range(settings.horizon + 1)]
        days.append(_day_errors(fit, _held_parameters(starts, curves[today], settings), settings))
        advance()

    means = np.array([day.means for day in days])
    rows = []
    for column, test in enumerate(settings.tests_on(mode)):
        for lag in range(settings.horizon + 1):
            errors = means[:, column, lag]
            re, arbae = errors[~np.isnan(errors[:, 0])].T
            if len(re):
                rows.append(
                    StabilityRow(
                        model=model, test=test, lag=lag, count=len(re), re=box(re), arbae=box(arbae)
                    )
                )

    warnings = history.gather_warnings(fits)
    if missing := len(calendar) - len(fits):
        detail = f"{missing} of {len(calendar)} trading days have no fit; lags still count them"
        warnings.append({"code": "missing_days", "detail": detail})
    if refused := sum(day.refused for day in days):
        detail = f"{refused} repricings are left out: their held parameters cannot be priced"
        warnings.append({"code": "out_of_domain", "detail": detail})
    for warning in warnings:
        warning["detail"] = f"{model}, xi0 {mode}: {warning['detail']}"
    return StabilityResult(rows=rows, warnings=warnings)


def _held_parameters(
    starts: Sequence[history.ParameterCurve | None],
    today: history.ParameterCurve,
    settings: StudySettings,
) -> Floats:
    """What each start day holds for each of today's slices: by slice, lag and parameter."""
    held = np.full((len(today.rows), len(starts), today.rows.shape[1]), np.nan)
    for lag, start in enumerate(starts):
        if start is not None and settings.hold == "expiry":
            held[:, lag] = start.at_expiries(today.expiries)
        elif start is not None:
            held[:, lag] = start.at_maturities(today.maturities)
    return held


def _day_errors(fit: SurfaceFit, held: Floats, settings: StudySettings) -> _DayErrors:
    tests = settings.tests_on(fit.settings.xi0)
    errors = np.full((len(fit.slices), len(tests), settings.horizon + 1, 2), np.nan)
    refused = 0
    for piece, by_lag, slice_errors in zip(fit.slices, held, errors, strict=True):
        lags = np.flatnonzero(~np.isnan(by_lag[:, 0]))
        found = held_errors(fit.model, piece.market, by_lag[lags], tests, fit.settings.method)
        slice_errors[:, lags] = found
        refused += int(np.isnan(found[..., 0]).sum())
    with np.errstate(invalid="ignore"):  # 0/0 is the NaN of a lag with nothing to compare
        return _DayErrors(np.nansum(errors, axis=0) / (~np.isnan(errors)).sum(axis=0), refused)
