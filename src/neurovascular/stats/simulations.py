"""A study's experiments as runs of its model, with derivatives by the estimated parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import InputError, SimulationError, unknown_name
from ..model.equations import names_in
from ..model.evaluator import Evaluator
from ..model.setup import Cell
from ..model.steps import Steps
from ..model.stimulus import PulseTrain
from ..solver.engine import Trajectory
from ..solver.simulator import Column, State, simulator
from ..solver.stability import growing_state, runaway_state, unstable_rest_warning
from ..solver.validity import AT_LIMIT, at_limit_warning, first_violation, outside_range_warning
from ..studies.study import Study


class WithJacobian(NamedTuple):
    """Numbers, and their derivatives [number, estimated parameter].

    Where derivatives were not asked for, the Jacobian has no columns.
    """

    values: np.ndarray
    jacobian: np.ndarray


def stacked(parts: Sequence[WithJacobian], columns: int) -> WithJacobian:
    if len(filled := [part for part in parts if len(part.values)]) == 1:
        return filled[0]
    values = np.concatenate([np.empty(0), *(part.values for part in filled)])
    return WithJacobian(
        values, np.concatenate([np.empty((0, columns)), *(p.jacobian for p in filled)])
    )


@dataclass
class _Condition:
    """`columns` pairs a model quantity, or None, with a parameter; `spread` is that as a matrix."""

    name: str
    targets: list[str]
    sources: np.ndarray
    trains: list[PulseTrain]
    columns: list[tuple[Column, int]]
    rest: "_Condition | None"
    steps: Steps | None
    amplitudes: list[int]  # the sources of the steps' amplitudes
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    spread: np.ndarray = field(default_factory=lambda: np.empty(0))
    start: int = 0  # without a rest, conditions with the same number start alike
    read: frozenset[str] = frozenset()  # the states that its probes use
    # After its first run: the model's constants then, and where estimates go among them.
    known: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    @cached_property
    def quantities(self) -> list[Column]:
        return [name for name, _ in self.columns]


@dataclass
class Observation:
    """Formulas at some times of one experiment. `sources` fills their extra symbols."""

    condition: _Condition
    readout: Evaluator
    times: np.ndarray
    sources: list[np.ndarray]
    where: np.ndarray | slice = field(default_factory=lambda: np.empty(0, int))

    @cached_property
    def moved_by(self) -> tuple[str, ...]:
        """What a parameter can change in the formula, beside the states."""
        quantities = self.condition.quantities
        return (*(n for n in self.readout.constants if n in quantities), *self.readout.extras)


class Plan:
    """Collects probes, then evaluates them all from one run of each experiment.

    If it is `guarded`, a run outside the model's meaning raises SimulationError: one that starts
    from an unstable rest, or passes a limit of the valid range that its probes rest on.
    """

    def __init__(self, study: Study, engine: str, guarded: bool = False) -> None:
        self.study, self.simulator, self.guarded = study, simulator(study.model, engine), guarded
        table = study.parameters
        moved = study.varying - {*study.quantities}
        self.estimated = [name for name in table.index if name in moved]
        # One vector holds the estimated parameters, then the fixed ones, then plain numbers.
        order = [*self.estimated, *table.index[table["estimate"] != 1]]
        self._position: dict[Cell, int] = {name: index for index, name in enumerate(order)}
        self._vector = [float(value) for value in table.loc[order, "nominalValue"]]
        self._conditions: dict[tuple[str, str | None], _Condition] = {}
        self._readouts: dict[tuple[sp.Expr, ...], Evaluator] = {}
        self._probes: list[Observation] = []
        self._starts: dict[tuple[Any, ...], int] = {}

    def position(self, parameter: str) -> int:
        """The parameter's position, for `Simulations.parameter`."""
        return self._source(parameter)

    def _source(self, cell: Cell) -> int:
        if cell not in self._position:
            if isinstance(cell, str):
                raise unknown_name("parameter", cell, self.study.parameters.index, self.study.id)
            self._position[cell] = len(self._vector)
            self._vector.append(cell)
        return self._position[cell]

    def _condition(self, name: str, rest: str | None) -> _Condition:
        if (name, rest) not in self._conditions:
            cells, trains = self.study.assignments(name)
            sources = [self._source(cell) for cell in cells.values()]
            columns: list[tuple[Column, int]] = [
                pair for pair in zip(cells, sources, strict=True) if pair[1] < len(self.estimated)
            ]
            for target, _ in columns:
                if target in self.study.model.pulse_constants:
                    raise InputError(f"{self.study.id}: {target} is protocol; it cannot be fitted.")
            steps = self.study.steps.get(name)
            amplitudes = [self._source(cell) for cell in steps.amplitudes] if steps else []
            columns += [pair for pair in enumerate(amplitudes) if pair[1] < len(self.estimated)]
            before = None if rest is None else self._condition(rest, None)
            if before is not None:
                carried = {source for _, source in before.columns} - {s for _, s in columns}
                columns += [(None, source) for source in sorted(carried)]
            spread = np.zeros((len(columns), len(self.estimated)))
            spread[np.arange(len(columns)), [source for _, source in columns]] = 1
            shaping = self.simulator.shaping_the_start
            given = [pair for pair in zip(cells, sources, strict=True) if pair[0] in shaping]
            self._conditions[name, rest] = _Condition(
                name,
                list(cells),
                np.array(sources, int),
                trains,
                columns,
                before,
                steps,
                amplitudes,
                spread=spread,
                start=self._starts.setdefault(tuple(given), len(self._starts)),
            )
        return self._conditions[name, rest]

    def probe(
        self,
        experiment: str,
        rest: str | None,
        formulas: Sequence[sp.Expr],
        times: Iterable[float],
        placeholders: Mapping[str, Sequence[Cell]] | None = None,
    ) -> Observation:
        """Symbols that the model lacks are `placeholders`, given for each time, or parameters."""
        equations, moments = self.study.model.equations, np.array(list(times), float)
        if (key := tuple(formulas)) not in self._readouts:
            own = {*equations.states, *equations.constants, *equations.rules}
            extras = sorted(set().union(*map(names_in, key)) - own)
            self._readouts[key] = Evaluator(equations, key, extras)
        readout = self._readouts[key]
        cells = [(placeholders or {}).get(n, [n] * len(moments)) for n in readout.extras]
        sources = [np.array([self._source(cell) for cell in column], int) for column in cells]
        condition = self._condition(experiment, rest)
        condition.times = np.union1d(condition.times, moments)
        condition.read = condition.read.union(readout.states)
        self._probes.append(Observation(condition, readout, moments, sources))
        for each in self._probes:
            if each.condition is condition:
                is_all = np.array_equal(condition.times, each.times)
                each.where = slice(None) if is_all else condition.times.searchsorted(each.times)
        return self._probes[-1]

    def fixed_value(self, probe: Observation) -> np.ndarray | None:
        """The probe's values, if neither a run nor an estimated parameter can change them."""
        if probe.readout.states or probe.readout.constants:
            return None
        if any((sources < len(self.estimated)).any() for sources in probe.sources):
            return None
        extras = [np.array(self._vector)[sources] for sources in probe.sources]
        return probe.readout.values(probe.times, np.empty(0), np.empty(0), extras)[0]

    def run(self, estimates: np.ndarray, with_jacobian: bool) -> "Simulations":
        """`estimates` are linear values."""
        vector = np.array(self._vector)
        vector[: len(estimates)] = estimates
        return Simulations(self, vector, with_jacobian)

    def unstable_rest(self, estimates: np.ndarray) -> tuple[str, str] | None:
        """A state that runs away from its rest, and the first experiment in which it does."""
        runs, seen = self.run(estimates, with_jacobian=False), set()
        for probe in self._probes:
            constants, start, _ = runs.begin(probe.condition)
            key = self.simulator.without_pulses(constants).tobytes(), start.state.tobytes()
            if key not in seen and (state := runaway_state(self.simulator, constants, start)):
                return state, probe.condition.name
            seen.add(key)
        return None

    def outside_meaning(self, estimates: np.ndarray) -> list[str]:
        """Warnings for the first unstable rest, and for a run at or past a limit of the range."""
        unstable = self.unstable_rest(estimates)
        found = [unstable_rest_warning(*unstable)] if unstable else []
        runs = self.run(estimates, with_jacobian=False)
        near = []
        for condition in {id(p.condition): p.condition for p in self._probes}.values():
            if reached := runs.violation(condition, AT_LIMIT):
                if passed := runs.violation(condition):
                    return [*found, outside_range_warning(passed, condition.name)]
                near.append(at_limit_warning(reached, condition.name))
        return found + near[:1]


class Simulations:
    """The experiments at one parameter vector, each run when a probe first needs it."""

    def __init__(self, plan: Plan, vector: np.ndarray, with_jacobian: bool) -> None:
        self.simulator, self.count = plan.simulator, len(plan.estimated)
        self.vector, self.with_jacobian, self.guarded = vector, with_jacobian, plan.guarded
        self._is_finite = bool(np.isfinite(vector).all())
        self.columns = self.count if with_jacobian else 0
        self._starts: dict[tuple[Any, ...], State] = {}
        self._rests: dict[int, State] = {}
        self._courses: dict[int, tuple[np.ndarray, Trajectory]] = {}

    def _values(self, condition: _Condition) -> dict[str, float]:
        return dict(zip(condition.targets, self.vector[condition.sources].tolist(), strict=True))

    def _constants(self, condition: _Condition) -> np.ndarray:
        """What is fixed has to be checked only once."""
        if condition.known is None or not self._is_finite:
            index = self.simulator.constant_index
            pairs = [(index[n], source) for n, source in condition.columns if n in index]
            places, sources = np.array(pairs, int).reshape(-1, 2).T
            condition.known = self.simulator.constants(self._values(condition)), places, sources
        before, places, sources = condition.known
        constants = before.copy()
        constants[places] = self.vector[sources]
        return constants

    def begin(self, condition: _Condition) -> tuple[np.ndarray, State, list[Column]]:
        columns = condition.quantities if self.with_jacobian else []
        constants = self._constants(condition)
        if condition.rest is None:
            if (key := (condition.start, *columns)) not in self._starts:
                values = self._values(condition)
                self._starts[key] = self.simulator.start(constants, values, columns)
            return constants, self._starts[key], columns
        rest = self._rest(condition.rest)
        if self.with_jacobian:
            # Each parameter's effect on the rest goes into the first column that it has here.
            first = condition.spread * (np.cumsum(condition.spread, axis=0) == 1)
            rest = State(rest.state, first @ (condition.rest.spread.T @ rest.sensitivities))
        start = self.simulator.start(constants, self._values(condition), columns, rest)
        return constants, start, columns

    def _rest(self, condition: _Condition) -> State:
        if id(condition) not in self._rests:
            self._rests[id(condition)] = self.simulator.settle(*self.begin(condition))
        return self._rests[id(condition)]

    def _steps(self, condition: _Condition) -> Steps | None:
        amplitudes = tuple(self.vector[condition.amplitudes].tolist())
        return condition.steps and replace(condition.steps, amplitudes=amplitudes)

    def violation(self, condition: _Condition, least_margin: float = 0.0) -> str | None:
        """See `first_violation`; this takes a run of its own."""
        constants, start, _ = self.begin(condition)
        until = condition.times[np.isfinite(condition.times)].max(initial=0)
        run = constants, start, until, condition.trains, self._steps(condition)
        return first_violation(self.simulator, *run, condition.read, least_margin)

    def _require_meaning(self, condition: _Condition, constants: np.ndarray, start: State) -> None:
        """Raise for whatever the engine does not watch while it runs."""
        machine = self.simulator
        if state := growing_state(machine.model, constants, start):
            raise SimulationError(f"the rest is unstable: the least change of {state} grows")
        is_watched = machine.integrator == "fast" and not machine.equations.constraints
        if not is_watched and (violation := self.violation(condition)):
            raise SimulationError(violation)

    def _course(self, condition: _Condition) -> tuple[np.ndarray, Trajectory]:
        if id(condition) not in self._courses:
            try:
                constants, start, columns = self.begin(condition)
                if self.guarded:
                    self._require_meaning(condition, constants, start)
                course = self.simulator.reading(condition.read, self.guarded).run(
                    constants,
                    start,
                    condition.times,
                    columns,
                    condition.trains,
                    self._steps(condition),
                )
            except SimulationError as error:
                raise SimulationError(f"in {condition.name}, {error}") from None
            self._courses[id(condition)] = constants, course
        return self._courses[id(condition)]

    def run_for(self, probes: Iterable[Observation]) -> None:
        for probe in probes:
            self._course(probe.condition)

    def parameter(self, position: int) -> WithJacobian:
        return WithJacobian(self.vector[[position]], np.eye(1, self.columns, position))

    def read(self, probe: Observation) -> WithJacobian:
        """The first formula at each time, then the second, and so on."""
        condition, readout = probe.condition, probe.readout
        constants, course = self._course(condition)
        extras = [self.vector[sources] for sources in probe.sources]
        arguments: tuple[Any, ...] = probe.times, course.states[probe.where], constants, extras
        values = readout.values(*arguments)
        if not self.with_jacobian:
            return WithJacobian(values.ravel(), np.empty((values.size, 0)))
        by_column, direct = np.zeros((*values.shape, len(condition.columns))), []
        for formula, name, slope in readout.slopes(probe.moved_by, *arguments):
            if name in readout.states:
                moved = course.sensitivities[:, :, readout.states[name]][probe.where]
                by_column[formula] += np.asarray(slope)[..., None] * moved
            elif name in readout.constants:
                by_column[formula, :, condition.quantities.index(name)] += slope
            else:
                direct.append((formula, probe.sources[readout.extras.index(name)], slope))
        jacobian = by_column @ condition.spread
        for formula, sources, slope in direct:
            rows = np.flatnonzero(sources < self.count)
            jacobian[formula, rows, sources[rows]] += np.broadcast_to(slope, len(sources))[rows]
        return WithJacobian(values.ravel(), jacobian.reshape(values.size, self.count))
