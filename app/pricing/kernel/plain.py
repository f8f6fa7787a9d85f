"""The paper's method: replace Z by the points of an optimal quantiser, and sum over them.

The paper is Kyakutwika, Alfeus and Schlögl (2025); `app.pricing.quantisers` makes the points.
"""

import numpy as np

from app.aliases import Floats, Matrix
from app.pricing.kernel.compiler import compiled
from app.pricing.kernel.integrands import component_rows, field_count, fill_components, fill_fields
from app.pricing.kernel.lines import Integrals, zero_integrals

TIME_NODES = 20  # as in the paper


@compiled
def plain_integrals(
    loadings: Matrix, mixture: Matrix, grid: Matrix, strikes: Floats, wanted: int
) -> Integrals:
    """Sum each field over `grid`, whose rows are u, v and probability.

    A law on finitely many points has no density, so that is left at 0.
    """
    count = field_count(mixture, wanted)
    rows = np.zeros((component_rows(mixture, wanted), grid.shape[1]))
    fill_components(loadings, mixture, grid[0], grid[1], rows)
    fields = np.ones((count + 1, grid.shape[1]))
    fill_fields(mixture, rows, wanted, fields[:count])
    result = zero_integrals(count, len(strikes))
    for f in range(count + 1):
        for i in range(grid.shape[1]):
            result.whole[f] += grid[2, i] * fields[f, i]
        for k in range(len(strikes)):
            above = below = 0.0
            for i in range(grid.shape[1]):
                if fields[0, i] > strikes[k]:
                    above += grid[2, i] * fields[f, i]
                else:
                    below += grid[2, i] * fields[f, i]
            result.above[f, k], result.below[f, k] = above, below
    return result
