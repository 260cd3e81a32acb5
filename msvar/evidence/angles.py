"""Coordinates for a free A0 in which its posterior is close to normal.

The data pin down the errors' covariance far better than the rotation that turns them into shocks. So the
posterior of A0's entries lies on a thin, curved shell, which no mixture of a few normals covers. Write A0',
relative to a reference, as Q U with Q a rotation and U upper triangular. U is then tight and nearly normal,
and Q = (I - K)^-1 (I + K) is given by a skew-symmetric K (Cayley's map). The *straight* form of a state has U
and K's lower triangle in the place of A0, and its other weights are turned back by Q.

U's diagonal is positive, but for the last entry, which has the sign of the determinant. Both functions change
a batch of states in place. ``units`` (batch, n) is what each equation's weights are measured in.
"""

import math

import numpy as np

from mscore._types import Floats
from msvar.sampler import normalise
from msvar.sampler.system import State, System


def straighten(system: System, state: State, units: Floats, reference: Floats) -> None:
    """Give ``state`` its straight form."""
    rotation, upper = np.linalg.qr(_equations(system, state, units) @ np.linalg.inv(reference.T))
    signs = np.sign(np.diagonal(upper, axis1=1, axis2=2))
    signs[:, -1] = signs[:, :-1].prod(axis=1) * np.sign(np.linalg.det(rotation))
    rotation, upper, eye = rotation * signs[:, None], upper * signs[..., None], np.eye(len(reference))
    skew = np.linalg.solve(rotation + eye, rotation - eye)
    _turn(system, state, units, rotation.swapaxes(1, 2), upper + np.tril(skew, -1))


def bend(system: System, state: State, units: Floats, reference: Floats) -> Floats:
    """Undo `straighten`. Returns the log Jacobian, which is not finite for what is no straight form."""
    both, n = _equations(system, state, units), len(reference)
    upper, skew, eye = np.triu(both), np.tril(both, -1), np.eye(n)
    skew = skew - skew.swapaxes(1, 2)
    rotation = np.linalg.solve(eye - skew, eye + skew)
    _turn(system, state, units, rotation, rotation @ upper @ reference.T)
    with np.errstate(invalid="ignore"):
        radii = np.log(np.diagonal(upper, axis1=1, axis2=2)[:, :-1]) @ np.arange(n - 1, 0, -1)
    turning = (n - 1) * (n / 2 * math.log(2) - np.linalg.slogdet(eye - skew)[1])
    return radii + turning + n * np.linalg.slogdet(reference)[1]


def _equations(system: System, state: State, units: Floats) -> Floats:
    """A0' (batch, equation, variable), in ``units``."""
    return normalise.a0_matrices(system, state)[:, 0].swapaxes(1, 2) / units[..., None]


def _turn(system: System, state: State, units: Floats, rotation: Floats, equations: Floats) -> None:
    """Mix the equations' d by ``rotation``, and write ``equations`` in the place of A0'."""
    n = units.shape[1]
    moves, weights = system.transfers[..., :-n, :-n], state.weights[:, :, 0] / units[..., None]
    common = (weights[..., :-n].swapaxes(0, 1) @ moves[:, 0]).swapaxes(0, 1)
    weights[..., :-n] = ((rotation @ common).swapaxes(0, 1) @ moves[0]).swapaxes(0, 1)
    weights[..., -n:] = np.take_along_axis(equations, system.equations.variable[None, :, -n:], axis=2)
    state.weights[:, :, 0] = weights * units[..., None]
