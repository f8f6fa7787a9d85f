"""Keeps one long pricing or risk request from holding up the others in its process.

Long work runs in a thread, work past a limit is refused, and long JSON is written in pieces.
`run_time` estimates the work.
"""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import orjson
from fastapi import Response

from app.aliases import Document
from app.errors import TooLargeError

MAX_SECONDS = 10.0  # of estimated work in one request
_INLINE_SECONDS = 0.002  # shorter work runs on the event loop, since a thread would cost more
_SHARED_SECONDS = 0.05  # up to this, the event loop takes part in work that has short steps

# Pricing has its own threads, because uploads or a hung Redis could fill the shared pool.
_THREADS = ThreadPoolExecutor(4, thread_name_prefix="pricing")

Item = TypeVar("Item")
Result = TypeVar("Result")


async def compute(work: Callable[[], Result], seconds: float) -> Result:
    """Do short work at once and long work in a thread. Refuse what is longer than the limit."""
    if seconds <= _INLINE_SECONDS:
        return work()
    if seconds > MAX_SECONDS:
        raise TooLargeError(
            "too_much_work",
            f"this request would take about {seconds:.3g} s, and the limit is {MAX_SECONDS:g} s; "
            "send it in parts",
        )
    return await asyncio.get_running_loop().run_in_executor(_THREADS, work)


async def compute_each(
    work: Callable[[Item], Result], items: Sequence[Item], seconds: Sequence[float]
) -> list[Result]:
    """Do as `compute` for each item, given the seconds of each. Raise the first item's error.

    The event loop and one thread share short items, since the kernel runs without the GIL. The loop
    turns to other requests every millisecond.
    """
    total = sum(seconds)
    if not _INLINE_SECONDS < total <= _SHARED_SECONDS or max(seconds) > 2 * _INLINE_SECONDS:
        return await compute(lambda: list(map(work, items)), total)
    waiting, results, errors = enumerate(items), {}, {}

    def steps() -> Iterator[None]:
        for index, item in waiting:
            try:
                results[index] = work(item)
            except Exception as error:
                errors[index] = error
            yield

    helper = _THREADS.submit(list, steps())
    turned_at = time.perf_counter()
    for _ in steps():
        if time.perf_counter() > turned_at + _INLINE_SECONDS / 2:
            await asyncio.sleep(0)
            turned_at = time.perf_counter()
    if len(results) + len(errors) < len(items):
        await asyncio.wrap_future(helper)
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(items))]


def json_rows(rows: Iterable[Document]) -> orjson.Fragment:
    """A JSON list, written a row at a time so that a long one never holds the GIL for long."""
    text = bytearray()
    for row in rows:  # a join would keep all of orjson's results, which take 4 kB each
        text += orjson.dumps(row)
        text += b","
    return orjson.Fragment(b"[" + text[:-1] + b"]")


def json_reply(body: Document) -> Response:
    """Write a reply as JSON, with null for NaN. Only the tests check it against its schema."""
    return Response(orjson.dumps(body), media_type="application/json")
