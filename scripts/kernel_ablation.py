"""What each kernel of `hmc` buys: how far chains get without it, in half a second.

Chains start at draws of a sampled run. For each parameter, the mean squared distance that they
cover is divided by that between independent draws. The script prints the lowest such share.

python scripts/kernel_ablation.py drew [KERNEL ...]
"""

import sys
import time
from dataclasses import replace

import numpy as np

from neurovascular.mcmc.chain import Hmc
from neurovascular.mcmc.options import Options
from neurovascular.mcmc.tuning import Tuning
from neurovascular.stats.posterior import Posterior
from neurovascular.support.deadline import NEVER
from neurovascular.support.records import read_arrays
from neurovascular.workflows.runs.checkpoints import objective_of
from neurovascular.workflows.sample.pieces import read_chain
from neurovascular.workflows.sample.samples import read_samples

STARTS, SECONDS = 100, 0.5

samples = read_samples(sys.argv[1])
objective, state = objective_of(samples.run), read_chain(samples.folder, 0).state
last = max((samples.folder / "tuning").glob("*.npz"), key=lambda path: int(path.stem))
tuning, y = Tuning.from_arrays(read_arrays(last)), Posterior(objective).y(samples.x)
starts = y[np.linspace(0, len(y) - 1, STARTS).astype(int)]
WITHOUT = {
    "nothing": {},
    "hmc": {"surrogate": None},
    "transport_jump": {"transport_rate": 0},
    "affine_jump": {"jump_rate": 0},
    "swap": {"swap_scores": 0 * tuning.swap_scores},
}
for name in sys.argv[2:] or WITHOUT:
    sampler, ends = Hmc(objective, replace(tuning, **WITHOUT[name]), Options()), []
    began = time.process_time()
    sampler.advance(state, 60, NEVER)
    steps = round(60 * SECONDS / (time.process_time() - began))
    for number, start in enumerate(starts):
        first = state | {"y": start[None], "random_key": np.array([0, number])}
        ends.append(sampler.advance(first, steps, NEVER).state["y"][0])
    shares = np.mean((ends - starts) ** 2, axis=0) / (2 * y.var(axis=0))
    slowest = objective.ids[shares.argmin()]
    print(f"Without {name}: {shares.min():.2f} for {slowest}, in {steps} steps", flush=True)
