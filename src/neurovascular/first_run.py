"""The demo: a short fit of the Drew diameters, and its figure."""

from pathlib import Path
from typing import Any

from .data.published.download import MissingDataError
from .plotting.style import save_figure
from .studies.builder.unseen import hold_unseen
from .studies.folder import load_study
from .studies.noise import CORRELATED
from .studies.priors import PHYSIOLOGICAL
from .support.files import PathLike
from .support.progress import log
from .workflows.fit.search import fit


def demo(out: PathLike = "nvc-demo") -> dict[str, Any]:
    """Fit `sten2023_drew` as a new study would be and draw it, as fit.png in the folder `out`.

    It uses the published recordings if they are present and synthetic data if not; `data` in the
    result says which.
    """
    try:
        study = load_study("sten2023_drew")
    except MissingDataError:
        log.info("The recordings are not here (`nvc data fetch` gets them); using synthetic data.")
        study = load_study("sten2023_drew", "synthetic")
    study = hold_unseen(study)
    run = fit(study, out=Path(out) / f"fit-{study.data}", noise=CORRELATED, prior=PHYSIOLOGICAL)
    figure = Path(out) / "fit.png"
    save_figure(run.plot(), figure)
    return run.summary | {"run": run.folder, "figure": figure}
