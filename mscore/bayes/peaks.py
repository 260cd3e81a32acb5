"""What the draws say about the posterior's shape: its highest point, and whether it has separate modes."""

import numpy as np
from scipy.sparse import csgraph

from mscore._types import Floats
from mscore.bayes.climb import climb
from mscore.bayes.mixture import Mixture
from mscore.bayes.target import Target
from mscore.bayes.workbench import Workbench

_MATTERS = 0.02  # The least share of the posterior that is worth a note.
_OVERLAP = 0.02


def highest(bench: Workbench, starts: Floats, mixture: Mixture, of: str) -> Floats:
    """The highest point of the target's method ``of`` that a climb from ``starts`` reaches."""
    roots = mixture.roots[mixture.membership(mixture.distances(starts))[1].argmax(axis=1)]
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


def describe_modes(target: Target, mixture: Mixture, points: Floats) -> list[str]:
    """A sentence for each further mode that matters: its share of ``points`` (n, d), and what sets it apart.

    Components of the mixture belong to one mode if a chain of them share draws.
    """
    shares = mixture.membership(mixture.distances(points))[1]
    sizes = shares.sum(axis=0) + 1
    linked = shares.T @ shares > _OVERLAP * np.minimum.outer(sizes, sizes)
    count, mode_of = csgraph.connected_components(linked, directed=False)
    member = (shares @ np.eye(count)[mode_of]).argmax(axis=1)
    masses = np.bincount(member, minlength=count) / len(points)
    main, *others = np.argsort(-masses)
    values = target.transform.constrain(points)
    notes = []
    for other in (mode for mode in others if masses[mode] >= _MATTERS):
        here, there = points[member == other], points[member == main]
        apart = np.abs(here.mean(axis=0) - there.mean(axis=0)) / np.hypot(here.std(axis=0), there.std(axis=0))
        own, usual = (np.median(values[member == mode], axis=0) for mode in (other, main))
        telling = [k for k in np.argsort(-apart)[:4] if apart[k] > apart.max() / 2]
        contrasts = ", ".join(f"{target.names[k]} is {own[k]:.3g} (against {usual[k]:.3g})" for k in telling)
        notes.append(
            f"A separate mode holds {masses[other]:.0%} of the posterior, and the largest {masses[main]:.0%}. "
            f"In the smaller one {contrasts}."
        )
    return notes
