"""Compiled Kalman steps for one system, on which the particle filter and the smoother are built.

They follow w(t) = (s(t), z(t)): the m states that the observables depend on, and the p observables with their
measurement errors. Then

    w(t) = loading[regime] s(t-1) + u(t),    u(t) normal, with moments that the regime sets,

and each observable is simply an element of w, so they can be conditioned on one at a time even when their
measurement errors are correlated. A normal distribution of the states is a mean and a covariance; one of w,
which has d = m + p elements, is held in a (d + 1, d) array: the covariance, then the mean as a last row.
"""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.jit import jit
from msdsge.filter.diffuse import inherited
from msdsge.statespace import WIDE_VARIANCE, Observations, StateSpace

_LOG_TWO_PI = math.log(2 * math.pi)


class Steps(NamedTuple):
    """A `StateSpace` and its data, laid out for these kernels.

    ``loading`` is (R, d, m). ``noise`` (spells, K, d + 1, d) is the distribution of w in the first period,
    and then that of u, and ``spell`` (T,) says which holds when. ``first`` holds the first regime's
    probabilities, ``data`` (T, K, p) the deviations, and ``penalty`` (T, K) what is added to log densities.
    """

    loading: Floats
    noise: Floats
    switching: Floats
    first: Floats
    data: Floats
    penalty: Floats
    spell: Ints


def prepare(system: StateSpace, observations: Observations) -> tuple[Steps, Ints, Floats, Floats]:
    """One system's steps, the variable in each row of w, and a (R, n, 1) and L (R, n, q) of its start.

    With standard normal u, y(0) = constant + a + L u + impact e(0). The wide start leaves out the last term,
    and gives the filter's variables a variance of 10 and the others none.
    """
    m, regimes, periods = len(system.relevant), system.regimes, len(observations.data)
    rows, starts = np.roll(system.filter_rows, m), np.union1d(observations.spells, 1)
    extra: Floats = np.zeros(periods)
    if observations.wide:
        root = np.sqrt(WIDE_VARIANCE) * np.eye(system.impact.shape[1])[None, :, np.unique(rows)]
        offset = 0 * root[..., :1]
    else:
        offset, root, extra = inherited(system, observations)
    shocks = system.impact[:, rows] @ [observations.in_period(system, t).shock_root for t in starts]
    shocks[0] *= not observations.wide
    noise = np.zeros((len(starts), regimes, len(rows) + 1, len(rows)))
    noise[:, :, :-1] = shocks @ shocks.mT
    noise[:, :, m:-1, m:] += system.measurement_cov
    noise[:, :, -1] = system.constant[:, rows]
    noise[0] += np.hstack([root[:, rows] @ root[:, rows].mT, offset[:, rows].mT])
    data = system.deviations(observations.data) + np.zeros((regimes, 1))
    loading, first = system.transition[:, rows[:, None], system.relevant], system.initial @ system.switching
    spell = np.searchsorted(starts, np.arange(periods), side="right") - 1
    arrays = loading, noise, system.switching, first, data, observations.penalty(regimes) + extra[:, None]
    return Steps._make([*(np.array(array, order="C") for array in arrays), spell]), rows, offset, root


def require_density(terms: Floats) -> None:
    """Refuse parameters under which some period's data have no density."""
    if not np.isfinite(terms).all():
        raise InputError(
            f"At these parameters the model predicts part of row {int(np.isfinite(terms).argmin()) + 1} of "
            "the data exactly (stochastic singularity). Each observable needs a shock or a measurement error "
            "with a positive standard deviation."
        )


@jit
def predict(loading: Floats, mean: Floats, cov: Floats, work: Floats, out: Floats) -> None:
    """Set ``out`` to the distribution of loading s. ``work`` is (d, m)."""
    d, m = loading.shape
    np.dot(loading, cov, work)
    np.dot(work, loading.T, out[:d])
    for i in range(d):
        total = 0.0
        for j in range(m):
            total += loading[i, j] * mean[j]
        out[d, i] = total


@jit
def update(predicted: Floats, noise: Floats, row: Floats, work: Floats, mean: Floats, cov: Floats) -> float:
    """Add ``noise`` to the prediction, condition on ``row``, and return its log density.

    The observables are taken last to first, so that each step works on a smaller leading block. The states'
    distribution goes to ``mean`` and ``cov``. Row j of ``work`` (d + 1, d) is left holding the covariances of
    observable j with the elements up to itself, given the later observables.
    """
    d, m = noise.shape[1], len(mean)
    for i in range(d):
        work[d, i] = predicted[d, i] + noise[d, i]
        for j in range(i + 1):
            work[i, j] = predicted[i, j] + noise[i, j]
    density = 0.0
    for last in range(d - 1, m - 1, -1):
        if math.isnan(row[last - m]):
            continue
        variance, error = work[last, last], row[last - m] - work[d, last]
        density -= 0.5 * (_LOG_TWO_PI + math.log(variance) + error * error / variance)
        for i in range(last):
            gain = work[last, i] / variance
            work[d, i] += gain * error
            for j in range(i + 1):
                work[i, j] -= gain * work[last, j]
    for i in range(m):
        mean[i] = work[d, i]
        for j in range(i + 1):
            cov[i, j] = cov[j, i] = work[i, j]
    return density


@jit
def normalise(logs: Floats, weights: Floats) -> float:
    """Set ``weights`` proportional to exp(logs) with sum one, and return the log of the sum of exp(logs)."""
    top, total = -np.inf, 0.0
    for value in logs:
        top = max(top, value)
    for i in range(len(logs)):
        weights[i] = math.exp(logs[i] - top)
        total += weights[i]
    for i in range(len(logs)):
        weights[i] /= total
    return top + math.log(total)
