"""`new`: from a user's recordings or tables, and their stimuli, to a PEtab folder."""

from __future__ import annotations

import filecmp
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import catalog
from ...errors import InputError
from ...options.base import takes
from ...options.recordings import NewOptions
from ...plotting.recordings import draw_recordings
from ...plotting.style import save_figure
from ...studies.builder.conditions import build_study
from ...studies.builder.inheritance import Choices, Template, load_template
from ...studies.folder import read_study, save_study
from ...studies.noise import default_noise, with_noise
from ...studies.nuisance import nuisance_parts
from ...studies.petab_reader import lint
from ...studies.priors import default_prior, with_prior
from ...studies.study import Study
from ...studies.subjects import read_subjects
from ...support.checks import listed
from ...support.files import PathLike, atomic_folder, to_json_types
from ...support.notices import kept, warn
from ...support.progress import log
from ...support.results import Result
from .account import describe, factors_of, subjects_of
from .assembly import Assembled, assemble
from .oddities import oddities
from .requests import choices_of, request_of
from .sources import Request
from .starting import runnable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE = "data.png"


@dataclass(frozen=True)
class NewStudy(Result):
    """What `new` wrote. It can be given wherever the path of a problem is expected."""

    folder: Path
    model: str
    experiments: list[str]
    observables: list[str]
    points: int
    estimated: list[str]
    noise_estimated: list[str]  # the observables that came without errors
    left_out: dict[str, int]
    understood: dict[str, Any] = field(default_factory=dict, repr=False)  # as in study.yaml

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def factors(self) -> list[str]:
        """Those that `group` can ask about; none without several subjects."""
        return list(self.understood.get("factors", ()))

    def summary(self) -> dict[str, Any]:
        picture, said = self.folder / PICTURE, self.understood.get("warnings", [])
        return {**vars(self), "picture": picture, "warnings": said}

    def plot(self) -> Figure:
        """The data over the stimulus."""
        return draw_recordings(read_study(self.folder / "problem.yaml"))

    def describe(self) -> str:
        """What was written, and what the files were taken for."""
        lines = [
            f"Wrote {self.folder}: {self.points} points of {', '.join(self.observables)} in "
            f"{len(self.experiments)} experiment(s).",
            *describe(self.understood),
            f"Model {self.model}, with {len(self.estimated)} estimated parameter(s).",
        ]
        if names := ", ".join(self.noise_estimated):
            lines.append(f"No errors were given for {names}: the noise is estimated.")
        return "\n".join([*lines, f"{self.folder / PICTURE} shows the data over the stimulus."])


@takes(NewOptions)
def new(options: NewOptions) -> NewStudy:
    """Write a PEtab problem for your own study into `folder`.

    The folder must be new or empty, or hold this very study already. Giving `high_pass` makes any
    data continuous runs. `where` may also be {column: a value or several}, and `set` and `bounds`
    are mappings by parameter.

    >>> new("mine", like="sten2023_drew", data="data.xlsx", protocols="protocols.csv").points
    """
    with _study_folder(options.folder) as partial:
        template = load_template(options.like)
        choices = replace(
            choices_of(options, template),
            per_experiment=listed(options.per_experiment),
            per_group=listed(options.per_group),
        )
        request = request_of(options, template)
        reading = replace(request.reading, atlas=options.atlas)
        factors, pool = listed(options.factor), listed(options.pool)
        request = replace(request, reading=reading, kind=options.kind, factors=factors, pool=pool)
        study, read = study_from(request, template, choices, Path(options.folder).resolve().name)
        study = with_noise(study, options.noise or default_noise(study))
        study = with_prior(study, default_prior(study) if options.prior is None else options.prior)
        _check(study, options.like)
        save_study(study, partial)
        save_figure(draw_recordings(study), partial / PICTURE)
    if template.study is not None and len(template.study.demands):
        log.info(f"The qualitative demands of {template.name} are about its own experiments only.")
    series = read.series
    return NewStudy(
        Path(options.folder),
        study.model.id,
        study.experiments,
        sorted({*series["observable"]}),
        len(series),
        study.space.ids,
        sorted({*series["observable"][series["sem"].isna()]}),
        read.left_out,
        dict(study.info.understood),
    )


@contextmanager
def _study_folder(folder: PathLike) -> Iterator[Path]:
    """A folder to fill. A study that is there stays, so that a script can be run again."""
    if not (Path(folder) / "study.yaml").is_file():
        with atomic_folder(folder) as partial:
            yield partial
        return
    with TemporaryDirectory() as scratch:
        yield Path(scratch)
        names = [path.name for path in Path(scratch).iterdir() if path.name != PICTURE]
        if filecmp.cmpfiles(scratch, folder, names, shallow=False)[0] != names:
            raise InputError(f"{folder} already exists, with another study; choose another name.")


def study_from(
    request: Request, template: Template, choices: Choices, name: str
) -> tuple[Study, Assembled]:
    """The study keeps whatever was said while it was made."""
    if not request.data:
        raise InputError("No data file was given; use --data or --bids.")
    label = os.fspath(request.data[0])
    if len(request.data) > 1:
        label += f" and {len(request.data) - 1} more"
    with kept() as said:
        read = assemble(replace(request, values=choices.values), template)
        about = {"name": name, "data": label, "replicates": read.replicates}
        study = build_study(template, read.series, read.protocols, choices, **about)
        study = replace(study, regions=read.regions)
        if request.subjects is not None:
            study = replace(
                study, subjects=read_subjects(request.subjects, subjects_of(read.understood))
            )
        warn(*oddities(study, read.protocols, template, read.understood))
        study = runnable(study, template.matching(choices.values))
    factors = factors_of(read.understood, study.subjects)
    stated = {**read.understood, **study.info.understood} | (
        {"factors": factors} if factors else {}
    )
    inputs = {
        **{name: getattr(request, name) for name in ("data", "protocols", "drive", "confounds")},
        **{name: listed(getattr(request.reading, name)) for name in ("mask", "atlas")},
        "subjects": listed(request.subjects),
    }
    stated["inputs"] = {name: [*map(os.fspath, own)] for name, own in inputs.items() if own}
    understood = to_json_types(stated | said._asdict())
    return replace(study, info=replace(study.info, understood=understood)), read


def _check(study: Study, like: PathLike | Study) -> None:
    """Refuse now what `fit` would refuse later."""
    runs = study.series(None).groupby(["experiment", "observable", "role"])["time"]
    for (experiment, _, _), times in runs if study.info.continuous else ():
        if times.duplicated().any():
            raise InputError(f"{study.data}: {experiment} has a time twice, so it is no run.")
        nuisance_parts(study, experiment, np.sort(times))
    # The catalogue's tables are valid, and importing petab takes seconds. Its linter goes row by
    # row, and the rows of a series differ only in their numbers.
    if not (isinstance(like, str) and like in (*catalog.model_ids(), *catalog.problem_ids())):
        ends = study.measurements.groupby(["simulationConditionId", "observableId"]).head(2)
        lint(replace(study, measurements=ends).petab_problem(), f"the study made from {study.data}")
