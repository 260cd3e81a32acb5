"""Stretches in which one series is unusually calm or wild, or does not move at all."""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats
from mscore.markov.filter import hamilton

_SHORTEST = 4
_STAYING = np.array([[0.97, 0.03], [0.03, 0.97]])
_LEAST_TIES = 7  # in a row, for a series to count as constant


class Stretch(NamedTuple):
    """The steps ``inside``, their variance against the rest's, and the log likelihood that it gains."""

    inside: Bools
    variance: float
    gain: float

    @property
    def calm(self) -> bool:
        return self.variance < 1


def unusual(steps: Floats) -> list[Stretch]:
    """The calmest and the wildest stretch of a series' ``steps``, each with any others that are like it.

    The run whose own mean and variance raise the normal likelihood most is found by trying all. A two-regime
    filter with those moments then adds the other runs.
    """
    count, steps = len(steps), steps - steps.mean()
    if count < 3 * _SHORTEST or not steps.any():
        return []
    # Rounded data have ties, and a run of those is no calmer than the rounding.
    values = np.unique(steps.round(12 - math.ceil(math.log10(np.abs(steps).max()))))
    floor = max(np.diff(values).min(initial=np.ptp(values)) ** 2 / 6, 1e-12 * steps.var())
    lengths = np.unique(np.geomspace(_SHORTEST, count - _SHORTEST, 40).astype(int))
    first, length = np.nonzero(np.arange(count)[:, None] + lengths <= count)
    length = lengths[length]
    sums, squares = (np.append(0, np.cumsum(steps**power)) for power in (1, 2))
    means, energy = (sums[first + length] - sums[first]) / length, squares[first + length] - squares[first]
    inside = np.maximum(energy / length - means**2, floor)
    outside = np.maximum((squares[-1] - energy) / (count - length), floor)
    gains = (count * np.log(steps.var()) - length * np.log(inside) - (count - length) * np.log(outside)) / 2
    found = []
    for calm in (True, False):
        k = np.where((inside < outside) == calm, gains, -np.inf).argmax()
        variances = np.array([outside[k], inside[k]])
        log_density = -(np.log(variances) + (steps[:, None] - [0, means[k]]) ** 2 / variances) / 2
        chosen = hamilton(log_density, _STAYING, np.full(2, 0.5)).smoothed[1:, 1] > 0.5
        if chosen.any() and not chosen.all():
            found.append(Stretch(chosen, float(inside[k] / outside[k]), float(gains[k])))
    return found


def constant(steps: Floats) -> Bools:
    """The steps in runs of zeros that are too long for the rounding of the rest of the series to explain."""
    ties, found = steps == 0, np.zeros(len(steps), dtype=bool)
    for first, end in np.flatnonzero(np.diff(ties, prepend=False, append=False)).reshape(-1, 2):
        elsewhere = (ties.sum() - (end - first) + 1) / (len(steps) - (end - first) + 2)
        found[first:end] = end - first >= _LEAST_TIES and len(steps) * elsewhere ** (end - first) < 1e-4
    return found
