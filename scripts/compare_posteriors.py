"""Compare converged runs with the posteriors that lie beside their catalogue problems.

For each parameter's stored median and interval, it counts the run's draws below. The difference
from the expected share is given in Monte Carlo errors, from both effective sample sizes.

python scripts/compare_posteriors.py drew huber
"""

import sys

import numpy as np
import pandas as pd

from neurovascular import catalog
from neurovascular.workflows.sample.samples import read_samples

for run in sys.argv[1:]:
    samples = read_samples(run)
    stored = pd.read_csv(
        catalog.problem_folder(samples.run.study.id) / "posterior_summary.tsv", sep="\t"
    )
    draws, errors = samples.draws[stored["parameter"]], []
    for column, share in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        size = "ess_bulk" if column == "median" else "ess_tail"
        variance = share * (1 - share) * (1 / stored[size] + 1 / samples.summary[size])
        below = (draws < stored[column].to_numpy()).mean().to_numpy()
        errors.append(
            ((below - share) / np.sqrt(variance)).set_axis(f"{column} of " + draws.columns)
        )
    z = pd.concat(errors)
    print(f"{run}: root mean square {np.sqrt((z**2).mean()):.2f} of {len(z)};", end=" ")
    print(f"largest {z.abs().max():.1f}, for the {z.abs().idxmax()}")
