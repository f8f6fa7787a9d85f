"""The choices that a calibration takes. The defaults are the paper's, but for `parity`."""

from dataclasses import asdict, dataclass
from typing import Literal

from app.aliases import Document
from app.errors import InputError, require_between


@dataclass(frozen=True, slots=True)
class FitSettings:
    xi0: Literal["fitted", "stripped"] = "fitted"
    parity: Literal["pooled", "per_expiry"] = "pooled"
    moneyness: tuple[float, float] = (0.9, 2.0)
    min_days: int = 7
    method: Literal["quantisation", "plain_quantisation"] = "quantisation"
    instruments: Literal["calls", "otm"] = "calls"
    components: Literal[2, 3] = 2

    def __post_init__(self) -> None:
        low, high = self.moneyness
        if not 0 <= low < high < float("inf"):
            raise InputError(
                "out_of_domain",
                f"moneyness is {low:g},{high:g}; it must be two ratios of strike to future, "
                "the lower first, such as 0.9,2.0",
                "moneyness",
            )
        require_between("min_days", self.min_days, 1, 10_000)

    def to_document(self) -> Document:
        return asdict(self) | {"moneyness": [float(end) for end in self.moneyness]}


def settings_from_document(document: Document) -> FitSettings:
    fields: Document = document | {"moneyness": tuple(document["moneyness"])}
    return FitSettings(**fields)
