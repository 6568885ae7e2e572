"""Glides: plain Hamiltonian Monte Carlo on the emulator alone."""

from __future__ import annotations

import ctypes
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...solver.codegen.compile import load_library
from ...stats.posterior import REACH
from .emulator import Emulator

FIRST_LEAP = 0.05  # in the emulator's axes
_SMOOTH = 0.7  # the share of glides that should pass their test; the leaps are tuned to it
_TUNING = 300  # glides
_SHORTEST = 0.1  # glides, against the longest
_WILD = 1e6  # a velocity; such a glide has blown up
_BLOCK, _LENGTH = 32, 32700  # as in leaps.cpp
# Layers that stay in floats. Those after them magnify their rounding errors, which would heat a
# glide like noise, and make it fail at any size of the leaps.
_FINE = 3


class Glider:
    """The network's products are what takes the time, so most use 16-bit integers."""

    def __init__(self, emulator: Emulator, most_leaps: int = 800) -> None:
        self.emulator, self.leap, self.most_leaps = emulator, float(emulator.leap), most_leaps
        matrices = [layer[:-1] for layer in emulator.layers]
        fine = min(_FINE, len(matrices))
        rounded = map(_rounded, [*matrices[fine:], *(each.T for each in matrices[::-1])])
        fixed = (
            emulator.centre,
            emulator.scale,
            np.concatenate([_in_blocks(each) for each in matrices[:fine]]),
            *map(np.concatenate, zip(*rounded, strict=True)),
            np.concatenate([layer[-1] for layer in emulator.layers]),
            emulator.lowest,
            emulator.highest,
            emulator.prior,
        )
        self._fixed = [np.ascontiguousarray(array) for array in fixed]
        self._sizes = *matrices[0].shape, len(matrices) - 1, len(emulator.lowest), fine
        self._kick, self._inverse = emulator.axes @ emulator.axes.T, np.linalg.inv(emulator.axes)

    def tune(self, starts: np.ndarray, random: np.random.Generator) -> None:
        """Training makes the emulator steeper, so the leaps are tuned after each round."""
        for number, y in enumerate(random.choice(starts, _TUNING)):
            chance = self.glided(y, 1, random)[1]
            self.leap *= math.exp((chance - _SMOOTH) * 4 / (number + 10))

    def glided(
        self, y: np.ndarray, count: int, random: np.random.Generator, heat: float = 1.0
    ) -> tuple[np.ndarray, float]:
        """Where so many glides end, each with its Metropolis test, and their mean chance.

        Their leaps and lengths vary, as the posterior's bends do.
        """
        emulator, chances = self.emulator, []
        potential = emulator.potential(y)
        for _ in range(count):
            size = self.some_leap(random)
            most = min(emulator.reach / size, self.most_leaps)
            leaps = math.ceil(most * random.uniform(_SHORTEST, 1))
            before = random.standard_normal(len(y)) * math.sqrt(heat)
            end, after = self.leaped(y, before, size, leaps)
            chance = 0.0
            if self.is_sound(end, after):
                reached = emulator.potential(end)
                rise = reached - potential + (after @ after - before @ before) / 2
                chance = math.exp(min(-rise / heat, 0)) if math.isfinite(rise) else 0.0
            chances.append(chance)
            if random.random() < chance:
                y, potential = end, reached
        return y, float(np.mean(chances))

    def some_leap(self, random: np.random.Generator) -> float:
        return self.leap * math.exp(0.3 - random.exponential(0.4))

    def leaped(
        self,
        y: np.ndarray,
        velocity: np.ndarray,
        size: float,
        count: int,
        drag: ctypes.Structure | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """y and the velocity after so many leapfrog steps."""
        end, move, kick = y.copy(), size * (self.emulator.axes @ velocity), size**2 * self._kick
        moving = *map(_address, (end, move, kick)), drag and ctypes.byref(drag)
        _kernel()(count, ctypes.c_double(REACH), *moving, *self._sizes, *map(_address, self._fixed))
        with np.errstate(all="ignore"):  # a glide can blow up
            return end, self._inverse @ move / size

    @staticmethod
    def is_sound(y: np.ndarray, velocity: np.ndarray) -> bool:
        """Leaps that got out of reach end in NaN."""
        return bool(np.isfinite(y).all() and np.abs(velocity).max() < _WILD)


def _in_blocks(matrix: np.ndarray) -> np.ndarray:
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _BLOCK))).astype(np.float32)
    return padded.reshape(len(matrix), -1, _BLOCK).swapaxes(0, 1).ravel()


def _rounded(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its entries in the order of leaps.cpp, and the unit in which each column counts."""
    padded = np.pad(matrix, [(0, -size % _BLOCK) for size in matrix.shape])
    lengths = np.linalg.norm(padded.reshape(-1, _BLOCK, padded.shape[1]), axis=1).max(axis=0)
    units = np.maximum(np.abs(padded).max(axis=0), lengths / 2).clip(1e-30) / _LENGTH
    pairs = math.ceil(len(matrix) / 2)
    whole = np.rint(padded[: 2 * pairs] / units).astype(np.int16)
    return whole.reshape(pairs, 2, -1, _BLOCK).transpose(2, 0, 3, 1).ravel(), units


def _address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


@cache
def _kernel() -> Any:
    source = Path(__file__).with_name("leaps.cpp").read_text("utf-8")
    return load_library(source, "the sampler's emulator").leaps
