"""From a solved model to the system that the compiled filters run on, and its starting distribution.

The filters follow w(t) = (s(t), z(t)): the m predetermined variables that the observables depend on, and
the p observables with their measurement errors. Then

    w(t) = loading s(t-1) + u(t),    u(t) ~ N(0, noise[regime]),

and each observable is simply an element of w, so they can be conditioned on one at a time even when their
measurement errors are correlated.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.markov.chains import ergodic
from msdsge.analysis.solved import Solved
from msdsge.filter.plain import WIDE_VARIANCE

UNIT_ROOT = 1 - 1e-6


class System(NamedTuple):
    """The arguments of the kernels, with d = m + p.

    ``loading`` is (d, m), ``noise`` and ``first`` (the covariance of w in period 0) are (K, d, d),
    ``switching`` is (K, K) and ``initial`` holds the K probabilities of the regime in period 0.
    """

    loading: Floats
    noise: Floats
    first: Floats
    switching: Floats
    initial: Floats


class Setup(NamedTuple):
    """What the filters need besides the parameters.

    ``data`` is (T, p), NaN where missing. ``states`` indexes the variables in s. ``wide`` chooses the start.
    """

    data: Floats
    states: Ints
    wide: bool
    presample: int

    def deviations(self, solved: Solved, draw: int) -> Floats:
        """The data less their mean and trend."""
        mean, trend = solved.mean[draw, solved.observed], solved.trend[draw, solved.observed]
        return np.ascontiguousarray(self.data - mean - np.arange(len(self.data))[:, None] * trend)


def build_system(solved: Solved, draw: int, setup: Setup) -> tuple[System, Floats]:
    """One draw's system, and a root L (n, q) of the covariance of what period 0 inherits.

    With the stationary start y(0) = L u + impact e(0). With the wide start y(0) = L u alone: variance 10 for
    the filter's variables, and the steady state for the others.
    """
    rows, m = np.concatenate([setup.states, solved.observed]), len(setup.states)
    loading = np.ascontiguousarray(
        solved.response[draw][np.ix_(rows, np.searchsorted(solved.states, setup.states))]
    )
    shocks = solved.impact[draw, rows] @ solved.shock_root(draw)
    measurement = np.zeros((len(rows), len(rows)))
    measurement[m:, m:] = solved.measurement_cov[draw]
    noise = shocks @ shocks.swapaxes(1, 2) + measurement
    if setup.wide:
        root = np.sqrt(WIDE_VARIANCE) * np.eye(solved.impact.shape[1])[:, np.unique(rows)]
        first = np.array([root[rows] @ root[rows].T + measurement] * len(noise))
    else:
        radius = np.abs(np.linalg.eigvals(loading[:m])).max(initial=0)
        if radius > 1 - 1e-12:
            raise InputError(
                f"The observables depend on a root of modulus {radius:.7g}, so they have no unconditional "
                "distribution to start the filter from. Use init='wide' (--init wide)."
            )
        root = inherited_root(solved, draw, max(UNIT_ROOT, (1 + radius) / 2))
        first = root[rows] @ root[rows].T + noise
    switching = np.array(solved.switching[draw], order="C")
    return System(loading, noise, first, switching, ergodic(switching)), root


def inherited_root(solved: Solved, draw: int, limit: float = UNIT_ROOT) -> Floats:
    """L (n, m) such that L u is distributed as ``response`` times the states, unconditionally.

    The shocks have the ergodic mean of their covariances. Roots beyond ``limit`` contribute nothing.
    """
    step = solved.response[draw, solved.states]
    stable = stable_projector(step, limit)
    shocks = stable @ solved.impact[draw, solved.states] @ solved.shock_root(draw)
    noise = np.tensordot(ergodic(solved.switching[draw]), shocks @ shocks.swapaxes(1, 2), 1)
    covariance = lyapunov(stable @ step, noise)
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-200))
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    # The symmetric root, unlike the eigenvectors, is unique: the same seed then draws the same states.
    return solved.response[draw] * sd @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def stable_projector(step: Floats, limit: float) -> Floats:
    """The orthogonal projector P that removes the roots beyond ``limit``; P s(t) has the step P step."""
    identity = np.eye(len(step))
    if np.abs(np.linalg.eigvals(step)).max(initial=0) <= limit:
        return identity
    _, basis, count = linalg.schur(step, sort=lambda real, imaginary: np.hypot(real, imaginary) > limit)
    return identity - basis[:, :count] @ basis[:, :count].T


def lyapunov(step: Floats, noise: Floats) -> Floats:
    """Solve V = step V step' + noise (..., m, m) by doubling, whose accuracy does not depend on units."""
    total = noise
    for _ in range(64):
        term = step @ total @ step.T
        total, step = total + term, step @ step
        if (np.abs(term) <= 1e-17 * np.abs(total)).all():
            break
    return total
