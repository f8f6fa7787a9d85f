"""The store for async code: calls that time out, and waiting for a job without polling it."""

import asyncio
import logging
import random
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

from redis.exceptions import RedisError
from redis.exceptions import TimeoutError as RedisTimeoutError

from app.jobs.queue.connection import connect, key
from app.jobs.queue.errors import UnavailableError
from app.jobs.queue.leases import Leases
from app.jobs.queue.records import Job, Plan
from app.jobs.queue.store import Store
from app.logs import request_id
from app.settings import Settings

Result = TypeVar("Result")

logger = logging.getLogger(__name__)

_TIMEOUT = 1.5  # seconds of silence from Redis, so that a 503 is sent within two
_THREADS = 8
_TICK = 0.25  # seconds between the watcher's rounds of housekeeping
# Seconds until a waiter looks at its job again, in case the message of its end was lost. It is a
# range so that waiters who came together do not all look at once, and hold up prices.
_RECHECK = (2.0, 8.0)


class JobClient:
    """Blocking calls run in a few threads, and one subscription serves every waiting request."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        url = settings.redis_url
        self._store = Store(connect(url.get_secret_value(), _TIMEOUT)) if url else None
        self._threads = ThreadPoolExecutor(_THREADS, "store")
        self._heard_at = 0.0
        self._waiters: dict[asyncio.Event, str] = {}
        self.closing = False

    @asynccontextmanager
    async def watching(self) -> AsyncIterator[None]:
        if self._store:
            arguments = (self._store, asyncio.get_running_loop())
            threading.Thread(target=self._watch, args=arguments, daemon=True).start()
        try:
            yield
        finally:
            self.close()
            self._threads.shutdown(wait=False, cancel_futures=True)

    def close(self) -> None:
        """End every wait now, so that the server can drain."""
        self.closing = True
        self._wake()

    async def call(self, action: Callable[[Store], Result]) -> Result:
        if self._store is None:
            raise UnavailableError(
                "store_unavailable", "there is no Redis to keep jobs in; set BERGOMI_VIX_REDIS_URL"
            )
        reply = asyncio.get_running_loop().run_in_executor(self._threads, action, self._store)
        try:
            # A socket's timeout covers neither the wait for a thread nor the lookup of a name.
            # A call that is merely long goes on, for as long as the watcher hears from Redis.
            while not (await asyncio.wait([reply], timeout=_TIMEOUT))[0]:
                if time.monotonic() - self._heard_at >= _TIMEOUT:
                    raise RedisTimeoutError(f"no answer for {_TIMEOUT} s")
            return reply.result()
        finally:
            reply.cancel()

    async def submit(self, plan: Plan) -> tuple[str, bool]:
        """Submit a plan. Returns the requested job's id, and whether it is already stored."""
        settings, request = self._settings, request_id.get() or ""
        return await self.call(
            lambda store: store.submit(
                plan,
                request_id=request,
                timeout=settings.job_timeout,
                max_depth=settings.max_queue_depth,
            )
        )

    async def read(self, kind: str, job_id: str, *, whole: bool = False) -> Job:
        return await self.call(lambda store: store.read(kind, job_id, whole=whole))

    async def wait(self, kind: str, job_id: str, seconds: float) -> Job:
        """Return the job as soon as it has ended or `seconds` have passed."""
        deadline, woken = time.monotonic() + seconds, asyncio.Event()
        self._waiters[woken] = job_id
        try:
            while True:
                woken.clear()
                job = await self.read(kind, job_id)
                left = deadline - time.monotonic()
                if job.ended or left <= 0 or self.closing:
                    return job
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(left, random.uniform(*_RECHECK)))
        finally:
            del self._waiters[woken]

    def _wake(self, job_id: str | None = None) -> None:
        for woken, awaited in self._waiters.items():
            if job_id in (None, awaited):
                woken.set()

    def _watch(self, store: Store, loop: asyncio.AbstractEventLoop) -> None:
        def wake(job_id: str | None) -> None:
            # Most ends are of a batch's days, for which nobody waits.
            is_awaited = any(job_id in (None, each) for each in list(self._waiters.values()))
            if is_awaited and not self.closing:
                loop.call_soon_threadsafe(self._wake, job_id)

        leases, failed_at = Leases(store.redis), -1.0
        while not self.closing:
            try:
                self._listen(store, leases, wake)
            except RedisError as error:
                if self._heard_at > failed_at:  # once for each outage
                    logger.warning("Redis is unavailable", extra={"error": repr(error)})
                failed_at = time.monotonic()
                wake(None)  # each waiter then finds out for itself
                time.sleep(_TICK)

    def _listen(self, store: Store, leases: Leases, wake: Callable[[str | None], None]) -> None:
        with store.redis.pubsub() as subscription:
            subscription.subscribe(key("ends"))
            while not self.closing:
                if message := subscription.get_message(timeout=_TICK):
                    # The other kind confirms a subscription, before which any job may have ended.
                    wake(message["data"].decode() if message["type"] == "message" else None)
                if time.monotonic() >= self._heard_at + _TICK:
                    leases.reconcile()
                    if self._settings.retention_days:
                        store.expire(self._settings.retention_days)
                    self._heard_at = time.monotonic()
