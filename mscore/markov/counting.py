"""How many of a chain's regimes a posterior draw really uses.

Two regimes are *merged* by giving both the mean of their parameters, weighted by the time spent in each. That
costs no likelihood if one is empty, and little if they are copies. A draw's regimes are merged, the cheapest
pair first, for as long as a merger costs less than 3 log points: strong evidence, on Kass and Raftery's
scale. What remains are the distinct regimes, and those that the sample visits are counted. An empty one can
remain where agents' expectations of it shape the other regimes.
"""

import itertools
from collections.abc import Callable

import numpy as np

from mscore._types import Floats

DRAWS = 200
_DISTINCT = 3.0
_VISITED = 0.5  # With fewer expected periods in a regime, the sample more likely than not has none.


def count_probabilities(time_spent: Floats, log_likelihood: Callable[[Floats], Floats]) -> Floats:
    """The share of draws in which 1, ..., K regimes are visited and distinct.

    Parameters
    ----------
    time_spent : (draws, K), each draw's expected periods in each regime.
    log_likelihood : maps weights (draws, K, K) to each draw's log likelihood when its regime k has the mean
        of the regimes' parameters under ``weights[:, k]``.
    """
    draws, size = time_spent.shape
    rows, time_spent = np.arange(draws), time_spent + 1e-9

    def merged(groups: np.ndarray) -> Floats:
        weights = (groups[:, :, None] == groups[:, None, :]) * time_spent[:, None, :]
        return log_likelihood(weights / weights.sum(axis=2, keepdims=True))

    groups, cheap = np.tile(np.arange(size), (draws, 1)), np.ones(draws, dtype=bool)
    current, distinct = merged(groups), groups
    for left in range(size, 1, -1):
        # The groups are numbered from 0 without gaps: j joins i, and the last takes j's number.
        joined = [np.where(groups == j, i, groups) for i, j in itertools.combinations(range(left), 2)]
        gaps = [j for _, j in itertools.combinations(range(left), 2)]
        options = np.array(
            [np.where(each == left - 1, j, each) for each, j in zip(joined, gaps, strict=True)]
        )
        values = np.array([merged(option) for option in options])
        best = values.argmax(axis=0)
        cheap &= values[best, rows] > current - _DISTINCT
        if not cheap.any():
            break
        groups, current = options[best, rows], values[best, rows]
        distinct = np.where(cheap[:, None], groups, distinct)
    counts = (np.einsum("nk,nkg->ng", time_spent, np.eye(size)[distinct]) >= _VISITED).sum(axis=1)
    return np.bincount(np.maximum(counts, 1) - 1, minlength=size) / draws
