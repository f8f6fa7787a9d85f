"""The application with no Redis behind it, served over real HTTP by a thread of the test."""

import json
import logging
import socket
import threading
from contextlib import contextmanager

import httpx
import uvicorn

from app.api.main import create_app
from app.logs import JsonFormatter
from app.settings import Settings


@contextmanager
def serving(*routers, **settings):
    """A client of the application, to which a test may add routes of its own."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    app = create_app(Settings(**settings))
    root.handlers[:] = handlers
    for router in routers:
        app.include_router(router)
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None, access_log=False))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with httpx.Client(base_url=url, timeout=60) as client:
                client.get("/openapi.json")
                yield client
        finally:
            server.should_exit = True
            thread.join()
            root.setLevel(level)


class LogLines(logging.Handler):
    """Collects the application's log as it would be written."""

    def __init__(self):
        super().__init__()
        self.lines = []
        self.written = threading.Condition()

    def __enter__(self):
        logging.getLogger("app").addHandler(self)
        return self

    def __exit__(self, *_):
        logging.getLogger("app").removeHandler(self)

    def emit(self, record):
        with self.written:
            self.lines.append(JsonFormatter().format(record))
            self.written.notify_all()

    def of(self, request_id):
        """A request's entries. Its last is written just after the reply, so this waits for it."""

        def entries():
            found = [e for e in map(json.loads, self.lines) if e["request_id"] == request_id]
            return found if found and found[-1]["message"] == "request" else None

        with self.written:
            return self.written.wait_for(entries, timeout=30)


def problem(reply, status, code):
    """The body of `reply`, once it is seen to be this problem."""
    assert reply.headers["content-type"] == "application/problem+json", reply.text
    body = reply.json()
    assert (reply.status_code, body["status"], body["code"]) == (status, status, code), body
    assert body["title"]
    assert body["detail"]
    return body
