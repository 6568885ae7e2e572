"""Before a search: does the engine integrate this study, and are its derivatives right?"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ...errors import SimulationError
from ...solver.choice import LABELS
from ...solver.simulator import simulator
from ...stats.objective import Objective
from ...stats.simulations import WithJacobian
from ...studies.study import Study
from ...support.notices import warn
from ...support.progress import log
from ..runs.settings import Settings
from .starts import Starts

_ENGINES = ("fast", "amici", "differences")
_STEP = 2e-3  # of a parameter's value
_ASIDE = 5  # steps away from a start, which may lie on a bound or exactly on a kink
_DIRECTIONS = 2
_DRAWS, _POINTS = 200, 3  # drawn at most, and tried of those at which the model runs
# All parameters have a like share in a direction, so one wrong column of 100 makes up a tenth.
_AGREEMENT = 0.02
_NEGLIGIBLE = 0.1  # an error of the simulation, in standard deviations of the noise


def _simulated(objective: Objective, x: np.ndarray, with_jacobian: bool = False) -> WithJacobian:
    """The block `noise` is left out: some of its rows are curvature, and no derivatives."""
    return objective.blocks(x, with_jacobian=with_jacobian).data


def _steps(objective: Objective, x: np.ndarray) -> np.ndarray:
    width = objective.width
    sizes = np.maximum(np.abs(x), 1e-2 * np.minimum(width, 1))
    sizes = np.where(np.array(objective.space.scales) == "lin", sizes, 0.5)
    return np.minimum(_STEP * sizes, width / (4 * _ASIDE))  # type: ignore[no-any-return]


def _points(objective: Objective, settings: Settings) -> Iterator[np.ndarray]:
    """Near where the search will start, and where the model can be run."""
    rng = np.random.default_rng(settings.seed)
    starts = Starts(objective) if settings.start != "nominal" else None
    for number in range(_DRAWS if starts else _POINTS):
        draw = starts and (starts.draw if number < _DRAWS / 4 else starts.uniform)
        x = np.clip(draw(rng) if draw else objective.nominal, *objective.bounds)
        aside = _ASIDE * _steps(objective, x)
        x = np.clip(x, objective.lower + 1.5 * aside, objective.upper - 1.5 * aside)
        x += aside * rng.uniform(0.4, 1, len(x)) * rng.choice([-1, 1], len(x))
        if not _failure(objective, x):
            yield x


def _failure(objective: Objective, x: np.ndarray) -> str:
    try:
        objective.residuals(x)
    except SimulationError as error:
        return str(error)
    return ""


def _agrees(jacobian: np.ndarray, reference: Objective, x: np.ndarray) -> bool:
    """Whether central differences of `reference` leave no doubt against the Jacobian."""
    steps = _steps(reference, x)
    effects = np.linalg.norm(jacobian * steps, axis=0)
    if effects.any():  # a column of zeros keeps its whole step, and so shows if it is wrong
        usual = np.median(effects[effects > 1e-3 * effects.max()])
        steps = steps * usual / np.maximum(effects, usual)

    def change(step: np.ndarray) -> np.ndarray:
        return (_simulated(reference, x + step).values - _simulated(reference, x - step).values) / 2

    for signs in np.random.default_rng(0).choice([-1, 1], (_DIRECTIONS, len(x))):
        found = change(signs * steps)
        excess = np.linalg.norm(jacobian @ (signs * steps) - found)
        excess -= _AGREEMENT * np.linalg.norm(found) + 1e-7 * np.sqrt(len(found))
        # Differences have errors of their own, which a shorter step reveals.
        if excess > 0 and excess > 3 * np.linalg.norm(3 * change(signs * steps / 3) - found):
            return False
    return True


def _instead(study: Study, failed: str, fault: str, chosen: str) -> str:
    culprit, used = (LABELS[simulator(study.model, each).integrator] for each in (failed, chosen))
    used += " with finite differences" * (chosen == "differences")
    warn(f"On {study.id}, {culprit} {fault}, so this run uses {used}.")
    return chosen


def _checked_at(objective: Objective, x: np.ndarray) -> str:
    study, asked = objective.study, objective.engine
    jacobian = _simulated(objective, x, with_jacobian=True).jacobian
    if _agrees(jacobian, objective, x):
        return asked
    # The fault may lie in the differences, so AMICI's more exact ones decide.
    reference = Objective(study, "amici")
    if asked == "fast" and _agrees(jacobian, reference, x):
        return asked
    for name in _ENGINES[_ENGINES.index(asked) + 1 :]:
        with suppress(SimulationError):
            if _agrees(_simulated(Objective(study, name), x, True).jacobian, reference, x):
                return _instead(study, asked, "gives derivatives that are not right", name)
    raise SimulationError(
        f"the derivatives of {study.id} disagree with finite differences, whichever engine is used"
    )


def engine_at(objective: Objective, x: np.ndarray) -> str:
    """AMICI if the model magnifies the generated solver's errors at x, and else the objective's.

    The catalogue's models are held to AMICI by tests.
    """
    study, asked = objective.study, objective.engine
    if not study.model.is_foreign or simulator(study.model, asked).integrator != "fast":
        return asked
    with suppress(SimulationError):
        ours, right = (
            _simulated(each, x).values for each in (objective, Objective(study, "amici"))
        )
        if np.linalg.norm(ours - right) > _NEGLIGIBLE + 1e-3 * np.linalg.norm(right):
            return _instead(study, asked, "is not exact enough", "amici")
    return asked


def trusted_engine(objective: Objective, settings: Settings) -> str:
    """The objective's engine, unless it fails where another does not, or its results are wrong."""
    study, asked = objective.study, objective.engine
    if note := simulator(study.model, asked).substitution:
        log.info(note)
    if settings.start != "scratch":
        nominal = np.clip(objective.nominal, *objective.bounds)
        if not (failure := _failure(objective, nominal)):
            asked = engine_at(objective, nominal)
        elif asked == "fast" and not _failure(Objective(study, "amici"), nominal):
            asked = _instead(study, asked, f"fails ({failure})", "amici")
        objective = objective if asked == objective.engine else Objective(study, asked)
    failure = ""
    for x in islice(_points(objective, settings), _POINTS):
        try:
            return _checked_at(objective, x)
        except SimulationError as error:
            failure = str(error)
    if failure:  # if there was no point to try, the search says why
        warn(f"The derivatives of {study.id} could not be confirmed: {failure}.")
    return asked
