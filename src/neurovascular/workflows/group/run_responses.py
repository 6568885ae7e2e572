"""Each run's response to one typical stimulus, by regression on a basis of impulse responses.

The response is a linear function of the run. The model's own run goes through the same function,
so a fit compares like with like, whatever the timing, drift and confounds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ...model.canonical import GRID, LENGTH, linear_responses
from ...model.setup import stimulus_spans
from ...model.steps import Steps
from ...studies.builder.scales import AMPLITUDE
from ...studies.nuisance import nuisance_parts
from ...studies.study import Study

_GAP = 1.0  # s; pulses that are closer are one stimulus
_AFTER = 24.0  # s after the stimulus, to which the response is followed
_CLOSEST_KNOTS = 1.0  # s
_RIDGE = 1e-4  # of the regressors' mean square. It decides only what the timing leaves open.
_LAST = 0.2  # the size that the ridge expects of the last spline, beside the first


class Typical(NamedTuple):
    """A block that stands for the stimuli of one trial type."""

    duration: float
    level: float

    @property
    def times(self) -> np.ndarray:
        step = 0.5 if self.duration < 16 else 1.0
        return step * np.arange(int((self.duration + _AFTER) / step) + 1)

    @property
    def steps(self) -> Steps:
        edges = np.array([0, self.duration])
        return Steps.adding(edges, self.level * np.array([1, -1]), [1.0, 1.0])


def stimulus_of(study: Study, experiment: str) -> Steps:
    if experiment in study.steps:
        return study.steps[experiment]
    edges = np.ravel(stimulus_spans(study.model, study.setup(experiment)))
    return Steps.adding(edges, np.resize([1.0, -1.0], len(edges)), [1.0] * len(edges))


def trial_types(steps: Steps) -> list[str]:
    """A name for each part of the stimulus; '' where there are no types."""
    return [a.removeprefix(AMPLITUDE) if isinstance(a, str) else "" for a in steps.amplitudes]


def typical_stimuli(runs: Iterable[Steps], is_driven: bool) -> dict[str, Typical]:
    """The median length and height of each trial type. A measured drive gets a block of 1 s."""
    blocks: dict[str, list[tuple[float, float]]] = {}
    for steps in runs:
        for kind, part in zip(trial_types(steps), steps.parts.T, strict=True):
            if (is_driven and not kind) or not part.any():
                blocks.setdefault(kind, []).extend([(1.0, 1.0)] * bool(part.any()))
                continue
            starts, ends = np.array(Steps(steps.times, part[:, None], (1.0,)).spans()).T
            is_first = np.append(True, starts[1:] - ends[:-1] >= _GAP)
            starts, ends = starts[is_first], ends[np.roll(is_first, -1)]
            area = np.append(0, np.cumsum(np.abs(part[:-1]) * np.diff(steps.times)))
            heights = np.diff(np.interp([starts, ends], steps.times, area), axis=0)[0]
            blocks.setdefault(kind, []).extend(
                zip(ends - starts, heights / (ends - starts), strict=True)
            )
    return {kind: Typical(*np.median(own, axis=0).round(6)) for kind, own in blocks.items() if own}


def _splines(interval: float) -> np.ndarray:
    """[spline, cell of the grid]: cubic ones, which end at 0."""
    inner = np.linspace(0, LENGTH, max(round(LENGTH / max(interval, _CLOSEST_KNOTS)), 4) + 1)
    knots = np.r_[[0] * 3, inner, [LENGTH] * 3]
    cells = np.arange(GRID / 2, LENGTH, GRID)
    return GRID * BSpline.design_matrix(cells, knots, 3).toarray().T[1:-1]  # type: ignore[no-any-return]


def response_matrices(
    study: Study,
    experiment: str,
    times: np.ndarray,
    typical: Mapping[str, Typical],
    interval: float,
) -> dict[str, np.ndarray]:
    """For each trial type of the run, the matrix that takes its samples to that response."""
    steps, splines = stimulus_of(study, experiment), _splines(interval)
    regressors = linear_responses(steps, times, splines)  # [time, type, spline]
    parts = nuisance_parts(study, experiment, times)
    design = np.vstack([part.cleaned(regressors.reshape(len(times), -1)) for part in parts])
    squares = (design**2).sum(axis=0).reshape(regressors.shape[1:]).mean(axis=1)
    if not squares.any():
        return {}
    penalty = np.outer(np.where(squares > 0, squares, 1), np.linspace(1, _LAST, len(splines)) ** -2)
    inverse = np.linalg.solve(design.T @ design + _RIDGE * np.diag(penalty.ravel()), design.T)
    each = zip(trial_types(steps), np.split(inverse, len(squares)), squares, strict=True)
    return {
        kind: linear_responses(typical[kind].steps, typical[kind].times, splines)[:, 0] @ own
        for kind, own, size in each
        if size > 0
    }
