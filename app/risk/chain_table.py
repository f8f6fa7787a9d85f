"""The option chain of a calibration: each listed option beside the model, with its delta."""

import numpy as np

from app.aliases import Document, Floats
from app.calibration.listed import ListedOptions
from app.calibration.settings import FitSettings
from app.market.slices import MarketSlice, SkippedExpiry
from app.pricing.black import implied_vols
from app.risk.marking import Mark
from app.risk.price_tables import PriceTable, price_table

_NUMBERS = ("future", "model", "bid_vol", "ask_vol", "model_vol", "delta", "black_delta")


def greeks_table(mark: Mark, options: ListedOptions) -> PriceTable:
    """Describe the pricing that gives the deltas of an expiry's options."""
    strikes = np.unique(options.strike).tolist()
    smile = mark.model, mark.maturity, mark.rate, mark.approximate_parameters
    return PriceTable(*smile, strikes, mark.method, greeks=True, dynamics=mark.dynamics)


def priced_rows(mark: Mark, options: ListedOptions, settings: FitSettings) -> list[Document]:
    """Make a row for each option of a fitted expiry, by strike and with the call first."""
    assert options.fit is not None
    market, table = options.fit.market, greeks_table(mark, options)
    greeks = price_table(table._replace(parameters=mark.parameters()), mark.future).greeks
    place = (~options.is_call).astype(int), np.searchsorted(table.strikes, options.strike)

    def vols(prices: Floats) -> Floats:
        undiscounted = prices / market.discount
        future, maturity = market.future, market.maturity
        return implied_vols(future, options.strike, maturity, undiscounted, options.is_call)

    numbers = np.array(
        [
            np.full(len(options.strike), market.future),
            options.model,
            *map(vols, (options.bid, options.ask, options.model)),
            greeks.delta[place],
            greeks.black_delta[place],
        ]
    )
    codes = list(dict.fromkeys(each.code for each in mark.warnings))
    is_outside = (options.strike < market.strike[0]) | (options.strike > market.strike[-1])
    columns = zip(
        _quote_rows(options),
        np.where(np.isnan(numbers), np.array(None), numbers).T.tolist(),
        options.inside.tolist(),
        _reasons_left_out(options, market, settings),
        is_outside.tolist(),
        strict=True,
    )
    return _by_strike(
        [
            row
            | dict(zip(_NUMBERS, values, strict=True))
            | {
                "inside": inside if row["ask"] > 0 else None,
                "fitted": reason is None,
                "left_out": reason,
                "warnings": [*codes, "outside_fitted_range"] if outside else codes,
                "error": None,
            }
            for row, values, inside, reason, outside in columns
        ]
    )


def unpriced_rows(options: ListedOptions, skipped: SkippedExpiry) -> list[Document]:
    """Make a row for each option of an expiry that has no fit."""
    rest: Document = dict.fromkeys(_NUMBERS) | {
        "inside": None,
        "fitted": False,
        "left_out": skipped.code,
        "warnings": [],
        "error": {"code": skipped.code, "detail": f"{skipped.expiry} has no fit: {skipped.detail}"},
    }
    return _by_strike([row | rest for row in _quote_rows(options)])


def _quote_rows(options: ListedOptions) -> list[Document]:
    expiry, types = options.expiry.isoformat(), np.where(options.is_call, "call", "put")
    columns = (each.tolist() for each in (options.strike, types, options.bid, options.ask))
    return [
        {"expiry": expiry, "strike": strike, "type": kind, "bid": bid, "ask": ask}
        for strike, kind, bid, ask in zip(*columns, strict=True)
    ]


def _by_strike(rows: list[Document]) -> list[Document]:
    return sorted(rows, key=lambda row: (row["strike"], row["type"]))


def _reasons_left_out(
    options: ListedOptions, market: MarketSlice, settings: FitSettings
) -> list[str | None]:
    """Say why each option played no part in the fit, with None for one that did."""
    fitted = set(zip(market.strike.tolist(), market.is_call.tolist(), strict=True))
    screened = {(quote.strike, quote.is_call): quote.reason for quote in market.left_out}
    low, high = (ratio * market.future for ratio in settings.moneyness)

    def reason(strike: float, is_call: bool, bid: float, ask: float) -> str | None:
        if (strike, is_call) in fitted:
            return None
        if (strike, is_call) in screened:
            return screened[strike, is_call]
        if ask == 0:
            return "no_ask"
        if settings.instruments == "calls" and not is_call:
            return "calls_only"
        if settings.instruments == "otm" and is_call != (strike >= market.future):
            return "in_the_money"
        if not low <= strike <= high:
            return "outside_moneyness"
        # Engine version 1 did not list the quotes that it screened out, which were all of one kind.
        return "zero_bid" if bid == 0 else "parity_outlier"

    columns = (options.strike, options.is_call, options.bid, options.ask)
    return list(map(reason, *(column.tolist() for column in columns)))
