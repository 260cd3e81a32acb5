"""The fast path: from a batch of parameter vectors to their log likelihoods."""

from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov.chains import ergodic
from msdsge.filter.batched import log_likelihoods, prepare_filter
from msdsge.filter.kernel import Draws
from msdsge.parameters import ParameterVector
from msdsge.solve.batched import BatchSolver

if TYPE_CHECKING:
    from msdsge.model import MSDSGE


class Likelihood:
    """Steady state, solution and Kim filter. A draw leaves the batch at the first stage that it fails."""

    def __init__(self, spec: "MSDSGE", vector: ParameterVector) -> None:
        form = spec.model._form
        self._unpack = vector.unpack
        self.solver = BatchSolver(
            spec._structure, form.rows, form.columns, form.blocks, form.observed, len(form.shocks)
        )
        self.setup = prepare_filter(
            spec._observations,
            self.solver.variables,
            self.solver.pattern,
            init=spec.init,
            presample=spec.presample,
            lone=vector.lone_shock,
        )

    def __call__(self, theta: Floats) -> Floats:
        """The log likelihood of each row of ``theta``; minus infinity where there is none."""
        kept, draws = self.systems(theta)
        loglik = np.full(len(theta), -np.inf)
        loglik[kept] = log_likelihoods(self.setup, draws)
        return loglik

    def systems(self, theta: Floats) -> tuple[Ints, Draws]:
        """The rows of ``theta`` that have one stable solution, and their state-space systems."""
        unpacked = self._unpack(theta)
        linear = unpacked.linearisation
        kept = np.flatnonzero(linear.valid)
        transition, impact, solved = self.solver.solve(linear.jacobian[kept])
        if not solved.all():
            kept, transition, impact = kept[solved], transition[solved], impact[solved]
        switching = unpacked.transition[kept]
        return kept, Draws(
            transition=transition,
            impact=impact,
            shock_sd=unpacked.shock_sd[kept],
            shock_corr=linear.shock_corr[kept],
            measurement_cov=linear.measurement_cov[kept],
            mean=np.stack([unpacked.mean[kept], unpacked.trend[kept]], axis=1),
            switching=switching,
            start=ergodic(switching)[:, None],
        )
