"""A worker process. `bergomi-vix worker` and `serve` start it, with settings in its environment."""

import gc
import logging
import signal
import sys

from app.jobs.kernels import warm_up
from app.logs import configure_logging
from app.settings import Settings
from worker.leased_worker import LeasedWorker


def main() -> None:
    settings = Settings()
    if settings.redis_url is None:
        sys.exit("a worker needs BERGOMI_VIX_REDIS_URL")
    configure_logging(settings.log_level)
    logging.getLogger("rq.worker").setLevel(logging.WARNING)  # each job gets one line of our own
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C must end a long compilation at once
    warm_up()
    gc.freeze()  # or each full collection would walk Numba's objects
    worker = LeasedWorker(settings.redis_url.get_secret_value(), settings.heartbeat_file)
    worker.work_until_stopped()


if __name__ == "__main__":
    main()
