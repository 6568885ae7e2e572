"""The commands that simulate a model, share its response among cell types, or export it."""

from argparse import Namespace

import neurovascular as nv

from ..errors import InputError
from ..options.base import file
from ..options.models import (
    ContributionsOptions,
    ExportOptions,
    SimulateOptions,
)
from ..support.files import write_table
from .shared import PLOT, Given, Outcome, command, write_plot


@command(
    "simulate a model or one experiment of a problem",
    SimulateOptions,
    """\
nvc simulate sten2023 --duration 10 --frequency 5 --width 0.1 \\
    --until 40 --step 0.1 --plot response.png
nvc simulate sten2023_uhlirova --experiment sensory_awake --set gain_NPY=0 \\
    --until 10 --step 1""",
    PLOT | {"out": file("F.tsv", "write the table here instead of printing it")},
)
def simulate(given: Given, args: Namespace) -> Outcome:
    table = nv.simulate(**given)
    if args.out:
        write_table(args.out, table)
    if args.plot:
        nv.save_figure(nv.draw_simulation(table), args.plot)
    data = {key: table.attrs[key] for key in ("model", "units", "notes", "warnings")}
    if files := [name for name in (args.out, args.plot) if name]:
        text = f"Wrote {' and '.join(files)}"
    else:
        text = "" if args.json else table.to_csv(sep="\t", index=False).rstrip()
    columns = {} if args.out else {"columns": {name: table[name].to_numpy() for name in table}}
    return Outcome(data | {"files": files} | columns, text)


@command(
    "share a response among the cell types",
    ContributionsOptions,
    """\
nvc contributions sundqvist2024_meta
nvc contributions sundqvist2024 --duration 5 --frequency 1 --width 0.2""",
    PLOT
    | {
        "out": file("F.tsv", "write the shares"),
        "courses": file("F.tsv", "write the Shapley values over time"),
    },
)
def contributions(given: Given, args: Namespace) -> Outcome:
    no_courses = InputError("--courses needs --method shapley.")
    if args.courses and given.get("method") == "paper":
        raise no_courses
    result = nv.contributions(**given)
    if args.courses and result.courses is None:
        raise no_courses
    write_plot(args, result)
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
    return Outcome(result.summary(), "\n".join([heading, table, *result.notes]))


@command(
    "write SBML, PEtab or a COMBINE archive",
    ExportOptions,
    """\
nvc export sten2023_drew --experiment sensory_10s --format sbml --out drew.xml
nvc export sten2023_drew --data synthetic --format petab --out drew""",
)
def export(given: Given, args: Namespace) -> Outcome:
    path = nv.export(**given)
    return Outcome({"format": args.format, "out": path}, f"Wrote {path}")
