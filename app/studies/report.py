"""The report on a history: the paper's error tables, term structures and parameter paths."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from app.aliases import Floats
from app.calibration.measures import INSIDE
from app.calibration.results import SurfaceFit
from app.errors import InputError
from app.pricing.domain import DAYS_PER_YEAR
from app.pricing.models import model_to_document
from app.studies import history, shapes
from app.studies.statistics import summarise

MOVING_AVERAGE_DAYS = 30
CONSTANT_MATURITY_DAYS = (14, 30, 60, 90, 120, 180)

DayNumbers = NDArray[np.int64]


def history_report(fits: Iterable[SurfaceFit]) -> shapes.HistoryReport:
    """Report on fits of any days and either model, given in any order."""
    by_model = defaultdict(list)
    for fit in fits:
        by_model[fit.model.type].append(fit)
    if not by_model:
        raise InputError("no_fitted_days", "no day was fitted, so there is nothing to report")
    return {
        "models": {
            name: _model_report(history.in_order(by_model[name])) for name in sorted(by_model)
        }
    }


def _model_report(fits: Sequence[SurfaceFit]) -> shapes.ModelReport:
    calendar = history.day_numbers(fits)
    numbers = np.array([calendar[fit.quote_date] for fit in fits])
    slices = [piece for fit in fits for piece in fit.slices]
    rbae_by_slice = [piece.rbae for piece in slices]
    rbae = np.concatenate(rbae_by_slice)
    re = np.array([piece.re for piece in slices])
    arbae = _means(rbae, [len(errors) for errors in rbae_by_slice])
    constant_maturities, mean_daily_change = _parameter_paths(fits, numbers)
    missing = calendar.keys() - {fit.quote_date for fit in fits}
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
        warnings=history.gather_warnings(fits),
        daily=_daily_errors(fits, numbers, re, arbae),
        term_structures=[_term_structure(fit) for fit in fits],
        constant_maturities=constant_maturities,
    )


def _means(values: Floats, sizes: Sequence[int]) -> Floats:
    """The mean of each run of values, given the runs' lengths."""
    return np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes


def _daily_errors(
    fits: Sequence[SurfaceFit], numbers: DayNumbers, re: Floats, arbae: Floats
) -> list[shapes.DailyErrors]:
    sizes = [len(fit.slices) for fit in fits]
    daily_re, daily_arbae = _means(re, sizes), _means(arbae, sizes)
    window_starts = np.searchsorted(numbers, numbers - MOVING_AVERAGE_DAYS, "right")
    return [
        shapes.DailyErrors(
            quote_date=fit.quote_date.isoformat(),
            slices=len(fit.slices),
            re=float(daily_re[day]),
            arbae=float(daily_arbae[day]),
            re_moving_average=float(daily_re[start : day + 1].mean()),
            arbae_moving_average=float(daily_arbae[start : day + 1].mean()),
        )
        for day, (fit, start) in enumerate(zip(fits, window_starts, strict=True))
    ]


def _term_structure(fit: SurfaceFit) -> shapes.TermStructure:
    points = [
        shapes.TermPoint(
            expiry=piece.market.expiry.isoformat(),
            maturity=piece.market.maturity,
            market_future=piece.market.future,
            model_future=piece.model_future,
            stripped_xi0=piece.market.stripped_xi0,
            parameters=cast(shapes.ParameterValues, piece.parameters.to_document()),
        )
        for piece in fit.slices
    ]
    return {"quote_date": fit.quote_date.isoformat(), "slices": points}


def _parameter_paths(
    fits: Sequence[SurfaceFit], numbers: DayNumbers
) -> tuple[list[shapes.ConstantMaturity], shapes.ParameterValues | None]:
    """The parameters at each constant maturity, and their mean daily change over all of them."""
    names = fits[0].slices[0].parameters.names
    maturities = np.array(CONSTANT_MATURITY_DAYS) / DAYS_PER_YEAR
    paths = np.array([history.ParameterCurve.of(fit).at_maturities(maturities) for fit in fits])
    # A move across a gap in the history is not a daily change.
    changes = np.abs(np.diff(paths, axis=0))[np.diff(numbers) == 1]

    def named(values: Floats) -> shapes.ParameterValues | None:
        if np.isnan(values[0]):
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
