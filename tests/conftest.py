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
