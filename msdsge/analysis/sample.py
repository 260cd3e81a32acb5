"""The parameter draws that an analysis uses, with everything that is computed once for each."""

from __future__ import annotations

import dataclasses
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats
from mscore.errors import EstimationWarning, InputError
from msdsge.analysis.solved import Solved, assemble, decision_rule
from msdsge.filter.smoother import Histories, Regimes, draw_histories, infer_regimes
from msdsge.filter.statespace import Setup
from msdsge.solve.diagnosis import SolutionError

if TYPE_CHECKING:
    from msdsge.model import MSDSGE


class Sample:
    """Up to ``count`` rows of ``theta``, chosen at random, and ``count`` pairs of histories.

    A single row, as for a mode, serves for all the histories.
    """

    def __init__(self, spec: MSDSGE, theta: Floats, count: int, seed: int) -> None:
        self.spec, self.seed = spec, seed
        self.theta = theta[np.random.default_rng([seed, 1]).permutation(len(theta))[:count]]
        # The filter sees the data less whatever was taken out beforehand, and results put that back.
        scored = spec._observations
        self.offset = np.nanmean(spec.data[list(spec.model.observables)].to_numpy() - scored, axis=0)
        self.setup = Setup(scored + self.offset, spec._structure.states, spec.init == "wide", spec.presample)
        self._count = count

    @cached_property
    def solved(self) -> Solved:
        form, unpacked = self.spec.model._form, self.spec._unpack(self.theta)
        rules, failure = {}, InputError("The model has no steady state at these parameters.")
        for draw in np.flatnonzero(unpacked.linearisation.valid):
            try:
                rules[draw] = decision_rule(form, unpacked.linearisation.jacobian[draw])
            except SolutionError as error:
                failure = error
        if not rules:
            raise failure
        if len(rules) < len(self.theta):
            warnings.warn(
                f"{len(self.theta) - len(rules)} of {len(self.theta)} draws are left out of the analysis. "
                f"{failure}",
                EstimationWarning,
                stacklevel=2,
            )
            self.theta = self.theta[list(rules)]
            unpacked = self.spec._unpack(self.theta)
        return assemble(
            form,
            dataclasses.replace(unpacked.linearisation, trend=unpacked.trend),
            rules.values(),
            shock_sd=unpacked.shock_sd,
            switching=unpacked.transition,
            observed_mean=unpacked.mean + self.offset,
        )

    @cached_property
    def regimes(self) -> Regimes:
        return infer_regimes(self.solved, self.setup)

    @cached_property
    def histories(self) -> Histories:
        count = self._count if len(self.solved) == 1 else len(self.solved)
        return draw_histories(
            self.solved, self.setup, self.regimes, count, np.random.default_rng([self.seed, 2])
        )
