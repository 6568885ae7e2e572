"""Write petab_problems/sten20*/ensemble.tsv: accepted sets around the nominal values.

    python scripts/make_ensembles.py [PROBLEM…] [--hops N]

It needs the published recordings. docs/uncertainty.md describes the method.
"""

import argparse

from neurovascular import catalog
from neurovascular.studies.folder import load_study
from neurovascular.support.files import write_table
from neurovascular.workflows.predict.make_ensemble import make_ensemble

# Fewer where a hop is dear: many pulses, or demands to keep.
HOPS = {"sten2023_desjardins": 208, "sten2023_huber": 208, "sten2023_shmuel": 320}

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
