"""What each kernel of `hmc` buys: a sampled run's chains go on without it, for equal times.

python scripts/kernel_ablation.py drew 60
"""

import sys
import time
from dataclasses import replace

import numpy as np

from neurovascular import open_run
from neurovascular.mcmc.chain import Hmc
from neurovascular.mcmc.diagnostics import diagnose
from neurovascular.mcmc.options import Options
from neurovascular.mcmc.tuning import Tuning
from neurovascular.support.deadline import NEVER
from neurovascular.support.records import read_arrays
from neurovascular.workflows.runs.checkpoints import objective_of
from neurovascular.workflows.sample.pieces import read_chains

run, seconds = open_run(sys.argv[1]), float(sys.argv[2])
objective, folder = objective_of(run), run.folder / "sample"
last = max((folder / "tuning").glob("*.npz"), key=lambda path: int(path.stem))
tuning, chains = Tuning.from_arrays(read_arrays(last)), read_chains(folder, 4)
WITHOUT = {
    "nothing": {},
    "hmc": {"surrogate": None},
    "transport_jump": {"transport_rate": 0},
    "affine_jump": {"jump_rate": 0},
    "swap": {"swap_scores": 0 * tuning.swap_scores},
}
print("without, steps of each chain, the lowest effective size, its parameter")
for name in sys.argv[3:] or WITHOUT:
    sampler = Hmc(objective, replace(tuning, **WITHOUT[name]), Options())
    states, draws, end = [chain.state for chain in chains], [], time.process_time() + seconds
    while time.process_time() < end:
        pieces = [sampler.advance(state, 20, NEVER) for state in states]
        states = [piece.state for piece in pieces]
        draws.append([piece.draws for piece in pieces])
    sizes = diagnose(x := np.concatenate(draws, axis=1))["ess_bulk"]
    print(f"{name}, {x.shape[1]}, {sizes.min():.0f}, {objective.ids[sizes.idxmin()]}", flush=True)
