"""Calibrations, prices and a book's risk as Polars frames, for `app.library`.

The columns have the names of the service's fields. A figure that does not exist is null.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from app.aliases import Document, Floats
from app.calibration.documents import parameter_rows, surface_document
from app.calibration.results import SurfaceFit
from app.errors import (
    Notice,
    as_number,
    require_between,
    require_date,
    require_type,
    wrong_type,
)
from app.market.files import read_book
from app.market.files.dates.parsing import DateOrder
from app.market.files.inputs import Inputs, as_files
from app.pricing import domain
from app.pricing.smile_prices import PRICE_COLUMNS
from app.risk import book_documents
from app.risk.book_risk import measure_reading
from app.risk.live_marks import LiveMarks, marked
from app.risk.marking import Mark
from app.risk.positions import book_options
from app.risk.price_tables import PriceTable, price_table
from app.risk.scenarios import Scenario
from app.risk.valuation import CONTRACT_GREEKS, GREEKS
from app.risk.warnings import surface_warnings

# The type of each column that does not hold floats. An empty frame then has the same schema.
_TEXT = "id account symbol type name code error detail warnings stop_reason"
_TYPES: dict[str, Any] = {
    **dict.fromkeys(_TEXT.split(), pl.String),
    **dict.fromkeys(("interpolated", "extrapolated", "complete"), pl.Boolean),
    **dict.fromkeys(("without_trade_price", "left_out"), pl.Int64),
    "expiry": pl.Date,
}
_SUMS = "value", "option_value", "pnl", "without_trade_price", *GREEKS
_TOTALS = *_SUMS, "complete", "left_out"
_MARKS = "expiry", "maturity", "future", "atm_vol", "beta"
_OPTIONS = "expiry", "strike", "type", "price", "implied_vol", *CONTRACT_GREEKS, "extrapolated"


@dataclass(frozen=True, eq=False, slots=True)
class FitFrames:
    """A calibration: its parameters by expiry, and each quote that was fitted."""

    slices: pl.DataFrame
    quotes: pl.DataFrame
    skipped: pl.DataFrame  # the expiries that were not fitted, and why
    warnings: pl.DataFrame  # `expiry` is null for a warning about the whole day


@dataclass(frozen=True, eq=False, slots=True)
class OptionPrices:
    """Present values and Greeks in VIX points, and each expiry's future and volatility."""

    slices: pl.DataFrame
    options: pl.DataFrame
    warnings: pl.DataFrame


@dataclass(frozen=True, eq=False, slots=True)
class BookRisk:
    """A book's values, P&L and Greeks in dollars. `total` has one row."""

    total: pl.DataFrame
    by_account: pl.DataFrame
    by_expiry: pl.DataFrame
    scenarios: pl.DataFrame
    positions: pl.DataFrame
    warnings: pl.DataFrame


def fit_frames(fit: SurfaceFit) -> FitFrames:
    """Lay out the result of `calibrate` as frames."""
    result = surface_document(fit)["result"]
    for each in (*result["slices"], *result["skipped"]):
        each["expiry"] = date.fromisoformat(each["expiry"])

    def of_slices(name: str) -> list[Document]:
        return [{"expiry": each["expiry"]} | row for each in result["slices"] for row in each[name]]

    slices, quotes = parameter_rows(result), of_slices("quotes")
    return FitFrames(
        _frame(slices, slices[0]),
        _frame(quotes, quotes[0]),
        _frame(result["skipped"], ("expiry", "code", "detail")),
        _frame(result["warnings"] + of_slices("warnings"), ("expiry", "code", "detail")),
    )


def price_options(
    fit: SurfaceFit, strikes: Mapping[date, ArrayLike], marks: LiveMarks | None = None
) -> OptionPrices:
    """Price a call and a put at each strike, with their Greeks, as `/prices` on a calibration does.

    `strikes` holds the strikes by expiry. For example, with the May future at 17.10:

        price_options(fit, {may: [15, 20]}, LiveMarks(futures={may: 17.1})).options
    """
    surface = marked(fit, marks)
    require_type("strikes", strikes, Mapping, "a dict of strikes by expiry")
    slices, options, warnings = [], [], {}
    for expiry, given in strikes.items():
        require_date("strikes", expiry)
        mark, levels = surface.mark(expiry), _as_strikes(given)
        warnings[str(expiry)] = mark.warnings_at(levels)
        fields, rows = _priced(mark, levels)
        codes = [each.to_document() for each in warnings[str(expiry)]]
        slices.append(_flat(fields | {"beta": surface.beta(expiry), "warnings": codes}))
        options += rows
    return OptionPrices(
        _frame(slices, (*_MARKS, "rate", "discount_factor", "interpolated", "warnings")),
        _frame(options, _OPTIONS),
        _warnings(surface_warnings(surface, strikes.keys(), warnings, has_greeks=True)),
    )


def book_risk(
    fit: SurfaceFit,
    positions: Inputs,
    marks: LiveMarks | None = None,
    scenarios: Iterable[Scenario] = (),
    *,
    date_order: DateOrder | None = None,
    columns: str | None = None,
) -> BookRisk:
    """Value a book and revalue it in each scenario, as `/risk/upload` does.

    `positions` is a path, a `QuoteFile`, a pandas or Polars frame, or a list of these. `date_order`
    and `columns` say how to read them, where that is not plain. For example:

        book_risk(fit, "book.xlsx", scenarios=[Scenario(curve_shift=5)]).by_account
    """
    surface = marked(fit, marks)
    require_type("scenarios", scenarios, Iterable, "a list of Scenario")
    scenarios = list(scenarios)
    for each in scenarios:
        require_type("scenarios", each, Scenario, "a list of Scenario")
    options = book_options(surface, date_order, columns)
    risk = measure_reading(surface, read_book(as_files(positions, "positions"), options), scenarios)
    parts: Document = book_documents.risk_document(risk, lambda rows: map(_flat, rows))
    return BookRisk(
        _frame([_flat(parts["total"])], _TOTALS),
        _frame(parts["by_account"], ("account", *_TOTALS)),
        _frame(parts["by_expiry"], (*_MARKS, *_SUMS, "interpolated", "warnings")),
        _frame(parts["scenarios"], ("name", "pnl", "complete", "warnings", "error", "detail")),
        _frame(parts["positions"], (*book_documents.POSITION_COLUMNS, "error", "detail")),
        _warnings(risk.warnings),
    )


def to_pandas(frame: pl.DataFrame) -> Any:
    """Convert one of these frames to a `pandas.DataFrame`. Unlike Polars, it needs no pyarrow."""
    require_type("frame", frame, pl.DataFrame, "a Polars DataFrame, such as a result's `warnings`")
    return import_module("pandas").DataFrame({each.name: each.to_numpy() for each in frame})


def _as_strikes(given: object) -> Floats:
    values = np.array(given, object, ndmin=1)
    if values.ndim != 1:
        raise wrong_type("strikes", given, "a number, or a flat list of numbers")
    for each in values:
        require_between("strikes", each, domain.MIN_STRIKE, domain.MAX_STRIKE)
    return np.array([as_number("strikes", each) for each in values], float)


def _priced(mark: Mark, strikes: Floats) -> tuple[Document, list[Document]]:
    """Return an expiry's own row, and the rows of its calls and then its puts."""
    terms = mark.model, mark.maturity, mark.rate, mark.parameters(), strikes.tolist(), mark.method
    prices = price_table(PriceTable(*terms, greeks=True, dynamics=mark.dynamics), mark.future)
    (_, calls, puts, vols), greeks = prices.rows.T[:PRICE_COLUMNS], prices.greeks
    columns = (
        [mark.expiry] * 2 * len(strikes),
        np.tile(strikes, 2).tolist(),
        np.repeat(["call", "put"], len(strikes)).tolist(),
        np.append(calls, puts).tolist(),
        np.tile(vols, 2).tolist(),
        *(getattr(greeks, name).ravel().tolist() for name in CONTRACT_GREEKS),
        np.tile(mark.extrapolated(strikes), 2).tolist(),
    )
    fields = {name: getattr(mark, name) for name in ("expiry", "maturity", "rate", "interpolated")}
    fields |= {name: getattr(prices, name) for name in ("future", "atm_vol", "discount_factor")}
    return fields, [dict(zip(_OPTIONS, row, strict=True)) for row in zip(*columns, strict=True)]


def _flat(row: Document) -> Document:
    """Reduce a row to plain cells: its warnings to their codes, and `left_out` to a count."""
    flat = book_documents.flattened(row)
    if "warnings" in flat:
        flat["warnings"] = " ".join(each["code"] for each in flat["warnings"])
    if "left_out" in flat:
        flat["left_out"] = sum(flat["left_out"].values())
    return flat


def _warnings(notices: Sequence[Notice]) -> pl.DataFrame:
    return _frame([each.to_document() for each in notices], ("code", "detail"))


def _frame(rows: Iterable[Document], columns: Iterable[str]) -> pl.DataFrame:
    rows = list(rows)
    return pl.DataFrame(
        pl.Series(name, [row.get(name) for row in rows], _TYPES.get(name, pl.Float64))
        for name in columns
    ).fill_nan(None)
