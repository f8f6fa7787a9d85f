"""Profit and loss under scenarios, by pricing every contract again."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.aliases import Floats
from app.errors import InputError, Notice, require_between
from app.pricing import domain
from app.pricing.engine import estimated_seconds, factor_deviation, match_future
from app.pricing.models import Parameters
from app.risk.books import Book
from app.risk.valuation import option_values


@dataclass(frozen=True, slots=True)
class Scenario:
    """Every future F becomes F × `future_scale` + `future_shift`, and `days` calendar days pass."""

    future_shift: float = 0.0
    future_scale: float = 1.0
    omega_scale: float = 1.0
    days: float = 0.0


class Outcome(NamedTuple):
    pnl: float  # in dollars; NaN where there is an error
    warnings: tuple[Notice, ...] = ()
    error: InputError | None = None


def scenario_outcomes(books: Sequence[Book], scenarios: Sequence[Scenario]) -> Iterator[Outcome]:
    """A scenario that takes a future or an omega out of the domain fails alone."""
    if not scenarios:
        return
    revaluers = [(book, _revaluer(book)) for book in books]
    for scenario in scenarios:
        pnl = 0.0
        for book, revalue in revaluers:
            try:
                pnl += revalue(scenario)
            except InputError as error:
                detail = f"at {book.expiry}, in this scenario, {error.detail}"
                yield Outcome(math.nan, error=InputError(error.code, detail))
                break
        else:
            yield Outcome(pnl, _settlements(books, scenario))


def scenarios_seconds(book: Book, scenarios: Sequence[Scenario]) -> float:
    """Roughly how long this book adds to `scenario_outcomes`, at the costliest omegas."""
    seconds = 5e-6
    if scenarios and (mark := book.option_mark):
        deviation = factor_deviation(mark.model, mark.maturity)
        highest = min(domain.MAX_DISPERSION / max(deviation, 1e-9), domain.MAX_OMEGA)
        omega = min(max(mark.rough.omegas) * max(each.omega_scale for each in scenarios), highest)
        size = mark.model, mark.maturity, replace(mark.rough, omega1=omega)
        seconds += 5e-5 + estimated_seconds(*size, 0, mark.method)
        seconds += estimated_seconds(*size, len(book.strikes), mark.method)
    return seconds * len(scenarios)


def _revaluer(book: Book) -> Callable[[Scenario], float]:
    """The book's P&L as a function of the scenario."""
    mark, sizes = book.option_mark, book.net_sizes()
    held = mark.parameters() if mark else None

    def prices(scenario: Scenario) -> Floats:
        future = book.future * scenario.future_scale + scenario.future_shift
        require_between("the future", future, domain.MIN_FUTURE, domain.MAX_FUTURE)
        if mark is None or held is None:
            return np.array([future])
        # An option that expires on the way settles at the moved future.
        maturity = max(book.maturity - scenario.days / domain.DAYS_PER_YEAR, 0.0)
        scaled = _with_omegas_scaled(held, scenario.omega_scale)
        parameters = match_future(mark.model, maturity, scaled, future, mark.method)
        return np.append(option_values(mark, maturity, parameters, book.strikes), future)

    today = prices(Scenario())
    return lambda scenario: float(sizes @ (prices(scenario) - today))


def _with_omegas_scaled(parameters: Parameters, scale: float) -> Parameters:
    omegas = enumerate(parameters.omegas, start=1)
    return replace(parameters, **{f"omega{number}": scale * omega for number, omega in omegas})


def _settlements(books: Sequence[Book], scenario: Scenario) -> tuple[Notice, ...]:
    horizon = scenario.days / domain.DAYS_PER_YEAR
    expiries = [str(book.expiry) for book in books if horizon > 0 and book.maturity <= horizon]
    if not expiries:
        return ()
    span = expiries[0] if len(expiries) == 1 else f"{expiries[0]} to {expiries[-1]}"
    detail = f"the positions that expire within it ({span}) settle at the scenario's futures"
    return (Notice("settles_in_scenario", detail),)
