"""`nvc group`."""

import argparse
import shlex

from .shared import Outcome, add_plot, add_workers, write_plot

EXAMPLE = """\
nvc group mice --formula 'drug*phase' --window 0:3 --out lname
nvc group people --formula 'age + sex' --term age --on gain flow --out ageing"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", help="a folder from `nvc new`, with subjects and factors")
    meaning = "the factors' effects, as in R: phase, or 'drug*phase + age'"
    add("--formula", required=True, metavar="F", help=meaning)
    add("--out", required=True, metavar="DIR", help="the folder to write; unfinished work resumes")
    meaning = "the term whose mechanism is asked for (default: the last of the highest order)"
    add("--term", metavar="TERM", help=meaning)
    meaning = "candidates: sets that the model names, or NAME=ID,ID (default: each named set)"
    add("--on", action="extend", nargs="+", metavar="NAME", help=meaning)
    meaning = "add the feature mean_A_B, the mean over that span in s"
    add("--window", action="extend", nargs="+", default=[], metavar="A:B", help=meaning)
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--time-limit", type=float, metavar="S", help="of the search; the same command continues")
    add_workers(parser)
    add_plot(parser, "draw the result once more")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.group.command import group

    names = ("formula", "out", "term", "on", "window", "seed", "time_limit", "workers", "scheduler")
    result = group(args.study, **{name: getattr(args, name) for name in names})
    write_plot(args, result)
    step = f"Next: nvc report {shlex.quote(str(result.folder))}"
    return Outcome(result.summary(), f"{result.describe()}\n{step}")
