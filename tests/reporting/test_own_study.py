"""A new user's way from a spreadsheet to a report."""

import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from running_app import launch_browser

import neurovascular
from neurovascular.cli import main
from neurovascular.model.model import load_model
from neurovascular.solver.simulator import simulator
from neurovascular.studies.folder import load_without_recordings

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
PROTOCOLS = {
    SCRIPT: {"onset": 1, "duration": 2},
    FORMULA: {"onset": 0, "duration": 12, "frequency": 2, "width": 0.25},
}
OUTPUTS = ("arteriole_diameter", "venule_diameter")
# Factors on the fit to Drew et al., from which the new study starts.
CHANGES = {
    "gain_NO": 2.0,
    "gain_PGE2": 0.4,
    "gain_NPY": 1.6,
    "viscosity_a": 2.0,
    "viscosity_v": 0.5,
}
NOISE = 0.02  # of each series' peak


def true_values():
    nominal = load_without_recordings("sten2023_drew").nominal
    return nominal | {name: nominal[name] * factor for name, factor in CHANGES.items()}


def curves(protocol, values, step=0.5):
    return neurovascular.simulate("sten2023", **protocol, set=values, until=30, step=step)


def save_spreadsheet(path):
    generator, parts = np.random.default_rng(1), []
    for name, protocol in PROTOCOLS.items():
        truth = curves(protocol, true_values())
        part = pd.DataFrame({"Experiment": name, "Time (s)": truth["time"]})
        for output in OUTPUTS:
            sem = NOISE * truth[output].abs().max()
            part[output] = truth[output] + generator.normal(0, sem, len(truth))
            part[f"{output} SEM"] = sem
        parts.append(part)
    protocols = pd.DataFrame(PROTOCOLS).T.rename_axis("experiment")
    with pd.ExcelWriter(path) as book:
        pd.concat(parts).to_excel(book, sheet_name="data", index=False, startrow=2)
        book.sheets["data"]["A1"] = "Diameters, simulated"
        protocols.to_excel(book, sheet_name="stimuli")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The commands as a user types them, with the solvers that a fit of Drew leaves behind."""
    folder = tmp_path_factory.mktemp("journey")
    save_spreadsheet(folder / "study.xlsx")
    for engine in ("amici", "fast", "search"):
        assert simulator(load_model("sten2023"), engine).engine
    commands = (
        "new mine --like sten2023_drew --data study.xlsx --protocols study.xlsx --estimate "
        + ",".join(CHANGES),
        "fit mine --out run --workers 1 --starts 6",
        "predict run --workers 1 --explore 8",
        "report run",
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("NVC_CACHE_DIR", str(folder / "cache"))  # any further solver would land here
        assert [main(command.split()) for command in commands] == [0, 0, 0, 0]
    return neurovascular.open_run(folder / "run")


def test_the_true_curves_are_recovered_without_compiling(run):
    assert not (run.folder.parent / "cache").exists()
    assert run.summary["passed"]
    assert run.summary["points"] == 2 * 2 * 61
    bands = pd.read_csv(run.folder / "predict" / "experiments" / "bands.tsv", sep="\t")
    for experiment, protocol in zip(run.study.experiments, PROTOCOLS.values(), strict=True):
        for output in OUTPUTS:
            band = bands[(bands["experiment"] == experiment) & (bands["observable"] == output)]
            step = band["time"].iloc[1]
            truth = curves(protocol, true_values(), step)[output].to_numpy()
            start = curves(protocol, load_without_recordings("sten2023_drew").nominal, step)[
                output
            ].to_numpy()
            peak = np.abs(truth).max()
            print(
                output, np.abs(band["fit"] - truth).max() / peak, np.abs(start - truth).max() / peak
            )
            assert np.abs(start - truth).max() > 5 * NOISE * peak
            assert np.abs(band["fit"] - truth).max() < NOISE * peak
    print({name: run.parameters[name] / true_values()[name] for name in CHANGES})


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_names_stay_text(run):
    page = Page(run.folder / "report.html")
    assert "script" not in page.tags
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert sum(address.startswith("data:image/png") for address in page.addresses) == 4
    assert {SCRIPT, FORMULA, "The table study.xlsx"} <= set(page.texts)
    text = "".join(page.texts)
    assert f"χ² = {run.summary['chi2']:.2f}" in text
    assert "10.1371/journal.pcbi.1010818" in text
    assert "Profile likelihoods" not in text


def test_no_table_of_the_run_has_a_formula(run):
    tables = [path.read_text(encoding="utf-8") for path in run.folder.rglob("*.tsv")]
    cells = [cell for table in tables for line in table.splitlines() for cell in line.split("\t")]
    assert "'" + FORMULA in cells
    assert not any(cell.lstrip('"').startswith("=") for cell in cells)


def test_a_run_is_exported_with_its_estimates(run, tmp_path):
    path = neurovascular.export(
        run, experiment=run.study.experiments[0], format="sbml", out=tmp_path / "a.xml"
    )
    assert load_model(path).defaults["gain_NO"] == pytest.approx(
        run.parameters["gain_NO"], rel=1e-12
    )


@pytest.fixture(scope="module")
def full_report(run, tmp_path_factory):
    folder = shutil.copytree(run.folder, tmp_path_factory.mktemp("full") / "run")
    with pytest.warns(neurovascular.NvcWarning):  # the chains are far too short
        neurovascular.profile(folder, parameters=["strength_NO"], workers=1)
        neurovascular.sample(folder, samples=400, chains=2, temperatures=1, workers=1)
        neurovascular.predict(folder, outputs=["bold"], name="signal", explore=0, workers=1)
    return neurovascular.report(folder)


@pytest.mark.slow
def test_the_report_shows_profiles_samples_and_predictions(full_report):
    page = Page(full_report)
    assert {"Profile likelihoods", "not converged", "signal"} <= set(page.texts)
    assert (
        sum(address.startswith("data:image/png") for address in page.addresses) == 8
    )  # with the predictive check
    assert "The bands are older than the samples; run `nvc predict` again." in page.texts


def test_a_report_adds_missing_bands_and_gives_no_verdict_on_estimated_noise(tmp_path):
    truth = neurovascular.simulate("balloon_rn", duration=4, until=20, step=1)[["time", "bold"]]
    truth["bold"] += np.random.default_rng(0).normal(0, 0.05, len(truth))
    truth.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "events.tsv").write_text("onset\tduration\n0\t4\n")
    files = {"data": tmp_path / "data.csv", "protocols": tmp_path / "events.tsv"}
    study = neurovascular.new(tmp_path / "mine", like="balloon_rn", **files, estimate="a_CBF")
    run = neurovascular.fit(study, out=tmp_path / "run")
    assert run.parameters["noise_bold"] == pytest.approx(0.05, rel=0.3)
    neurovascular.report(run, bands=False)
    assert not (run.folder / "predict").exists()
    text = "".join(Page(neurovascular.report(run)).texts)
    assert "The band shows" in text
    assert "The noise is estimated" in text
    assert "passes" not in text


@pytest.mark.slow
def test_a_browser_loads_nothing_but_the_page(full_report):
    sync_playwright = pytest.importorskip("playwright.sync_api").sync_playwright
    requests, disturbances = [], []
    with sync_playwright() as playwright:
        browser = launch_browser(playwright)
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: (disturbances.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: disturbances.append(message.text))
        page.goto(full_report.as_uri())
        assert SCRIPT in page.inner_text("body")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert [url for url in requests if not url.startswith("data:")] == [full_report.as_uri()]
    assert disturbances == []


def test_a_report_replaces_no_other_kind_of_file(run, nvc):
    result = nvc("report", run.folder, "--out", run.folder / "run.json")
    assert result.code == 2
    assert "must end in .html" in result.err
