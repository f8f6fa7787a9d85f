"""All the compiled code of a service, made ready before it takes any work."""

from app.calibration.surface import KERNELS_OF_A_FIT
from app.pricing.engine import plain_grid
from app.pricing.kernel.compiler import compile_modules
from app.pricing.models import MODEL_TYPES
from app.settings import usable_cores

# Every module that has a compiled function. Two processes take them from either end.
KERNELS = (
    *("app.pricing.greeks", "app.pricing.state", "app.studies.repricing"),
    *("app.pricing.quadrature", "app.pricing.vvix", "app.json_tables"),
    *KERNELS_OF_A_FIT,
    *("app.pricing.kernel.plain", "app.pricing.kernel.fanned"),
)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. Any second core compiles half."""
    compile_modules(KERNELS, on_two_cores=usable_cores() > 1)
    for model_type in MODEL_TYPES:
        plain_grid(model_type)
