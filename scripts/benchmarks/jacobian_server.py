"""Times one release's Jacobians on request, so that two releases can be timed in turns.

It reads lines of JSON, [problem, engine, method, file], and answers each with CPU seconds. It runs
under whichever release PYTHONPATH selects, so it imports nothing from this folder.
"""

import json
import sys
import time
from functools import cache

import numpy as np

try:
    from neurovascular.inference.objective.cost import Objective
    from neurovascular.solver.choice import ENGINES
    from neurovascular.studies.folder import load_study
except ImportError:  # where the first release has them
    from neurovascular.solver.running import ENGINES

    from neurovascular.inference.objective import Objective
    from neurovascular.studies.study import load_study


@cache
def objective_of(problem: str, engine: str) -> Objective:
    """The engine "fast/3" is "fast" with a third of its tolerances, in a process of its own."""
    engine, _, divisor = engine.partition("/")
    if divisor:
        usual, by = ENGINES[engine], float(divisor)
        ENGINES[engine] = usual._replace(relative=usual.relative / by, absolute=usual.absolute / by)
    return Objective(load_study(problem), engine)


if __name__ == "__main__":
    for line in sys.stdin:
        problem, engine, method, file = json.loads(line)
        objective = objective_of(problem, engine)
        x = objective.nominal
        began = time.process_time()
        result = getattr(objective, method)(x)
        seconds = time.process_time() - began
        if file:
            np.save(file, result[1][: objective.points])
        print(seconds, flush=True)
