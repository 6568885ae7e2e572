"""`map`: one fit for each voxel, region, fNIRS channel or column."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...data.events import EventOptions
from ...data.sampled import Reading, axis_names
from ...errors import InputError
from ...studies.builder.conditions import observable_names
from ...studies.builder.inheritance import Choices, load_template
from ...studies.noise import Noise
from ...studies.priors import PHYSIOLOGICAL
from ...studies.study import Study
from ...support.checks import require_number, require_whole
from ...support.files import PathLike
from ...support.workers import Workers
from ...tables.names import Names
from ...tables.selection import RowFilter, Where
from ..new.assembly import HIGH_PASS
from ..new.bids_dataset import with_dataset
from ..new.creation import Files, drift_period, listed, scanner_values
from ..new.file_table import with_file_table
from ..new.sources import Request
from .folder import MAP, Map
from .group_folder import GroupMap
from .many_subjects import sessions_of, write_group_map
from .one_map import ModelChoice, write_map


def fit_every_series(
    *,
    like: PathLike | Study,
    out: PathLike,
    data: Files = (),
    protocols: Files = (),
    files: PathLike | None = None,
    bids: PathLike | None = None,
    task: str | None = None,
    subjects: PathLike | None = None,
    formula: str | None = None,
    seed: int = 0,
    mask: PathLike | None = None,
    atlas: PathLike | None = None,
    channel: str | Sequence[str] = (),
    drive: Files = (),
    observable: str | None = None,
    tr: float | None = None,
    start: float | None = None,
    axes: str | Sequence[str] = (),
    transpose: bool = False,
    percent: bool = False,
    in_percent: bool = False,
    pairs: str | None = None,
    where: Where = None,
    trial_types: Sequence[str] = (),
    weight: str | None = None,
    event_duration: float | None = None,
    shift: float = 0.0,
    high_pass: float | None = None,
    confounds: Files = (),
    hold_out: str | int | Iterable[str | int] = (),
    noise: Noise | None = None,
    prior: PathLike | None = PHYSIOLOGICAL,
    estimate: Iterable[str] | None = None,
    fix: Iterable[str] = (),
    set: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    field_strength: float | None = None,
    echo_time: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Map | GroupMap:
    """Fit a model to every voxel, region, fNIRS channel or column, and write the folder `out`.

    The same call resumes a map that was interrupted. The data are always continuous runs.

    Parameters
    ----------
    bids, task, data, files : with several subjects or sessions, each gets a map in a folder of its
        own, and the result is a `GroupMap`.
    formula, seed : the factors' effects on the group's maps, as for `group`, and the seed of
        their resampling. Without a formula, only the mean response is tested.
    mask, atlas : a fit for each voxel or vertex of the mask, or for the mean of each label of the
        atlas. Without either, for each voxel, vertex or parcel of the image.
    channel : the fNIRS channels to fit, each on its own; by default all.
    prior : 'physiological' (the default), 'flat', or a run folder whose result to build on.
    workers, scheduler : the number of processes, or the address of a Dask scheduler.

    The other arguments mean what they mean for `new`.

    >>> map(like="balloon_rn", data="bold.nii.gz", protocols="events.tsv", out="hrf").table
    """
    template, rows, folder = load_template(like), RowFilter(where), Path(out)
    values = dict(set or {}) | scanner_values(template, field_strength, echo_time)
    choices = Choices(estimate and listed(estimate), listed(fix), (), (), values, bounds or {})
    known = Names("observable", observable_names(template))
    tr = None if tr is None else require_number("tr", tr, positive=True)
    request = Request(
        data=listed(data),
        protocols=listed(protocols),
        drive=listed(drive),
        confounds=listed(confounds),
        observable=observable and known.match(observable, template.name),
        percent=percent,
        high_pass=drift_period(HIGH_PASS if high_pass is None else high_pass),
        hold_out=[*map(str, listed(hold_out))],
        reading=Reading(
            tr,
            mask=mask,
            channels=listed(channel),
            rows=rows,
            transpose=transpose,
            axes=axis_names(axes),
            start=start,
            in_percent=in_percent,
            pairs=pairs,
        ),
        subjects=subjects,
        events=EventOptions(rows, listed(trial_types), weight, event_duration, shift),
    )
    prior, seed = PHYSIOLOGICAL if prior is None else prior, require_whole("the seed", seed, 0)
    choice = ModelChoice(template, choices, noise, prior, atlas)
    levels, requests = sessions_of(with_file_table(with_dataset(request, bids, task), files))
    if len(requests) == 1 and (formula or subjects):
        raise InputError(
            "--formula and --subjects need several subjects, from --bids or a {subject} in --data."
        )
    with Workers(workers, scheduler) as pool:
        if len(requests) > 1:
            return write_group_map(levels, requests, choice, formula, seed, folder, pool)
        MAP.require_free(folder)
        return write_map(requests.popitem()[1], choice, folder, pool)
