"""The notebook's controls for the arguments of `tf`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as w

from .. import catalog
from ..data.containers import variables
from ..data.sampled import file_and_part
from ..data.timeseries import file_format
from ..errors import InputError
from ..options.signals import INTERPOLATIONS, OPTIMISERS, SignalReading, TfOptions
from ..transfer.deconvolution import DECONVOLUTIONS
from ..transfer.results import TransferFunction
from ..transfer.shapes import DURATION, METHODS, find_shape, read_functions

_FORMULA, _AUTOMATIC = "formula", "automatic"
_SHAPE_ONLY = ("optimiser", "runs", "iterations")
_WITH_VARIABLES = ("HDF5", "MAT", ".npz")
_CELLS = ("start", "lower", "upper", "fix")
# A number's label, and what an empty field means.
_NUMBERS = {
    "cut_start": ("Cut from (s)", "overlap"),
    "cut_end": ("Cut to (s)", "overlap"),
    "tr_source": ("Interval, input (s)", "its times"),
    "tr_target": ("Interval, output (s)", "its times"),
    "median_source": ("Median, input", "off"),
    "median_target": ("Median, output", "off"),
    "savgol_source": ("Savgol, input", "off"),
    "savgol_target": ("Savgol, output", "off"),
} | {
    name: (f"{option.label} ({option.unit})" if option.unit else option.label, option.empty)
    for name, option in TfOptions.declared().items()
    if option.kind in ("number", "whole") and option.label and name not in SignalReading.declared()
}
_PAIRS = {
    "cut": ("cut_start", "cut_end"),
    "median": ("median_source", "median_target"),
    "savgol": ("savgol_source", "savgol_target"),
}


def control(kind: Any, label: str, width: int = 255, **options: Any) -> Any:
    style, layout = {"description_width": "150px"}, {"width": f"{width}px"}
    return kind(description=label, style=style, layout=layout, **options)


def row(*children: Any) -> w.HBox:
    return w.HBox(children, layout={"flex_flow": "row wrap"})


def _number(field: w.Text) -> float | None:
    text = field.value.strip()
    try:
        return float(text.replace("−", "-")) if text else None
    except ValueError:
        raise InputError(f"{field.description}: {text!r} is not a number such as 0.05.") from None


def _show(field: w.Text, value: float | None) -> None:
    field.value = "" if value is None else repr(value).removesuffix(".0")


class FileChooser:
    """A text field, and a list that walks through folders and files of variables to fill it."""

    def __init__(self, label: str, value: str, hint: str) -> None:
        self.text = control(w.Text, label, 600, value=value, placeholder=hint)
        self.browser = control(w.Dropdown, f"Browse {label.lower()}", 300)
        self._list(file_and_part(value)[0].resolve().parent if value else Path.cwd())
        self.browser.observe(self._chosen, "value")

    def _list(self, place: Path) -> None:
        entries: dict[str, Any] = {f"{place.name}/": None, "../": place.parent}
        try:
            if place.is_dir():
                for path in sorted(p for p in place.iterdir() if not p.name.startswith(".")):
                    entries[f"./{path.name}" + "/" * path.is_dir()] = path
            else:
                entries |= {
                    name: f"{place}:{name}" for name in variables(place, file_format(place))
                }
        except (OSError, InputError) as error:
            entries[f"({getattr(error, 'strerror', None) or 'cannot be read'})"] = None
        self.browser.options = list(entries.items())
        self.browser.index = 0

    def _chosen(self, change: Any) -> None:
        if isinstance(change.new, Path) and (
            change.new.is_dir() or file_format(change.new) in _WITH_VARIABLES
        ):
            self._list(change.new)
        elif change.new is not None:
            self.text.value = str(change.new)


class Form:
    """`guarded` runs an action and shows its errors."""

    def __init__(self, source: str, target: str, guarded: Callable[..., None]) -> None:
        self.source = FileChooser("Input", source, "FILE, FILE:/data/set or boxcar:10,5,30")
        self.target = FileChooser("Output", target, "FILE or FILE:/data/set")
        self.fields: dict[str, Any] = {
            name: control(w.Text, label, placeholder=hint)
            for name, (label, hint) in _NUMBERS.items()
        }
        late = {"continuous_update": False}  # half a formula is not worth an error
        self.fields |= {
            "interpolation": control(w.Dropdown, "Interpolation", options=[*INTERPOLATIONS]),
            "method": control(w.Dropdown, "Method", options=[_AUTOMATIC, *METHODS, _FORMULA]),
            _FORMULA: control(w.Text, "Formula", 340, value="a*t*exp(-t/tau)", **late),
            "functions": control(w.Text, "Functions file", 340, placeholder="none", **late),
            "optimiser": control(w.Dropdown, "Optimiser", 260, options=[*OPTIMISERS]),
            "model": control(w.Dropdown, "Compare with", 260, options=["", *catalog.model_ids()]),
        }
        self.iliski = w.Checkbox(description="As in Iliski, without a baseline", indent=False)
        self.parameters: dict[str, dict[str, w.Text]] = {}
        self._table = w.VBox()
        # How a restored result read its files, by those files. The form has no controls for it.
        self._reading: dict[tuple[str, str], dict[str, Any]] = {}
        self.fields["functions"].observe(lambda _: guarded(self._list_methods), "value")
        for name in ("method", _FORMULA):
            self.fields[name].observe(lambda _: guarded(self._list_parameters), "value")
        self._list_parameters()

    def widget(self) -> w.VBox:
        unplaced = dict(self.fields)

        def fields(*names: str) -> w.HBox:
            return row(*map(unplaced.pop, names))

        return w.VBox(
            [
                row(self.source.text, self.source.browser),
                row(self.target.text, self.target.browser),
                fields("tr_source", "tr_target"),
                w.HTML(
                    "<b>Treatment</b> (moving median and Savitzky-Golay windows in raw samples)"
                ),
                fields(*_PAIRS["cut"], "dt", "interpolation"),
                fields(*_PAIRS["median"], *_PAIRS["savgol"]),
                w.HTML("<b>Method</b>"),
                fields("method", _FORMULA, "functions"),
                fields("duration", "high_pass", "ridge", "seed"),
                self.iliski,
                fields(*_SHAPE_ONLY),
                self._table,
                w.HTML("<b>Tests of the kernel</b>"),
                fields("folds", "bootstrap", "model", "model_pulse"),
                fields(*unplaced),
            ]
        )

    def _method(self) -> str | None:
        if (method := self.fields["method"].value) == _AUTOMATIC:
            return None
        return str(self.fields[_FORMULA].value if method == _FORMULA else method)

    def _registered(self) -> dict[str, Any]:
        path = self.fields["functions"].value.strip()
        return read_functions(path) if path else {}

    def _list_methods(self) -> None:
        menu = self.fields["method"]
        chosen, names = menu.value, [_AUTOMATIC, *METHODS, _FORMULA, *self._registered()]
        with menu.hold_trait_notifications():
            menu.options = names
        menu.value = chosen if chosen in names else names[0]
        self._list_parameters()

    def _list_parameters(self) -> None:
        method = self.fields["method"].value
        has_shape = method not in (*DECONVOLUTIONS, None)
        self.fields[_FORMULA].disabled = method != _FORMULA
        self.fields["ridge"].disabled = has_shape
        for name in _SHAPE_ONLY:
            self.fields[name].disabled = not has_shape
        self.parameters, self._table.children = {}, ()
        if has_shape:
            shape = find_shape(self._method() or "gamma", self._registered(), 0.1, DURATION)
            for name in shape.parameters:
                cells = {cell: control(w.Text, f"{name} {cell}") for cell in _CELLS}
                if name in shape.amplitudes:
                    cells["start"].disabled, cells["start"].placeholder = True, "solved"
                self.parameters[name] = cells
            self._table.children = [row(*cells.values()) for cells in self.parameters.values()]

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `tf`."""
        given: dict[str, Any] = {
            name: _number(field) if name in _NUMBERS else field.value.strip() or None
            for name, field in self.fields.items()
            if not field.disabled and name != _FORMULA
        }
        given |= {name: [given.pop(part) for part in parts] for name, parts in _PAIRS.items()}
        if given["cut"].count(None) == 1:
            raise InputError("give both ends of the cut, or neither.")
        given["cut"] = None if None in given["cut"] else given["cut"]
        intervals = [given.pop(name) for name in ("tr_source", "tr_target")]
        given["tr"] = [each for each in intervals if each is not None] or None
        for name in ("median", "savgol"):
            given[name] = [window or 0 for window in given[name]]
        for name, cells in self.parameters.items():
            start, lower, upper, fix = (_number(cells[cell]) for cell in _CELLS)
            bounds = None if lower is None and upper is None else [lower, upper]
            for option, value in (("start", start), ("bounds", bounds), ("fix", fix)):
                if value is not None:
                    given.setdefault(option, {})[name] = value
        source, target = self.source.text.value.strip(), self.target.text.value.strip()
        if not (source and target):
            raise InputError("choose an input and an output.")
        given |= self._reading.get((source, target), {})
        given |= {"iliski": self.iliski.value or None}
        given |= {"source": source, "target": target, "method": self._method()}
        return {name: value for name, value in given.items() if value is not None}

    def start_from(self, values: Mapping[str, float]) -> None:
        for name, cells in self.parameters.items():
            if name in values and not cells["start"].disabled:
                _show(cells["start"], values[name])

    def restore(self, result: TransferFunction) -> None:
        """Set the controls as they were for `result`."""
        settings = dict(result.settings)
        for name, parts in _PAIRS.items():
            settings |= dict(zip(parts, settings[name], strict=True))
        self.source.text.value, self.target.text.value = result.source.source, result.target.source
        stated = {name: settings[name] for name in SignalReading.declared() if name in settings}
        intervals = stated.pop("tr", [])
        intervals = intervals if isinstance(intervals, list) else [intervals]
        settings |= dict(zip(("tr_target", "tr_source"), reversed(intervals), strict=False))
        self._reading = {(result.source.source, result.target.source): stated}
        for name in _NUMBERS:
            _show(self.fields[name], settings.get(name))
        self.iliski.value = settings["iliski"]
        defaults = {"interpolation": "spline", "optimiser": "global", "model": "", "functions": ""}
        for name, default in defaults.items():
            self.fields[name].value = settings.get(name) or default
        is_named = settings["method"] in self.fields["method"].options
        if not is_named:
            self.fields[_FORMULA].value = result.formula or ""
        self.fields["method"].value = settings["method"] if is_named else _FORMULA
        for name, cells in self.parameters.items():
            start, bounds, fix = (
                (settings.get(option) or {}).get(name) for option in ("start", "bounds", "fix")
            )
            for cell, value in zip(_CELLS, (start, *(bounds or (None, None)), fix), strict=True):
                _show(cells[cell], value)
