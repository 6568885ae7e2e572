"""The `nvc` command: it parses, calls the function of the same name, and prints.

Its options are those of that function, from `options`. Numerical libraries are imported only once a
command runs.
"""

import argparse
import gc
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import NoReturn

import neurovascular

from .. import __version__
from ..errors import BuildError, InputError, NvcWarning, SimulationError, unknown_name
from ..support.files import to_json_types
from . import fitting, models, recordings, signals, start
from .shared import COMMANDS

# The order in which the help lists the commands.
_MODULES = [each.__name__ for each in (start, models, fitting, recordings, signals)]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nvc",
        description="Models of how neurons drive blood flow and the fMRI signal.",
        epilog="example:\n  nvc demo",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"neurovascular {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in sorted(COMMANDS, key=lambda name: _MODULES.index(COMMANDS[name].run.__module__)):
        command = COMMANDS[name]
        own = commands.add_parser(
            name,
            help=command.summary,
            description=command.summary,
            formatter_class=parser.formatter_class,
        )
        if name == chosen:
            own.epilog = "example:\n  " + command.example.replace("\n", "\n  ")
            command.add_arguments(own)
            own.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def command_help(name: str) -> str:
    """What `nvc NAME --help` prints."""
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        _parser(name).parse_args([name, "--help"])
    return text.getvalue()


@contextmanager
def _libraries_print_to_stderr() -> Iterator[None]:
    """Standard output carries the result alone, whatever Python or C++ code prints meanwhile."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.simplefilter("default", NvcWarning)
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _import_quickly(command: str) -> None:
    """Import a command's code without garbage collection, which would take a fifth of the time."""
    gc.disable()
    getattr(neurovascular, command)
    gc.freeze()  # nor is it searched later, or at exit
    gc.enable()


def _run(words: list[str], is_own_process: bool) -> None:
    if words[:1] == ["--json"] and len(words) > 1:
        words = [*words[1:], "--json"]
    chosen = words[0] if words and not words[0].startswith("-") else None
    if chosen is not None and chosen not in COMMANDS:
        raise unknown_name("command", chosen, COMMANDS)
    parser = _parser(chosen)
    args = parser.parse_args(words)
    if chosen is None:
        parser.print_help()
        return
    with _libraries_print_to_stderr():
        if is_own_process:
            _import_quickly(chosen)
        outcome = COMMANDS[chosen].run(COMMANDS[chosen].keywords(args), args)
    print(json.dumps(to_json_types(outcome.data)) if args.json else outcome.text, flush=True)
    if outcome.then is not None:
        outcome.then()


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 2 on bad input, and 1 when a solver cannot be built."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # χ² on a terminal that has no Greek
    try:
        _run(list(sys.argv[1:] if argv is None else argv), argv is None)
    except BrokenPipeError:  # `nvc simulate … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    except (InputError, SimulationError, OSError, BuildError) as error:
        print(f"nvc: error: {error}", file=sys.stderr)
        return 1 if isinstance(error, BuildError) else 2
    except KeyboardInterrupt:
        print("nvc: interrupted", file=sys.stderr)
        return 130
    return 0
