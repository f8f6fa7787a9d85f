"""Timing, and figures printed beside their targets."""

import sys
import timeit
from collections.abc import Callable


def best_time(action: Callable[[], object], repeats: int = 7, number: int = 1) -> float:
    """Seconds for one call: the best of `repeats` runs of `number` calls each."""
    return min(timeit.repeat(action, repeat=repeats, number=number)) / number


class Scorecard:
    """Prints figures as they come, and remembers the targets that were missed."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def show(self, label: str, value: float, verdict: str = "") -> None:
        print(f"{label:<72}{value:>12.4g}  {verdict}".rstrip(), flush=True)

    def at_least(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, value >= target, f"at least {target:g}")

    def at_most(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, value <= target, f"at most {target:g}")

    def finish(self) -> None:
        """Exit with status 1 if a target was missed."""
        if self.missed:
            sys.exit("Missed: " + "; ".join(self.missed))

    def _judge(self, label: str, value: float, met: bool, target: str) -> None:
        self.show(label, value, f"{'met' if met else 'MISSED'} ({target})")
        if not met:
            self.missed.append(label)
