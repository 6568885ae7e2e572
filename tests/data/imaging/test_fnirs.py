"""The fields of SNIRF and of Homer's files, against MNE's own reader and known values."""

from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from neurovascular import InputError, NvcWarning
from neurovascular.data.published.download import data_dir
from neurovascular.data.sampled import Reading
from neurovascular.data.timeseries import read_series

TIMES = 0.5 * np.arange(24)
VALUES = np.random.default_rng(0).normal(0, 1, 24).round(2)
LIGHT = np.exp(np.outer(VALUES, [0.01, 0.02]))


def read(file, **reading):
    return read_series(file, Reading(**reading))


def snirf(values, entries, name="a.snirf", **fields):
    """Double underscores in `fields` stand for slashes."""
    arrays = {
        "metaDataTags/TimeUnit": "ms",
        "metaDataTags/LengthUnit": "mm",
        "data1/time": [0, 500],
        "data1/dataTimeSeries": values,
        "probe/wavelengths": [760, 850],
        "probe/sourcePos2D": [[0, 0]],
        "probe/detectorPos2D": [[30, 0], [0, 15]],
    }
    for at, entry in enumerate(entries, start=1):
        for key, value in ({"sourceIndex": 1, "detectorIndex": 1} | entry).items():
            arrays[f"data1/measurementList{at}/{key}"] = value
    arrays |= {key.replace("__", "/"): value for key, value in fields.items()}
    with h5py.File(name, "w") as file:
        file.update({f"nirs1/{key}": value for key, value in arrays.items()})
    return name


def light(values=LIGHT, colours=(1, 2), **fields):
    return snirf(values, [{"dataType": 1, "wavelengthIndex": at} for at in colours], **fields)


def test_concentrations_with_times_in_ms_and_events_in_seconds():
    entries = [
        {"detectorIndex": 1 + at // 3, "dataTypeLabel": label, "dataUnit": "mmol/L"}
        for at, label in enumerate(["HbO", "HbR", "HbT"] * 2)
    ]
    values = np.outer(VALUES, [3, 1, 2, 1, 0, 1]) / 1e3
    name = snirf(values, entries, stim1__name="tap", stim1__data=[2, 1.5, 0.5])
    with pytest.raises(InputError, match="--channel, from S1_D1, S1_D2"):
        read(name)
    assert read(f"{name}:hbo", channels=["S1_D1", "s1-d2"]).values[:, 0] == pytest.approx(
        2 * VALUES
    )
    series = read(f"{name}:S1_D1 hbr")
    np.testing.assert_allclose(np.column_stack([series.times, series.values]).T, [TIMES, VALUES])
    assert series.events.cells.to_numpy().tolist() == [["2.0", "1.5", "0.5", "tap"]]


@pytest.mark.parametrize(
    ("unit", "factor"), [("Mole", 1e6), ("umol", 1), ("mol/m^3", 1e3), ("mM*mm", 1e3 / 180)]
)
def test_units_of_concentration(unit, factor):
    name = snirf(VALUES[:, None], [{"dataTypeLabel": "HbO", "dataUnit": unit}])
    assert read(name).values[:, 0] == pytest.approx(factor * VALUES)


def test_light_in_any_order_and_at_its_actual_wavelengths():
    expected = read(light()).values
    assert read(light(LIGHT[:, ::-1], (2, 1))).values == pytest.approx(expected)
    actual = {
        f"data1__measurementList{at + 1}__wavelengthActual": nm for at, nm in enumerate([760, 850])
    }
    assert read(light(probe__wavelengths=[690, 830], **actual)).values == pytest.approx(expected)
    entries = [{"dataType": 99999, "dataTypeLabel": "dOD", "wavelengthIndex": at} for at in (1, 2)]
    assert read(snirf(-np.log(LIGHT / LIGHT.mean(axis=0)), entries)).values == pytest.approx(
        expected
    )
    assert np.isnan(read(light(LIGHT * (TIMES != 2)[:, None])).values[:, 0]).tolist() == [
        *(TIMES == 2)
    ]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"probe__detectorPos2D": [[0, 0]]}, "no distance"),
        ({"metaDataTags__LengthUnit": "furlong"}, "no distance.*LengthUnit"),
        ({"colours": (1, 1)}, "two columns for S1_D1 760"),
        ({"probe__wavelengths": [0.76, 0.85]}, "wavelengths of 250 to 1000 nm"),
        ({"data1__time": [0, 1, 2]}, "3 times for 24 rows"),
        (
            {
                "probe__useLocalIndex": 1,
                "data1__measurementList1__moduleIndex": 1,
                "data1__measurementList2__moduleIndex": 2,
            },
            "useLocalIndex",
        ),
    ],
)
def test_a_field_that_cannot_be_used_is_refused_by_name(fields, message):
    with pytest.raises(InputError, match=message):
        read(light(**fields))


def test_block_averages_and_huge_shapes_are_refused():
    with pytest.raises(InputError, match=r"'HRF HbO'.*whole recording"):
        read(snirf(VALUES[:, None], [{"dataType": 99999, "dataTypeLabel": "HRF HbO"}]))
    with h5py.File(light(), "r+") as file:
        del file["nirs1/data1/dataTimeSeries"]
        file.create_dataset("nirs1/data1/dataTimeSeries", (120_000_000, 2), float)
    with pytest.raises(InputError, match="120,000,000 samples; the limit"):
        read("a.snirf")


def test_further_blocks_and_recordings_can_be_chosen():
    expected = read(light()).values
    with h5py.File("a.snirf", "r+") as file:
        file.copy("nirs1/data1", "nirs1/data2")
        file["nirs1/data2/dataTimeSeries"][:] = 1
        file.copy("nirs1", "nirs2")
    with pytest.raises(InputError, match="FILE:nirs1"):
        read("a.snirf")
    assert read("a.snirf:nirs2/data1").values == pytest.approx(expected)
    assert not read("a.snirf:nirs2 data2 hbo").values.any()


def test_homers_rejected_marks_and_times_are_left_out():
    marks = np.zeros((24, 2))
    marks[[2, 10], 0], marks[14:18, 1] = (1, -1), 1
    probe = {"Lambda": [760, 850], "SrcPos": [0, 0, 0], "DetPos": [3, 0, 0], "SpatialUnit": "cm"}
    probe["MeasList"] = [[1, 1, 1, 1], [1, 1, 1, 2]]
    stored = {"d": LIGHT, "t": TIMES, "s": marks, "SD": probe, "tIncMan": 1.0 * (TIMES != 3)}
    savemat("a.nirs", stored | {"CondNames": np.array(["left", "right"], object)})
    with pytest.warns(NvcWarning, match="1 mark.s. that were rejected"):
        series = read("a.nirs")
    same = read(light(np.where((TIMES == 3)[:, None], np.nan, LIGHT)))
    np.testing.assert_allclose(series.values, same.values)
    events = series.events.cells[["onset", "duration", "trial_type"]].to_numpy().tolist()
    assert events == [["1.0", "nan", "left"], ["7.0", "2.0", "right"]]


@pytest.mark.real_data("snirf_samples")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_channel_of_a_real_recording_is_what_mne_alone_gives():
    (file,) = Path(data_dir() / "snirf_samples").rglob("neuro_run01.snirf")
    density = mne.preprocessing.nirs.optical_density(mne.io.read_raw_snirf(file, verbose="error"))
    theirs = mne.preprocessing.nirs.beer_lambert_law(density, ppf=6)
    for name, values in zip(theirs.ch_names, theirs.get_data(), strict=True):
        np.testing.assert_allclose(read(f"{file}:{name}").values[:, 0], 1e6 * values, atol=1e-9)
