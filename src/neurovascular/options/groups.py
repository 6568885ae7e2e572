"""Options that several commands have. An option means the same in each of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

from ..support.checks import require_fraction
from ..support.files import PathLike
from ..support.workers import Workers
from . import words
from .base import Options, file, folder, number, required, switch, text, whole
from .words import at_least, positive

if TYPE_CHECKING:
    from ..studies.noise import Noise
    from ..studies.study import Study
    from ..tables.selection import Where

Files = PathLike | Sequence[PathLike]
Names = str | Iterable[str]
Values = Mapping[str, float] | None

PROBLEM = text("PROBLEM", "a catalogue name, a folder or a PEtab YAML file", flag="")
RUN = folder("RUN", "a run folder that `fit` wrote", flag="")
OUT = folder("DIR", "the folder to write; the same command resumes unfinished work")
DATA = text(
    "SOURCE",
    "published, synthetic or a table of your own",
    empty="published for a catalogue name, otherwise the problem's own table",
)
PARAMETERS = text("SET", "published, best or a run folder", empty="the nominal values")
EXPERIMENT = text("ID", "an experiment of the problem")
SET = text(
    "ID=VALUE", "a parameter's value, on the linear scale", nargs="append", parse=words.assignments
)
SEED = whole("N", "the seed of the random numbers", 0, "0", at_least(0), label="Seed")
LEVEL = number("P", "the level of the intervals", None, "0.95", require_fraction)
WORKERS = whole("N", "the number of processes", None, "one for each core", at_least(1))
STARTS = whole("N", "starts of the search", None, "automatic", at_least(1), label="Starts")
TIME_LIMIT = number(
    "S",
    "stop after this long; the same command continues",
    None,
    "none",
    positive,
    label="Time limit",
)
NOISE = text(
    "KIND",
    "correlated, ar1 or white, in place of the study's own or the one that suits new data",
    empty="automatic",
    choices={
        "correlated": "Correlated, in trial averages",
        "ar1": "Autocorrelated (AR(1))",
        "white": "Independent",
    },
    label="Noise",
)
PRIOR = text(
    "NAME",
    "flat, physiological, or a run folder whose result to build on",
    empty="the study's own, which is physiological for a new one",
    choices={"physiological": "Physiological", "flat": "Flat, within the bounds"},
    label="Prior",
)
TR = number(
    "S", "the sampling interval of a series without times", None, "the file's", positive,
    label="Sampling interval",
)  # fmt: skip
START = number("S", "the time of the first sample", empty="the file's", label="First sample at")
HIGH_PASS = number(
    "S",
    "slower changes than this period are drift; 0 leaves only an offset",
    empty="128",
    check=words.drift_period,
    label="Drift is slower than",
    hint="0 leaves only an offset.",
)


class Computing(Options):
    """where the work is done"""

    _: KW_ONLY
    workers: int | None = WORKERS
    scheduler: str | None = text("ADDRESS", "a Dask scheduler, whose workers are used instead")

    def pool(self, is_quick: bool = False) -> Workers:
        """The workers. Work that `is_quick` would be over before other processes had started."""
        is_default = self.workers is None and self.scheduler is None
        return Workers(1 if is_quick and is_default else self.workers, self.scheduler)


class Stimulation(Options):
    """the experiment; what is left out stays as the problem has it"""

    _: KW_ONLY
    experiment: str | None = EXPERIMENT
    onset: float | None = number("S", "the start of the stimulus", label="Onset")
    duration: float | None = number("S", "the length of the stimulus", label="Duration")
    frequency: float | None = number(
        "HZ", "the pulse rate; without it, one block", label="Pulse rate", hint="0 is one block"
    )
    width: float | None = number("S", "the length of each pulse", label="Pulse width")
    set: Values = SET


class Layout(Options):
    """arrays and tables"""

    _: KW_ONLY
    axes: str | Sequence[str] | None = text(
        "NAME,...",
        "what the axes of an array are, such as region,time or subject,trial,time",
        label="Axes of an array",
        hint="Such as subject,time.",
    )
    transpose: bool = switch("each row of the array is a region, as with the axes region,time")
    where: Where = text(
        "COLUMN=VALUE",
        "keep only these rows of the events or the data",
        nargs="append",
        label="Only rows where",
        hint="COLUMN=VALUE.",
    )


class FileReading(Layout):
    """images, fNIRS and events"""

    _: KW_ONLY
    mask: PathLike | None = file(
        "FILE",
        "the voxels of an image to use; FILE:LABEL takes one label",
        label="Mask for an image",
    )
    channel: str | Sequence[str] = text(
        "NAME", "the fNIRS channels to use, such as S3_D6", (), nargs="+", label="fNIRS channels"
    )
    percent: bool = switch(
        "the values are raw: take their change in % of the baseline, as for any NIfTI image",
        label="The values are raw: take their change in %",
    )
    in_percent: bool = switch(
        "the values, or an image's, are changes in % already",
        label="The values are changes in % already",
    )
    pairs: str | None = text(
        "KIND",
        "how the volumes alternate: asl, vaso, vaso:PERCENT with the resting blood volume, or none",
        empty="as the file says",
        choices={"asl": "ASL", "vaso": "VASO", "none": "They do not"},
        label="Volumes alternate",
    )
    trial_types: str | Sequence[str] = text(
        "NAME",
        "the types of events that are the stimulus; all joins them",
        (),
        "each",
        flag="trial-type",
        nargs="append",
        label="Trial types",
    )
    weight: str | None = text(
        "COLUMN", "the events' amplitudes", empty="modulation", label="Amplitude column"
    )
    event_duration: float | None = number(
        "S", "the length of events that have none", empty="the file's", label="Event length"
    )
    shift: float = number(
        "S", "added to every onset, and to a drive's times", 0.0, "0", label="Shift the onsets by"
    )


class Recordings(FileReading):
    """the recordings"""

    _: KW_ONLY
    data: Files = file(
        "FILE",
        "a table, or a recording for each run. FILE:NAME picks a column or variable. A {name} "
        "matches many, and is a factor or the subject, trial, experiment or observable",
        (),
        nargs="+",
        label="Recordings",
    )
    protocols: Files = file(
        "FILE",
        "a protocol table; or for each run BIDS events, FSL or AFNI timing, or FILE:TRIGGER",
        (),
        "the data's own events",
        nargs="+",
        label="Events",
        hint="BIDS events, FSL or AFNI timing, or a table of protocols.",
    )
    observable: str | None = text(
        "ID",
        "the model's output that an unnamed series measures",
        label="The data measure",
        hint="Such as bold.",
    )
    tr: float | None = TR
    start: float | None = START
    atlas: PathLike | None = file(
        "FILE",
        "an image of labels, each of which is a region; FILE:1,5 takes some",
        label="Atlas",
        hint="Each label is a region.",
    )
    high_pass: float | None = HIGH_PASS
    confounds: Files = file(
        "FILE", "nuisance regressors, a file for each run", (), nargs="+", label="Confounds"
    )
    set: Values = SET
    field_strength: float | None = number(
        "T", "the scanner's field", empty="the model's", label="Field"
    )
    echo_time: float | None = number("S", "the echo time", empty="the model's", label="Echo time")


class Modelling(Recordings):
    """the study"""

    _: KW_ONLY
    like: PathLike | Study = required(
        text("PROBLEM", "the problem or model whose equations, bounds and values are taken over")
    )
    files: PathLike | None = file(
        "TABLE", "in place of the data: a row for each recording, with its events and factors"
    )
    bids: PathLike | None = folder(
        "DIR", "in place of the data: a BIDS data set, or fMRIPrep's folder", label="BIDS data set"
    )
    task: str | None = text(
        "NAME", "the task of that data set", empty="its only one", label="Its task"
    )
    subjects: PathLike | None = file(
        "FILE", "a row for each subject, with further factors", label="Table of subjects"
    )
    drive: Files = file(
        "FILE:NAME",
        "a measured neural signal for each run, as the model's input",
        (),
        nargs="+",
        label="Or a measured drive",
    )
    hold_out: str | int | Iterable[str | int] = text(
        "NAME",
        "runs for validation, by name, number or range (7-12); A:B is that span of each, in s",
        (),
        "nothing",
        nargs="+",
        parse=words.between_commas,
        label="Hold out",
        hint="Runs by name or number, or A:B for a span in s.",
    )
    noise: Noise | None = NOISE
    prior: PathLike | None = PRIOR
    estimate: Iterable[str] | None = text(
        "ID",
        "estimate only these parameters; patterns such as k_stim_* are allowed",
        empty="all",
        nargs="+",
        parse=words.names,
        label="Estimate only",
    )
    fix: Iterable[str] = text(
        "ID",
        "do not estimate these",
        (),
        "none",
        nargs="+",
        parse=words.names,
        label="Do not estimate",
    )
    bounds: Mapping[str, tuple[float, float]] | None = text(
        "ID=LOW:HIGH",
        "a parameter's bounds, on the linear scale",
        nargs="append",
        parse=words.ranges,
    )
