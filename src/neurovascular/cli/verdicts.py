"""A fit's summary in words, for `check`, `fit` and `demo`."""

from collections.abc import Mapping
from typing import Any

from .shared import as_text


def _explained(summary: Mapping[str, Any]) -> list[str]:
    """Runs of earlier releases lack these keys."""
    lines = []
    for key, label in (("r2", "R²"), ("validation_r2", "R² of the held-out data")):
        if summary.get(key) is not None:
            rival = summary[f"canonical_{key}"]
            beside = "" if rival is None else f" (canonical response: {rival:.3f})"
            lines.append(f"{label} = {summary[key]:.3f}{beside}.")
    if (lag_one := summary.get("autocorrelation")) is not None:
        how = "with" if summary["noise"] == "correlated" else "which leaves"
        noise = f"{summary['noise']}, {how} a lag-1 correlation of {lag_one:.2f}"
        noise += " (the intervals allow for the errors' correlation)" * summary.get("adjusted", 0)
        lines.append(f"Noise: {noise}. Prior: {summary['prior']}.")
    return lines


def estimates(summary: Mapping[str, Any]) -> list[str]:
    """A fit's estimates with their intervals. Runs of release 0.1 have none."""
    import pandas as pd

    if (table := pd.DataFrame(summary.get("intervals", []))).empty:
        return []
    shown = table.astype({"lower": float, "upper": float}).drop(columns="method")
    shown["determined"] = shown["determined"].map({True: "yes", False: "no"})
    how = "profile likelihood"
    if (rough := table["method"] == "curvature").all():
        how = "curvature at the optima; `nvc profile` and `nvc sample` are more exact"
    elif rough.any():
        how += f" ({', '.join(table['parameter'][rough])} by the curvature)"
    lines = [f"Estimates with 95 % intervals, by the {how}:", as_text(shown, 3)]
    if len(open_ones := table["parameter"][~table["determined"]]):
        lines.append(f"The data do not determine {', '.join(open_ones)}.")
    return [*lines, ""]


def verdict(summary: Mapping[str, Any]) -> str:
    test = f"χ² = {summary['chi2']:.2f} on {summary['points']} points"
    if lost := summary["points"] - summary.get("degrees_of_freedom", summary["points"]):
        test += f", less {lost} for offsets, drift and confounds"
    if summary["passed"] is not None:
        outcome = "passes" if summary["passed"] else "fails"
        test += f", which {outcome} the test (cut-off {summary['cutoff']:.2f})"
    lines = [f"{summary['problem']}, data: {summary['data']}", f"{test}."]
    if len(summary["demands"]):
        met = "met" if summary["demands_met"] else "not all met"
        lines.append(f"The demands are {met}; the penalty is {summary['penalty']:.2f}.")
    if summary["validation_chi2"] is not None:
        lines.append(
            f"χ² of the validation series, never fitted: {summary['validation_chi2']:.2f}."
        )
    warnings = [f"Warning: {text}" for text in summary.get("warnings", [])]
    return "\n".join([*lines, *_explained(summary), *summary["notes"], *warnings])
