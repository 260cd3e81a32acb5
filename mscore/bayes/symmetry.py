"""The relabelings of regimes that leave a posterior unchanged, as permutations of its coordinates.

No rule picks one labeling for the sampler. A rule such as "calm before volatile" can cut through a mode, and
the part beyond the cut then lies far away under the other labeling, where no chain goes. Instead a point
stands for all its copies, and the proposal's density is averaged over them.

Where the copies are too many to list, a point stands for the one that is nearest to a reference point and for
those a single exchange of regimes away. Every copy of a point has that same set, so each is still counted
once, and the cut is a whole exchange away from the reference's mode.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.markov.labeling import best_orders

_MOST_COPIES = 48  # Four regimes and two. Beyond this the copies would cost more than the likelihood.


class RegimeColumns(NamedTuple):
    """The coordinates of one chain's K regimes.

    Attributes
    ----------
    own : (K, f), the coordinates that describe each regime.
    moves : (K, K), the coordinate of the move from the row's regime to the column's; -1 if it has none.
    orders : (count, K), the relabelings that are symmetries, the identity first; None if all K! are.
    """

    own: Ints
    moves: Ints
    orders: Ints | None = None


@dataclass(frozen=True)
class Symmetry:
    """The relabelings of independent ``chains``. Points are (n, dimension)."""

    dimension: int
    chains: tuple[RegimeColumns, ...] = ()
    reference: Floats | None = None

    @property
    def count(self) -> int:
        """How many copies of each point have the same density."""
        return math.prod(
            math.factorial(len(own)) if orders is None else len(orders) for own, _, orders in self.chains
        )

    def around(self, reference: Floats) -> "Symmetry":
        """The same relabelings, with a point in the posterior's main mode as the reference."""
        return replace(self, reference=reference)

    def columns(self, orders: list[Ints]) -> Ints:
        """The columns (n, dimension) to take so that regime ``orders[chain][:, k]`` becomes regime k."""
        columns = np.tile(np.arange(self.dimension), (len(orders[0]) if orders else 1, 1))
        for (own, moves, _), order in zip(self.chains, orders, strict=True):
            columns[:, own] = own[order]
            i, j = np.nonzero(moves >= 0)
            columns[:, moves[i, j]] = moves[order[:, i], order[:, j]]
        return columns

    def nearest(self, points: Floats) -> Floats:
        """The copy of each point whose regimes are nearest to the reference's."""
        return np.take_along_axis(points, self._towards_reference(points), axis=1)

    def copies(self, points: Floats) -> tuple[Floats, Bools]:
        """The copies (n, M, dimension) that each point stands for, and whether it is itself among them."""
        if self.count <= _MOST_COPIES:
            return points[:, self._listed], np.ones(len(points), dtype=bool)
        columns = self._towards_reference(points)[:, self._listed]
        among = (columns == np.arange(self.dimension)).all(axis=2).any(axis=1)
        return points[np.arange(len(points))[:, None, None], columns], among

    def _towards_reference(self, points: Floats) -> Ints:
        assert self.reference is not None
        points = np.nan_to_num(points, posinf=0.0, neginf=0.0)
        return self.columns(
            [best_orders(points[:, own] @ self.reference[own].T, orders) for own, _, orders in self.chains]
        )

    @cached_property
    def _listed(self) -> Ints:
        """The columns (M, dimension) of every relabeling, or else of the single exchanges."""
        identities = [tuple(range(len(chain.own))) for chain in self.chains]
        complete = self.count <= _MOST_COPIES
        choices = [
            chain.orders.tolist() if chain.orders is not None
            else list(itertools.permutations(same)) if complete
            else [same, *_exchanges(same)]
            for chain, same in zip(self.chains, identities, strict=True)
        ]  # fmt: skip
        if complete:
            combined = list(itertools.product(*choices))
        else:
            combined = [tuple(identities)] + [
                (*identities[:c], order, *identities[c + 1 :])
                for c, orders in enumerate(choices)
                for order in orders[1:]
            ]
        return self.columns([np.array(orders) for orders in zip(*combined, strict=True)])


def _exchanges(same: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [tuple({i: j, j: i}.get(k, k) for k in same) for i, j in itertools.combinations(same, 2)]
