"""How one expiry's smile moves with time, with its future and with its volatility.

Under the rule `held`, the weights and omegas stay, and ξ0 alone moves so as to match the future.

The rule `state` follows the model, in which forward variance is a function of a Gaussian factor:
Bergomi (2008), "Smile dynamics III", Risk, October, 90-96. Suppose that time has passed, in which
the factor had a variance of v and moved by y. The forward variance is then again a mixture with the
same omegas, whose weights are in proportion to w exp(ω y − ω² v / 2). So a moved smile is an
ordinary set of parameters, and is free of arbitrage. The rule chooses y in three steps:

1. Time passes, and y is such that the future is unchanged.
2. The future moves, and y explains a share of that move. ξ0 matches the rest.
3. If an at-the-money volatility is given, or a shift of it, y is solved for it, the future held.

`app.pricing.state` takes those steps. A volatility that no y can reach is matched here, by putting
all the weight on one omega and moving that omega.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from app.aliases import Floats
from app.errors import InputError, require_between
from app.pricing import domain, state
from app.pricing.curve import ForwardVariance
from app.pricing.engine import (
    NO_STRIKES,
    Method,
    checked_inputs,
    checked_xi0,
    factor_deviation,
    price_slice,
    require_in_domain,
)
from app.pricing.kernel.integrands import JACOBIAN, SLOPE, VALUE
from app.pricing.kernel.loadings import elapsed_variance
from app.pricing.kernel.prices import CALL, EXERCISE, field_prices
from app.pricing.models import Model, Parameters
from app.pricing.smile_prices import prices_with_money

Rule = Literal["held", "state"]

# On real quotes the best share is from 0.4 to 0.6; `benchmarks.backtest` measures it.
DEFAULT_STATE_SHARE = 0.5
_OMEGA1 = 3  # the kernel's field for omega1, with two components


@dataclass(frozen=True, slots=True)
class Dynamics:
    """The rule by which smiles move. `state_share` matters only under `state`."""

    rule: Rule = "held"
    state_share: float = DEFAULT_STATE_SHARE

    def __post_init__(self) -> None:
        require_between("state_share", self.state_share, 0, 1)

    def require_state(self, field: str) -> None:
        """Refuse a field that only the rule `state` can honour."""
        if self.rule != "state":
            detail = f"{field} moves a volatility, which needs dynamics=state"
            raise InputError("invalid_request", detail, field)


HELD = Dynamics("held")


@dataclass(frozen=True, slots=True)
class Smile:
    """One expiry's parameters and future at a maturity. Moving it sets ξ0 from the future."""

    model: Model
    maturity: float
    parameters: Parameters
    future: float
    method: Method = "quantisation"  # one of the two quantisation methods
    curve: ForwardVariance | None = None

    def curve_at(self, maturity: float) -> ForwardVariance | None:
        """The curve once the maturity has fallen to this one. The window keeps its dates."""
        return self.curve and self.curve.after(self.maturity - maturity)

    def with_omegas_scaled(self, scale: float) -> Self:
        """The same smile with every omega multiplied by `scale`."""
        if scale == 1:
            return self
        omegas = enumerate(self.parameters.omegas, start=1)
        scaled = {f"omega{number}": scale * omega for number, omega in omegas}
        return replace(self, parameters=replace(self.parameters, **scaled))


class AgedSmile:
    """A smile whose maturity has fallen, ready to be moved to any future and volatility.

    Keep this object for all the scenarios that share a horizon.
    """

    def __init__(self, smile: Smile, maturity: float, dynamics: Dynamics) -> None:
        self.smile, self.maturity, self.dynamics = smile, float(maturity), dynamics
        self._curve = smile.curve_at(self.maturity)
        variance, share, unit = 0.0, 0.0, NO_STRIKES
        if dynamics.rule == "state":
            share = float(dynamics.state_share)
            variance = elapsed_variance(smile.model.factors, float(smile.maturity), self.maturity)
        if variance > 0:
            law = smile.model, smile.maturity, smile.parameters
            loadings, mixture, grid = checked_inputs(*law, NO_STRIKES, smile.method, smile.curve)
            unit = field_prices(loadings, mixture, 1.0, grid, NO_STRIKES, SLOPE)[0]
        self._loadings, self._mixture, self._grid = checked_inputs(
            smile.model, self.maturity, smile.parameters, NO_STRIKES, smile.method, self._curve
        )
        before = float(smile.future)
        self._ageing = state.aged(self._mixture, self.maturity, before, share, variance, unit)
        self._unit_future: float | None = None

    def moved(
        self, future: float, atm_vol: float | None = None, vol_shift: float = 0.0
    ) -> Parameters:
        """Return the parameters that give this future.

        Under `state`, the at-the-money volatility is `atm_vol`, or else the one that follows from
        the future's move, plus `vol_shift`. At maturity 0 both are ignored.
        """
        move = future, math.nan, math.nan
        if atm_vol is not None or vol_shift:
            self.dynamics.require_state("vol_shift" if vol_shift else "atm_vol")
            move = future, math.nan if atm_vol is None else atm_vol, vol_shift
        if self.dynamics.rule == "held" and future > 0:  # VIX is proportional to √ξ0
            p, root = self.smile.parameters, future / self._held_unit_future() / 100
            xi0 = checked_xi0(root * root, future)
            return Parameters(p.gamma, p.omega1, p.omega2, xi0, p.gamma3, p.omega3)
        return self._parameters(self._solve_one(move), future)

    def atm_vol(self, future: float) -> float:
        """Return the at-the-money volatility that comes with this future; NaN if it has none."""
        vol = self._solve_one((future, math.nan, 0.0))[state.ATM_VOL]
        return vol if vol > 0 else math.nan

    def moved_prices(self, futures: ArrayLike, vol_shifts: ArrayLike, strikes: ArrayLike) -> Floats:
        """Return a row of undiscounted calls and then puts for each future and shift.

        A row is NaN if `moved` would refuse its move. This is far quicker than a move at a time.
        """
        smile, strikes = self.smile, np.array(strikes, float, ndmin=1)
        require_in_domain(smile.model, self.maturity, smile.parameters, strikes)
        moves = np.full((np.size(futures), 3), math.nan)
        moves[:, 0] = futures
        if np.any(vol_shifts):
            self.dynamics.require_state("vol_shift")
            moves[:, 2] = np.where(np.equal(vol_shifts, 0), math.nan, vol_shifts)
        is_usable = np.isfinite(vol_shifts) & (moves[:, 0] > 0)
        moves[~is_usable] = smile.future, math.nan, math.nan
        results, prices = state.solve_moves(
            self._loadings, self._grid, self._ageing, moves, strikes
        )
        for row in np.flatnonzero(results[:, state.OUTCOME] == state.NEEDS_ONE_OMEGA):
            with suppress(InputError):
                parameters = self._parameters(results[row].tolist(), moves.item(row, 0))
                law = smile.model, self.maturity, parameters
                one = price_slice(*law, strikes, smile.method, curve=self._curve)
                prices[row] = np.concatenate([one.calls, one.puts])
        prices[~is_usable] = math.nan
        return prices

    def _held_unit_future(self) -> float:
        """Return the future under `held`, in units of 100 √ξ0. It is priced only once."""
        if self._unit_future is None:
            future, _ = field_prices(
                self._loadings, self._mixture, 1.0, self._grid, NO_STRIKES, VALUE
            )
            self._unit_future = future.item(0)
        return self._unit_future

    def _solve_one(self, move: tuple[float, float, float]) -> list[float]:
        if not move[0] > 0:
            checked_xi0(0.0, move[0])
        moves = np.array([move], float)
        results, _ = state.solve_moves(self._loadings, self._grid, self._ageing, moves, NO_STRIKES)
        row: list[float] = results.tolist()[0]
        return row

    def _parameters(self, result: list[float], future: float) -> Parameters:
        """Turn a row of results into parameters, or raise the error that its outcome stands for."""
        outcome, xi0, vol, *weights = result
        omegas = self.smile.parameters.omegas
        if outcome == state.VOL_OUT_OF_REACH:
            raise _out_of_reach(vol)
        if outcome == state.NEEDS_ONE_OMEGA:
            omega, unit_future = self._single_omega(vol, omegas[weights.index(max(weights))])
            xi0, omegas = (future / unit_future / 100) ** 2, (omega,) * len(omegas)
            weights = [1.0] + [0.0] * (len(omegas) - 1)
        xi0 = checked_xi0(xi0, future)
        return Parameters(weights[1], omegas[0], omegas[1], xi0, *weights[2:], *omegas[2:])

    def _single_omega(self, vol: float, omega: float) -> tuple[float, float]:
        """Solve for the one omega that gives this volatility, by Newton's method within a bracket.

        Return it, with the future in units of 100 √ξ0.
        """
        smile, maturity = self.smile, self.maturity
        target, deviation = state.money_call(vol, maturity), factor_deviation(smile.model, maturity)
        highest = min(0.999 * domain.MAX_DISPERSION / deviation, domain.MAX_OMEGA)
        low, high, omega = 0.0, math.inf, min(omega, highest)
        for _ in range(state.MAX_STEPS):
            law = smile.model, maturity, Parameters(0.0, omega, omega, smile.parameters.xi0)
            loadings, mixture, grid = checked_inputs(*law, NO_STRIKES, smile.method, self._curve)
            fields, options, _ = prices_with_money(
                loadings, mixture, 1.0, grid, NO_STRIKES, JACOBIAN, maturity
            )
            future, calls = fields.tolist(), options[CALL, :, 0].tolist()
            call = calls[0] / future[0]
            low, high = (low, omega) if call > target else (omega, high)
            if abs(call - target) < state.TOLERANCE * target or high - low < 1e-11:
                return omega, future[0]
            if low == highest:
                break
            exercised = call + options.item(EXERCISE, 0, 0)
            slope = (calls[_OMEGA1] - future[_OMEGA1] * exercised) / future[0]
            omega = omega + (target - call) / slope if slope > 0 else math.nan
            if not low < omega < high:
                omega = (low + high) / 2 if high < math.inf else 2 * low + 1
            omega = min(omega, highest)
        raise _out_of_reach(vol)


def _out_of_reach(vol: float) -> InputError:
    reason = "is beyond what the model can give" if vol > 0 else "is not above 0"
    detail = f"an at-the-money volatility of {vol:.4g} {reason}; 0.9 stands for 90%"
    return InputError("out_of_domain", detail, "atm_vol")
