"""The numerical search for the part of a steady state that has no closed form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mscore._types import Bools, Floats
from msdsge.equations.newton import Newton


class Search(Protocol):
    def complete(self, inputs: Floats) -> tuple[Floats, Bools]:
        """The inputs followed by the unknowns, and whether the search succeeded, for each draw."""


@dataclass(frozen=True, eq=False)
class SteadyStateSearch:
    """``defaults`` (1, inputs) are the model's own values, and ``guess`` is its guess at the unknowns."""

    newton: Newton
    defaults: Floats
    guess: Floats

    def complete(self, inputs: Floats) -> tuple[Floats, Bools]:
        points, solved = self.newton.solve(inputs, *self._starts)
        return np.hstack([inputs, points]), solved

    @cached_property
    def _starts(self) -> tuple[list[Floats], Floats | None]:
        """The solution at the defaults, then the guess. Failing that: the guess, then ones for its zeros."""
        starts = [self.guess, np.where(np.isfinite(self.guess) & (self.guess != 0), self.guess, 1.0)]
        points, solved = self.newton.solve(self.defaults, starts)
        starts = [points[0], self.guess] if solved[0] else starts
        distinct = starts[:1] if np.array_equal(starts[0], starts[1]) else starts
        return distinct, self.defaults if solved[0] else None
