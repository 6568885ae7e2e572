"""The samplers by name. Each is imported when it is needed, as pyPESTO takes seconds to load."""

from ...errors import unknown_name
from ...mcmc.sampler import Sampler

TEMPERING = "tempering"
HMC = "hmc"


def sampler_named(name: str) -> Sampler:
    if name == TEMPERING:
        from .tempering import Tempering

        return Tempering()
    if name == HMC:
        from ...mcmc.hamiltonian import Hamiltonian

        return Hamiltonian()
    raise unknown_name("sampler", name, (HMC, TEMPERING))
