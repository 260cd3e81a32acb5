"""What the mode search, the sampler and the estimators see of a model: a batched log density."""

from collections.abc import Callable, Mapping

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.bayes.priors import Prior
from mscore.bayes.symmetry import Symmetry
from mscore.bayes.transforms import Transform

LogDensity = Callable[[Floats], Floats]

_BLOCK = 256  # Draws evaluated at once. This bounds the memory, whatever the size of the batch.


class Target:
    """A posterior kernel with independent priors, in unconstrained coordinates.

    ``log_likelihood`` maps parameters (batch, len(priors)) to (batch,) and returns minus infinity where the
    model has no solution. It is called from several threads, and must be picklable. ``supports`` replaces
    a prior's own in the choice of coordinates; it must hold every value that has posterior density.

    A subclass whose kernel is unchanged by relabelling regimes sets ``symmetry`` and overrides `labelled`.
    """

    def __init__(
        self,
        priors: Mapping[str, Prior],
        log_likelihood: Callable[[Floats], Floats],
        supports: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.names = tuple(priors)
        self.dimension = len(priors)
        self.symmetry = Symmetry(self.dimension)
        self._supports = np.array([(supports or {}).get(name, p.support) for name, p in priors.items()])
        units = [0.0 if name in (supports or {}) else _straight_unit(p) for name, p in priors.items()]
        self.transform = Transform(self._supports, np.array(units))
        self._log_likelihood = log_likelihood
        self._groups: dict[Prior, list[int]] = {}
        for column, prior in enumerate(priors.values()):
            self._groups.setdefault(prior, []).append(column)
        self._has_peak = np.array([_is_bounded(prior) for prior in priors.values()])

    def log_prior(self, points: Floats) -> Floats:
        """The prior's log density at ``points`` (batch, dimension), Jacobian included."""
        values = self.transform.constrain(points)
        with np.errstate(all="ignore"):
            terms = self.transform.log_slopes(points)
            for prior, columns in self._groups.items():
                terms[:, columns] += prior.logpdf(values[:, columns])
            total = terms.sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def log_density(self, points: Floats) -> Floats:
        """Log prior plus log likelihood. Its integral is the MDD."""
        total = self.log_prior(points)
        possible = np.flatnonzero(total > -np.inf)
        values = self.transform.constrain(points[possible])
        for first in range(0, len(possible), _BLOCK):
            total[possible[first : first + _BLOCK]] += self._log_likelihood(values[first : first + _BLOCK])
        return np.where(np.isfinite(total), total, -np.inf)

    def log_height(self, points: Floats) -> Floats:
        """The kernel in the parameters' own units, whose peak is the posterior mode.

        A prior with an infinite spike at a bound would put the mode there whatever the data say, so such a
        parameter keeps its Jacobian.
        """
        return self.log_density(points) - self.transform.log_slopes(points)[:, self._has_peak].sum(axis=1)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent draws from the prior within the supports, in unconstrained coordinates."""
        values = rng.uniform(1e-9, 1 - 1e-9, (count, self.dimension))
        for prior, columns in self._groups.items():
            low, high = prior.cdf(self._supports[columns].T)
            values[:, columns] = prior.ppf(low + (high - low) * values[:, columns])
        return self.transform.unconstrain(values)

    def other_starts(self, points: Floats, rng: np.random.Generator) -> Floats:
        """For the search: prior draws, changed in any way that the model knows to help a climb."""
        return points

    def leaps(self, mode: Floats, rng: np.random.Generator) -> Floats:
        """For the search: starts (n, dimension) that may lead from ``mode`` to a better one."""
        return np.empty((0, self.dimension))

    def related(self, mode: Floats) -> Bools:
        """For the search: groups of parameters (n, dimension) that belong together."""
        return np.empty((0, self.dimension), dtype=bool)

    def labelled(self, draws: Floats) -> Ints:
        """The columns (n, dimension) of each of the posterior's ``draws`` that are reported."""
        return np.tile(np.arange(self.dimension), (len(draws), 1))


def _straight_unit(prior: Prior) -> float:
    """About the standard deviation of a light-tailed prior that lies well clear of its bound; otherwise 0."""
    low, median, high = prior.ppf(np.array([0.16, 0.5, 0.84]))
    unit, room = (high - low) / 2, np.abs(median - np.array(prior.support)).min()
    return float(unit) if "inverse_gamma" not in prior.shape and room > 1.8 * unit else 0.0


def _is_bounded(prior: Prior) -> bool:
    with np.errstate(all="ignore"):
        near, nearer = (prior.logpdf(prior.ppf(np.array([tail, 1 - tail]))) for tail in (1e-3, 1e-5))
    return bool(((nearer < near + 0.02) | (nearer == -np.inf)).all() and (near < np.inf).all())
