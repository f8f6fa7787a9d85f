"""Tables of integration rules, compiled into the kernel as constants."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from app.aliases import Floats
from app.pricing.kernel.compiler import constant, subroutine
from app.pricing.quantisers import line_quantiser

MAX_TIME_NODES, MAX_LINES = 96, 64  # the largest Gauss-Legendre and Gauss-Hermite rules
CELL_POINTS = 5  # of the Gauss rule in each cell

# Up to each dispersion, the size of the optimal quantiser whose cells divide the axis u.
_DISPERSIONS = (2.0, 3.0, 4.0, 5.5, 7.5, 10.0, 15.0)
_SIZES = (8, 10, 12, 16, 20, 26, 36)


@cache
def unit_legendre(size: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = leggauss(size)
    return (nodes + 1) / 2, weights / 2


def _table(rule: Callable[[int], tuple[Floats, Floats]], largest: int) -> Floats:
    """Return the rules of 1 to `largest` nodes, end to end, each with weights that sum to 1."""
    rules = map(rule, range(1, largest + 1))
    return np.hstack([(nodes, weights / weights.sum()) for nodes, weights in rules])


def _cell_edges(dispersion: float, size: int) -> Floats:
    """Return the edges between an optimal quantiser's cells, with more edges out into both tails.

    A component of dispersion s comes to dominate VIX within a distance of 1/s, so cells there must
    be narrow. It adds most to the future near u = s/2, and to the future's derivatives as far out
    as s.
    """
    points = line_quantiser(size).points[0]
    narrow = min(2.0 / dispersion, 0.9)
    half = [0.0]
    for edge in (points[size // 2 + 1 :] + points[size // 2 : -1]) / 2:
        half.extend(np.linspace(half[-1], edge, 1 + int(np.ceil((edge - half[-1]) / narrow)))[1:])

    def tail(narrow_until: float, end: float) -> Floats:
        edges, width = list(half), narrow
        while edges[-1] < end:
            if edges[-1] > narrow_until:
                width = min(1.25 * width, 1.0)
            edges.append(edges[-1] + width)
        return np.array(edges)

    left, right = tail(2.5, 8.0), tail(dispersion / 2 + 2.5, dispersion + 6.0)
    return np.concatenate([-left[:0:-1], right])


@constant
def _legendre_table() -> Floats:
    return _table(unit_legendre, MAX_TIME_NODES)


@constant
def _hermite_table() -> Floats:
    return _table(hermegauss, MAX_LINES)


@constant
def _edge_table() -> tuple[Floats, NDArray[np.int64]]:
    """Return the edges for each dispersion, end to end, and the index at which each set starts."""
    grids = [_cell_edges(*level) for level in zip(_DISPERSIONS, _SIZES, strict=True)]
    return np.concatenate(grids), np.cumsum([0, *map(len, grids)])


@subroutine
def legendre(size: int) -> tuple[Floats, Floats]:
    """Return Gauss nodes and weights for the uniform law on [0, 1]."""
    start, table = size * (size - 1) // 2, _legendre_table()
    return table[0][start : start + size].copy(), table[1][start : start + size].copy()


@subroutine
def hermite(size: int) -> Floats:
    """Return rows of Gauss nodes and weights for the standard normal law."""
    start, table, rule = size * (size - 1) // 2, _hermite_table(), np.empty((2, size))
    for i in range(size):
        rule[0, i], rule[1, i] = table[0, start + i], table[1, start + i]
    return rule


@subroutine
def cell_edges(dispersion: float) -> Floats:
    """Return edges on the axis u that are close enough for this dispersion. One of them is 0."""
    level = 0
    while level < len(_DISPERSIONS) - 1 and dispersion > _DISPERSIONS[level]:
        level += 1
    edges, starts = _edge_table()
    return edges[starts[level] : starts[level + 1]].copy()  # the table itself is read-only
