"""The paper's figures, drawn from a report and a stability study."""

from collections.abc import Iterator
from typing import Literal, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from app.aliases import Document, Floats
from app.pricing.domain import DAYS_PER_YEAR
from app.studies.report import MOVING_AVERAGE_DAYS
from app.studies.shapes import (
    Box,
    HistoryReport,
    ParameterValues,
    StabilityResult,
    TermStructure,
)

# Two of Okabe and Ito's colours, which colour-blind readers can tell apart.
_MODEL_COLOURS = {"one_factor": "#0072b2", "two_factor": "#d55e00"}
_LABELS = {
    "one_factor": "One factor",
    "two_factor": "Two factors",
    "re": "Futures: RE",
    "arbae": "Options: ARBAE",
    "future": "Future (VIX points)",
    "gamma": "γ",
    "gamma3": "γ₃",
    "omega1": "ω₁",
    "omega2": "ω₂",
    "omega3": "ω₃",
    "xi0": "ξ₀ (annual variance)",
}
_MEASURES: tuple[Literal["re", "arbae"], ...] = ("re", "arbae")
_TESTS = {
    1: "Test 1: ξ₀ stripped in the fit and each day",
    2: "Test 2: ξ₀ fitted, then stripped each day",
    3: "Test 3: ξ₀ refitted each day",
    4: "Test 4: everything held",
}
_DAYS_SHOWN = 5  # term structures in one panel: more cannot be told apart
_BASIS_POINT = 1e-4


def draw_figures(
    report: HistoryReport, study: StabilityResult, hold: str
) -> Iterator[tuple[str, Figure]]:
    """Each figure, with the name of the table that holds its numbers."""
    yield "daily", _daily_errors(report)
    yield "term_structures", _term_structures(report)
    yield "constant_maturities", _constant_maturities(report)
    yield "stability", _stability(study, hold)


def _daily_errors(report: HistoryReport) -> Figure:
    figure, panels = _grid("Daily mean calibration errors", 1, 2, (6, 3.6))
    for axes, measure in zip(panels[0], _MEASURES, strict=True):
        for name, model in report["models"].items():
            days = cast(list[Document], model["daily"])
            dates = np.array([day["quote_date"] for day in days], "datetime64[D]")
            for column, style, label in (
                (measure, ".", "daily"),
                (f"{measure}_moving_average", "-", f"{MOVING_AVERAGE_DAYS}-day moving average"),
            ):
                errors = [day[column] / _BASIS_POINT for day in days]
                label = f"{_LABELS[name]}, {label}"
                axes.plot(dates, errors, style, color=_MODEL_COLOURS[name], alpha=0.8, label=label)
        # An exact fit must look like one, and not like a chart of its rounding errors.
        top = max(axes.get_ylim()[1], 1)
        axes.set(title=_LABELS[measure], ylabel="basis points", ylim=(-0.03 * top, top))
        _date_axis(axes, report)
    _legend(figure, panels[0][0])
    return figure


def _term_structures(report: HistoryReport) -> Figure:
    names, dates = ["future", *_parameter_names(report)], _dates(report)
    places = np.linspace(0, len(dates) - 1, min(len(dates), _DAYS_SHOWN)).round()
    shown = {dates[int(n)]: colour for n, colour in zip(places, _ramp(len(places)), strict=True)}
    title = "Term structures on selected days (circles: the market's future and the stripped ξ₀)"
    figure, panels = _grid(title, len(names), len(report["models"]), (6.5, 2))
    for column, (model_name, model) in enumerate(report["models"].items()):
        by_name = {name: row[column] for name, row in zip(names, panels, strict=True)}
        for day in model["term_structures"]:
            if colour := shown.get(day["quote_date"]):
                _draw_term_structure(by_name, day, colour)
        for name, axes in by_name.items():
            axes.set(ylabel=_LABELS[name])
        panels[0][column].set(title=_LABELS[model_name])
        panels[-1][column].set(xlabel="days to expiry")
    _legend(figure, panels[0][0])
    return figure


def _draw_term_structure(panels: dict[str, Axes], day: TermStructure, colour: str) -> None:
    points = day["slices"]
    x = [point["maturity"] * DAYS_PER_YEAR for point in points]
    rows: list[Document] = [{"future": p["model_future"], **p["parameters"]} for p in points]
    for name, axes in panels.items():
        axes.plot(x, [row[name] for row in rows], ".-", color=colour, lw=1, label=day["quote_date"])
    for name, values in (
        ("future", [point["market_future"] for point in points]),
        ("xi0", [point["stripped_xi0"] for point in points]),
    ):
        panels[name].plot(x, values, "o", color=colour, fillstyle="none")


def _constant_maturities(report: HistoryReport) -> Figure:
    names = _parameter_names(report)
    title = "Parameters at constant maturities"
    figure, panels = _grid(title, len(names), len(report["models"]), (6.5, 2.3))
    for name, row in zip(names, panels, strict=True):
        for axes, (model_name, model) in zip(row, report["models"].items(), strict=True):
            paths = model["constant_maturities"]
            for path, colour in zip(paths, _ramp(len(paths)), strict=True):
                # A day with no fit breaks the line.
                values = dict.fromkeys(model["missing_days"], np.nan) | {
                    day["quote_date"]: _value(day["parameters"], name) for day in path["series"]
                }
                days = sorted(values)
                axes.plot(
                    np.array(days, "datetime64[D]"),
                    [values[day] for day in days],
                    ".-",
                    color=colour,
                    lw=1,
                    markersize=2.5,
                    label=f"{path['maturity_days']} days",
                )
            axes.set(title=_LABELS[model_name] if name == names[0] else "", ylabel=_LABELS[name])
            _date_axis(axes, report)
    _legend(figure, panels[0][0])
    return figure


def _stability(study: StabilityResult, hold: str) -> Figure:
    tests = sorted({row["test"] for row in study["rows"]})
    models = sorted({row["model"] for row in study["rows"]})
    if not tests:
        return _grid("No day was fitted for the stability tests to start from", 1, 1, (7, 2))[0]
    title = f"Daily mean errors with parameters held by {hold}"
    figure, panels = _grid(title, len(tests), 2, (7, 2.6))
    width = 0.8 / len(models)
    for test, pair in zip(tests, panels, strict=True):
        for axes, measure in zip(pair, _MEASURES, strict=True):
            for place, model in enumerate(models):
                rows = [r for r in study["rows"] if (r["test"], r["model"]) == (test, model)]
                shift = (place - (len(models) - 1) / 2) * width
                positions = np.array([row["lag"] + shift for row in rows])
                boxes = [row[measure] for row in rows]
                _draw_boxes(axes, positions, boxes, 0.85 * width, _MODEL_COLOURS[model])
            top = max(axes.get_ylim()[1], _BASIS_POINT)
            axes.set(title=_TESTS[test], ylabel=_LABELS[measure], ylim=(-0.02 * top, top))
            axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 5], integer=True, min_n_ticks=1))
            axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    for axes in panels[-1]:
        axes.set(xlabel="lag (trading days)")
    handles = [Patch(color=_MODEL_COLOURS[each], alpha=0.6, label=_LABELS[each]) for each in models]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_boxes(axes: Axes, x: Floats, boxes: list[Box], width: float, colour: str) -> None:
    """As collections of lines and bars: `Axes.bxp` makes five artists a box, which is slow."""
    low, q1, median, q3, high = (
        np.array([box[key] for box in boxes])
        for key in ("whisker_low", "q1", "median", "q3", "whisker_high")
    )
    axes.vlines(np.tile(x, 2), np.hstack([low, q3]), np.hstack([q1, high]), colour, lw=0.8)
    axes.bar(x, q3 - q1, width, q1, color=colour, alpha=0.6)
    axes.hlines(median, x - width / 2, x + width / 2, "black", lw=1)


def _grid(
    title: str, rows: int, columns: int, panel_inches: tuple[float, float]
) -> tuple[Figure, list[list[Axes]]]:
    size = max(panel_inches[0] * columns, 10), panel_inches[1] * rows + 0.8
    figure = Figure(size, dpi=110, layout="constrained")
    figure.suptitle(title, weight="bold")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True)
    for axes in panels.flat:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels.tolist()


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def _date_axis(axes: Axes, report: HistoryReport) -> None:
    """Wide enough for whole days as ticks, however short the history."""
    first, last = (np.datetime64(_dates(report)[end]) for end in (0, -1))
    margin = np.timedelta64(2, "D") + (last - first) // 50
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.set(xlim=(first - margin, last + margin))
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _ramp(count: int) -> list[str]:
    """Colours for things in order, from dark to light. The scale's palest end is left out."""
    return [to_hex(colormaps["viridis"](place)) for place in np.linspace(0, 0.85, count)]


def _dates(report: HistoryReport) -> list[str]:
    models = report["models"].values()
    return sorted({day["quote_date"] for model in models for day in model["daily"]})


def _parameter_names(report: HistoryReport) -> list[str]:
    model = next(iter(report["models"].values()))
    return list(model["term_structures"][0]["slices"][0]["parameters"])


def _value(parameters: ParameterValues | None, name: str) -> float:
    return np.nan if parameters is None else cast(dict[str, float], parameters)[name]
