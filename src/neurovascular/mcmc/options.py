"""The tuning values of the sampler `hmc`. They are stored with a run's samples."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The tuning values of the sampler `hmc`. They change its speed, and not its target.

    Lengths and times are in the Gauss-Newton metric, in which a normal posterior has a standard
    deviation of 1. A potential is a negative log density. A rate is a probability for each step.
    """

    # The warm-up, and when convergence is first tested.
    surrogate_from: int = 20  # parameters; with fewer, chains converge before one is trained
    surrogate_warm_up: int = 1200  # steps of each chain
    surrogate_draws: int = 1700  # of each chain, before the first test
    steps_per_parameter: int = 60  # without a surrogate: of the warm-up, and before the first test
    fewest_steps: int = 300  # for each of those two
    hopeless: float = 10.0  # a chain whose potential is so far above the best mode's starts again

    # The largest errors at the modes for which integration at 1e-4 may guide a proposal.
    loose_residuals: float = 0.03  # along the manifold, for its steps
    loose_potential: float = 0.3  # for screening the surrogate's proposals

    # Generalised HMC on the manifold.
    first_step_size: float = 0.2
    largest_step_size: float = 1.2
    integration_loss: float = 0.08  # the share of steps that the integrator's error may cost
    momentum_time: float = 2.5  # in which the momentum is renewed
    slice_drift: float = 0.2  # of the Metropolis test's uniform number, in a unit of time

    # Jumps between modes.
    jump_rate: float = 0.2  # for affine jumps, and again for swaps
    swap_trials: int = 6  # draws at which every swap is tried, in each of three windows
    swap_distance: float = 6.0  # a shorter swap is of no use
    swap_score: float = 0.02  # the least sum of acceptance probabilities in those trials
    most_swaps: int = 8
    mode_distance: float = 2.0  # standard deviations in some parameter that make two modes
    most_charts: int = 6
    chart_draws: int = 300  # from which each mode's chart is made
    transport_rate: float = 0.25  # twice as high with a surrogate, whose steps cost more
    transport_acceptance: float = 0.005  # below it, or four times it with a surrogate,
    low_transport_rate: float = 0.03  # this is the rate instead

    # Transitions on the surrogate.
    surrogate_moves: int = 10  # in each step
    swap_share: float = 0.2  # of those moves
    leapfrog_steps: int = 800  # at most, in one trajectory
    leapfrog_acceptance: float = 0.7  # to which the step size is tuned

    # Training the surrogate.
    width: int = 192  # units in each hidden layer
    depth: int = 4  # hidden layers
    batch: int = 192  # examples
    training_steps: int = 600  # in an early window; later ones take up to five times as many
    learning_rate: float = 0.003  # in an early window; later ones take down to half
    slope_weight: float = 8.0  # of errors in the derivatives, against those in the values
    design_points: int = 1200  # new examples in each window
    at_the_modes: float = 0.1  # the share of them that starts at the modes which hold any mass
    remembered: int = 12  # windows whose examples are trained on
    missed_by: float = 3.0  # in potential: the surrogate misses a point that it puts so much higher
    missed_share: float = 0.05  # of a window's draws; with fewer, optional training is left out
