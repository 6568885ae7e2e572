"""A cell type's mean share of a response, as a function of a study's parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ...errors import InputError, SimulationError, unknown_name
from ...stats.objective import Objective
from ...studies.cell_shares import paper_method, tasks
from ...studies.cell_shares.anoxia import TISSUE_OXYGEN, supply_limited
from ...studies.cell_shares.one_experiment import Task, percentages, split
from ...studies.cell_shares.shapley import SWITCH, cell_types, shapley_values
from ...studies.series import REST
from ...studies.study import Study

_STEP = 1e-6  # of each output's range, for differences of the shares' own arithmetic
_LEAST_RANGE = 1e-3  # of an output's size


def _subsets(task: Task) -> list[tuple[str, ...]]:
    """The cells that each of a task's runs leaves out."""
    cells = cell_types(task.model) if task.method == "shapley" else []
    return [left for size in range(len(cells) + 1) for left in combinations(cells, size)]


def _outputs(task: Task) -> list[str]:
    if task.method == "shapley":
        return list(task.signals.values())
    return paper_method.needed_outputs(task.model)


def _reader(study: Study, experiments: dict[str, Task]) -> Study:
    """A study whose residuals are all the outputs that the shares are made of."""
    conditions, tables = {}, []
    for name, task in experiments.items():
        for left_out in _subsets(task):
            own = "_without_".join([name, *left_out])
            switches = {SWITCH + cell: 0.0 for cell in left_out}
            conditions[own] = {**study.conditions.loc[name], **switches}
            for output in _outputs(task):
                keys = {"observableId": f"obs_{output}", "simulationConditionId": own}
                rest = {REST: study.rests.get(name), "measurement": 0.0}
                tables.append(pd.DataFrame(keys | {"time": task.times} | rest))
    conditions |= {name: dict(study.conditions.loc[name]) for name in study.rests.values()}
    outputs, model = _outputs(task), study.model
    if task.method == "shapley" and TISSUE_OXYGEN in model.equations.rules:
        model = supply_limited(model)  # the same while there is oxygen, and defined without it
    return Study(
        study.id,
        model,
        study.data,
        pd.DataFrame.from_dict(conditions, orient="index", dtype=object),
        pd.DataFrame(
            {"observableFormula": outputs, "noiseFormula": "1"}, [f"obs_{n}" for n in outputs]
        ),
        study.parameters,
        pd.concat(tables, ignore_index=True),
        prior=study.prior,
        **{
            kind: pd.concat(
                table[table["experiment"] == name].assign(experiment="_without_".join([name, *out]))
                for name, task in experiments.items()
                for out in _subsets(task)
            )
            for kind, table in (("events", study.events), ("drive", study.drive))
            if len(table)
        },
    )


@dataclass(frozen=True)
class Share:
    """In %, as `contributions` has it, averaged over the fitted experiments that respond."""

    name: str
    cell: str
    tasks: list[Task]
    reader: Objective

    @classmethod
    def of(
        cls, objective: Objective, cell: str, output: str | None, fit: dict[str, float]
    ) -> Share:
        study = objective.study
        method, signals = tasks.method_and_signals(
            study.model,
            tasks.default_method(study),
            [output] if output else None,
            tasks.only_diameters(study),
        )
        if cell not in cell_types(study.model):
            raise unknown_name("cell type", cell, cell_types(study.model), study.model.id)
        quantity = next(iter(signals))
        found = {}
        for name in study.series()["experiment"].unique():
            setup, chosen = study.setup(name, fit), {quantity: signals[quantity]}
            task = Task(study.model, setup, method, chosen, np.empty(0))
            task = tasks.timed(task, tasks.measurement_times(study, name), None, None)
            if (parts := split(task)).anoxic and quantity.startswith(("bold", "hbr", "hbo")):
                raise InputError(
                    f"in {name}, leaving cells out takes all the tissue's oxygen, so shares of "
                    f"{quantity} cannot be profiled. Those of cbv or a diameter do not rest on it."
                )
            if np.isfinite(parts.shares).all():
                found[name] = task
        if not found:
            raise InputError(f"there is no response to share in {quantity}.")
        reader = Objective(_reader(study, found), objective.engine, guarded=False)
        return cls(f"share of {cell} in {quantity}", cell, list(found.values()), reader)

    def _each(self) -> Iterator[tuple[Task, slice]]:
        start = 0
        for task in self.tasks:
            rows = slice(start, start + len(_subsets(task)) * len(_outputs(task)) * len(task.times))
            start = rows.stop
            yield task, rows

    def _of_one(self, task: Task, outputs: np.ndarray) -> float:
        cells = cell_types(task.model)
        runs = outputs.reshape(len(_subsets(task)), -1, len(task.times))
        if task.method == "shapley":
            acting = [frozenset(cells).difference(left_out) for left_out in _subsets(task)]
            values = shapley_values(dict(zip(acting, runs, strict=True)))
            parts = np.stack([values[cell] for cell in cells], axis=1)
        else:
            signals = paper_method.cell_signals(
                dict(zip(_outputs(task), runs[0], strict=True)), cells
            )
            parts = np.array([signals[name] for name in task.signals])
        share = percentages(task, parts)[0, cells.index(self.cell)]
        if not np.isfinite(share):
            raise SimulationError("an experiment has no response left to share")
        return float(share)

    def value(self, x: np.ndarray) -> float:
        outputs = self.reader.blocks(x).data.values
        return float(np.mean([self._of_one(task, outputs[rows]) for task, rows in self._each()]))

    def _slopes_of_one(self, task: Task, outputs: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """By differences along orthogonal changes of the outputs, and not along each parameter.

        In a fit whose arms nearly cancel, so do the parameters' large effects. The errors of
        separate differences would not, and would be all that is left.
        """
        courses = outputs.reshape(-1, len(task.times))
        ranges = np.maximum(np.ptp(courses, axis=1), _LEAST_RANGE * np.abs(courses).max(axis=1))
        scale = np.repeat(np.where(ranges > 0, ranges, 1), len(task.times))[:, None]
        acting, slopes = jacobian.any(axis=0), np.zeros(jacobian.shape[1])
        basis, mixture = np.linalg.qr(jacobian[:, acting] / scale)
        here = self._of_one(task, outputs)
        rises = [self._of_one(task, outputs + move) - here for move in (_STEP * scale * basis).T]
        slopes[acting] = np.array(rises) @ mixture / _STEP
        return slopes

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        outputs, jacobian = self.reader.blocks(x, with_jacobian=True).data
        each = [(task, outputs[rows], jacobian[rows]) for task, rows in self._each()]
        value = np.mean([self._of_one(task, own) for task, own, _ in each])
        return float(value), np.mean([self._slopes_of_one(*one) for one in each], axis=0)
