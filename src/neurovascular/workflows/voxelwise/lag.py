"""Whether the events of a map are early or late for its data."""

from __future__ import annotations

import math

import numpy as np

from ...stats.cautions import shift_beyond_chance
from ...stats.explained import SHIFTS, Explained
from .design import VoxelModel

_BEST_SHARE = 0.02  # of the series: most of a brain does not respond at any lag
_ABSORBED = 2.0  # s; the model's own parameters make up for this much


def suggested_shift(design: VoxelModel, values: np.ndarray) -> float | None:
    """The `--shift` to give in all, if the canonical response explains far more with it."""
    name, noise = next(iter(design.fitted.noises.items()))
    data = noise.cleaned(values[:, design.fitted.columns].astype(float))
    data /= np.linalg.norm(data, axis=1, keepdims=True) * (-1 if name.startswith("hbr") else 1)
    count, shifts, scores = math.ceil(_BEST_SHARE * len(data)), SHIFTS[::2], []
    for shift in shifts:
        curve = noise.cleaned(design.fitted.canonical(shift).sum(axis=0, keepdims=True))[0]
        correlations = data @ curve / (np.linalg.norm(curve) or 1)
        scores.append(float((np.sort(correlations)[-count:].clip(0) ** 2).mean()))
    best, near = int(np.argmax(scores)), np.array(scores)[np.abs(shifts) <= _ABSORBED].max()
    share = Explained(r2=near, best_shift=float(shifts[best]), shifted_r2=scores[best])
    return shift_beyond_chance(design.study, share, np.median(np.tanh(noise.first_fisher_z(data))))
