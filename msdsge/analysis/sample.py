"""The parameter draws that an analysis uses, with everything that is computed once for each."""

from __future__ import annotations

import dataclasses
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats, Ints
from mscore.errors import EstimationWarning, InputError
from msdsge.analysis.solved import Solved, assemble, decision_rule
from msdsge.filter.smoother import Histories, draw_histories, draw_paths, filtered_probabilities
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
        # Under prefilter the likelihood sees the data less their means, which results put back.
        data = np.log(spec.data.to_numpy()) if spec.model._options.log_data else spec.data.to_numpy()
        self.offset = np.nanmean(data - spec._observations, axis=0)
        self.setup = Setup(data, spec._structure.states, spec.init == "wide", spec.presample)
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
    def filtered(self) -> Floats:
        return filtered_probabilities(self.solved, self.setup)

    @cached_property
    def paths(self) -> Ints:
        repeats = self._count if len(self.solved) == 1 else 1
        return draw_paths(self.solved, self.setup, repeats, np.random.default_rng([self.seed, 6]))

    @cached_property
    def histories(self) -> Histories:
        return draw_histories(self.solved, self.setup, self.paths, np.random.default_rng([self.seed, 2]))
