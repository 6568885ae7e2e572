"""What each rival predicts for a design, in units of the noise that the budget leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.curvature import prior_root
from ...stats.forward import ForwardModel, Readout
from ...studies.builder.unseen import UNSEEN
from ...studies.further_experiments import with_experiments
from ...studies.priors import PHYSIOLOGICAL, estimating
from ...studies.study import Study
from ..group.candidates import estimated_for
from .experiments import Design, Experiment
from .knowledge import Rival
from .noise import Noise

_ENGINE = "search"
_MOST_FAILED = 0.1  # of a rival's draws
_ANY_STRENGTH = 0.5  # decades: the deviation of a light's strength, where there is no prior


class Curves(NamedTuple):
    """One output of one experiment, for the draws that could be simulated."""

    output: str
    times: np.ndarray
    values: np.ndarray  # [draw, contrast, time]
    slopes: np.ndarray  # [draw, contrast, time, direction], by standard normal directions
    response: np.ndarray  # [time]: the mean change from rest


class Predicted(NamedTuple):
    draws: np.ndarray  # their rows among the rival's
    curves: list[Curves]


def times_of(experiment: Experiment, output: str, noise: Noise) -> np.ndarray:
    if experiment.protocol is not None:
        return noise.times(experiment.length)
    own, count = experiment.like.times[output], noise.samples_in_a_bin
    own = own[own >= 0]
    return own[count // 2 :: count] if len(own) >= count else own[-1:]


def _with_unseen(study: Study) -> Study:
    """What the old outputs said nothing of may matter to a new one, and then has its prior."""
    held = study.info.understood.get(UNSEEN, [])
    return estimating(study, held) if held and study.info.prior == PHYSIOLOGICAL else study


class Simulator:
    """The designs' experiments under one study's model."""

    def __init__(
        self, study: Study, designs: Sequence[Design], noises: Mapping[str, Sequence[Noise]]
    ) -> None:
        new, readouts = {}, list[Readout]()
        self.readouts: list[range] = []
        for design in designs:
            begin = len(readouts)
            for each in design.experiments:
                name = each.like.experiment
                if each.protocol is not None:
                    new[name := f"_{each.protocol.name}"] = each.like.experiment, each.protocol
                for output in each.outputs:
                    times = times_of(each, output, noises[output][0])
                    readouts.append(Readout(name, output, np.append(0.0, times)))
            self.readouts.append(range(begin, len(readouts)))
        whole = with_experiments(freed := _with_unseen(study), new)
        self.ids, self.designs = freed.space.ids, designs
        # The study's own experiments were fitted, so they count even at a limit of the range.
        self.models = {g: ForwardModel(whole, readouts, _ENGINE, guarded=g) for g in (False, True)}
        prior = ForwardModel(freed, []).prior
        self.bounds, middle = (prior.lower, prior.upper), (prior.lower + prior.upper) / 2
        values, slopes = prior.prior_residuals(middle, with_jacobian=True)
        self.has_prior = slopes.any(axis=0)
        self.centre = middle - np.linalg.lstsq(slopes, values, rcond=None)[0]
        self.spread = np.where(
            self.has_prior, np.linalg.norm(prior_root(prior, middle), axis=1), _ANY_STRENGTH
        )
        self.strengths = {
            cell: np.isin(self.ids, estimated_for(freed, f"k_stim_{cell}"))
            for cell in study.model.info.cells
        }

    def __call__(self, rival: Rival, at: int) -> Predicted:
        """For design number `at`. Raises SimulationError if it takes many draws out of range."""
        leader, which = self.designs[at].experiments[0], self.readouts[at]
        model, unknown = self.models[leader.protocol is not None], ~np.isin(self.ids, rival.ids)
        if leader.is_lit and leader.protocol is not None:  # light has a strength of its own
            unknown |= np.any(
                [self.strengths[cell] for cell in leader.protocol.cells or ()], axis=0
            )
        chosen = (
            np.array(self.ids)[:, None] == rival.ids
        ) @ rival.cells  # [cell, parameter, element]
        points = np.einsum("cpe,de->dcp", chosen, rival.points)
        is_reset = unknown & (self.has_prior | ~np.isin(self.ids, rival.ids))
        points = np.clip(np.where(is_reset, self.centre, points), *self.bounds)
        own = (chosen * ~unknown[:, None]) @ rival.roots[:, None]
        extra = np.broadcast_to(np.diag(self.spread)[:, unknown], (*own.shape[:3], unknown.sum()))
        directions, found = np.concatenate([own, extra], axis=3), {}
        for draw, cells in enumerate(points):
            try:
                found[draw] = [model(x, True, which) for x in cells]
            except SimulationError:
                if draw + 1 - len(found) > _MOST_FAILED * len(points):
                    raise
        curves, draws = [], np.array([*found])
        for number, readout in enumerate(model.readouts[each] for each in which):
            values, slopes = (
                np.array([[c[number][k] for c in own] for own in found.values()]) for k in (0, 1)
            )
            slopes = slopes[:, :, 1:] @ directions[draws]
            slopes = np.moveaxis(np.tensordot(rival.contrasts, slopes, (1, 1)), 0, 1)
            response = (values[..., 1:] - values[..., :1]).mean(axis=(0, 1))
            curves.append(
                Curves(
                    readout.observable,
                    readout.times[1:],
                    rival.contrasts @ values[..., 1:],
                    slopes,
                    response,
                )
            )
        return Predicted(draws, curves)


def whitened(
    predicted: Predicted,
    responses: Sequence[np.ndarray],
    noises: Mapping[str, Sequence[Noise]],
    repeats: float,
    replicates: float,
) -> np.ndarray:
    """[draw, contrast, point, 1 + direction]: the values and their slopes.

    More `repeats` lower the stationary noise, but only more `replicates` the error of their size.
    """
    parts = []
    for curves, response in zip(predicted.curves, responses, strict=True):
        both, own = np.concatenate([curves.values[..., None], curves.slopes], axis=3), []
        for at, noise in enumerate(noises[curves.output]):
            matrix = np.sqrt(repeats) * noise.whitening(curves.times)
            along = matrix @ response * noise.gain / np.sqrt(replicates)
            if size := along @ along:
                matrix = matrix - (1 - (1 + size) ** -0.5) / size * np.outer(along, along @ matrix)
            own.append(matrix @ both[:, at])
        parts.append(np.stack(own, axis=1))
    return np.concatenate(parts, axis=2)
