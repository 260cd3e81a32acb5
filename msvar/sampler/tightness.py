"""The adaptive prior's tightness, given the path of regimes."""

import math

import numpy as np

from msvar.sampler.adaptive import keep_apart, log_tightness_prior, remember
from msvar.sampler.coefficients import factorise, store
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Distances, Sums
from msvar.sampler.system import COPIES, LINEAR, SHRUNK, Equations, State


@inner
def draw_tightness(
    equations: Equations, state: State, sums: Sums, distances: Distances, rng: np.random.Generator
) -> None:
    """Propose each lambda together with a d from its conditional law.

    Given d, lambda could hardly move where the data say little about many lags.
    """
    table = equations.table
    for j in range(len(table)):
        old, copies = state.tightness[j], table[j, COPIES]
        step = 2.2 * rng.standard_normal() / math.sqrt(1.5 + copies * table[j, SHRUNK] * rng.random() ** 2)
        gain = log_tightness_prior(old * math.exp(step)) - log_tightness_prior(old)
        gain -= copies * table[j, SHRUNK] * step + remember(table, state, distances, j)
        for r in range(copies):
            gain -= factorise(equations, state, sums, j, r)
        state.tightness[j] = old * math.exp(step)
        for r in range(copies):
            gain += factorise(equations, state, sums, j, r)
            for i in range(table[j, LINEAR]):
                sums.vector[i] = rng.standard_normal()
            store(table, state.weights, sums.factor, sums.vector, j, r)
        if not keep_apart(table, state, distances, j, math.log(rng.random()) - gain):
            state.tightness[j] = old
