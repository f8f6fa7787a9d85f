"""The decorators that compile the kernel, its cache on disk, and a vectorisable exponential."""

import gc
import hashlib
import logging
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import set_option
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import overload, register_jitable

from app.pricing.kernel.linking import LinkedFunction, signature_of

Function = TypeVar("Function", bound=Callable[..., Any])
Table = TypeVar("Table")

# The other files whose code or constants end up inside a compiled function of another file.
_ALSO_COMPILED = (
    "pricing/black.py",
    "pricing/domain.py",
    "pricing/engine.py",
    "pricing/quantisers.py",
    "pricing/smile_prices.py",
    "pricing/state.py",
    "market/chains.py",
    "calibration/corridors.py",
    "calibration/descent.py",
    "calibration/rows.py",
)

# `_UnoptimisedLibrary`, `_QuickCache` and `LinkedFunction` rely on private parts of this version.
# Any other works in its usual, slower way, until someone has checked those and changed this.
_CHECKED_NUMBA = (0, 68)


def _cache_folder() -> str:
    """Return a writable folder whose name is a hash of the kernel's sources.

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
    return str(Path(tempfile.mkdtemp(prefix="bergomi-vix-"), digest[:16]))


_CACHE_FOLDER = _cache_folder()
_COMPILED: dict[str, list[Any]] = {}  # the compiled functions of each module


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only linked into its callers, and gets no machine code of its own.

    Numba otherwise optimises a function, and generates its machine code, once for itself and once
    more for each level of calls above it. That doubles the time to the first result.
    """

    # Numba would write a pointer into the machine code through this. Subroutines never read it.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        """Do as Numba does, but skip mere declarations. Loops are not vectorised without this."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _SubroutineCompiler(Compiler):  # type: ignore[misc]
    """Numba's usual compiler, writing into an `_UnoptimisedLibrary`."""

    def define_pipelines(self) -> object:
        if numba.version_info.short == _CHECKED_NUMBA:
            self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), "subroutine")
        return super().define_pipelines()


class _EntryCompiler(Compiler):  # type: ignore[misc]
    """Numba's usual compiler, which also tells the user why the program has paused."""

    def compile_extra(self, function: object) -> object:
        _announce_compilation()
        collecting = gc.isenabled()
        gc.disable()  # collections would take a tenth of the time, and free little
        # The exponential is one long chain of steps, so two at a time take only 1.4 times as long.
        set_option("", "-force-vector-interleave=2")
        try:
            return super().compile_extra(function)
        finally:
            set_option("", "-force-vector-interleave=0")
            if collecting:
                gc.enable()


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, which loads machine code without first setting up the whole compiler.

    That would import SciPy and every function that Numba can compile, and take half a second.
    """

    def load_overload(self, signature: object, context: object) -> object:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None


@cache
def _announce_compilation() -> None:
    """Log one line for each process. Python prints it if the program has not set up logging."""
    logging.getLogger(__name__).warning(
        "Compiling the pricing kernel. This can take up to a minute; later runs reuse it."
    )


# Division by zero gives infinity and not an exception, and multiply-adds may be fused. No other
# rule of IEEE arithmetic is relaxed.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}
_ENTRY = _ARITHMETIC | {"pipeline_class": _EntryCompiler}
_SUBROUTINE = _ARITHMETIC | {"pipeline_class": _SubroutineCompiler}


def compiled(function: Function, *, releases_gil: bool = True) -> Function:
    """Compile a function when it is first called, and keep the machine code on disk.

    Its annotations must give its exact types, as `linking` reads them.
    """
    dispatcher = numba.njit(nogil=releases_gil, no_cfunc_wrapper=True, **_ENTRY)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        if numba.version_info.short == _CHECKED_NUMBA:
            dispatcher.__class__, dispatcher._cache = LinkedFunction, _QuickCache(function)
        else:
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    _COMPILED.setdefault(function.__module__, []).append(dispatcher)
    return cast(Function, dispatcher)


def brief(function: Function) -> Function:
    """Do as `compiled` for a function of microseconds, which keeps the GIL.

    If it let another thread have the GIL, it would wait far longer than that to get it back.
    """
    return compiled(function, releases_gil=False)


def compile_all(names: Sequence[str], *, on_two_cores: bool) -> None:
    """Compile each `module:function`, or all of a `module`, or load them from the cache.

    Numba compiles on one thread. So with `on_two_cores`, a second process works through the names
    from the other end, and this one finds that part of the work in the cache.
    """
    is_shared = on_two_cores and not all(map(_is_on_disk, names))
    with _compiling_elsewhere(names[::-1]) if is_shared else nullcontext():
        for name in names:
            path, _, only = name.partition(":")
            module = import_module(path)
            for function in [getattr(module, only)] if only else _COMPILED[path]:
                function.compile(signature_of(function.py_func).args)


def _is_on_disk(name: str) -> bool:
    """Tell whether the cache holds a function's machine code, or any of a module's."""
    module, _, function = name.rpartition(".")[2].partition(":")
    return any(Path(_CACHE_FOLDER).glob(f"*/{module}.{function}*.nbi"))


@contextmanager
def _compiling_elsewhere(names: Sequence[str]) -> Iterator[None]:
    """Run `compile_all` in a new process, until the block ends. Its errors are not reported."""
    script = f"import {__name__} as c; c.compile_all({list(names)}, on_two_cores=False)"
    root = Path(__file__).parents[3]  # with -c, Python imports from its working folder first
    variables = os.environ | {"NUMBA_CACHE_DIR": str(Path(_CACHE_FOLDER).parent)}
    if not Path(sys.executable or "").name.startswith("python"):  # a program has embedded Python
        yield
        return
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=root, env=variables, stderr=subprocess.DEVNULL) as other:
        try:
            yield
        finally:
            other.kill()


def subroutine(function: Function) -> Function:
    """Let compiled code call a function. Called from Python, it runs as ordinary Python."""
    return cast(Function, register_jitable(**_SUBROUTINE)(function))


def inlined(function: Function) -> Function:
    """Make a subroutine that is always inlined, so that its caller's loop can be vectorised."""
    return cast(Function, register_jitable(forceinline=True, **_SUBROUTINE)(function))


def constant(build: Callable[[], Table]) -> Callable[[], Table]:
    """Make the result of `build` a constant in compiled code.

    It is built when a caller is compiled, so a process that finds its code on disk skips the work.
    """
    build_once = cache(build)

    @overload(build_once, jit_options=_SUBROUTINE)  # type: ignore[untyped-decorator]
    def _() -> Callable[[], Table]:
        table = build_once()

        def read() -> Table:
            return table

        read.__qualname__ = build.__qualname__  # the linker tells functions apart by their names
        return read

    return build_once


def _exp_series() -> tuple[tuple[float, float], ...]:
    """Return the coefficients of a polynomial for (e^r − 1) / r, in pairs, highest power first.

    It interpolates at 10 Chebyshev points of |r| ≤ ln 2 / 2.
    """
    remainder = math.log(2) / 2 * np.cos(np.pi * (np.arange(10) + 0.5) / 10)
    series = np.linalg.solve(np.vander(remainder), np.expm1(remainder) / remainder).tolist()
    return tuple(zip(series[::2], series[1::2], strict=True))


_LEADING, _SERIES = _exp_series()[0], _exp_series()[1:]
# Adding this rounds a number to an integer n, and leaves n + 1023 in the sum's low bits. Shifted to
# the top, those are the bits of 2^n.
_ROUNDER = 1.5 * 2.0**52 + 1023
_LEAST_POWER = -866  # of 2: e^−600, which leaves room to multiply without underflow


@inlined
def exp(x: float) -> float:
    """Return e^x to a relative error of about 1e-14 for |x| ≤ 600, and about e^−600 below that.

    The C library's cannot be vectorised, and nine tenths of the kernel's time would go there. This
    writes x = n ln 2 + r, and multiplies 2^n by a polynomial in r, as in Cody and Waite (1980),
    "Software Manual for the Elementary Functions".

    It is wrong above 709. The kernel's exponents ω a·Z − ω² |a|² / 2 are at most |Z|² / 2, which
    is under 500 at every point of its rules.
    """
    rounded = x * (1 / math.log(2)) + _ROUNDER
    remainder = x - (rounded - _ROUNDER) * math.log(2)
    # The even and the odd powers are summed apart, so that the processor works on both at once.
    square, (even, odd) = remainder * remainder, _LEADING
    for next_even, next_odd in _SERIES:
        even, odd = even * square + next_even, odd * square + next_odd
    bits = np.int64(np.float64(max(rounded, _ROUNDER + _LEAST_POWER)).view(np.int64) << 52)
    return (even * square + (odd * remainder + 1)) * float(bits.view(np.float64))


@inlined
def unsigned(index: int) -> int:
    """Mark an index as not negative. Numba's check for one would keep its loop from vectorising."""
    return np.uint64(index)  # type: ignore[return-value]


@inlined
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))
