"""How the kernel is compiled and cached, and the one elementary function that it replaces."""

import hashlib
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# The other files whose code or constants end up inside a compiled function of another file.
_ALSO_COMPILED = ("pricing/domain.py", "pricing/quantisers.py", "calibration/corridors.py")


def _cache_folder() -> str:
    """A folder named for the kernel's sources.

    Numba notices a change in a function's own file, but not in the files of what it calls, so
    after an upgrade a shared folder would silently serve old machine code.
    """
    kernel = Path(__file__).parent
    sources = [*sorted(kernel.glob("*.py")), *(kernel.parents[1] / name for name in _ALSO_COMPILED)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or kernel / "__pycache__", digest[:16]))


_CACHE_FOLDER = _cache_folder()


def compiled(function: Function) -> Function:
    """Compile on first use. Fused multiply-adds are the only liberty taken with arithmetic."""
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Compile into each caller, so that the caller's loop can be vectorised."""
    jit = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})
    return cast(Function, jit(function))


_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-6  # their sum is ln 2
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a biased exponent in the low bits
_TAYLOR = tuple(1 / math.factorial(order) for order in range(12, -1, -1))


@inlined
def exp(x: float) -> float:
    """e^x to a few units in the last place, for x clipped to ±600.

    The C library's cannot be vectorised, and nine tenths of the kernel's work would go there.
    """
    x = min(max(x, -600.0), 600.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    bits = np.int64(np.float64(rounded).view(np.int64) << 52)
    return series * float(bits.view(np.float64))


@inlined
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))
