"""What a run has learned, as a normal distribution that can be the prior of another study."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..support.files import digest, write_json
from ..support.notices import warn
from ..support.records import Format, restore
from .coordinates import PRIOR_COLUMNS
from .study import Study

FILE = "learned.json"
SAMPLED = Path("sample") / FILE  # from converged chains; it counts while the fit is the same
KIND, NUMBERS = "objectivePriorType", "objectivePriorParameters"
_FORMAT = Format(1, ())


def _measured(study: Study) -> str:
    return digest(*(f"{value:.9g}" for value in sorted(study.measurements["measurement"])))


@dataclass(frozen=True)
class GaussianPosterior:
    """The mean and covariance of the parameters `ids`, each on its scale."""

    study: str
    prior: str  # flat, or physiological if the ids are its quantities
    data: str  # a digest of the measurements
    fit: str  # and one of the fitted values
    sampled: bool
    ids: list[str]
    scales: list[str]
    mean: list[float]
    covariance: list[list[float]]

    @classmethod
    def of(
        cls,
        study: Study,
        fit: dict[str, float],
        mean: np.ndarray,
        covariance: np.ndarray,
        sampled: bool,
    ) -> GaussianPosterior:
        about = study.id, study.info.prior or "flat", _measured(study), digest(repr(fit)), sampled
        space = study.space
        return cls(*about, space.ids, space.scales, mean.tolist(), covariance.tolist())

    def write(self, run: Path) -> None:
        write_json(run / (SAMPLED if self.sampled else FILE), {"format": 1} | vars(self))

    @classmethod
    def read(cls, run: Path) -> GaussianPosterior:
        if not (run / FILE).is_file():
            raise InputError(
                f"{run} cannot be a prior yet, as it has no {FILE}. Repeat its `nvc fit` command."
            )
        found = []
        for path in filter(Path.is_file, (run / FILE, run / SAMPLED)):
            stored = {k: v for k, v in _FORMAT.read(path).items() if k != "format"}
            found.append(restore(cls, stored, path, "delete it, and repeat the command"))
        return found[-1] if found[-1].fit == found[0].fit else found[0]


def with_learned(study: Study, learned: GaussianPosterior, run: str) -> Study:
    """The parameters that both estimate take `learned` as their prior.

    Noise is never shared, and a prior that the user gave a parameter stays.
    """
    if learned.data == _measured(study):
        raise InputError(
            f"{run} was fitted to the same data; as a prior it would count them twice."
        )
    own = {*zip(study.space.ids, study.space.scales, strict=True)}
    theirs = {*study.parameters.get(KIND, pd.Series()).dropna().index} - {*study.prior.index}
    shared = [
        at
        for at, pair in enumerate(zip(learned.ids, learned.scales, strict=True))
        if pair in own and pair[0] not in theirs and not pair[0].startswith("noise_")
    ]
    if not shared:
        raise InputError(f"{run} and {study.id} estimate no parameter in common.")
    if not learned.sampled:
        warn(
            f"{run} has no converged samples, so its prior is the curvature at its fit. That knows "
            f"of one optimum only, and may be too narrow; `nvc sample {run}` gives a better one."
        )
    ids = [learned.ids[at] for at in shared]
    mean, covariance = np.take(learned.mean, shared), np.array(learned.covariance)
    deviation = np.sqrt(covariance.diagonal())[shared]
    correlation = covariance[np.ix_(shared, shared)] / np.outer(deviation, deviation)
    table = study.parameters
    table = table.assign(**{c: table.get(c, pd.Series()).astype(object) for c in (KIND, NUMBERS)})
    table.loc[ids, KIND] = "parameterScaleNormal"
    table.loc[ids, NUMBERS] = [f"{m:.12g};{d:.12g}" for m, d in zip(mean, deviation, strict=True)]
    prior = study.prior.reindex(
        [*dict.fromkeys([*study.prior.index, *ids])], columns=PRIOR_COLUMNS[1:], fill_value=""
    ).astype(object)
    method = "posterior" if learned.sampled else "curvature at the fit"
    prior.loc[ids, "reason"] = f"Learned from {learned.study}: the {method} in {run}."
    return replace(
        study,
        parameters=table,
        prior=prior.rename_axis("quantity"),
        prior_correlation=pd.DataFrame(correlation, ids, ids),
        info=replace(study.info, prior=learned.prior, prior_run=run),
    )
