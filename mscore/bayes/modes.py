"""The posterior's local modes, and the words that describe them to a user."""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.mixture import Mixture
from mscore.bayes.settings import DEGREES, MODE_MATTERS, MOST_MODES, NEGLIGIBLE
from mscore.bayes.target import Target
from mscore.messages import listing

_MOST_DESCRIBED = 4


class Modes(NamedTuple):
    """Distinct local modes, heaviest first: (n, d) points, their log densities and (n, d, d) covariances."""

    points: Floats
    values: Floats
    covariances: Floats

    @property
    def masses(self) -> Floats:
        """Laplace's approximation of each log mass, less a constant. A spike is high but has little."""
        return self.values + np.linalg.slogdet(self.covariances)[1] / 2

    @property
    def log_mass(self) -> float:
        return float(np.logaddexp.reduce(self.masses, initial=-np.inf))

    def holding(self, share: float = 1 - math.exp(-NEGLIGIBLE)) -> int:
        """How many of the heaviest modes hold this ``share`` of the mass, by default nearly all."""
        return 1 + int(np.searchsorted(np.cumsum(np.exp(self.masses - self.log_mass)), share))

    @property
    def problems(self) -> list[str]:
        """Why a fit from these modes cannot be called converged."""
        if self.holding() <= MOST_MODES:
            return []
        return [
            f"the posterior has more than {MOST_MODES} separate modes and only that many were sampled, so "
            "the log MDD is too low (if a parameter's sign or an order is arbitrary, fix it in the prior)"
        ]

    def take(self, rows: Ints | slice) -> "Modes":
        """The modes in these ``rows``."""
        return Modes(*(part[rows] for part in self))

    def mixture(self) -> Mixture:
        """A Student-t approximation at each mode, with equal weights."""
        count = len(self.values)
        return Mixture(np.full(count, 1 / count), self.points, np.linalg.cholesky(self.covariances), DEGREES)


def describe_modes(target: Target, points: Floats, member: Ints) -> list[str]:
    """For each further mode that matters, its share of ``points`` (n, d) and what sets it apart.

    ``member`` is each point's mode, from 0 for the largest. Many modes get one note together.
    """
    masses = np.bincount(member) / len(points)
    values = target.transform.constrain(points)
    if (count := 1 + np.searchsorted(masses.cumsum(), 1 - MODE_MATTERS)) > _MOST_DESCRIBED:
        centres = np.zeros((len(masses), points.shape[1]))
        np.add.at(centres, member, points / np.bincount(member)[member, None])
        between = 1 - (points - centres[member]).var(axis=0) / (points.var(axis=0) + 1e-300)
        telling = [target.names[k] for k in np.argsort(-between) if between[k] >= between.max() / 2]
        return [
            f"It takes {count} separate modes to hold {1 - MODE_MATTERS:.0%} of the posterior, and the "
            f"largest holds {masses[0]:.0%}. They differ mainly in {listing(telling, 8)}."
        ]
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
