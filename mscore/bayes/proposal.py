"""The density that the chains' steps leave invariant, and that bridge sampling compares the posterior with.

It is a Student-t mixture over warped coordinates, averaged over the labelings of the regimes. So the mixture
need describe only one copy of each mode, whichever that is, and no boundary runs between the copies.
"""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.adaptation import adapt
from mscore.bayes.mixture import Mixture, modes_of_points
from mscore.bayes.symmetry import Symmetry
from mscore.bayes.warp import Warp

_ROWS = 1024  # Points located at once, which bounds the memory that their copies take.


class Location(NamedTuple):
    """Where n points stand among their M copies and the mixture's c components.

    Attributes
    ----------
    points : (n, d), the copy to which the mixture gives the highest density.
    warped : (n, M, d), all the copies in the mixture's coordinates.
    distances : (n, M c), their squared distances from the components.
    shares : (n, M c), each pair's share of the density.
    log_density : (n,), the proposal's. It is infinite at a point that its `Symmetry` leaves out.
    """

    points: Floats
    warped: Floats
    distances: Floats
    shares: Floats
    log_density: Floats


class Proposal(NamedTuple):
    """A ``mixture`` over the coordinates that ``warp`` gives, averaged over a ``symmetry``."""

    mixture: Mixture
    warp: Warp
    symmetry: Symmetry

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent points, in the mixture's own labeling."""
        return self.warp.back(self.mixture.sample(count, rng))

    def locate(self, points: Floats) -> Location:
        """The proposal at ``points`` (n, d)."""
        copies, among = self.symmetry.copies(points)
        count, size, dimension = copies.shape
        warped, slopes = self.warp.forward_with_slopes(copies.reshape(-1, dimension))
        distances = self.mixture.distances(warped)
        log_q, shares = self.mixture.membership(distances)
        log_q = (log_q + np.log(slopes).sum(axis=1)).reshape(count, size)
        total = np.logaddexp.reduce(log_q, axis=1)
        shares *= np.exp(log_q - total[:, None]).reshape(-1, 1)
        return Location(
            copies[np.arange(count), log_q.argmax(axis=1)],
            warped.reshape(copies.shape),
            distances.reshape(count, -1),
            shares.reshape(count, -1),
            np.where(among, total - math.log(self.symmetry.count), np.inf),
        )

    def membership(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density (n,) at ``points``, and each component's share of it (n, c) under all labelings."""
        densities, shares = [], []
        for first in range(0, len(points), _ROWS):
            found = self.locate(points[first : first + _ROWS])
            densities.append(found.log_density)
            shares.append(found.shares.reshape(*found.warped.shape[:2], -1).sum(axis=1))
        return np.concatenate(densities), np.vstack(shares)

    def modes(self, points: Floats) -> Ints:
        """The mode that each of ``points`` is in, numbered from the one with the most."""
        return modes_of_points(self.membership(points)[1])

    def refitted(self, points: Floats, effective: float, rng: np.random.Generator) -> "Proposal":
        """Fitted to ``points``, worth ``effective`` independent draws. The main mode sets the warp."""
        warp = Warp.fit(points[self.modes(points) == 0], effective)
        mixture = adapt(warp.carry(self.mixture, self.warp, rng), warp.forward(points), effective, rng)
        return Proposal(mixture, warp, self.symmetry)
