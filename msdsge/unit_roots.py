"""Which roots are on the unit circle, although rounding has moved them.

A simple root is computed to about 1e-16. One that is repeated k times splits into k roots on a ring of radius
1e-16^(1/k), so a triple unit root shows a modulus of 1.00001. The ring's centre is still accurate. Every
decision about stability or unit roots is therefore taken on `merged` roots.
"""

import numpy as np
from scipy import linalg

from mscore._types import Floats

STABLE_MODULUS = 1 + 1e-6  # As in Dynare, a unit root counts as stable.
UNIT_ROOT = 1 - 1e-6

_NEAR = 0.05  # No ring that crosses the unit circle is wider.
_ROUNDING = 1e-10  # in the coefficients of a polynomial


def merged(roots: np.ndarray) -> np.ndarray:
    """``roots``, with each ring near the unit circle replaced by copies of its centre.

    k roots are a ring if their polynomial is (z - centre)^k, to within rounding.
    """
    roots = np.array(roots, dtype=complex)
    left = np.flatnonzero(np.abs(np.abs(roots) - 1) < _NEAR)
    while len(left) > 1:
        left = left[np.argsort(np.abs(roots[left] - roots[left[0]]), kind="stable")]
        gaps, counts = roots[left] - roots[left[0]], np.arange(1, len(left) + 1)
        # The sum of squares around the centre is the polynomial's second coefficient, and a quick first test.
        possible = counts[np.abs(np.cumsum(gaps**2) - np.cumsum(gaps) ** 2 / counts) < _ROUNDING]
        size = max(k for k in possible if k == 1 or _is_ring(gaps[:k]))
        roots[left[:size]] = roots[left[:size]].mean()
        left = left[size:]
    return roots


def _is_ring(roots: np.ndarray) -> bool:
    return bool(np.abs(np.poly(roots - roots.mean())[1:]).max() < _ROUNDING)


def moduli(step: Floats) -> Floats:
    """Those of the `merged` roots of a square matrix."""
    return np.abs(merged(np.linalg.eigvals(step)))


def stable_projector(steps: Floats) -> Floats:
    """The orthogonal projector P that removes the unit roots which all of ``steps`` (R, m, m) share.

    P y(t) then has the steps P steps.
    """
    identity = np.eye(steps.shape[-1])
    if not identity.size:
        return identity
    # In balanced units, so that a weak link between states is not lost in rounding.
    balanced, change = linalg.matrix_balance(steps[0])
    triangle, _, real, imaginary, basis, *_ = linalg.lapack.dgees(lambda *root: 0, balanced)
    chosen = np.abs(merged(real + 1j * imaginary)) > UNIT_ROOT
    if not chosen.any():
        return identity
    basis = linalg.lapack.dtrsen(chosen, triangle, basis, job="N")[1]
    basis = np.linalg.qr(change @ basis[:, : chosen.sum()])[0]
    unit = basis @ basis.T
    if len(steps) > 1 and not np.allclose(steps @ unit, steps[0] @ unit):
        return identity
    return identity - unit
