"""`/v1/batches`: fit many days, one job for each day and model, and report on them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import date
from typing import Annotated, cast

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import Field
from redis.exceptions import RedisError

from app.aliases import Document
from app.api.http.bodies import ThreadedBodyRoute
from app.api.http.job_routes import (
    DELETE_RESPONSES,
    CancelOnly,
    JobErrorReply,
    JobId,
    JobReply,
    JobResource,
    Jobs,
    Page,
    Paging,
    ProgressReply,
    Wait,
    prefers_csv,
    responses,
    with_progress,
)
from app.api.http.schemas import (
    ModelSchema,
    ModelType,
    Reply,
    Schema,
    SettingsQuery,
    SettingsSchema,
    example,
)
from app.api.market.day_schema import DaySchema, example_day
from app.api.market.samples import CsvFile
from app.api.market.uploads import UploadedQuotes
from app.errors import InputError
from app.exports import to_csv
from app.jobs.kinds.batch import MAX_BATCH_DAYS, BatchSpec
from app.jobs.queue.errors import JobError
from app.jobs.queue.records import Job, Plan, Status, listing
from app.jobs.queue.store import Store
from app.market.files import RefusedDay
from app.market.quotes import DayQuotes
from app.pricing.models import MODEL_TYPES, Model
from app.studies.shapes import HistoryReport, ModelErrors, ReportTable
from app.studies.tables import report_table

PATH = "/v1/batches"

_EVENT_SECONDS = 0.2  # between looks at a batch's progress
_CHAIN = "Anchor each day on the last one before it that was fitted."

router = APIRouter(tags=["History"], route_class=ThreadedBodyRoute)


class BatchRequest(Schema):
    model_config = example(
        {
            "settings": {"profile": "desk"},
            "chain": True,
            "days": [example_day("2024-01-18"), example_day("2024-01-19")],
        }
    )

    days: list[DaySchema] = Field(min_length=1, max_length=MAX_BATCH_DAYS, fail_fast=True)
    models: list[ModelSchema] | None = Field(
        default=None,
        min_length=1,
        description="At most one of each type. Default: both, or two factors in the desk profile.",
    )
    settings: SettingsSchema = SettingsSchema()
    chain: bool = Field(default=False, description=_CHAIN)

    def to_plan(self) -> Plan:
        models: list[Model] = []
        for index, model in enumerate(self.models or ()):
            try:
                models.append(model.to_domain())
            except InputError as error:
                field = str(error.field).replace("model", f"models[{index}]", 1)
                raise InputError(error.code, error.detail, field) from None
        days = [_day_or_refusal(day) for day in self.days]
        return BatchSpec.plan(days, models, self.settings.to_domain(), self.chain)


def _day_or_refusal(day: DaySchema) -> DayQuotes | RefusedDay:
    try:
        return day.to_day()
    except InputError as error:
        return RefusedDay(day.quote_date, error)


class BatchDay(Reply):
    id: str
    quote_date: date
    model: ModelType
    status: Status
    error: JobErrorReply | None


class BatchResult(Reply):
    """Each model's errors over all days. The batch's report has the details."""

    models: dict[str, ModelErrors]


class BatchEntry(JobReply):
    first_date: date
    last_date: date
    models: list[ModelSchema]
    settings: SettingsSchema
    chain: bool
    progress: ProgressReply


class BatchReply(BatchEntry):
    """A batch succeeds if any of its days does. `progress.failed` counts those that did not."""

    result: BatchResult | None
    calibrations: list[BatchDay]


class BatchEvent(Reply):
    id: str
    status: Status
    progress: ProgressReply
    error: JobErrorReply | None


def _document(store: Store, batch: Job) -> Document:
    states = store.calibration_states(batch)
    calibrations = [
        {**row, "status": states[row["id"]].status, "error": states[row["id"]].error}
        for row in batch.inputs["calibrations"]
    ]
    return with_progress(batch) | {"result": batch.summary, "calibrations": calibrations}


_BATCHES = JobResource("batch", PATH, _document, with_progress)
_CREATED = responses(post=BatchReply)


@router.post(PATH, status_code=202, response_model=BatchReply, responses=_CREATED)
async def create_batch(request: Request, body: BatchRequest, wait: Wait = 0) -> Response:
    """Fit many days. Those already fitted come from the cache, and a bad day fails alone."""
    return await _BATCHES.create(request, await run_in_threadpool(body.to_plan), wait)


@router.post(PATH + "/upload", status_code=202, response_model=BatchReply, responses=_CREATED)
async def upload_batch(
    request: Request,
    settings: SettingsQuery,
    reading: UploadedQuotes,
    model: Annotated[
        list[ModelType] | None, Query(description="May repeat. Default: both.")
    ] = None,
    chain: Annotated[bool, Query(description=_CHAIN)] = False,
    wait: Wait = 0,
) -> Response:
    """Fit every day in the files."""
    models = [MODEL_TYPES[name]() for name in set(model or ())]
    days: list[DayQuotes | RefusedDay] = [*reading.days, *reading.refused]
    plan = await run_in_threadpool(BatchSpec.plan, days, models, settings, chain)
    return await _BATCHES.create(request, plan, wait)


@router.get(PATH, response_model=Page[BatchEntry], responses=responses())
async def list_batches(jobs: Jobs, paging: Paging) -> Response:
    """Batches by falling `last_date`; within a date, the last asked for comes first."""
    return await _BATCHES.page(jobs, listing("batch"), paging)


@router.get(PATH + "/{id}", response_model=BatchReply, responses=responses(404))
async def get_batch(request: Request, id: JobId, wait: Wait = 0) -> Response:
    """A batch, its progress, and the status of each of its calibrations."""
    return await _BATCHES.read(request, id, wait)


@router.delete(PATH + "/{id}", response_model=BatchReply, responses=DELETE_RESPONSES)
async def delete_batch(jobs: Jobs, id: JobId, cancel_only: CancelOnly = False) -> Response:
    """Cancel a batch, or remove one that has ended. The days that it has fitted are kept."""
    return await _BATCHES.delete(jobs, id, cancel_only)


async def _batch_to_follow(
    jobs: Jobs,
    id: JobId,
    last_event_id: Annotated[str | None, Header(description="A browser sends it itself.")] = None,
) -> Job:
    """A dependency, so that an error is sent before the stream begins."""
    batch = await jobs.read("batch", id)
    # A browser's EventSource opens a stream again whenever it closes, until it is answered 204.
    if batch.ended and last_event_id == batch.finished_at:
        raise HTTPException(204)
    return batch


@router.get(
    PATH + "/{id}/events",
    response_class=EventSourceResponse,
    responses=responses(404) | {204: {"description": "The caller has had the last event."}},
)
async def follow_batch(
    jobs: Jobs, batch: Annotated[Job, Depends(_batch_to_follow)]
) -> AsyncIterator[BatchEvent]:
    """Server-sent events: one now, and one as the progress changes, until the batch ends.

    There are at most five a second. If the stream stops before a status that is final, open it
    again. Only the last event has an id. Sent back as `Last-Event-ID`, that gets a 204, which stops
    a browser's `EventSource` from reconnecting.
    """
    sent = None
    with suppress(RedisError, JobError):
        while True:
            event = BatchEvent.model_validate(with_progress(batch))
            if event != sent:
                # Only the last event has an id. The annotation above describes each one's data.
                yield ServerSentEvent(data=event, id=batch.finished_at)  # type: ignore[misc]
                sent = event
            if batch.ended or jobs.closing:
                return
            await asyncio.sleep(_EVENT_SECONDS)
            batch = await jobs.read("batch", batch.id)


@router.get(
    PATH + "/{id}/report", response_model=HistoryReport, responses=responses(404, 409, csv=True)
)
async def get_batch_report(
    request: Request,
    jobs: Jobs,
    id: JobId,
    table: Annotated[ReportTable | None, Query(description="Give this table, as CSV.")] = None,
    wait: Wait = 0,
) -> Response:
    """Errors, parameter paths and market levels. `Accept: text/csv` gives the error table."""
    (await jobs.wait("batch", id, wait)).require_success()
    batch = await jobs.read("batch", id, whole=True)
    table = table or ("errors" if prefers_csv(request) else None)
    response = await run_in_threadpool(_report, batch, table)
    response.headers["Vary"] = "Accept"
    return response


def _report(batch: Job, table: ReportTable | None) -> Response:
    batch.require_success()
    if table is None:
        return Response(batch.result_json(), media_type="application/json")
    rows = report_table(cast(HistoryReport, batch.result()), table)
    return CsvFile.named(f"{table}.csv", to_csv(rows).encode())
