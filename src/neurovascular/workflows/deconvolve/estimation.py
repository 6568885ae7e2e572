"""The input behind one series, by Gauss-Newton steps on the whole nonlinear model.

Each step is solved in overlapping windows, so time and memory grow linearly with the length.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import ndtr, ndtri

from ...errors import InputError, SimulationError
from ...studies.noise_models import Ar1
from ...support.store import Arrays
from .input_priors import NONNEGATIVE, SMOOTH, Posterior, posterior
from .recording import Recording, Samples
from .smoothness import Process, Processes, estimated_processes
from .vessels import Plausible, Vessels

_LONGEST_MEMORY, _MOST_STEPS = 120.0, 128  # s, and steps
_FORGOTTEN, _REMEMBERED = 0.003, 0.1  # of a kernel's peak
_CORE, _MARGIN = 300, 48.0  # of a window: in steps, and in s
_ITERATIONS, _SETTLED = 8, 0.05  # the second in posterior deviations
_HALVINGS, _BISECTIONS = 6, 14
_MATCHINGS, _MATCHED = 6, 0.05  # the second of the logarithm of a response's size
_SATURATED = 0.3  # the slope of that logarithm by the logarithm of the input
_SIZES = 1.5 ** np.arange(12)
_OTHER_LEVELS = (0.5, 1, 1.5, 2)
_AT_REST = 0.1  # the quantile of a smooth input at which the vessels are taken to be at rest

Curves = Mapping[str, np.ndarray]


def kernels_of(vessels: Vessels, run: Recording, level: float) -> dict[str, np.ndarray]:
    """Each output's response to one step of input, around a steady `level`, until it has faded."""
    count = min(math.ceil(_LONGEST_MEMORY / run.step), _MOST_STEPS)
    edges, times = run.step * np.array([-count, 0, 1]), run.step * (np.arange(count) + 0.5)
    found = vessels.response(edges, np.full(3, level), dict.fromkeys(run.outputs, times), 3)
    sizes = {name: np.abs(own[:, 2]) for name, own in found.items()}
    if silent := [name for name, own in sizes.items() if not own.max() > 0]:
        raise SimulationError(f"{silent[0]} of {vessels.model.id} does not follow the stimulus.")
    length = max(np.flatnonzero(own > _FORGOTTEN * own.max())[-1] for own in sizes.values()) + 2
    return {name: own[:length, 2] for name, own in found.items()}


def require_fading_memory(vessels: Plausible, run: Recording) -> None:
    """Refuse a model that oscillates under its stimulus, as its phase remembers every input."""
    late = round(0.75 * min(_LONGEST_MEMORY / run.step, _MOST_STEPS))
    for level in [vessels.level] if vessels.level else [1 / 3, 1.0]:
        with suppress(SimulationError):
            sizes = map(np.abs, kernels_of(vessels.best, run, level).values())
            if any(own[late:].max(initial=0) > _REMEMBERED * own.max() for own in sizes):
                raise InputError(
                    f"{vessels.best.model.id} does not forget its input, as when calcium spikes "
                    "keep their phase, so the input has no single estimate. Take a Balloon model; "
                    "for tesler2023, `firing_rate` gives the rate under a steady stimulus."
                )


class _Window(NamedTuple):
    """Steps are counted from the lead-in, which comes before the first sample."""

    core: slice
    within: slice  # the core among the window's own steps
    jacobian: np.ndarray  # whitened and less the nuisance terms, as are the next
    target: np.ndarray
    responses: np.ndarray  # [sample, vessels], the best first


def _whitened(own: Samples, columns: np.ndarray, noise: Process, high_pass: float) -> np.ndarray:
    white = Ar1().filter(own.times, noise.time)
    basis, columns = orth(white(own.nuisance(high_pass))), white(columns) / noise.deviation
    return columns - basis @ (basis.T @ columns)  # type: ignore[no-any-return]


class _Problem:
    """The vessels get `level` plus the input that is estimated."""

    def __init__(self, run: Recording, memory: int, processes: Processes, kind: str) -> None:
        self.run, self.memory, self.processes, self.kind = run, memory, processes, kind
        self.edges = run.first + run.step * (np.arange(-memory, run.count) - 0.5)
        self.times = {name: own.times for name, own in run.outputs.items()}

    def response(self, vessels: Vessels, levels: np.ndarray, with_slopes: bool) -> Curves:
        return vessels.response(self.edges, levels, self.times, self.memory * with_slopes)

    def windows(
        self, u: np.ndarray, curves: Curves, others: Sequence[Curves] = ()
    ) -> Iterator[_Window]:
        run, memory = self.run, self.memory
        margin = max(math.ceil(_MARGIN / run.step), memory)
        cuts = np.linspace(0, run.count, max(round(run.count / _CORE), 1) + 1).astype(int)
        for begin, end in itertools.pairwise(cuts):
            low, high = max(begin - margin, 0), min(end + margin, run.count)
            size = high - low + memory
            parts = [np.zeros((0, high - low + memory + 2 + len(others)))]
            for name, whole in run.outputs.items():
                span = run.first + run.step * (np.array([low, high]) - 0.5)
                own, rows = whole.part(*span), slice(*whole.times.searchsorted(span))
                if len(own.times) < 3:
                    continue
                latest = run.steps_of(own.times)[:, None] + memory
                steps = latest - (latest - np.arange(memory)) % memory
                jacobian = np.zeros((len(own.times), size))
                np.put_along_axis(jacobian, steps - low, curves[name][rows, 1:], axis=1)
                target = own.values - curves[name][rows, 0] + jacobian @ u[low : low + size]
                responses = [each[name][rows, 0] for each in (curves, *others)]
                columns = np.column_stack([jacobian, target, *responses])
                parts.append(_whitened(own, columns, self.processes.noises[name], run.high_pass))
            start, both = begin + memory * bool(begin), np.vstack(parts)
            core = slice(start, end + memory), slice(start - low, end + memory - low)
            yield _Window(*core, both[:, :size], both[:, size], both[:, size + 1 :])

    def matched(
        self, vessels: Vessels, levels: np.ndarray, wanted: Curves
    ) -> tuple[float, Curves] | None:
        """The factor on the input with which other vessels respond as much, and that response.

        None if they cannot, or only when saturated. Enlarged vessels say nothing of the input's
        size, so these get another factor on their outputs instead.
        """
        factor, slope, before = 1.0, 1.0, None
        for _ in range(_MATCHINGS):
            try:
                found = self.response(vessels, factor * levels, False)
            except SimulationError:
                factor /= 3
                continue
            sizes = [found[name][:, 0].std() / own[:, 0].std() for name, own in wanted.items()]
            miss = np.log(sizes).mean()
            if vessels.size != 1:
                return 1.0, {name: own * np.exp(-miss) for name, own in found.items()}
            if abs(miss) < _MATCHED:
                return (factor, found) if slope > _SATURATED else None
            if before is not None and before[0] != factor:  # the secant method, in logarithms
                slope = np.clip((miss - before[1]) / np.log(factor / before[0]), 0.1, 2)
            before, factor = (factor, miss), factor * np.exp(np.clip(-miss / slope, -2, 2))
        return None

    def solved(self, window: _Window) -> Posterior:
        moments = window.jacobian.T @ window.jacobian, window.target @ window.jacobian
        return posterior(self.kind, *moments, self.processes.input, self.run.step)

    def size_and_level(self, vessels: Plausible) -> tuple[float, float]:
        """From the linear estimate: a factor on the outputs, and the input's mean level.

        With that factor, twice the estimate makes the data's changes. Vessels that saturate below
        them would be given an input without bounds. Fitted vessels keep their size. Unless the
        level is known, low input is rest.
        """
        nothing, known = np.zeros(len(self.edges)), vessels.level or 0.0
        curves, u, linear = self.response(vessels.best, nothing + known, True), nothing.copy(), 0.0
        for window in self.windows(nothing, curves):
            mean = self.solved(window).mean
            u[window.core] = mean[window.within]
            linear += np.sum((window.jacobian @ mean) ** 2)
        guess = -np.quantile(u[self.memory :], _AT_REST) if vessels.level is None else 0.0
        for size in _SIZES[:1] if vessels.is_fitted else _SIZES:
            with suppress(SimulationError):
                own = self.response(vessels.best, known + 2 * (u + guess) / size, False)
                made = sum(np.sum(w.responses[:, 1] ** 2) for w in self.windows(u, curves, [own]))
                if size**2 * made >= linear:
                    break
        return float(size), float(known + guess / size)

    def optimum(
        self, vessels: Vessels, level: float, lowest: float
    ) -> tuple[np.ndarray, Curves, bool]:
        """The input about the `level`, the response, and whether the steps have settled."""
        u, share, before = np.zeros(len(self.edges)), 1.0, np.inf
        curves = self.response(vessels, u + level, True)
        for _ in range(_ITERATIONS):
            wanted, spread = np.empty((2, len(u)))
            for window in self.windows(u, curves):
                found = self.solved(window)
                wanted[window.core] = found.mean[window.within]
                spread[window.core] = np.sqrt(found.covariance.diagonal()[window.within])
            if self.kind == SMOOTH:  # or it would sink to where the vessels respond most
                wanted -= wanted[self.memory :].mean()
            wanted = wanted.clip(lowest - level)
            if (change := np.sqrt(np.mean((wanted - u) ** 2) / np.mean(spread**2))) < _SETTLED:
                break
            share, before = share / 2 if change > 0.9 * before else share, change
            for part in share * 0.5 ** np.arange(_HALVINGS):
                trial = u + part * (wanted - u)
                with suppress(SimulationError):
                    curves, u = self.response(vessels, trial + level, True), trial
                    break
        return u, curves, bool(change < 1)


def _resolution(window: _Window, found: Posterior, step: float) -> float:
    """The full width at half maximum, in s, of what the estimate makes of a brief input."""
    size, middle = window.jacobian.shape[1], (window.within.start + window.within.stop) // 2
    places = np.arange(max(middle - 10, 0), min(middle + 10, size))
    images = found.covariance @ (window.jacobian.T @ window.jacobian[:, places])
    mean = np.mean(
        [np.roll(own, size // 2 - at) for at, own in zip(places, images.T, strict=True)], 0
    )
    above, width = mean - mean[size // 2] / 2, 0.0
    for side in (above[size // 2 :], above[size // 2 :: -1]):
        at = int(np.argmax(side <= 0))
        width += at - side[at] / (side[at] - side[at - 1]) if at else np.nan
    return step * width


def _band(window: _Window, found: Posterior, factors: np.ndarray) -> np.ndarray:
    """The estimate, and the ends of its band in the mixture of the posteriors of all vessels.

    Other vessels need the input times their `factors`, and to first order another course of it.
    """
    sizes = np.linalg.norm(window.responses, axis=0).clip(1e-300)
    ratios = sizes / sizes[0]
    apart = window.responses / ratios - window.responses[:, :1]
    ratios /= factors
    means = (found.mean[:, None] - found.covariance @ (window.jacobian.T @ apart)) / ratios
    ends = []
    for side, end in ((-1, found.lower), (1, found.upper)):
        reach = np.abs(end - found.mean)[:, None].clip(1e-12) / ratios
        low, high = (extreme(side * means + reach, axis=1) for extreme in (np.min, np.max))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_inside = (
                ndtr(ndtri(0.975) * (middle[:, None] - side * means) / reach).mean(axis=1) < 0.975
            )
            low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
        ends.append(side * np.maximum(high, side * found.mean))
    return np.array([found.mean, *ends])


def _of_one_run(problem: _Problem, vessels: Plausible, level: float, lowest: float) -> Arrays:
    run, (u, curves, is_settled) = problem.run, problem.optimum(vessels.best, level, lowest)
    # Where the level is a guess, each of the other vessels gets another.
    levels = [level] if vessels.level is not None else level * np.array(_OTHER_LEVELS)
    pairs = zip(vessels.others, itertools.cycle(levels))
    matched = [*filter(None, (problem.matched(each, u + own, curves) for each, own in pairs))]
    factors, others = np.array([1, *(f for f, _ in matched)]), [own for _, own in matched]
    band, widths = np.empty((3, len(u))), []
    for window in problem.windows(u, curves, others):
        found = problem.solved(window)
        band[:, window.core] = _band(window, found, factors)[:, window.within]
        widths.append(_resolution(window, found, run.step))
    band = band[:, problem.memory :].clip(0 if problem.kind == NONNEGATIVE else -np.inf)
    if problem.kind == SMOOTH:
        band -= band[0].mean()
    arrays = {"band": band, "facts": np.array([np.median(widths), is_settled, len(others)])}
    for at, (name, own) in enumerate(run.outputs.items()):
        arrays[f"fit{at}"] = np.array(
            [own.times, *(run.cleaned(name, v) for v in (own.values, curves[name][:, 0]))]
        )
    return arrays


def estimated_input(
    runs: Sequence[Recording], vessels: Plausible, kind: str, noises: Mapping[str, Process]
) -> Arrays:
    """The neural input behind the runs of one series.

    A key ends with its run's number; `processes` are common.
    """
    kernels = [kernels_of(vessels.best, run, vessels.level or 0.0) for run in runs]
    processes, found = estimated_processes(runs, kernels, noises), Arrays()
    memories = [max(map(len, own.values())) for own in kernels]
    size, level = _Problem(runs[0], memories[0], processes, SMOOTH).size_and_level(vessels)
    # Vessels respond less around the input's level than around rest, so the input has to be larger.
    vessels = vessels.enlarged(size)
    kernels = [kernels_of(vessels.best, run, level) for run in runs]
    processes, lowest = estimated_processes(runs, kernels, noises), vessels.best.lowest_input()
    for number, (run, memory) in enumerate(zip(runs, memories, strict=True)):
        own = _of_one_run(
            _Problem(run, memory, processes, kind), vessels, level * (kind == SMOOTH), lowest
        )
        found |= {f"{key}_{number}": array for key, array in own.items()}
    pairs = [processes.input, *processes.noises.values()]
    return found | {"processes": np.array(pairs), "size": np.array(size)}
