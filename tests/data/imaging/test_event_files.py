"""The same events, saved as each program saves them, are the same stimulus."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from neurovascular import InputError
from neurovascular.data.events import EventOptions, event_tables, holds_events
from neurovascular.data.protocols import protocols_in
from neurovascular.data.sampled import TimeSeries
from neurovascular.tables.selection import RowFilter

RUN = TimeSeries("run", "table", np.zeros((100, 1)), ["bold"], times=2.0 * np.arange(100))


def saved(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return name


def read(given, runs=1, **options):
    options = EventOptions(**options)
    tables = event_tables(given, options, RUN, [RUN] * runs, 0 if runs == 1 else None)
    found = [protocols_in(table, "", options=options, continuous=True)[0] for table in tables]
    return [each.pulses[["onset", "duration"]].to_numpy().tolist() for each in found]


def conditions(onsets, durations):
    cells = np.empty((3, 1), object)
    cells[:, 0] = "tap", onsets, durations
    savemat("a.mat", dict(zip(("names", "onsets", "durations"), cells, strict=True)))
    return "a.mat"


@pytest.mark.parametrize("seed", range(5))
def test_every_format_gives_the_same_events(seed):
    rng = np.random.default_rng(seed)
    onsets = 20 * np.sort(rng.choice(np.arange(1, 10), rng.integers(1, 9), replace=False))
    pairs = [[int(onset), int(2 * rng.integers(2, 8))] for onset in onsets]
    mixed = [pairs[at] for at in rng.permutation(len(pairs))]
    levels = [5 * any(a <= time < a + b for a, b in pairs) for time in RUN.times]
    stated = {"onset": {"Units": "ms"}, "duration": {"Units": "ms"}}
    Path("ms_events.json").write_text(json.dumps(stated))
    log = ["go.started,go.stopped,wait.stopped", ",,3.5"]
    for given in (
        saved("fsl.txt", ["0 0 0", *(f"{a} {b} 1" for a, b in mixed)]),
        saved("row.1D", [" ".join(f"{a}:{b}" for a, b in mixed)]),
        saved("column.1D", [f"{a}:{b}" for a, b in mixed]),
        saved("levels.txt", levels),
        saved("timed.txt", map("{} {}".format, RUN.times, levels)),
        saved("ms_events.tsv", ["onset\tduration", *(f"{a}000\t{b}000" for a, b in mixed)]),
        saved("log.csv", log + [f"{a + 3.5},{a + b + 3.5}," for a, b in pairs])
        + ":go.started-wait.stopped",
        conditions(*np.array(mixed).T / 2) + ":scans",
    ):
        assert read(given) == [pairs], given


def test_afni_times_for_several_runs():
    expected = [[[30, 1]], [[50, 1]]]
    assert read(saved("local.1D", [30, 50]), 2, duration=1) == expected
    assert read(saved("global.1D", [30, 250]), 2, duration=1) == expected
    with pytest.raises(InputError, match=r"after the end of each.*\.1D"):
        read(saved("global.txt", [30, 60, 250]), 2, duration=1)
    with pytest.raises(InputError, match=r"could be FSL's.*or AFNI's"):
        read(saved("three.txt", ["60 20 100", "90 30 130"]), 2, duration=1)
    assert read(saved("same.1D", ["10 50 90"] * 12), 12, duration=1)[11] == [
        [10, 1],
        [50, 1],
        [90, 1],
    ]


def test_spm_onsets_that_could_be_scans_need_their_unit():
    with pytest.raises(InputError, match=r"a\.mat:seconds or a\.mat:scans"):
        read(conditions([10, 50, 90], 5))
    assert read("a.mat:seconds") == [[[10, 5], [50, 5], [90, 5]]]
    assert holds_events("a.mat")


def test_a_log_of_two_runs_has_an_origin_for_each():
    rows = ["run,wait.rttime,go.onsettime,go.duration", "1,4000,14000,500", "2,90000,120000,500"]
    given = saved("log.csv", rows) + ":Go.OnsetTime-Wait.RTTime"
    assert read(given, rows=RowFilter("run=2")) == [[[30, 0.5]]]
    saved("log.csv", [rows[0], "1,4.000,14.250,500"])
    with pytest.raises(InputError, match=r"row 2.*whole ms"):
        read(given)


def test_a_regressor_for_each_volume_is_no_list_of_onsets():
    with pytest.raises(InputError, match="--drive"):
        read(saved("wave.txt", np.sin(RUN.times / 7) + 1), duration=2)


def test_a_row_is_named_with_its_own_file(new):
    pd.DataFrame({"time": RUN.times, "bold": np.sin(RUN.times)}).to_csv("roi.csv", index=False)
    files = [
        saved("go.txt", ["10 5 1", "30 5 1"]),
        saved("none.txt", []),
        saved("stop.txt", ["50 0 1"]),
    ]
    with pytest.raises(InputError, match="row 1 of stop: the event has no duration"):
        new("roi.csv", files)
    assert new("roi.csv", files, event_duration=2).events["onset"].tolist() == [10, 30, 50]
    with pytest.raises(InputError, match="onsets in ms"):
        new("roi.csv", saved("ms.tsv", ["onset\tduration", "0\t5", "30000\t5", "60000\t5"]))


def test_further_columns_of_bids_events_do_not_change_the_stimulus():
    rows = ["onset\tduration\tfrequency\twidth\tcell", "10\t2\t4\t300\ta", "30\t2\t4\t300\tb"]
    assert read(saved("task-a_events.tsv", rows)) == [[[10, 2], [30, 2]]]


def trial(first=-3.0):
    times = np.arange(first, 19.9, 0.3).round(1)
    on = (times >= 0) & (times < 6)
    table = pd.DataFrame(
        {"time": times, "cbf": 200 + 20 * (times > 0), "calcium": on + times / 100}
    )
    table.to_csv("mouse.csv", index=False)
    return {"data": "mouse.csv:cbf", "drive": "mouse.csv:calcium", "percent": True}


@pytest.mark.filterwarnings("ignore:.*before t = 0")
def test_a_short_series_from_before_0_is_a_trial_average_unless_the_kind_is_given(new):
    study = new(**trial())
    assert not study.info.continuous
    assert study.series()["mean"].max() == pytest.approx(10)
    assert new(**trial(), kind="run").info.continuous
    assert new(**trial(0.0)).info.continuous
    assert not new(**trial(0.0), kind="average").info.continuous
    with pytest.raises(InputError, match="not for --kind average"):
        new(**trial(), kind="average", high_pass=100)


def test_too_many_experiments_are_refused_before_their_points_are_read(new, monkeypatch):
    monkeypatch.setattr("neurovascular.workflows.new.pairing.first_look", None)
    saved("a.csv", ["experiment,time,bold", *(f"e{n},1,0.5" for n in range(2001))])
    for data in ("a.csv", ["absent.csv"] * 2001):
        with pytest.raises(InputError, match="2,000 experiments, not 2,001"):
            new(data, "absent.tsv")
