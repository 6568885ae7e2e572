"""Collections of parameter sets for a study."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.published.parameter_sets import problems_with_sets, published_sets
from ...errors import InputError, unknown_name
from ...studies.folder import load_without_recordings
from ...studies.study import Study
from ...support.checks import require_whole
from ...support.files import PathLike
from ...support.notices import warn
from ..sample.samples import read_samples

_POSTERIOR_DRAWS = 400  # a run has thousands, and they are strongly correlated


class Ensemble(NamedTuple):
    sets: list[dict[str, float]]  # linear values by id
    description: str
    is_posterior: bool


def _table(study: Study, source: PathLike) -> tuple[pd.DataFrame, str]:
    if source == "published":
        if study.id not in problems_with_sets():
            raise InputError(f"only {' and '.join(problems_with_sets())} have published sets.")
        # The catalogue's table is in the authors' order; a user's copy need not be.
        names = load_without_recordings(study.id).parameters.index
        values = 10.0 ** published_sets(study.id)
        return pd.DataFrame(values, columns=names), "the authors' accepted sets"
    if source == "accepted":
        table = study.ensemble()
        if table is None:
            raise InputError(f"{study.id} has no ensemble.tsv; give a sampled run folder instead.")
        return table, "this project's accepted sets"
    folder = getattr(source, "folder", source)
    if not Path(folder).exists():
        raise unknown_name("ensemble or run folder", str(folder), ["published", "accepted"])
    samples = read_samples(folder)
    if samples is None:
        raise InputError(f"{folder} has no samples yet; run `nvc sample {folder}`.")
    if not samples.converged:
        raise InputError(
            f"the chains of {folder} have not converged, so their draws are no posterior; "
            f"`nvc sample {folder}` continues them."
        )
    warn(*samples.notes)
    own = samples.run.study
    table = samples.draws[own.space.ids]
    if own.coordinates is not None:  # the draws are the prior's quantities
        rows = [own.coordinates.parameters_at(own.nominal | r) for r in table.to_dict("records")]
        table = table.drop(columns=own.quantities, errors="ignore").join(pd.DataFrame(rows))
    return table, f"posterior draws of {folder}"


def load_ensemble(study: Study, source: PathLike, most: int | None = None) -> Ensemble:
    """`published`, `accepted` (the problem's ensemble.tsv) or a run, thinned evenly to `most`."""
    most = None if most is None else require_whole("sets", most, 1)
    table, description = _table(study, source)
    estimated = sorted(study.varying - {*study.quantities})
    if absent := [
        name for name in estimated if name not in table and not name.startswith("noise_")
    ]:
        raise InputError(f"{description} have no value for {', '.join(absent[:5])} of {study.id}.")
    is_posterior = source not in ("published", "accepted")
    if most is None:
        most = _POSTERIOR_DRAWS if is_posterior else len(table)
    kept = np.linspace(0, len(table) - 1, min(most, len(table))).round().astype(int)
    names = [name for name in table if name in study.parameters.index]
    return Ensemble(table[names].iloc[kept].to_dict("records"), description, is_posterior)
