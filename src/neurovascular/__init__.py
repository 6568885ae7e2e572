"""Published models of how neurons drive blood flow and the fMRI signal.

The whole public API is listed in `__init__.pyi`, where editors and type checkers see it too. Each
name is imported on first use, which keeps `nvc --help` quick.
"""

import ast
import builtins
from importlib import import_module
from pathlib import Path
from typing import Any

from .support import __version__ as __version__


def _listed() -> dict[str, tuple[str | None, str]]:
    """Each public name's module, and its name there. A subpackage has no module."""
    imported, public = {}, {}
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body:
        if isinstance(line, ast.ImportFrom):
            imported |= {each.name: (line.module, each.name) for each in line.names}
            public |= {each.asname: imported[each.name] for each in line.names if each.asname}
        elif isinstance(line, ast.Assign):
            public[ast.unparse(line.targets[0])] = imported[ast.unparse(line.value)]
    return public


_PUBLIC = _listed()
# A star import must hide neither a builtin nor the user's `data`.
__all__ = [name for name, (module, _) in _PUBLIC.items() if module and not hasattr(builtins, name)]


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, attribute = _PUBLIC[name]
    if module is None:
        return import_module(f"{__name__}.{attribute}")
    return getattr(import_module(f"{__name__}.{module}"), attribute)


def __dir__() -> list[str]:
    return [*_PUBLIC]
