"""Prices, the distribution of VIX and VVIX, from a stored calibration."""

from collections import defaultdict
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.aliases import Document, Flags
from app.api.http import run_time
from app.api.http.bodies import QuickBodyRoute
from app.api.http.problems import problem_responses
from app.api.http.schemas import IsoDate, IsoTime, NoticeReply, Reply, Schema, at_field, example
from app.api.http.workload import compute, compute_each, json_reply
from app.api.prices.tables import (
    MAX_SLICES,
    MAX_STRIKES,
    Level,
    OptionReply,
    SliceReply,
    Strikes,
    require_few_strikes,
    table_json,
)
from app.api.risk.surfaces import (
    SURFACE_DYNAMICS,
    VALUATION_DATE,
    VALUATION_TIME,
    Beta,
    FittedStrikes,
    Interpolated,
    MarksSchema,
    StoredCalibration,
    SurfaceReply,
)
from app.calibration.levels import vvix_index
from app.errors import Notice
from app.pricing.dynamics import Rule
from app.pricing.vvix import vvix, vvix_at_30_days
from app.risk import distribution
from app.risk.marking import Mark, MarkedSurface
from app.risk.price_tables import PriceTable
from app.risk.warnings import surface_warnings

MAX_PROBABILITIES = 1000

router = APIRouter(
    tags=["Risk"], responses=problem_responses(404, 409, 503), route_class=QuickBodyRoute
)


class StrikesSchema(Schema):
    expiry: IsoDate
    strikes: Strikes


class SurfacePricesRequest(MarksSchema):
    model_config = example(
        {
            "dynamics": "state",
            "slices": [{"expiry": "2024-05-22", "strikes": [15, 20]}],
            "futures": {"2024-05-22": 16.4},
            "greeks": True,
        }
    )

    slices: list[StrikesSchema] = Field(min_length=1, max_length=MAX_SLICES)
    greeks: bool = False


class MarkedOption(OptionReply):
    extrapolated: bool = Field(
        description="The strike is outside `fitted_strikes`, or the expiry is extrapolated."
    )


class MarkedSlice(SliceReply):
    beta: Beta
    interpolated: Interpolated
    fitted_strikes: FittedStrikes
    options: list[MarkedOption]


class SurfacePricesReply(SurfaceReply):
    slices: list[MarkedSlice]


@router.post("/v1/calibrations/{id}/prices", response_model=SurfacePricesReply)
async def surface_prices(body: SurfacePricesRequest, calibration: StoredCalibration) -> Response:
    """Price futures, calls and puts from a calibration, marked to any live futures."""
    require_few_strikes(sum(len(each.strikes) for each in body.slices))
    surface = calibration.marked(body)
    reading = run_time.for_reading(slices=len(body.slices))
    slices = await compute(lambda: _marked_slices(surface, body), reading)
    parts: dict[str, list[Notice]] = defaultdict(list)
    for each in slices:  # an expiry can be asked for twice
        known = parts[str(each.mark.expiry)]
        known += [warning for warning in each.warnings if warning not in known]
    asked = [each.expiry for each in body.slices]
    common = calibration.common_fields(
        surface, surface_warnings(surface, asked, parts, body.greeks)
    )
    seconds = [run_time.for_mark(each.mark) + run_time.for_table(each.table) for each in slices]
    return json_reply(common | {"slices": await compute_each(_priced, slices, seconds)})


class _MarkedSlice(NamedTuple):
    mark: Mark
    beta: float
    table: PriceTable
    extrapolated: Flags
    warnings: tuple[Notice, ...]


def _marked_slices(surface: MarkedSurface, body: SurfacePricesRequest) -> list[_MarkedSlice]:
    slices = []
    for index, given in enumerate(body.slices):
        with at_field(f"slices[{index}]"):
            mark = surface.mark(given.expiry)
        strikes = np.array(given.strikes, float)
        table = PriceTable(
            mark.model,
            mark.maturity,
            mark.rate,
            mark.approximate_parameters,
            strikes,
            mark.method,
            body.greeks,
            dynamics=mark.dynamics,
        )
        beta = surface.beta(given.expiry)
        slices.append(_MarkedSlice(mark, beta, table, *mark.flags_and_warnings(strikes)))
    return slices


def _priced(marked: _MarkedSlice) -> Document:
    mark, beta, table, extrapolated, warnings = marked
    table = table._replace(parameters=mark.parameters())
    fields, options = table_json(table, mark.future, extrapolated)
    return {
        "expiry": mark.expiry,
        **fields,
        "beta": beta,
        "interpolated": mark.interpolated,
        "fitted_strikes": mark.fitted_strikes,
        "warnings": warnings,
        "options": options,
    }


Probability = Annotated[float, Field(ge=distribution.MIN_TAIL, le=1 - distribution.MIN_TAIL)]
Vvix = Annotated[float | None, Field(description="In index points. Null on the day of expiry.")]


class DistributionRequest(MarksSchema):
    model_config = example(
        {"expiry": "2024-05-22", "levels": [15, 20, 30], "probabilities": [0.05, 0.5, 0.95]}
    )

    expiry: IsoDate
    levels: list[Level] | None = Field(
        None, max_length=MAX_STRIKES, description="VIX levels. The default suits a chart."
    )
    probabilities: list[Probability] = Field(
        [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99], max_length=MAX_PROBABILITIES
    )


class DistributionReply(SurfaceReply):
    expiry: date
    maturity: float
    future: float
    vvix: Vvix
    interpolated: Interpolated
    fitted_strikes: FittedStrikes
    levels: list[float]
    density: list[float | None] = Field(description="At each level; null where VIX is certain.")
    cdf: list[float] = Field(description="The probability of ending at or below each level.")
    probabilities: list[float]
    quantiles: list[float] = Field(description="The level for each probability.")


@router.post("/v1/calibrations/{id}/distribution", response_model=DistributionReply)
async def surface_distribution(
    body: DistributionRequest, calibration: StoredCalibration
) -> Response:
    """The risk-neutral density, CDF and quantiles of VIX at one expiry."""
    surface = calibration.marked(body)
    mark = surface.mark(body.expiry)
    warnings = surface_warnings(surface, [body.expiry], {str(body.expiry): mark.warnings})
    common = calibration.common_fields(surface, warnings)
    levels = distribution.CHART_LEVELS if body.levels is None else len(body.levels)
    seconds = run_time.for_distribution(mark, levels, len(body.probabilities))
    return await compute(lambda: json_reply(common | _distribution(mark, body)), seconds)


def _distribution(mark: Mark, body: DistributionRequest) -> Document:
    # The plain grid has no density, so refined quantisation is used, matched to the same future.
    marked = mark.model, mark.maturity, mark.parameters("quantisation")
    levels = distribution.chart_levels(*marked).tolist() if body.levels is None else body.levels
    density, cdf = distribution.density_and_cdf(*marked, levels)
    return {
        "expiry": mark.expiry,
        "maturity": mark.maturity,
        "future": mark.future,
        "vvix": vvix(*marked),
        "interpolated": mark.interpolated,
        "fitted_strikes": mark.fitted_strikes,
        "levels": levels,
        "density": density.tolist(),
        "cdf": cdf.tolist(),
        "probabilities": body.probabilities,
        "quantiles": distribution.quantiles(*marked, body.probabilities).tolist(),
    }


class ExpiryVvix(Reply):
    expiry: date
    maturity: float
    vvix: float
    warnings: list[NoticeReply]


class VvixReply(SurfaceReply):
    slices: list[ExpiryVvix] = Field(description="Each fitted expiry that has yet to settle.")
    vvix_30d: float | None = Field(description="Null unless there are expiries on both sides.")
    vvix_index: float | None = Field(
        description="The estimate of Cboe's index. If it is null or may be off, a warning says why."
    )


@router.get("/v1/calibrations/{id}/vvix", response_model=VvixReply)
async def surface_vvix(
    calibration: StoredCalibration,
    valuation_date: Annotated[IsoDate | None, Query(description=VALUATION_DATE)] = None,
    valuation_time: Annotated[IsoTime | None, Query(description=VALUATION_TIME)] = None,
    dynamics: Annotated[Rule | None, Query(description=SURFACE_DYNAMICS)] = None,
) -> Response:
    """The model's VVIX, in index points, for each expiry, at 30 days and as Cboe's index."""
    surface = MarkedSurface(
        calibration.fit, valuation_date, rule=dynamics, valuation_time=valuation_time
    )
    ahead = (each for each in surface.expiries if each >= surface.valuation_date)
    marks = [surface.mark(each) for each in ahead if surface.maturity(each) > 0]
    seconds = sum(map(run_time.for_vvix, marks))
    values = await compute(
        lambda: [vvix(mark.model, mark.maturity, mark.parameters()) for mark in marks], seconds
    )
    slices = [
        {"expiry": mark.expiry, "maturity": mark.maturity, "vvix": value, "warnings": mark.warnings}
        for mark, value in zip(marks, values, strict=True)
    ]
    at_30_days = vvix_at_30_days([mark.maturity for mark in marks], values)
    warnings = surface_warnings(surface, (), {str(mark.expiry): mark.warnings for mark in marks})
    terms = {mark.expiry: (mark.maturity, value) for mark, value in zip(marks, values, strict=True)}
    index = vvix_index(surface.fit, surface.valuation_date, lambda fit: terms[fit.market.expiry])
    common = calibration.common_fields(surface, [*warnings, *index.warnings])
    levels = {"vvix_30d": at_30_days, "vvix_index": index.value}
    return json_reply(common | {"slices": slices} | levels)
