"""Whether `design` keeps its promises, checked by doing the experiments that it proposes.

    python scripts/design_checks.py widths OUT [--sets 50]
    python scripts/design_checks.py rivals OUT RUN|GROUP [--goal A B] [--allow …] [--sets 30]
    python scripts/design_checks.py power OUT GROUP FEATURE [EXPERIMENT]

widths  a simulated Balloon study: the best design, the old one and the worst, each fitted again
rivals  data from either rival with the study's real noise; both are fitted again to old and new
power   the study's real subjects, resampled at the advised number
"""

import argparse
import logging
import tempfile
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

import neurovascular as nv
from neurovascular.stats.compared import points_of
from neurovascular.stats.least_squares import minimise
from neurovascular.stats.objective import Objective
from neurovascular.support.store import Store
from neurovascular.support.workers import Workers
from neurovascular.workflows.design.accounts import told_apart
from neurovascular.workflows.design.experiments import designs, read_allowed
from neurovascular.workflows.design.from_groups import analysis_of, from_group
from neurovascular.workflows.design.from_runs import from_runs
from neurovascular.workflows.design.predictions import Simulator, whitened
from neurovascular.workflows.design.scores import Scorer

TRUTH = {"a_CBF": 0.25, "kappa_f": 0.8, "gamma_f": 0.45, "tau": 1.2}
TRIALS, NOISE, MEMORY, STEP = 20, 0.4, 1.0, 0.5  # the noise in %, the last two in s
OLD = pd.DataFrame({"experiment": ["old"], "onset": 0, "duration": 20}), 45


def trials(protocols, until, count, rng, truth=TRUTH):
    """A long table of single trials, with AR(1) noise."""
    with tempfile.TemporaryDirectory() as folder:
        protocols.to_csv(path := Path(folder) / "protocols.csv", index=False)
        curve = nv.simulate(
            "balloon_rn", protocols=path, until=until, step=STEP, set=truth, engine="fast"
        )[1:]
    rho = np.exp(-STEP / MEMORY)
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=(count, len(curve) + 20)))
    parts = [
        curve[["time"]].assign(trial=at, bold=curve["bold"] + NOISE * own[20:])
        for at, own in enumerate(noise)
    ]
    return pd.concat(parts).assign(experiment=protocols["experiment"].iloc[0])


def fitted(folder, data, protocols):
    folder.mkdir(parents=True)
    files = {"data": folder / "data.csv", "protocols": folder / "protocols.csv"}
    for tables, path in zip((data, protocols), files.values(), strict=True):
        pd.concat(tables).to_csv(path, index=False)
    study = nv.new(folder / "study", like="balloon_rn", **files)
    return nv.fit(study, out=folder / "run", starts=2, workers=1)


def widths(folder, sets, goal="kappa_f"):
    """Predicted and realised widths in decades, for a budget of four times the pilot's.

    Each set's truth is a draw given the pilot, with another seed than those of the prediction.
    """
    rng = np.random.default_rng(26)
    pilot = trials(*OLD, TRIALS, rng)
    run, budget = fitted(folder / "pilot", [pilot], [OLD[0]]), 4 * TRIALS * OLD[1]
    table, rows = nv.design(run, goal=goal, budget=budget, out=folder / "next").designs, []
    with Workers(1) as pool:
        rival = from_runs({"": run}, 1, Store(pool)).rivals[0]
    points = rival.study.space.linear(np.resize(rival.points, (sets, len(rival.ids))))
    truths = [dict(zip(rival.ids, each, strict=True)) for each in points]
    chosen = {
        "best": table.iloc[0],
        "old": table[table["design"] == "repeat"].iloc[0],
        "worst": table.iloc[-1],
    }
    for name, row in chosen.items():
        protocols, found = OLD[0].assign(experiment="next"), []
        if row["design"] != "repeat":
            onsets = np.arange(row["count"]) * np.nan_to_num(row["spacing"])
            protocols = pd.DataFrame(
                {"experiment": "next", "onset": onsets, "duration": row["duration"]}
            )
        for number in range(sets):
            new = trials(
                protocols, budget / row["repeats"], round(row["repeats"]), rng, truths[number]
            )
            again = fitted(folder / f"{name}{number}", [pilot, new], [OLD[0], protocols])
            lower, upper = again.intervals.set_index("parameter").loc[goal, ["lower", "upper"]]
            found.append((np.log10(upper / lower), lower <= truths[number][goal] <= upper))
        rows.append((name, row["expected_width"], *np.mean(found, axis=0)))
    return pd.DataFrame(rows, columns=["design", "predicted", "realised", "covered"])


def _of_run(run, store, seed=0):
    """The knowledge, each rival's old residuals and limits, and a draw of real noise.

    A mean's real errors are the fit's residuals, begun anywhere, forwards and backwards.
    """
    knowledge, objective = (
        told_apart(from_runs({"": run}, seed, store)),
        Objective(run.study, "search"),
    )
    points = points_of(run.study, "fit", objective.evaluate(objective.scaled(run.parameters)))

    def noise(curves, _, rng):
        own = points[points["observable"] == curves.output]
        errors = (own["mean"] - own["simulated"]).to_numpy()
        errors = np.roll(np.r_[errors, errors[::-1]], rng.integers(2 * len(errors)))
        size = np.sqrt(knowledge.noises[curves.output][0].variance / np.mean(errors**2))
        return rng.choice([-1, 1]) * size * np.resize(errors, (1, len(curves.times)))

    def old(x, slopes):
        return objective.blocks(x, with_jacobian=slopes).joined()

    return knowledge, lambda _: (old, objective.lower, objective.upper, None), noise


def _of_group(result, goal, store, seed=0):
    """The same. Real noise is that of the subjects, each with a random sign."""
    (analysis, region), knowledge = analysis_of(result), from_group(result, goal, seed, store)
    population = analysis.fittings[region].exact

    def noise(curves, experiment, rng):
        each = next(r for r in analysis.regressions[region] if r.series.experiment == experiment)
        model = each.model_of(population.effects.contrasts)
        scores = model.adjustment @ model.scores(each.series.values)
        errors = np.tensordot(rng.choice([-1, 1], len(scores)), scores, 1)
        errors = (
            pd.DataFrame(errors.T)
            .rolling(knowledge.noises[curves.output][0].samples_in_a_bin, 1, center=True)
            .mean()
        )
        return np.sqrt(knowledge.replicates) * np.array(
            [np.interp(curves.times, each.series.times, errors[c]) for c in errors]
        )

    def old(rival):
        return (
            population,
            *population.bounds,
            population.free(analysis.members[rival.name]),
        )

    return knowledge, old, noise


def rivals(folder, source, goal, allow, sets):
    """How often the true one of the two heaviest rivals gains the less cost from the new data."""
    result = nv.design(source, goal=goal or "rivals", allow=allow, out=folder, workers=1)
    print(result.describe())
    with Workers(1) as pool:
        store, is_group = Store(pool), (source / "group.json").exists()
        (knowledge, old, noise), (others, *_) = (
            _of_group(nv.open_group(source), goal, store, seed)
            if is_group
            else _of_run(nv.open_run(source), store, seed)
            for seed in (0, 1)
        )
    every = designs(knowledge, read_allowed(allow, knowledge.study), knowledge.recorded, 0)
    chosen = [
        next(d for d in every if d.about["design"] == result.designs.at[0, "design"]),
        every[0],
    ]
    scorer, simulator = (
        Scorer(knowledge, chosen, [], knowledge.recorded),
        Simulator(knowledge.study, chosen, knowledge.noises),
    )
    centre, pair, rng = simulator.centre.copy(), knowledge.rivals[:2], np.random.default_rng(26)
    optima = []
    for rival in pair:
        residuals, lower, upper, free = old(rival)
        ends = [
            minimise(residuals, x, (lower, upper), iterations=40, free=free, tolerance=0.05)
            for x in rival.points[:3]
        ]
        optima.append(min(ends, key=lambda each: each.cost))
    for at, design in enumerate(chosen):
        lit = design.experiments[0]
        unknown = (
            np.flatnonzero(sum((simulator.strengths[c] for c in lit.protocol.cells), 0))
            if lit.is_lit
            else np.empty(0, int)
        )
        responses = [curves.response for curves in scorer.predicted(at)[0].curves]
        owners = [each.like.label for each in design.experiments for _ in each.outputs]

        def predicted(rival, x, at=at, unknown=unknown):
            """The last elements of x are the strengths of light, in deviations of their prior."""
            size = rival.points.shape[1]
            simulator.centre = centre.copy()
            simulator.centre[unknown] += simulator.spread[unknown] * x[size:]
            return simulator(replace(rival, points=x[None, :size], roots=np.eye(size)[None]), at)

        def white(each, at=at, responses=responses):
            z = whitened(
                each, responses, knowledge.noises, scorer.repeats(at), knowledge.replicates
            )
            return z.reshape(-1, z.shape[-1])

        right = [0, 0]
        for trial in range(2 * sets):
            truth, made = pair[trial % 2], None
            while made is None:
                with suppress(nv.SimulationError):
                    made = predicted(
                        truth, np.r_[rng.choice(truth.points), rng.normal(size=len(unknown))]
                    )
            curves = [
                c._replace(values=c.values + noise(c, owner, rng) / np.sqrt(scorer.repeats(at)))
                for c, owner in zip(made.curves, owners, strict=True)
            ]
            data, rises = white(made._replace(curves=curves))[:, 0], []
            for rival, optimum in zip(pair, optima, strict=True):
                (residuals, lower, upper, free), size, more = (
                    old(rival),
                    len(optimum.x),
                    len(unknown),
                )

                def both(
                    x, _=True, rival=rival, residuals=residuals, size=size, more=more, data=data
                ):
                    z, (values, slopes) = white(predicted(rival, x)), residuals(x[:size], True)
                    light = np.eye(size + more)[size:]
                    return np.r_[values, z[:, 0] - data, x[size:]], np.vstack(
                        [np.pad(slopes, ((0, 0), (0, more))), z[:, 1 : 1 + size + more], light]
                    )

                free = None if free is None else np.r_[free, np.ones(more, bool)]
                bounds = np.r_[lower, [-4] * more], np.r_[upper, [4] * more]

                def descent(x, iterations, both=both, bounds=bounds, free=free):
                    return minimise(
                        both, x, bounds, iterations=iterations, free=free, tolerance=0.1, left=0.05
                    )

                starts = [optimum.x, *others.rivals[pair.index(rival)].points[:12]]
                starts = sorted(
                    (descent(np.r_[x, np.zeros(more)], 1) for x in starts),
                    key=lambda each: each.cost,
                )
                rises.append(descent(starts[0].x, 60).cost - optimum.cost)
            right[trial % 2] += int(np.argmin(rises) == trial % 2)
        print(
            design.about["design"],
            {r.name: f"{n} of {sets}" for r, n in zip(pair, right, strict=True)},
            flush=True,
        )


def power(folder, source, feature, experiment=None, asked=0.8, sets=4000):
    """The advised and the textbook number, and the power of Student's or Welch's test at each."""
    result = nv.open_group(source)
    table = nv.design(result, power=asked, allow="duration=2", out=folder, workers=1).subjects
    row = table[
        (table["feature"] == feature)
        & (table["experiment"] == (experiment or table.at[0, "experiment"]))
    ].iloc[0]
    analysis, region = analysis_of(result)
    each = next(r for r in analysis.regressions[region] if r.series.experiment == row["experiment"])
    values = each.features(each.series.values, result.record["windows"])[feature].to_numpy()
    units, between = analysis.cohort.units.iloc[each.series.units], result.record["between"]
    wide = units.assign(value=values).pivot(
        index=["subject", *between], columns="phase", values="value"
    )
    changes = (wide["post"] - wide["pre"]).dropna()
    groups = (
        [own.to_numpy() for _, own in changes.groupby(between[0])]
        if between
        else [changes.to_numpy()]
    )
    rng, found = np.random.default_rng(26), {}
    for name in ("n", "textbook_n"):
        sizes = [round(row[name] * len(own) / len(changes)) for own in groups]
        drawn = [rng.choice(own, (sets, size)) for own, size in zip(groups, sizes, strict=True)]
        test = (
            stats.ttest_ind(*drawn, axis=1, equal_var=False)
            if between
            else stats.ttest_1samp(drawn[0], 0, axis=1)
        )
        found[name] = {"subjects": sizes, "power": float(np.mean(test.pvalue < 0.05))}
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["widths", "rivals", "power"])
    parser.add_argument("out", type=Path)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--goal", nargs="+", default=[])
    parser.add_argument("--allow", nargs="+", default=[])
    parser.add_argument("--sets", type=int)
    args = parser.parse_args()
    if args.check == "widths":
        print(widths(args.out, args.sets or 50).round(3).to_string())
    elif args.check == "rivals":
        rivals(args.out, Path(args.words[0]), args.goal, args.allow, args.sets or 30)
    else:
        print(power(args.out, *args.words))


if __name__ == "__main__":
    warnings.simplefilter("ignore", nv.NvcWarning)
    logging.disable(logging.INFO)
    main()
