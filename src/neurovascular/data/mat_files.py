"""MAT files of every version, read by pymatreader, and the exports of recording programs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..tables.table import in_seconds
from .axes import MAX_ARRAY
from .sampled import unreadable_as

Arrays = dict[str, Any]  # by a path such as /struct/field
Attributes = dict[str, dict[str, Any]]  # by the same paths: unit, dt, starting_time, axes, refusal

_SMALL = 100_000  # numbers
_NEGLIGIBLE = 0.01  # s


def mat_variables(file: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """The named variables, or all, as pymatreader gives them."""
    with unreadable_as("MAT", file):
        return _load(file, {n: s for n, s in _sizes(file).items() if names is None or n in names})


def _sizes(file: Path) -> dict[str, int]:
    """How many numbers each variable has, without reading it."""
    import h5py
    from pymatreader import whosmat

    def size(node: Any) -> int:
        if isinstance(node, h5py.Group):
            return sum(map(size, node.values()))
        if node.dtype == object and node.size <= _SMALL:  # a cell, which refers to its entries
            return sum(size(node.file[entry]) for entry in node[()].flat)
        return int(node.size) * (MAX_ARRAY // _SMALL if node.dtype == object else 1)

    if not h5py.is_hdf5(file):
        return {name: math.prod(shape) for name, shape, _ in whosmat(file)}
    with h5py.File(file, "r") as store:
        return {name: size(node) for name, node in store.items() if not name.startswith("#")}


def _load(file: Path, sizes: dict[str, int]) -> dict[str, Any]:
    from pymatreader import read_mat

    if (total := sum(sizes.values())) > MAX_ARRAY:
        raise InputError(
            f"{file}:{max(sizes, key=sizes.__getitem__)} has {total:,} numbers; the limit for a "
            f"MAT file is {MAX_ARRAY:,}. Save the signal as a variable of its own."
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about MATLAB's classes
        found = read_mat(file, variable_names=[*sizes]) if sizes else {}
    return {name: found[name] for name in sizes if name in found}


def mat_arrays(file: Path, wanted: str) -> tuple[Arrays, Attributes]:
    """The variable `wanted`, and as many others as the limit allows, the smallest first."""
    from pymatreader import whosmat

    sizes = _sizes(file)
    chosen = {wanted: sizes[wanted]} if wanted in sizes else {}
    for name in sorted(sizes.keys() - chosen.keys(), key=sizes.__getitem__):
        if sum(chosen.values()) + sizes[name] <= MAX_ARRAY or wanted not in sizes:
            chosen[name] = sizes[name]
    variables = _load(file, {name: size for name, size in sizes.items() if name in chosen})
    for name, shape, kind in whosmat(file):  # pymatreader drops the axes of length 1
        if isinstance(value := variables.get(name), np.ndarray) and value.size == math.prod(shape):
            variables[name] = value if kind == "char" else value.reshape(shape)
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart(variables)
    arrays, attributes = dict(_flattened("", variables)), Attributes()
    if {"data", "isi", "isi_units"} <= variables.keys():
        _biopac(variables, arrays, attributes, str(file))
    if "/ops/fs" in arrays:  # suite2p's Fall.mat
        stated = {"fs": arrays["/ops/fs"], "axes": ("region", "time")}
        attributes |= {f"/{name}": stated for name in ("F", "Fneu", "spks", "F_chan2")}
    for name, channel in variables.items():
        if isinstance(channel, dict) and {"title", "length"} <= channel.keys():
            _spike2(name, channel, arrays, attributes)
    return arrays, attributes


def _flattened(path: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays in MATLAB's structs and cells; a cell's entries are numbered from 1."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(f"{path}/{name}", inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, start=1):
            yield from _flattened(f"{path}/{number}", inner)
    else:
        yield path, np.asarray(value)


def _texts(value: Any) -> list[str]:
    """The rows of a character array."""
    return [str(text).strip(" \0") for text in np.ravel(value)]


def _path_for(title: str, taken: Any) -> str:
    path = "/" + title.replace("/", "_")
    return _path_for(title + "_2", taken) if path in taken else path


def _labchart(found: dict[str, Any]) -> tuple[Arrays, Attributes]:
    """LabChart has every channel and block end to end in `data`. Blocks are TITLE/1, TITLE/2."""
    titles, units = _texts(found["titles"]), ["", *_texts(found.get("unittext", []))]
    blocks = np.size(found["datastart"]) // len(titles)

    def field(name: str, default: float = 0) -> np.ndarray:
        stated = np.reshape(found[name], (-1, blocks)) if name in found else default
        return np.broadcast_to(np.asarray(stated, float), (len(titles), blocks))

    arrays, attributes, paths = Arrays(), Attributes(), list[str]()
    for channel, title in enumerate(titles):
        paths.append(_path_for(title, paths))
        for block in np.flatnonzero(field("datastart")[channel] > 0):  # -1 marks an empty one
            at, path = (channel, block), paths[-1] + f"/{block + 1}" * (blocks > 1)
            stored = found["data"].ravel()[
                int(field("datastart")[at]) - 1 : int(field("dataend")[at])
            ]
            arrays[path] = (stored + field("scaleoffset")[at]) * field("scaleunits", 1)[at]
            unit, rate = units[max(int(field("unittextmap")[at]), 0)], field("samplerate")[at]
            attributes[path] = {"unit": unit, "samplerate": rate}
            if abs(field("firstsampleoffset")[at]) > _NEGLIGIBLE * rate:
                attributes[path]["refusal"] = (
                    "LabChart's firstsampleoffset says that this channel does not begin with the "
                    "others. Export whole blocks, or all channels at the same rate."
                )
    return arrays, attributes


def _biopac(found: dict[str, Any], arrays: Arrays, attributes: Attributes, source: str) -> None:
    """AcqKnowledge has a column of `data` for each channel, and times in `isi_units`."""
    stated = np.array([found["isi"], found.get("start_sample", 0)], float)
    interval, start = in_seconds(stated, "isi", {"isi": _texts(found["isi_units"])[0]}, source)
    attributes["/data"] = {"dt": interval, "starting_time": start}
    data, units = arrays["/data"], _texts(found.get("units", []))
    for at, label in enumerate(_texts(found.get("labels", []))):
        arrays[path := _path_for(label, arrays)] = data.reshape(len(data), -1)[:, at]
        attributes[path] = attributes["/data"] | {"unit": "".join(units[at : at + 1])}


def _spike2(name: str, channel: dict[str, Any], arrays: Arrays, attributes: Attributes) -> None:
    """Spike2 has a struct for each channel: a waveform with `values`, or events with `times`."""
    is_waveform = "interval" in channel and "traces" not in channel
    if (path := f"/{name}/{'values' if is_waveform else 'times'}") not in arrays:
        return
    stated = {"unit": "".join(_texts(channel.get("units", "")))} if is_waveform else {}
    if is_waveform:
        stated |= {"dt": channel["interval"], "starting_time": channel.get("start", 0)}
        if arrays[path].dtype == np.int16:  # exported as the converter's counts
            arrays[path] = arrays[path] * float(channel["scale"]) + float(channel["offset"])
    elif "level" in channel:
        stated["refusal"] = (
            "Spike2's level channels hold both the rising and the falling edges. Export it as an "
            "event channel with the rising edges."
        )
    for alias in (path, f"/{name}", _path_for("".join(_texts(channel["title"])) or name, arrays)):
        arrays[alias], attributes[alias] = arrays[path], stated
