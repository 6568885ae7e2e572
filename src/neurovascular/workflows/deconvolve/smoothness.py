"""The size and smoothness of the input and of the noise, by Whittle's marginal likelihood.

Both are Ornstein-Uhlenbeck processes, and the model is taken as linear here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.optimize import minimize
from scipy.signal.windows import tukey

from .recording import Recording

# Of a correlation time: the median of its prior in s, and the deviation of its logarithm.
_INPUT_TIME, _NOISE_TIME = (2.0, 1.5), (1.0, 1.0)
_LIKE_THE_RUN = 0.3  # the deviation of the logarithms of a noise that a fit has estimated
_ANY_SIZE = 5.0
_TAPERED = 0.1  # of a run


class Process(NamedTuple):
    deviation: float
    time: float  # s

    def spectrum(self, step: float, cosines: np.ndarray) -> np.ndarray:
        rho = np.exp(-step / self.time)
        return self.deviation**2 * (1 - rho**2) / (1 + rho**2 - 2 * rho * cosines)  # type: ignore[no-any-return]


class Processes(NamedTuple):
    input: Process
    noises: dict[str, Process]


def _transformed(run: Recording, kernels: Mapping[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Above the drift: the cosines of the frequencies, and data and kernels [output, frequency]."""
    frequencies, taper, data = rfftfreq(run.count, run.step), tukey(run.count, _TAPERED), []
    for name, own in run.outputs.items():
        filled = np.interp(run.times, own.times, run.cleaned(name, own.values))
        data.append(rfft(filled * taper) / np.linalg.norm(taper))
    kept = frequencies > (1 / run.high_pass if run.high_pass else 0)
    turns = np.exp(-2j * np.pi * run.step * frequencies[kept])
    gains = [np.polynomial.polynomial.polyval(turns, kernels[name]) for name in run.outputs]
    return turns.real, np.array(data)[:, kept], np.array(gains)


def estimated_processes(
    runs: Sequence[Recording],
    kernels: Sequence[Mapping[str, np.ndarray]],
    known: Mapping[str, Process],
) -> Processes:
    """`kernels` are each run's responses to one step of input. `known` noise is only a prior."""
    parts = [_transformed(run, own) for run, own in zip(runs, kernels, strict=True)]
    names, (_, data, gains) = [*runs[0].outputs], parts[0]
    sizes = np.sqrt(np.mean(np.abs(data) ** 2, axis=1))
    strength = np.min(sizes / np.sqrt(np.mean(np.abs(gains) ** 2, axis=1)))
    rows = [(strength, _INPUT_TIME[0], _ANY_SIZE, _INPUT_TIME[1])]
    for name, size in zip(names, sizes, strict=True):
        wide = size / 2, _NOISE_TIME[0], _ANY_SIZE, _NOISE_TIME[1]
        rows.append((*known[name], _LIKE_THE_RUN, _LIKE_THE_RUN) if name in known else wide)
    centres, widths = np.log(np.array(rows)[:, :2]).ravel(), np.array(rows)[:, 2:].ravel()

    def processes(x: np.ndarray) -> Processes:
        signal, *noises = (Process(*pair) for pair in np.exp(x).reshape(-1, 2).tolist())
        return Processes(signal, dict(zip(names, noises, strict=True)))

    def cost(x: np.ndarray) -> float:
        # The last term keeps the input's size off 0, where the band would vanish.
        (signal, noises), total = processes(x), np.sum(((x - centres) / widths) ** 2) / 2 - x[0]
        for run, (cosines, data, gains) in zip(runs, parts, strict=True):
            power = signal.spectrum(run.step, cosines)
            noise = np.array([noises[name].spectrum(run.step, cosines) for name in run.outputs])
            growth = 1 + power * (np.abs(gains) ** 2 / noise).sum(axis=0)
            explained = power * np.abs((gains.conj() * data / noise).sum(axis=0)) ** 2 / growth
            total += np.sum(np.log(noise) + np.abs(data) ** 2 / noise) + np.sum(
                np.log(growth) - explained
            )
        return float(total)

    bounds = np.c_[centres - 8, centres + 5]
    starts = (centres + np.pad([shift], (0, len(centres) - 1)) for shift in (0, -2))
    return processes(min((minimize(cost, x, bounds=bounds) for x in starts), key=lambda f: f.fun).x)
