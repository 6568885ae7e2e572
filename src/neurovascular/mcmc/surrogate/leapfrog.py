"""Leapfrog steps on the surrogate."""

from __future__ import annotations

import ctypes
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...solver.codegen.compile import load_library
from ...stats.posterior import REACH
from .model import Surrogate

_DIVERGED = 1e6  # a momentum
_BLOCK, _LENGTH = 32, 32700  # as in leapfrog.cpp
# Layers that stay in floats. Those after them magnify their rounding errors, which would heat a
# trajectory like noise, and make it fail at any step size.
_FINE = 3


class Leapfrog:
    """The compiled integrator. Matrix products take the time, so most use 16-bit integers."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate = surrogate
        matrices = [layer[:-1] for layer in surrogate.layers]
        fine = min(_FINE, len(matrices))
        rounded = map(_rounded, [*matrices[fine:], *(each.T for each in matrices[::-1])])
        fixed = (
            surrogate.centre,
            surrogate.scale,
            np.concatenate([_in_blocks(each) for each in matrices[:fine]]),
            *map(np.concatenate, zip(*rounded, strict=True)),
            np.concatenate([layer[-1] for layer in surrogate.layers]),
            surrogate.lowest,
            surrogate.highest,
            surrogate.prior,
        )
        self._fixed = [np.ascontiguousarray(array) for array in fixed]
        self._sizes = *matrices[0].shape, len(matrices) - 1, len(surrogate.lowest), fine
        self._kick, self._inverse = surrogate.axes @ surrogate.axes.T, np.linalg.inv(surrogate.axes)

    def integrate(
        self, y: np.ndarray, momentum: np.ndarray, size: float, steps: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """y and the momentum after so many steps; None if the trajectory diverged."""
        end, move, kick = y.copy(), size * (self.surrogate.axes @ momentum), size**2 * self._kick
        moving = map(_address, (end, move, kick))
        _compiled()(
            steps, ctypes.c_double(REACH), *moving, *self._sizes, *map(_address, self._fixed)
        )
        with np.errstate(all="ignore"):
            after = self._inverse @ move / size
        return (end, after) if np.isfinite(end).all() and np.abs(after).max() < _DIVERGED else None


def _in_blocks(matrix: np.ndarray) -> np.ndarray:
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _BLOCK))).astype(np.float32)
    return padded.reshape(len(matrix), -1, _BLOCK).swapaxes(0, 1).ravel()


def _rounded(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its entries in the order of leapfrog.cpp, and the unit in which each column counts."""
    padded = np.pad(matrix, [(0, -size % _BLOCK) for size in matrix.shape])
    lengths = np.linalg.norm(padded.reshape(-1, _BLOCK, padded.shape[1]), axis=1).max(axis=0)
    units = np.maximum(np.abs(padded).max(axis=0), lengths / 2).clip(1e-30) / _LENGTH
    pairs = math.ceil(len(matrix) / 2)
    whole = np.rint(padded[: 2 * pairs] / units).astype(np.int16)
    return whole.reshape(pairs, 2, -1, _BLOCK).transpose(2, 0, 3, 1).ravel(), units


def _address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


@cache
def _compiled() -> Any:
    source = Path(__file__).with_name("leapfrog.cpp").read_text("utf-8")
    return load_library(source, "the sampler's surrogate").leapfrog
