"""`serve` with its embedded server: starting, surviving and stopping."""

import os
import re
import shutil
import signal
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil
import pytest
import redis

from app.samples.synthetic import TABLE_1
from tests.support.days import TWO_FACTOR, batch_body, calibration_body, slow_body
from tests.support.processes import COMMAND, Service, environment, is_alive, until


def refusal(*arguments, **settings):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    return done.stderr


def embedded_url(service):
    return re.search(r"unix://\S+", service.output())[0]


def start_batch(api, days):
    body = batch_body(days, models=[TWO_FACTOR], settings={"method": "plain_quantisation"})
    body["settings"]["min_days"] = days // 10  # so that no two tests share their days
    location = api.post("/v1/batches", json=body).headers["Location"]
    until(lambda: api.get(location).json()["progress"]["succeeded"])
    return location


def assert_all_gone(processes):
    assert len(processes) >= 3
    until(lambda: not any(map(is_alive, processes)), seconds=5, what="the end of every process")


class TestWhileItRuns:
    @pytest.fixture(scope="class")
    @classmethod
    def running(cls, tmp_path_factory):
        with Service(tmp_path_factory.mktemp("serve"), workers=2, log_level="debug") as service:
            yield service

    @pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
    def test_the_printed_request_works_when_pasted(self, running):
        request = re.search(r"  curl .*\|\n.*", running.output())[0]
        env = os.environ | {"no_proxy": "*"}
        table = subprocess.run(request, shell=True, capture_output=True, text=True, env=env).stdout
        assert [row[:10] for row in table.splitlines()[1:]] == list(map(str, TABLE_1))

    def test_workers_are_ready_and_yield_to_the_api(self, running):
        assert running.live_workers() == 2
        (api,) = running.children("api")
        assert [worker.nice() for worker in running.children("worker")] == [
            min(api.nice() + 10, 19)
        ] * 2

    def test_the_embedded_server_is_for_its_owner_alone(self, running):
        (server,) = running.children("redis")
        assert server.net_connections("inet") == []
        socket = Path(embedded_url(running).removeprefix("unix://"))
        for path in (socket, socket.parent, running.data_dir / "redis"):
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0

    def test_a_second_serve_on_its_folder_or_port_is_refused(self, running, tmp_path):
        port = running.client.base_url.port
        error = refusal("serve", "--port", 0, "--data-dir", running.data_dir)
        assert f"the data folder {running.data_dir} is in use" in error
        assert f"port {port} is in use" in refusal("serve", "--port", port, "--data-dir", tmp_path)
        assert running.client.get("/health/ready").status_code == 200

    def test_a_killed_workers_job_ends_elsewhere_and_the_worker_is_replaced(self, running):
        job_id = running.client.post("/v1/calibrations", json=slow_body(60)).json()["id"]

        def runs(message):
            entries = running.log_entries()
            return [
                e["pid"] for e in entries if (e["message"], e.get("job_id")) == (message, job_id)
            ]

        (victim,) = until(lambda: runs("job started"))
        psutil.Process(victim).kill()
        body = running.client.get(f"/v1/calibrations/{job_id}?wait=15").json()
        assert body["status"] == "succeeded"
        assert until(lambda: runs("job ended")) != [victim]
        until(lambda: running.live_workers() == 2)
        assert victim not in [worker.pid for worker in running.children("worker")]

    def test_a_killed_api_and_embedded_server_are_replaced(self, running):
        location = start_batch(running.client, 30)
        for child in (*running.children("redis"), *running.children("api")):
            child.kill()
            until(lambda: not is_alive(child))  # noqa: B023
        with httpx.Client(base_url=running.url, timeout=90, trust_env=False) as api:
            until(lambda: api.get(location).is_success)
            assert api.get(f"{location}?wait=60").json()["progress"]["succeeded"] == 30


def test_one_data_folder_through_a_crash_a_stop_and_a_restore(tmp_path):
    """One test, because each start takes seconds."""
    data_dir = tmp_path / ("too long for a socket's path " * 4)

    with Service(tmp_path, data_dir=data_dir) as service:
        api = service.client
        earlier = api.post("/v1/calibrations?wait=60", json=calibration_body())
        batch = start_batch(api, 40)
        last = api.post("/v1/calibrations", json=calibration_body(1)).headers["Location"]
        service.kill()

    with Service(tmp_path, data_dir=data_dir) as service:
        api = service.client
        finished = api.get(f"{batch}?wait=60")
        assert finished.json()["progress"]["succeeded"] == 40
        assert api.get(f"{last}?wait=60").json()["status"] == "succeeded"
        assert api.get(earlier.headers["Location"]).content == earlier.content

        redis.Redis.from_url(embedded_url(service)).save()  # a backup, as the docs give it
        processes = service.process.children(recursive=True)
        assert service.stop(signal.SIGINT) == 0
        assert_all_gone(processes)

    restored = tmp_path / "restored"
    (restored / "redis").mkdir(parents=True)
    shutil.copy(data_dir / "redis" / "dump.rdb", restored / "redis" / "appendonly.aof")
    with Service(tmp_path, data_dir=restored) as service, ThreadPoolExecutor() as pool:
        api = service.client
        assert api.get(batch).content == finished.content

        slow = api.post("/v1/calibrations", json=slow_body(30)).json()
        waiting = api.post("/v1/batches", json=batch_body(2, settings={"min_days": 9}))
        poll = pool.submit(api.get, waiting.headers["Location"] + "?wait=60")
        until(lambda: api.get(f"/v1/calibrations/{slow['id']}").json()["status"] != "queued")
        processes, asked = service.process.children(recursive=True), time.monotonic()
        assert service.stop(signal.SIGTERM) == 0
        assert time.monotonic() - asked < 10
        assert_all_gone(processes)
        assert poll.result().status_code == 200
        runs = [entry for entry in service.log_entries() if entry.get("job_id") == slow["id"]]
        assert [run["status"] for run in runs] in (["succeeded"], ["queued"])  # never dropped


def test_a_retention_is_applied_and_killing_the_launcher_leaves_nothing_behind(tmp_path):
    settings = {"api_processes": 2, "retention_days": 1e-6}
    with Service(tmp_path, env={"TMPDIR": str(tmp_path)}, **settings) as service:
        job = service.client.post("/v1/calibrations", json=calibration_body())
        until(lambda: service.client.get(job.headers["Location"]).status_code == 404)

        service.client.post("/v1/quotes/preview", files={"file": b"starts a reader process"})
        assert len(service.children("api")) == 2
        processes = service.process.children(recursive=True)
        assert list(tmp_path.glob("bergomi-vix-*"))
        service.stop(signal.SIGKILL)
        assert_all_gone(processes)
        assert list(tmp_path.glob("bergomi-vix-*")) == []


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (("serve", "--host", "0.0.0.0"), {}, "set BERGOMI_VIX_API_KEYS, or pass --allow-no-keys"),
        (("serve", "--workers", "-1"), {}, "--workers cannot be used"),
        (("serve",), {"port": "http"}, "BERGOMI_VIX_PORT cannot be used"),
        (("worker",), {}, "a worker needs --redis-url"),
        (("worker", "--redis-url", "redis://:se/cret@127.0.0.1:x"), {}, "percent-encode"),
    ],
)
def test_a_bad_setting_gets_one_clear_line(tmp_path, arguments, settings, message):
    error = refusal(*arguments, data_dir=tmp_path / "data", **settings)
    assert message in error
    assert "cret" not in error
    assert not (tmp_path / "data").exists()


def test_damaged_data_stops_the_start_and_names_the_log(tmp_path):
    (tmp_path / "redis").mkdir()
    (tmp_path / "redis" / "appendonly.aof").write_text("not what the server wrote")
    error = refusal("serve", "--port", 0, "--data-dir", tmp_path)
    assert f"redis did not start; {tmp_path / 'redis' / 'log'} says why" in error
