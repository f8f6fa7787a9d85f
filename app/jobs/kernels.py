"""All the compiled code of a service, made ready before it takes any work."""

from datetime import date
from typing import get_args

from app.market.calendar import is_settlement_date
from app.pricing.engine import Method, price_slice
from app.pricing.kernel.compiler import compile_all
from app.pricing.models import OneFactor, Parameters
from app.settings import usable_cores

# Every module that has a compiled function. Two processes take them from either end.
KERNELS = (
    *("app.calibration.descent", "app.calibration.solver", "app.calibration.rows"),
    *("app.calibration.spread", "app.pricing.greeks", "app.pricing.state", "app.studies.repricing"),
    *("app.market.arbitrage", "app.market.chains", "app.market.slices", "app.market.stripping"),
    *("app.market.slice_warnings", "app.json_tables", "app.pricing.black", "app.pricing.vvix"),
    *("app.pricing.smile_prices", "app.pricing.quadrature", "app.pricing.engine"),
    *("app.pricing.kernel.prices", "app.pricing.kernel.loadings", "app.pricing.kernel.plain"),
    *("app.pricing.kernel.fanned", "app.pricing.kernel.lines"),
)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. Any second core compiles half."""
    compile_all(KERNELS, on_two_cores=usable_cores() > 1)
    # These load the plain grid, SciPy and the exchange's holidays, each of which takes a while.
    for method in get_args(Method):
        price_slice(OneFactor(), 0.25, Parameters(0.61, 5.53, 0.69, 0.03), [15.0], method)
    is_settlement_date(date(2024, 4, 17))
