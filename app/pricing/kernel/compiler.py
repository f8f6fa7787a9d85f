"""How the kernel is compiled and cached, and the one elementary function that it replaces."""

import hashlib
import math
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# The other files whose code or constants end up inside a compiled function of another file.
_ALSO_COMPILED = (
    "pricing/domain.py",
    "pricing/quantisers.py",
    "calibration/corridors.py",
    "calibration/rows.py",
)


def _cache_folder() -> str:
    """A writable folder named for the kernel's sources.

    Numba notices a change in a function's own file, but not in the files of what it calls, so
    after an upgrade a shared folder would silently serve old machine code.
    """
    kernel = Path(__file__).parent
    sources = [*sorted(kernel.glob("*.py")), *(kernel.parents[1] / name for name in _ALSO_COMPILED)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    parents = os.environ.get("NUMBA_CACHE_DIR"), f"{kernel}/__pycache__", f"{caches}/bergomi-vix"
    for parent in filter(None, parents):
        folder = Path(parent, digest[:16])
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return tempfile.mkdtemp(prefix="bergomi-vix-")


_CACHE_FOLDER = _cache_folder()


def compiled(function: Function) -> Function:
    """Compile on first use. Fused multiply-adds are the only liberty taken with arithmetic."""
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


def merged(function: Function) -> Function:
    """Compile as part of each caller.

    Numba optimises a function again for each level of calls above it, so a thin level costs
    seconds at the first start.
    """
    return cast(Function, numba.njit(inline="always")(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, so that the caller's loop can be vectorised."""
    jit = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})
    return cast(Function, jit(function))


def _exp_series() -> tuple[float, ...]:
    """The polynomial through (e^r − 1) / r at 10 Chebyshev points of |r| ≤ ln 2 / 2."""
    rest = math.log(2) / 2 * np.cos(np.pi * (np.arange(10) + 0.5) / 10)
    return tuple(np.linalg.solve(np.vander(rest), np.expm1(rest) / rest).tolist())


_LEADING, _SERIES = _exp_series()[0], _exp_series()[1:]
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a biased exponent in the low bits


@inlined
def exp(x: float) -> float:
    """e^x to about 1e-14, for x clipped to ±600.

    The C library's cannot be vectorised, and nine tenths of the kernel's work would go there.
    """
    x = min(max(x, -600.0), 600.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * math.log(2)
    series = _LEADING
    for coefficient in _SERIES:
        series = series * rest + coefficient
    bits = np.int64(np.float64(rounded).view(np.int64) << 52)
    return (series * rest + 1) * float(bits.view(np.float64))


@inlined
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))
