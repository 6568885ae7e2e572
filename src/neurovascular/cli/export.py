"""`nvc export`."""

import argparse

from .shared import Outcome, add_data, add_parameters, add_protocol, protocol_arguments

EXAMPLE = """\
nvc export sten2023_drew --experiment sensory_10s --format sbml --out drew.xml
nvc export sten2023_drew --data synthetic --format petab --out drew"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a model, a problem or a run folder")
    parser.add_argument(
        "--format", required=True, metavar="FORMAT", help="sbml, sbml-dae, petab, petab2 or omex"
    )
    parser.add_argument(
        "--out", required=True, metavar="PATH", help="a file; for PEtab, a new or empty folder"
    )
    add_protocol(parser)
    add_parameters(parser)
    add_data(parser)
    parser.add_argument("--until", type=float, metavar="S", help="omex: end of the simulation")
    parser.add_argument("--step", type=float, metavar="S", help="omex: time between outputs")


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.export.formats import export

    options = {name: getattr(args, name) for name in ("data", "parameters", "until", "step")}
    path = export(
        args.name, format=args.format, out=args.out, **options, **protocol_arguments(args)
    )
    return Outcome({"format": args.format, "out": path}, f"Wrote {path}")
