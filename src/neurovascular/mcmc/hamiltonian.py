"""Hamiltonian Monte Carlo in the Gauss-Newton metric, with jumps between modes.

Each step is tested, and the velocity is kept from step to step with a little friction. A rejection
turns it round. The uniform number of the test changes slowly, so that rejections come in bunches
and leave long runs between them. Each chain tunes its steps in the warm-up. With many parameters,
each step begins with flights on an emulator, which go much further.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import SimulationError
from ..stats.objective import Objective
from ..stats.posterior import REACH, Posterior, potential_of, unsigned
from ..support.deadline import Deadline
from ..support.workers import Workers
from . import jumps, meeting
from .atlas import Atlas
from .crossing import cross
from .manifold import Frame, Point, leads_back, leap
from .sampler import HOT_THINNING, Arrays, Piece, inverse_temperatures
from .schedule import Schedule
from .surrogate import flights
from .surrogate.drags import Drags
from .surrogate.emulator import Emulator
from .surrogate.glides import Glider

# Times and lengths are in the metric, in which a normal posterior has a deviation of 1.
_FIRST_SIZE, _LARGEST_SIZE = 0.2, 1.2
_MEMORY = 2.5  # the time in which friction renews the velocity
_THRESHOLD_DRIFT = 0.2  # of the uniform number, in a unit of time
_LOST = 0.08  # the share of steps that the integrator's own errors may cost
_DIVERGENT = 1000  # an error in the energy
_ROUGH = 0.03  # the most that loose residuals may be off
_UNEVEN = 0.3  # the most that their potential may be off, which is all that flights need
_ROUND = 5  # steps between jumps, and between the points from which the tilt is learned
_SCOUTED, _PASS = 2, 200  # exchanges that a step looks at, at least; steps for all, at most
_FAR = 6.0  # an exchange is only of use if it goes further than this
_LIKELY = 0.02
_MOST_EXCHANGES = 8
_HOPELESS = 10.0  # in energy: a mode that lies higher holds less than e⁻¹⁰ of what the best does


class Hamiltonian:
    samples, temperatures, seeks_optima = 0, 1, True

    def warm_up(self, steps: int, dimensions: int) -> int:
        schedule = Schedule.of(dimensions)
        return min(steps // 2, max(schedule.tuned_at, steps // schedule.parts))

    def meetings(self, dimensions: int) -> list[int]:
        return Schedule.of(dimensions).meetings

    def confer(
        self,
        objective: Objective,
        chains: Sequence[Piece],
        steps: int,
        before: Arrays,
        folder: Path,
        pool: Workers,
        deadline: Deadline,
    ) -> Arrays | None:
        return meeting.confer(objective, chains, steps, before, folder, pool, deadline)

    def first_state(
        self, objective: Objective, optima: np.ndarray, temperatures: int, seed: Sequence[int]
    ) -> Arrays:
        random, exact = np.random.default_rng(list(seed)), Posterior(objective)
        frames = [Frame(Point(exact, y), 1) for y in exact.y(optima)]
        start, count = frames[0], len(objective.ids)
        errors = np.median([_loose_errors(objective, frame) for frame in frames], axis=0)
        is_smooth, is_level = (errors < (_ROUGH, _UNEVEN)).tolist()
        y = np.tile(_scattered(Posterior(objective, is_smooth), start, random), (temperatures, 1))
        return meeting.FIRST_RECORD | {
            "steps": np.array(0),
            "failures": np.array(0),
            "random_key": random.integers(2**63, size=2),
            "loose": np.array(is_smooth),
            "loose_flights": np.array(is_level),
            "betas": inverse_temperatures(temperatures, count),
            "optima": np.array([frame.point.y for frame in frames]),
            "roots": np.array([frame.root for frame in frames]),
            "energies": np.array([frame.energy for frame in frames]),
            "mean_energy": np.array(0.0),
            "restarts": np.array(0),
            "exchange_scores": np.zeros(len(jumps.possible_exchanges(objective.space.scales))),
            "y": y,
            "velocity": random.standard_normal(y.shape),
            "threshold": random.uniform(-1, 1, temperatures),
            "log_size": np.full(temperatures, math.log(_FIRST_SIZE)),
            "tilt": np.zeros(y.shape),
            "anchor": np.full((temperatures, count + 1), np.nan),
            "moments": np.zeros((temperatures, count, count + 1)),
        }

    def advance(
        self, objective: Objective, state: Mapping[str, np.ndarray], steps: int, stop: Deadline
    ) -> Piece:
        chain = _Chain(objective, state)
        cold, hot = [], []
        for _ in range(steps):
            diverged = chain.step()
            point = chain.aloft or chain.frames[0].point
            gradient = point.gradient if isinstance(point, Point) else np.full(len(point.y), np.nan)
            cold.append((chain.posterior.x(point.y), point.costs.total, gradient, diverged))
            if chain.state["steps"] % HOT_THINNING == 0:
                hot.append([chain.posterior.x(frame.point.y) for frame in chain.frames[1:]])
            if stop.passed:
                break
        chain.state["y"] = np.array([frame.point.y for frame in chain.frames])
        chain.state["aloft"] = chain.aloft.y if chain.aloft else np.empty(0)
        draws, costs, gradients, lost = map(np.array, zip(*cold, strict=True))
        hot_draws = np.reshape(hot, (len(hot), len(chain.frames) - 1, draws.shape[1]))
        return Piece(chain.state, draws, costs, hot_draws, gradients, lost)


def _loose_errors(objective: Objective, exact: Frame) -> tuple[float, float]:
    """How far the loose integration is off: along the surface, and in the potential."""
    loose, plain = Posterior(objective, loose=True).signed_blocks(exact.point.y), exact.point.plain
    error = (loose.data.values - plain.data.values) @ exact.tangents[: len(loose.data.values)]
    return float(np.linalg.norm(error)), abs(potential_of(loose) - potential_of(plain))


def _scattered(posterior: Posterior, optimum: Frame, random: np.random.Generator) -> np.ndarray:
    """Twice as far out as a draw would be, or less where the posterior bends away."""
    y, shift = optimum.point.y, optimum.axes @ random.standard_normal(len(optimum.axes))
    for reach in 2.0 ** -np.arange(-1, 8):
        with suppress(SimulationError):
            rise = Point(posterior, y + reach * shift).costs.total - optimum.point.costs.total
            if rise < 4 * len(y) + 10:
                return y + reach * shift  # type: ignore[no-any-return]
    return y


class _Chain:
    """The state while it changes. A level's arrays stay with its temperature when points swap."""

    def __init__(self, objective: Objective, state: Mapping[str, np.ndarray]) -> None:
        self.state = {
            name: np.array(value) for name, value in (meeting.FIRST_RECORD | {**state}).items()
        }
        self.posterior = Posterior(objective, bool(state["loose"]))
        self.flight_guide = Posterior(objective, bool(self.state["loose_flights"]))
        self.frames = [
            Frame(Point(self.posterior, y), beta)
            for y, beta in zip(state["y"], state["betas"], strict=True)
        ]
        self.atlas = Atlas.within(state)
        self.exchanges = jumps.possible_exchanges(objective.space.scales)
        emulator = Emulator.within(state)
        self.glider = Glider(emulator) if emulator else None
        self.drags = Drags.within(state)
        self.pace = flights.Pace.of(self.state)
        # Where the cold level is, if its last step had only flights.
        y = self.state["aloft"]
        self.aloft = flights.Journey(y, self.posterior.costs(y), 0) if len(y) else None
        self.schedule = Schedule.of(len(objective.ids))

    def step(self) -> bool:
        """Whether the cold level diverged."""
        state, done = self.state, int(self.state["steps"])
        self.random = np.random.default_rng([*state["random_key"].tolist(), done])
        levels, tuning = range(len(self.frames)), done < self.schedule.tuned_at
        if self.glider is not None and not self._fly(self.glider, done):
            state["steps"] += 1
            return False
        losses = [self._move(level) for level in levels]
        if tuning:
            state["log_size"] += (_LOST - np.minimum(losses, 1)) * 4 / (done + 20) ** 0.7
            state["log_size"] = np.minimum(state["log_size"], math.log(_LARGEST_SIZE))
            self._scout(done)
            self._leave_if_hopeless(done)
        if done % _ROUND == 0:
            for level in levels:
                if tuning:
                    self._learn_tilt(level)
                self._jump(level)
                state["anchor"][level] = self._place_and_volume(level)
        if self.atlas is not None and done % state.get("pause", meeting.OFTEN) == 0:
            landed = cross(self.posterior, self.atlas, self.frames[0], self.random)
            self.frames[0] = landed or self.frames[0]
            state["crossings"] += landed is not None
        for level in levels[done % 2 : -1 : 2]:
            self._swap(level)
        state["steps"] += 1
        return losses[0] == math.inf

    def _fly(self, glider: Glider, done: int) -> bool:
        """Whether a step on the surface follows."""
        point = self.aloft or self.frames[0].point
        moves = self.flight_guide, glider, self.drags, self._exchanged
        journey = flights.fly(*moves, point.y, point.costs, self.pace, self.random)
        self.aloft = journey
        self.state["landings"] += journey.landings
        if done > self.schedule.restart_at and done % self.pace.stride:
            return False
        with suppress(SimulationError):  # no step leads to a place without derivatives either
            if not np.array_equal(journey.y, self.frames[0].point.y):
                self.frames[0] = Frame(Point(self.posterior, journey.y, costs=journey.costs), 1)
            self.aloft = None
        return self.aloft is None

    def _move(self, level: int) -> float:
        """The chance that the integrator's error alone would reject the step; infinite if lost."""
        state, start = self.state, self.frames[level]

        def tilt(frame: Frame) -> np.ndarray:
            if level or self.atlas is None:
                return state["tilt"][level]  # type: ignore[no-any-return]
            return self.atlas.tilts[self.atlas.mode_of(frame.point.y)]  # type: ignore[no-any-return]

        # Now and then a step is much shorter, which gets through where the surface bends sharply.
        size = math.exp(state["log_size"][level] + 0.3 - self.random.exponential(0.4))
        kept = math.exp(-size / _MEMORY)
        fresh = self.random.standard_normal(len(start.axes))
        velocity = kept * state["velocity"][level] + math.sqrt(1 - kept**2) * fresh
        threshold = (state["threshold"][level] + 1 + _THRESHOLD_DRIFT * size) % 2 - 1
        state["velocity"][level], state["threshold"][level] = -velocity, threshold
        try:
            if (step := leap(self.posterior, start, velocity, size, tilt)) is None:
                return math.inf
            end = step.frame
            rise = end.energy - start.energy
            rise += (step.velocity @ step.velocity - velocity @ velocity) / 2
            if rise < -math.log(abs(threshold) or 1e-300):
                if not leads_back(self.posterior, start, step, size):
                    return math.inf
                self.frames[level], state["velocity"][level] = end, step.velocity
                # What underflows would stay at 0, and accept anything, until the next drift.
                state["threshold"][level] = threshold * math.exp(max(rise, -700))
        except SimulationError:
            state["failures"] += 1
            return 0.5  # as likely a wall, which no step size helps with, as a wild iteration
        unguided = end.unguided_volume - start.unguided_volume
        unguided -= tilt(start) @ (end.point.y - start.point.y)
        error = abs(rise - unguided)
        return math.inf if error > _DIVERGENT else -math.expm1(-error) / 2

    def _place_and_volume(self, level: int) -> np.ndarray:
        return np.append(self.frames[level].point.y, self.frames[level].unguided_volume)

    def _learn_tilt(self, level: int) -> None:
        """By ridge regression of the changes in ½ log det G on those in y."""
        change = self._place_and_volume(level) - self.state["anchor"][level]
        if np.isfinite(change).all():
            moments, axes = self.state["moments"][level], self.frames[level].axes
            moments += np.outer(change[:-1], change)
            ridge = 2 * axes @ axes.T
            self.state["tilt"][level] = np.linalg.solve(moments[:, :-1] + ridge, moments[:, -1])

    def _leave_if_hopeless(self, done: int) -> None:
        """During the tuning, a chain that is stuck where no mass is starts again."""
        state, quarter = self.state, self.schedule.restart_at // 2
        if quarter <= done < 2 * quarter:
            state["mean_energy"] += self.frames[0].energy / quarter
        best = state["optima"][state["energies"].argmin()]
        usual = state["energies"].min() + len(best) / 2
        if done == 2 * quarter and state["mean_energy"] > usual + _HOPELESS:
            self.frames[0] = Frame(Point(self.posterior, best), 1)
            state["moments"][0], state["anchor"][0], state["restarts"] = 0, np.nan, np.array(1)

    def _scout(self, done: int) -> None:
        """Add up the chances that each exchange has had of being accepted."""
        frame, scores = self.frames[0], self.state["exchange_scores"]
        here = unsigned(frame.point.plain).joined().values
        prior = self.posterior.objective.prior_residuals
        count = max(_SCOUTED, math.ceil(len(scores) / _PASS)) * bool(len(scores))
        for turn in range(count * done, count * (done + 1)):
            index = turn % len(scores)
            if turn >= 10 * len(scores):
                return
            proposal = jumps.exchanged(self.posterior, frame.point.y, self.exchanges[index])
            if proposal is None or np.linalg.norm(frame.root @ (proposal.y - frame.point.y)) < _FAR:
                continue
            if (
                np.sum(prior(self.posterior.x(proposal.y)).values ** 2)
                > frame.point.costs.prior - frame.point.costs.scale + 20
            ):
                continue
            with suppress(SimulationError):
                there = self.posterior.blocks(proposal.y).joined().values
                gain = (here @ here - there @ there) / 2 + proposal.log_factor
                scores[index] += math.exp(min(gain, 0))

    def _jump(self, level: int) -> None:
        state = self.state
        y = self.frames[level].point.y
        # From a scattered start a jump can be one-way, and the chains would no longer lie apart.
        if state["steps"] >= self.schedule.restart_at:
            self._try(level, jumps.between_optima(y, state["optima"], state["roots"], self.random))
        self._try(level, self._exchanged(self.frames[level].point.y))

    def _exchanged(self, y: np.ndarray) -> jumps.Proposal | None:
        scores = self.state.get("pooled_scores", self.state["exchange_scores"])
        best = np.argsort(-scores, kind="stable")[:_MOST_EXCHANGES]
        if not len(useful := best[scores[best] > _LIKELY]):
            return None
        return jumps.exchanged(self.posterior, y, self.exchanges[self.random.choice(useful)])

    def _try(self, level: int, proposal: jumps.Proposal | None) -> None:
        if proposal is None or np.abs(proposal.y).max() > REACH:
            return
        frame, y = self.frames[level], proposal.y
        with suppress(SimulationError):
            before, after = frame.point.costs, self.posterior.costs(y)
            rise = frame.beta * (after.likelihood - before.likelihood) + after.prior - before.prior
            rise += y @ y - frame.point.y @ frame.point.y
            if self.random.exponential() > rise / 2 - proposal.log_factor:
                self.frames[level] = Frame(Point(self.posterior, y, costs=after), frame.beta)

    def _swap(self, level: int) -> None:
        cold, hot = self.frames[level : level + 2]
        gap = hot.point.costs.likelihood - cold.point.costs.likelihood
        if self.random.exponential() > (cold.beta - hot.beta) * gap / 2:
            pair = [level, level + 1]
            self.frames[level : level + 2] = (
                Frame(hot.point, cold.beta),
                Frame(cold.point, hot.beta),
            )
            self.state["velocity"][pair] = self.state["velocity"][pair[::-1]]
            self.state["anchor"][pair] = np.nan
