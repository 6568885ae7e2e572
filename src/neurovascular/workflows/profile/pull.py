"""Fitting while a made-up measurement pulls some quantity towards a value."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ...stats.least_squares import Descent, minimise
from ...stats.objective import Objective


class Derived(Protocol):
    def value(self, x: np.ndarray) -> float: ...

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]: ...


def pull(
    objective: Objective,
    quantity: Derived,
    target: float,
    slack: float,
    start: np.ndarray,
    **options: Any,
) -> Descent:
    """A miss of `slack` costs 1. The `options` are those of `minimise`."""

    def residuals(x: np.ndarray, with_jacobian: bool) -> tuple[np.ndarray, np.ndarray]:
        own, jacobian = objective(x, with_jacobian)
        if not with_jacobian:
            return np.append(own, (quantity.value(x) - target) / slack), jacobian
        reached, gradient = quantity.value_and_gradient(x)
        return np.append(own, (reached - target) / slack), np.vstack([jacobian, gradient / slack])

    return minimise(residuals, start, objective.bounds, **options)
