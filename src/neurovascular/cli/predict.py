import argparse

from .run_options import add_run_options, run_arguments
from .shared import Outcome, add_protocol, protocol_arguments, write_plot

EXAMPLE = """nvc predict drew_run --plot bands.png
nvc predict drew_run --output cbf --duration 5 --until 30 --name five_seconds"""

_OPTIONS = {
    "until": (float, "S", "last time (default: that of the data, or 30 s after the stimulus)"),
    "step": (float, "S", "between times (default: 200 to 500 steps; a run's own if finer)"),
    "against": (str, "STUDY", 'the measured response to --set; scored beside "nothing changes"'),
    "name": (str, "NAME", "of the subfolder of RUN/predict"),
    "draws": (int, "N", "most posterior draws to simulate (default: 4000 of hmc, else 1000)"),
    "explore": (int, "N", "tries to find a further accepted set; implies --envelope (default: 64)"),
    "seed": (int, "N", "of those tries (default: 0)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)
    parser.add_argument(
        "--output",
        action="extend",
        nargs="+",
        metavar="ID",
        help="any output or state; may be repeated (default: the measured ones)",
    )
    add_protocol(parser)
    meaning = "the papers' envelope of accepted sets, in place of sampling for a credible band"
    parser.add_argument("--envelope", action="store_true", help=meaning)
    for name, (kind, metavar, meaning) in _OPTIONS.items():
        parser.add_argument(f"--{name}", type=kind, metavar=metavar, help=meaning)


def run(args: argparse.Namespace) -> Outcome:
    from ..workflows.predict.prediction import predict

    prediction = predict(
        args.folder,
        outputs=args.output,
        envelope=args.envelope,
        **{name: getattr(args, name) for name in _OPTIONS},
        **protocol_arguments(args),
        **run_arguments(args),
    )
    write_plot(args, prediction)
    outputs = ", ".join(prediction.units)
    lines = [
        f"Bands for {outputs} of {prediction.problem} (data: {prediction.data})",
        *(f"  {band}_lower to {band}_upper: {label}" for band, label in prediction.labels.items()),
        *["  There is no band."] * (not prediction.labels),
        *["The curves have converged."] * bool(prediction.converged),
        *([prediction.against["verdict"]] if prediction.against else []),
        f"Written to {prediction.folder / 'bands.tsv'}.",
    ]
    return Outcome(prediction.summary(), "\n".join(lines))
