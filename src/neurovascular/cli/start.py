"""The commands that a first visit needs: the demo, the app, the catalogue and the papers."""

from argparse import Namespace
from functools import partial
from typing import Any

import neurovascular as nv

from ..errors import InputError
from ..options.base import changed, choice, folder, text
from ..options.documents import AppOptions, FiguresOptions
from ..support.progress import log
from .shared import PLOT, Given, Outcome, as_text, command
from .verdicts import estimates, verdict


@command(
    "fit mouse vessel diameters briefly and draw the figure",
    None,
    "nvc demo --out nvc-demo",
    {"out": folder("DIR", "where to write", "nvc-demo", "nvc-demo")},
)
def demo(given: Given, args: Namespace) -> Outcome:
    result = nv.demo(args.out)
    places = [f"Run: {result['run']}", f"Figure: {result['figure']}"]
    return Outcome(result, "\n".join([*estimates(result), verdict(result), *places]))


@command(
    "open the whole tool in a browser",
    AppOptions,
    """\
nvc app
nvc app --no-browser --port 8800 --workspace ~/mice""",
)
def app(given: Given, args: Namespace) -> Outcome:
    from ..webapp import open_server

    server = open_server(options := AppOptions(**given))
    log.info(f"Your files go to {server.workspace.root}. Ctrl-C stops the app. Its address is")
    data = {"address": server.address, "workspace": server.workspace.root}
    return Outcome(data, server.address, then=partial(server.serve, options.browser))


@command(
    "list the models and problems",
    None,
    "nvc list",
)
def list_(given: Given, args: Namespace) -> Outcome:
    entries, lines = nv.list(), []
    for kind, listed in entries.items():
        lines += ["", f"{kind.capitalize()}:"]
        for entry in listed:
            label = " (reconstruction)" if entry["reconstruction"] else ""
            lines.append(f"  {entry['id']:<27} {entry['title']}{label}")
    return Outcome(entries, "\n".join(lines[1:]))


def _prior(table: Any) -> list[str]:
    lines = ["", "prior (95 % lies in each range):"] if len(table) else []
    for row in table.itertuples():
        unit = "" if row.unit in ("", "1") else f" {row.unit}"
        lines.append(f"  {row.quantity}: {row.low:.3g} to {row.high:.3g}{unit}, {row.meaning}")
        lines.append(f"      {row.reason}")
    return lines


@command(
    "describe one model or problem",
    None,
    """\
nvc show sten2023
nvc show sten2023_drew --plot prior.png""",
    {
        "name": text("NAME", "a model or a problem", flag=""),
        "plot": changed(PLOT["plot"], help="draw what the prior predicts before any data"),
    },
)
def show(given: Given, args: Namespace) -> Outcome:
    entry, lines = nv.show(args.name), []
    for key, value in entry.items():
        if key == "prior":
            lines += _prior(value)
        elif hasattr(value, "columns"):
            lines += ["", f"{key}:", as_text(value)]
        elif isinstance(value, list):
            lines += [f"{key}:", *(f"  {item}" for item in value)] if value else []
        elif value:
            lines.append(f"{key}: {value}")
    if args.plot:
        nv.save_figure(nv.draw_prior(args.name), args.plot)
    return Outcome(entry, "\n".join(lines))


@command(
    "fetch the published recordings, or see which are present",
    None,
    """\
nvc data fetch
nvc data fetch haxby2001
nvc data status""",
    {
        "action": choice(
            "ACTION",
            "fetch downloads into NVC_DATA_DIR or your cache; status only looks",
            choices={"fetch": "", "status": ""},
            flag="",
        ),
        "datasets": text("NAME", "only these data sets", empty="all", flag="", nargs="*"),
        "mirror": text("URL", "fetch from this server instead of GitHub"),
    },
)
def data(given: Given, args: Namespace) -> Outcome:
    from ..data.published.download import data_dir, fetch, status

    if args.mirror and args.action == "status":
        raise InputError("--mirror goes with `nvc data fetch`; status downloads nothing.")
    files = fetch(args.mirror, args.datasets) if args.action == "fetch" else status(args.datasets)
    complete = bool(files["present"].all())
    lines = []
    for (dataset, credit, licence), own in files.groupby(
        ["dataset", "credit", "licence"], sort=False
    ):
        lines.append(f"{dataset}: {credit}. Licence: {licence}.")
        lines += [f"  {row.state:8} {dataset}/{row.file}" for row in own.itertuples()]
    lines.append(f"{files['present'].sum()} of {len(files)} files are present in {data_dir()}.")
    if not complete:
        lines.append("Run `nvc data fetch` to get the rest.")
    return Outcome({"folder": data_dir(), "complete": complete, "files": files}, "\n".join(lines))


@command(
    "redraw the papers' figures",
    FiguresOptions,
    "nvc figures sten2023 --out figures",
)
def figures(given: Given, args: Namespace) -> Outcome:
    from ..papers.claims import VERDICTS

    result, lines = nv.figures(**given), []
    for paper, drawn in result.figures.groupby("paper", sort=False):
        verdicts = result.claims.loc[result.claims["paper"] == paper, "verdict"]
        counts = ", ".join(f"{verdict}: {(verdicts == verdict).sum()}" for verdict in VERDICTS)
        lines.append(f"{paper}: {len(drawn)} figures; claims {counts}")
    lines.append(f"Open {result.index}")
    return Outcome(vars(result), "\n".join(lines))
