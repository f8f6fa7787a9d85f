"""Three components on every listed call: `python -m benchmarks.whole_chain [FILE...]`.

Times are of whole days, from quotes to fitted slices, against the default settings on those days.
"""

from dataclasses import replace

import numpy as np

from app.calibration.measures import INSIDE
from app.calibration.results import SliceFit
from app.calibration.settings import FitSettings
from app.calibration.surface import calibrate
from app.market.quotes import DayQuotes
from app.pricing.models import Model, OneFactor, TwoFactor
from benchmarks.harness import Scorecard, best_time
from benchmarks.quotes import days_from_arguments

TWO = FitSettings(moneyness=(0.1, 20))
THREE = replace(TWO, components=3)


def measure(model: Model, days: list[DayQuotes], card: Scorecard) -> None:
    def fits(settings: FitSettings) -> list[SliceFit]:
        return [fit for day in days for fit in calibrate(day, model, settings).slices]

    two, three = fits(TWO), fits(THREE)
    before, after = (np.concatenate([fit.rbae for fit in each]) for each in (two, three))
    worse = sum(b.objective > a.objective + 1e-15 for a, b in zip(two, three, strict=True))
    slowdown = best_time(lambda: fits(THREE)) / best_time(lambda: fits(FitSettings()))
    card.show(f"{model.type}: share inside, two components", (before < INSIDE).mean())
    card.at_least(f"{model.type}: share inside, three", (after < INSIDE).mean(), 0.97)
    card.show(f"{model.type}: mean RBAE, two components", before.mean())
    card.at_most(f"{model.type}: mean RBAE, three", after.mean(), 2e-5)
    card.at_most(f"{model.type}: slices of {len(two)} where three are worse", worse, 0)
    card.at_most(f"{model.type}: time, in default fits", slowdown, 20)


if __name__ == "__main__":
    scorecard, history = Scorecard(), days_from_arguments()
    for each_model in (OneFactor(), TwoFactor()):
        measure(each_model, history, scorecard)
    scorecard.finish()
