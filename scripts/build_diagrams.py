"""Redraw diagram.svg for the named models, or for all. It needs Graphviz's `dot`."""

import subprocess
import sys
from collections import Counter
from functools import cache
from typing import Any

import sympy as sp
from matplotlib.colors import to_rgb

from neurovascular import catalog
from neurovascular.model.equations import TIME, Equations, names_in, symbol
from neurovascular.model.model import Model, load_model
from neurovascular.model.setup import default_setup
from neurovascular.plotting.style import BLACK, CELL_COLOURS, GREY, RED, SKY
from neurovascular.support.files import write_text

RAISES, LOWERS, MIXED = "raises", "lowers", "mixed"
_ARROWS = {
    RAISES: 'color="#333333"',
    LOWERS: f'color="{RED}" arrowhead=tee arrowtail=tee',
    MIXED: f'color="{GREY}" arrowhead=empty arrowtail=empty style=dashed',
}
_KEY = {RAISES: "→ raises", LOWERS: "⊣ lowers", MIXED: "⇢ acts in several ways"}
_COLOURS = CELL_COLOURS | {"input": GREY, "vessels": RED, "oxygen": SKY, "output": BLACK}


@cache
def _known_boxes() -> dict[str, dict[str, Any]]:
    return dict(catalog.diagram_boxes())


def boxes(model: Model) -> dict[str, list[str]]:
    """The quantities in each box that this model has."""
    own = {*model.equations.states, *model.equations.rules}
    return {
        name: [each for each in (name, *box.get("with", ())) if each in own]
        for name, box in _known_boxes().items()
        if name in own
    }


def _near_rest(model: Model, side: int) -> dict[sp.Symbol, Any]:
    """Every quantity, with the states a little above or below their start."""
    equations, constants = model.equations, model.defaults | dict(default_setup(model, {}).values)
    values: dict[sp.Symbol, Any] = {symbol(name): sp.Float(v) for name, v in constants.items()}
    values[TIME] = sp.S.Zero
    for name, formula in equations.initial.items():
        start = formula.xreplace(values)
        values[symbol(name)] = start * (1 + side / 100) if float(start) else sp.Float(side * 1e-4)
    for name, formula in equations.rules.items():
        values[symbol(name)] = formula.xreplace(values).evalf()
    return values


def _slopes(
    formula: sp.Expr, equations: Equations, shown: set[str], at: dict[sp.Symbol, Any]
) -> dict[str, float]:
    """The formula's derivative by each shown quantity, through the hidden rules."""
    slopes: dict[str, float] = {}
    for name in sorted(names_in(formula) & {*shown, *equations.rules}):
        step = float(formula.diff(symbol(name)).xreplace(at).evalf())
        inner = (
            {name: 1.0} if name in shown else _slopes(equations.rules[name], equations, shown, at)
        )
        for source, slope in inner.items():
            total = slopes.get(source, 0) + step * slope
            slopes[source] = total if abs(total) > 1e-9 * abs(step * slope) else 0  # paths cancel
    return slopes


def interactions(model: Model) -> dict[tuple[str, str], str]:
    """How each box acts on each other one, near rest and at the model's own values."""
    equations, members = model.equations, boxes(model)
    box_of = {name: box for box, names in members.items() for name in names}
    signs: dict[tuple[str, str], set[bool]] = {}
    for side in (1, -1):
        at, seen = _near_rest(model, side), set()
        for name, target in box_of.items():
            formula = equations.rates.get(name, equations.rules.get(name))
            for source, slope in _slopes(formula, equations, set(box_of), at).items():
                pair = box_of[source], target
                # A box's first quantity that is acted on gives the sign.
                if slope and pair[0] != target and pair not in seen:
                    seen.add(pair)
                    signs.setdefault(pair, set()).add(slope > 0)
    return {
        pair: MIXED if len(found) > 1 or len(members[pair[0]]) > 2 else (LOWERS, RAISES)[max(found)]
        for pair, found in signs.items()
    }


def diagram_source(model: Model) -> str:
    """The diagram in Graphviz's language, for `dot -Tsvg`."""
    arrows, order = interactions(model), list(boxes(model))
    # A transmitter that feeds back on every cell is drawn above them.
    back = Counter(source for source, target in arrows if order.index(source) > order.index(target))
    order.sort(key=lambda name: back[name] < 3)
    key = "     ".join(text for kind, text in _KEY.items() if kind in arrows.values())
    font = 'fontname="Helvetica,Arial,sans-serif"'
    lines = [
        f'graph [{font} fontsize=11 label="\\n{key}" nodesep=0.4 ranksep=0.35 pad=0.1]',
        f'node [{font} fontsize=12 shape=box style="rounded,filled" height=0.35]',
        "edge [arrowsize=0.7]",
    ]
    rows: dict[str, list[str]] = {}
    for name in order:
        box = _known_boxes()[name]
        colour = _COLOURS[box["colour"]]
        fill = "#" + "".join(f"{round(255 * (0.85 + 0.15 * part)):02x}" for part in to_rgb(colour))
        style = f'id="{name}" label="{box["label"]}" color="{colour}" fillcolor="{fill}"'
        lines.append(f'"{name}" [{style}]')
        rows.setdefault(box.get("row", name), []).append(f'"{name}"')
    lines += [f"{{rank=same {' '.join(row)}}}" for row in rows.values() if len(row) > 1]
    for (source, target), kind in arrows.items():
        ends = sorted((source, target), key=order.index)  # Graphviz puts the first end above
        way = "forward" if ends[0] == source else "back"
        style = f'{_ARROWS[kind]} dir={way} class={kind} id="{source}-{target}"'
        lines.append('"{}" -> "{}" '.format(*ends) + f"[{style}]")
    return f'digraph "{model.id}" {{\n' + "\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    for model_id in sys.argv[1:] or catalog.model_ids():
        source = diagram_source(load_model(model_id))
        drawn = subprocess.run(
            ["dot", "-Tsvg"], input=source.encode(), capture_output=True, check=True
        )
        svg = drawn.stdout.decode()
        write_text(catalog.model_folder(model_id) / "diagram.svg", svg[svg.index("<svg") :])
