"""A call of the public API that can also be written as a command and as Python.

The app runs these same objects, so what it shows for repeating a result is what it did.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import neurovascular as nv

_AGAIN = "repeated"  # the folder that the shown commands write to, as the app's own are taken
_WIDTH = 88


class Made(str):
    """A path that one of the calls writes."""


class Call:
    def __init__(self, function: str, *arguments: Any, **keywords: Any) -> None:
        self.function, self.arguments = function, arguments
        self.keywords = {name: value for name, value in keywords.items() if value not in (None, {})}

    def run(self) -> Any:
        return getattr(nv, self.function)(*self.arguments, **self.keywords)

    def python(self) -> str:
        parts = [repr(_shown(value)) for value in self.arguments]
        parts += [f"{name}={_shown(value)!r}" for name, value in self.keywords.items()]
        line = f"nv.{self.function}({', '.join(parts)})"
        if len(line) <= _WIDTH:
            return line
        return "".join([f"nv.{self.function}(\n", *(f"    {part},\n" for part in parts), ")"])

    def command(self) -> str:
        lines = [shlex.join(["nvc", self.function, *map(_word, self.arguments)])]
        for name, value in self.keywords.items():
            for option in map(shlex.join, _options(self.function, name, value)):
                if len(lines[-1]) + len(option) < _WIDTH:
                    lines[-1] += f" {option}"
                else:
                    lines.append(f"  {option}")
        return " \\\n".join(lines)


def _shown(value: Any) -> Any:
    return f"{_AGAIN}/{value}" if isinstance(value, Made) else value


def _word(value: Any) -> str:
    if isinstance(value, float) and value < 0 and "e" in repr(value):
        return f"{value:.20f}".rstrip("0")  # argparse takes -1e-05 for an option
    return "" if value is None else str(_shown(value))


def _options(function: str, name: str, value: Any) -> Iterator[list[str]]:
    option = getattr(nv, function).options.declared()[name]
    flag = option.flags(name)[0]
    if isinstance(value, bool):
        yield [flag if value or option.default else f"--no-{name}"]
    elif isinstance(value, Mapping):
        for key, each in value.items():
            numbers = each if isinstance(each, list) else [each]
            yield _with_value(flag, f"{key}={','.join(map(_word, numbers))}")
    elif isinstance(value, list) and option.nargs == "append":
        yield from (_with_value(flag, _word(each)) for each in value)
    elif isinstance(value, list):
        yield [flag, *map(_word, value)]
    else:
        yield _with_value(flag, _word(value))


def _with_value(flag: str, word: str) -> list[str]:
    return [f"{flag}={word}"] if word.startswith("-") else [flag, word]


def repeat(*calls: Call) -> dict[str, str]:
    """Both are to be run in the workspace. `result` is that of the last call."""
    *earlier, last = (call.python() for call in calls)
    return {
        "command": "\n".join(call.command() for call in calls),
        "python": "\n".join(["import neurovascular as nv", "", *earlier, f"result = {last}"]),
    }
