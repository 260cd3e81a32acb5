"""The order and the units in which a model is solved, and the test that every solution must pass.

**Order.** Each equation is matched with a variable, and the variables fall into blocks that determine one
another. With each block before those that it depends on, the matrices are block upper triangular. Elimination
then never mixes two blocks, so a long chain of sectors is solved as accurately as one of them.

**Units.** A variable's unit is the size of the largest term that reaches it from a shock. No coefficient is
then above one, the choice does not depend on the user's units, and a weak link stays weak unless a variable
has nothing else to move it.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize

from mscore._types import Floats, Ints

TOLERANCE = 1e-8  # of `relative_residual`


class Scaling(NamedTuple):
    """Variable k is measured in ``units[k]``, and equation i is multiplied by ``rows[i]``: powers of two.

    ``matched`` is each variable's equation.
    """

    rows: Floats
    units: Floats
    matched: Ints

    @classmethod
    def of(cls, size: Floats, shock: Floats) -> Self:
        """From the ``size`` (n, n) of each variable's coefficients in each equation, and the shocks' own."""
        n = len(size)
        with np.errstate(divide="ignore"):
            logs, loadings = np.log2(size), np.log2(np.abs(shock).max(axis=1, initial=0))
        try:
            matched = optimize.linear_sum_assignment(-logs.T)[1]
        except ValueError:  # There is no matching, so the model is singular.
            return cls(np.ones(n), np.ones(n), np.arange(n))
        own = logs[matched, np.arange(n)]
        gains = logs[matched] - own[:, None]  # Under the heaviest matching no loop gains.
        units = _spread(gains, loadings[matched] - own)
        if (still := np.isinf(units)).any():
            # No shock reaches these. They keep the user's units, unless those would swamp the rest.
            units[still] = _spread(gains[np.ix_(still, still)], np.zeros(still.sum()))
            excess = gains[np.ix_(~still, still)] + units[still] - units[~still, None]
            units[still] -= excess.max(initial=0)
        units, rows = np.round(units).clip(-400, 400), np.empty(n)
        rows[matched] = -np.round(own + units)
        return cls(2.0**rows, 2.0**units, matched)


def _spread(gains: Floats, sizes: Floats) -> Floats:
    """The longest paths (Bellman and Ford), when variable l passes its log size plus ``gains[k, l]`` to k."""
    for _ in range(len(sizes)):
        sizes, before = (gains + sizes).max(axis=1), sizes
        if np.array_equal(sizes, before):
            break
    return sizes


def relative_residual(
    errors: Floats, terms: Floats, coefficients: Floats, rule: Floats, units: Floats, noise: float = 1e-3
) -> float:
    """The largest of the ``errors`` that a ``rule`` leaves in an equation, against that equation's ``terms``.

    Both are (..., equations, columns of the rule), so their ratio is the same in any units. Where every term
    should be zero, both hold only rounding error. So each variable also counts as ``noise`` times the largest
    response in its column, in the scaled ``units`` or in the model's own, whichever is the stricter.
    """
    scaled = np.abs(rule).max(axis=-2, keepdims=True)
    own = np.abs(units[:, None] * rule).max(axis=-2, keepdims=True) / units[:, None]
    floor = noise * np.abs(coefficients) @ np.minimum(scaled, own)
    return float(np.max(np.abs(errors) / (terms + floor + 1e-300), initial=0))


def without_noise(rule: Floats, inverse: Floats, sizes: Floats) -> Floats:
    """A ``rule`` that solves U rule = b, with zeros for what is left of terms that cancel.

    ``sizes`` are those of the terms that make up U. A constant variable must get no variance shares.
    """
    return np.where(np.abs(rule) <= 1e-15 * np.abs(inverse) @ sizes @ np.abs(rule), 0.0, rule)
