"""The analysis of a study of many subjects: its tests, its fits and their tables."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import false_discovery_control

from ...errors import InputError
from ...stats.forward import ForwardModel, without_data
from ...studies.parameter_space import off_scale
from ...studies.study import Study
from ...support.checks import first
from ...support.store import Store
from ..fit.estimates import units_of
from . import evidence, individuals, responses
from .candidates import NONE, On, candidates, named_sets
from .cohort import WHOLE, Cohort, Series
from .contrasts import Fitting, fitting
from .effects import Effects
from .population import unit_curves
from .responses import Regression
from .search import Optima, search

ENGINES = {"exact": "fast", "coarse": "search"}
_UNITS_IN_A_CALL = 100
COLUMNS = {
    "candidates": "candidate score score_se plausible adequate p_unexplained",
    "effects": "term level candidate parameter estimate lower upper unit reference",
    "subjects": "subject parameter estimate lower upper unit influence",
}


@dataclass(eq=False)
class Analysis:
    """The parts of one analysis, each made when it is first needed."""

    study: Study
    cohort: Cohort
    term: str
    on: On = None
    seed: int = 0
    tables: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)  # by name and region
    fitted: dict[Series, np.ndarray] = field(default_factory=dict)
    optima: dict[str, Optima] = field(default_factory=dict)
    fits: dict[str, dict[str, list[evidence.Linearised]]] = field(default_factory=dict)

    @cached_property
    def design(self) -> pd.DataFrame:
        return self.cohort.coding.matrix(self.cohort.units)

    @cached_property
    def regressions(self) -> dict[str, list[Regression]]:
        def of(series: Series) -> Regression:
            is_ratio = self.study.model.outputs.get(series.observable) == "1"
            rest = (
                is_ratio and series.observable.endswith("_ratio") and not self.study.info.continuous
            )
            return Regression(self.cohort, series, self.design, float(rest))

        return {region: [*map(of, own)] for region, own in self.cohort.series.items()}

    @cached_property
    def models(self) -> dict[str, ForwardModel]:
        study = without_data(self.study)
        if not (ids := study.space.ids):
            raise InputError(f"{study.id} has no parameter to estimate.")
        width = study.space.upper - study.space.lower
        if (at := first(np.flatnonzero(~(np.isfinite(width) & (width > 0))))) is not None:
            raise InputError(f"{ids[at]} needs finite bounds, the lower one below the upper.")
        return {name: ForwardModel(study, self.cohort.readouts, e) for name, e in ENGINES.items()}

    @cached_property
    def sets(self) -> dict[str, list[str]]:
        return candidates(self.study, self.models["exact"].study.space.ids, self.on)

    @cached_property
    def members(self) -> dict[str, np.ndarray]:
        ids = self.models["exact"].study.space.ids
        return {name: np.array([*map(ids.index, own)], int) for name, own in self.sets.items()}

    @cached_property
    def fittings(self) -> dict[str, Fitting]:
        """Other terms may act on any candidate, and on any set that the model names."""
        model = self.models["exact"]
        ids = model.study.space.ids
        named = named_sets(self.study, ids) if self.study.model.info.sets else {}
        wanted = {name for own in (*self.sets.values(), *named.values()) for name in own}
        moved = [name for name in ids if name in wanted]
        return {
            region: fitting(own, Effects.of(own, self.term, model, moved), self.models)
            for region, own in self.regressions.items()
        }

    @cached_property
    def terms(self) -> pd.DataFrame:
        table = joined(
            {r: responses.term_tests(own, self.seed) for r, own in self.regressions.items()}
        )
        if "region" in table:
            table["q"] = table.groupby("term")["p"].transform(false_discovery_control)
        return table

    def test(self, region: str) -> pd.Series:
        rows = self.terms[self.terms["term"] == self.term]
        return (rows if region == WHOLE else rows[rows["region"] == region]).iloc[0]

    def explain(self, store: Store) -> None:
        """Fit every candidate, and fill the tables `candidates` and `effects`."""
        self.optima = search(self.fittings, self.members, self.seed, store)
        calls, rankings = {}, self.tables.setdefault("candidates", {})
        for region, (population, coarse, subjects) in self.fittings.items():
            fits = evidence.linearised(population, self.members, self.optima[region])
            rankings[region] = ranking = evidence.ranking(fits, subjects, self.seed)
            self.fits[region] = {name: fits[name] for name in ranking["candidate"]}
            places = population.effects.of_term(population.size).ravel()
            for name in ranking["candidate"][ranking["plausible"]]:
                free = coarse.free(self.members[name])
                reach = evidence.reach(fits[name][0], subjects)
                for at, side in itertools.product(places[free[places]].tolist(), (-1, 1)):
                    calls[region, name, at, side] = (
                        coarse,
                        free,
                        fits[name][0],
                        at,
                        side * reach[at],
                    )
        found = store.map("intervals", evidence.profile_end, calls)
        for region, (population, _, subjects) in self.fittings.items():
            effects = population.effects
            reference = np.linalg.lstsq(effects.contrasts, effects.design, rcond=None)[0][0]
            stretches = {
                key[1:]: float(own["steps"]) for key, own in found.items() if key[0] == region
            }
            table = evidence.effect_table(
                population, self.members, self.fits[region], subjects, reference, stretches
            )
            table.insert(0, "term", self.term)
            self.tables.setdefault("effects", {})[region] = table

    def add_subjects(self, store: Store) -> None:
        """The fitted curves and the table `subjects`, by the best candidate that has effects."""
        calls, influences, count = {}, {}, len(self.cohort.units)
        for region, (population, _, subjects) in self.fittings.items():
            best = next(iter(self.fits[region].values()))[0]
            acting = (
                first(own[0] for name, own in self.fits[region].items() if name != NONE) or best
            )
            influences[region] = evidence.influence(population, acting, subjects)
            for each in self.regressions[region]:
                self.fitted[each.series] = unit_curves(population, acting.x, each)
            units, spread = individuals.prepared(population, acting.x, self.regressions[region])
            for at in range(0, count, _UNITS_IN_A_CALL):
                some = units[at : at + _UNITS_IN_A_CALL]
                calls[region, at] = self.models["coarse"], some, population.effects.moved, spread
        found = store.map("subjects", individuals.own_estimates, calls)
        for region in self.fittings:
            own = np.vstack([arrays["found"] for key, arrays in found.items() if key[0] == region])
            table = self._subject_table(own, influences[region][self.cohort.subjects])
            self.tables.setdefault("subjects", {})[region] = table

    def _subject_table(self, found: np.ndarray, influence: np.ndarray) -> pd.DataFrame:
        population = next(iter(self.fittings.values())).exact
        study, parts = population.model.study, []
        taken = {*COLUMNS["subjects"].split()[1:]}
        units = self.cohort.units.rename(
            columns=lambda name: f"factor_{name}" if name in taken else name
        )
        for (value, error), at in zip(
            found.transpose(2, 1, 0), population.effects.moved, strict=True
        ):
            name, reach = study.space.ids[at], ndtri(0.975) * error
            ends = off_scale([value, value - reach, value + reach], study.space.scales[at])
            numbers = dict(zip(("estimate", "lower", "upper"), ends, strict=True))
            parts.append(
                units.assign(
                    parameter=name,
                    **numbers,
                    unit=units_of(study).get(name, ""),
                    influence=influence,
                )
            )
        return (
            pd.concat(parts)
            .sort_index(kind="stable")
            .dropna(subset="estimate")
            .reset_index(drop=True)
        )


def joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if [*tables] == [WHOLE]:
        return tables[WHOLE]
    return pd.concat(tables, names=["region", None]).reset_index(level=0).reset_index(drop=True)
