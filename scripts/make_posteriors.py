"""Write a converged run's posterior beside its catalogue problem, for the figures.

nvc fit sten2023_drew --prior physiological --out drew && nvc sample drew
python scripts/make_posteriors.py drew
"""

import sys

import pandas as pd

from neurovascular import catalog
from neurovascular.studies.folder import load_without_recordings
from neurovascular.support.files import write_table
from neurovascular.workflows.predict.load_ensemble import load_ensemble
from neurovascular.workflows.sample.samples import read_samples

DRAWS = 200


def rounded(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    return table.map(lambda v: float(f"{v:.{digits}g}") if isinstance(v, float) else v)


for run in sys.argv[1:]:
    samples = read_samples(run)
    if samples is None or not samples.converged:
        sys.exit(f"{run} has no converged samples.")
    own = samples.run.study
    if (own.data, own.info.prior, own.info.prior_run) != ("published", "physiological", None):
        sys.exit(f"{run} is no fit of the published recordings under the physiological prior.")
    sets = load_ensemble(load_without_recordings(own.id), run, DRAWS).sets
    folder = catalog.problem_folder(own.id)
    write_table(folder / "posterior.tsv", rounded(pd.DataFrame(sets), 6))
    write_table(folder / "posterior_summary.tsv", rounded(samples.summary, 4))
