"""Drew from scratch on all cores, beside stock multistart: uniform starts and least squares.

Five seeds get a minute each. Stock gets five minutes, which is the same time in all.
"""

import math
import tempfile
import time

import numpy as np

import neurovascular as nvc
from neurovascular.support.workers import Workers

from .stock import stock_problem

PROBLEM = "sten2023_drew"
SEEDS = range(5)
SECONDS = 60


class _TimeIsUp(BaseException):
    """Not an Exception, which pyPESTO would take for a failed start."""


def _stock_search(seed: int, seconds: float) -> tuple[float, int]:
    """The lowest χ² that one process meets, and how many starts it began."""
    import pypesto.optimize

    stock = stock_problem(PROBLEM)
    end, best, starts = time.time() + seconds, math.inf, 0

    def residuals(x: np.ndarray) -> np.ndarray:
        nonlocal best
        if time.time() > end:
            raise _TimeIsUp
        result = stock.objective(x, (0,), "mode_res", return_dict=True)
        if any(each.status for each in result["rdatas"]):  # AMICI 1.0.1 leaves residuals of 0
            return np.full(points, np.inf)
        best = min(best, float(result["res"] @ result["res"]))
        return result["res"]

    points = len(stock.objective.get_res(np.array(stock.nominal)))
    objective = pypesto.Objective(res=residuals, sres=stock.objective.get_sres)
    problem = pypesto.Problem(objective, stock.lb, stock.ub, copy_objective=False)
    optimizer = pypesto.optimize.ScipyOptimizer("ls_trf", options={"max_nfev": 100})
    rng = np.random.default_rng(seed)
    try:
        while True:
            starts += 1
            problem.set_x_guesses([rng.uniform(stock.lb, stock.ub)])
            pypesto.optimize.minimize(problem, optimizer, n_starts=1, ProgressBar=False)
    except _TimeIsUp:
        return best, starts


def run() -> dict[str, float]:
    figures = {}
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            began = time.time()
            fitted = nvc.fit(PROBLEM, start="scratch", time_limit=SECONDS, seed=seed, out=folder)
            figures[f"seed_{seed}_seconds"] = time.time() - began
            figures |= {f"seed_{seed}_{key}": fitted.summary[key] for key in ("chi2", "starts")}
    stock_problem(PROBLEM)  # compiled here, and not by every worker at once
    with Workers() as workers:
        calls = [(seed, len(SEEDS) * SECONDS) for seed in range(workers.count)]
        costs, starts = zip(*(each for _, each in workers.run(_stock_search, calls)), strict=True)
    return figures | {"stock_chi2": min(costs), "stock_starts": sum(starts)}
