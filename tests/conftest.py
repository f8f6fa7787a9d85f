from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.processes import REDIS_SERVER, RedisServer, Service  # noqa: E402


@pytest.fixture(scope="session")
def market():
    """The folder of real quotes. They are vendor data, so they are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "market"
    if not folder.is_dir():
        pytest.skip("real quotes are not in ../shared/market")
    return folder


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A real `serve` with two workers. Tests share it, so none may count on what it stores."""
    folder = tmp_path_factory.mktemp("service")
    with ExitStack() as stack:
        redis = {"redis_url": stack.enter_context(RedisServer(folder)).url} if REDIS_SERVER else {}
        yield stack.enter_context(Service(folder, workers=2, **redis))


@pytest.fixture(scope="session")
def manual_service(tmp_path_factory):
    """A real `serve` with no workers, and the Redis behind it."""
    folder = tmp_path_factory.mktemp("manual")
    limits = {"max_queue_depth": 300, "job_timeout": 200}
    with (
        RedisServer(folder) as redis,
        Service(folder, workers=0, redis_url=redis.url, **limits) as service,
    ):
        yield service, redis


@pytest.fixture
def api(manual_service):
    """A client of an empty service whose jobs wait until the test's `worker` runs them."""
    service, redis = manual_service
    redis.client.flushall()
    return service.client


@pytest.fixture
def worker(api, manual_service):
    from tests.support.queues import ManualWorker  # loads the kernel, which few tests need

    return ManualWorker(manual_service[1].url)
