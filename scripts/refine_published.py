"""Write a problem's best.tsv: a local fit from its published values, regularised towards them.

The prior is normal around each published log10 value. Neighbouring residuals correlate, so χ² is
first divided by the number of points that count as one. The validation series play no part.

The cells' resting network keeps its published values. That of the meta-analysis lies close to where
it has no rest, and a descent that may move it stalls at that edge.

    python scripts/refine_published.py sundqvist2024_meta
"""

import sys

import numpy as np
import pandas as pd

from neurovascular import catalog
from neurovascular.model.equations import names_in
from neurovascular.stats.compared import points_of
from neurovascular.stats.explained import lag_one
from neurovascular.stats.least_squares import minimise
from neurovascular.stats.objective import Objective
from neurovascular.studies.builder.scales import stimulus_gains
from neurovascular.studies.folder import load_study
from neurovascular.studies.study import Study
from neurovascular.support.files import write_table

DEVIATION = 0.5  # decades, as most ranges of the physiological prior have it
ITERATIONS = 300


def of_the_network(study: Study) -> set:
    """The parameters that decide where the states under `feedback` rest, and how stably."""
    equations = study.model.equations
    rates = [equations.inlined(equations.rates[name]) for name in study.model.info.feedback]
    constants = set().union(*map(names_in, rates)) - stimulus_gains(study.model).keys()
    cells = [pair for name in study.experiments for pair in study.assignments(name)[0].items()]
    return {cell for constant, cell in cells if constant in constants}


def refined(problem: str) -> dict[str, float]:
    objective = Objective(load_study(problem))
    published = np.clip(objective.nominal, objective.lower, objective.upper)
    rho = lag_one(points_of(objective.study, "fit", objective.evaluate(published))) or 0.0
    weight = np.sqrt((1 + rho) / (1 - rho)) / DEVIATION

    def residuals(x: np.ndarray, _: bool) -> tuple[np.ndarray, np.ndarray]:
        values, jacobian = objective(x, True)
        prior = weight * (x - published)
        return np.append(values, prior), np.vstack([jacobian, weight * np.eye(len(x))])

    held = of_the_network(objective.study)
    free = np.array([name not in held for name in objective.ids])
    descent = minimise(residuals, published, objective.bounds, iterations=ITERATIONS, free=free)
    print(
        f"autocorrelation {rho:.3f}; {free.sum()} parameters; {descent.iterations} iterations, "
        "converged: "
        f"{descent.converged}; χ² {objective.evaluate(descent.x).chi2:.2f}; the largest change is "
        f"a factor of {10 ** np.abs(descent.x - published).max():.2f}"
    )
    return objective.linear(descent.x)


if __name__ == "__main__":
    table = pd.DataFrame(refined(sys.argv[1]).items(), columns=["parameterId", "value"])
    write_table(catalog.problem_folder(sys.argv[1]) / "best.tsv", table)
