"""The page that shows the figures and sets each paper's claims beside our values."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..errors import InputError
from ..support.files import write_table, write_text
from ..support.records import Format
from .claims import MEANINGS, Claim

PAGE = "index.html"
RECORD = "paper.json"
FORMAT = Format(1, remedy="remove it or choose another folder")
_SIGNATURE = '<meta name="generator" content="neurovascular figures">'


def read_records(folder: Path, papers: Iterable[str]) -> dict[str, Any]:
    """What has been drawn in `folder`, for those of `papers` that are there."""
    records = {}
    for paper in papers:
        path = folder / paper / RECORD
        if path.is_file():
            records[paper] = FORMAT.read(path)
    return records


def check_folder(folder: Path, papers: Iterable[str]) -> None:
    """Refuse, before any work, a folder whose index could not or should not be rewritten."""
    read_records(folder, papers)
    page = folder / PAGE
    if page.is_file() and _SIGNATURE.encode() not in page.read_bytes():
        raise InputError(f"{page} is not an index of figures; choose another folder.")


def claims_table(records: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        {"paper": name, **claim} for name, paper in records.items() for claim in paper["claims"]
    ]
    return pd.DataFrame(rows, columns=["paper", *(field.name for field in fields(Claim))])


def write_index(folder: Path, titles: Mapping[str, str]) -> None:
    records = read_records(folder, titles)
    counts = {
        name: Counter(c["verdict"] for c in paper["claims"]) for name, paper in records.items()
    }
    source = Path(__file__).with_name("index.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        records=records,
        titles=titles,
        counts=counts,
        totals=sum(counts.values(), Counter()),
        verdicts=MEANINGS,
    )
    write_text(folder / PAGE, page)
    write_table(folder / "claims.tsv", claims_table(records))
