"""`map`: one fit for each voxel, region, fNIRS channel or column."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...options.base import takes
from ...options.recordings import MapOptions
from ...studies.builder.inheritance import load_template
from ...studies.priors import PHYSIOLOGICAL
from ..new.assembly import HIGH_PASS
from ..new.requests import choices_of, request_of
from .folder import Map
from .group_folder import GroupMap
from .many_subjects import sessions_of, write_group_map
from .one_map import ModelChoice, write_map


@takes(MapOptions)
def fit_every_series(options: MapOptions) -> Map | GroupMap:
    """Fit a model to every voxel, region, fNIRS channel or column, and write the folder `out`.

    There is a fit for each voxel or vertex of the `mask`, or for the mean of each label of the
    `atlas`. The data are always continuous runs. With several subjects or sessions, each gets a map
    in a folder of its own, and the result is a `GroupMap`.

    >>> map(like="balloon_rn", data="bold.nii.gz", protocols="events.tsv", out="hrf").table
    """
    template, folder = load_template(options.like), Path(options.out)
    prior = PHYSIOLOGICAL if options.prior is None else options.prior
    choice = ModelChoice(
        template, choices_of(options, template), options.noise, prior, options.atlas
    )
    period = HIGH_PASS if options.high_pass is None else options.high_pass
    levels, requests = sessions_of(replace(request_of(options, template), high_pass=period))
    if len(requests) == 1 and (options.formula or options.subjects):
        raise InputError(
            "--formula and --subjects need several subjects, from --bids or a {subject} in --data."
        )
    with options.pool() as pool:
        if len(requests) > 1:
            return write_group_map(
                levels, requests, choice, options.formula, options.seed, folder, pool
            )
        Map.require_free(folder)
        return write_map(requests.popitem()[1], choice, folder, pool)
