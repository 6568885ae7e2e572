"""The commands that work on signals and need no study."""

from argparse import Namespace
from pathlib import Path

import neurovascular as nv

from ..errors import InputError
from ..options.base import file
from ..options.signals import BoldOptions, SignalReading, TfOptions
from ..support.files import write_table
from .shared import PLOT, Given, Outcome, command, write_plot


@command(
    "turn recorded activity into BOLD",
    BoldOptions,
    """\
nvc bold activity.tsv --model balloon_rn --step 2 --out bold.tsv
nvc bold rates.npy --dt 0.001 --baseline 5 --step 0.72 --out bold.npy
nvc bold synaptic.tsv --model balloon_two_input --input I_CMRO2=spiking.tsv --out bold.tsv""",
)
def bold(given: Given, args: Namespace) -> Outcome:
    table, asked = nv.bold(**given), BoldOptions(**given)
    times, signal = table["time"], table.drop(columns="time")
    lowest, highest = signal.min(axis=None), signal.max(axis=None)
    data = {
        "model": asked.model,
        "variable": asked.variable,
        "inputs": table.attrs["inputs"],
        "regions": list(signal.columns),
        "noise": asked.add_noise or {},
        "seed": asked.seed,
        "points": len(table),
        "minimum": lowest,
        "maximum": highest,
        "out": asked.out,
    }
    if asked.out is None:
        text = "" if args.json else table.to_csv(sep="\t", index=False, lineterminator="\n")
        return Outcome(data | {"rows": table}, text.rstrip("\n"))
    unit = " %" if asked.variable == "bold" else ""
    return Outcome(
        data,
        f"Wrote {asked.out}: {signal.shape[1]} region(s) at {len(table)} times from "
        f"{times.iloc[0]:g} to {times.iloc[-1]:g} s.\n"
        f"{asked.model}, driven through {', '.join(table.attrs['inputs'])}: {asked.variable} is "
        f"between {lowest:.4g} and {highest:.4g}{unit}.",
    )


@command(
    "find the transfer function between two signals",
    TfOptions,
    """\
nvc tf calcium.txt speed.txt --method gamma --cut 5 27 --dt 0.05 --plot tf.png
nvc tf boxcar:10,5,30 mouse.h5:/speed/avg --method "a*t*exp(-t/tau)" --out tf.json
nvc tf boxcar:10,5,30 other_mouse.txt --kernel tf.json""",
    PLOT
    | {
        "out": file(
            "FILE", ".json (everything), .xlsx, or .tsv or .csv (the kernel)", [], nargs="append"
        )
    },
)
def tf(given: Given, args: Namespace) -> Outcome:
    from ..transfer.storage import check_destination
    from ..transfer.summary import describe

    inputs = [given[name] for name in ("source", "target", "kernel", "functions") if name in given]
    for path in args.out:
        check_destination(path, inputs)
    if "" in given.get("start", ()):
        given["first_sample"] = given["start"].pop("")
    given = {name: value for name, value in given.items() if value != {}}
    if "target" not in given:
        return _predict(given, args)
    result = nv.tf(**given)
    for path in args.out:
        nv.save_tf(result, path)
    write_plot(args, result)
    return Outcome(result.summary(), describe(result))


def _predict(given: Given, args: Namespace) -> Outcome:
    if given.pop("kernel", None) is None:
        raise InputError("give the output signal TO, or a saved result with --kernel.")
    is_tables = all(Path(path).suffix.lower() in (".tsv", ".csv") for path in args.out)
    if (
        {*given} - {"source", "rank", "cut", *SignalReading.declared()}
        or args.plot
        or not is_tables
    ):
        raise InputError(
            "without TO, only --rank, --cut, --out F.tsv or F.csv and how to read the input apply."
        )
    table = nv.open_tf(args.kernel).predict(**given)
    for path in args.out:
        write_table(path, table)
    written = f"wrote {len(table)} predicted samples to {', '.join(args.out)}"
    text = written if args.out else table.to_csv(sep="\t", index=False).rstrip()
    return Outcome({"prediction": table}, text)
