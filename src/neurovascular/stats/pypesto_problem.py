"""Our objective as a pyPESTO problem, whose objective is half the sum of squares."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pypesto
import pypesto.optimize

from ..errors import SimulationError
from .objective import Objective
from .simulations import WithJacobian


@dataclass
class _Functions:
    """What pyPESTO calls. As methods, unlike local functions, they can be sent to a process."""

    objective: Objective
    watch: Callable[[np.ndarray, float], None] | None
    ceiling: float
    last: dict[str, Any] = field(default_factory=dict)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        try:
            values = self.objective.residuals(x)
        except SimulationError:
            values = np.full(self.objective.residual_count, np.inf)
        if self.watch:
            self.watch(x, float(values @ values))
        return values

    def _linearised(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not np.array_equal(x, self.last.get("x", ())):
            try:
                both = self.objective(x, True)
            except SimulationError:  # the value there is high, so optimisers step back
                count = self.objective.residual_count
                both = WithJacobian(np.zeros(count), np.zeros((count, len(x))))
            self.last.update(x=np.array(x), both=both)
        return self.last["both"]  # type: ignore[no-any-return]

    def value(self, x: np.ndarray) -> float:
        half = 0.5 * float(np.sum(self.residuals(x) ** 2))
        return half if math.isfinite(half) else self.ceiling

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._linearised(x)[1]

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.jacobian(x).T @ self._linearised(x)[0]  # type: ignore[no-any-return]

    def hessian(self, x: np.ndarray) -> np.ndarray:
        return self.jacobian(x).T @ self.jacobian(x)  # type: ignore[no-any-return]


def as_problem(
    objective: Objective,
    watch: Callable[[np.ndarray, float], None] | None = None,
    ceiling: float = math.inf,
) -> pypesto.Problem:
    """`watch` is told each point that is evaluated, and its sum of squares. A failed run has the
    value `ceiling`.
    """
    own = _Functions(objective, watch, ceiling)
    function = pypesto.Objective(
        fun=own.value,
        grad=own.gradient,
        hess=own.hessian,
        res=own.residuals,
        sres=own.jacobian,
        x_names=objective.ids,
    )
    return pypesto.Problem(
        function,
        objective.lower,
        objective.upper,
        x_names=objective.ids,
        x_scales=objective.space.scales,
    )
