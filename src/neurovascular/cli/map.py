"""`nvc map`."""

import argparse

from .new import add_parameter_choices, add_recordings, study_arguments
from .shared import Outcome, add_plot, add_workers, write_plot

EXAMPLE = """\
nvc map --like balloon_rn --data run*.nii.gz --protocols run*_events.tsv --mask brain.nii.gz --out m
nvc map --like balloon_rn --data bold.nii.gz --protocols events.tsv --atlas aal.nii.gz --out regions
nvc map --like balloon_rn --data run.dtseries.nii --protocols events.tsv --out surface
nvc map --like balloon_rn --data tapping.snirf --out channels
nvc map --like balloon_rn --bids ds --task faces --mask brain.nii.gz --formula age --out all"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    meaning = "the folder to write; an unfinished map is resumed"
    parser.add_argument("--out", required=True, metavar="DIR", help=meaning)
    add_recordings(parser, "physiological", "fit one by one")
    meaning = "with several subjects: the factors' effects on their maps, as for `nvc group`"
    parser.add_argument("--formula", metavar="F", help=meaning)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the group's tests")
    add_parameter_choices(parser, ("estimate", "fix"))
    add_workers(parser)
    add_plot(parser, "draw the result once more")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.new.account import describe
    from ..workflows.voxelwise.every_series import fit_every_series

    own = {name: getattr(args, name) for name in ("out", "formula", "seed", "workers", "scheduler")}
    made = fit_every_series(**study_arguments(args), **own)
    write_plot(args, made)
    understood = describe(made.record["understood"])
    return Outcome(made.summary(), "\n".join([*understood, made.describe()]))
