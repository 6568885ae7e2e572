"""The parts of a result, as static/results.js and static/charts.js draw them."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import neurovascular as nv

from ..support.files import to_json_types

_MOST_POINTS = 4000  # in a line; a screen shows no more
View = dict[str, Any]


def statistics(labelled: Mapping[str, Any]) -> list[View]:
    """Headline numbers. Those that are None do not apply, and are left out."""
    return [{"label": k, "value": to_json_types(v)} for k, v in labelled.items() if v is not None]


def table(title: str, frame: Any, *, folded: bool = False) -> View:
    rows = to_json_types([*frame.itertuples(index=False)])
    return {"title": title, "columns": [*map(str, frame.columns)], "rows": rows, "folded": folded}


def link(label: str, path: str | Path, route: str = "files") -> View:
    return {"label": label, "href": f"/{route}/{quote(str(path))}"}


def picture(path: str | Path, alt: str) -> View:
    return {"src": link(alt, path)["href"], "alt": alt}


def saved_figure(figure: Any, path: str, alt: str) -> View:
    nv.save_figure(figure, path)
    return picture(path, alt)


def embedded(file: Path, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"


def line(label: str, x: Any, y: Any, style: str = "line") -> View:
    """`style` is line, dashed or faint. A long line keeps the extremes of each stretch."""
    import numpy as np

    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) > _MOST_POINTS:
        size, known = math.ceil(2 * len(x) / _MOST_POINTS), np.nan_to_num(y)
        blocks = np.pad(known, (0, -len(y) % size), "edge").reshape(-1, size)
        ends = np.stack([blocks.argmin(1), blocks.argmax(1)]) + size * np.arange(len(blocks))
        kept = np.unique([0, *ends.clip(max=len(x) - 1).ravel(), len(x) - 1])
        x, y = x[kept], y[kept]
    values = y.tolist() if np.isfinite(y).all() else to_json_types(y)
    return {"label": label, "x": x.tolist(), "y": values, "style": style}


def chart(title: str, lines: list[View], x: str = "Time (s)", spans: Any = ()) -> View:
    """`spans` are stretches of x to shade."""
    return {"title": title, "x": x, "lines": lines, "spans": [[*map(float, s)] for s in spans]}
