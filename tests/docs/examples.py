"""Runs the examples on a page of the manual, as a reader would who pasted them in order.

- `sh` and `python` blocks are run, unless the line before the fence is `<!-- not run -->`. A page's
  blocks share a folder, its shell variables and its Python names.
- A status of 400 or more is a failure, unless the block has it in a comment: `# 422`.
- A `json` block after an `sh` block is the last reply that it printed, or a part of it: fields may
  be left out, lists cut short and numbers rounded, and "…" stands for anything.
"""

import json
import os
import re
import subprocess
import sys
from contextlib import chdir
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import httpx

from tests.support.processes import environment

DOCUMENTED_URL = "http://127.0.0.1:8000"

_BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_SHELL = """\
set -aeuo pipefail
curl() { command curl --dump-header "$(mktemp .headers.XXXXXX)" "$@"; }
touch .variables && source ./.variables
%s
export -p > .variables
"""


class Block(NamedTuple):
    line: int
    language: str | None  # None if it is not to be run
    code: str


def blocks_of(text):
    return [
        Block(text.count("\n", 0, found.start()) + 1, None if found[1] else found[2], found[3])
        for found in _BLOCK.finditer(text)
    ]


def run_page(text, url, folder):
    names, printed = {}, None
    for block in blocks_of(text):
        code = block.code.replace(DOCUMENTED_URL, url)
        previous, printed, statuses = printed, None, []
        try:
            if block.language == "sh":
                printed, statuses = _run_shell(code, folder)
            elif block.language == "python":
                statuses = _run_python(code, folder, names)
            elif block.language == "json":
                assert previous is not None, "no request comes before this reply"
                _require_part(json.loads(code, parse_float=Decimal), _last_json(previous), "reply")
            if block.language in ("sh", "python"):
                refusals = {int(status) for status in re.findall(r"# ([45]\d\d)\b", code)}
                assert {each for each in statuses if each >= 400} == refusals, (statuses, printed)
        except Exception as error:
            error.add_note(f"in the block at line {block.line}:\n{block.code}")
            raise


def _run_shell(code, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = environment() | {"PATH": path, "no_proxy": "127.0.0.1"}
    run = subprocess.run(
        ["bash", "-c", _SHELL % code], cwd=folder, env=env, capture_output=True, text=True
    )
    assert run.returncode == 0, f"exit status {run.returncode}: {run.stderr}{run.stdout[-2000:]}"
    statuses = []
    for headers in folder.glob(".headers.*"):
        statuses += re.findall(r"^HTTP/\S+ (\d+)", headers.read_text(), re.MULTILINE)
        headers.unlink()
    return run.stdout, list(map(int, statuses))


def _run_python(code, folder, names):
    statuses, send = [], httpx.Client.send

    def noting_the_status(*args, **kwargs):
        reply = send(*args, **kwargs)
        statuses.append(reply.status_code)
        return reply

    with (
        chdir(folder),
        mock.patch.object(httpx.Client, "send", noting_the_status),
        mock.patch.dict(os.environ, no_proxy="127.0.0.1"),
    ):
        exec(code, names)
    return statuses


def _last_json(printed):
    """curl puts nothing between one reply and the next."""
    value, position = None, 0
    while start := re.compile(r"[{\[]").search(printed, position):
        try:
            value, position = json.JSONDecoder().raw_decode(printed, start.start())
        except ValueError:
            position = start.end()
    return value


def _require_part(shown, actual, path):
    complaint = f"{path} is shown as {shown}, but is {str(actual)[:200]}"
    if isinstance(shown, dict):
        assert isinstance(actual, dict) and shown.keys() <= actual.keys(), complaint
        for name, value in shown.items():
            _require_part(value, actual[name], f"{path}.{name}")
    elif isinstance(shown, list):
        assert isinstance(actual, list) and len(shown) <= len(actual), complaint
        assert shown or not actual, complaint
        for index, value in enumerate(shown):
            _require_part(value, actual[index], f"{path}[{index}]")
    elif isinstance(shown, Decimal):
        assert isinstance(actual, int | float), complaint
        assert Decimal(actual).quantize(shown) == shown, complaint
    else:
        assert shown in ("…", actual), complaint
