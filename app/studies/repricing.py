"""The errors of one market slice under parameters held from earlier days."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app.aliases import Floats
from app.calibration.fit import refit_xi0, reprice
from app.errors import InputError
from app.market.slices import MarketSlice
from app.pricing.engine import Method
from app.pricing.models import Model, Parameters


def held_errors(
    model: Model, market: MarketSlice, held: Floats, tests: Sequence[int], method: Method
) -> Floats:
    """RE and ARBAE by test and row of `held`; NaN for a row outside the pricing domain."""
    errors = np.full((len(tests), len(held), 2), np.nan)
    for row, values in enumerate(held.tolist()):
        for column, test in enumerate(tests):
            with suppress(InputError):
                parameters = Parameters(*values)
                if test in (1, 2):
                    parameters = replace(parameters, xi0=market.stripped_xi0)
                fit = (refit_xi0 if test == 3 else reprice)(model, market, parameters, method)
                errors[column, row] = fit.re, fit.arbae
    return errors
