"""Drawing starts for a search. Nothing here looks at an estimated parameter's nominal value."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ...model.equations import names_in, symbol
from ...model.evaluator import numpy_function
from ...model.petab_math import parse_formula
from ...stats.objective import Objective
from ...stats.prior_draws import draw_from_prior
from ...stats.priors import stated_priors
from ...studies.builder.scales import stimulus_gains
from ...studies.study import Study

_gains_of = cache(stimulus_gains)


@cache
def _formula(text: str) -> Callable[[Mapping[str, float]], float]:
    expression = parse_formula(text)
    names = sorted(names_in(expression))
    function = numpy_function([symbol(name) for name in names], [expression])
    return lambda known: float(function(*(float(known[name]) for name in names))[0])


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def signed_gains(objective: Objective) -> np.ndarray:
    """The positions in x of the parameters that scale a stimulus and may have either sign."""
    study = objective.study
    if not study.model.has_pulse_module:
        return np.empty(0, int)
    gains, scaling = _gains_of(study.model), set[str]()
    for experiment in study.measurements["simulationConditionId"].unique():
        cells = study.assignments(experiment)[0]
        scaling |= {cell for name, cell in cells.items() if name in gains and isinstance(cell, str)}
    scaling |= {each for steps in study.steps.values() for each in map(str, steps.amplitudes)}
    is_gain = np.isin(objective.ids, [*scaling]) & (np.array(objective.space.scales) == "lin")
    return np.flatnonzero(is_gain & (objective.lower < 0) & (objective.upper > 0))


def with_signs(objective: Objective, x: np.ndarray, gains: np.ndarray, signs: Any) -> np.ndarray:
    """x with these signs for its `gains`; a sign of 0 leaves a gain as it is."""
    x = x.copy()
    # A gain on its bound would be a poor start, and the bounds need not be symmetric.
    mirrored = np.clip(-x[gains], objective.lower[gains] / 2, objective.upper[gains] / 2)
    x[gains] = np.where(x[gains] * signs < 0, mirrored, x[gains])
    return x


class Starts:
    """Follows the `starts` of the model's metadata through each measured experiment in turn.

    A parameter that experiments share keeps the value that it got in the first of them. One that
    the recipe does not mention is uniform between its bounds. A PEtab initialization prior comes
    before both.
    """

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        study: Study = objective.study
        self.recipe = study.model.info.starts
        ends = objective.linear(objective.lower), objective.linear(objective.upper)
        self.bounds = {name: (ends[0][name], ends[1][name]) for name in objective.ids}
        fixed: dict[Any, float] = {
            name: value for name, value in study.nominal.items() if name not in self.bounds
        }
        stated = stated_priors(study.parameters.loc[objective.ids], "initialization")
        self.stated = {objective.ids[prior.position]: prior for prior in stated}
        self.experiments = []
        for experiment in study.measurements["simulationConditionId"].unique():
            cells: dict[str, Any] = study.model.defaults | study.assignments(experiment)[0]
            cells = {name: fixed.get(cell, cell) for name, cell in cells.items()}
            is_train = study.model.has_pulse_module and cells["pulse_count"] > 1
            cells["duty"] = cells["pulse_width"] / cells["pulse_period"] if is_train else 1.0
            self.experiments.append(cells)

    def _follow(self, cells: dict, drawn: dict[str, float], rng: np.random.Generator) -> None:
        known = {name: cell for name, cell in cells.items() if not isinstance(cell, str)}
        for name, rule in self.recipe.items():
            if name in known:
                continue
            parameter = cells.get(name)
            if parameter in drawn:
                known[name] = drawn[parameter]
                continue
            low, high = self.bounds.get(parameter or "", (-math.inf, math.inf))
            if isinstance(rule, list):
                value = _log_uniform(rng, *np.clip(rule, max(low, 1e-300), max(high, 1e-300)))
            else:
                try:
                    value = _formula(str(rule))(known)
                except (KeyError, ZeroDivisionError):  # an edited model, or a pathway fixed at 0
                    continue
            known[name] = min(max(value, low), high)
            if parameter is not None:
                drawn[parameter] = known[name]

    def uniform(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.uniform(self.objective.lower, self.objective.upper))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        objective = self.objective
        if objective.study.info.prior is not None:
            return draw_from_prior(objective, rng)
        drawn = {
            name: float(np.clip(prior.draw(rng), *self.bounds[name]))
            for name, prior in self.stated.items()
        }
        for cells in self.experiments:
            self._follow(cells, drawn, rng)
        uniform = objective.linear(self.uniform(rng))
        return np.clip(objective.scaled(uniform | drawn), objective.lower, objective.upper)
