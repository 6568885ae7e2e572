"""Redrawing the papers' figures.

Each paper is a module or package beside this one, named as in PAPERS. Its `reproduce()` yields
`Plate`s, `Table`s and `Claim`s; it writes nothing, starts no workers and works without the
recordings.
"""

from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path

import pandas as pd

from .. import __version__
from ..errors import InputError, unknown_name
from ..options.base import takes
from ..options.documents import FiguresOptions
from ..plotting.panels import Plate
from ..plotting.style import save_figure, styled
from ..support.files import write_json, write_table
from ..support.progress import ProgressBar
from . import index
from .claims import MEANINGS, Claim, Table

PAPERS = {
    "sten2020": "Sten et al. 2020: the cell-type model (a reconstruction)",
    "sten2023": "Sten et al. 2023: from mice to humans",
    "sundqvist2024": "Sundqvist et al. 2024: the meta-analysis",
    "tesler2023": "Tesler et al. 2023: coupling through astrocytes",
    "maith2022": "Maith et al. 2022: the BOLD monitor",
    "aydin2021": "Aydin et al. 2021: transfer functions (Iliski)",
}
# How many figures each has, for the progress bar. Some need the recordings, or ANNarchy.
FIGURES = dict(zip(PAPERS, (3, 14, 10, 11, 7, 2), strict=True))
# Begun in this order, so that no core is left waiting for a slow one.
_SLOWEST_FIRST = ("maith2022", "sundqvist2024", "aydin2021", "sten2023")


@dataclass(frozen=True)
class Figures:
    """What `figures` wrote: the index page, a row for each figure, and a row for each claim."""

    index: Path
    figures: pd.DataFrame  # paper, name, title, notes, png, pdf, tsv
    claims: pd.DataFrame  # paper, where, statement, published, computed, verdict, reason

    @property
    def meanings(self) -> dict[str, str]:
        """What each verdict means."""
        return dict(MEANINGS)


@takes(FiguresOptions)
def figures(options: FiguresOptions) -> Figures:
    """Simulate and draw the figures of one paper, or of all, and test the papers' claims.

    Each figure is written to `out/<paper>/` as PNG, PDF and a TSV of its numbers. `out/index.html`
    shows every paper in `out`, also those of earlier calls.
    """
    from ..support.workers import Workers

    paper = options.paper
    if paper is not None and paper not in PAPERS:
        raise unknown_name("paper", paper, PAPERS)
    folder = Path(options.out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{options.out} is a file; give the name of a folder.")
    index.check_folder(folder, PAPERS)
    chosen = [paper] if paper else list(PAPERS)
    queue = [name for name in dict.fromkeys([*_SLOWEST_FIRST, *chosen]) if name in chosen]
    folder.mkdir(parents=True, exist_ok=True)
    with Workers(1 if paper and options.workers is None else options.workers) as pool:
        for _ in pool.run(_draw_paper, [(name, folder.resolve() / name) for name in queue]):
            index.write_index(folder, PAPERS)
    records = index.read_records(folder, chosen)
    drawn = [
        {"paper": name, **entry}
        | {kind: str(folder / name / f"{entry['name']}.{kind}") for kind in ("png", "pdf", "tsv")}
        for name, record in records.items()
        for entry in record["figures"]
    ]
    return Figures(folder / index.PAGE, pd.DataFrame(drawn), index.claims_table(records))


def _draw_paper(paper: str, folder: Path) -> None:
    plates, tables, claims = [], [], []
    with styled(), ProgressBar("figures", total=FIGURES[paper]) as bar:
        for item in import_module(f"{__package__}.{paper}").reproduce():
            if isinstance(item, Claim):
                claims.append(asdict(item))
                continue
            if isinstance(item, Table):
                write_table(folder / f"{item.name}.tsv", item.rows)
                tables.append({"name": item.name, "title": item.title})
                continue
            save_plate(item, folder)
            notes = " ".join(dict.fromkeys(item.notes))
            plates.append({"name": item.name, "title": item.title, "notes": notes})
            bar.update(note=f"the last is {paper}'s {item.name}")
    record = {
        "format": index.FORMAT.current,
        "version": __version__,
        "figures": plates,
        "tables": tables,
        "claims": claims,
    }
    write_json(folder / index.RECORD, record)


def save_plate(plate: Plate, folder: Path) -> None:
    figure = plate.figure()
    save_figure(figure, folder / f"{plate.name}.png")
    figure.set_layout_engine("none")  # the layout is the costly part, and it is done
    save_figure(figure, folder / f"{plate.name}.pdf")
    write_table(folder / f"{plate.name}.tsv", plate.table())
