"""Several models' fits on one likelihood, and the errors of their differences."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import SimulationError
from ...stats.least_squares import minimise
from ...stats.objective import Objective, chi2_cutoff
from ...stats.sandwich import Sandwich, sensitivities
from ...studies.study import Study

_ERRORS = 2  # of a difference, within which two models tie
_SLIGHT = 2.0  # in −2 log likelihood: odds of less than e to 1 are a tie whatever their error


class Scored(NamedTuple):
    """A model at one point. The `residuals` have unit variance where models can differ."""

    objective: Objective
    x: np.ndarray
    llh: float
    residuals: np.ndarray

    @classmethod
    def at(cls, objective: Objective, x: np.ndarray) -> Scored:
        return cls(objective, x, objective.evaluate(x).llh, objective.blocks(x).data.values)


def on_one_likelihood(
    fits: Mapping[str, tuple[Study, Mapping[str, float]]], engine: str, *, refit: bool
) -> dict[str, Scored]:
    """Score each study at its values, which are fitted again if the likelihood has to change.

    Under correlated noise each fit has an adjustment of its own, so their costs do not compare.
    They get a common one: the errors as the closest fit shows them, whitened wherever any of the
    models can move, and wherever two of them differ.
    """
    studies = {label: replace(study, adjustment=None) for label, (study, _) in fits.items()}

    def scored(label: str, study: Study) -> Scored:
        objective = Objective(study, engine, guarded=refit)
        return Scored.at(objective, objective.scaled(fits[label][1]))

    plain = {label: scored(label, study) for label, study in studies.items()}
    closest = max(plain, key=lambda label: plain[label].llh)
    if (sandwich := Sandwich.if_needed(studies[closest], fits[closest][1], engine)) is None:
        # A poorer model's own fit may have been adjusted, and then lies off this optimum.
        is_run = refit and studies[closest].info.continuous
        return {label: _refitted(each) for label, each in plain.items()} if is_run else plain
    held = {
        label: scored(label, study.holding(sandwich.levels)) for label, study in studies.items()
    }
    directions = [sensitivities(each.objective, each.x) for each in held.values()]
    directions += [(each.residuals - held[closest].residuals)[:, None] for each in held.values()]
    adjustment = sandwich.adjustment(np.hstack(directions))
    found = {label: scored(label, study.adjusted(adjustment)) for label, study in studies.items()}
    return {label: _refitted(each) for label, each in found.items()} if refit else found


def _refitted(start: Scored) -> Scored:
    objective = start.objective
    return Scored.at(objective, minimise(objective, start.x, objective.bounds, iterations=100).x)


def among_equal_fits(predicted: Scored, starts: pd.DataFrame) -> tuple[float, float]:
    """The least and most that a prediction's −2 log likelihood changes with an equally good fit.

    Those are the `starts` that end within the 95 % level. Which of them is best is the seed's luck.
    """
    objective, changes = predicted.objective, [0.0]
    for end in starts[starts["cost"] <= starts["cost"].min() + chi2_cutoff(1)].to_dict("records"):
        with suppress(SimulationError):
            changes.append(2 * (predicted.llh - objective.evaluate(objective.scaled(end)).llh))
    return min(changes), max(changes)


def differences(
    criterion: pd.Series,
    residuals: Mapping[str, np.ndarray],
    changes: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """How far each model is behind the first, in −2 log units, with the standard error of that.

    New noise e changes |a + e|² − |b + e|² by 2·(a − b)·e, so the error is 2·|a − b| (Vuong 1989).
    With the `changes` among equal fits, a model's best one has to lie behind the first's worst.
    """
    first = residuals[criterion.index[0]]
    errors = np.array([2 * np.linalg.norm(residuals[label] - first) for label in criterion.index])
    behind = criterion.to_numpy() - criterion.iloc[0]
    least, most = np.transpose([changes[label] if changes else (0, 0) for label in criterion.index])
    tied = behind + least - most[0] <= np.maximum(_ERRORS * errors, _SLIGHT)
    return pd.DataFrame({"difference": behind, "difference_se": errors, "tied": tied})
