"""The sampler's network against the same in JAX, after `pip install jax optax`."""

import time

import numpy as np

from neurovascular.mcmc.options import Options
from neurovascular.mcmc.surrogate import network
from neurovascular.mcmc.surrogate.leapfrog import Leapfrog
from neurovascular.mcmc.surrogate.model import Surrogate
from neurovascular.mcmc.surrogate.soap import Soap

INPUTS, TERMS, STEPS = 34, 60, 500


def microseconds(call, repeats=20):
    call()
    began = time.process_time()
    for _ in range(repeats):
        call()
    return round(1e6 * (time.process_time() - began) / repeats)


def run():
    import jax
    import jax.numpy as jnp
    import optax

    options, random = Options(), np.random.default_rng(0)
    hidden = network.hidden_layers(INPUTS, options.width, options.depth, random)
    last = random.standard_normal((options.width + INPUTS + 1, TERMS), network.REAL) / 10
    limits = np.outer([-np.inf, np.inf], np.ones(TERMS)).astype(network.REAL)
    inputs = np.full(INPUTS, 0.5), np.full(INPUTS, 0.3)
    terms = np.arange(TERMS), np.ones(TERMS), *limits, np.zeros((INPUTS + 1, INPUTS))
    layers = [*hidden, last]
    surrogate = Surrogate(*inputs, hidden[0], np.array(hidden[1:]), last, *terms, np.eye(INPUTS))
    leapfrog, start = Leapfrog(surrogate), random.standard_normal(INPUTS) / 10

    def outputs(layers, x):
        values = x
        for layer in layers[:-1]:
            z = values @ layer[:-1] + layer[-1]
            values = z * (1 + jnp.tanh(z))
        return jnp.concatenate([values, x], -1) @ layers[-1][:-1] + layers[-1][-1]

    @jax.jit
    def trajectory(y, momentum):
        force = jax.grad(lambda y: jnp.sum(outputs(layers, jax.scipy.special.ndtr(y)) ** 2) / 2)

        def step(_, both):
            momentum = both[1] - 0.01 * force(both[0])
            return both[0] + 0.01 * momentum, momentum

        return jax.lax.fori_loop(0, STEPS, step, (y, momentum))

    batch, adam = random.standard_normal((2, options.batch, INPUTS), network.REAL), optax.adam(1e-3)

    @jax.jit
    def descend(layers, state):
        def loss(layers):
            both = jax.jvp(lambda x: outputs(layers, x), (batch[0],), (batch[1],))
            return sum(jnp.sum(each**2) for each in both)

        updates, state = adam.update(jax.grad(loss)(layers), state)
        return optax.apply_updates(layers, updates), state

    optimisers, placed = [*map(Soap, layers)], jax.device_put((layers, adam.init(layers)))

    def own_descent():
        gradients = network.gradients(layers, *batch, lambda found: found)
        return [each.direction(part) for each, part in zip(optimisers, gradients, strict=True)]

    return {
        "trajectory_us": microseconds(lambda: leapfrog.integrate(start, start, 0.01, STEPS)),
        "trajectory_jax_us": microseconds(lambda: jax.block_until_ready(trajectory(start, start))),
        "training_step_us": microseconds(own_descent, 80),
        "training_step_jax_us": microseconds(lambda: jax.block_until_ready(descend(*placed)), 80),
    }
