"""`/v1/surfaces`: names that point to calibrations, and change only when they are published to."""

from dataclasses import asdict
from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from app.aliases import Document
from app.api.calibrations.lookup import REFERENCE_IN_BODY, find_calibration
from app.api.http.job_routes import MAX_PAGE, Jobs, responses
from app.api.http.schemas import IsoDate, ModelType, Reply, Schema, example
from app.errors import InputError
from app.jobs.kinds.calibration import CalibrationSpec
from app.jobs.queue.errors import UnknownJobError
from app.jobs.queue.records import Job
from app.jobs.queue.store import Store
from app.jobs.queue.surfaces import Publication

PATH = "/v1/surfaces"
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
PUBLISH = (
    "Publish the calibration under this name once it has succeeded, unless the name has newer "
    "quotes. It does not change the id."
)

router = APIRouter(tags=["Calibration"])

Name = Annotated[
    str,
    Path(
        pattern=NAME_PATTERN,
        description="Up to 64 letters, digits, dots, hyphens and underscores, without the `@`.",
        examples=["close"],
    ),
]


class PublishRequest(Schema):
    model_config = example({"calibration_id": "latest"})

    calibration_id: str = Field(description=REFERENCE_IN_BODY)


class PublicationReply(Reply):
    name: str
    calibration_id: str
    model: ModelType
    quote_date: date
    quote_time: datetime | None = Field(description="The time of the quotes in UTC, if known.")
    published_at: datetime


class PastPublication(PublicationReply):
    became_current: bool = Field(
        description="False if the name stood for a later day, so that only this day's changed."
    )


class PublishedSurface(PublicationReply):
    """What `@name` stands for now, and what was published when."""

    history: list[PastPublication] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more; null at the end.")


class PublishedSurfaces(Reply):
    items: list[PublicationReply]


class PublishOutcome(Reply):
    """What has come of `publish`."""

    name: str
    status: Literal["waiting", "current", "earlier_day", "superseded", "not_fitted"] = Field(
        description="`waiting`: the fit has not ended. `current`: `@name` stands for it. "
        "`earlier_day`: it does with `?quote_date=`, and `@name` alone is of another day. "
        "`superseded`: the name has newer quotes of its day. `not_fitted`: the job did not succeed."
    )


def publish_outcome(store: Store, job: Job, name: str) -> Document:
    """Return the fields of PublishOutcome, for a calibration that was submitted with `publish`."""
    if job.status != "succeeded":
        return {"name": name, "status": "not_fitted" if job.ended else "waiting"}

    def stands_for(quote_date: date | None) -> bool:
        found = store.surfaces.find(name, quote_date)
        return found is not None and found.calibration_id == job.id

    if stands_for(None):
        return {"name": name, "status": "current"}
    has_its_day = stands_for(CalibrationSpec.of(job).quote_date)
    return {"name": name, "status": "earlier_day" if has_its_day else "superseded"}


@router.put(PATH + "/{name}", responses=responses(404, 409))
async def publish_surface(jobs: Jobs, name: Name, body: PublishRequest) -> PublicationReply:
    """Make `@name` stand for a succeeded calibration, even one with older quotes than it has."""

    def publish(store: Store) -> Publication:
        try:
            job = find_calibration(store, body.calibration_id)
        except UnknownJobError as error:
            raise InputError("unknown_calibration", error.detail, "calibration_id") from None
        job.require_success()
        spec = CalibrationSpec.of(job)
        publication = Publication(name, job.id, spec.model.type, spec.quote_date, spec.quote_time)
        store.surfaces.publish(publication)
        return store.surfaces.read(name)

    return PublicationReply.model_validate(await jobs.call(publish), from_attributes=True)


@router.get(PATH, responses=responses())
async def list_surfaces(jobs: Jobs) -> PublishedSurfaces:
    """Every published name, in the order of its characters, and what it stands for now."""
    found = await jobs.call(lambda store: store.surfaces.read_all())
    return PublishedSurfaces.model_validate({"items": found}, from_attributes=True)


@router.get(PATH + "/{name}", responses=responses(404))
async def get_surface(
    jobs: Jobs,
    name: Name,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE, description="Of the history.")] = 100,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,14}$")] = None,
) -> PublishedSurface:
    """What a name stands for now, and its history."""

    def read(store: Store) -> PublishedSurface:
        current = store.surfaces.read(name)
        entries = store.surfaces.history(name, int(cursor) if cursor else None, limit + 1)
        return PublishedSurface(
            **asdict(current),
            history=[
                PastPublication(**asdict(entry.publication), became_current=entry.became_current)
                for entry in entries[:limit]
            ],
            next_cursor=str(entries[limit - 1].number) if len(entries) > limit else None,
        )

    return await jobs.call(read)


@router.delete(PATH + "/{name}", status_code=204, responses=responses(404, 409))
async def delete_surface(
    jobs: Jobs,
    name: Name,
    quote_date: Annotated[
        IsoDate | None, Query(description="Withdraw only this day, and keep the name.")
    ] = None,
) -> Response:
    """Retire a name, with its history. Its calibrations stay, and can then be deleted.

    A fit that is still waiting to be published starts the name again. The current day cannot be
    withdrawn by itself.
    """
    await jobs.call(lambda store: store.surfaces.withdraw(name, quote_date))
    return Response(status_code=204)
