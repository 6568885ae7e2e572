"""`nvc new`."""

import argparse
import shlex
from collections.abc import Iterable
from typing import Any

from .reading import READING, add_reading, add_start, bounds
from .shared import Outcome, add_noise, add_prior, assignments

EXAMPLE = """\
nvc new mine --like sten2023_drew --data data.xlsx --protocols protocols.csv
nvc new mine --like balloon_rn --data run*.nii.gz --mask v1.nii.gz --protocols run*_events.tsv
nvc new mine --like balloon_rn --data tapping.snirf --channel S3_D6
nvc new mine --like balloon_rn --data rat.mat:fmri --observable bold --drive rat.mat:calcium
nvc new mine --like balloon_rn --data '{drug}.mat:cbf_{experiment}' --axes subject,time --tr 0.1 \\
    --start -5 --observable cbf --protocols protocols.csv"""

_SEVERAL: dict[str, Any] = {"action": "extend", "nargs": "+"}
_LISTS = {
    "estimate": "estimate only these parameters (default: all that --like estimates)",
    "fix": "do not estimate these",
    "per-experiment": "estimate these anew for each experiment",
    "per-group": "estimate these anew for each value in the protocols' column `group`",
}
_PLAIN = (
    *("like", "data", "protocols", "drive", "confounds", "observable", "tr", "start"),
    *("files", "bids", "task", "subjects", "atlas"),
    *("high_pass", "noise", "prior", "field_strength", "echo_time", *READING),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder to write; new or empty")
    add_recordings(parser, "physiological", "average")
    meaning = "the data are trial averages or continuous runs, where the guess is wrong"
    parser.add_argument("--kind", choices=["average", "run"], help=meaning)
    for name, meaning in (("factor", "stay apart, such as a drug"), ("pool", "are averaged")):
        meaning = f"columns of the data whose levels {meaning}"
        parser.add_argument(f"--{name}", **_SEVERAL, metavar="COLUMN", help=meaning)
    add_parameter_choices(parser, _LISTS)


def add_recordings(parser: argparse.ArgumentParser, prior: str, purpose: str) -> None:
    """`prior` is the default one, and `purpose` what is done with voxels and channels."""
    add, several = parser.add_argument, _SEVERAL
    add("--like", required=True, metavar="PROBLEM", help="the problem or model to start from")
    meaning = "a table, or a recording for each run; FILE:NAME picks a column or variable"
    add("--data", **several, metavar="FILE", help=meaning)
    meaning = "in place of --data: a row for each recording, with its events, subject and factors"
    add("--files", metavar="TABLE", help=meaning)
    add("--bids", metavar="DIR", help="in place of --data: a BIDS data set, or fMRIPrep's folder")
    add("--task", metavar="NAME", help="the task of --bids whose runs are read")
    add("--subjects", metavar="FILE", help="a row for each subject, with further factors")
    meaning = "a protocol table; or for each run BIDS events, FSL or AFNI timing, or FILE:TRIGGER"
    add("--protocols", **several, metavar="FILE", help=meaning)
    add("--drive", **several, metavar="FILE:NAME", help="a measured signal as the model's input")

    group = parser.add_argument_group("reading the files")
    add = group.add_argument
    add("--observable", metavar="ID", help="the model's output that an unnamed series measures")
    add("--tr", type=float, metavar="S", help="sampling interval of a series without times")
    add_start(group)
    add_reading(group, purpose)
    add("--atlas", metavar="FILE", help="an image of labels, each a region; FILE:1,5 for some")

    add = parser.add_argument_group("runs").add_argument
    meaning = "drift slower than this period is nuisance (default: 128); 0 leaves only an offset"
    add("--high-pass", type=float, metavar="S", help=meaning)
    add("--confounds", **several, metavar="FILE", help="nuisance regressors, a file for each run")
    meaning = "runs for validation, by name, number or range (7-12); A:B is that span of each, in s"
    add("--hold-out", **several, metavar="NAME", help=meaning)
    add_noise(parser)
    add_prior(parser, prior)


def add_parameter_choices(parser: argparse.ArgumentParser, lists: Iterable[str]) -> None:
    add = parser.add_argument_group("parameters").add_argument
    for name in lists:
        add(f"--{name}", **_SEVERAL, metavar="ID", help=_LISTS[name])
    for name, form, summary in (
        ("set", "ID=VALUE", "a starting or fixed value, linear"),
        ("bounds", "ID=LOW:HIGH", "bounds for a parameter, linear"),
    ):
        add(
            f"--{name}",
            action="append",
            default=[],
            metavar=form,
            help=f"{summary}; may be repeated",
        )
    add("--field-strength", type=float, metavar="T", help="the scanner's field")
    add("--echo-time", type=float, metavar="S", help="the echo time, in seconds")


def _names(words: list[str] | None) -> list[str]:
    return [name for word in words or () for name in word.replace(",", " ").split()]


def study_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `new` and `map` have in common."""
    return {
        "estimate": args.estimate and _names(args.estimate),
        "fix": _names(args.fix),
        "set": assignments(args.set),
        "bounds": bounds(args.bounds),
        "hold_out": [name for word in args.hold_out or () for name in word.split(",") if name],
        **{name: value for name in _PLAIN if (value := getattr(args, name)) is not None},
    }


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.new.creation import new

    made = new(
        args.folder,
        kind=args.kind,
        factor=args.factor or (),
        pool=args.pool or (),
        per_experiment=_names(args.per_experiment),
        per_group=_names(args.per_group),
        **study_arguments(args),
    )
    folder = shlex.quote(str(made.folder))
    step = f"Next: nvc fit {folder} --out run"
    if made.factors:
        formula = shlex.quote("*".join(made.factors[:2]))
        step = f"Next: nvc group {folder} --formula {formula} --out group"
    return Outcome(made.summary(), f"{made.describe()}\n{step}")
