"""The posterior of a switching DSGE model, as the samplers see it."""

import math
from collections.abc import Callable

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.symmetry import Symmetry
from mscore.bayes.target import Target
from mscore.markov import chains, labeling
from msdsge.estimation.bounds import steady_state_supports
from msdsge.estimation.likelihood import Likelihood
from msdsge.estimation.transitions import Contests

_BLOCK = 256


class SwitchingTarget(Target):
    """The parameter vector with each transition matrix replaced by its `Contests`.

    ``log_mass`` normalises the prior; see `Specification.prior_mass`.
    """

    def __init__(self, likelihood: Likelihood, log_mass: float = 0.0) -> None:
        self.vector = vector = likelihood.vector
        self.likelihood, self._log_mass = likelihood, log_mass
        self._plain = len(vector.names) - sum(len(chain.entries) for chain in vector.chains)
        priors = {name: vector.priors[name] for name in vector.names[: self._plain]}
        self.contests: list[Contests] = []
        for chain in vector.chains:
            self.contests.append(Contests(chain, len(priors)))
            priors |= self.contests[-1].priors
        # In logarithms whatever their priors' bounds, so that regimes are compared by their ratios.
        in_logs = {vector.names[k]: (0.0, math.inf) for chain in vector.chains for k in chain.sd.flat}
        # The steady state bounds only the mean of a parameter that switches, and not its copies.
        supports = steady_state_supports(vector.without_regimes() if vector.regime_form else vector)
        super().__init__(priors, self._of_contests, supports | in_logs)
        self.symmetry = Symmetry(self.dimension, tuple(contests.regimes for contests in self.contests))

    def vectors(self, points: Floats) -> Floats:
        """The parameter vectors at unconstrained ``points``."""
        return self._expand(self.transform.constrain(points))[0]

    def points(self, theta: Floats) -> Floats:
        """The inverse of `vectors`."""
        values = [theta[:, : self._plain], *(contests.contract(theta) for contests in self.contests)]
        return self.transform.unconstrain(np.hstack(values))

    def by_parameter(self, statistic: Floats, worst: Callable[..., Floats]) -> Floats:
        """A ``statistic`` of each coordinate, for each parameter. A transition has its row's ``worst``."""
        rows = (own.columns[own.rows == i] for own in self.contests for i in np.nonzero(own.chain.free)[0])
        return np.array([*statistic[: self._plain], *(worst(statistic[row]) for row in rows)])

    def labelled(self, draws: Floats) -> Ints:
        """Regimes are matched across draws, and then numbered.

        That is by their shocks' geometric mean, or else by their first parameter, unless the user numbers
        them.
        """
        if not self.contests:
            return super().labelled(draws)
        theta = self.vectors(draws)
        blocks = np.array_split(theta, -(-len(draws) // _BLOCK))
        sizes, orders = [chain.law.size for chain in self.vector.chains], []
        each = chains.marginals(map(self.likelihood.regime_probabilities, blocks), sizes)
        for probabilities, own in zip(each, self.contests, strict=True):
            chain = own.chain
            key = draws[:, chain.sd].sum(axis=2) if chain.sd.size else theta[:, chain.coefficients[:, 0]]
            orders.append(
                labeling.identify(
                    probabilities, None if chain.law.numbered_by_user else key, own.regimes.orders
                )
            )
        return self.symmetry.columns(orders)

    def _of_contests(self, values: Floats) -> Floats:
        theta, dependence = self._expand(values)
        return self.likelihood(theta) + dependence

    def _expand(self, values: Floats) -> tuple[Floats, Floats]:
        """The parameter vectors, and what the log prior holds beyond the sum of its marginals."""
        theta = np.empty((len(values), len(self.vector.names)))
        theta[:, : self._plain] = values[:, : self._plain]
        terms = [contests.expand(values, theta) for contests in self.contests]
        return theta, sum(terms, self.vector.log_dependence(theta) - self._log_mass)
