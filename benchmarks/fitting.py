"""One slice's fit, set-up included: `python -m benchmarks.fitting [FILE...]`.

Both sides start from the same slice, and each time is the mean over slices of the best of three
runs. Both answers are then repriced by `quadrature`, so neither is judged by its own pricer.
"""

from functools import partial

import numpy as np

from app.calibration import measures
from app.calibration.fit import fit_slice
from app.calibration.settings import FitSettings
from app.calibration.surface import market_slices
from app.market.slices import MarketSlice
from app.pricing.engine import price_slice
from app.pricing.models import Model, OneFactor, Parameters, TwoFactor
from benchmarks import paper_recipe
from benchmarks.harness import Scorecard, best_time
from benchmarks.quotes import days_from_arguments

SETTINGS = FitSettings()


def true_objective(model: Model, market: MarketSlice, parameters: Parameters) -> float:
    prices = price_slice(model, market.maturity, parameters, market.strike, "quadrature")
    rbae = measures.bid_ask_errors(market.discount * prices.calls, market.bid, market.ask)
    return measures.objective(measures.relative_error(prices.future, market.future), rbae)


def measure(model: Model, slices: list[MarketSlice], card: Scorecard) -> None:
    rows = []
    for market in slices:
        ours = partial(fit_slice, model, market, SETTINGS)
        paper = partial(paper_recipe.fit_slice, model, market)
        objectives = [true_objective(model, market, each) for each in (ours().parameters, paper())]
        rows.append([*objectives, best_time(ours, 3), best_time(paper, 3)])
    our_objective, paper_objective, fast, baseline = np.array(rows).T
    worse = int((our_objective > 1.01 * paper_objective + 1e-10).sum())
    better = int((paper_objective > 1.01 * our_objective + 1e-10).sum())
    card.show(f"{model.type}: a fit, ms", 1e3 * fast.mean())
    card.show(f"{model.type}: a fit by the paper's recipe, ms", 1e3 * baseline.mean())
    card.at_least(f"{model.type}: times faster", baseline.mean() / fast.mean(), 30)
    card.at_most(f"{model.type}: slices of {len(slices)} that fit worse", worse, 0)
    card.show(f"{model.type}: slices that fit better", better)


if __name__ == "__main__":
    scorecard = Scorecard()
    markets = [market for day in days_from_arguments() for market in market_slices(day).slices]
    for each_model in (OneFactor(), TwoFactor()):
        measure(each_model, markets, scorecard)
    scorecard.finish()
