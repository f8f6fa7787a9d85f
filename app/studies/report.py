"""The report on a history: the paper's error tables and parameter paths, and market levels."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import cast

import numpy as np
from numpy.typing import NDArray

from app.aliases import Floats
from app.calibration.measures import INSIDE, relative_error
from app.calibration.results import SurfaceFit
from app.errors import InputError
from app.pricing.domain import DAYS_PER_YEAR
from app.pricing.models import model_to_document
from app.studies import history, shapes
from app.studies.day_excerpts import CONSTANT_MATURITY_DAYS, ReportedDay
from app.studies.shapes import Failure
from app.studies.statistics import summarise

MOVING_AVERAGE_DAYS = 30

DayNumbers = NDArray[np.int64]


def history_report(outcomes: Iterable[history.FitOrFailure | ReportedDay]) -> shapes.HistoryReport:
    """Report on any days of either model, given in any order."""
    by_model: dict[str, list[ReportedDay | history.FailedDay]] = defaultdict(list)
    for outcome in outcomes:
        day = ReportedDay.of(outcome) if isinstance(outcome, SurfaceFit) else outcome
        by_model[day.model.type].append(day)
    report = shapes.HistoryReport(models={}, failed_days=[])
    for name, days in sorted(by_model.items()):
        fits, failures = history.in_order(days)
        if fits:
            report["models"][name] = _model_report(fits, history.day_numbers(days))
        report["failed_days"] += [
            Failure(model=name, quote_date=str(day.quote_date), code=day.code, detail=day.detail)
            for day in failures
        ]
    if not report["models"]:
        causes = [f"; on {day['quote_date']}: {day['detail']}" for day in report["failed_days"]]
        raise InputError("no_fitted_days", "no day was fitted" + "".join(causes[:1]))
    return report


def _model_report(fits: Sequence[ReportedDay], calendar: Mapping[date, int]) -> shapes.ModelReport:
    numbers = np.array([calendar[fit.quote_date] for fit in fits])
    excerpts = [fit.excerpt for fit in fits]
    slices = [point for each in excerpts for point in each["slices"]]
    rbae = np.concatenate([each["rbae"] for each in excerpts])
    re = np.array([relative_error(each["model_future"], each["market_future"]) for each in slices])
    arbae = _means(rbae, [count for each in excerpts for count in each["quotes"]])
    constant_maturities, mean_daily_change = _parameter_paths(fits, numbers)
    missing = calendar.keys() - {fit.quote_date for fit in fits}
    skipped = Counter(code for each in excerpts for code in each["skipped"])
    dropped = sum((Counter(each["dropped_quotes"]) for each in excerpts), Counter[str]())
    return shapes.ModelReport(
        model=model_to_document(fits[0].model),
        settings=fits[0].settings.to_document(),
        days=len(fits),
        slices=len(slices),
        quotes=len(rbae),
        share_inside=float(np.mean(rbae < INSIDE)),
        re=summarise(re),
        arbae=summarise(arbae),
        rbae=summarise(rbae),
        mean_daily_change=mean_daily_change,
        missing_days=[day.isoformat() for day in sorted(missing)],
        skipped_expiries=dict(sorted(skipped.items())),
        dropped_quotes=dict(sorted(dropped.items())),
        warnings=history.count_warnings([each["warnings"] for each in excerpts]),
        daily=_daily_errors(fits, numbers, re, arbae),
        term_structures=[
            {"quote_date": fit.quote_date.isoformat(), "slices": fit.excerpt["slices"]}
            for fit in fits
        ],
        constant_maturities=constant_maturities,
        levels=[each["levels"] for each in excerpts],
    )


def _means(values: Floats, sizes: Sequence[int]) -> Floats:
    """The mean of each run of values, given the runs' lengths."""
    return np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes


def _daily_errors(
    fits: Sequence[ReportedDay], numbers: DayNumbers, re: Floats, arbae: Floats
) -> list[shapes.DailyErrors]:
    sizes = [len(fit.excerpt["slices"]) for fit in fits]
    daily_re, daily_arbae = _means(re, sizes), _means(arbae, sizes)
    window_starts = np.searchsorted(numbers, numbers - MOVING_AVERAGE_DAYS, "right")
    return [
        shapes.DailyErrors(
            quote_date=fit.quote_date.isoformat(),
            slices=sizes[day],
            re=float(daily_re[day]),
            arbae=float(daily_arbae[day]),
            re_moving_average=float(daily_re[start : day + 1].mean()),
            arbae_moving_average=float(daily_arbae[start : day + 1].mean()),
        )
        for day, (fit, start) in enumerate(zip(fits, window_starts, strict=True))
    ]


def _parameter_curve(fit: ReportedDay) -> history.ParameterCurve:
    points = fit.excerpt["slices"]
    return history.ParameterCurve(
        np.array([point["expiry"] for point in points], "datetime64[D]"),
        np.array([point["maturity"] for point in points]),
        np.array([list(point["parameters"].values()) for point in points]),
    )


def _parameter_paths(
    fits: Sequence[ReportedDay], numbers: DayNumbers
) -> tuple[list[shapes.ConstantMaturity], shapes.ParameterValues | None]:
    """The parameters at each constant maturity, and their mean daily change over all of them."""
    names = list(fits[0].excerpt["slices"][0]["parameters"])
    maturities = np.array(CONSTANT_MATURITY_DAYS) / DAYS_PER_YEAR
    paths = np.array([_parameter_curve(fit).at_maturities(maturities) for fit in fits])
    # A move across a gap in the history is not a daily change.
    changes = np.abs(np.diff(paths, axis=0))[np.diff(numbers) == 1]

    def named(values: Floats) -> shapes.ParameterValues | None:
        if math.isnan(values[0]):
            return None
        return cast(shapes.ParameterValues, dict(zip(names, values.tolist(), strict=True)))

    def mean(rows: Floats) -> shapes.ParameterValues | None:
        known = rows[~np.isnan(rows[..., 0])]
        return named(known.mean(axis=0)) if len(known) else None

    return [
        shapes.ConstantMaturity(
            maturity_days=days,
            series=[
                {"quote_date": fit.quote_date.isoformat(), "parameters": named(values)}
                for fit, values in zip(fits, paths[:, column], strict=True)
            ],
            mean_daily_change=mean(changes[:, column]),
        )
        for column, days in enumerate(CONSTANT_MATURITY_DAYS)
    ], mean(changes)
