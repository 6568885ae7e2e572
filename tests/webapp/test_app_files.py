"""Files as labs have them: folders, equal names, sheets, atlases and other headings."""

import json

import numpy as np
import pandas as pd
import pytest
from app_steps import cell_values, enter, press, unfold

import neurovascular as nv
from neurovascular.data.published.download import data_dir

DATA = data_dir()
pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def runs(tmp_path):
    """Three folders with equal names in them. Run n has n events."""
    for number in (1, 2, 3):
        (folder := tmp_path / "scans" / f"run{number}").mkdir(parents=True)
        values = np.random.default_rng(number).normal(size=60)
        table = pd.DataFrame({"time": 2 * np.arange(60), "bold": values})
        table.to_csv(folder / "roi.csv", index=False)
        events = pd.DataFrame({"onset": 10 + 30 * np.arange(number), "duration": 8})
        events.to_csv(folder / "events.tsv", sep="\t", index=False)
    return sorted((tmp_path / "scans").iterdir())


def has_events(page, counts):
    lines = page.locator("#understood li").filter(has_text="samples from")
    expect(lines).to_contain_text([f"; {count} event(s)" for count in counts])


def test_a_dropped_folder_is_paired_by_name_and_stays_so_when_a_run_is_replaced(
    app, open_page, runs, drop, look
):
    page = open_page(app, "fit")
    drop(page, "data", [runs[0].parent])
    has_events(page, [1, 2, 3])
    expect(page.locator("#by-order")).to_be_hidden()
    assert cell_values(page, "Name") == ["run1", "run2", "run3"]
    page.get_by_role("button", name="Remove roi.csv").first.click()
    has_events(page, [2, 3])
    page.get_by_label("Recordings", exact=True).set_input_files(runs[0] / "roi.csv")
    expect(page.locator("#protocols-error")).to_contain_text("Row 3, roi.csv, has none")
    page.get_by_label("Events of row 3").select_option(index=1)
    has_events(page, [2, 3, 1])
    look(page, "fit-table")


def test_files_of_one_name_keep_their_partners_and_are_named_as_listed(app, open_page, runs):
    page = open_page(app, "fit")
    page.get_by_label("Events", exact=True).set_input_files([run / "events.tsv" for run in runs])
    for at, run in enumerate(runs):
        page.get_by_label("Recordings", exact=True).set_input_files(run / "roi.csv")
        expect(page.get_by_role("button", name="Remove roi.csv")).to_have_count(at + 1)
    has_events(page, [1, 2, 3])
    expect(page.locator("#by-order")).to_be_visible()
    enter(page, {"Hold out": "2"})
    expect(page.locator("#understood li").filter(has_text="held out")).to_contain_text("run_2:")
    page.get_by_role("button", name="Remove roi.csv").first.click()
    has_events(page, [2, 3])
    page.get_by_label("Recordings", exact=True).set_input_files(runs[0] / "roi.csv")
    has_events(page, [2, 3, 1])


def test_sheets_other_headings_and_milliseconds_need_no_other_program(
    app, open_page, runs, tmp_path, look
):
    table = pd.read_csv(runs[0] / "roi.csv")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        table[:30].to_excel(book, sheet_name="pilot", index=False)
        table.assign(time=1000 * table["time"]).to_excel(book, sheet_name="main", index=False)
    (tmp_path / "reize.csv").write_text("Beginn;Dauer\n10;8,5\n50;8,5\n")
    page = open_page(app, "fit")
    page.get_by_label("Events", exact=True).set_input_files(runs[0] / "events.tsv")
    page.get_by_label("Recordings", exact=True).set_input_files(tmp_path / "book.xlsx")
    expect(page.locator("#data-error")).to_contain_text("as in “Its column, variable or sheet”")
    expect(page.locator("#data_part-names option").last).to_have_attribute("value", "#main")
    enter(page, {"Its column, variable or sheet": "#main"})
    expect(page.locator(".controls")).to_contain_text("If the times are in ms")

    def relabel(field, headings):
        page.locator(f"[data-field={field}]").get_by_text("Name its columns").click()
        for old, new in headings.items():
            page.get_by_role("dialog").get_by_label(old).fill(new)
        look(page, "fit-headings")
        press(page, "Use these")

    relabel("data", {"time": "time (ms)"})
    expect(page.locator("#understood")).to_contain_text("60 samples from 0 to 118 s")
    press(page, "Remove events.tsv")
    page.get_by_label("Events", exact=True).set_input_files(tmp_path / "reize.csv")
    expect(page.locator("#protocols-error")).to_contain_text("Beginn")
    relabel("protocols", {"Beginn": "onset (s)", "Dauer": "duration (s)"})
    expect(page.locator("#understood")).to_contain_text("2 event(s), 17 s in all")


def test_an_atlas_a_late_sidecar_and_a_wrong_mask(app, open_page, runs, tmp_path, drop):
    import nibabel

    values = 500 + np.random.default_rng(0).normal(size=(3, 2, 1, 60))
    image = nibabel.Nifti1Image(values, np.eye(4))
    image.header.set_zooms((1, 1, 1, 2))
    image.header.set_xyzt_units("mm", "sec")
    nibabel.save(image, tmp_path / "a_bold.nii")
    labels = np.array([[1, 1], [7, 7], [7, 0]], "i2")[..., None]
    nibabel.save(nibabel.Nifti1Image(labels, np.eye(4)), tmp_path / "atlas.nii")
    (tmp_path / "a_bold.json").write_text(json.dumps({"RepetitionTime": 2.0}))
    page = open_page(app, "fit")
    drop(page, "protocols", [runs[1] / "events.tsv"])
    recordings, understood = (
        page.get_by_label("Recordings", exact=True),
        page.locator("#understood"),
    )
    recordings.set_input_files(tmp_path / "a_bold.nii")
    expect(understood).to_contain_text("6 voxel")
    recordings.set_input_files(tmp_path / "a_bold.json")
    expect(understood).to_contain_text("by its JSON sidecar")
    expect(page.locator("[data-field=data] .chosen li")).to_have_count(1)

    mask = page.get_by_label("Mask for an image", exact=True)
    mask.set_input_files(tmp_path / "atlas.nii")
    expect(understood).to_contain_text("choose it under the mask")
    expect(page.locator("#mask_part-names option").last).to_have_attribute("value", "7")
    enter(page, {"Its label, if it is an atlas": "7"})
    expect(understood).to_contain_text("3 voxel")
    mask.set_input_files(runs[0] / "roi.csv")
    expect(page.locator("#mask-error")).not_to_be_empty()
    press(page, "Back to atlas.nii")
    expect(understood).to_contain_text("3 voxel")


@pytest.mark.slow
@pytest.mark.real_data
def test_from_haxbys_folder_to_a_map(app, open_page, drop, job_ends, statistic, look):
    page = open_page(app, "map")
    look(page, "map-empty")
    drop(page, "data", [DATA / "haxby2001"])
    for label, name in (("Recordings", "bold_1slice"), ("Mask for an image", "data/mask.nii.gz")):
        picker = unfold(page.get_by_label(f"From the added folder: {label}"))
        picker.select_option(picker.locator("option", has_text=name).first.get_attribute("value"))
    enter(page, {"Trial types": "all", "Shift the onsets by (s)": "-5", "Hold out": "7-12"})
    press(page, "Make the map")
    job_ends(page, "map-1")
    assert statistic(page, "#result", "The same when held out") > 97  # the canonical function's
    expect(page.locator("#slice-label")).to_have_text("k = 0")
    page.locator("#slice").hover(position={"x": 210, "y": 100})
    place, value = page.locator("#slice-value").text_content().split(": ")
    table = nv.open_map(app.workspace / "maps/map-1").table
    ((r2, x),) = table.query(place.replace("=", "==").replace(",", " and"))[["r2", "x"]].to_numpy()
    # These images are stored from right to left. The subject's right is drawn on the right.
    page.locator("#slice").hover(position={"x": 280, "y": 100})
    further = page.locator("#slice-value").text_content().split(": ")[0]
    assert table.query(further.replace("=", "==").replace(",", " and"))["x"].item() > x
    assert float(value.partition(",")[0]) == pytest.approx(r2, rel=6e-3)
    look(page, "map")


@pytest.mark.slow
@pytest.mark.real_data
def test_from_lees_files_to_the_group_report(app, open_page, drop, job_ends, look):
    page = open_page(app, "group")
    look(page, "group-empty")
    drop(page, "data", [DATA / "lee2025"])
    for at, (name, reference) in enumerate((("drug", "NODRUG"), ("phase", "pre")), 1):
        enter(page, {f"Factor {at}": name})
        page.get_by_label(f"Reference of factor {at}").select_option(reference)
    for at, (name, cells) in enumerate((("whisk", "all"), ("opto", "NO")), 1):
        press(page, "Add a stimulus")
        row = {"Name": name, "Length (s)": "2", "Cells": cells}
        enter(page, {f"{title} of stimulus {at}": text for title, text in row.items()})
    page.get_by_label("Model", exact=True).select_option("sten2023")
    reading = {"Its column, variable or sheet": "hbt_{experiment}[:,1,:]"}
    reading |= {"Axes of an array": "subject,time", "The data measure": "cbv_arterial"}
    reading |= {"Sampling interval (s)": "0.125628", "First sample at (s)": "-5"}
    enter(page, reading | {"Effects": "drug*phase", "Means over": "0:3"})
    expect(page.locator("#understood")).to_contain_text("drug (NODRUG, LNAME); phase (pre, post)")
    press(page, "Analyse")
    job_ends(page, "group-1")
    expect(page.locator(".answer")).to_contain_text("changes the response (p < 0.001, 20 subjects)")
    rows = page.get_by_role("region", name="Effects on the response").locator("tr")
    light = rows.filter(has_text="drug:phase").filter(has_text="opto").filter(has_text="mean_0_3")
    expect(light).to_contain_text("−1.95")
    with page.expect_download() as report:
        page.get_by_role("link", name="Download the report").click()
    assert "drug:phase" in report.value.path().read_text()
    look(page, "group")
