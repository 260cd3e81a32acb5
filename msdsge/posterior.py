"""The posterior of a switching DSGE model, as the samplers see it."""

import math

import numpy as np

from mscore._types import Bools, Floats
from mscore.bayes.target import Target
from msdsge.likelihood import Likelihood
from msdsge.parameters import ParameterVector
from msdsge.regimes import from_sticks, stick_priors, to_sticks
from msdsge.restarts import restart, shock_parameters
from msdsge.walls import find_walls

_PRIOR_DRAWS = 4096


class SwitchingTarget(Target):
    """The parameter vector with each transition matrix replaced by its sticks.

    Prior and likelihood are the same under all K! labelings of a chain. The one reported numbers the regimes
    from calm to volatile, by the geometric mean of the chain's standard deviations.
    """

    def __init__(self, vector: ParameterVector, likelihood: Likelihood) -> None:
        self.vector, self.likelihood = vector, likelihood
        self._plain = len(vector.names) - sum(columns.transition.size for columns in vector.columns)
        priors = {name: vector.priors[name] for name in vector.names[: self._plain]}
        self._sticks = []
        for columns in vector.columns:
            regimes, first = len(columns.transition), len(priors)
            self._sticks.append(first + np.arange(regimes * (regimes - 1)).reshape(regimes, -1))
            for k, row in enumerate(columns.transition):
                stay, *shares = stick_priors(regimes)
                priors[vector.names[row[k]]] = stay
                priors |= {f"exit {n + 1} of {vector.names[row[k]]}": share for n, share in enumerate(shares)}
        # In logarithms whatever their priors' bounds, so that the order of regimes is a linear condition.
        in_logs = {name: (0.0, math.inf) for copies in vector.copies.values() for name in copies}
        super().__init__(priors, self._of_sticks, _within_walls(vector) | in_logs)
        self.labelings = math.prod(math.factorial(len(columns.transition)) for columns in vector.columns)

    def vectors(self, points: Floats) -> Floats:
        """The parameter vectors at unconstrained ``points``."""
        return self._expand(self.transform.constrain(points))

    def points(self, theta: Floats) -> Floats:
        """The inverse of `vectors`."""
        values = np.empty((len(theta), self.dimension))
        values[:, : self._plain] = theta[:, : self._plain]
        for columns, sticks in zip(self.vector.columns, self._sticks, strict=True):
            values[:, sticks] = to_sticks(theta[:, columns.transition])
        return self.transform.unconstrain(values)

    def in_order(self, points: Floats) -> Bools:
        ordered = super().in_order(points)
        for columns in self.vector.columns:
            ordered &= (np.diff(points[:, columns.sd].sum(axis=2), axis=1) >= 0).all(axis=1)
        return ordered

    def put_in_order(self, points: Floats) -> Floats:
        theta, draw = self.vectors(points), np.arange(len(points))[:, None, None]
        for columns in self.vector.columns:
            order = np.argsort(points[:, columns.sd].sum(axis=2), axis=1)
            theta[:, columns.sd] = theta[draw, columns.sd[order]]
            theta[:, columns.transition] = theta[
                draw, columns.transition[order[:, :, None], order[:, None, :]]
            ]
        return np.where(self.in_order(points)[:, None], points, self.points(theta))

    def other_starts(self, points: Floats, rng: np.random.Generator) -> Floats:
        return restart(self, points, np.ones((len(points), len(self.vector.form.shocks)), dtype=bool), rng)

    def leaps(self, mode: Floats, rng: np.random.Generator) -> Floats:
        shocks = len(self.vector.form.shocks)
        return restart(self, np.tile(mode, (shocks, 1)), np.eye(shocks, dtype=bool), rng)

    def related(self, mode: Floats) -> Bools:
        return np.logical_or(*shock_parameters(self, mode))

    def _of_sticks(self, values: Floats) -> Floats:
        return self.likelihood(self._expand(values))

    def _expand(self, values: Floats) -> Floats:
        theta = np.empty((len(values), len(self.vector.names)))
        theta[:, : self._plain] = values[:, : self._plain]
        for columns, sticks in zip(self.vector.columns, self._sticks, strict=True):
            theta[:, columns.transition] = from_sticks(values[:, sticks])
        return theta


def _within_walls(vector: ParameterVector) -> dict[str, tuple[float, float]]:
    """The supports of the parameters that the steady state confines more tightly than their priors do."""
    uniform = np.random.default_rng(0).uniform(1e-9, 1 - 1e-9, (len(vector.names), _PRIOR_DRAWS))
    draws = np.column_stack([prior.ppf(u) for prior, u in zip(vector.priors.values(), uniform, strict=True)])
    supports: dict[str, tuple[float, float]] = {}
    for (column, side), limit in find_walls(
        lambda theta: vector.unpack(theta).linearisation.valid, draws
    ).items():
        name = vector.names[column]
        lower, upper = supports.get(name, vector.priors[name].support)
        supports[name] = (lower, limit) if side else (limit, upper)
    return supports
