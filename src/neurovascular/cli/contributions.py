"""`nvc contributions`."""

import argparse

from ..errors import InputError
from . import shared

EXAMPLE = (
    "nvc contributions sundqvist2024_meta\n"
    "nvc contributions sundqvist2024 --duration 5 --frequency 1 --width 0.2"
)
_NO_COURSES = "--courses needs --method shapley."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a problem, a run, or a model with a stimulus"
    )
    parser.add_argument(
        "--method", help="paper or shapley (default: paper for the meta-analysis problems)"
    )
    parser.add_argument(
        "--output",
        action="append",
        metavar="ID",
        help="the output to share; may be repeated (default: bold, cbv, cmro2 and hbr)",
    )
    shared.add_data(parser)
    shared.add_parameters(parser)
    parser.add_argument(
        "--ensemble",
        metavar="SETS",
        help="add medians over published (the authors' sets), accepted (ours) or a sampled run",
    )
    parser.add_argument("--sets", type=int, metavar="N", help="use only N sets of the ensemble")
    shared.add_protocol(parser)
    parser.add_argument(
        "--until",
        type=float,
        metavar="S",
        help="end of the window (default: the last measurement, or 50 s after your stimulus)",
    )
    parser.add_argument(
        "--step", type=float, metavar="S", help="longest step of the time integral (default: 0.05)"
    )
    shared.add_workers(parser)
    parser.add_argument("--out", metavar="F.tsv", help="write the shares")
    parser.add_argument("--courses", metavar="F.tsv", help="write the Shapley values over time")
    shared.add_plot(parser)


def run(args: argparse.Namespace) -> shared.Outcome:
    from ..support.files import write_table
    from ..workflows.contributions.shares import contributions

    if args.courses and args.method == "paper":
        raise InputError(_NO_COURSES)
    names = ("method", "data", "parameters", "ensemble", "sets", "until", "step")
    result = contributions(
        args.problem,
        outputs=args.output,
        workers=args.workers,
        scheduler=args.scheduler,
        **{name: getattr(args, name) for name in names},
        **shared.protocol_arguments(args),
    )
    if args.courses and result.courses is None:
        raise InputError(_NO_COURSES)
    shared.write_plot(args, result)
    if args.out:
        write_table(args.out, result.rows)
    if args.courses:
        write_table(args.courses, result.courses)
    shown = (
        result.rows if result.ensemble else result.rows[["experiment", "quantity", *result.cells]]
    )
    heading = f"Shares in %, method {result.method}"
    heading += f"; times of the data: {result.data}" if result.data else ""
    heading += f"; medians over {result.ensemble}" if result.ensemble else ""
    if f"lower_{result.cells[0]}" in shown:
        heading += ", with 95 % credible intervals"
        cells = {
            cell: shown[[f"{end}_{cell}" for end in ("median", "lower", "upper")]].apply(
                lambda row: "-" if row.isna().any() else "{:.1f} ({:.1f} to {:.1f})".format(*row),
                axis=1,
            )
            for cell in result.cells
        }
        shown = shown[["experiment", "quantity", "sets"]].assign(**cells)
    table = shown.to_string(index=False, float_format="{:.1f}".format, na_rep="-")
    return shared.Outcome(result.summary(), "\n".join([heading, table, *result.notes]))
