"""A round of training the emulator, on the lessons that scouts bring now and brought before."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...stats.posterior import Posterior
from ...support.deadline import Deadline
from ...support.records import read_arrays, write_arrays
from ...support.workers import Workers
from ..sampler import CACHE, Arrays, Piece
from ..schedule import Schedule
from .drags import Drags
from .emulator import Emulator
from .glides import FIRST_LEAP, Glider
from .lessons import Lessons, main_directions
from .scouts import Orders, is_shunned, sent_out
from .training import trained

_SCOUTS = 1200
_RECRUITS = 0.25  # the share of scouts that each round replaces with the chains' newest draws
_FAVOUR = 6.0  # for recruits from places that the emulator shuns
_FEW_SHUNNED = 0.05  # of the newest draws; with fewer, an optional round is left out
_PILOTS = 100  # draws from which the data's main directions are taken
_FIRST_REACH, _GROWTH = 1.0, 1.4  # of the glides, and by what each round multiplies it
_REMEMBERED = 12  # rounds


def next_round(
    posterior: Posterior,
    chains: Sequence[Piece],
    steps: int,
    schedule: Schedule,
    before: Arrays,
    folder: Path,
    pool: Workers,
    deadline: Deadline,
) -> Arrays | None:
    """The new emulator if any, and what the next round needs. None if the deadline passed."""
    seed = [*chains[0].state["random_key"].tolist(), steps, 1]
    random, old, plan = np.random.default_rng(seed), Emulator.within(before), schedule.rounds[steps]
    earlier = [step for step in schedule.rounds if step < steps]
    y, shunned = _newest(posterior, chains, slice(max(earlier, default=steps // 4), steps), old)
    if plan.is_optional and shunned.mean() < _FEW_SHUNNED:
        return {}
    weights = np.where(shunned, _FAVOUR, 1)
    scouts = random.choice(y, _SCOUTS, p=weights / weights.sum())
    potentials = np.full(_SCOUTS, np.nan)
    if old is None:
        directions = main_directions(posterior, scouts[:_PILOTS])
    else:
        directions, stay = before["directions"], random.random(_SCOUTS) > _RECRUITS
        scouts[stay], potentials[stay] = before["scouts"][stay], before["potentials"][stay]
    orders = Orders(scouts, potentials, directions, np.array(seed), old, Drags.within(before))
    if (known := _remembered(posterior, steps, folder, pool, deadline)) is None:
        return None
    if (report := sent_out(posterior, orders, pool, deadline)) is None:
        return None
    news = Lessons.joined(report.lessons)
    for path, arrays in zip(_paths(folder, steps), (orders.arrays(), news._asdict()), strict=True):
        write_arrays(path, arrays)
    axes, extent = _flight_axes(np.array(report.metrics), report.scouts)
    reach = np.minimum(2 * extent, _FIRST_REACH * _GROWTH ** len(earlier))
    flight = axes, reach, old.leap if old else np.array(FIRST_LEAP)
    lessons, is_wall = Lessons.joined([*known, news]), posterior.objective.demands.is_wall
    del known  # they are large
    if (new := trained(lessons, is_wall, flight, old, plan, random, pool.count, deadline)) is None:
        return None
    glider = Glider(new)
    glider.tune(y, random)
    ends = {"scouts": report.scouts, "potentials": report.potentials, "directions": directions}
    return new._replace(leap=np.array(glider.leap)).arrays() | ends


def _newest(
    posterior: Posterior, chains: Sequence[Piece], steps: slice, emulator: Emulator | None
) -> tuple[np.ndarray, np.ndarray]:
    """The draws of those steps, and whether the emulator shuns each."""
    y = posterior.y(np.vstack([chain.draws[steps] for chain in chains]))
    if emulator is None:
        return y, np.zeros(len(y), bool)
    costs = np.concatenate([chain.draw_costs[steps] for chain in chains])
    costs += [posterior.objective.scale_cost(x) for x in posterior.x(y)]
    potentials = (costs + (y * y).sum(axis=1)) / 2
    return y, is_shunned(potentials - [emulator.potential(each) for each in y])


def _paths(folder: Path, steps: int) -> tuple[Path, Path]:
    """Of a round's orders, and of its lessons. Those are large, and follow from the orders."""
    return folder / "orders" / f"{steps}.npz", folder / CACHE / f"lessons-{steps}.npz"


def _remembered(
    posterior: Posterior, steps: int, folder: Path, pool: Workers, deadline: Deadline
) -> list[Lessons] | None:
    """The lessons of the last rounds before this step. Older ones are deleted."""
    held = sorted(int(path.stem) for path in (folder / "orders").glob("[0-9]*.npz"))
    earlier, known = [step for step in held if step < steps], []
    for step in earlier[: 1 - _REMEMBERED]:
        for path in reversed(_paths(folder, step)):
            path.unlink(missing_ok=True)
    for step in earlier[1 - _REMEMBERED :]:
        orders, lessons = _paths(folder, step)
        if not lessons.exists():
            report = sent_out(posterior, Orders.within(read_arrays(orders)), pool, deadline)
            if report is None:
                return None
            write_arrays(lessons, Lessons.joined(report.lessons)._asdict())
        known.append(Lessons(**read_arrays(lessons)))
    return known


def _flight_axes(metrics: np.ndarray, scouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And the largest deviation in them. A bent sheet is far wider than it is thick at any place,
    so flights take the geometric mean of the two.
    """
    sizes = np.trace(metrics, axis1=1, axis2=2)
    mean = np.average(metrics, axis=0, weights=np.minimum(1, np.quantile(sizes, 0.9) / sizes))
    thin = np.linalg.inv(np.linalg.cholesky(mean)).T
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(np.linalg.solve(thin, scouts.T))))
    widths = np.maximum(variances, 1) ** 0.25
    return thin @ directions * widths, widths.max()
