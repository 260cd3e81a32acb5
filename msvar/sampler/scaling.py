"""The moves that only Sims-Zha scaling needs."""

import math

import numpy as np

from msvar.sampler.coefficients import factorise
from msvar.sampler.density import count_shared
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Sums
from msvar.sampler.system import COPIES, SCALE_SD, SHARED, SIZE, Equations, State

_STEPS = 8


@inner
def draw_scales(equations: Equations, state: State, sums: Sums, rng: np.random.Generator) -> None:
    """Move the scaling factors with d integrated out; the weights must be drawn next.

    Given the shared weights the factors could barely move, since the data fix only their product. A step
    is a random walk in asinh(factor) with a random size, which suits a factor near 1 and one near 50. Half
    the steps change the sign of the factor too, or of the regime's a and all its factors.
    """
    table, scales, weights = equations.table, state.scales, state.weights
    for j in range(len(table)):
        if not table[j, SHARED]:
            continue
        current = factorise(equations, state, sums, j, 0 * j)
        for _ in range(_STEPS):
            r = 1 + int(rng.random() * (table[j, COPIES] - 1))
            which, kind = int(rng.random() * len(table)), rng.random()
            if not count_shared(table, equations.variable, j, which):
                continue
            old = scales[j, r, which]
            step = rng.standard_normal() * math.exp(1.5 - 3.5 * rng.random())
            new = old if kind < 0.15 else math.sinh(math.asinh(old) + step) * (-1 if kind < 0.3 else 1)
            for undo in range(2):
                scales[j, r, which] = old if undo else new
                if kind < 0.15:
                    for i in range(table[j, SHARED], table[j, SIZE]):
                        weights[j, r, i] *= -1
                    for i in range(len(table)):
                        scales[j, r, i] *= -1
                if undo:
                    break
                proposed = factorise(equations, state, sums, j, 0 * j)
                gain = 0.5 * ((old**2 - new**2) / SCALE_SD**2 + math.log((1 + new**2) / (1 + old**2)))
                if math.log(rng.random()) < proposed - current + gain:
                    current = proposed
                    break
