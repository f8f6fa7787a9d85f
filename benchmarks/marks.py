"""Marking a whole chain to live futures over HTTP, with Greeks, against the released commit.

The synthetic sample day is fitted with three components to every listed call. A request asks for
630 strikes over its 12 expiries, and no two requests have the same futures. The two services take
turns, and a time is the median over the rounds of the median of a round's requests.

The release has only the rule `held`, so `state` is compared with that too. So is the last case,
a desk calibration under `state` at a valuation time that moves on with every request.
"""

import asyncio
import json
import statistics
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import count

import numpy as np

from app.aliases import Document
from app.pricing.models import MODEL_TYPES
from app.samples import sample_day_csv
from benchmarks import traffic
from benchmarks.checkouts import in_turns, released
from benchmarks.harness import Scorecard
from benchmarks.service import running_service

STRIKES, ROUNDS, REQUESTS = 630, 9, 20
WHOLE_CHAIN = "components=3&moneyness=0.1,20"


def marking(url: str, query: str, **fields: str) -> Callable[[], float]:
    """Calibrate with this query. Return a function that times a round of marks, in milliseconds."""
    upload = traffic.upload(f"/v1/calibrations/upload?wait=60&{query}", sample_day_csv())
    fit = json.loads(asyncio.run(traffic.send(url, upload)))
    fitted = fit["result"]["slices"]
    slices = [
        {"expiry": each["expiry"], "strikes": np.geomspace(10, 100, len(part)).round(1).tolist()}
        for each, part in zip(fitted, np.array_split(range(STRIKES), len(fitted)), strict=True)
    ]
    random, ticks = np.random.default_rng(1), count(1)

    def message() -> bytes:
        move = random.uniform(0.95, 1.1)
        futures = {each["expiry"]: move * each["market_future"] for each in fitted}
        body: Document = {"slices": slices, "futures": futures, "greeks": True, **fields}
        if "quote_time" in fit:
            next_morning = datetime.fromisoformat(f"{fit['quote_date']}T16:00Z") + timedelta(1)
            body["valuation_time"] = (next_morning + timedelta(seconds=next(ticks))).isoformat()
        path = f"/v1/calibrations/{fit['id']}/prices"
        return traffic.request("POST", path, json.dumps(body).encode())

    def one_round() -> float:
        times, reply = traffic.one_by_one(url, [message() for _ in range(REQUESTS)])
        if reply.count(b'"put_greeks":{') != STRIKES:
            raise RuntimeError("some Greeks are missing, so the time means nothing")
        return 1e3 * statistics.median(times)

    return one_round


def main() -> None:
    card = Scorecard()
    with running_service(1, checkout=released()) as before, running_service(1) as now:
        for model in MODEL_TYPES:
            query = f"model={model}&{WHOLE_CHAIN}"
            runs = {
                "release": marking(before.url, query),
                "held": marking(now.url, query, dynamics="held"),
                "state": marking(now.url, query, dynamics="state"),
                "desk": marking(now.url, f"model={model}&profile=desk"),
            }
            times = in_turns(runs, ROUNDS)
            card.show(f"{model}: the release, ms", times["release"])
            for name, target in (("held", 4), ("state", 3), ("desk", 3)):
                card.show(f"{model}: {name}, ms", times[name])
                card.at_least(
                    f"{model}: {name}, times faster", times["release"] / times[name], target
                )
    card.finish()


if __name__ == "__main__":
    main()
