import argparse

from ..support.files import atomic_file
from .run_options import add_run_options, run_arguments
from .shared import Outcome, as_text, write_plot

EXAMPLE = "nvc sample drew_run --time-limit 600 --arviz posterior.nc"

_COUNTS = {
    "samples": "steps of each chain, with its warm-up (default: hmc until it converges; 10000)",
    "chains": "independent chains (default: 4)",
    "temperatures": "levels of each chain (default: 1 for hmc, 4 for tempering)",
    "seed": "of the random numbers (default: 0)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)
    parser.add_argument(
        "--sampler",
        metavar="NAME",
        help="hmc (default) or tempering",
    )
    for name, meaning in _COUNTS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning)
    parser.add_argument("--arviz", metavar="F.nc", help="also write the draws as netCDF for ArviZ")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.sample.chains import sample
    from ..workflows.sample.samples import import_arviz

    if args.arviz:
        import_arviz()  # better to fail before the sampling than after it
    options = {name: getattr(args, name) for name in ("sampler", *_COUNTS)}
    samples = sample(args.folder, **options, **run_arguments(args))
    if args.arviz and len(samples.draws):
        with atomic_file(args.arviz) as partial:
            samples.to_arviz().to_netcdf(str(partial))
    write_plot(args, samples)
    study = samples.run.study
    shown = samples.summary.drop(columns=["prior_lower", "prior_upper"])
    verdict = "have converged" if samples.converged else "have NOT converged"
    lines = [
        f"{100 * samples.level:g} % credible intervals for {study.id} (data: {study.data})",
        as_text(shown.round({"ess_bulk": 0, "ess_tail": 0, "width_ratio": 2})),
        "width_ratio is the interval's width over the prior's: near 1, the data taught nothing.",
        f"After {samples.samples} steps each with {samples.sampler}, the chains {verdict}.",
        f"They started from {samples.optima} of the optima; {samples.restarts} had to start again.",
        f"{samples.failures} proposals could not be simulated and {samples.divergences} diverged; "
        "they were rejected.",
    ]
    if samples.spread_error > 0:
        spread = f"{samples.spread:.2f} ± {samples.spread_error:.2f}"
        lines.append(f"The spread is {spread}; it is 1 for exact draws.")
    return Outcome(samples.to_dict(), "\n".join([*lines, f"Written to {samples.folder}."]))
