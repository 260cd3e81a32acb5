"""What the draws say about the posterior's shape: its highest point, and whether it has separate modes."""

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.climb import climb
from mscore.bayes.mixture import Mixture
from mscore.bayes.target import Target
from mscore.bayes.workbench import Workbench

MODE_MATTERS = 0.02  # The least share of the posterior that counts as a separate mode.


def highest(bench: Workbench, starts: Floats, mixture: Mixture, of: str) -> Floats:
    """The highest point of the target's method ``of`` that a climb from ``starts`` reaches."""
    roots = mixture.roots[mixture.shares(starts).argmax(axis=1)]
    inverse = roots @ roots.transpose(0, 2, 1)
    scales = np.sqrt(np.diagonal(inverse, axis1=1, axis2=2)).max(axis=0)
    points, values, live = starts.copy(), np.full(len(starts), -np.inf), np.ones(len(starts), dtype=bool)
    for _ in range(8):
        points[live], values[live], inverse[live], going = bench.spread(
            climb, [points[live], inverse[live]], scales, 15, 2e-4, pieces=2, of=of
        )
        live[live] = going
        live &= values > values.max() - 3
        if not live.any():
            break
    return bench.target.put_in_order(points[None, values.argmax()])[0]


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
