"""What the routes on a stored calibration share: finding it, marking it and naming it."""

from collections.abc import Collection
from datetime import date
from typing import Annotated, NamedTuple

from fastapi import Depends, Path, Query, Request
from pydantic import Field

from app.aliases import Document
from app.api.calibrations import load_surface
from app.api.price_tables import MAX_SLICES, Future
from app.api.schemas import IsoDate, ModelSchema, ModelType, NoticeReply, Reply, Schema
from app.calibration.results import SurfaceFit
from app.pricing.models import model_to_document
from app.risk.marking import MarkedSurface

VALUATION_DATE = "The calibration's quote date, unless a later one is given."


class MarksSchema(Schema):
    valuation_date: IsoDate | None = Field(None, description=VALUATION_DATE)
    futures: dict[IsoDate, Future] = Field(
        default_factory=dict, max_length=MAX_SLICES, description="Live prices, by expiry."
    )


class SurfaceReply(Reply):
    calibration_id: str = Field(description="The calibration used, also when `latest` was asked.")
    quote_date: date
    valuation_date: date
    model: ModelSchema
    warnings: list[NoticeReply]


Interpolated = Annotated[bool, Field(description="The expiry lies between two fitted ones.")]
FittedStrikes = Annotated[
    tuple[float, float], Field(description="The range that quotes back. It moves with the future.")
]


class Calibration(NamedTuple):
    id: str
    fit: SurfaceFit

    def marked(self, marks: MarksSchema) -> MarkedSurface:
        return MarkedSurface(self.fit, marks.valuation_date, marks.futures)

    def heading(self, surface: MarkedSurface, asked: Collection[date]) -> Document:
        """The fields of `SurfaceReply`, for a request about these expiries."""
        return {
            "calibration_id": self.id,
            "quote_date": self.fit.quote_date,
            "valuation_date": surface.valuation_date,
            "model": model_to_document(self.fit.model),
            "warnings": surface.unused_futures(asked),
        }


async def _stored_calibration(
    request: Request,
    id: Annotated[str, Path(description="A calibration's id, or `latest`.", examples=["latest"])],
    model: Annotated[ModelType | None, Query(description="With `latest`: of this model.")] = None,
) -> Calibration:
    return Calibration(*await load_surface(request, id, model))


StoredCalibration = Annotated[Calibration, Depends(_stored_calibration)]
