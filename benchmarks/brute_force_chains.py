"""What the plain models of `brute_force.py` share: Hamilton's filter, chains, and the layout of a point."""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import special

LOG_2PI = math.log(2 * math.pi)


@njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def hamilton(series, weights, level, transition, start):
    """Log likelihoods (N,) when ``weights[draw, regime] @ series[:, t]`` is standard normal.

    ``level`` is the log Jacobian of that map, and ``start`` the regime's law before the first period.
    """
    draws, regimes, equations, terms = weights.shape
    periods = series.shape[1]
    result, logs, shock = np.empty(draws), np.empty((regimes, periods)), np.empty(periods)
    known, ahead = np.empty(regimes), np.empty(regimes)
    for n in range(draws):
        for k in range(regimes):
            logs[k] = level[n, k] - equations * LOG_2PI / 2
            for j in range(equations):
                shock[:] = 0.0
                for i in range(terms):
                    weight = weights[n, k, j, i]
                    for t in range(periods):
                        shock[t] += weight * series[i, t]
                for t in range(periods):
                    logs[k, t] -= shock[t] ** 2 / 2
            known[k] = start[n, k]
        total, product = 0.0, 1.0
        for t in range(periods):
            top, mass = logs[0, t], 0.0
            for k in range(regimes):
                top = max(top, logs[k, t])
            for k in range(regimes):
                chance = 0.0
                for i in range(regimes):
                    chance += known[i] * transition[n, i, k]
                ahead[k] = chance * math.exp(logs[k, t] - top)
                mass += ahead[k]
            for k in range(regimes):
                known[k] = ahead[k] / mass
            total, product = total + top, product * mass
            if product < 1e-100:
                total, product = total + np.log(product), 1.0
        result[n] = total + np.log(product)
    return result


@dataclass(frozen=True)
class Chain:
    """A chain, and the equations that it drives. Its coordinates are the log odds of moving to staying."""

    size: int
    variances: tuple[int, ...] = ()
    coefficients: tuple[int, ...] = ()
    adjacent: bool = False

    @property
    def moves(self) -> int:
        """The free probabilities in a row. An adjacent chain has one, which its neighbours share equally."""
        return 1 if self.adjacent else self.size - 1

    def log_cells(self, odds: np.ndarray) -> np.ndarray:
        return special.log_softmax(np.concatenate([np.zeros((*odds.shape[:2], 1)), odds], axis=2), axis=2)

    def matrices(self, odds: np.ndarray) -> np.ndarray:
        cells, same = np.exp(self.log_cells(odds)), np.eye(self.size, dtype=bool)
        matrices = cells[..., :1] * same
        if self.adjacent:
            near = np.eye(self.size, k=1) + np.eye(self.size, k=-1)
            return matrices + cells[..., 1:] * near / near.sum(axis=1, keepdims=True)
        matrices[:, ~same] = cells[..., 1:].reshape(len(odds), -1)
        return matrices

    def renumber(self, odds: np.ndarray, order: list[int]) -> np.ndarray:
        if self.adjacent:
            return odds[:, order]
        square, others = np.zeros((len(odds), self.size, self.size)), ~np.eye(self.size, dtype=bool)
        square[:, others] = odds.reshape(len(odds), -1)
        return square[:, order][:, :, order][:, others].reshape(odds.shape)


class Switching:
    """What both families share: the layout of a point, and chains with Dirichlet rows.

    A subclass claims its columns with `columns` and supplies the methods that begin with ``own_``.
    """

    symmetric_prior = False
    hints: tuple[np.ndarray, ...] = ()  # sets of periods that may have a regime of their own
    filter = staticmethod(hamilton)

    def __init__(self, chains: list[Chain], dirichlet: list[np.ndarray]) -> None:
        self.chains, self.dirichlet, self.dimension = chains, dirichlet, 0
        self.odds = [self.columns(chain.size, chain.moves) for chain in chains]
        self.joint = np.array(list(itertools.product(*(range(chain.size) for chain in chains))), dtype=int)
        self.symmetric_likelihood = not any(chain.adjacent and chain.size > 2 for chain in chains)

    def within(self, periods: np.ndarray) -> "Switching":
        """The model whose likelihood has only these ``periods``, all of them in the second regime."""

        def given(series, weights, level, *_):
            inside = series[:, periods[-series.shape[1] :]]
            shocks = weights[:, 1] @ inside
            return inside.shape[1] * level[:, 1] - (shocks**2).sum(axis=(1, 2)) / 2

        part = copy.copy(self)
        part.filter, part.symmetric_likelihood = given, False
        return part

    def columns(self, *shape: int) -> np.ndarray:
        self.dimension += math.prod(shape)
        return np.arange(self.dimension - math.prod(shape), self.dimension).reshape(shape)

    def regimes(self, what: str, equation: int) -> np.ndarray:
        """Which of an equation's "variances" or "coefficients" holds in each joint regime."""
        driving = [c for c, chain in enumerate(self.chains) if equation in getattr(chain, what)]
        return self.joint[:, driving[0]] if driving else np.zeros(len(self.joint), dtype=int)

    def transitions(self, points: np.ndarray) -> np.ndarray:
        joint = np.ones((len(points), len(self.joint), len(self.joint)))
        for chain, odds, regime in zip(self.chains, self.odds, self.joint.T, strict=True):
            joint *= chain.matrices(points[:, odds])[:, regime[:, None], regime]
        return joint

    def labelings(self) -> list[np.ndarray]:
        """A matrix M for each numbering of the regimes, such that ``points @ M`` are the points under it."""
        matrices = []
        for orders in itertools.product(*(itertools.permutations(range(c.size)) for c in self.chains)):
            points = np.eye(self.dimension)
            for chain, odds, order in zip(self.chains, self.odds, map(list, orders), strict=True):
                points[:, odds] = chain.renumber(points[:, odds], order)
                self.own_renumber(points, chain, order)
            matrices.append(points)
        return matrices

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        total = self.own_log_prior(points)
        for chain, odds, alpha in zip(self.chains, self.odds, self.dirichlet, strict=True):
            total += (chain.log_cells(points[:, odds]) @ alpha).sum(axis=1)
            total += chain.size * (special.gammaln(alpha.sum()) - special.gammaln(alpha).sum())
        return total

    def sample_prior(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points = np.empty((count, self.dimension))
        for chain, odds, alpha in zip(self.chains, self.odds, self.dirichlet, strict=True):
            logs = np.log(rng.gamma(alpha, size=(count, chain.size, len(alpha))))
            points[:, odds] = logs[..., 1:] - logs[..., :1]
        self.own_sample(points, rng)
        return points
