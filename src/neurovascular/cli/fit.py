import argparse

from ..workflows.runs.settings import OPTIMIZERS
from .check import estimates, verdict
from .run_options import add_time_limit, time_left
from .shared import Outcome, add_noise, add_plot, add_prior, add_problem, add_workers, write_plot

EXAMPLE = (
    "nvc fit sten2023_drew --out drew\n"
    "nvc fit sten2023_drew --from scratch --time-limit 60 --out drew-scratch"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    add = parser.add_argument
    add("--out", required=True, metavar="RUN", help="the run folder; an unfinished run is resumed")
    add_noise(parser)
    add_prior(parser)
    add(
        "--from",
        dest="start",
        help="nominal, scratch or both (default: both for your own study, nominal for a paper's)",
    )
    add("--starts", type=int, metavar="N", help="default: 1 from nominal, otherwise 12 to 48")
    add_time_limit(parser, "stop after this long; from scratch and without --starts, use it all")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add(
        "--optimizer",
        "--optimiser",
        default=OPTIMIZERS[0],
        metavar="NAME",
        help=", ".join(OPTIMIZERS),
    )
    add("--engine", default="fast", help="what the search integrates with: fast (default) or amici")
    add_workers(parser)
    add_plot(parser)


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.fit.search import fit

    names = (
        "out",
        "data",
        "noise",
        "prior",
        "start",
        "starts",
        "seed",
        "optimizer",
        "engine",
        "workers",
        "scheduler",
    )
    fitted = fit(args.problem, time_limit=time_left(args), **{n: getattr(args, n) for n in names})
    write_plot(args, fitted)
    summary = fitted.to_dict()
    starts = f"Starts: {summary['starts']}, of which {summary['failed_starts']} failed."
    return Outcome(
        summary, "\n".join([*estimates(summary), verdict(summary), starts, f"Run: {fitted.folder}"])
    )
