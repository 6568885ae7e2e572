"""Qualitative demands: counted as the paper counts them, and smoothed for a search."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.petab_math import parse_formula
from ..studies.study import Study
from .simulations import Plan, Simulations, WithJacobian, stacked

NOISE = 1e-6  # a demand that is missed by less counts as met
_ROUNDING = 1e-3  # of the corner where a preference starts to cost


class PenaltyScale(NamedTuple):
    """A demand's residual is 0 while it is met by `margin`, and 1 more for each `scale` less.

    If `signed`, it goes on below 0 where the demand is met; a preference's as its cost would.
    """

    scale: float
    margin: float
    signed: bool = False


# From a landscape that can be searched to one whose optimum meets the demands.
GENTLE = PenaltyScale(0.1, 0.0)
FIRM = PenaltyScale(3e-3, 1e-3)
STRICT = PenaltyScale(2e-4, 4e-5)


def _times(study: Study, demand: Any) -> np.ndarray:
    """[side, comparison]: when the lesser and the greater side are read."""
    moments = np.array([[demand.lesser_time], [demand.greater_time]])
    if not np.isnan(moments).any():
        return moments
    if demand.step > 0:
        times = np.round(np.arange(demand.start, demand.end + 1e-9, demand.step), 9)
    else:
        measured = study.measurements["simulationConditionId"] == demand.experiment
        times = np.unique(study.measurements.loc[measured, "time"])
        times = times[~(times < demand.start) & ~(times > demand.end)]
    return np.where(np.isnan(moments), times, moments)


class Demands:
    def __init__(self, plan: Plan) -> None:
        study = plan.study
        self.table, self._probes = study.demands, []
        demands = list(self.table.itertuples())
        times = [_times(study, demand) for demand in demands]
        sizes = [each.shape[1] for each in times]
        by_experiment: dict[Any, dict[int, tuple[Any, Any]]] = {}
        for at in np.flatnonzero(sizes).tolist():
            demand = demands[at]
            by_experiment.setdefault(demand.experiment, {})[at] = demand.lesser, demand.greater
        # One probe for each experiment, as many would cost more than a small model's run.
        rows, first = [np.empty(each.shape, int) for each in times], 0
        for experiment, own in by_experiment.items():
            texts = list(dict.fromkeys(text for sides in own.values() for text in sides))
            grid = np.unique(np.hstack([times[at] for at in own]))
            formulas = [parse_formula(text) for text in texts]
            self._probes.append(plan.probe(experiment, study.rests.get(experiment), formulas, grid))
            for at, sides in own.items():
                starts = [[first + texts.index(text) * len(grid)] for text in sides]
                rows[at] = starts + grid.searchsorted(times[at])
            first += len(texts) * len(grid)
        self._lesser, self._greater = np.hstack([np.empty((2, 0), int), *rows])
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.cost = self.table["cost"].to_numpy()[self.owner] if sizes else np.empty(0, str)
        self.weight = self.table["weight"].to_numpy()[self.owner] if sizes else np.empty(0)
        self.preferred = self.cost == "preference"
        self.is_hard = ~self.preferred & (self.weight > 0)

    def shortfalls(self, runs: Simulations) -> WithJacobian:
        """By how much the lesser side exceeds the greater, at each time of each demand."""
        read = stacked([runs.read(probe) for probe in self._probes], runs.columns)
        return WithJacobian(*(each[self._lesser] - each[self._greater] for each in read))

    def residuals(self, shortfalls: WithJacobian, penalty_scale: PenaltyScale) -> WithJacobian:
        gap = shortfalls.values + np.where(self.preferred, 0, penalty_scale.margin)
        counts = (gap > 0) | penalty_scale.signed
        excess = gap * counts
        size = excess**2 + _ROUNDING**2
        rooted = self.preferred & (gap > 0)
        factor = np.where(self.preferred, self.weight, (self.weight > 0) / penalty_scale.scale)
        factor = np.where(rooted, np.sqrt(self.weight) * size**-0.25, factor)
        slope = factor * np.where(rooted, 1 - excess**2 / (2 * size), 1) * counts
        return WithJacobian(factor * excess, slope[:, None] * shortfalls.jacobian)

    def verdicts(self, shortfalls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each demand, the number of times at which it is missed, and its penalty."""
        missed = shortfalls > NOISE
        costs = self.weight * missed * np.where(self.cost == "count", 1, shortfalls)
        count = len(self.table)
        return np.bincount(self.owner, missed, count), np.bincount(self.owner, costs, count)

    def report(self, shortfalls: np.ndarray) -> pd.DataFrame:
        missed, penalty = self.verdicts(shortfalls)
        return self.table.assign(missed=missed.astype(int), penalty=penalty)
