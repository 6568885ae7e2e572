"""Tesler et al. 2023, figures 2 to 7 and S1 to S3 of the preprint, from our reconstruction."""

from ...astrocyte.experiments import protocol, respond
from . import coding, linearity, neurons, responses, undershoot
from .shared import Items


def reproduce() -> Items:
    event, long = respond(protocol("event"), 42), respond(protocol("long"), 64)
    yield from responses.figure_2(event)
    yield from responses.figure_3(long)
    yield from coding.figure_4()
    yield from linearity.figure_5(event)
    yield from undershoot.figure_6()
    yield from undershoot.figure_7()
    yield from responses.figures_s1_and_s2(long)
    yield from coding.figure_s3()
    yield from neurons.spiking_network()
    yield from neurons.inference()
