"""Parameter sets as a study's prior expects them, before any data."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from ..studies.builder.unseen import UNSEEN, parameters_behind
from ..studies.parameter_space import off_scale
from ..studies.priors import PHYSIOLOGICAL, estimating, prior_table
from ..studies.scenario import Scenario
from ..studies.study import Study
from .objective import Objective

_TRIES = 100


@lru_cache(maxsize=8)
def _normal(study: Study) -> tuple[pd.DataFrame, np.ndarray]:
    table = prior_table(study)
    correlation = pd.DataFrame(np.eye(len(table)), table.index, table.index)
    correlation.update(study.prior_correlation)
    return table, np.linalg.cholesky(correlation.to_numpy()) * table[["deviation"]].to_numpy()


def draw_from_prior(objective: Objective, rng: np.random.Generator) -> np.ndarray:
    """A point within the bounds. What the study's prior does not cover is uniform between them."""
    table, root = _normal(objective.study)
    space, where = objective.space, [objective.ids.index(name) for name in table.index]
    linear = space.linear(rng.uniform(space.lower, space.upper))
    for _ in range(_TRIES):
        drawn = table["centre"].to_numpy() + root @ rng.standard_normal(len(table))
        linear[where] = list(map(off_scale, drawn, table["scale"]))
        x = np.nan_to_num(space.scaled(linear), nan=-np.inf)
        if ((space.lower <= x) & (x <= space.upper))[where].all():
            break
    return np.clip(x, space.lower, space.upper)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Unseen:
    """Parameters that a study holds as its data do not depend on them, but a prediction does.

    Their posterior is their prior. `freed` estimates them, and is None if there is no such prior.
    """

    names: list[str]
    freed: Objective | None

    @classmethod
    def behind(
        cls, study: Study, scenarios: Iterable[Scenario], outputs: Collection[str]
    ) -> Unseen | None:
        held = [name for name in study.info.understood.get(UNSEEN, ()) if name not in study.varying]
        used: set[str] = set()
        for each in scenarios if held else ():
            used |= parameters_behind(study, str(each.experiment), outputs, each.set) - {*each.set}
        if not (names := [name for name in held if name in used]):
            return None
        has_prior = study.info.prior == PHYSIOLOGICAL
        return cls(names, Objective(estimating(study, names)) if has_prior else None)

    def draw(self, others: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
        """Draw the parameters' linear values, given those of the `others`."""
        if (freed := self.freed) is None:
            return {}
        values = freed.linear(draw_from_prior(freed, rng))
        values |= {name: others[name] for name in others.keys() - {*self.names}}
        if freed.study.coordinates is not None:
            values |= freed.study.coordinates.parameters_at(values)
        return {name: values[name] for name in self.names}

    @property
    def note(self) -> str:
        how = "holds them at their starting values" if self.freed is None else "takes their prior"
        return f"The data say nothing of {', '.join(self.names)}, so the band {how}."
