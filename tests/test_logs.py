import json
import subprocess
import sys
from datetime import datetime, timedelta

PROGRAM = r"""
import logging, pathlib, warnings
from app.logs import configure_logging, request_id

configure_logging("info")
logging.getLogger("library").debug("hidden")
warnings.warn("careful")
request_id.set("abc")
logging.getLogger("app").info("read %s", "a\nb\ud800", extra={"file": pathlib.Path("q.csv")})
"""


def test_everything_is_one_json_object_a_line_on_standard_error():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True)
    warning, entry = map(json.loads, run.stderr.splitlines())
    assert (warning["level"], warning["request_id"]) == ("warning", None)
    assert "careful" in warning["message"]
    assert entry.items() >= {"message": "read a\nb\ud800", "request_id": "abc"}.items()
    assert entry["file"] == "q.csv"
    assert datetime.fromisoformat(entry["time"]).utcoffset() == timedelta(0)
