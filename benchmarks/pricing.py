"""A future and 18 calls, from parameters and a maturity: `python -m benchmarks.pricing`.

The case is the paper's own: its two parameter sets, three months, moneyness 0.9 to 2. Each time is
the best of several runs. Errors are the worst call's, relative to `quadrature`.
"""

import numpy as np

from app.aliases import Floats
from app.pricing.engine import price_slice
from app.pricing.models import Model, OneFactor, Parameters, TwoFactor
from benchmarks import paper_recipe
from benchmarks.harness import Scorecard, best_time

MATURITY = 0.25
CASES = (
    (OneFactor(), Parameters(0.61, 5.53, 0.69, 0.03)),
    (TwoFactor(), Parameters(0.60, 9.12, 1.10, 0.03)),
)


def measure(model: Model, parameters: Parameters, card: Scorecard) -> None:
    strikes = price_slice(model, MATURITY, parameters).future * np.linspace(0.9, 2.0, 18)
    values = tuple(parameters.to_document().values())

    def ours() -> Floats:
        return price_slice(model, MATURITY, parameters, strikes).calls

    def paper() -> Floats:
        return paper_recipe.pricer(model, MATURITY, strikes)(*values)[1]

    def reference() -> Floats:
        return price_slice(model, MATURITY, parameters, strikes, "quadrature").calls

    exact = reference()
    fast, baseline = best_time(ours, 30, 200), best_time(paper, 30, 20)
    card.show(f"{model.type}: quantisation, µs", 1e6 * fast)
    card.show(f"{model.type}: the paper's recipe, µs", 1e6 * baseline)
    card.at_least(f"{model.type}: times faster than the paper's recipe", baseline / fast, 4)
    card.show(f"{model.type}: times faster than quadrature", best_time(reference) / fast)
    card.at_most(f"{model.type}: error of quantisation", np.abs(ours() / exact - 1).max(), 1e-6)
    card.show(f"{model.type}: error of the paper's recipe", np.abs(paper() / exact - 1).max())


if __name__ == "__main__":
    scorecard = Scorecard()
    for each_model, its_parameters in CASES:
        measure(each_model, its_parameters, scorecard)
    scorecard.finish()
