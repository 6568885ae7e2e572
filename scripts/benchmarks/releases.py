"""CPU time and accuracy of the Jacobians, beside those of an earlier commit.

NVC_BASELINE names a checkout of that commit: `git worktree add ../baseline 05c138f`.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

import neurovascular
from neurovascular.support.progress import log

TURNS = {"sten2023_drew": 101, "sundqvist2024_meta": 7}
WITH_AMICI = ("sten2023_drew",)  # at tight tolerances, the meta-analysis takes it many minutes
DIVISORS = (1, 2, 3, 5, 10, 20, 30, 50, 100)  # of the earlier commit's tolerances
JACOBIAN, COST = "residuals_and_jacobian", "residuals"


@contextmanager
def release(source: Path) -> Iterator[Callable[..., float]]:
    command = [sys.executable, "-P", Path(__file__).with_name("jacobian_server.py")]
    variables = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=variables) as server:

        def ask(problem: str, engine: str, method: str, file: str = "") -> float:
            print(json.dumps([problem, engine, method, file]), file=server.stdin, flush=True)
            return float(server.stdout.readline())

        yield ask


def jacobian(ask: Callable[..., float], problem: str, engine: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        ask(problem, engine, JACOBIAN, file := f"{folder}/jacobian.npy")
        return np.load(file)


def distance(own: np.ndarray, other: np.ndarray) -> float:
    return float(np.linalg.norm(own - other) / np.linalg.norm(other))


def at_equal_accuracy(
    now: Callable[..., float], before: Path, problem: str, exact: np.ndarray
) -> dict[str, float]:
    """The earlier commit's `fast` is tightened until it is as close to AMICI as today's."""
    error = distance(jacobian(now, problem, "fast"), exact)
    for divisor in DIVISORS:
        with release(before) as ask:
            if (own := distance(jacobian(ask, problem, f"fast/{divisor}"), exact)) <= error:
                seconds = [
                    (now(problem, "fast", JACOBIAN), ask(problem, f"fast/{divisor}", JACOBIAN))
                    for _ in range(TURNS[problem])
                ]
                times = zip(("seconds_now", "seconds_before"), np.median(seconds, 0), strict=True)
                return {"divisor": divisor, "error_before": own, **dict(times)}
    return {}


def run() -> dict[str, float]:
    sources = {"now": Path(neurovascular.__file__).parents[1]}
    if baseline := os.environ.get("NVC_BASELINE"):
        sources["before"] = Path(baseline) / "src"
    else:
        log.warning("NVC_BASELINE is not set, so this commit is timed alone.")
    figures = {}
    with ExitStack() as stack:
        servers = {name: stack.enter_context(release(path)) for name, path in sources.items()}
        for problem, count in TURNS.items():
            exact = jacobian(servers["now"], problem, "amici") if problem in WITH_AMICI else None
            if baseline and exact is not None:
                equal = at_equal_accuracy(servers["now"], sources["before"], problem, exact)
                figures |= {f"{problem}_equal_accuracy_{key}": equal[key] for key in equal}
            for engine in ("fast", "search"):
                # This also loads everything.
                found = {name: jacobian(ask, problem, engine) for name, ask in servers.items()}
                for name, own in found.items() if exact is not None else ():
                    figures[f"{problem}_{engine}_error_{name}"] = distance(own, exact)
                if baseline:
                    figures[f"{problem}_{engine}_change"] = distance(*found.values())
                for label, method in (("jacobian", JACOBIAN), ("cost", COST)):
                    # In turns, so that a slow spell of the machine hits both alike.
                    seconds = [
                        [ask(problem, engine, method) for ask in servers.values()]
                        for _ in range(count)
                    ]
                    for name, median in zip(servers, np.median(seconds, axis=0), strict=True):
                        figures[f"{problem}_{engine}_{label}_seconds_{name}"] = median
    return figures
