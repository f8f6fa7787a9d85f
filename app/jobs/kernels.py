"""The compiled code that jobs run."""

from app.calibration import surface
from app.studies import repricing


def warm_up() -> None:
    """Compile all of it, or load it from the cache."""
    surface.warm_up()
    repricing.warm_up()
