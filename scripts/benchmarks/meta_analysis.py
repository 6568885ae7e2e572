"""The meta-analysis from scratch: how soon does a search pass the published χ²?

Each seed has one core for NVC_META_SECONDS, by default 1500. A search takes the same course on any
number of workers, so it is the beginning of one with more time or more cores.
"""

import os
import tempfile
from pathlib import Path

import pandas as pd

import neurovascular as nvc

PROBLEM = "sundqvist2024_meta"
SEEDS = range(3)


def figures_of(fitted: nvc.Run, published: float) -> dict[str, float | None]:
    legs = pd.read_json(fitted.folder / "legs.jsonl", lines=True)
    passed_at = legs["seconds"].cumsum()[legs["chi2"] <= published]
    return {
        "seconds_to_the_published_chi2": passed_at.iloc[0] if len(passed_at) else None,
        **{key: fitted.summary[key] for key in ("chi2", "validation_chi2", "starts")},
    }


def run() -> dict[str, dict[str, float | None]]:
    limit, published = float(os.environ.get("NVC_META_SECONDS", 1500)), nvc.check(PROBLEM).chi2
    options = {"start": "scratch", "time_limit": limit, "workers": 1}
    with tempfile.TemporaryDirectory() as folder:
        return {
            f"seed_{seed}": figures_of(
                nvc.fit(PROBLEM, seed=seed, out=Path(folder, str(seed)), **options), published
            )
            for seed in SEEDS
        }
