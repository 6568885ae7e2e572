"""How an option is declared, and how a function gets its arguments from a class of options."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, Literal, ParamSpec, TypeVar, dataclass_transform

from ..errors import unknown_name

P = ParamSpec("P")
Given = TypeVar("Given", bound="Options")
Returned = TypeVar("Returned")
Kind = Literal["number", "whole", "text", "file", "folder", "switch", "choice"]
_UNITS = {"S": "s", "HZ": "Hz", "T": "T", "MB": "MB"}


@dataclass(frozen=True)
class Option:
    """One option. `help` is a phrase for the command line and the docstring."""

    kind: Kind
    metavar: str | tuple[str, ...]
    help: str
    default: Any = None
    empty: str = ""  # what leaving it out means
    check: Callable[[str, Any], Any] | None = None  # gives the value that is used, or raises
    choices: Mapping[str, str] | None = None  # labels by value; only a `choice` must be one
    flag: str | None = None  # "a b" is two spellings; "" is a positional argument
    nargs: int | str | None = None  # as in argparse; "append" takes one value each time
    parse: Callable[[str, list[str]], Any] | None = None  # from the flag and its words
    in_commands: bool = True
    label: str = ""  # in a form
    hint: str = ""  # under its field there

    @property
    def unit(self) -> str:
        return _UNITS.get(str(self.metavar), "")

    @property
    def meaning(self) -> str:
        """The help, with the choices and the default."""
        choices = f": {', '.join(self.choices or ())}" if self.kind == "choice" else ""
        return self.help + choices + (f" (default: {self.empty})" if self.empty else "")

    def flags(self, name: str) -> list[str]:
        spelled = name.replace("_", "-") if self.flag is None else self.flag
        prefix = "--no-" if self.default is True else "--"
        return [prefix + each for each in spelled.split()]


number: Callable[..., Any] = functools.partial(Option, "number")
whole: Callable[..., Any] = functools.partial(Option, "whole")
text: Callable[..., Any] = functools.partial(Option, "text")
file: Callable[..., Any] = functools.partial(Option, "file")
folder: Callable[..., Any] = functools.partial(Option, "folder")
choice: Callable[..., Any] = functools.partial(Option, "choice")


def switch(help: str, default: bool | None = False, **more: Any) -> Any:
    return Option("switch", "", help, default, **more)


def changed(option: Any, **changes: Any) -> Any:
    """The option as one command has it."""
    return dataclasses.replace(option, **changes)


def required(option: Any) -> Any:
    return changed(option, default=MISSING)


@dataclass_transform(frozen_default=True, field_specifiers=(required,))
class Options:
    """A frozen dataclass whose defaults are declared as `Option`s. It checks what it is given.

    The first line of a subclass's docstring heads its options in the command's help.
    """

    def __init_subclass__(cls) -> None:
        for name, option in [*vars(cls).items()]:
            if isinstance(option, Option):
                metadata = {"option": option, "group": cls}
                setattr(cls, name, dataclasses.field(default=option.default, metadata=metadata))
        dataclass(frozen=True)(cls)

    def __post_init__(self) -> None:
        for name, option in self.declared().items():
            if (value := getattr(self, name)) is None and option.default is None:
                continue
            if option.kind == "choice" and value not in [*(option.choices or ())]:
                raise unknown_name(name, value, option.choices or ())
            if option.check is not None:
                object.__setattr__(self, name, option.check(name, value))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """The options by name: the class's own, and then those of each group."""
        fields = [each for each in dataclasses.fields(cls) if each.metadata]  # type: ignore[arg-type]
        fields.sort(key=lambda each: cls.__mro__.index(each.metadata["group"]))
        return {each.name: each.metadata["option"] for each in fields}

    def of(self, group: type[Options]) -> dict[str, Any]:
        """The values of one group of these options, as keywords."""
        return {name: getattr(self, name) for name in group.declared()}


def takes(
    options: Callable[P, Given],
) -> Callable[[Callable[[Given], Returned]], Callable[P, Returned]]:
    """Give a function of one `options` object that class's signature, and document it."""

    def decorated(function: Callable[[Given], Returned]) -> Callable[P, Returned]:
        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> Returned:
            return function(options(*arguments, **keywords))

        returned = function.__annotations__["return"]
        signature = inspect.signature(options).replace(return_annotation=returned)
        lines = ["Parameters", "----------"]
        declared = options.declared()  # type: ignore[attr-defined]
        for name in sorted(declared, key=lambda name: declared[name].default is not MISSING):
            unit = declared[name].unit
            line = f"{name} : {declared[name].meaning}." + (f" In {unit}." if unit else "")
            lines += textwrap.wrap(line, 96, subsequent_indent="    ")
        prose, mark, example = inspect.cleandoc(function.__doc__ or "").partition("\n\n>>>")
        call.__doc__ = f"{prose}\n\n" + "\n".join(lines) + mark + example
        vars(call).update(__signature__=signature, options=options)
        return call

    return decorated
