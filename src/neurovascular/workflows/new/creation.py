"""`new`: from a user's recordings or tables, and their stimuli, to a PEtab folder."""

from __future__ import annotations

import filecmp
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.events import EventOptions
from ...data.sampled import Reading, axis_names
from ...errors import InputError, NvcWarning, unknown_name
from ...studies.builder.conditions import build_study, observable_names
from ...studies.builder.inheritance import Choices, Template, load_template
from ...studies.folder import read_study, save_study
from ...studies.noise import Noise, default_noise, with_noise
from ...studies.nuisance import nuisance_parts
from ...studies.petab_reader import lint
from ...studies.priors import default_prior, with_prior
from ...studies.study import Study
from ...studies.subjects import read_subjects
from ...support.checks import require_number
from ...support.files import PathLike, atomic_folder, to_json_types
from ...support.notices import kept
from ...support.progress import log
from ...support.results import Result
from ...tables.names import Names
from ...tables.selection import RowFilter, Where
from .account import describe, factors_of, subjects_of
from .assembly import Assembled, assemble
from .bids_dataset import with_dataset
from .file_table import with_file_table
from .oddities import oddities
from .sources import Request
from .starting import runnable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE = "data.png"
KINDS = ("average", "run")
_LONGEST_ECHO_TIME = 0.5  # s; anything above it was meant in ms

Files = PathLike | Sequence[PathLike]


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
        from ...plotting.recordings import draw_recordings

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


def new(
    folder: PathLike,
    *,
    like: PathLike | Study,
    data: Files = (),
    protocols: Files = (),
    files: PathLike | None = None,
    bids: PathLike | None = None,
    task: str | None = None,
    subjects: PathLike | None = None,
    estimate: Iterable[str] | None = None,
    fix: Iterable[str] = (),
    per_experiment: Iterable[str] = (),
    per_group: Iterable[str] = (),
    set: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    field_strength: float | None = None,
    echo_time: float | None = None,
    trial_types: Sequence[str] = (),
    event_duration: float | None = None,
    drive: Files = (),
    observable: str | None = None,
    kind: str | None = None,
    tr: float | None = None,
    start: float | None = None,
    axes: str | Sequence[str] = (),
    transpose: bool = False,
    mask: PathLike | None = None,
    atlas: PathLike | None = None,
    channel: str | Sequence[str] = (),
    percent: bool = False,
    in_percent: bool = False,
    pairs: str | None = None,
    where: Where = None,
    factor: str | Sequence[str] = (),
    pool: str | Sequence[str] = (),
    weight: str | None = None,
    shift: float = 0.0,
    high_pass: float | None = None,
    confounds: Files = (),
    hold_out: str | int | Iterable[str | int] = (),
    noise: Noise | None = None,
    prior: PathLike | None = None,
) -> NewStudy:
    """Write a PEtab problem for your own study into `folder`.

    The folder must be new or empty, or hold this very study already.

    Parameters
    ----------
    like : a problem or a model, whose equations, bounds and values are taken over.
    data : a table of measurements, or a recording for each run: a table, NIfTI, SNIRF, MAT, HDF5
        or .npy file. FILE:NAME picks a column or variable. A {name} in it matches many, and is
        a factor, or the `subject`, `trial`, `experiment` or `observable`.
    protocols : a protocol table, or for each run an events file, an FSL or AFNI timing file or a
        trigger channel FILE:NAME. It may be left out where the data have their own events.
    files : in place of `data`, a table with a row for each recording: `data`, and perhaps its
        `protocols`, `drive`, `confounds`, `name`, `subject` and factors.
    bids, task : in place of `data`, all runs of this task in a BIDS data set or its derivatives.
    subjects : a table with a row for each subject, whose columns are further factors.
    estimate, fix : replace the list of estimated parameters, and shorten it.
    per_experiment, per_group : parameters that get a value for each. These four lists take
        patterns such as `k_stim_*`.
    set, bounds : linear starting or fixed values, and (lower, upper) pairs, by parameter.
    field_strength, echo_time : in T and s.
    trial_types : the types that are the stimulus, or 'all'. By default each has an amplitude.
    event_duration : the length in s of events that have none.
    drive : a measured neural signal for each run, as the model's input.
    observable : the model's output that an unnamed series measures; `bold` for NIfTI.
    kind : 'average' or 'run': what the data are, where the guess is wrong.
    tr, start : the sampling interval of a series without times, and its first sample's time, in s.
    axes : what the axes of an array are, such as 'subject,time'.
    transpose : the same as axes='region,time'.
    mask, channel : the voxels, or the fNIRS channels, to average.
    atlas : an image of labels. Each is a region, which `group` analyses on its own.
    percent : the values are raw, so take their change in % of the baseline. NIfTI always is.
    in_percent : the values are changes in % already.
    pairs : 'asl', 'vaso', 'vaso:PERCENT' or 'none': how the image's volumes alternate.
    where : {column: a value or several}; keep only these rows of the events or the data.
    factor, pool : columns of the data, such as a drug, whose levels stay apart or are averaged.
    weight : the column with the events' amplitudes; by default `modulation`.
    shift : seconds to add to every onset, and to the times of a drive.
    high_pass : changes slower than this period in s are drift (128); 0 leaves only an offset.
        Giving it makes any data continuous runs.
    confounds : further nuisance regressors, a file for each run.
    hold_out : runs for validation, by name, number from 1 or part of their path; or 'A:B' for
        that span of every run, in s.
    noise : 'correlated' (the default for trial averages), 'ar1' (for continuous runs) or 'white'.
    prior : 'physiological' (the default, if the model has one), 'flat', or a run folder whose
        result to build on.

    >>> new("mine", like="sten2023_drew", data="data.xlsx", protocols="protocols.csv").points
    """
    from ...plotting.recordings import draw_recordings
    from ...plotting.style import save_figure

    if kind not in (None, *KINDS):
        raise unknown_name("kind", kind, KINDS)
    with _study_folder(folder) as partial:
        template = load_template(like)
        choices = Choices(
            None if estimate is None else listed(estimate),
            listed(fix),
            listed(per_experiment),
            listed(per_group),
            values=dict(set or {}) | scanner_values(template, field_strength, echo_time),
            bounds=bounds or {},
        )
        rows, known = RowFilter(where), Names("observable", observable_names(template))
        tr = None if tr is None else require_number("tr", tr, positive=True)
        request = Request(
            data=listed(data),
            protocols=listed(protocols),
            drive=listed(drive),
            confounds=listed(confounds),
            observable=observable and known.match(observable, template.name),
            percent=percent,
            high_pass=drift_period(high_pass),
            hold_out=[str(name) for name in listed(hold_out)],
            reading=Reading(
                tr,
                mask=mask,
                atlas=atlas,
                channels=listed(channel),
                rows=rows,
                transpose=transpose,
                axes=axis_names(axes),
                start=start,
                in_percent=in_percent,
                pairs=pairs,
            ),
            kind=kind,
            factors=listed(factor),
            pool=listed(pool),
            subjects=subjects,
            events=EventOptions(rows, listed(trial_types), weight, event_duration, shift),
        )
        request = with_file_table(with_dataset(request, bids, task), files)
        study, read = study_from(request, template, choices, Path(folder).resolve().name)
        study = with_noise(study, noise or default_noise(study))
        study = with_prior(study, default_prior(study) if prior is None else prior)
        _check(study)
        save_study(study, partial)
        save_figure(draw_recordings(study), partial / PICTURE)
    if template.study is not None and len(template.study.demands):
        log.info(f"The qualitative demands of {template.name} are about its own experiments only.")
    series = read.series
    return NewStudy(
        Path(folder),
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
        for oddity in oddities(study, read.protocols, template, read.understood):
            warnings.warn(oddity, NvcWarning, stacklevel=3)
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


def _check(study: Study) -> None:
    """Refuse now what `fit` would refuse later."""
    runs = study.series(None).groupby(["experiment", "observable", "role"])["time"]
    for (experiment, _, _), times in runs if study.info.continuous else ():
        if times.duplicated().any():
            raise InputError(f"{study.data}: {experiment} has a time twice, so it is no run.")
        nuisance_parts(study, experiment, np.sort(times))
    # The linter goes row by row, and the rows of a series differ only in their numbers.
    ends = study.measurements.groupby(["simulationConditionId", "observableId"]).head(2)
    lint(replace(study, measurements=ends).petab_problem(), f"the study made from {study.data}")


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | int | os.PathLike) else list(given)


def drift_period(high_pass: float | None) -> float | None:
    if high_pass is None:
        return None
    if 0 < (period := require_number("high_pass", high_pass)) < 1:
        raise InputError(f"--high-pass is a period in s; {period:g} Hz is {1 / period:.4g}.")
    return period


def scanner_values(
    template: Template, field_strength: float | None, echo_time: float | None
) -> dict[str, float]:
    values, model = {}, template.model
    for name, words, value in (
        ("B0", "field strength", field_strength),
        ("TE", "echo time", echo_time),
    ):
        if value is None:
            continue
        if name not in model.defaults:
            hint = " Its field enters through nu0, r0 and epsilon: change those with --set."
            raise InputError(
                f"{model.id} has no {words}." + hint * (name == "B0" and "r0" in model.defaults)
            )
        values[name] = require_number(f"the {words}", value, positive=True)
    if values.get("TE", 0) > _LONGEST_ECHO_TIME:
        raise InputError(
            f"The echo time is in seconds; {echo_time:g} ms is {values['TE'] / 1e3:g}."
        )
    return values
