import argparse

from .run_options import add_run_options, run_arguments
from .shared import Outcome, add_protocol, as_text, protocol_arguments, write_plot

EXAMPLE = """nvc profile drew_run --parameter viscosity_a --parameter sink_NO
nvc profile drew_run --output arteriole_diameter --at 20 --experiment sensory_30s
nvc profile drew_run --share Pyr"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)
    parser.add_argument(
        "--parameter",
        action="extend",
        nargs="+",
        metavar="ID",
        help="an estimated parameter; may be repeated (default: all)",
    )
    parser.add_argument("--output", metavar="ID", help="profile this output instead")
    parser.add_argument("--at", type=float, metavar="S", help="the time of that output")
    parser.add_argument(
        "--share",
        metavar="CELL",
        help="profile this cell type's mean share of --output, or of BOLD",
    )
    add_protocol(parser)


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.profile.profiling import profile

    profiles = profile(
        args.folder,
        parameters=args.parameter,
        output=args.output,
        at=args.at,
        share=args.share,
        **protocol_arguments(args),
        **run_arguments(args),
    )
    write_plot(args, profiles)
    study, table = profiles.run.study, profiles.intervals
    shown = table[["name", "estimate", "lower", "upper", "verdict"]].copy()
    for side in ("lower", "upper"):
        ends = table[f"{side}_end"]
        shown[side] = table[side].map("{:.4g}".format).where(ends == "threshold", "(" + ends + ")")
    lines = [
        f"{100 * profiles.level:g} % confidence intervals for {study.id} (data: {study.data})",
        as_text(shown),
        *([as_text(profiles.shares, 5)] if len(profiles.shares) else []),
        *(
            f"The interval of {row.name} depends on the bounds of {row.limited_by}."
            for row in table.itertuples()
            if row.limited_by
        ),
        *(
            f"{', '.join(group)} can change together without changing the fit."
            if len(group) > 1
            else f"{group[0]} has no effect on what was measured."
            for group in profiles.flat_groups
        ),
        f"Written to {profiles.folder}.",
    ]
    return Outcome(profiles.summary(), "\n".join(lines))
