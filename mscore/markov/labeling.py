"""Which regime of one posterior draw is which regime of another.

The likelihood does not care how regimes are numbered, so the draws come in any order. Sorting each draw by
volatility would mix regimes that differ in kind, such as one in which output is volatile and one in which
inflation is. So the draws are first matched by *when* their regimes hold (Stephens, 2000), and the matched
regimes are then numbered once, for the whole posterior.

An *order* (K,) says that regime ``order[k]`` of a draw is reported as regime k.
"""

import numpy as np
from scipy import optimize

from mscore._types import Floats, Ints

_MOST_ROUNDS = 100
_CLEAR_LEAD = 0.5  # A regime leads another at a date if its probability is higher by this much.


def best_orders(gains: Floats, orders: Ints | None = None) -> Ints:
    """For each (K, K) of ``gains``, the order with the largest sum of ``gains[order[k], k]``.

    It is chosen among ``orders`` (count, K), by default all K! of them. Ties go to the identity.
    """
    size = gains.shape[-1]
    if orders is not None:
        return orders[gains[:, orders, np.arange(size)].sum(axis=2).argmax(axis=1)]
    gains = gains + 1e-12 * np.abs(gains).max(axis=(1, 2), keepdims=True) * np.eye(size)
    best = [optimize.linear_sum_assignment(gain.T, maximize=True)[1] for gain in gains]
    return np.array(best, dtype=np.int64).reshape(-1, size)


def identify(probabilities: Floats, volatility: Floats | None, orders: Ints | None = None) -> Ints:
    """The order (draws, K) in which each draw's regimes are reported.

    Parameters
    ----------
    probabilities : (draws, T, K), each draw's smoothed probabilities of one chain's regimes.
    volatility : (draws, K), by whose posterior medians the matched regimes are numbered. If it is None they
        keep the numbers that most draws give them.
    orders : (count, K), the only relabelings to allow; by default all.
    """
    count, _, size = probabilities.shape
    draws, same = np.arange(count)[:, None], np.tile(np.arange(size), (count, 1))
    ranks = same if volatility is None else volatility.argsort(axis=1).argsort(axis=1)
    by_rank = best_orders(ranks[:, :, None] * np.arange(size, dtype=float), orders)

    # The second start is for regimes that ranking mixes so evenly that their mean probabilities are alike.
    sharpest = np.einsum("btk,btk->b", probabilities, probabilities).argsort()[count // 2]
    starts = by_rank, best_orders(probabilities.transpose(0, 2, 1) @ probabilities[sharpest], orders)
    order = max((_match(probabilities, start, orders) for start in starts), key=lambda found: found[1])[0]

    if volatility is None:
        score = np.eye(size)[order].sum(axis=0)  # How often each matched regime has each number.
    else:
        score = np.median(volatility[draws, order], axis=0).argsort().argsort()[:, None] * np.arange(size)
    return order[:, best_orders(score[None].astype(float), orders)[0]]


def mean_probabilities(probabilities: Floats, order: Ints) -> Floats:
    """The posterior mean (T, K) of ``probabilities`` (draws, T, K), each draw in its ``order``."""
    takes = np.eye(order.shape[1], dtype=probabilities.dtype)[order].transpose(0, 2, 1)
    return (probabilities @ takes).mean(axis=0, dtype=float)


def unseparated(probabilities: Floats) -> list[tuple[int, int]]:
    """The pairs of regimes (from 1) that do not each clearly lead the other at some date of (T, K)."""
    leads = (probabilities[:, :, None] - probabilities[:, None, :]).max(axis=0) >= _CLEAR_LEAD
    return [(int(i) + 1, int(j) + 1) for i, j in np.argwhere(np.triu(~(leads & leads.T), 1))]


def _match(probabilities: Floats, order: Ints, orders: Ints | None) -> tuple[Ints, float]:
    """Stephens' iteration: bring each draw nearest to the mean, in Kullback-Leibler divergence.

    Returns the orders and minus the entropy of their mean, which is the larger the better they agree.
    """
    for _ in range(_MOST_ROUNDS):
        mean = mean_probabilities(probabilities, order)
        logs = np.log(mean + 1 / len(order)).astype(probabilities.dtype)
        before, order = order, best_orders(probabilities.transpose(0, 2, 1) @ logs, orders)
        if np.mean((order != before).any(axis=1)) <= 1e-3:
            break
    return order, float((mean * logs).sum())
