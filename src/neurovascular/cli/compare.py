import argparse

from .run_options import add_time_limit, time_left
from .shared import Outcome, add_noise, add_prior, add_problem, add_workers, as_text

EXAMPLE = (
    "nvc compare sten2023_shmuel --models balloon_rn balloon_two_input "
    "--experiment positive --observable bold --out shmuel"
)

_LISTS = {
    "experiment": "fit only these experiments",
    "observable": "fit only these observables (default: all that every model has)",
    "hold-out": "predict and do not fit EXPERIMENT or EXPERIMENT:OBSERVABLE (default: each "
    "experiment in turn; with no name, nothing)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    add = parser.add_argument
    add(
        "--models",
        action="extend",
        nargs="+",
        required=True,
        metavar="MODEL",
        help="two or more models, or problems whose model and bounds are to be used",
    )
    add("--out", required=True, metavar="DIR", help="for the fits, the ranking and the figure")
    for name, meaning in _LISTS.items():
        count = "*" if name == "hold-out" else "+"
        add(f"--{name}", action="extend", nargs=count, metavar="ID", help=meaning)
    add_noise(parser)
    add_prior(parser)
    add("--starts", type=int, metavar="N", help="of each fit (default: 12 to 48)")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_time_limit(parser, "for all fits together; the same command continues")
    add_workers(parser)


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.compare.ranking import compare

    names = ("out", "data", "noise", "prior", "hold_out", "starts", "seed", "workers", "scheduler")
    comparison = compare(
        args.problem,
        args.models,
        experiments=args.experiment,
        observables=args.observable,
        time_limit=time_left(args),
        **{name: getattr(args, name) for name in names},
    )
    summary, ranking = comparison.summary(), comparison.ranking
    shown = ranking[["model", "parameters"]].copy()
    for name in ("chi2", "aicc", "bic", *(["held_out_chi2"] if comparison.held_out else [])):
        ranks = ranking["rank_" + name.removesuffix("_chi2")]
        cells = ranking[name].map("{:.2f}".format) + ranks.map(" ({:.0f})".format)
        shown[name] = cells.where(ranks.notna(), "-")
    if ranking["log_evidence"].notna().any():
        cells = (-ranking["log_evidence"]).map("{:.2f}".format)
        cells += ranking["rank_evidence"].map(" ({:.0f})".format)
        shown["-log_evidence"] = cells.where(ranking["log_evidence"].notna(), "-")
    behind = ranking["difference"].map("{:.1f}".format)
    shown["behind"] = behind + ranking["difference_se"].map(" ± {:.1f}".format)
    shown["tied"] = ranking["tied"].map({True: "yes", False: "no"})
    shown.loc[0, ["behind", "tied"]] = "-"
    lines = [
        comparison.verdict,
        f"{comparison.problem} (data: {comparison.data}), {ranking['points'].iloc[0]} fitted "
        "points. Lower is better; ranks are in brackets.",
        as_text(shown),
        f"In the order of: {comparison.ranked_by}. `behind` is in −2 log units, ± its error.",
        f"Held out: {comparison.held_out or 'nothing'}.",
        f"Figure: {summary['figure']}",
    ]
    return Outcome(summary, "\n".join(lines))
