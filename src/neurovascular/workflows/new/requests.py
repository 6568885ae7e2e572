"""From the options of `new`, `map` and `deconvolve` to what is read and what is estimated."""

from __future__ import annotations

from dataclasses import replace

from ...data.events import EventOptions
from ...data.sampled import Reading
from ...errors import InputError
from ...options.groups import Modelling, Recordings
from ...studies.builder.conditions import observable_names
from ...studies.builder.inheritance import Choices, Template
from ...support.checks import listed, require_number
from ...tables.names import Names
from .bids_dataset import with_dataset
from .file_table import with_file_table
from .sources import Request

_LONGEST_ECHO_TIME = 0.5  # s; anything above it was meant in ms


def request_of(options: Recordings, template: Template) -> Request:
    """The files and how to read them, with those that a data set or a table of files lists."""
    reading = Reading.of(options, options.tr, options.start)
    known = Names("observable", observable_names(template))
    request = Request(
        data=listed(options.data),
        protocols=listed(options.protocols),
        confounds=listed(options.confounds),
        observable=options.observable and known.match(options.observable, template.name),
        percent=options.percent,
        high_pass=options.high_pass,
        reading=reading,
        events=EventOptions.of(options, reading.rows),
    )
    if not isinstance(options, Modelling):
        return request
    held = [*map(str, listed(options.hold_out))]
    request = replace(
        request, drive=listed(options.drive), hold_out=held, subjects=options.subjects
    )
    return with_file_table(with_dataset(request, options.bids, options.task), options.files)


def choices_of(options: Modelling, template: Template) -> Choices:
    estimate = None if options.estimate is None else listed(options.estimate)
    values = values_of(options, template)
    return Choices(estimate, listed(options.fix), (), (), values, options.bounds or {})


def values_of(options: Recordings, template: Template) -> dict[str, float]:
    """The parameters that are set, with those of the scanner."""
    values, model = {}, template.model
    for name, words, value in (
        ("B0", "field strength", options.field_strength),
        ("TE", "echo time", options.echo_time),
    ):
        if value is None:
            continue
        if name not in model.defaults:
            hint = " Its field enters through nu0, r0 and epsilon: change those with --set."
            raise InputError(
                f"{model.id} has no {words}." + hint * (name == "B0" and "r0" in model.defaults)
            )
        values[name] = require_number(f"the {words}", value, positive=True)
    if values.get("TE", 0) > _LONGEST_ECHO_TIME:
        raise InputError(
            f"The echo time is in seconds; {options.echo_time:g} ms is {values['TE'] / 1e3:g}."
        )
    return dict(options.set or {}) | values
