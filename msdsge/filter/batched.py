"""Prepares the batched Kim filter for one model and data set, and calls its kernel."""

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.filter.kernel import Draws, Setup, filter_draws
from msdsge.lanes.matrix import workspace
from msdsge.lanes.sparse import find_pattern


def prepare_filter(
    data: Floats, variables: Ints, pattern: Bools, *, init: str, presample: int, lone: int = -1
) -> Setup:
    """What the filter shares between draws.

    Args:
        data: (periods, p), NaN where missing.
        variables: (p + n,) the model variable in each row of [observables; states].
        pattern: (p + n, n), where the transition can be nonzero.
        init: "stationary" or "wide".
        presample: periods that are filtered but not counted.
        lone: the only shock that differs between regimes, if uncorrelated with the rest; otherwise -1.
    """
    own = pattern[data.shape[1] :]
    while not np.array_equal(wider := own | (own.astype(float) @ own > 0), own):
        own = wider  # The stationary start takes powers of the states' transition.
    return Setup(
        data=np.array(data, dtype=float, order="C"),
        presample=int(presample),
        wide=init == "wide",
        lone=int(lone),
        variables=np.array(variables, dtype=np.int64),
        zeros=find_pattern(pattern),
        state_zeros=find_pattern(own),
    )


def log_likelihoods(setup: Setup, draws: Draws) -> Floats:
    """The Kim filter's log likelihood of each draw."""
    count, m, shocks = draws.impact.shape
    regimes, systems = draws.start.shape[2], draws.transition.shape[1] // m
    side = m + shocks + regimes + 4
    memory = workspace(((systems + 5) * regimes + systems + 12) * side * side)
    loglik = np.empty((count, 1, 1))
    arrays = (np.require(array, dtype=float, requirements=["C", "W"]) for array in draws)
    filter_draws(setup, Draws(*arrays), loglik, memory)
    return loglik[:, 0, 0]
