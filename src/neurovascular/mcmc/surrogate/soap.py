"""SOAP: Adam in the eigenvectors of the gradient's covariances, by rows and by columns.

It is from Vyas et al. (2024), "SOAP: Improving and Stabilizing Shampoo using Adam".
"""

from __future__ import annotations

import numpy as np

_MOMENTUM, _MEMORY = 0.95, 0.98
_TURN_EVERY, _FIRST_TURNS = 40, (5, 10, 20)  # steps


class Soap:
    """The optimiser of one matrix of weights."""

    def __init__(self, weights: np.ndarray) -> None:
        self.covariances = [np.zeros((size, size), weights.dtype) for size in weights.shape]
        self.left, self.right = (np.eye(size, dtype=weights.dtype) for size in weights.shape)
        self.mean, self.square, self.steps = np.zeros_like(weights), np.zeros_like(weights), 0

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        """The direction uphill, with entries of about 1 at most."""
        if self.steps % 2 == 0:  # they change slowly
            for covariance, side in zip(self.covariances, (gradient, gradient.T), strict=True):
                covariance += (1 - _MEMORY) * (side @ side.T - covariance)
        if self.steps % _TURN_EVERY == 0 or self.steps in _FIRST_TURNS:
            mean = self.left @ self.mean @ self.right.T
            self.left, self.right = (np.linalg.eigh(each)[1] for each in self.covariances)
            self.mean = self.left.T @ mean @ self.right
        self.steps += 1
        turned = self.left.T @ gradient @ self.right
        self.mean += (1 - _MOMENTUM) * (turned - self.mean)
        self.square += (1 - _MEMORY) * (turned * turned - self.square)
        size = np.sqrt(self.square / (1 - _MEMORY**self.steps)) + 1e-8
        return self.left @ (self.mean / size) @ self.right.T  # type: ignore[no-any-return]
