"""From a batch of parameter vectors to their log likelihoods."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.known_dates import log_given
from mscore.markov.filter import smooth
from mscore.messages import notice
from mscore.run.ahead import compiling_meanwhile
from msdsge.estimation.parameters import ParameterVector
from msdsge.filter import particle
from msdsge.filter.plain import filter_each
from msdsge.solve.solver import PlainSolver, Solver
from msdsge.solve.structure import Structure
from msdsge.solve.switching import PlainSwitchingSolver
from msdsge.statespace import Observations, StateSpace

_MOST_UNKNOWNS = 1500  # of a linear system on lanes, which then takes 150 MB
_failures: list[str] = []  # of the kernels, which one process does not try again


def plain_solver(vector: ParameterVector, structure: Structure) -> PlainSolver:
    """The solver for every variable, one draw at a time."""
    return (PlainSwitchingSolver if vector.regime_form else PlainSolver)(vector.form, structure.states)


class Likelihood:
    """Steady state, solution and Kim filter. A draw leaves the batch at the first stage that it fails.

    The batched solver and filter lean on numba's internals. If they do not compile, the plain ones stand in.
    """

    def __init__(self, vector: ParameterVector, structure: Structure, observations: Observations) -> None:
        self.vector, self.observations = vector, observations
        self.solver: Solver = plain_solver(vector, structure)
        self.filter: Callable[..., tuple[Floats, Floats]] = partial(filter_each, observations)
        if not _failures:
            try:
                from msdsge.filter.batched import BatchedFilter
                from msdsge.solve.batched import BatchedSolver
                from msdsge.solve.batched_switching import BatchedSwitchingSolver

                solver = BatchedSolver(vector.form, structure)
                if vector.regime_form:
                    solver = BatchedSwitchingSolver(vector.form, structure)
                    if (unknowns := solver.unknowns(vector.member.max() + 1)) > _MOST_UNKNOWNS:
                        notice(
                            f"With these regimes there are {unknowns:,} coupled unknowns, and the fast "
                            f"solver takes {_MOST_UNKNOWNS:,}. The plain one is very slow for a fit."
                        )
                        return
                pattern = structure.responds[np.ix_([*vector.form.observed, *solver.states], solver.states)]
                batched = BatchedFilter(
                    observations, pattern, vector.lone_shock, vector.member, solver.state_units
                )
                none = vector.unpack(np.empty((0, len(vector.names))))
                with compiling_meanwhile(lambda: solver.solve(none), *[particle.load] * bool(vector.chains)):
                    batched(self.solver.solve(none)[1])
                solver.solve(none)
                self.solver, self.filter = solver, batched
            except Exception as error:  # numba and LLVM raise many kinds
                _failures.append(f"{type(error).__name__}: {str(error).strip()[:200]}".splitlines()[0])
        if _failures:
            notice(
                f"The fast solver and filter did not compile ({_failures[0]}). The plain ones give the same "
                "likelihood, but are many times slower. Another version of numba may help."
            )

    def __call__(self, theta: Floats) -> Floats:
        """The log likelihood of each row of ``theta`` given the known dates, or minus infinity."""
        (kept, system), skip = self.systems(theta), self.observations.presample
        possible = self.observations.penalty(system.regimes)[skip:] == 0
        joint, filtered = self.filter(system, record=(record := skip > 0 and not possible.all()))
        known = log_given(possible, system.switching, filtered[:, skip - 1] if record else system.initial)
        loglik = np.full(len(theta), -np.inf)
        loglik[kept] = joint - np.where(joint > -np.inf, known, 0)
        return loglik

    def regime_probabilities(self, theta: Floats) -> Floats:
        """Kim's smoothed probabilities (draws, scored periods, K), at draws that have a likelihood."""
        kept, system = self.systems(theta)
        probabilities = np.zeros((len(theta), len(self.observations.data), system.regimes))
        probabilities[kept] = smooth(self.filter(system, record=True)[1], system.switching)
        return probabilities[:, self.observations.presample :]

    def systems(self, theta: Floats) -> tuple[Ints, StateSpace]:
        """The rows of ``theta`` that have one stable solution, and their state-space systems."""
        return self.solver.solve(self.vector.unpack(theta))
