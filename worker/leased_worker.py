"""An RQ worker that takes tickets from RQ's queues and keeps all else in the job's own record.

RQ's bookkeeping is switched off where a lease replaces it. It takes over ten minutes to notice a
dead worker, fails when Redis is out of memory, and would double the time of a day's fit.
"""

import faulthandler
import logging
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType

from redis.exceptions import OutOfMemoryError, RedisError
from rq.exceptions import StopRequested
from rq.job import Job as Ticket
from rq.queue import Queue
from rq.worker import SimpleWorker, WorkerStatus

from app.jobs.connection import QUEUES, connect
from app.jobs.leases import Leases
from app.jobs.records import Outcome
from app.jobs.store import Store
from app.logs import request_id
from worker.runs import Run

logger = logging.getLogger(__name__)

_BEAT_SECONDS = 1.0
_RETRY_SECONDS = 0.5
_DRAIN_SECONDS = 5.0  # for the job in hand to end in, once the worker is told to stop
_EXIT_SECONDS = 8.0  # and for the process, whatever Redis does
_RQ_TTL = 20  # RQ waits for a ticket this long, less 15 s, and for Redis 10 s more than that


class LeasedWorker(SimpleWorker):
    max_connection_wait_time = _BEAT_SECONDS

    def __init__(self, redis_url: str, heartbeat_file: Path | None = None) -> None:
        redis = connect(redis_url, _RQ_TTL)
        super().__init__(QUEUES, connection=redis, serializer="json", worker_ttl=_RQ_TTL)
        self._store, self._leases = Store(redis), Leases(redis)
        self._heartbeat_file = heartbeat_file
        self._run: Run | None = None
        self._next_rq_heartbeat = 0.0
        self._ended = threading.Event()

    def work_until_stopped(self) -> None:
        pulse = threading.Thread(target=self._pulse, daemon=True)
        pulse.start()
        with suppress(StopRequested):
            self._install_signal_handlers()
            logger.info("worker started")
            while not self._stop_requested:
                with suppress(RedisError):
                    self.work()
                if not self._stop_requested:  # RQ gives up on errors that a later try gets past
                    time.sleep(_RETRY_SECONDS)
        self._ended.set()
        pulse.join()

    def execute_job(self, job: Ticket, queue: Queue) -> None:
        """The ticket gives only an id: no function that Redis names is ever imported."""
        self.set_state(WorkerStatus.BUSY)
        try:
            if claimed := self._leases.claim(job.args[0], job.id):
                self._run = Run(claimed, job.id)
                request_id.set(claimed.request_id)
                self._finish(self._run)
        except RedisError as error:  # the job will be found without a ticket, and requeued
            logger.warning("Redis failed", extra={"error": repr(error)})
        finally:
            self._run = None
            request_id.set(None)
            self.set_state(WorkerStatus.IDLE)

    def _finish(self, run: Run) -> None:
        logger.debug("job started", extra={"job_id": run.job.id})
        started = time.perf_counter()
        if self._stop_requested:
            run.hand_back()
        outcome = run.perform(self._store)
        seconds = time.perf_counter() - started
        if self._stop_requested:
            _exit_within(_EXIT_SECONDS - _DRAIN_SECONDS)
        is_stored = self._settle(run, outcome, seconds)
        fields = {
            "job_id": run.job.id,
            "kind": run.job.kind,
            "status": outcome.status if is_stored else "discarded",
            "error": outcome.error,
            "ms": round(seconds * 1000, 2),
        }
        logger.info("job ended", extra=fields)

    def _settle(self, run: Run, outcome: Outcome, seconds: float) -> bool:
        while True:
            try:
                return self._leases.settle(run.job, run.ticket, outcome, seconds)
            except RedisError:
                if self._stop_requested:
                    raise
                time.sleep(_RETRY_SECONDS)

    def _pulse(self) -> None:
        while True:
            run = self._run
            with suppress(RedisError):
                is_held = self._leases.beat(self.name, (run.job.id, run.ticket) if run else ())
                if run and not is_held:  # cancelled, or given to another worker
                    run.hand_back()
                self._leases.reconcile()
                if self._heartbeat_file:
                    with suppress(OSError):  # a missing sign of life must not cost the lease
                        self._heartbeat_file.touch()
            if self._ended.wait(_BEAT_SECONDS):
                break
        with suppress(RedisError):
            self._leases.retire(self.name)

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        if self._stop_requested:
            return
        self._stop_requested = True
        _exit_within(_EXIT_SECONDS)
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested
        if self._run:
            self._run.hand_back(within=_DRAIN_SECONDS)

    # What remains keeps the worker in `rq info`, at no cost to a job.

    def bootstrap(self, *logging_options: object) -> None:  # type: ignore[override]
        with suppress(OutOfMemoryError, ValueError):  # ValueError: it is registered already
            self.register_birth()

    def heartbeat(self, timeout: int | None = None, pipeline: object = None) -> None:
        if time.monotonic() >= self._next_rq_heartbeat:
            self._next_rq_heartbeat = time.monotonic() + _RQ_TTL
            with suppress(RedisError):
                super().heartbeat()

    def set_state(self, state: str, pipeline: object = None) -> None:
        self._state = state

    def check_for_suspension(self, burst: bool) -> None:
        """`rq suspend` would cost every job a round trip."""

    def run_maintenance_tasks(self) -> None:
        """RQ's registries stay empty, so there is nothing to clean."""

    def _set_ip_address(self, connection: object) -> None:
        """Asking Redis for it would stop a worker from starting while Redis is down."""
        self.ip_address = "unknown"


def _exit_within(seconds: float) -> None:
    faulthandler.dump_traceback_later(seconds, exit=True)
