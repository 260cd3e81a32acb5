"""The posterior's local modes, and the words that describe them to a user."""

from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.mixture import Mixture
from mscore.bayes.settings import DEGREES, MODE_MATTERS
from mscore.bayes.target import Target


class Modes(NamedTuple):
    """Distinct local modes, heaviest first: (n, d) points, their log densities and (n, d, d) covariances."""

    points: Floats
    values: Floats
    covariances: Floats

    @property
    def masses(self) -> Floats:
        """Laplace's approximation of each log mass, less a constant. A spike is high but has little."""
        return self.values + np.linalg.slogdet(self.covariances)[1] / 2

    def take(self, rows: Ints | slice) -> "Modes":
        """The modes in these ``rows``."""
        return Modes(*(part[rows] for part in self))

    def mixture(self) -> Mixture:
        """A Student-t approximation at each mode, with equal weights."""
        count = len(self.values)
        return Mixture(np.full(count, 1 / count), self.points, np.linalg.cholesky(self.covariances), DEGREES)


def describe_modes(target: Target, points: Floats, member: Ints) -> list[str]:
    """For each further mode that matters, its share of ``points`` (n, d) and what sets it apart.

    ``member`` is each point's mode, from 0 for the largest.
    """
    masses = np.bincount(member) / len(points)
    values = target.transform.constrain(points)
    notes = []
    for other in np.flatnonzero(masses >= MODE_MATTERS)[1:]:
        here, there = points[member == other], points[member == 0]
        spread = np.hypot(here.std(axis=0), there.std(axis=0)) + 1e-300
        apart = np.abs(here.mean(axis=0) - there.mean(axis=0)) / spread
        own, usual = (np.median(values[member == mode], axis=0) for mode in (other, 0))
        telling = [k for k in np.argsort(-apart)[:4] if apart[k] > apart.max() / 2]
        contrasts = ", ".join(f"{target.names[k]} is {own[k]:.3g} (against {usual[k]:.3g})" for k in telling)
        notes.append(
            f"A separate mode holds {masses[other]:.0%} of the posterior, and the largest {masses[0]:.0%}. "
            f"In the smaller one {contrasts}."
        )
    return notes
