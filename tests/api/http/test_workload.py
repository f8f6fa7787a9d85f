import asyncio
import json
import math
import threading

import pytest

from app.api.http.workload import compute, compute_each, json_reply, json_rows


def test_short_work_stays_on_the_event_loop():
    assert asyncio.run(compute(threading.current_thread, 1e-4)) is threading.current_thread()


def test_the_event_loop_runs_during_long_work():
    async def both():
        loop_ran = threading.Event()
        asyncio.get_running_loop().call_soon(loop_ran.set)
        return await compute(lambda: loop_ran.wait(30), 1.0)

    assert asyncio.run(both())


def test_short_items_are_shared_with_a_thread_and_keep_their_order():
    both_at_work = threading.Barrier(2, timeout=30)

    def work(item):
        if item < 2:
            both_at_work.wait()
        return item, threading.current_thread()

    items, threads = zip(*asyncio.run(compute_each(work, range(9), [1e-3] * 9)), strict=True)
    assert items == tuple(range(9))
    assert len(set(threads)) == 2


def test_of_shared_items_the_first_one_s_error_is_raised():
    second_failed = threading.Event()

    def work(item):
        if item == 0:
            second_failed.wait(30)
        second_failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        asyncio.run(compute_each(work, range(9), [1e-3] * 9))


@pytest.mark.parametrize("seconds", [[1e-3, 0.02], [1e-3] * 100])
def test_a_long_item_or_many_short_ones_stay_off_the_event_loop(seconds):
    threads = asyncio.run(compute_each(lambda _: threading.current_thread(), seconds, seconds))
    assert threading.current_thread() not in threads


@pytest.mark.parametrize("count", [0, 1, 3])
def test_rows_are_a_json_list_with_null_for_nan(count):
    reply = json_reply({"rows": json_rows({"x": math.nan} for _ in range(count))})
    assert json.loads(reply.body) == {"rows": [{"x": None}] * count}
