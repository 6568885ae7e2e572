"""CPU time of the residuals with their Jacobian at the published values, beside stock."""

import resource
import sys
import time

import numpy as np

from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study

from .stock import stock_problem

PROBLEMS = ("sten2023_drew", "sundqvist2024_meta")


def cpu_seconds(objective: Objective) -> float:
    """The median of five calls, after one that loads everything."""
    seconds = []
    for _ in range(6):
        began = time.process_time()
        objective(objective.nominal, True)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds[1:]))


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def run() -> dict[str, float]:
    from threadpoolctl import threadpool_limits

    figures, gradients = {}, {}
    with threadpool_limits(1):
        for name in PROBLEMS:
            for engine in ("search", "fast"):
                objective = Objective(load_study(name), engine)
                figures[f"{name}_{engine}_seconds"] = cpu_seconds(objective)
                residuals, jacobian = objective(objective.nominal, True)
                figures[f"{name}_{engine}_chi2"] = float(residuals @ residuals)
                gradients[name, engine] = jacobian.T @ jacobian
        figures["our_peak_megabytes"] = peak_megabytes()
        for name in PROBLEMS:
            problem = stock_problem(name)
            began = time.process_time()
            residuals, jacobian = problem.objective(np.array(problem.nominal), (0, 1), "mode_res")
            figures[f"{name}_stock_seconds"] = time.process_time() - began
            figures[f"{name}_stock_chi2"] = float(residuals @ residuals)
            # JᵀJ does not depend on the order or sign of the residuals.
            theirs = jacobian.T @ jacobian
            for engine in ("search", "fast"):
                difference = np.linalg.norm(gradients[name, engine] - theirs)
                figures[f"{name}_{engine}_JtJ_difference"] = difference / np.linalg.norm(theirs)
    return figures
