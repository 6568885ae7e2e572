"""The commands that read a lab's recordings, and those for many subjects."""

import shlex
from argparse import Namespace
from typing import Any

import neurovascular as nv

from ..options.recordings import (
    DeconvolveOptions,
    DesignOptions,
    GroupOptions,
    MapOptions,
    NewOptions,
)
from .shared import PLOT, Given, Outcome, command, write_plot


@command(
    "make a PEtab problem from your own tables",
    NewOptions,
    """\
nvc new mine --like sten2023_drew --data data.xlsx --protocols protocols.csv
nvc new mine --like balloon_rn --data run*.nii.gz --mask v1.nii.gz --protocols run*_events.tsv
nvc new mine --like balloon_rn --data tapping.snirf --channel S3_D6
nvc new mine --like balloon_rn --data rat.mat:fmri --observable bold --drive rat.mat:calcium
nvc new mine --like balloon_rn --data '{drug}.mat:cbf_{experiment}' --axes subject,time --tr 0.1 \\
    --start -5 --observable cbf --protocols protocols.csv""",
)
def new(given: Given, args: Namespace) -> Outcome:
    made = nv.new(**given)
    folder = shlex.quote(str(made.folder))
    step = f"Next: nvc fit {folder} --out run"
    if made.factors:
        formula = shlex.quote("*".join(made.factors[:2]))
        step = f"Next: nvc group {folder} --formula {formula} --out group"
    return Outcome(made.summary(), f"{made.describe()}\n{step}")


@command(
    "test what a drug or other factor changes, with the subject as the unit",
    GroupOptions,
    """\
nvc group mice --formula 'drug*phase' --window 0:3 --out lname
nvc group people --formula 'age + sex' --term age --on gain flow --out ageing""",
    PLOT,
)
def group(given: Given, args: Namespace) -> Outcome:
    result = nv.group(**given)
    write_plot(args, result)
    step = f"Next: nvc report {shlex.quote(str(result.folder))}"
    return Outcome(result.summary(), f"{result.describe()}\n{step}")


@command(
    "rank the experiments that could come next, and count the subjects needed",
    DesignOptions,
    """\
nvc design run --goal kappa_f --budget 600 --out next
nvc design lname --goal NO PGE2 --allow light block --power 0.8 --out next""",
    PLOT,
)
def design(given: Given, args: Namespace) -> Outcome:
    result = nv.design(**given)
    write_plot(args, result)
    return Outcome(result.summary(), result.describe())


@command(
    "fit a model to every voxel, region, channel or column",
    MapOptions,
    """\
nvc map --like balloon_rn --data run*.nii.gz --protocols run*_events.tsv --mask brain.nii.gz --out m
nvc map --like balloon_rn --data bold.nii.gz --protocols events.tsv --atlas aal.nii.gz --out regions
nvc map --like balloon_rn --data run.dtseries.nii --protocols events.tsv --out surface
nvc map --like balloon_rn --data tapping.snirf --out channels
nvc map --like balloon_rn --bids ds --task faces --mask brain.nii.gz --formula age --out all""",
    PLOT,
)
def map_(given: Given, args: Namespace) -> Outcome:
    return _with_account(nv.map(**given), args)


@command(
    "estimate the neural input behind a haemodynamic series",
    DeconvolveOptions,
    """\
nvc deconvolve --like balloon_rn --data bold.nii.gz --mask v1.nii.gz --out neural
nvc deconvolve --like run --data rois.csv --observable bold --input nonnegative --out neural""",
    PLOT,
)
def deconvolve(given: Given, args: Namespace) -> Outcome:
    return _with_account(nv.deconvolve(**given), args)


def _with_account(result: Any, args: Namespace) -> Outcome:
    from ..workflows.new.account import describe

    write_plot(args, result)
    understood = describe(result.record["understood"])
    return Outcome(result.summary(), "\n".join([*understood, result.describe()]))
