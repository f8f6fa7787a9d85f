"""Estimates of how long a pricing or risk request will take, made before anything is priced.

`workload.compute` uses an estimate only to choose whether to work on the event loop, to work in a
thread, or to refuse, so being right to within a few times is enough. Each estimate counts passes
of the pricing kernel. The constants are seconds on one modern core.

A request that a release accepted must still be accepted, so under `held` no estimate may rise.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from app.pricing import domain
from app.pricing.curve import ForwardVariance
from app.pricing.dynamics import Rule
from app.pricing.engine import Method, factor_deviation, kernel_sizes
from app.pricing.kernel.rules import MAX_LINES
from app.pricing.models import Model, OneFactor, Parameters
from app.risk.books import Book
from app.risk.distribution import BISECTIONS
from app.risk.interpolation import SMILE_STRIKES
from app.risk.marking import Mark
from app.risk.price_tables import PriceTable
from app.risk.scenarios import Scenario

_CALL = 5e-5  # the Python around one call of the kernel
_POSITION = 2e-5  # to read a position or a scenario, and again to write it out
_PASSES_IN_A_FIT = 300
_BRIEF = 1e-3  # the most slices that a request may have, at this each, are within the limit


class _Kernel(NamedTuple):
    """The sizes, other than the number of strikes, that decide how long the kernel takes."""

    is_one_factor: bool
    method: Method
    terms: int  # components times time nodes
    cells: int
    lines: int
    pieces: int  # of the forward variance curve
    set_up: float

    def one_pass(self, strikes: int = 0) -> float:
        """Estimate one call of `price_slice` with this many strikes."""
        is_one_factor, method, terms, cells, lines, pieces, set_up = self
        is_fanned = lines > MAX_LINES
        if method == "plain_quantisation":
            return set_up + 1e-4 + 3e-6 * strikes
        if method == "quadrature":
            in_plane = 300 + (600 * strikes if is_fanned else 10 * lines)
            lines = 1 if is_one_factor else in_plane
            return 2e-3 * pieces + 1e-8 * lines * terms * pieces * (700 + 70 * strikes)
        if is_fanned:
            return set_up + 1e-7 * (1 + strikes) * cells**2 * (terms + 4)
        return set_up + 6e-9 * lines * (cells + 2 * strikes) * (terms + 4)

    def move(self, rule: Rule, with_volatility: bool = False) -> float:
        """Estimate ageing a smile and moving it to a future, and perhaps to a volatility."""
        return self.one_pass() * (1 if rule == "held" else 14 if with_volatility else 7)

    def greeks(self, strikes: int, rule: Rule) -> float:
        """Estimate `option_greeks`. A pass with the Jacobian counts as two."""
        refined = self._replace(method="quantisation")
        return 2e-4 + refined.move(rule) + (3 if rule == "held" else 5) * refined.one_pass(strikes)


def _kernel_of(
    model: Model,
    maturity: float,
    omegas: Sequence[float],
    method: Method = "quantisation",
    curve: ForwardVariance | None = None,
) -> _Kernel:
    times, cells, lines = kernel_sizes(model.factors, maturity, float(max(omegas)))
    pieces = 1 if curve is None else len(curve.window_cuts(maturity))
    set_up = 1e-5 if curve is None else 5e-4 + 1e-7 * pieces * times**2
    terms = len(omegas) * times
    return _Kernel(isinstance(model, OneFactor), method, terms, cells, lines, pieces, set_up)


# A desk marks the same fit at the same maturities again and again.
_fitted_kernel = lru_cache(maxsize=1024)(_kernel_of)


def for_table(table: PriceTable) -> float:
    """Estimate matching a future, pricing one expiry's options and writing them out."""
    model, maturity, _, parameters, strikes, method, with_greeks, curve, dynamics = table
    kernel, count = _kernel_of(model, maturity, parameters.omegas, method, curve), len(strikes)
    seconds = _CALL + 3e-6 * count + 1.5 * kernel.one_pass(count)
    if with_greeks:
        seconds += 1e-5 * count + kernel.greeks(count, dynamics.rule)
    if seconds > _BRIEF and _dispersion(model, maturity, parameters) > domain.MAX_DISPERSION:
        return 0.0  # the engine refuses it at once, and gives the true reason
    return seconds


def for_reading(*, slices: int = 0, positions: int = 0) -> float:
    """Estimate reading this many slices or positions."""
    return 1e-4 * slices + _POSITION * positions


def for_mark(mark: Mark) -> float:
    """Estimate `Mark.parameters`. Three components are interpolated by a fit."""
    seconds = _kernel(mark, mark.method).move(mark.dynamics.rule, mark.live_atm_vol is not None)
    if mark.neighbours and mark.approximate_parameters.gamma3 is not None:
        fitting = _kernel_of(
            mark.model, mark.neighbours.maturity, mark.approximate_parameters.omegas
        )
        seconds += _PASSES_IN_A_FIT * fitting.one_pass(SMILE_STRIKES)
    return seconds


def for_vvix(mark: Mark) -> float:
    """Estimate marking an expiry and finding its VVIX."""
    dispersion = _dispersion(mark.model, mark.maturity, mark.approximate_parameters)
    return 2e-4 + 2e-5 * dispersion**2 + max(for_mark(mark), _kernel(mark).one_pass())


def for_distribution(mark: Mark, levels: int, probabilities: int) -> float:
    """Estimate the VVIX, the density at this many levels, and this many quantiles."""
    kernel = _kernel(mark)
    quantiles = BISECTIONS * (_CALL + kernel.one_pass(probabilities + 2))
    return for_vvix(mark) + kernel.one_pass(levels) + quantiles


def for_book(book: Book, scenarios: Sequence[Scenario]) -> float:
    """Estimate valuing a book, and revaluing it in each scenario at the largest omega of any."""
    omega_scale = max((each.omega_scale for each in scenarios), default=1.0)
    shifts_volatility = any(each.vol_shift for each in scenarios)
    seconds = _POSITION * (len(book.positions) + len(scenarios))
    for group in book.by_expiry:
        seconds += 5e-6 * len(scenarios)
        if mark := group.option_mark:
            kernel, count, rule = _kernel(mark, mark.method), len(group.strikes), mark.dynamics.rule
            seconds += for_mark(mark) + kernel.one_pass(count) + kernel.greeks(count, rule)
            highest = domain.MAX_DISPERSION / max(factor_deviation(mark.model, mark.maturity), 1e-9)
            omegas = mark.approximate_parameters.omegas
            omega = min(max(omegas) * omega_scale, highest, domain.MAX_OMEGA)
            worst = _kernel_of(mark.model, mark.maturity, (omega, *omegas[1:]), mark.method)
            revaluation = _CALL + worst.move(rule, shifts_volatility) + worst.one_pass(count)
            seconds += len(scenarios) * revaluation
    return seconds


def for_explain(book: Book) -> float:
    """Estimate marking a book's expiries twice, and the four revaluations in between."""
    return 2 * for_book(book, [Scenario(vol_shift=1.0)] * 2)


def for_var(book: Book, moves: int) -> float:
    """Estimate revaluing a book under past moves, which may first have to be measured."""
    seconds = _POSITION * (len(book.positions) + moves)
    for group in book.by_expiry:
        seconds += 1e-5 * moves
        if mark := group.option_mark:
            kernel = _kernel(mark, mark.method)
            revaluation = kernel.move("state", True) + kernel.one_pass(len(group.strikes))
            seconds += for_mark(mark) + moves * (2 * _CALL + revaluation + kernel.move("state"))
    return seconds


def _kernel(mark: Mark, method: Method = "quantisation") -> _Kernel:
    return _fitted_kernel(mark.model, mark.maturity, mark.approximate_parameters.omegas, method)


def _dispersion(model: Model, maturity: float, parameters: Parameters) -> float:
    return max(parameters.omegas) * factor_deviation(model, maturity)
