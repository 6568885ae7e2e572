"""`nvc design`."""

import argparse

from .shared import Outcome, add_plot, add_workers, write_plot

EXAMPLE = """\
nvc design run --goal kappa_f --budget 600 --out next
nvc design lname --goal NO PGE2 --allow light block --power 0.8 --out next"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RUN|GROUP", help="a folder from `nvc fit`, `compare` or `group`")
    add("--out", required=True, metavar="DIR", help="the folder to write; unfinished work resumes")
    meaning = "all (default); rivals, or two candidates; or what to narrow: a parameter, shape, "
    meaning += "share:CELL or EXPERIMENT:OUTPUT@TIME"
    add("--goal", action="extend", nargs="+", default=[], metavar="NAME", help=meaning)
    add("--power", type=float, metavar="P", help="for a group: the subjects for this power, as 0.8")
    add("--budget", type=float, metavar="S", help="the recording time (default: the study's)")
    meaning = "what the lab has: light, cells=NO,Pyr, block, block=NO, output=bold; or values of "
    meaning += "duration, frequency, width, count, spacing or after, as duration=2,10"
    add("--allow", action="extend", nargs="+", default=[], metavar="CHOICE", help=meaning)
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_workers(parser)
    add_plot(parser, "draw the result once more")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.design.ranking import design

    names = ("out", "goal", "power", "budget", "allow", "seed", "workers", "scheduler")
    result = design(args.source, **{name: getattr(args, name) for name in names})
    write_plot(args, result)
    return Outcome(result.summary(), result.describe())
