import sys

import numba

from app.cli.compiling import announcing_compilation


def test_a_terminal_is_told_once_and_only_if_something_is_compiled(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    double = numba.njit(lambda x: 2 * x)
    for lines in (1, 0):
        with announcing_compilation():
            double(1), double(1.5)
        assert capsys.readouterr().err.count("Compiling the pricing kernel") == lines
