"""How much of the data a fit explains, beside the canonical response and other lags.

Every sum is over points in units of their noise, so that observables can be pooled.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.canonical import canonical_response
from ..model.steps import Steps
from ..studies.nuisance import nuisance_parts
from ..studies.parameter_space import on_scale
from ..studies.series import OBSERVABLE_PREFIX
from ..studies.study import Study
from .likelihood import text_column

SHIFTS = np.arange(-12, 12.25, 0.5)  # s, added to every onset
_UNSHIFTED = int(np.flatnonzero(SHIFTS == 0)[0])


class Explained(NamedTuple):
    """Each is None where there is nothing to explain. The last four need continuous runs."""

    r2: float | None = None
    validation_r2: float | None = None
    canonical_r2: float | None = None
    canonical_validation_r2: float | None = None
    best_shift: float | None = None  # beyond any that the onsets have had
    shifted_r2: float | None = None


class _Series(NamedTuple):
    """Values less their nuisance terms, which least squares fits afresh to each of them."""

    observable: str
    fitted: bool
    data: np.ndarray
    model: np.ndarray  # [point, shift]
    canonical: dict[float | str, np.ndarray]  # [point, shift] for each amplitude of the events


def _stimulus(study: Study, experiment: str) -> Steps:
    """A pulse train counts as a block of its mean height."""
    if experiment in study.steps:
        return study.steps[experiment]
    trains = study.setup(experiment).trains_with_pulses(study.model)
    heights = np.array([t.width / t.period if t.pulses > 1 else 1.0 for t in trains])
    blocks = [train.stimulus for train in trains]
    edges = [b.onset for b in blocks] + [b.onset + b.duration for b in blocks]
    return Steps.adding(np.array(edges), np.append(heights, -heights), [1.0] * len(edges))


def _runs(study: Study, points: pd.DataFrame) -> Iterator[_Series]:
    for (role, experiment, name), own in points.groupby(["role", "experiment", "observable"]):
        times, data, model, sigma = (
            own.sort_values("time")[["time", "mean", "simulated", "sigma"]].to_numpy(float).T
        )
        parts, steps = nuisance_parts(study, experiment, times, sigma), _stimulus(study, experiment)
        earlier = times[:, None] - SHIFTS
        curves = [data[:, None], np.interp(earlier, times, model)]
        if len(steps.times):
            curves += list(np.moveaxis(canonical_response(steps, earlier), -1, 0))
        left = [np.vstack([part.cleaned(c / sigma[:, None]) for part in parts]) for c in curves]
        canonical = dict(zip(steps.amplitudes, left[2:], strict=False))
        yield _Series(name, role == "fit", left[0][:, 0], left[1], canonical)


def _averages(study: Study, points: pd.DataFrame) -> Iterator[tuple[bool, float, float]]:
    """Whether fitted, the squares that are left, and the squares about the observable's mean."""
    scales = text_column(study.observables, "observableTransformation", "lin")
    for (role, name), own in points.groupby(["role", "observable"]):
        scale = scales[name if name in scales else OBSERVABLE_PREFIX + name]
        data, model = on_scale(own[["mean", "simulated"]], scale).T
        weights = own["sigma"].to_numpy(float) ** -2
        centred = data - np.average(data, weights=weights) if np.ptp(data) else 0 * data
        yield role == "fit", weights @ (data - model) ** 2, weights @ centred**2


def _r2(sums: list[tuple[bool, float, float]], fitted: bool) -> float | None:
    left, total = np.reshape([s[1:] for s in sums if s[0] == fitted], (-1, 2)).sum(axis=0)
    return float(1 - left / total) if total > 0 else None


def _regressed(
    runs: list[_Series], designs: list[np.ndarray]
) -> tuple[list[tuple[bool, float, float]], np.ndarray]:
    """The sums of each run after least squares on the fitted ones, and the coefficients."""
    pairs = [(x, run.data) for run, x in zip(runs, designs, strict=True) if run.fitted]
    gains = np.zeros(designs[0].shape[1])
    if pairs:
        regressors, data = map(np.concatenate, zip(*pairs, strict=True))
        gains = np.linalg.lstsq(regressors, data, rcond=None)[0]
    return [
        (run.fitted, float(np.sum((run.data - design @ gains) ** 2)), float(run.data @ run.data))
        for run, design in zip(runs, designs, strict=True)
    ], gains


def _at_shift(runs: list[_Series], shift: int) -> tuple[list, list, list]:
    """Sums for the canonical response; the same where its sign is the usual; and the model's."""
    canonical, usual, model = [], [], []
    for name in dict.fromkeys(run.observable for run in runs):
        own = [run for run in runs if run.observable == name]
        kinds = dict.fromkeys(kind for run in own for kind in run.canonical) or [1.0]
        sums, gains = _regressed(
            own,
            [
                np.column_stack([r.canonical.get(k, 0 * r.model)[:, shift] for k in kinds])
                for r in own
            ],
        )
        # Half a period away, a regular design fits as well upside down.
        nothing = [(fitted, total, total) for fitted, _, total in sums]
        canonical += sums
        usual += sums if gains.sum() * (-1 if name.startswith("hbr") else 1) > 0 else nothing
        sums, gains = _regressed(own, [run.model[:, [shift]] for run in own])
        model += sums if gains[0] > 0 else nothing
    return canonical, usual, model


def explained(study: Study, points: pd.DataFrame) -> Explained:
    """`points` is `Check.residuals`."""
    in_run = points["experiment"].isin(list(study.info.continuous))
    runs = list(_runs(study, points[in_run]))
    sums = list(_averages(study, points[~in_run]))
    for run in runs:
        left = run.data - run.model[:, _UNSHIFTED]
        sums.append((run.fitted, float(left @ left), float(run.data @ run.data)))
    own = _r2(sums, True), _r2(sums, False)
    if not in_run.all() or own[0] is None:
        return Explained(*own)
    fitted = [run for run in runs if run.fitted]
    scan = [
        max(_r2(each, True) or 0.0 for each in _at_shift(fitted, shift)[1:])
        for shift in range(len(SHIFTS))
    ]
    canonical, best = _at_shift(runs, _UNSHIFTED)[0], int(np.argmax(scan))
    rival = _r2(canonical, True), _r2(canonical, False)
    return Explained(*own, *rival, float(SHIFTS[best]), scan[best])


def lag_one(points: pd.DataFrame) -> float | None:
    """The correlation of each fitted residual with the next of its series."""
    own = points[points["role"] == "fit"].sort_values("time", kind="stable")
    following = own.groupby(["experiment", "observable"])["residual"].shift(-1)
    squares = float(own["residual"] @ own["residual"])
    if following.isna().all() or squares == 0:
        return None
    return float((own["residual"] * following).sum() / squares)
