"""A small neural network, and the gradient of a loss on its values and slopes.

It is plain NumPy; docs/sampler.md compares that with JAX. A
layer's last row is its bias. The last layer also sees the inputs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

Layers = Sequence[np.ndarray]
REAL = np.float32  # twice as fast, and far more accurate than what is learned


def hidden_layers(inputs: int, width: int, depth: int, rng: np.random.Generator) -> Layers:
    sizes = pairwise([inputs, *[width] * depth])
    return [rng.standard_normal((a + 1, b), REAL) / REAL(2 * a**0.5) for a, b in sizes]


def features(hidden: Layers, inputs: np.ndarray) -> np.ndarray:
    """What the last layer sees."""
    values = inputs
    for layer in hidden:
        z = values @ layer[:-1] + layer[-1]
        values = z * (1 + np.tanh(z))
    return np.concatenate([values, inputs], axis=-1)


def gradients(
    layers: Layers,
    inputs: np.ndarray,
    moves: np.ndarray,
    loss_slopes: Callable[[np.ndarray], np.ndarray],
) -> list[np.ndarray]:
    """The gradient of a loss by each layer, by back-propagation.

    The loss depends on [2, point, output]: the outputs, and their derivatives along the `moves`.
    `loss_slopes` gives its gradient by that array.
    """
    *hidden, last = layers
    count, tape = len(inputs), []
    first = both = np.concatenate([inputs, moves])
    for layer in hidden:
        z = both @ layer[:-1]
        at, along = z[:count] + layer[-1], z[count:]
        tanh = np.tanh(at)
        value = at * (1 + tanh)
        slope = 1 + tanh + value * (1 - tanh)
        tape.append((both, slope, 2 * (1 - tanh * tanh) * (1 - at * tanh) * along))
        both = np.concatenate([value, slope * along])
    both = np.concatenate([both, first], axis=1)
    outputs = both @ last[:-1]
    outputs[:count] += last[-1]
    pull = loss_slopes(outputs.reshape(2, count, -1)).reshape(outputs.shape)
    found = [np.vstack([both.T @ pull, pull[:count].sum(axis=0)])]
    for after, (both, slope, bend) in zip(layers[:0:-1], tape[::-1], strict=True):
        pull = pull @ after[: slope.shape[1]].T
        pull[:count] *= slope
        pull[:count] += pull[count:] * bend
        pull[count:] *= slope
        found.append(np.vstack([both.T @ pull, pull[:count].sum(axis=0)]))
    return found[::-1]
