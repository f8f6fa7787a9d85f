"""One run of a job, and the three things that can cut it short: time, a lost lease, a stop."""

import faulthandler
import logging
import os
import signal
import time
from types import FrameType

from redis.exceptions import RedisError

from app.jobs.records import Job, Outcome, failure
from app.jobs.store import Store
from worker.tasks import perform

logger = logging.getLogger(__name__)

HANDED_BACK = Outcome("queued")
# A signal cannot reach a job that is stuck in native code. This much later, its process ends.
_STUCK_SECONDS = 30


class _Interrupted(BaseException):
    """Not an Exception, so that no handler inside a task can swallow it."""


class Run:
    def __init__(self, job: Job, ticket: str) -> None:
        self.job = job
        self.ticket = ticket
        self._deadline = time.monotonic() + job.timeout
        self._active = False
        self._if_cut_short = failure(
            "timed_out",
            f"the job was stopped after {job.timeout:g} s; raise BERGOMI_VIX_JOB_TIMEOUT or ask "
            "for less, and submit it again",
            retry=True,
        )

    def perform(self, store: Store) -> Outcome:
        """Call it on the main thread, which alone takes signals."""
        signal.signal(signal.SIGALRM, self._on_alarm)
        faulthandler.dump_traceback_later(self.job.timeout + _STUCK_SECONDS, exit=True)
        try:
            try:
                self._active = True
                self._on_alarm()
                return perform(store, self.job)
            finally:
                self._active = False
        except _Interrupted:
            return self._if_cut_short
        except RedisError as error:
            logger.warning("Redis failed", extra={"error": repr(error)})
            return HANDED_BACK
        except Exception:
            logger.exception("job crashed", extra={"job_id": self.job.id})
            detail = f"the worker's log has the cause under request id {self.job.request_id}"
            return failure("internal_error", f"the job crashed; {detail}", retry=True)
        finally:
            faulthandler.cancel_dump_traceback_later()
            signal.setitimer(signal.ITIMER_REAL, 0)

    def hand_back(self, within: float = 0.0) -> None:
        """Give the job up unless it ends in time. Any thread may call it, even too late."""
        if time.monotonic() + within < self._deadline:
            self._if_cut_short = HANDED_BACK
            self._deadline = time.monotonic() + within
            os.kill(os.getpid(), signal.SIGALRM)

    def _on_alarm(self, signum: int = 0, frame: FrameType | None = None) -> None:
        if not self._active:
            return
        if (left := self._deadline - time.monotonic()) > 0:
            signal.setitimer(signal.ITIMER_REAL, left)
        else:
            self._active = False
            raise _Interrupted
