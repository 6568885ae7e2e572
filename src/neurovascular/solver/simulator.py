"""Running a model through an experiment: finding its rest, then stimulating it."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, SimulationError, unknown_name
from ..model.equations import GIVEN, names_in, symbol
from ..model.evaluator import Evaluator
from ..model.functions import as_number
from ..model.model import Model
from ..model.setup import Setup
from ..model.steps import Steps
from ..model.stimulus import PULSE_CONSTANTS, PULSE_COUNTERS, PulseTrain
from ..support.notices import warn
from ..support.progress import log
from .choice import ENGINES, fallback_notice, integrator_for, make_engine
from .engine import NO_CONSTANT, Engine, Schedule, Trajectory
from .landmarks import Landmarks

# A rest has to hold from this time, in s, to ten times it. The slowest published time constant is
# 75,000 s. A search can end right at its limit, so AMICI, which confirms the result, waits longer.
_RESTS_BY = {"amici": 1e7, "scipy": 1e7, "fast": 1e6}
NEVER = 1e12  # s
# Two results of one run are the same within this share of an output's peak, plus this much.
_SAME, _ROUNDING = 1e-3, 1e-9

# What a sensitivity is to: a constant or an initial value by its id, an amplitude of the steps by
# its position among them, or None for a parameter that acts only through the rest.
Column = str | int | None


class State(NamedTuple):
    state: np.ndarray
    sensitivities: np.ndarray  # [column, state]


class Simulator:
    """A model with an engine."""

    def __init__(self, model: Model, engine: str) -> None:
        if engine not in ENGINES:
            raise unknown_name("engine", engine, ENGINES)
        self.model, self.equations = model, model.equations
        self.engine_name = engine
        self.integrator, self.substitution = integrator_for(model, engine)
        self.constant_index = {name: i for i, name in enumerate(model.defaults)}
        self.state_index = {name: i for i, name in enumerate(self.equations.states)}
        self.defaults = np.array(list(model.defaults.values()))
        self._undefined = [name for name, value in model.defaults.items() if math.isnan(value)]
        self._landmarks = Landmarks(self.equations)
        self._starts: dict[tuple[tuple[str, ...], bool], Evaluator] = {}
        self._indices = cache(self._constants_of)
        self._readers: dict[tuple[frozenset[str], bool], Simulator] = {}
        self._loads = [n for n in model.info.requires if n in self.equations.rules]
        self._load_readout = Evaluator(self.equations, [symbol(name) for name in self._loads])

    @cached_property
    def engine(self) -> Engine:
        return make_engine(self.model, self.engine_name)

    def reading(self, states: frozenset[str], guarded: bool = False) -> "Simulator":
        """A simulator whose runs need give only the sensitivities of these states.

        If `guarded`, the generated solver fails at the limits of the valid range behind them.
        """
        if self.integrator != "fast" or self.model.is_foreign:  # there, AMICI may take over
            return self
        if (states, guarded) not in self._readers:
            self._readers[states, guarded] = reader = copy.copy(self)
            reader.engine = make_engine(self.model, self.engine_name, states, guarded)
        return self._readers[states, guarded]

    @cached_property
    def shaping_the_start(self) -> frozenset[str]:
        """The constants and initial values on which `start` depends, if there is no rest."""
        formulas = [*self.equations.at_start.values(), *self._load_readout.formulas]
        return self.equations.settable.union(*map(names_in, formulas), self.equations.assumed)

    @cached_property
    def _needed(self) -> set[str]:
        events = self.equations.events
        changes = [self.equations.inlined(v) for e in events for v in e.assignments.values()]
        formulas = [*self.equations.dynamics, *changes, *(event.trigger for event in events)]
        return set().union(*map(names_in, formulas))

    def constants(self, values: Mapping[str, float]) -> np.ndarray:
        constants = self.defaults.copy()
        for name, value in values.items():
            if not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value}.")
            if name in self.constant_index:
                constants[self.constant_index[name]] = value
            elif name in self.equations.settable:
                continue
            elif name in self.equations.rules:
                raise InputError(f"{name} is computed by {self.model.id}, so it cannot be set.")
            else:
                raise unknown_name("parameter", name, self.constant_index, self.model.id)
        for name in self._undefined:
            if name not in values and name in self._needed:
                raise InputError(f"{self.model.id} gives no value for {name}.")
        return self._with_pulses(constants)

    def _with_pulses(self, constants: np.ndarray, train: PulseTrain | None = None) -> np.ndarray:
        if self.model.has_pulse_module:
            where = [self.constant_index[name] for name in PULSE_CONSTANTS]
            constants[where] = (train or PulseTrain(*constants[where])).checked()
        return constants

    def without_pulses(self, constants: np.ndarray) -> np.ndarray:
        return self._with_pulses(constants.copy(), PulseTrain(onset=NEVER))

    def start(
        self,
        constants: np.ndarray,
        values: Mapping[str, float],
        columns: Sequence[Column] = (),
        rest: State | None = None,
    ) -> State:
        """The model's initial state, or else `rest`, with the initial values in `values`."""
        given = tuple(sorted(self.equations.settable.intersection(values)))
        if rest is not None and not given:
            state, sensitivities = rest.state.copy(), rest.sensitivities.copy()
        else:
            formulas = self._start_formulas(given, after_rest=rest is not None)
            before = np.empty(0) if rest is None else rest.state
            at = np.zeros(()), before, constants, [np.float64(values[name]) for name in given]
            state = formulas.values(*at)
            sensitivities = np.zeros((len(columns), len(state)))
            by = (*formulas.constants, *formulas.extras)
            place = {quantity: column for column, quantity in reversed([*enumerate(columns)])}
            for row, name, slope in formulas.slopes(by, *at) if columns else ():
                if rest is not None and name in formulas.states:
                    sensitivities[:, row] += slope * rest.sensitivities[:, formulas.states[name]]
                elif (column := place.get(name.removeprefix(GIVEN))) is not None:
                    sensitivities[column, row] += slope
        if rest is None:
            self._say_what_is_assumed(values)
        self._require_rest(state, constants)
        if not np.isfinite(state).all():
            name = self.equations.states[int(np.argmin(np.isfinite(state)))]
            formula = self.equations.initial[name]
            raise SimulationError(f"there is no rest state: {name} = {formula} is not finite")
        return State(state, sensitivities)

    def _start_formulas(self, given: tuple[str, ...], after_rest: bool) -> Evaluator:
        if (given, after_rest) not in self._starts:
            equations = self.equations
            states = equations.reset(given) if after_rest else equations.initial_given(given)
            extras = [GIVEN + name for name in given]
            self._starts[given, after_rest] = Evaluator(equations, [*states.values()], extras)
        return self._starts[given, after_rest]

    def _say_what_is_assumed(self, values: Mapping[str, float]) -> None:
        if taken := [f"{k} = {v:g}" for k, v in self.equations.assumed.items() if k not in values]:
            warn(f"{self.model.id} leaves values open. Assumed: {', '.join(taken)}.")

    def _require_rest(self, state: np.ndarray, constants: np.ndarray) -> None:
        loads = self._load_readout.values(np.zeros(()), state, constants)
        for name, load in zip(self._loads, loads, strict=True):
            if load >= 1:
                cause = self.model.info.requires[name]
                raise SimulationError(f"there is no rest state: {cause}")

    def _constants_of(self, columns: tuple[Column, ...]) -> tuple[int, ...]:
        index = self.constant_index
        return tuple(
            index.get(n, NO_CONSTANT) if isinstance(n, str) else NO_CONSTANT for n in columns
        )

    def _advance(
        self,
        constants: np.ndarray,
        start: State,
        now: float,
        times: np.ndarray,
        columns: Sequence[Column],
        schedule: Schedule | None = None,
        settling: bool = False,
    ) -> Trajectory:
        indices = self._indices(tuple(columns))
        if not self._landmarks or times[-1] <= now:
            return self.engine.advance(constants, *start, now, times, indices, schedule)
        stops = times
        for found, complete in self._landmarks.between(now, times[-1], constants, start.state):
            if not complete and settling:  # endless pulses: they do nothing, or there is no rest
                continue
            if not complete:
                message = f"An input of {self.model.id} has too many pulses to find them all."
                raise InputError(f"{message} Run it for a shorter time.")
            stops = np.union1d(stops, found)
        course = self.engine.advance(constants, *start, now, stops, indices, schedule)
        asked = np.searchsorted(stops, times)
        return Trajectory(course.states[asked], course.sensitivities[asked])

    def _require_resumable(self) -> None:
        """Several trains, and steps, are run in pieces, of which events know nothing."""
        for event in self.equations.events:
            targets = event.assignments.keys()
            if targets <= {*PULSE_COUNTERS}:
                continue
            others = [e.assignments for e in self.equations.events if e is not event]
            constant = not any(value.free_symbols for value in event.assignments.values())
            repeatable = constant and all(map(targets.isdisjoint, [self.equations.moving, *others]))
            if not (event.starts_true or repeatable) or names_in(event.trigger) & {*PULSE_COUNTERS}:
                raise InputError(
                    f"event {event.id} of {self.model.id} can fire at time 0 or follows the "
                    "stimulus, so the model takes one regular pulse train only."
                )

    def settle(self, constants: np.ndarray, start: State, columns: Sequence[Column]) -> State:
        """Where the model comes to rest."""
        times = _RESTS_BY[self.integrator] * np.array([1, 10])
        try:
            course = self._advance(constants, start, 0.0, times, columns, settling=True)
        except SimulationError as error:
            raise SimulationError(f"no rest state was found: {error}") from None
        before, after = course.states
        self._require_rest(after, constants)
        moving = ~(np.abs(after - before) <= 1e-9 + 1e-5 * np.abs(after))
        if moving.any():
            name = self.equations.states[int(np.argmax(moving))]
            raise SimulationError(f"there is no rest state: {name} does not settle")
        return State(after, course.sensitivities[-1])

    def run(
        self,
        constants: np.ndarray,
        start: State,
        times: np.ndarray,
        columns: Sequence[Column] = (),
        trains: Sequence[PulseTrain] = (),
        steps: Steps | None = None,
    ) -> Trajectory:
        """The course at the ascending `times`, where infinity means the final steady state."""
        if steps is not None:
            return self._run_steps(constants, start, times, columns, steps)
        if np.isinf(times[-1]):
            final = self.settle(constants, start, columns)
            course = self.run(constants, start, np.append(0.0, times[:-1]), columns, trains)
            return Trajectory(
                *(np.concatenate([a[1:], [b]]) for a, b in zip(course, final, strict=True))
            )
        parts, now = [], 0.0
        if trains:
            self._require_resumable()
        for train in (each for each in trains if each.pulses):
            if (onset := train.onset) > times[-1]:
                break
            count = np.searchsorted(times, onset)
            stops, times = np.append(times[:count], onset), times[count:]
            part = self._advance(constants, start, now, stops, columns)
            parts.append(Trajectory(part.states[:-1], part.sensitivities[:-1]))
            start, now = State(part.states[-1], part.sensitivities[-1]), onset
            start.state[[self.state_index[name] for name in PULSE_COUNTERS]] = 0
            constants = self._with_pulses(constants.copy(), train)
        course = self._advance(constants, start, now, times, columns)
        if parts:
            return Trajectory(*map(np.concatenate, zip(*parts, course, strict=True)))
        return course

    def _run_steps(
        self,
        constants: np.ndarray,
        start: State,
        times: np.ndarray,
        columns: Sequence[Column],
        steps: Steps,
    ) -> Trajectory:
        """The stimulus is the difference of two counters, so one of them can carry any level."""
        if not self.model.has_pulse_module:
            raise InputError(f"{self.model.id} has no pulse module, so it cannot follow events.")
        if np.isinf(times[-1]):
            raise InputError("an experiment with events or a drive has no steady state to measure.")
        self._require_resumable()
        silent = self.without_pulses(constants)
        moved = np.zeros((len(steps.times), len(columns)))
        for position, column in enumerate(columns):
            if isinstance(column, int):
                moved[:, position] = steps.parts[:, column]
        schedule = Schedule(self.state_index[PULSE_COUNTERS[0]], steps.times, steps.levels, moved)
        begin = float(steps.times.min(initial=0))
        return self._advance(silent, start, begin, times, columns, schedule)

    def begin(self, setup: Setup) -> tuple[np.ndarray, State]:
        """The experiment's constants, and its state at time 0."""
        constants, rest = self.constants(setup.values), None
        if setup.rest is not None:
            resting = self.constants(setup.rest)
            rest = self.settle(resting, self.start(resting, setup.rest), ())
        return constants, self.start(constants, setup.values, rest=rest)


@cache
def simulator(model: Model, engine: str) -> Simulator:
    return Simulator(model, engine)


@cache
def _outputs(model: Model, names: tuple[str, ...]) -> Evaluator:
    equations = model.equations
    known = [n for n in (*equations.states, *equations.rules, *equations.constants) if " " not in n]
    for name in names:
        if name not in known:
            raise unknown_name("output", name, known, model.id)
    return Evaluator(equations, [symbol(name) for name in names])


def resting_state(model: Model, setup: Setup, engine: str = "amici") -> dict[str, float]:
    """Each state's value when the experiment begins."""
    _, start = simulator(model, engine).begin(setup)
    return dict(zip(model.equations.states, start.state.tolist(), strict=True))


def _check_constraints(
    model: Model, times: np.ndarray, states: np.ndarray, constants: np.ndarray
) -> None:
    for label, condition in model.equations.constraints.items():
        holds = Evaluator(model.equations, [as_number(condition)]).values(times, states, constants)
        if not holds.all():
            warn(f"{model.id} breaks its constraint {label} at t = {times[holds.argmin()]:g} s.")


def simulate_setup(
    model: Model,
    setup: Setup,
    times: Sequence[float] | np.ndarray,
    outputs: Sequence[str] | None = None,
    engine: str = "amici",
) -> pd.DataFrame:
    """`time` and the outputs, which may be any of the model's quantities, at `times` in s."""
    names = tuple(model.outputs if outputs is None else outputs)
    readout = _outputs(model, names)
    asked = np.asarray(times, float)
    if asked.ndim != 1 or not len(asked) or not (asked >= 0).all():
        raise InputError("times must be a list of one or more numbers, none of them negative.")
    ascending, order = np.unique(asked, return_inverse=True)
    machine = simulator(model, engine)
    try:
        constants, start = machine.begin(setup)
        states = machine.run(constants, start, ascending, (), setup.trains, setup.steps).states
        values = readout.values(ascending, states, constants)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise SimulationError(f"{names[row]} is not a number at t = {ascending[column]:g} s")
    except SimulationError as error:
        error.args = (f"{model.id} failed with these values: {error}.",)
        raise
    _check_constraints(model, ascending, states, constants)
    labels = ["time (id)" if name == "time" else name for name in names]
    return pd.DataFrame({"time": asked} | dict(zip(labels, values[:, order], strict=True)))


def simulate_by_any_engine(
    model: Model, setup: Setup, times: np.ndarray, outputs: Sequence[str] | None, engine: str
) -> pd.DataFrame:
    """As `simulate_setup`, for a single run: AMICI takes over where the generated solver fails on a
    model outside the catalogue, or where its result for one depends on the tolerance.
    """
    machine = simulator(model, engine)
    if machine.substitution:
        log.info(machine.substitution)
    if machine.integrator != "fast":
        return simulate_setup(model, setup, times, outputs, engine)
    try:
        table = simulate_setup(model, setup, times, outputs, engine)
    except SimulationError:
        if model.is_foreign:  # whose engine has tried AMICI itself
            raise
        if model.info.title:  # in the catalogue, a vessel has collapsed or more steps will do
            return simulate_setup(model, setup, times, outputs, "fine")
    else:
        if not model.is_foreign:
            return table
        finer = simulate_setup(model, setup, times, outputs, "fine")
        if ((table - finer).abs().max() <= _SAME * finer.abs().max() + _ROUNDING).all():
            return finer
    table = simulate_setup(model, setup, times, outputs, "amici")
    warn(fallback_notice(model, "fast", "amici"))
    return table
