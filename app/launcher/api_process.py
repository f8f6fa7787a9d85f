"""One API process.

Its arguments are two file descriptors: the listening socket, and a pipe on which it tells the
launcher that it is ready.
"""

import ctypes
import gc
import os
import platform
import socket
import sys

import uvicorn

_DRAIN_SECONDS = 5  # for requests to finish at a stop; the launcher kills this process after 7
# A request gives up the GIL several times, and behind a thread that reads an upload it would
# wait Python's default of 5 ms to get it back each time.
_SWITCH_SECONDS = 0.0005
# By default glibc gives a large reply's memory back to the system, and the next reply then spends a
# fifth of its time on page faults. These are the options of `mallopt`, with their values in bytes.
_KEEP_MEMORY = {-1: 16 * 2**20, -3: 4 * 2**20}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.jobs.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def main(listener: int, ready: int) -> None:
    # Imported here, because each process that reads an upload runs this module's top level again.
    from app.api.main import create_app
    from app.jobs.kernels import warm_up

    app = create_app()
    warm_up()  # before uvicorn handles signals, so that Ctrl-C can end a long compilation
    gc.freeze()  # a full collection would otherwise stop every request to walk Numba's objects
    sys.setswitchinterval(_SWITCH_SECONDS)
    if platform.libc_ver()[0] == "glibc":
        for option, size in _KEEP_MEMORY.items():
            ctypes.CDLL(None).mallopt(option, size)
    config = uvicorn.Config(
        app,
        access_log=False,
        log_config=None,
        log_level="warning",
        server_header=False,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )
    os.write(ready, b".")
    _Server(config).run([socket.socket(fileno=listener)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
