"""The one look of every figure, and how figures are saved."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..errors import InputError
from ..support.files import PathLike, atomic_file

# Okabe and Ito's palette stays distinct under the common forms of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
# For the papers whose figures need more than eight meanings.
RED, INDIGO, WINE, ROSE, MAGENTA = "#CC3311", "#332288", "#882255", "#E07B91", "#AA4499"
TEAL, MINT, OLIVE, BROWN, SAND = "#11776E", "#6CC5B5", "#999933", "#7A5230", "#C9A66B"
CELL_COLOURS = {"NO": BLUE, "NPY": ORANGE, "Pyr": GREEN, "Astro": PURPLE, "SOM": VERMILION}

FORMATS = (".png", ".pdf", ".svg")

_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.xmargin": 0.02,
    "axes.ymargin": 0.08,  # room for the stimulus bar
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "image.cmap": "viridis",
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # journals want text that can be edited
    "svg.hashsalt": "neurovascular",
}

_NAMES = {
    "arteriole_diameter": "Arteriole diameter",
    "venule_diameter": "Venule diameter",
    "cbv": "CBV",
    "cbv_arterial": "Arterial CBV",
    "cbv_venous": "Venous CBV",
    "cbf": "CBF",
    "cbf_ratio": "CBF / rest",
    "bold": "BOLD",
    "bold_ratio": "BOLD / rest",
    "bold_ois": "Optical BOLD",
    "cmro2": "CMRO₂",
    "lfp": "LFP",
} | {name.lower() + suffix: name for name in ("HbO", "HbR", "HbT") for suffix in ("", "_percent")}


def output_name(output: str) -> str:
    return _NAMES.get(output, output)


def axis_label(output: str, unit: str | None) -> str:
    """An output's name with its unit, such as `BOLD (%)`."""
    if not unit:
        return output_name(output)
    return f"{output_name(output)} ({'no unit' if unit in ('1', 1) else unit})"


def literal(text: str) -> str:
    """Users' text, made safe from being read as a formula between dollar signs."""
    return text.replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of the user's, for the block or the decorated function only."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def check_figure_path(path: PathLike) -> None:
    """Refuse a file type that cannot be written; call it before a long computation."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name of a figure must end in {', '.join(FORMATS)}.")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write PNG, PDF or SVG, chosen by the suffix; a failure leaves any earlier file as it was."""
    check_figure_path(path)
    kind = Path(path).suffix.lower()[1:]
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    # Embedding one of Matplotlib's own fonts warns that the font's dates are odd.
    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)
    with styled(), atomic_file(path) as partial:
        figure.savefig(partial, format=kind, metadata=undated)
