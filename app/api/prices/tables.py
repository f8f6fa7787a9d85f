"""The schemas and the JSON of one expiry's prices and Greeks, which both pricing routes share."""

from datetime import date
from functools import cache
from typing import Annotated

import orjson
from pydantic import Field

from app.aliases import Document, Flags
from app.api.http.schemas import NoticeReply, Reply
from app.errors import TooLargeError
from app.json_tables import FLAG, NUMBER, Template, json_table, row_template
from app.pricing import domain
from app.pricing.dynamics import Rule
from app.pricing.greeks import Greeks
from app.risk.price_tables import PriceTable, price_table

MAX_SLICES = 500
MAX_STRIKES = 10_000  # in one slice
MAX_TOTAL_STRIKES = 50_000

Level = Annotated[float, Field(ge=domain.MIN_STRIKE, le=domain.MAX_STRIKE)]
Strikes = Annotated[list[Level], Field(default_factory=list, max_length=MAX_STRIKES)]
Future = Annotated[float, Field(ge=domain.MIN_FUTURE, le=domain.MAX_FUTURE)]
StateShare = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="Under `state`, the share of a future's move that reshapes the smile. "
        "0 is sticky moneyness.",
    ),
]
AtmVol = Annotated[
    float | None, Field(description="Black's volatility at strike = future. Null if there is none.")
]
DYNAMICS = (
    "How a smile moves. `held` keeps its weights and omegas. `state` moves the weights as the "
    "model does, which gives time decay and a volatility that rises with the future."
)
RuleUsed = Annotated[Rule, Field(description="The rule by which smiles were moved.")]


class ContractGreeks(Reply):
    """Sensitivities of a present value. One that does not exist is null."""

    delta: float | None = Field(description="For one point on the future, under `dynamics`.")
    gamma: float | None = Field(description="The second derivative in the future.")
    vega: float | None = Field(
        description="At an unchanged future: under `held`, for a 1% relative rise of every omega; "
        "under `state`, for 0.01 on the expiry's at-the-money volatility."
    )
    theta: float | None = Field(description="Over one calendar day, at an unchanged future.")
    rho: float | None = Field(description="For 0.01 on the rate.")
    black_delta: float | None = Field(description="Black-76, at the model's implied volatility.")
    black_vega: float | None = Field(description="Black-76, for 0.01 on that volatility.")
    black_gamma: float | None = Field(description="Black-76, at that volatility.")
    black_theta: float | None = Field(description="Black-76, over one calendar day.")


class OptionGreeksReply(ContractGreeks):
    parameters: dict[str, float | None] = Field(description="The derivative in each parameter.")


class OptionReply(Reply):
    """Present values, in VIX points. The Greeks are there if they were asked for."""

    strike: float
    call: float
    put: float
    implied_vol: float | None = Field(description="Null for an option with no time value.")
    call_greeks: OptionGreeksReply | None = None
    put_greeks: OptionGreeksReply | None = None


class SliceReply(Reply):
    expiry: date | None
    maturity: float
    rate: float
    future: float
    atm_vol: AtmVol
    discount_factor: float
    parameters: dict[str, float] = Field(description="The parameters that give these prices.")
    warnings: list[NoticeReply]


def table_json(
    table: PriceTable, future: float | None, extrapolated: Flags | None = None
) -> tuple[Document, orjson.Fragment]:
    """Price a table, and return the slice's own fields and the JSON of its options."""
    prices = price_table(table, future)
    names = table.parameters.names if table.greeks else None
    template = _option_template(names, extrapolated is not None)
    fields = {
        "maturity": table.maturity,
        "rate": table.rate,
        "future": prices.future,
        "atm_vol": prices.atm_vol,
        "discount_factor": prices.discount_factor,
        "parameters": table.parameters.to_document(),
    }
    return fields, json_table(template, prices.rows, extrapolated)


def require_few_strikes(total: int) -> None:
    if total > MAX_TOTAL_STRIKES:
        detail = f"the slices have {total:,} strikes in all; the limit is {MAX_TOTAL_STRIKES:,}"
        raise TooLargeError("too_large", detail, "slices")


@cache
def _option_template(parameters: tuple[str, ...] | None, has_flag: bool) -> Template:
    """Lay out an option's fields. Its Greeks are among them if the `parameters` are named."""
    option: Document = dict.fromkeys(("strike", "call", "put", "implied_vol"), NUMBER)
    if parameters:
        greeks: Document = dict.fromkeys(Greeks._fields, NUMBER)
        greeks["parameters"] = dict.fromkeys(parameters, NUMBER)
        option |= {"call_greeks": greeks, "put_greeks": greeks}
    return row_template(option | ({"extrapolated": FLAG} if has_flag else {}))
