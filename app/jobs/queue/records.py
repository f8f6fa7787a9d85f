"""A job as it is planned, as it is stored, and as a worker leaves it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, NotRequired, TypedDict

import orjson
from isal import isal_zlib

from app.aliases import Document
from app.jobs.queue.errors import JobStateError
from app.jobs.queue.surfaces import Publication

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


def noun_of(kind: str) -> str:
    """Name a kind of job in a message."""
    return {"study": "stability study", "study_part": "part of a stability study"}.get(kind, kind)


def listing(kind: str, model_type: str | None = None, *, succeeded: bool = False) -> str:
    """Name the list of a kind's jobs, or of those with one model, or that succeeded."""
    return f"{kind}:{model_type or 'all'}" + ":succeeded" * succeeded


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def pack(document: object) -> bytes:
    return compress(orjson.dumps(document))


def compress(content: bytes) -> bytes:
    """Compress in zlib's format. ISA-L writes it four times as fast as zlib does, and no larger."""
    return isal_zlib.compress(content, 1)


def unpack(packed: bytes) -> Document:
    document: Document = orjson.loads(isal_zlib.decompress(packed))
    return document


def json_text(document: object) -> str:
    """Write a document as text for a script, since Lua would round numbers and shuffle fields."""
    return orjson.dumps(document).decode()


class CalibrationRow(TypedDict):
    """A calibration that a job reads. A batch also stores its date and model, for its reply."""

    id: str
    quote_date: NotRequired[str]
    model: NotRequired[str]


class Inputs(TypedDict, total=False):
    """The jobs whose results a job reads. They count towards its id."""

    calibrations: list[CalibrationRow]
    parts: list[str]


@dataclass(frozen=True, slots=True)
class NewJob:
    """A job that is planned, and not yet submitted."""

    id: str
    kind: str
    spec: Document  # the JSON of its kind's Spec, which Redis holds in the field `head`
    inputs: Inputs = field(default_factory=Inputs)
    days: Mapping[str, str] = field(default_factory=dict)  # digests of quotes, by quote date
    needs: Sequence[str] = ()  # the jobs that must end first
    listings: Sequence[str] = ()
    date: str = ""  # its place in the listings
    urgent: bool = False  # whether it goes ahead of the days of batches
    time_allowance: float = 1.0  # in multiples of the job timeout
    twin: str | None = None  # a job on the same quotes, which the same worker had best run next


@dataclass(frozen=True, slots=True)
class Plan:
    """The jobs of one request. Each follows those it needs, and the requested one is last."""

    jobs: Sequence[NewJob]
    days: Mapping[str, bytes] = field(default_factory=dict)  # packed quotes, by digest
    publication: Publication | None = None  # of the requested job, once it has succeeded


@dataclass(frozen=True, slots=True)
class Job:
    """A stored job. `inputs`, `days` and the result are empty unless it was read `whole`."""

    id: str
    kind: str
    status: Status
    spec: Document
    error: Document | None
    retry: bool  # whether another run could end differently
    summary: Document | None
    progress: Mapping[str, int]  # of the jobs that it needs
    request_id: str
    timeout: float
    created_at: str
    finished_at: str | None
    inputs: Inputs
    days: Mapping[str, str]
    packed_result: bytes | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    def result_json(self) -> bytes:
        return isal_zlib.decompress(self.packed_result) if self.packed_result else b"null"

    def result(self) -> Document:
        document: Document = orjson.loads(self.result_json())
        return document

    def require_success(self) -> None:
        name = f"{noun_of(self.kind)} {self.id}"
        if not self.ended:
            raise JobStateError(
                "not_finished",
                f"{name} has not finished: it is {self.status}; ask for it with ?wait=60 first",
            )
        if self.error is not None:
            raise JobStateError(
                f"job_{self.status}", f"{name} has no result: {self.error['detail']}"
            )


_COUNTS = ("total", "succeeded", "failed", "cancelled")
BRIEF_FIELDS = (
    *("kind", "status", "head", "error", "retry", "summary", *_COUNTS),
    *("request_id", "timeout", "created_at", "finished_at"),
)
WHOLE_FIELDS = (*BRIEF_FIELDS, "inputs", "days", "result")


def job_from_values(job_id: str, values: Sequence[bytes | None]) -> Job | None:
    """The job with these values of BRIEF_FIELDS or WHOLE_FIELDS, or None if there is none."""
    stored: Document = {
        name: value for name, value in zip(WHOLE_FIELDS, values, strict=False) if value is not None
    }
    if not stored:
        return None
    return Job(
        id=job_id,
        kind=stored["kind"].decode(),
        status=stored["status"].decode(),
        spec=orjson.loads(stored["head"]),
        error=orjson.loads(stored.get("error", b"null")),
        retry="retry" in stored,
        summary=orjson.loads(stored.get("summary", b"null")),
        progress={name: int(stored.get(name, 0)) for name in _COUNTS},
        request_id=stored["request_id"].decode(),
        timeout=float(stored["timeout"]),
        created_at=_timestamp(stored["created_at"]),
        finished_at=_timestamp(stored["finished_at"]) if "finished_at" in stored else None,
        inputs=orjson.loads(stored.get("inputs", b"{}")),
        # Lua has one kind of table, and may write an empty one as either kind of JSON.
        days=dict(sorted(dict(orjson.loads(stored.get("days", b"{}"))).items())),
        packed_result=stored.get("result"),
    )


def _timestamp(milliseconds: bytes) -> str:
    moment = datetime.fromtimestamp(float(milliseconds) / 1000, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True, slots=True)
class CalibrationState:
    """The state of a calibration, as it was reported to a job that waited for it."""

    status: str
    error: Document | None = None


@dataclass(frozen=True, slots=True)
class RunResult:
    """How a run ended. `queued` hands the job back, for another worker to run."""

    status: Literal["succeeded", "failed", "queued"]
    packed_result: bytes = b""
    spec: Document | None = None  # replaces the planned one, to record what the run really used
    summary: Mapping[str, object] | None = None  # a short form of the result, for listings
    gauges: Mapping[str, float] = field(default_factory=dict)  # for the metrics, by stored name
    error: Document | None = None
    retry: bool = False
    packed_excerpt: bytes = b""  # what a later job needs of the result, which is quicker to read


def failure(code: str, detail: str, *, retry: bool) -> RunResult:
    """Fail a run. `retry` says that another run could end differently."""
    return RunResult("failed", error={"code": code, "detail": detail}, retry=retry)
