"""The parameter draws that an analysis uses, with everything that is computed once for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mscore._types import Floats, Ints
from msdsge.filter.smoother import Histories, draw_histories, draw_paths
from msdsge.statespace import Observations, StateSpace


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameter vectors ``theta`` and their systems. A single one, as for a mode, has ``count`` paths."""

    theta: Floats
    system: StateSpace
    observations: Observations
    count: int
    seed: int

    @cached_property
    def paths(self) -> Ints:
        repeats = self.count if self.system.draws == 1 else 1
        return draw_paths(self.system, self.observations, repeats, np.random.default_rng([self.seed, 6]))

    @cached_property
    def histories(self) -> Histories:
        return draw_histories(
            self.system, self.observations, self.paths, np.random.default_rng([self.seed, 2])
        )
