"""`nvc deconvolve`."""

import argparse
from typing import Any

from .reading import READING, add_reading, add_start
from .shared import Outcome, add_plot, add_workers, assignments, write_plot

EXAMPLE = """\
nvc deconvolve --like balloon_rn --data bold.nii.gz --mask v1.nii.gz --out neural
nvc deconvolve --like run --data rois.csv --observable bold --input nonnegative --out neural"""

_PLAIN = (
    *("like", "out", "data", "input", "protocols", "observable", "atlas", "tr", "start", "seed"),
    *("high_pass", "confounds", "field_strength", "echo_time", "workers", "scheduler", *READING),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, several = parser.add_argument, dict[str, Any](action="extend", nargs="+", metavar="FILE")
    add("--like", required=True, metavar="MODEL|RUN", help="a model, or a fitted run's folder")
    add("--out", required=True, metavar="DIR", help="the folder to write; unfinished work resumes")
    add("--data", **several, help="a recording for each run (default: those of the run --like)")
    add("--input", metavar="KIND", help="smooth (default), nonnegative, or sparse for events")
    add("--protocols", **several, help="a known stimulus for each run; it is only drawn")
    meaning = "a value of the model's that is known, linear; may be repeated"
    add("--set", action="append", default=[], metavar="ID=VALUE", help=meaning)
    add("--field-strength", type=float, metavar="T", help="the scanner's field")
    add("--echo-time", type=float, metavar="S", help="the echo time, in seconds")
    add("--seed", type=int, metavar="N", help="of the draws of the vessels (default: 0)")
    group = parser.add_argument_group("reading the files")
    add = group.add_argument
    add("--observable", metavar="ID", help="the model's output that each unnamed series measures")
    add("--tr", type=float, metavar="S", help="sampling interval of a series without times")
    add_start(group)
    add_reading(group, "use")
    add("--atlas", metavar="FILE", help="an image of labels, each a region; FILE:1,5 for some")
    meaning = "drift slower than this period is nuisance (default: the run's, or 128)"
    add("--high-pass", type=float, metavar="S", help=meaning)
    add("--confounds", **several, help="nuisance regressors, a file for each run")
    add_workers(parser)
    add_plot(parser, "draw the result once more")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.deconvolve.neural_input import deconvolve
    from ..workflows.new.account import describe

    given = {name: value for name in _PLAIN if (value := getattr(args, name)) is not None}
    result = deconvolve(**given, set=assignments(args.set))
    write_plot(args, result)
    understood = describe(result.record["understood"])
    return Outcome(result.summary(), "\n".join([*understood, result.describe()]))
