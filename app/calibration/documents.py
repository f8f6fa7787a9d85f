"""A calibration as plain JSON values, and back."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from itertools import accumulate, pairwise
from math import isnan
from typing import cast

import numpy as np

from app.aliases import Document, Floats
from app.calibration import measures, shapes
from app.calibration.levels import AtTheMoney, at_the_money, or_none
from app.calibration.listed import count_listed, listed_options
from app.calibration.results import SliceFit, SurfaceFit
from app.calibration.settings import FitSettings, settings_from_document
from app.calibration.surface import ENGINE_VERSION
from app.errors import Notice, require_type
from app.market.calendar import is_monthly
from app.market.chains import LeftOutQuote
from app.market.clock import time_from_document, time_to_document
from app.market.quotes import DayQuotes
from app.market.slices import MarketSlice, SkippedExpiry
from app.pricing.black import implied_vols
from app.pricing.models import Model, Parameters, model_from_document, model_to_document


def surface_document(fit: SurfaceFit) -> Document:
    """Return a day's fit as JSON values, in the shape of the API's reply."""
    require_type("fit", fit, SurfaceFit, "the result of calibrate")
    time = {"quote_time": time_to_document(fit.quote_time)} if fit.settings.has_quote_time else {}
    return {
        "quote_date": fit.quote_date.isoformat(),
        **time,
        "model": model_to_document(fit.model),
        "settings": fit.settings.to_document(),
        "engine_version": ENGINE_VERSION,
        "result": result_document(fit),
    }


def result_document(fit: SurfaceFit) -> shapes.CalibrationResult:
    """Return the part of a calibration that its job stores as the result."""
    chain = [] if fit.day is None else list(listed_options(fit.day, fit))
    smiles = {options.expiry: options.smile for options in chain}
    rbae, sizes = fit.rbae, [len(each.model_prices) for each in fit.slices]
    quotes, ends = _quote_documents(fit, rbae), pairwise([0, *accumulate(sizes)])
    slices = [
        _slice_document(
            each, smiles.get(each.market.expiry) or at_the_money(fit, each), quotes[a:b]
        )
        for each, (a, b) in zip(fit.slices, ends, strict=True)
    ]
    summary: shapes.FitSummary = {
        "mean_re": sum(each["re"] for each in slices) / len(slices),
        "mean_arbae": sum(each["arbae"] for each in slices) / len(slices),
        "mean_rbae": float(rbae.mean()),
        "share_inside": float((rbae < measures.INSIDE).mean()),
    }
    if fit.day is not None:
        summary["listed"] = count_listed(chain)
    return {
        "summary": summary,
        "slices": slices,
        "skipped": list(map(_skipped_document, fit.skipped)),
        "dropped_quotes": dict(fit.dropped_quotes),
        "warnings": _warnings(fit.warnings),
    }


def completed_result(stored: Document, fit: SurfaceFit, day: DayQuotes) -> Document:
    """Add to a result of engine version 1 the fields that follow from its fit and its quotes."""
    now = result_document(replace(fit, day=day))
    slices = [
        old | {"monthly": new["monthly"], "atm_vol": new["atm_vol"], "skew": new["skew"]}
        for old, new in zip(stored["slices"], now["slices"], strict=True)
    ]
    summary = stored["summary"] | {"listed": now["summary"]["listed"]}
    return stored | {"summary": summary, "slices": slices}


def surface_from_document(body: Document) -> SurfaceFit:
    """Read back what `surface_document` wrote."""
    day, model = date.fromisoformat(body["quote_date"]), model_from_document(body["model"])
    settings, time = settings_from_document(body["settings"]), body.get("quote_time")
    return surface_from_result(day, model, settings, body["result"], time_from_document(time))


def surface_from_result(
    quote_date: date,
    model: Model,
    settings: FitSettings,
    result: shapes.CalibrationResult,
    quote_time: datetime | None,
) -> SurfaceFit:
    """Read back what `result_document` wrote."""
    return SurfaceFit(
        quote_date,
        model,
        settings,
        tuple(_slice_from_document(each) for each in result["slices"]),
        tuple(
            SkippedExpiry(
                date.fromisoformat(each["expiry"]), each["code"], each["detail"], each.get("future")
            )
            for each in result["skipped"]
        ),
        result["dropped_quotes"],
        tuple(Notice(**each) for each in result["warnings"]),
        quote_time,
    )


def parameter_rows(result: Document) -> list[Document]:
    """Make the parameter table, with one flat row for each slice of a result."""
    figures = ("market_future", "model_future", "stripped_xi0", "objective", "re", "arbae")
    return [
        {name: each[name] for name in ("expiry", "maturity", "rate")}
        | each["parameters"]
        | {name: each[name] for name in (*figures, "stop_reason")}
        | {"warnings": " ".join(warning["code"] for warning in each["warnings"])}
        | {name: each[name] for name in ("monthly", "atm_vol", "skew")}
        for each in result["slices"]
    ]


def _warnings(notices: Iterable[Notice]) -> list[shapes.NoticeReply]:
    return [{"code": notice.code, "detail": notice.detail} for notice in notices]


def _skipped_document(skipped: SkippedExpiry) -> shapes.SkippedSlice:
    expiry = skipped.expiry.isoformat()
    document = shapes.SkippedSlice(expiry=expiry, code=skipped.code, detail=skipped.detail)
    if skipped.future is not None:
        document["future"] = skipped.future
    return document


def _quote_documents(fit: SurfaceFit, rbae: Floats) -> list[shapes.FittedQuote]:
    """Describe every fitted quote, a slice after another."""
    markets = [each.market for each in fit.slices]
    quotes = zip(*((m.strike, m.is_call, m.bid, m.ask) for m in markets), strict=True)
    strikes, calls, bids, asks = map(np.concatenate, quotes)
    prices = bids, asks, np.concatenate([each.model_prices for each in fit.slices])
    terms = np.array([(each.future, each.maturity, each.discount) for each in markets])
    future, maturity, discount = terms.repeat([len(each.strike) for each in markets], axis=0).T
    # All three volatilities use the market's future, so they rank as the three prices do.
    vols = (implied_vols(future, strikes, maturity, each / discount, calls) for each in prices)
    columns = np.array([strikes, *prices, *vols, rbae]).tolist()
    return [
        {
            "strike": strike,
            "type": "call" if is_call else "put",
            "bid": bid,
            "ask": ask,
            "model": model,
            "bid_vol": None if isnan(bid_vol) else bid_vol,
            "ask_vol": None if isnan(ask_vol) else ask_vol,
            "model_vol": None if isnan(model_vol) else model_vol,
            "rbae": error,
        }
        for is_call, strike, bid, ask, model, bid_vol, ask_vol, model_vol, error in zip(
            calls.tolist(), *columns, strict=True
        )
    ]


def _slice_document(
    fit: SliceFit, smile: AtTheMoney, quotes: list[shapes.FittedQuote]
) -> shapes.FittedSlice:
    market, re, rbae = fit.market, fit.re, [quote["rbae"] for quote in quotes]
    return {
        "expiry": market.expiry.isoformat(),
        "monthly": is_monthly(market.expiry),
        "maturity": market.maturity,
        "rate": market.rate,
        "parameters": cast(shapes.ParameterValues, fit.parameters.to_document()),
        "market_future": market.future,
        "model_future": fit.model_future,
        "atm_vol": or_none(smile.vol),
        "skew": or_none(smile.skew),
        "stripped_xi0": market.stripped_xi0,
        "objective": measures.objective(re, rbae),
        "re": re,
        "arbae": sum(rbae) / len(rbae),
        "stop_reason": fit.stop_reason,
        "warnings": _warnings(fit.warnings),
        "quotes": quotes,
        "left_out": [
            {
                "strike": quote.strike,
                "type": "call" if quote.is_call else "put",
                "bid": quote.bid,
                "ask": quote.ask,
                "reason": quote.reason,
            }
            for quote in market.left_out
        ],
    }


def _slice_from_document(document: shapes.FittedSlice) -> SliceFit:
    quotes = document["quotes"]
    rows = [(quote["strike"], quote["bid"], quote["ask"], quote["model"]) for quote in quotes]
    strike, bid, ask, prices = (np.array(column, float) for column in zip(*rows, strict=True))
    # Engine version 1 did not list these. The schema has `reason` as text, so that it can grow.
    left_out = cast(list[Document], document.get("left_out", []))
    market = MarketSlice(
        date.fromisoformat(document["expiry"]),
        document["maturity"],
        document["rate"],
        document["market_future"],
        document["stripped_xi0"],
        strike,
        np.array([quote["type"] == "call" for quote in quotes]),
        bid,
        ask,
        left_out=tuple(
            LeftOutQuote(q["strike"], q["type"] == "call", q["bid"], q["ask"], q["reason"])
            for q in left_out
        ),
    )
    return SliceFit(
        market,
        Parameters(**document["parameters"]),
        document["model_future"],
        prices,
        document["stop_reason"],
        tuple(Notice(**each) for each in document["warnings"]),
    )
