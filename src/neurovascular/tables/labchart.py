"""LabChart's text export, rewritten as a plain table whose rows keep their numbers."""

from __future__ import annotations

import math
import re
from itertools import islice, pairwise

from ..errors import InputError

_SETTING = re.compile(r"([A-Za-z]+)=[\t ]?(.*)")
_INTERVAL = re.compile(r"([\d.,]+(?:[eE][-+]?\d+)?)\s*(m?s|[µμu]s|min|h)\b")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+\t")
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}


def is_labchart(lines: list[str]) -> bool:
    keys = {line.partition("=")[0] for line in islice(lines, 12)}
    return {"Interval", "ChannelTitle"} <= keys


def as_plain_table(lines: list[str], source: str) -> list[str]:
    """The lines without LabChart's settings and comments.

    Blocks whose clocks restart get a column `block`.
    """
    blocks: list[tuple[dict[str, str], list[int]]] = []
    for at, line in enumerate(lines):
        if line[:1].isalpha() and (setting := _SETTING.match(line)):
            if not blocks or blocks[-1][1]:
                blocks.append(({}, []))
            blocks[-1][0][setting[1]] = setting[2].rstrip()
        elif blocks and line.strip():
            blocks[-1][1].append(at)
    blocks = [block for block in blocks if block[1]]
    if not blocks:
        raise InputError(f"{source} has LabChart's header but no samples.")
    names = _channels(blocks[0][0])
    plain, spans = [""] * len(lines), []
    for settings, rows in blocks:
        if _channels(settings) != names:
            raise InputError(
                f"{source}, row {rows[0] + 1}: this block has other channels or units than the "
                "first. Export it alone."
            )
        samples = [lines[at].partition("#")[0] for at in rows]
        if _DATE.match(samples[0]):
            samples = [line.partition("\t")[2] for line in samples]
        for at, line in zip(rows, _timed(samples, len(names), settings, source), strict=True):
            plain[at] = line
        spans.append([_seconds(plain[at]) for at in (rows[0], rows[-1])])
    header = ["time", *names]
    own_clocks = len(blocks) > 1 and blocks[0][0].get("TimeFormat", "").strip() == "StartOfBlock"
    if own_clocks or any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
        header.insert(0, "block")
        for number, (_, rows) in enumerate(blocks, start=1):
            for at in rows:
                plain[at] = f"{number}\t{plain[at]}"
    plain[blocks[0][1][0] - 1] = "\t".join(header)
    return plain


def _channels(settings: dict[str, str]) -> list[str]:
    titles = settings.get("ChannelTitle", "").split("\t")
    units = dict(enumerate(settings.get("UnitName", "").split("\t")))
    return [
        title + (f" ({units[at]})" if units.get(at, "").strip("* ") else "")
        for at, title in enumerate(title.strip() or str(at + 1) for at, title in enumerate(titles))
    ]


def _seconds(line: str) -> float:
    """A line's first cell, which may be s, m:s or h:m:s; NaN if it is none of them."""
    cell = line.partition("\t")[0].strip().replace(",", ".")
    try:
        parts = [abs(float(part)) * 60**at for at, part in enumerate(cell.split(":")[::-1])]
    except ValueError:
        return math.nan
    return -sum(parts) if cell.startswith("-") else sum(parts)


def _timed(samples: list[str], channels: int, settings: dict[str, str], source: str) -> list[str]:
    """Each line with its time in s in front. The export need not have a column of times."""
    interval = math.nan
    if stated := _INTERVAL.match(settings.get("Interval", "").strip()):
        interval = float(stated[1].replace(",", ".")) * _SECONDS_IN.get(stated[2], 1e-6)
    head = samples[:200]
    # A channel without points has empty cells, so their number alone does not show the times.
    pace = (_seconds(head[-1]) - _seconds(head[0])) / max(len(head) - 1, 1)
    has_times = math.isclose(pace, interval, rel_tol=0.02) or ":" in head[-1].partition("\t")[0]
    has_times = (has_times and "\t" in head[0]) or any(
        line.rstrip().count("\t") >= channels for line in head
    )
    mark = "," if any("," in line for line in head) else "."
    if has_times and not any(":" in line for line in (samples[0], samples[-1])):
        return samples
    if has_times:
        timed = [(_seconds(line), line.partition("\t")[2]) for line in samples]
    elif stated:
        timed = [(at * interval, line) for at, line in enumerate(samples)]
    else:
        raise InputError(f"{source} has no times, and its line Interval= gives no time.")
    return [f"{time:.9f}\t{line}".replace(".", mark, 1) for time, line in timed]
