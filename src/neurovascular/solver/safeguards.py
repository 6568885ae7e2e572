"""Engines around other engines, for what those would get wrong or give up on."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np

from ..errors import SimulationError
from ..support.notices import warn
from .engine import NO_CONSTANT, Engine, Schedule, Trajectory

_STEP = 1e-5  # relative; the error is about its square, plus the engine's tolerance over it
_SMALL = 1e-4  # states below this are not resolved by the usual absolute tolerances
_SMALLEST = 1e-30


class Rescaling:
    """Lowers the absolute tolerance for a model whose states are tiny, as in mol/l or kg.

    `with_scale` makes an engine for states of a given size. If `thorough`, a run is repeated when
    one of its `moving` first states turns out to have stayed far below the others.
    """

    def __init__(self, with_scale: Callable[[float], Engine], moving: int, thorough: bool) -> None:
        self._with_scale, self.moving, self.thorough = cache(with_scale), moving, thorough
        self._with_scale(1.0)

    @staticmethod
    def _scale(size: float, now: float = 1.0) -> float:
        if not 0 < size < _SMALL * now:
            return now
        return float(100.0 ** math.floor(math.log(max(size, _SMALLEST), 100)))

    def advance(
        self,
        constants: np.ndarray,
        start: np.ndarray,
        start_sensitivities: np.ndarray,
        start_time: float,
        times: np.ndarray,
        columns: Sequence[int],
        schedule: Schedule | None = None,
    ) -> Trajectory:
        run = constants, start, start_sensitivities, start_time, times, columns, schedule
        sizes = np.abs(start[: self.moving])
        # Other models start from a rest, whose zeros are rounding errors.
        scale = self._scale(sizes.max(initial=0)) if self.thorough else 1.0
        try:
            course = self._with_scale(scale).advance(*run)
        except SimulationError:
            if scale == 1:
                raise
            return self._with_scale(1.0).advance(*run)
        sizes = np.maximum(sizes, np.abs(course.states[:, : self.moving]).max(axis=0))
        size = sizes[sizes > 0].min(initial=1) if self.thorough else sizes.max(initial=0)
        if (finer := self._scale(size, scale)) == scale:
            return course
        try:
            return self._with_scale(finer).advance(*run)
        except SimulationError:  # that state is rounding noise, which no step can resolve
            return course


class Differencing:
    """Central differences with the engine `precise`, for sensitivities that `engine` lacks.

    Those are the ones to `constants` and through the initial values of `states`, both by index,
    or all if `constants` is None.
    """

    def __init__(
        self,
        engine: Engine,
        precise: Callable[[], Engine],
        constants: Collection[int] | None = None,
        states: Sequence[int] = (),
    ) -> None:
        self.engine, self._precise = engine, cache(precise)
        self.constants, self.states = constants, np.array(states, int)

    def advance(
        self,
        constants: np.ndarray,
        start: np.ndarray,
        start_sensitivities: np.ndarray,
        start_time: float,
        times: np.ndarray,
        columns: Sequence[int],
        schedule: Schedule | None = None,
    ) -> Trajectory:
        is_free = self.constants is not None and set(self.constants).isdisjoint(columns)
        if not len(columns) or (
            is_free and not np.count_nonzero(start_sensitivities[:, self.states])
        ):
            run = constants, start, start_sensitivities, start_time, times, columns, schedule
            return self.engine.advance(*run)
        lacking = start_sensitivities[:, self.states].any(axis=1)
        lacking |= np.array([self.constants is None or c in self.constants for c in columns], bool)
        own = np.flatnonzero(~lacking).tolist()
        part = schedule and schedule._replace(sensitivities=schedule.sensitivities[:, own])
        course = self.engine.advance(
            constants,
            start,
            start_sensitivities[own],
            start_time,
            times,
            [columns[c] for c in own],
            part,
        )
        sensitivities = np.zeros((len(times), len(columns), len(start)))
        sensitivities[:, own] = course.sensitivities
        # Constants, states and levels in one vector, with how each column moves it.
        point = np.concatenate([constants, start, schedule.levels if schedule else []])
        ends = [len(constants), len(constants) + len(start)]

        def states_at(moved: np.ndarray) -> np.ndarray:
            values, state, levels = np.split(moved, ends)
            steps = schedule and schedule._replace(
                levels=levels, sensitivities=schedule.sensitivities[:, :0]
            )
            none = start_sensitivities[:0]
            return self._precise().advance(values, state, none, start_time, times, (), steps).states

        for column in np.flatnonzero(lacking).tolist():
            levels = schedule.sensitivities[:, column] if schedule else np.empty(0)
            direction = np.concatenate([np.zeros(ends[0]), start_sensitivities[column], levels])
            if columns[column] != NO_CONSTANT:
                direction[columns[column]] = 1
            if not direction.any():
                continue
            # The parameter's own size where it is known, and else that of what it moves most.
            main = columns[column] if columns[column] != NO_CONSTANT else np.abs(direction).argmax()
            step = _STEP * (abs(point[main]) or 1.0) / abs(direction[main])
            above, below = (states_at(point + side * step * direction) for side in (1, -1))
            sensitivities[:, column] = (above - below) / (2 * step)
        return Trajectory(course.states, sensitivities)


class FallingBack:
    """Repeats a failed run with the engine that `second` makes, and then warns with `notice`."""

    def __init__(self, first: Engine, second: Callable[[], Engine], notice: str) -> None:
        self.first, self._second, self.notice = first, cache(second), notice

    def advance(
        self,
        constants: np.ndarray,
        start: np.ndarray,
        start_sensitivities: np.ndarray,
        start_time: float,
        times: np.ndarray,
        columns: Sequence[int],
        schedule: Schedule | None = None,
    ) -> Trajectory:
        run = constants, start, start_sensitivities, start_time, times, columns, schedule
        try:
            return self.first.advance(*run)
        except SimulationError:
            course = self._second().advance(*run)
        warn(self.notice)
        return course
