"""Reaching Redis, and the scripts through which every change of state goes."""

from importlib.resources import files

from redis import Redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry
from rq.job import Job as RqJob
from rq.queue import Queue

from app.errors import InputError

# The version of everything that is stored. A release that changes a key or a field so that older
# data or older code would be misread must raise it, and convert what it finds.
FORMAT = "1"
FORMAT_KEY = "bergomi-vix:format"
PREFIX = f"bergomi-vix:v{FORMAT}:"

# In the order in which a worker looks at them. scripts/common.lua has the same names.
QUEUES = ("bergomi-vix", "bergomi-vix-bulk")

_CONSTANTS = {
    "FORMAT": FORMAT,
    "FORMAT_KEY": FORMAT_KEY,
    "PREFIX": PREFIX,
    "RQ_JOB": RqJob.redis_job_namespace_prefix,
    "RQ_QUEUE": Queue.redis_queue_namespace_prefix,
    "RQ_QUEUES": Queue.redis_queues_keys,
}


def key(*parts: str) -> str:
    return PREFIX + ":".join(parts)


def connect(url: str, timeout: float) -> Redis:
    """A client that connects on first use, and gives up on a silent server after `timeout`."""
    try:
        redis = Redis.from_url(
            url,
            socket_timeout=timeout,
            socket_connect_timeout=timeout,
            # One more try replaces a connection that Redis dropped while it lay in the pool.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
        redis.connection_pool.connection_class(**redis.connection_pool.connection_kwargs)
    except (TypeError, ValueError):
        # The library's own message can quote a part of the password.
        raise InputError(
            "bad_redis_url",
            "the Redis URL cannot be read; write it as redis://:PASSWORD@HOST:PORT/DB, with "
            "rediss:// for TLS or as unix:///PATH, and percent-encode the password",
        ) from None
    return redis


def load_script(redis: Redis, name: str, flags: str = "") -> Script:
    """scripts/`name`.lua, after the constants and the functions that all scripts share.

    A script with a `#!lua` line is refused before it starts when Redis is out of memory, or with
    the flag `allow-oom` is never refused. Neither kind can stop half way.
    """
    folder = files("app.jobs") / "scripts"
    lines = [
        f"#!lua flags=no-cluster{flags and ','}{flags}",
        *(f"local {constant} = '{value}'" for constant, value in _CONSTANTS.items()),
        (folder / "common.lua").read_text(),
        (folder / f"{name}.lua").read_text(),
    ]
    return redis.register_script("\n".join(lines))
