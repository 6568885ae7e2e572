"""What the figures of the cell-type papers are made of: simulations, bands and recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.published.bands import authors_bands
from ...data.published.download import MissingDataError
from ...data.published.parameter_sets import problems_with_sets
from ...errors import SimulationError
from ...model.setup import stimulus_spans
from ...plotting.panels import NO_RECORDINGS, OUTLINE, Panel, Plate
from ...plotting.style import BLACK, CELL_COLOURS, INDIGO, RED, SKY, axis_label, output_name
from ...solver.simulator import simulate_setup
from ...studies.folder import load_study, load_without_recordings
from ...studies.scenario import Scenario, resolve
from ...studies.study import Study
from ...workflows.predict.load_ensemble import load_ensemble

# A messenger has the colour of the cells that release it.
EFFECTS = {
    "effect_NO": ("NO", CELL_COLOURS["NO"]),
    "effect_PGE2": ("Pyr, PGE₂", CELL_COLOURS["Pyr"]),
    "effect_NPY": ("NPY", CELL_COLOURS["NPY"]),
}
HAEMOGLOBINS = {"hbo": RED, "hbr": SKY, "hbt": INDIGO}
POSTERIOR, PUBLISHED, ACCEPTED = "posterior", "published", "accepted"
_POINTS = 800  # of a curve
_BANDS = {  # source: (its name in legends, what it is, the percentiles of its edges)
    POSTERIOR: (
        "our posterior",
        "the central 95 % of {} draws from this project's converged posterior under the "
        "physiological prior, which is not the paper's prior and need not contain its fit",
        (2.5, 97.5),
    ),
    PUBLISHED: (
        "the authors' sets, simulated here",
        "lowest to highest over the {} accepted sets that the authors kept, not a credible "
        "interval",
        (0, 100),
    ),
    ACCEPTED: (
        "our accepted sets",
        "the central 95 % of {} sets that pass the paper's χ² test, not a credible interval",
        (2.5, 97.5),
    ),
}


class Line(NamedTuple):
    experiment: str
    output: str
    label: str
    colour: str


@dataclass(frozen=True)
class EnsembleCurves:
    """One experiment. Outputs are [set, time]: the nominal set is first, and a failed one NaN."""

    time: np.ndarray
    outputs: dict[str, np.ndarray]
    spans: list[tuple[float, float]]

    def best(self, output: str) -> np.ndarray:
        return self.outputs[output][0]


def _sets_of(study: Study) -> tuple[str | None, list[dict[str, float]]]:
    """The best that there is: a posterior, the authors' sets, or our accepted sets."""
    if study.folder is not None and (path := study.folder / "posterior.tsv").is_file():
        return POSTERIOR, pd.read_csv(path, sep="\t").to_dict("records")
    if study.id in problems_with_sets():
        try:
            return PUBLISHED, load_ensemble(study, PUBLISHED).sets
        except MissingDataError:
            pass
    if study.ensemble() is None:
        return None, []
    return ACCEPTED, load_ensemble(study, ACCEPTED).sets


class Curves:
    """A catalogue problem at its nominal values and over its sets, simulated on demand."""

    def __init__(self, problem: str) -> None:
        try:
            self.study, self.recorded = load_study(problem), True
        except MissingDataError:  # the synthetic data then only say how long experiments are
            self.study, self.recorded = load_without_recordings(problem), False
        self.series = self.study.series(None)
        self.source, self.sets = _sets_of(self.study)
        self._lost: set[int] = set()
        self._courses: dict[tuple[str, bool], EnsembleCurves] = {}

    @property
    def sets_name(self) -> str:
        return _BANDS[self.source or ACCEPTED][0]

    def plate(
        self, name: str, title: str, rows: int, columns: int, *notes: str, **more: Any
    ) -> Plate:
        origin = self.study.model.info.reconstruction or "Lines: the published parameters."
        lines = [*notes, origin] + ([] if self.recorded else [NO_RECORDINGS])
        return Plate(name, title, rows, columns, lines, **more)

    def finished(self, plate: Plate) -> Plate:
        """`plate`, with notes and legend entries that say what its marks are."""
        kinds = plate.table().groupby("kind")["series"].agg(set)
        last = plate.panels[-1]
        if "points" in kinds:
            last.explain("recordings, mean ± SEM", marker="o", markersize=3, linestyle="")
        if "band" in kinds and self.source:
            plate.notes.append(f"Shaded: {_BANDS[self.source][1].format(len(self.sets))}.")
            last.explain(self.sets_name, linewidth=7, alpha=0.3, solid_capstyle="butt")
        if self.source == ACCEPTED and kinds.get("points", set()) - kinds.get("band", set()):
            plate.notes.append(
                "Predictions are not shaded: those sets leave them almost unbounded."
            )
        if "outline" in kinds:
            plate.notes.append("Dashed edges: the band that the authors stored for the paper.")
            last.explain("the authors' band", **OUTLINE)
        if self._lost:
            plate.notes.append(f"Sets left out where they failed: {len(self._lost)}.")
        return plate

    def simulate(
        self,
        experiment: str,
        time: np.ndarray,
        outputs: Sequence[str],
        changes: Mapping[str, float] | None = None,
        ensemble: bool = True,
    ) -> EnsembleCurves:
        tables = []
        for number, values in enumerate([{}, *(self.sets if ensemble else [])]):
            model, setup = resolve(self.study, Scenario(experiment, set=changes or {}), values)
            try:
                tables.append(simulate_setup(model, setup, time, outputs, "fast"))
            except SimulationError:
                if number == 0:
                    raise
                self._lost.add(number)
                tables.append(tables[0] * np.nan)
        arrays = {name: np.array([table[name] for table in tables]) for name in outputs}
        return EnsembleCurves(time, arrays, stimulus_spans(model, setup))

    def times(self, experiment: str) -> np.ndarray:
        """Up to the experiment's last measurement, or else to the last of any."""
        own = self.series[self.series["experiment"] == experiment]
        return np.linspace(0, (own if len(own) else self.series)["time"].max(), _POINTS + 1)

    def course(self, experiment: str, ensemble: bool = False) -> EnsembleCurves:
        """The outputs that figures show."""
        if (key := (experiment, ensemble)) not in self._courses:
            shown = {*self.series["observable"], *EFFECTS, *HAEMOGLOBINS, "N_NO", "N_NPY", "N_Pyr"}
            outputs = [name for name in self.study.model.outputs if name in shown]
            outputs += ["G", "NO_vsm", "PGE2_vsm"]
            time = self.times(experiment)
            self._courses[key] = self.simulate(experiment, time, outputs, ensemble=ensemble)
        return self._courses[key]

    def _rows(self, experiment: str, output: str) -> pd.DataFrame:
        own = (self.series["experiment"] == experiment) & (self.series["observable"] == output)
        return self.series[own]

    def points(self, experiment: str, output: str) -> pd.DataFrame:
        """The recorded series; empty if there is none."""
        return self._rows(experiment, output)[: None if self.recorded else 0]

    def band(self, experiment: str, output: str) -> pd.DataFrame:
        """Ours, for a measured series: `time`, `lower` and `upper`; empty if there is none."""
        roles = set(self._rows(experiment, output)["role"])
        if self.source is None or not roles or (self.source == ACCEPTED and "fit" not in roles):
            return pd.DataFrame()
        course = self.course(experiment, ensemble=True)
        sets = course.outputs[output][self.source == POSTERIOR :]
        lower, upper = np.nanpercentile(sets, _BANDS[self.source][2], axis=0)
        return pd.DataFrame({"time": course.time, "lower": lower, "upper": upper})

    @cached_property
    def _authors_bands(self) -> dict[tuple[str, str], pd.DataFrame]:
        try:
            return dict(list(authors_bands(self.study.id).groupby(["experiment", "observable"])))
        except MissingDataError:
            return {}

    def authors_band(self, experiment: str, output: str) -> pd.DataFrame:
        return self._authors_bands.get((experiment, output), pd.DataFrame())

    def label(self, output: str) -> str:
        return axis_label(output, self.study.model.outputs[output])

    def draw(self, panel: Panel, line: Line) -> None:
        """The line; and for a measured series its bands and recordings, in the same colour."""
        experiment, output, label, colour = line
        course, name = self.course(experiment), f"{experiment} {output}"
        panel.line(course.time, course.best(output), label, colour, name)
        if len(band := self.band(experiment, output)):
            panel.band(band["time"], band["lower"], band["upper"], "", colour, name)
        if len(band := self.authors_band(experiment, output)):
            band = band[band["time"] >= 0]
            panel.outline(band["time"], band["lower"], band["upper"], colour, name)
        if len(points := self.points(experiment, output)):
            alpha = 0.75 if len(points) < 60 else 0.35
            mean, sem = points["mean"], points["sem"]
            panel.points(points["time"], mean, sem, colour=colour, series=name, alpha=alpha)

    def panel(
        self, plate: Plate, title: str, lines: Sequence[Line], y: str = "", **options: Any
    ) -> Panel:
        """A panel of lines, over the longest stimulus."""
        panel = plate.panel(title, y=y or self.label(lines[0].output), **options)
        for line in lines:
            self.draw(panel, line)
        panel.stimulus(max(self.course(line.experiment).spans for line in lines))
        panel.zero_line(1.0 if lines[0].output.endswith("_ratio") else 0.0)
        return panel

    def haemoglobins(self, plate: Plate, title: str, experiment: str, **options: Any) -> Panel:
        lines = [Line(experiment, name, output_name(name), c) for name, c in HAEMOGLOBINS.items()]
        return self.panel(plate, title, lines, "Haemoglobin (µM)", **options)

    def effects(
        self,
        plate: Plate,
        title: str,
        experiment: str,
        course: EnsembleCurves | None = None,
        **options: Any,
    ) -> Panel:
        """The three messengers' effects and their sum, without bands, as the papers draw them."""
        course = course or self.course(experiment)
        unit = self.study.model.outputs["effect_NO"]
        panel = plate.panel(title, y=axis_label("Vascular effect", unit), **options)
        for output, (label, colour) in EFFECTS.items():
            panel.line(course.time, course.best(output), label, colour, f"{experiment} {output}")
        total = course.best("G")
        panel.line(course.time, total, "sum", BLACK, f"{experiment} G", ls="--", linewidth=1)
        panel.stimulus(course.spans)
        panel.zero_line()
        return panel
