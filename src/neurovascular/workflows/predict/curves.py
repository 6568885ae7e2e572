"""The curves that a prediction asks for, simulated for many parameter sets."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, SimulationError
from ...model.setup import Setup, stimulus_spans
from ...solver.simulator import simulate_setup, simulator
from ...solver.stability import growing_state
from ...solver.validity import first_violation
from ...stats.objective import Objective
from ...stats.prior_draws import Unseen
from ...studies.scenario import Scenario
from ...studies.simulation import time_grid
from ...support.checks import listed
from ...support.deadline import Deadline
from ...support.store import Store
from ..runs import checkpoints
from ..runs.run import Run
from .accepted_sets import scores

_BATCH = 20
_AFTERMATH = 30.0  # s after a new stimulus, in which a response dies down


@dataclass(frozen=True)
class Request:
    scenarios: list[Scenario]
    times: list[np.ndarray]
    outputs: list[str]
    unseen: Unseen | None  # what the outputs depend on, although the fitted data do not

    def rows(self) -> pd.DataFrame:
        return pd.concat(
            [
                pd.DataFrame({"experiment": scenario.label, "observable": output, "time": times})
                for scenario, times in zip(self.scenarios, self.times, strict=True)
                for output in self.outputs
            ],
            ignore_index=True,
        )

    def _setups(
        self, objective: Objective, parameters: Mapping[str, float]
    ) -> list[tuple[Setup, np.ndarray]]:
        setups = (each.setup(objective.study, parameters) for each in self.scenarios)
        return list(zip(setups, self.times, strict=True))

    def _curves(self, objective: Objective, setup: Setup, times: np.ndarray) -> np.ndarray:
        table = simulate_setup(objective.study.model, setup, times, self.outputs, objective.engine)
        return table.to_numpy()[:, 1:].T.ravel()

    def _has_meaning(self, objective: Objective, setup: Setup, until: float) -> bool:
        machine = simulator(objective.study.model, objective.engine)
        constants, start = machine.begin(setup)
        run = constants, start, until, setup.trains, setup.steps, frozenset(self.outputs)
        return not (
            growing_state(machine.model, constants, start) or first_violation(machine, *run)
        )

    def outside_meaning(self, objective: Objective, parameters: Mapping[str, float]) -> list[str]:
        """The labels of the experiments with an unstable rest, or beyond the valid range."""
        pairs = zip(self.scenarios, self._setups(objective, parameters), strict=True)
        return [
            s.label for s, (setup, t) in pairs if not self._has_meaning(objective, setup, t[-1])
        ]

    def simulate(self, objective: Objective, parameters: Mapping[str, float]) -> np.ndarray:
        """A value for each of the rows."""
        setups = self._setups(objective, parameters)
        return np.concatenate([self._curves(objective, *each) for each in setups])

    def simulate_draw(self, objective: Objective, x: np.ndarray) -> np.ndarray:
        """The same, with NaN for each experiment that fails or is outside the model's meaning."""
        parameters = objective.linear(x)
        if self.unseen is not None:
            rng = np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32))
            parameters |= self.unseen.draw(parameters, rng)
        found = [np.full(len(times) * len(self.outputs), np.nan) for times in self.times]
        for number, (setup, times) in enumerate(self._setups(objective, parameters)):
            with contextlib.suppress(SimulationError):
                if self._has_meaning(objective, setup, times[-1]):
                    found[number] = self._curves(objective, setup, times)
        return np.concatenate(found)


def request_for(
    run: Run,
    scenario: Scenario,
    outputs: Iterable[str] | None,
    until: float | None,
    step: float | None,
) -> Request:
    study, grids = run.study, []
    series = study.series(None)
    series = series[np.isfinite(series["time"])]
    if outputs is None:
        known = {*study.model.equations.states, *study.model.equations.rules}
        outputs = [n for n in series["observable"].unique() if n in known] or study.model.outputs
    names = [*dict.fromkeys(listed(outputs))]
    if not names:
        raise InputError("name at least one output.")
    scenarios = scenario.within(study)
    for each in scenarios:
        spans = stimulus_spans(study.model, each.setup(study, run.parameters))
        measured = series.loc[series["experiment"] == each.experiment, "time"]
        end = until
        if end is None and measured.any() and not each.stimulus:
            end = float(measured.max())
        elif end is None:
            end = max((stop for _, stop in spans), default=0) + _AFTERMATH
        usual = _round_step(end)
        if each.experiment in study.info.continuous and measured.nunique() > 1:
            usual = min(usual, float(f"{np.median(np.diff(np.unique(measured))):.6g}"))
        grids.append(time_grid(end, usual if step is None else step))
    return Request(scenarios, grids, names, Unseen.behind(study, scenarios, names))


def _round_step(until: float) -> float:
    """1, 2 or 5 times a power of ten, for 200 to 500 steps."""
    if not 0 < until < np.inf:
        return 1.0  # the grid refuses such an end
    power = 10.0 ** np.floor(np.log10(until / 200))
    return max(factor * power for factor in (1, 2, 5) if factor * power <= until / 199.9)


def _simulate_batch(
    objective: Objective, request: Request, x: np.ndarray, scored: bool, deadline: Deadline
) -> dict[str, np.ndarray] | None:
    values, costs = [], np.full((len(x), 2), np.inf)
    for row, point in enumerate(x):
        if deadline.passed:
            return None
        if scored:
            costs[row] = scores(objective, point)
        values.append(request.simulate_draw(objective, point))
    return {"values": np.array(values), "scores": costs}


def simulate_all(
    objective: Objective, request: Request, x: np.ndarray, scored: bool, store: Store
) -> dict[str, np.ndarray]:
    """`rows` of `x` that have been simulated, with their `values` and, if `scored`, `scores`.

    A batch takes sets from all over `x`, so those that finish in time are a fair selection. It is
    named by its sets, so it is never used for others.
    """
    count = -(-len(x) // _BATCH)
    groups = (np.arange(first, len(x), count) for first in range(count))
    batches = {checkpoints.digest([scored, rows, x[rows]]): rows for rows in groups}
    calls = {
        key: (objective, request, x[rows], scored, store.deadline) for key, rows in batches.items()
    }
    store.keep_only("simulating", calls)
    found = store.finished("simulating", _simulate_batch, calls)
    done = [batch | {"rows": batches[key]} for key, batch in found.items()]
    if not done:
        raise InputError("the time limit passed before any band was simulated; allow more time.")
    return {key: np.concatenate([batch[key] for batch in done]) for key in done[0]}
