"""A model as the arrays that the compiled sampler reads.

Restrictions and scaling are absorbed here. Equation j has free *weights* w, such that its residual is
``w @ design[j]`` and its prior is N(0, precision[j]^-1), with 1 / tightness^2 added for the shrunk ones.
The weights come in these runs:

    shared      lag coefficients that all regimes share under Sims-Zha scaling (otherwise none)
    shrunk      lag coefficients that the adaptive prior's tightness scales (otherwise none)
    the rest of d, up to ``linear[j]``      these and the shared ones enter the likelihood as a regression
    a           the free entries of A0's column, the diagonal last; they also enter its determinant

Under the Sims-Zha prior, unless it has shared weights, d is rotated so that the constant model's posterior
for it is standard normal given a. Series in levels then cost no accuracy.

An equation's variance and its coefficients each follow one chain. A last chain with a single regime stands
for "does not switch". A *block* is a set of weights that are drawn together: one equation in one
coefficient regime, or in all of them if they share weights.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov.specification import ChainLaw

SCALE_SD = 50.0  # prior standard deviation of a Sims-Zha scaling factor
SLOPE_SD = 1.5  # and of the change in log odds of staying when a covariate rises by its standard deviation
LOG_DEGREES, LOG_DEGREES_SD = math.log(6), 1.0  # log(nu - 2) is normal, so nu is from 3.2 to 33, at 90%

# The columns of Equations.table, and of Regimes.moves, which go on with the new order of the regimes.
SHARED, LINEAR, SIZE, VARIANCE_CHAIN, VARIANCES, COEFFICIENT_CHAIN, COPIES, SHRUNK = range(8)
CHAIN, KEEPS_PATHS, ADJACENT, COLLAPSES, ORDER = range(5)


class Equations(NamedTuple):
    """n equations, each padded to m weights, over T periods."""

    table: Ints  # (n, 8): where the runs of weights end; each chain and its number of regimes
    variable: Ints  # (n, m): the variable that a shared weight or an entry of a multiplies
    design: Floats  # (n, m, T)
    precision: Floats  # (n, m, m)
    triangular: bool  # whether det A0 is the product of its diagonal
    shape: float  # of the gamma prior on zeta
    rate: float


class Regimes(NamedTuple):
    """C chains, each padded to k regimes, and their K joint regimes."""

    members: Ints  # (C + 1 or more, K); see Specification for this, start, penalty and succession
    alpha: Floats  # (C, k, k), as are the next three; see ChainLaw
    evenness: Floats
    cell: Ints
    share: Floats
    start: Floats  # (K,)
    penalty: Floats  # (T, K): minus infinity where a known date rules a regime out
    succession: Floats  # (K, K)
    moves: Ints  # (relabellings, 4 + k)
    sources: Ints  # (relabellings, K): the joint regime that each move gives each number


class Shifts(NamedTuple):
    """The S variables whose intercept or mean switches, at lags 0 to L. A shift's prior is N(0, 1)."""

    loadings: Floats  # (n, S, L + 1, m): what a unit shift at each lag takes from each row of the design
    rows: Ints  # (S, L + 1): the row of members that holds its regime at that lag
    sizes: Floats  # (S,): a unit shift, in the variable's scales


class Extras(NamedTuple):
    """The parameters that few models have. They end the flat vector, and these are their places from its end.

    All are unconstrained, and but for the gaps standard normal under the prior. The kernels take None for a
    model with none of them and no `Shifts`, and then the blocks of both are not even compiled.
    """

    degrees: Ints  # (n,), or empty for normal shocks
    slopes: Ints  # (C, k, q)
    gaps: Ints  # (G,)
    normal: Ints  # the places of all the degrees and slopes
    covariates: Floats  # (T, q): what the slopes multiply in the step into each period
    cells: Ints  # (G, 2): each gap's period, in rising order, and its series in the loadings
    loadings: Floats  # (n, series with gaps, p + 1, m): what a unit gap at each lag adds to the design
    design: Floats  # with the gaps at zero


class State(NamedTuple):
    """Views of one flat vector of parameters, or of a batch of them."""

    flat: Floats
    weights: Floats  # (n, R, m), by coefficient regime; shared weights are repeated
    scales: Floats  # (n, R, n): the factor on the shared weights of each variable, 1 in the first regime
    zeta: Floats  # (n, V); under the Sims-Zha prior, 1 in the first regime
    transition: Floats  # (C, k, k)
    tightness: Floats  # (n,) under the adaptive prior, and otherwise empty
    shifts: Floats  # (S, k)


@dataclass(frozen=True, eq=False)
class System:
    """The arrays, and what NumPy code needs beside them."""

    equations: Equations
    regimes: Regimes
    shifts: Shifts
    extras: Extras
    laws: tuple[ChainLaw, ...]
    adaptive: bool
    basis: Floats  # (n, m, regressors + n): weights @ basis is (f, a) in the data's units
    gram: Floats  # (n, m, m): the mean of design design', by which the adaptive prior compares coefficients
    log_constant: float  # what the compiled log kernel leaves out

    @property
    def extra_count(self) -> int:
        """The number of parameters in `Extras`."""
        return len(self.extras.normal) + len(self.extras.gaps)

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """Of the parts of a `State`."""
        table = self.equations.table
        n, m = self.equations.variable.shape
        copies = int(table[:, COPIES].max())
        scaled = n if table[:, SHARED].any() else 0
        chains, more = (
            self.regimes.alpha.shape,
            [(n * self.adaptive,), (len(self.shifts.rows), self.regimes.alpha.shape[1])],
        )
        return [(n, copies, m), (n, copies, scaled), (n, table[:, VARIANCES].max()), chains, *more]

    @cached_property
    def transfers(self) -> Floats:
        """(n, n, m, m): with a free A0, what moves an equation's weights from slot i to slot j."""
        transposed = self.basis.swapaxes(1, 2)
        return np.linalg.solve(transposed[None], transposed[:, None]).swapaxes(2, 3)

    def view(self, flat: Floats) -> State:
        """Name the parts of ``flat`` (..., length) without copying them."""
        parts, begin = [], 0
        for shape in self.shapes:
            end = begin + math.prod(shape)
            parts.append(flat[..., begin:end].reshape(flat.shape[:-1] + shape))
            begin = end
        return State(flat, *parts)

    def blank(self, *batch: int) -> State:
        """Parameters with zero weights and unit factors."""
        state = self.view(np.zeros((*batch, sum(map(math.prod, self.shapes)) + self.extra_count)))
        state.scales[:] = state.zeta[:] = state.tightness[:] = 1
        return state

    def is_symmetry(self, chain: int, order: Ints) -> bool:
        """Whether a relabelling changes neither likelihood nor prior."""
        law = self.laws[chain]
        same_prior = np.array_equal(law.alpha.diagonal()[order], law.alpha.diagonal())
        return same_prior and law.keeps_paths(order) and (order[0] == 0 or not self.has_unit(chain))

    def has_unit(self, chain: int) -> bool:
        """Whether the prior measures a chain's regimes against the first."""
        law = self.laws[chain]
        scaled = self.equations.table[list(law.coefficients), SHARED].any()
        return bool(scaled or (law.variances and not self.adaptive))

    def marginal(self, joint: Floats, chain: int) -> Floats:
        """Sum values of the joint regimes (..., K) to those of one chain's."""
        return joint @ np.eye(self.laws[chain].size)[self.regimes.members[chain]]
