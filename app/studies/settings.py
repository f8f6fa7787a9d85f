"""The choices that a stability study takes."""

from dataclasses import asdict, dataclass
from typing import Literal

from app.aliases import Document
from app.errors import InputError, require_between

Xi0Mode = Literal["fitted", "stripped"]

# How each test treats xi0 in the fit whose parameters it holds.
STARTS_FROM: dict[int, Xi0Mode] = {1: "stripped", 2: "fitted", 3: "fitted", 4: "fitted"}

MAX_HORIZON = 250  # a trading year: no listed expiry lives longer


@dataclass(frozen=True, slots=True)
class StudySettings:
    tests: tuple[int, ...] = (1, 2, 3, 4)
    horizon: int = 30  # trading days
    hold: Literal["expiry", "maturity"] = "expiry"

    def __post_init__(self) -> None:
        if not self.tests or not set(self.tests) <= set(STARTS_FROM):
            raise InputError(
                "out_of_domain",
                f"tests is {list(self.tests)}; it must name one or more of 1, 2, 3 and 4",
                "tests",
            )
        require_between("horizon", self.horizon, 0, MAX_HORIZON)
        if self.hold not in ("expiry", "maturity"):
            detail = f"hold is {self.hold!r}; it must be expiry or maturity"
            raise InputError("out_of_domain", detail, "hold")
        object.__setattr__(self, "tests", tuple(sorted(set(self.tests))))

    @property
    def xi0_modes(self) -> tuple[Xi0Mode, ...]:
        """The kinds of fit that the tests start from."""
        return tuple(sorted({STARTS_FROM[test] for test in self.tests}))

    def tests_on(self, mode: Xi0Mode) -> tuple[int, ...]:
        return tuple(test for test in self.tests if STARTS_FROM[test] == mode)

    def to_document(self) -> Document:
        return asdict(self) | {"tests": list(self.tests)}
