"""The options of the commands that make a study of recordings, or analyse one of many subjects."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

from ..support.checks import require_fraction
from ..support.files import PathLike
from . import words
from .base import changed, choice, folder, number, required, text
from .groups import OUT, SEED, TIME_LIMIT, Computing, Modelling, Names, Recordings

if TYPE_CHECKING:
    from ..studies.study import Study
    from ..workflows.design.experiments import Allow
    from ..workflows.group.candidates import On

_FORMULA = text(
    "F",
    "the factors' effects, as in R: phase, or 'drug*phase + age'",
    label="Effects",
    hint="Such as drug*phase.",
)
_EACH = text("ID", "", (), nargs="+", parse=words.names)


class NewOptions(Modelling):
    folder: PathLike = required(text("DIR", "the folder to write; new or empty", flag=""))
    _: KW_ONLY
    kind: str | None = choice(
        "KIND",
        "what the data are, where the guess is wrong",
        empty="as they look",
        choices={"average": "Trial averages", "run": "Continuous runs"},
        label="The data are",
    )
    factor: Names = text(
        "COLUMN",
        "columns of the data whose levels stay apart, such as a drug",
        (),
        "none",
        nargs="+",
        label="Columns that are factors",
    )
    pool: Names = text("COLUMN", "columns of the data whose levels are averaged", (), nargs="+")
    per_experiment: Iterable[str] = changed(_EACH, help="estimate these anew for each experiment")
    per_group: Iterable[str] = changed(
        _EACH, help="estimate these anew for each value in the protocols' column `group`"
    )


class MapOptions(Modelling, Computing):
    _: KW_ONLY
    out: PathLike = required(OUT)
    formula: str | None = changed(
        _FORMULA, empty="only the mean", hint="For a data set of many subjects, such as age."
    )
    seed: int = SEED


class DeconvolveOptions(Recordings, Computing):
    _: KW_ONLY
    like: PathLike = required(text("MODEL|RUN", "a model, or the folder of a fitted run"))
    out: PathLike = required(OUT)
    input: str = choice(
        "KIND",
        "what is assumed of the input; sparse is for brief events",
        "smooth",
        "smooth",
        choices=dict.fromkeys(("smooth", "nonnegative", "sparse"), ""),
    )
    seed: int = SEED


class GroupOptions(Computing):
    study: PathLike | Study = required(
        folder("STUDY", "a folder that `new` made from data with subjects and factors", flag="")
    )
    _: KW_ONLY
    formula: str = required(_FORMULA)
    out: PathLike = required(OUT)
    term: str | None = text(
        "TERM", "the term whose mechanism is asked for", empty="the last term", label="Ask about"
    )
    on: On = text(
        "NAME",
        "the candidates: sets that the model names, or NAME=ID,ID; all and none are always added",
        empty="the model's sets",
        nargs="+",
        label="Candidates",
    )
    window: str | Iterable[str | Sequence[float]] = text(
        "A:B",
        "add the feature mean_A_B, the mean over that span in s",
        (),
        "none",
        nargs="+",
        label="Means over",
        hint="Such as 0:3, in s.",
    )
    seed: int = SEED
    time_limit: float | None = TIME_LIMIT


class DesignOptions(Computing):
    source: PathLike = required(
        folder("RUN|GROUP", "a folder that `fit`, `compare` or `group` wrote", flag="")
    )
    _: KW_ONLY
    out: PathLike = required(OUT)
    goal: Names = text(
        "NAME",
        "all; rivals, or two candidates; or what to narrow: a parameter, shape, share:CELL or "
        "EXPERIMENT:OUTPUT@TIME",
        (),
        "all",
        nargs="+",
        label="To learn about",
        hint="all, rivals, two candidates, or a parameter.",
    )
    power: float | None = number(
        "P",
        "for a group: also count the subjects that give each effect this power",
        check=require_fraction,
        label="Subjects for a power of",
        hint="Such as 0.8.",
    )
    budget: float | None = number(
        "S", "the recording time of all trials", None, "the study's", words.positive,
        label="Recording time",
    )  # fmt: skip
    allow: Allow = text(
        "CHOICE",
        "what the lab has: light, cells=NO,Pyr, block, block=NO, output=bold; or values of "
        "duration, frequency, width, count, spacing or after, such as duration=2,10",
        (),
        nargs="+",
        label="And may use",
        hint="Such as duration=2,8.",
    )
    seed: int = SEED
