"""Papers: each one's figures, drawn afresh, beside its claims."""

from __future__ import annotations

from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, by_name
from ..task import Task
from ..views import View

TITLE = "Papers"
PAPERS = {
    "sten2020": "Sten et al. 2020: the cell-type model (a reconstruction)",
    "sten2023": "Sten et al. 2023: from mice to humans",
    "sundqvist2024": "Sundqvist et al. 2024: the meta-analysis",
    "tesler2023": "Tesler et al. 2023: coupling through astrocytes (a reconstruction)",
    "maith2022": "Maith et al. 2022: the BOLD monitor",
    "aydin2021": "Aydin et al. 2021: transfer functions (Iliski)",
}


def fields() -> dict[str, Field]:
    return by_name(Field("paper", "Paper", "choice", options=PAPERS, default="sten2023"))


def figures(task: Task) -> View:
    call = Call("figures", task.form.required("paper", "Choose a paper."), out=Made("figures"))
    task.follow("figures")
    drawn = call.run()
    pictures = [
        views.picture(row.png, row.title)
        | {
            "caption": row.notes,
            "downloads": [views.link("PDF", row.pdf), views.link("Numbers", row.tsv)],
        }
        for row in drawn.figures.itertuples()
    ]
    claims = drawn.claims.drop(columns="paper").fillna("")
    counts = claims["verdict"].value_counts()
    return {
        "answer": f"Of the paper's {len(claims)} claims, {counts.get('reproduced', 0)} are "
        f"reproduced here, and {counts.get('differs', 0)} differ."
        if len(claims)
        else None,
        "statistics": views.statistics({f"Claims: {k}": n for k, n in counts.items()}),
        "pictures": pictures,
        "claims": claims.to_dict("records"),
        "downloads": [views.link("Download all", "figures", "archives")],
        "notes": [f"{verdict}: {drawn.meanings[verdict]}" for verdict in counts.index],
        "notes_title": "What the verdicts mean",
        "repeat": repeat(call),
    }


ANSWERS: dict[str, object] = {}
JOBS = {"figures": figures}
SUBJECT = {"figures": ("paper",)}
