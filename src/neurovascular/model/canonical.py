"""The canonical haemodynamic response of SPM, against which a model's fit is judged."""

from __future__ import annotations

import math

import numpy as np
import scipy

from .steps import Steps

LENGTH = 32.0  # s
GRID = 0.05  # s


def _step_response(times: np.ndarray) -> np.ndarray:
    """Two gamma densities of shapes 6 and 16 and scale 1 s, the second a sixth as large."""
    rise = scipy.special.gammainc(6, times) - scipy.special.gammainc(16, times) / 6
    return rise / rise[-1]  # type: ignore[no-any-return]


def canonical_response(steps: Steps, times: np.ndarray) -> np.ndarray:
    """[*times' shape, amplitude]: the response to each of the stimulus's parts; 1 when it lasts."""
    kernel = np.diff(_step_response(np.arange(0, LENGTH + GRID / 2, GRID)))
    return linear_responses(steps, times, kernel[None])[..., 0]


def linear_responses(steps: Steps, times: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """[*times' shape, amplitude, kernel]. A kernel has its integral over each cell of GRID."""
    responses = np.zeros((*times.shape, len(steps.amplitudes), len(kernels)))
    if not len(steps.times):
        return responses
    begin = times.min() - LENGTH - GRID
    grid = begin + GRID * np.arange(math.ceil((times.max() - begin) / GRID) + 2)
    edges = np.append(steps.times, max(grid[-1], steps.times[-1]) + 1)
    for at, part in enumerate(steps.parts.T):
        # The mean in each cell of the grid, so that no pulse is too short to count.
        area = np.append(0, np.cumsum(part * np.diff(edges)))
        means = np.diff(np.interp(grid, edges, area)) / GRID
        for number, curve in enumerate(scipy.signal.oaconvolve(means[None], kernels, axes=1)):
            responses[..., at, number] = np.interp(times, grid[1:], curve[: len(means)])
    return responses
