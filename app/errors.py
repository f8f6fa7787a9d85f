"""What can be wrong with an input: errors that refuse it, and notices that go with a result."""

from dataclasses import dataclass


class InputError(ValueError):
    """An input that cannot be used. `code` is stable; `detail` names the value and the remedy."""

    def __init__(self, code: str, detail: str, field: str | None = None) -> None:
        super().__init__(code, detail, field)
        self.code = code
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return self.detail


class TooLargeError(InputError):
    """An input past one of the stated limits."""


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that goes with a result."""

    code: str
    detail: str

    def to_document(self) -> dict[str, str]:
        return {"code": self.code, "detail": self.detail}


def require_between(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside [low, high], NaN included."""
    if not low <= value <= high:
        raise InputError(
            "out_of_domain", f"{name} is {value:.10g}; it must be from {low:g} to {high:g}", name
        )
