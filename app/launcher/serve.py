"""`bergomi-vix serve`: start everything, keep it running, and stop it in order."""

import errno
import os
import select
import signal
import socket
import sys
import time
from contextlib import closing

from pydantic import SecretStr
from redis.exceptions import RedisError

from app.errors import InputError
from app.jobs.connection import connect
from app.launcher.banner import banner
from app.launcher.commands import PYTHON_MODULE
from app.launcher.embedded import EmbeddedServer, embedded_server
from app.launcher.processes import Family, Program
from app.logs import configure_logging
from app.settings import ENV_PREFIX, Settings

_POLL_SECONDS = 0.05
_SLOW_START_SECONDS = 8.0
# With a second for the launcher itself, these keep a stop under ten.
_DRAIN_SECONDS, _REDIS_STOP_SECONDS = 7.0, 1.5
_WORKER_NICENESS = 10  # so that a batch does not slow pricing


def serve(settings: Settings) -> None:
    if settings.exposed_without_keys:
        raise InputError(
            "no_api_keys",
            f"other machines could reach {settings.host}, and there are no API keys; "
            f"set {ENV_PREFIX}API_KEYS, or pass --allow-no-keys to let anyone in",
        )
    configure_logging(settings.log_level)
    stop = _StopSignal()
    with closing(Family()) as family:
        server = None
        if settings.redis_url is None:
            server = embedded_server(settings.data_dir, family.folder)
            settings = settings.model_copy(update={"redis_url": SecretStr(server.url)})
        with _listen(settings.host, settings.port) as listener:
            try:
                _start(family, settings, server, listener, stop)
                while not stop.received:
                    family.replace_dead()
                    time.sleep(_POLL_SECONDS)
            finally:
                listener.close()  # or new connections would wait for an API that has gone
                family.stop("api", "worker", within=_DRAIN_SECONDS)
                family.stop("redis", within=_REDIS_STOP_SECONDS)


class _StopSignal:
    def __init__(self) -> None:
        self.received = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._receive)

    def _receive(self, *_: object) -> None:
        self.received = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"port {port} is in use; stop what has it, or choose another with --port"
        else:
            detail = f"cannot listen on {host}, port {port}: {error.strerror}"
        raise InputError("cannot_listen", detail) from None


def _start(
    family: Family,
    settings: Settings,
    server: EmbeddedServer | None,
    listener: socket.socket,
    stop: _StopSignal,
) -> None:
    environment = settings.to_environment()
    if settings.api_processes > 1:
        (family.folder / "metrics").mkdir()
        environment["PROMETHEUS_MULTIPROC_DIR"] = str(family.folder / "metrics")
    ready, tell_ready = os.pipe()
    descriptors = (listener.fileno(), tell_ready)
    command = (*PYTHON_MODULE, "app.launcher.api_process", *map(str, descriptors))
    api = Program("api", command, environment, descriptors)
    worker = Program("worker", (*PYTHON_MODULE, "worker"), environment, niceness=_WORKER_NICENESS)

    if server:
        family.start(server.program)
    # This one compiles the kernel, if that is needed, and the others then find it in the cache.
    family.start(api)
    if _wait_until_ready(family, ready, server, stop):
        for program in [api] * (settings.api_processes - 1) + [worker] * settings.workers:
            family.start(program)
        print(banner(settings, listener.getsockname()[1], server), flush=True)


def _wait_until_ready(
    family: Family, ready: int, server: EmbeddedServer | None, stop: _StopSignal
) -> bool:
    slow_at: float | None = time.monotonic() + _SLOW_START_SECONDS
    while not stop.received:
        if dead := family.first_dead():
            where = server.log if server and dead is server.program else "the log above"
            raise InputError("cannot_start", f"{dead.name} did not start; {where} says why")
        if select.select([ready], [], [], 0)[0]:
            if server is None or _answers(server):
                return True
        elif slow_at and time.monotonic() > slow_at:
            print("The first start compiles the kernel, in about a minute…", file=sys.stderr)
            slow_at = None
        time.sleep(_POLL_SECONDS)
    return False


def _answers(server: EmbeddedServer) -> bool:
    try:
        with connect(server.url, timeout=1) as redis:
            return bool(redis.ping())
    except RedisError:  # it is still loading its data
        return False
