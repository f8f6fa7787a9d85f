"""The one- and two-factor Bergomi models, and the mixture parameters of one expiry."""

from dataclasses import dataclass
from typing import ClassVar

from app.aliases import Document
from app.errors import InputError, require_between, require_type
from app.pricing import domain

Factors = tuple[float, float, float, float]  # k1, k2, theta, rho


@dataclass(frozen=True, slots=True)
class OneFactor:
    """λ(τ) = e^(−kτ) X, for an Ornstein-Uhlenbeck factor X."""

    type: ClassVar[str] = "one_factor"
    k: float = 1.0

    def __post_init__(self) -> None:
        require_between("k", self.k, 0, domain.MAX_MEAN_REVERSION)

    @property
    def factors(self) -> Factors:
        """The same model as two factors, with no weight on the second."""
        return float(self.k), float(self.k), 0.0, 0.0


@dataclass(frozen=True, slots=True)
class TwoFactor:
    """λ(τ) = α [(1 − θ) e^(−k1 τ) X¹ + θ e^(−k2 τ) X²]. The defaults are the paper's."""

    type: ClassVar[str] = "two_factor"
    k1: float = 7.54
    k2: float = 0.24
    theta: float = 0.23
    rho: float = 0.7

    def __post_init__(self) -> None:
        require_between("k1", self.k1, 0, domain.MAX_MEAN_REVERSION)
        require_between("k2", self.k2, 0, domain.MAX_MEAN_REVERSION)
        require_between("theta", self.theta, 0, 1)
        require_between("rho", self.rho, -1, 1)
        _, _, theta, rho = self.factors
        if 1 - 2 * theta * (1 - theta) * (1 - rho) < domain.MIN_FACTOR_VARIANCE:
            raise InputError(
                "out_of_domain",
                f"with theta {theta:g} and rho {rho:g} the two factors cancel; "
                "(1 − theta)² + theta² + 2 rho theta (1 − theta) must be at least "
                f"{domain.MIN_FACTOR_VARIANCE:g}",
                "rho",
            )

    @property
    def factors(self) -> Factors:
        return float(self.k1), float(self.k2), float(self.theta), float(self.rho)


Model = OneFactor | TwoFactor
MODEL_TYPES: dict[str, type[Model]] = {model.type: model for model in (OneFactor, TwoFactor)}


def require_model(model: Model) -> None:
    """Refuse anything but a model."""
    require_type("model", model, Model, "a model, such as OneFactor() or TwoFactor()")


def model_to_document(model: Model) -> Document:
    return {"type": model.type} | {name: float(getattr(model, name)) for name in model.__slots__}


def model_from_document(document: Document) -> Model:
    return MODEL_TYPES[document["type"]](**{k: v for k, v in document.items() if k != "type"})


@dataclass(frozen=True, slots=True)
class Parameters:
    """One expiry's mixture: weight `gamma` on `omega2`, `gamma3` on `omega3`, the rest on `omega1`.

    `xi0` is an annual variance: 0.03 is a VIX near 17.3.
    """

    gamma: float
    omega1: float
    omega2: float
    xi0: float
    gamma3: float | None = None
    omega3: float | None = None

    def __post_init__(self) -> None:
        require_between("gamma", self.gamma, 0, 1)
        require_between("omega1", self.omega1, 0, domain.MAX_OMEGA)
        require_between("omega2", self.omega2, 0, domain.MAX_OMEGA)
        require_between("xi0", self.xi0, domain.MIN_XI0, domain.MAX_XI0)
        if self.gamma3 is not None and self.omega3 is not None:
            # The allowance lets weights such as 0.9 and 0.1 add up to 1 despite rounding.
            require_between("gamma3", self.gamma3, 0, float(1 - self.gamma) + 1e-15)
            require_between("omega3", self.omega3, 0, domain.MAX_OMEGA)
        elif self.gamma3 is not None or self.omega3 is not None:
            missing = "gamma3" if self.gamma3 is None else "omega3"
            raise InputError(
                "out_of_domain",
                f"{missing} is missing; a third component needs both gamma3 and omega3",
                missing,
            )

    @property
    def weights(self) -> tuple[float, ...]:
        if self.gamma3 is None:
            return 1 - self.gamma, self.gamma
        return max(1 - self.gamma - self.gamma3, 0.0), self.gamma, self.gamma3

    @property
    def omegas(self) -> tuple[float, ...]:
        if self.omega3 is None:
            return self.omega1, self.omega2
        return self.omega1, self.omega2, self.omega3

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that are set, in the order of a Jacobian's columns."""
        names = ("gamma", "omega1", "omega2", "xi0", "gamma3", "omega3")
        return names[: 2 * len(self.omegas)]

    def to_document(self) -> dict[str, float]:
        two = {"gamma": self.gamma, "omega1": self.omega1, "omega2": self.omega2, "xi0": self.xi0}
        if self.gamma3 is None or self.omega3 is None:
            return two
        return two | {"gamma3": self.gamma3, "omega3": self.omega3}
