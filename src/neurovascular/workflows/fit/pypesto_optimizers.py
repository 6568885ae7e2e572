"""Our objective as a pyPESTO problem, and pyPESTO's optimisers on it."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pypesto
import pypesto.optimize

from ...errors import InputError
from ...stats.least_squares import Descent
from ...stats.pypesto_problem import as_problem
from ...support.deadline import Deadline

if TYPE_CHECKING:
    from ...stats.objective import Objective

_ITERATIONS = 500
_SCATTER_EVALUATIONS = 300  # for each parameter
_SCATTER_SET = 12


class _TimeIsUp(BaseException):
    """Ends a start. It is no Exception, which pyPESTO would log as a failure."""


def local_optimizer(name: str) -> Any:
    """The pyPESTO optimiser with one of the names in `runs.settings.OPTIMIZERS`."""
    tools = pypesto.optimize
    package = {"fides": "fides", "cma": "cma"}.get(name)
    try:
        __import__(package or "scipy")
    except ImportError:
        raise InputError(f"the optimizer {name} needs `pip install {package}`.") from None
    if name == "fides":
        return tools.FidesOptimizer(verbose=logging.ERROR, options={"maxiter": _ITERATIONS})
    if name == "cma":
        return tools.CmaOptimizer(options={"maxiter": _ITERATIONS, "verbose": -9, "seed": np.nan})
    limit = "max_nfev" if name.startswith("ls_") else "maxfun" if name == "TNC" else "maxiter"
    return tools.ScipyOptimizer(name, options={limit: _ITERATIONS})


def _scatter_search(problem: pypesto.Problem, x0: np.ndarray, draw: Callable[[], Any]) -> None:
    def points(n_starts: int, **_: Any) -> np.ndarray:
        return np.array([first.pop() if first else draw() for _ in range(n_starts)])

    first = [x0]
    problem.startpoint_method = pypesto.startpoint.FunctionStartpoints(points)
    local = pypesto.optimize.ScipyOptimizer("ls_trf", options={"max_nfev": 60})
    evaluations = _SCATTER_EVALUATIONS * problem.dim
    search = pypesto.optimize.ESSOptimizer(
        dim_refset=_SCATTER_SET, max_eval=evaluations, local_optimizer=local, local_n2=3
    )
    search.logger.setLevel(logging.CRITICAL)
    search.minimize(problem)


def optimise(
    name: str,
    objective: Objective,
    x0: np.ndarray,
    draw: Callable[[], np.ndarray],
    seed: int,
    deadline: Deadline,
) -> Descent:
    """The best point that the optimiser evaluates. `draw` fills scatter search's population."""
    best = Descent(x0, math.inf, False)

    def watch(x: np.ndarray, cost: float) -> None:
        nonlocal best
        if cost < best.cost and ((objective.lower <= x) & (x <= objective.upper)).all():
            best = best._replace(x=np.array(x), cost=cost)
        best = best._replace(iterations=best.iterations + 1)
        if deadline.passed:
            raise _TimeIsUp

    problem, state = as_problem(objective, watch), np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002  (pyPESTO draws from the global generator)
    try:
        with suppress(_TimeIsUp), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # arithmetic on failed runs' infinity
            if not math.isfinite(first := problem.objective(x0)):
                return best
            if name == "scatter-search":
                _scatter_search(problem, x0, draw)
            else:
                # L-BFGS-B ends its search at an infinite value, but steps back from a high one.
                problem = as_problem(objective, watch, ceiling=10 * (first + 1))
                local_optimizer(name).minimize(problem, x0, "0")
    finally:
        np.random.set_state(state)  # noqa: NPY002
    return best
