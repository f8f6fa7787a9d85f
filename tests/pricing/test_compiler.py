"""What is compiled, and when. Each script runs in a new process, which has loaded no kernel."""

import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from app.aliases import Floats, Matrix
from app.jobs.kernels import KERNELS, warm_up
from app.pricing.kernel import compiler, linking

ROOT = Path(__file__).parents[2]

FIRST_FIT_THEN_WARM_UP = """
import json, sys
from itertools import product
from numba.core import event
from app.library import *

from app.api.prices.tables import table_json
from app.jobs.kernels import warm_up
from app.pricing.dynamics import AgedSmile, Dynamics, Smile
from app.pricing.kernel import fanned, plain
from app.risk.price_tables import PriceTable

def loaded():
    rare = plain.plain_integrals, fanned.fanned_integrals
    return [len(kernel.signatures) for kernel in rare]

day = read_quotes([QuoteFile.from_path("app/samples/synthetic-day.csv")]).single_day()
fit = calibrate(day, TwoFactor())
price_slice(TwoFactor(), 0.25, fit.slices[0].parameters, [20])
seen = {"after_first_fit": loaded(), "imports_scipy": "scipy.linalg" in sys.modules}
warm_up()
seen["after_warm_up"] = loaded()

# Numba takes this lock both to compile and to load from its cache.
with event.install_recorder("numba:compiler_lock") as waits:
    calibrate(day, OneFactor(), FitSettings(method="plain_quantisation", xi0="stripped"))
    calibrate(day, TwoFactor(), FitSettings(components=3, instruments="otm"))
    calibrate(day, settings=FitSettings(profile="desk"))
    price_slice(TwoFactor(k1=30, rho=-1), 0.1, Parameters(0.6, 9, 1, 0.03), [20], jacobian=True)
    for rule, method in product(("held", "state"), ("quantisation", "plain_quantisation")):
        law = TwoFactor(), 1, 0, Parameters(0.6, 5, 1, 1), [20]
        table = PriceTable(*law, method, True, dynamics=Dynamics(rule, 1))
        table_json(table, None)
        aged = AgedSmile(Smile(law[0], 1, law[3], 80, method), 0.5, table.dynamics)
        aged.moved(90), aged.moved_prices([90], [0], [20]), aged.atm_vol(90)
seen["waits"] = len(waits.buffer)
print(json.dumps(seen))
"""

TWO_SMALL_KERNELS = """
import app.library
from app.pricing.black import black_prices, implied_vols
implied_vols(20, [20], 1, black_prices(20, [20], 1, 0.8, True), True)
"""


def run(script, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_first_fit_needs_no_rare_kernel_and_a_warm_service_waits_for_none():
    warm_up()
    done = run(FIRST_FIT_THEN_WARM_UP)
    assert json.loads(done.stdout) == {
        "imports_scipy": False,
        "after_first_fit": [0, 0],
        "after_warm_up": [1, 1],
        "waits": 0,
    }
    assert "Compiling" not in done.stderr


def test_a_program_is_told_once_that_the_kernel_is_compiling(tmp_path):
    done = run(TWO_SMALL_KERNELS, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stderr.count("Compiling the pricing kernel") == 1


def test_the_locked_numba_gets_the_quick_compilation():
    assert numba.version_info.short == compiler._CHECKED_NUMBA, (
        "Check the classes in compiler.py against the new Numba, then change `_CHECKED_NUMBA`."
    )


def test_a_service_prepares_every_module_that_has_a_compiled_function():
    sources = (ROOT / "app").rglob("*.py")
    found = [path for path in sources if re.search(r"(?m)^@(compiled|brief)$", path.read_text())]
    assert {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in found} == {*KERNELS}


def test_the_cache_is_named_for_every_file_whose_compiled_code_another_file_uses():
    """Otherwise a change in such a file would leave stale machine code in its callers."""
    warm_up()
    used = set()

    def visit(function):
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            callee = getattr(value, "py_func", value)
            if inspect.isfunction(callee) and callee.__module__.startswith("app."):
                if callee.__module__ != function.__module__:
                    used.add(callee.__module__)
                if callee is value:  # a subroutine, whose own calls are compiled in as well
                    visit(callee)

    for module in KERNELS:
        for function in compiler._COMPILED[module]:
            visit(function.py_func)
    outside = {name for name in used if not name.startswith("app.pricing.kernel.")}
    listed = {"app." + name[:-3].replace("/", ".") for name in compiler._ALSO_COMPILED}
    assert "app.calibration.descent" in outside
    assert outside <= listed


def test_every_compiled_function_returns_what_its_annotation_says():
    warm_up()
    for module in KERNELS:
        for function in compiler._COMPILED[module]:
            assert linking._address(module, function.__name__) > 0


@compiler.compiled
def first_of(values: Floats) -> float:
    if len(values) == 0:
        raise ValueError("there is no first value")
    return values[0]


@compiler.compiled
def wrongly_annotated(values: Floats) -> Matrix:
    return values


@compiler.compiled
def calling(values: Floats, wrongly: bool) -> float:
    return wrongly_annotated(values)[0, 0] if wrongly else 2 * first_of(values)


def test_a_call_by_address_passes_on_results_and_errors():
    assert calling(np.array([1.5]), False) == 3.0
    with pytest.raises(ValueError, match="no first value"):
        calling(np.empty(0), False)
    with pytest.raises(TypeError, match="not what its annotation says"):
        calling(np.ones(1), True)
