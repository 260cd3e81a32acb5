"""Transition probabilities that move with covariates (Filardo, 1994).

The log odds of staying in a regime are those of a usual transition matrix, plus a linear function of the
covariates. Where the chain goes if it leaves does not move.
"""

import numpy as np

from mscore._types import Floats

_MOST = 200.0  # a change in log odds beyond which nothing more can happen


def tilted(transition: Floats, changes: Floats) -> Floats:
    """The matrices (B, T, k, k) whose log odds of staying exceed ``transition``'s (B, k, k) by (B, T, k)."""
    staying = np.eye(transition.shape[-1], dtype=bool)
    matrices = transition[:, None] * np.where(staying, np.exp(changes.clip(-_MOST, _MOST))[..., None], 1.0)
    return matrices / matrices.sum(axis=-1, keepdims=True)
