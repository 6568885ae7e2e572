"""Write petab_problems/sten20*/ensemble.tsv: accepted sets around the nominal values.

    python scripts/make_ensembles.py [PROBLEM…] [--hops N]

It needs the published recordings. docs/uncertainty.md describes the method.
"""

import argparse

import numpy as np
import pandas as pd

from neurovascular import catalog
from neurovascular.errors import InputError
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.study import Study
from neurovascular.support.files import write_table
from neurovascular.support.progress import ProgressBar
from neurovascular.support.workers import Workers
from neurovascular.workflows.predict.accepted_sets import Acceptance, Explorer, scores

MOST_SETS = 200
_WALKERS = 8
_DIGITS = 8
# Fewer where a hop is dear: many pulses, or demands to keep.
HOPS = {"sten2023_desjardins": 208, "sten2023_huber": 208, "sten2023_shmuel": 320}


def make_ensemble(
    study: Study, hops: int, seed: int = 0, workers: int | None = None
) -> pd.DataFrame:
    """The nominal values, then accepted sets that lie far apart; AMICI confirms each as written.

    The nominal values stand for the best fit, as they do in the papers.
    """
    objective, reference = Objective(study), Objective(study, "amici")
    explorer = Explorer.around(objective, objective.nominal)
    if not explorer.room >= 0:
        raise InputError(f"the nominal values of {study.id} do not pass the χ² test.")
    acceptance = Acceptance.around(reference, scores(reference, reference.nominal)[1])
    calls = [(explorer, reference, acceptance, hops // _WALKERS, seed, n) for n in range(_WALKERS)]
    with Workers(workers) as pool:
        trails = dict(ProgressBar(study.id, pool.run(_trail, calls), len(calls)))
    nominal = [study.nominal[name] for name in objective.ids]
    sets = np.array([nominal, *(values for n in sorted(trails) for values in trails[n])])
    places = objective.space.scaled(sets) / objective.width
    return pd.DataFrame(sets[far_apart(places, MOST_SETS)], columns=objective.ids)


def _trail(
    explorer: Explorer,
    reference: Objective,
    acceptance: Acceptance,
    hops: int,
    seed: int,
    walker: int,
) -> list[np.ndarray]:
    x, confirmed = reference.nominal, []
    table = reference.study.parameters.loc[reference.ids]
    for hop in range(hops):
        found = explorer.hop(x, (seed, walker, hop))
        if found is None or np.array_equal(found, x):
            continue
        rounded = [float(f"{value:.{_DIGITS}g}") for value in reference.space.linear(found)]
        values = np.clip(rounded, table["lowerBound"].to_numpy(), table["upperBound"].to_numpy())
        written = reference.space.scaled(values)
        is_near = acceptance.room(*scores(reference, written)) >= 0
        if is_near and not explorer.objective.unstable_rest(written):
            x = found
            confirmed.append(values)
    return confirmed


def far_apart(points: np.ndarray, count: int) -> list[int]:
    """The rows of up to `count` distinct points: the first, then always the most distant one."""
    chosen = [0]
    distances = np.linalg.norm(points - points[0], axis=1)
    while len(chosen) < count and distances.max() > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the ensembles of accepted sets.")
    parser.add_argument("problems", nargs="*", metavar="PROBLEM")
    parser.add_argument("--hops", type=int, metavar="N", help="tries to find a set")
    parser.add_argument("--workers", type=int, metavar="N")
    args = parser.parse_args()

    for problem in args.problems or [p for p in catalog.problem_ids() if p.startswith("sten20")]:
        hops = args.hops or HOPS.get(problem, 640)
        sets = make_ensemble(load_study(problem), hops, workers=args.workers)
        write_table(catalog.problem_folder(problem) / "ensemble.tsv", sets)
        print(f"{problem}: {len(sets)} sets from {hops} hops")
