"""How a command is declared, and how its options become those of argparse."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any, NamedTuple

from ..errors import InputError
from ..options.base import Option, Options, file

Given = dict[str, Any]  # the keywords for the command's function


class Outcome(NamedTuple):
    """A command's result: `data` for --json (frames become lists of objects), `text` for people."""

    data: Mapping[str, Any]
    text: str
    then: Callable[[], None] | None = None  # what goes on once they are printed


Run = Callable[[Given, argparse.Namespace], Outcome]


class Command(NamedTuple):
    """`own` are the options that only the command line has."""

    summary: str
    options: type[Options] | None
    example: str
    own: Mapping[str, Option]
    run: Run

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        sections: dict[str | None, Any] = {None: parser}
        groups = {f.name: f.metadata["group"] for f in fields(self.options)} if self.options else {}  # type: ignore[arg-type]
        for name, option in self._declared.items():
            if (title := None if option.flag == "" else _title(groups[name])) not in sections:
                sections[title] = parser.add_argument_group(title)
            _add(sections[title], name, option, None)
        for name, option in self.own.items():
            _add(parser, name, option, option.default)

    def keywords(self, args: argparse.Namespace) -> Given:
        """The options that were given, as the function takes them."""
        return {
            name: option.parse(option.flags(name)[0], value) if option.parse else value
            for name, option in self._declared.items()
            if (value := getattr(args, name)) is not None
        }

    @property
    def _declared(self) -> dict[str, Option]:
        declared = self.options.declared() if self.options else {}
        return {name: option for name, option in declared.items() if option.in_commands}


COMMANDS: dict[str, Command] = {}


def command(
    summary: str, options: type[Options] | None, example: str, own: Mapping[str, Option] = {}
) -> Callable[[Run], Run]:
    """Declare a function as the command of its name."""

    def declared(run: Run) -> Run:
        COMMANDS[run.__name__.rstrip("_")] = Command(summary, options, example, own, run)
        return run

    return declared


def _title(group: type[Options]) -> str | None:
    """A command's own class has no docstring, so it has the one that dataclasses make."""
    return None if (text := group.__doc__ or "").startswith(group.__name__) else text


def _add(parser: argparse._ActionsContainer, name: str, option: Option, default: Any) -> None:
    meaning = f"do not {option.meaning}" if option.default is True else option.meaning
    if option.nargs == "append":
        meaning += "; may be repeated"
    settings: dict[str, Any] = {"help": meaning.replace("%", "%%"), "default": default}
    if option.kind == "switch":
        actions = {None: argparse.BooleanOptionalAction, False: "store_true", True: "store_false"}
        settings["action"] = actions[option.default]
    else:
        kinds = {"number": float, "whole": int}
        settings |= {"metavar": option.metavar, "type": kinds.get(option.kind)}
        if option.nargs == "append":
            settings["action"] = "append"
        else:
            settings |= {
                "nargs": option.nargs,
                "action": "extend" if option.nargs in ("+", "*") else None,
            }
    if option.metavar == "F.png":
        settings["type"] = _figure_path
    if option.flag == "":
        parser.add_argument(name, **settings, choices=option.choices)
    else:
        needed = option.default is MISSING
        parser.add_argument(*option.flags(name), dest=name, required=needed, **settings)


def _figure_path(path: str) -> str:
    """Checked while parsing, so that a wrong name is refused before the work and not after it."""
    from ..plotting.style import check_figure_path

    try:
        check_figure_path(path)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


PLOT = {"plot": file("F.png", "draw the result (.png, .pdf or .svg)")}


def write_plot(args: argparse.Namespace, result: Any) -> None:
    if args.plot:
        from ..plotting.style import save_figure

        save_figure(result.plot(), args.plot)


def as_text(table: Any, digits: int = 4) -> str:
    return str(table.to_string(index=False, na_rep="-", float_format=f"{{:.{digits}g}}".format))
