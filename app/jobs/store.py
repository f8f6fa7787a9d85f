"""Reading and changing jobs in Redis. Each change is one script, so it happens whole or not."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import orjson
from redis import Redis

from app.aliases import Document
from app.errors import TooLargeError
from app.jobs import figures
from app.jobs.connection import FORMAT, key, load_script
from app.jobs.errors import JobStateError, UnavailableError, UnknownJobError
from app.jobs.records import (
    BRIEF_FIELDS,
    NOUNS,
    WHOLE_FIELDS,
    Ending,
    Job,
    Kind,
    NewJob,
    Outcome,
    Plan,
    job_from_values,
    unpack,
)

log = logging.getLogger(__name__)

_JOBS_A_TRIP = 50  # about a megabyte of results


class Store:
    def __init__(self, redis: Redis) -> None:
        # Any, because redis-py types each reply as either a value or an awaitable.
        self.redis: Any = redis
        # Out of memory, only new work is refused: accepted jobs end, and results can be removed.
        self._submit = load_script(redis, "submit")
        self._delete = load_script(redis, "delete", "allow-oom")
        self._claim = load_script(redis, "claim", "allow-oom")
        self._beat = load_script(redis, "beat", "allow-oom")
        self._settle = load_script(redis, "settle", "allow-oom")
        self._reconcile = load_script(redis, "reconcile", "allow-oom")
        self._expire = load_script(redis, "expire", "allow-oom")
        self._figures = load_script(redis, "figures", "no-writes")

    def submit(self, plan: Plan, *, request_id: str, timeout: float, max_depth: int) -> int:
        """Start those of a plan's jobs that are neither stored nor under way, and count them."""
        message = {
            "jobs": [_job_message(job, timeout) for job in plan.jobs],
            "days": list(plan.days),
            "request_id": request_id,
            "max_depth": max_depth,
        }
        word, value = self._submit(args=[orjson.dumps(message), *plan.days.values()])
        match word:
            case b"format":
                raise _format_error(value)
            case b"removed":
                raise JobStateError(
                    "removed", "a job that this one builds on has just been removed; submit it again"
                )
            case b"too_many":
                raise TooLargeError(
                    "too_many_jobs",
                    f"this needs {value} jobs, and the queue holds at most {max_depth}; "
                    "send fewer days, or raise BERGOMI_VIX_MAX_QUEUE_DEPTH",
                )
            case b"full":
                raise UnavailableError(
                    "queue_full",
                    f"the queue holds {value} jobs and has no room for this request "
                    f"under its limit of {max_depth}; try again when some have ended",
                )
        return int(value)

    def delete(self, kind: Kind, job_id: str) -> Job | None:
        """Cancel a job and return it, or remove one that has ended."""
        word, value = self._delete(args=[job_id, kind])
        if word == b"unknown":
            raise _unknown(kind, job_id)
        if word == b"needed":
            raise JobStateError(
                "in_use",
                f"{NOUNS[kind]} {job_id} is needed by {value} unfinished job(s); "
                "wait for them to end, or cancel them",
            )
        return self.read(kind, job_id, whole=True) if word == b"cancelled" else None

    def find(self, job_id: str, *, whole: bool = False) -> Job | None:
        fields = WHOLE_FIELDS if whole else BRIEF_FIELDS
        return job_from_values(job_id, self.redis.hmget(key("job", job_id), fields))

    def read(self, kind: Kind, job_id: str, *, whole: bool = False) -> Job:
        job = self.find(job_id, whole=whole)
        if job is None or job.kind != kind:
            raise _unknown(kind, job_id)
        return job

    def read_many(self, job_ids: Iterable[str], *, whole: bool = False) -> Iterator[Job]:
        """Those of the jobs that exist, in order, and only a few in memory at a time."""
        remaining = iter(job_ids)
        while some := list(islice(remaining, _JOBS_A_TRIP)):
            pipeline = self.redis.pipeline(transaction=False)
            for job_id in some:
                pipeline.hmget(key("job", job_id), WHOLE_FIELDS if whole else BRIEF_FIELDS)
            yield from filter(None, map(job_from_values, some, pipeline.execute()))

    def day(self, digest: str) -> Document:
        return unpack(self.redis.hget(key("day", digest), "quotes"))

    def endings(self, batch: Job) -> dict[str, Ending]:
        """Where each of a batch's calibrations stands. The batch must have been read whole."""
        running = set() if batch.ended else set(self.redis.zrange(key("leases"), 0, -1))
        ended = self.redis.hgetall(key("outcomes", batch.id))

        def ending(job_id: bytes) -> Ending:
            if job_id in ended:
                status, error = ended[job_id].split(b" ", 1)
                return Ending(status.decode(), orjson.loads(error))
            if batch.ended:
                return Ending("cancelled")
            return Ending("running" if job_id in running else "queued")

        return {row["id"]: ending(row["id"].encode()) for row in batch.inputs["calibrations"]}

    def positions(self, listing: str, first: str, before: str, limit: int) -> list[str]:
        """A listing's positions in [first, before), newest first. Each is DATE.NUMBER.ID."""
        found = self.redis.zrevrangebylex(key("list", listing), f"({before}", f"[{first}", 0, limit)
        return [position.decode() for position in found]

    def figures(self) -> figures.Figures:
        """Also checks that this release can read what is stored."""
        stored_format, unfinished, running, workers, pairs = self._figures()
        if stored_format.decode() != FORMAT:
            raise _format_error(stored_format)
        stored = {
            name.decode(): float(value) for name, value in zip(pairs[::2], pairs[1::2], strict=True)
        }
        return figures.figures_from(unfinished, running, workers, stored)

    def claim(self, job_id: str, ticket: str) -> Job | None:
        """Take a lease on a job, or get None if it no longer wants this ticket run."""
        values = self._claim(args=[job_id, ticket, *WHOLE_FIELDS])
        return job_from_values(job_id, values) if values else None

    def beat(self, worker: str, lease: Sequence[str] = ()) -> bool:
        """Count a worker as alive. Given its job's id and ticket, say if the job is still its."""
        return bool(self._beat(args=[worker, *lease]))

    def retire(self, worker: str) -> None:
        self.redis.zrem(key("workers"), worker)

    def settle(self, job: Job, ticket: str, outcome: Outcome, seconds: float) -> bool:
        """Store a run's outcome, unless the job is no longer this ticket's."""
        fields = {"head": outcome.head, "summary": outcome.summary, "error": outcome.error}
        message = {
            "status": outcome.status,
            "retry": outcome.retry,
            "fields": {name: _text(value) for name, value in fields.items() if value is not None},
            "counters": figures.counters_of(job, seconds),
            "gauges": figures.gauges_of(job, outcome),
        }
        arguments = [job.id, ticket, orjson.dumps(message), outcome.packed_result]
        return bool(self._settle(args=arguments))

    def reconcile(self) -> None:
        """Requeue, or at last fail, the jobs that have lost their worker or their ticket."""
        for job_id, request_id, action in self._reconcile():
            log.warning(
                "lost job %s",
                action.decode(),
                extra={"job_id": job_id.decode(), "request_id": request_id.decode()},
            )

    def expire(self, retention_days: float) -> None:
        if removed := self._expire(args=[round(retention_days * 86_400_000)]):
            log.info("old jobs removed", extra={"jobs": removed})


def _job_message(job: NewJob, timeout: float) -> Document:
    return {
        "id": job.id,
        "kind": job.kind,
        # As text, because Lua's JSON library would round the numbers and shuffle the fields.
        "head": _text(job.head),
        "inputs": _text(job.inputs),
        "days": job.days,
        "date": max(job.days, default=""),
        "needs": job.needs,
        "listings": job.listings,
        "urgent": job.urgent,
        "timeout": timeout * job.time_allowance,
    }


def _text(document: Document) -> str:
    return orjson.dumps(document).decode()


def _unknown(kind: Kind, job_id: str) -> UnknownJobError:
    return UnknownJobError("not_found", f"there is no {NOUNS[kind]} with the id {job_id[:64]!r}")


def _format_error(stored_format: bytes) -> UnavailableError:
    return UnavailableError(
        "stored_format",
        f"Redis holds data in format {stored_format.decode()}, and this release reads format "
        f"{FORMAT}; run the release that wrote it, or use another data folder or database",
    )
