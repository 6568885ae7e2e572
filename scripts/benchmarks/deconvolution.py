"""`deconvolve` beside rsHRF and pySPFM with their defaults, after `pip install rsHRF pySPFM`.

Times are of the processor, for the estimate alone. Needs `nvc data fetch rshrf haxby2001`.
"""

import contextlib
import io
import tempfile
import time
import tracemalloc
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from deconvolution_checks import area_under_roc, correlation, haxby, less_drift, pair, simulated_run
from scipy.io import loadmat

from neurovascular.studies.builder.inheritance import load_template
from neurovascular.workflows.deconvolve.estimation import estimated_input
from neurovascular.workflows.deconvolve.recording import Recording
from neurovascular.workflows.deconvolve.vessels import of_the_prior

VESSELS = of_the_prior(load_template("balloon_rn"), ["bold"], {}, 0)


def _ours(bold: np.ndarray, tr: float) -> np.ndarray:
    run = Recording.of("run", {"bold": pd.Series(bold, tr * np.arange(len(bold)))}, None, 128)
    return estimated_input([run], VESSELS, "smooth", {})["band_0"][0]


def _rshrf(bold: np.ndarray, tr: float) -> np.ndarray:
    from rsHRF.fourD_rsHRF import demo_rsHRF
    from rsHRF.utils import default_parameters, hrf_estimation

    options = default_parameters.default_parameters | {"TR": tr, "dt": tr / 3}
    options["lag"] = np.arange(int(4 / options["dt"]), int(8 / options["dt"]) + 1)
    hrf_estimation.apply_localK_default(options)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        np.savetxt(data := f"{folder}/bold.txt", bold)
        demo_rsHRF(data, None, folder, options, 1, mode="time-series")
        return loadmat(next(Path(folder).glob("*.mat")))["data_deconv"].ravel()


def _pyspfm(bold: np.ndarray, tr: float) -> np.ndarray:
    from pySPFM import SparseDeconvolution

    cleaned = less_drift(tr * np.arange(len(bold)), bold) / 100
    return SparseDeconvolution(tr=tr).fit(cleaned[:, None]).coef_.ravel()


def _timed(method, runs: list[np.ndarray], tr: float) -> tuple[list[np.ndarray], float]:
    began = time.process_time()
    return [method(each, tr) for each in runs], time.process_time() - began


def _growth() -> dict[str, dict[str, float]]:
    figures = {}
    for volumes in (1000, 10_000):
        rng = np.random.default_rng(1)
        bold = np.concatenate(
            [simulated_run(rng, VESSELS.best, 250)[1] for _ in range(volumes // 250)]
        )
        seconds = _timed(_ours, [bold], 1)[1]
        tracemalloc.start()
        _ours(bold, 1)
        figures[f"{volumes} volumes"] = {
            "seconds": seconds,
            "peak_megabytes": tracemalloc.get_traced_memory()[1] / 1e6,
        }
        tracemalloc.stop()
    return figures


def run() -> dict[str, dict]:
    (times, bold, calcium), rng = pair(), np.random.default_rng(0)
    strong = [simulated_run(rng, VESSELS.best, size=2.5)[:2] for _ in range(10)]
    with tempfile.TemporaryDirectory() as folder:
        result, on = haxby(Path(folder))
        blocks = [own.to_numpy() for _, own in result.fit.groupby("experiment", sort=False)["data"]]
    methods, figures = {"ours": _ours, "rsHRF": _rshrf, "pySPFM": _pyspfm}, {}
    for name, method in ((n, m) for n, m in methods.items() if n == "ours" or find_spec(n)):
        method(blocks[0], 2.5)  # loads what it needs
        (found,), seconds = _timed(method, [bold], 1.5)
        own = {"calcium": [correlation(times, found, calcium), seconds]}
        found, seconds = _timed(method, blocks, 2.5)
        own["blocks"] = [
            max(area_under_roc(np.concatenate(found), each) for each in on.values()),
            seconds,
        ]
        found, seconds = _timed(method, [each for _, each in strong], 1)
        each = [
            correlation(np.arange(300.0), f, truth)
            for f, (truth, _) in zip(found, strong, strict=True)
        ]
        figures[name] = own | {"nonlinear": [float(np.mean(np.nan_to_num(each))), seconds]}
    return figures | _growth()
