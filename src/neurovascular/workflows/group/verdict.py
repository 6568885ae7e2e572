"""The answers of `group` in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from .candidates import ALL, NONE
from .responses import LEVEL


def p_text(p: float, name: str = "p") -> str:
    return f"{name} < 0.001" if p < 0.001 else f"{name} = {p:.2g}"


def listing(names: Sequence[str], word: str = "and") -> str:
    names = ["all sets together" if name == ALL else name for name in names]
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def mechanisms(p: float, candidates: pd.DataFrame) -> list[str]:
    """The candidates that may explain the effect; none if there is no effect to explain."""
    plausible = sorted(candidates["candidate"][candidates["plausible"].astype(bool)])
    return [] if p >= LEVEL or NONE in plausible else plausible


def verdict(term: str, test: pd.Series, candidates: pd.DataFrame) -> str:
    """`test` is the term's row of the table `terms`, with q where there are regions."""
    p = test.get("q", test["p"])
    evidence = f"({p_text(p, 'q' if 'q' in test else 'p')}, {test['subjects']} subjects)"
    if p >= LEVEL:
        return f"The data show no effect of {term} {evidence}, so there is no effect to explain."
    found = f"{term} changes the response {evidence}."
    if candidates.empty:
        return found
    rows = candidates.set_index("candidate")
    if not (named := mechanisms(p, candidates)):
        return (
            f"{found} The data cannot tell through what: no candidate predicts left-out subjects "
            "clearly better than no change does."
        )
    single = [name for name in named if name != ALL]
    if not single:
        which = "No one set of parameters predicts it as well as all of them together."
    elif len(single) == 1:
        others = [name for name in sorted(rows.index) if name not in (*single, ALL, NONE)]
        which = f"It acts through {single[0]}"
        which += f", rather than through {listing(others, 'or')} alone." if others else "."
    else:
        which = f"The data cannot tell {listing(single)} apart."
    whole = [name for name in named if rows.at[name, "adequate"]]
    if not whole:
        extent = "No candidate explains the whole effect, so the model lacks something."
    elif whole == [ALL] and single:
        extent = "No one set explains the whole effect; all of them together do."
    else:
        whole = [name for name in whole if name != ALL] or whole
        verb = "Each of {} explains" if len(whole) > 1 else "A change of {} explains"
        extent = verb.format(listing(whole)) + " the whole effect."
    if len(single) == 1 and single[0] not in whole:
        which = f"Of the single sets, only {single[0]} cannot be told from the best candidate."
    return f"{found} {which} {extent}"


def regional_verdict(term: str, terms: pd.DataFrame, named: dict[str, list[str]]) -> str:
    own = terms[terms["term"] == term]
    changed = own["region"][own["q"] < LEVEL]
    if changed.empty:
        return (
            f"The data show no effect of {term} in any of {len(own)} regions, at a false discovery "
            f"rate of {100 * LEVEL:g} %, so there is no effect to explain."
        )
    found = (
        f"{term} changes the response in {len(changed)} of {len(own)} regions, at a false "
        f"discovery rate of {100 * LEVEL:g} %."
    )
    counts = pd.Series(
        [name for own in named.values() for name in own if name != ALL]
    ).value_counts()
    if counts.empty:
        return found + " In none of them do the data name one set of parameters." * bool(named)
    return f"{found} Plausible are {listing([f'{name} in {n}' for name, n in counts.items()])}."
