"""What can be wrong with one series or its fit."""

from enum import IntEnum

FDR = 0.05  # the expected share of series without a response, among those flagged with one


class Flag(IntEnum):
    """The numbers are stored in flag.nii.gz. docs/maps.md says which is given if several apply."""

    ok = 1
    on_bound = 2
    no_response = 3
    unconverged = 4
    failed = 5
    constant = 6
    no_baseline = 7
    missing = 8


MEANINGS = {
    Flag.ok: "fitted, with a response",
    Flag.on_bound: "the fit ended on a bound or a limit",
    Flag.no_response: f"no response, at a false discovery rate of {100 * FDR:g} %",
    Flag.unconverged: "the fit stopped short of an optimum",
    Flag.failed: "the model could not be simulated",
    Flag.constant: "nothing is left beside offset and drift",
    Flag.no_baseline: "the raw values are not above 0",
    Flag.missing: "values are missing or infinite",
}
