"""The adaptive prior on the standard deviations and the parameters that one chain switches.

The file's prior describes a shock's usual size: the geometric mean of its standard deviations, weighted by
the regimes' long-run shares. So one regime gives the file's own model, and a rare regime is no way around a
prior that suits the data badly. The differences between regimes have the prior of `mscore.markov.adaptive`.

For any other parameter, its normal score under the file's prior takes the place of the logarithm. The
weighted mean of the scores is standard normal, and the regimes differ as much as independent draws from that
prior do.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, special

from mscore._types import Floats
from mscore.bayes.bridge import importance_sampling
from mscore.bayes.evidence import Estimate
from mscore.bayes.priors import Prior
from mscore.markov import adaptive
from msdsge.estimation.transitions import ChainColumns

_DRAWS = 100_000
_SCORE = Prior("normal", 0.0, 1.0)


def marginal(usual: Prior, regimes: int) -> Prior:
    """A lognormal that is close to one regime's marginal prior, given the prior of the ``usual`` size."""
    low, median, high = np.log(usual.ppf([0.16, 0.5, 0.84]))
    between = (adaptive.POSITION_SD**2 + adaptive.DEVIATION_SD**2) * (1 - 1 / regimes)
    return Prior("lognormal", median, math.sqrt((high - low) ** 2 / 4 + between))


class AdaptivePrior:
    """Of ``chain``'s own parameters, given its transitions. ``usual`` has the file's prior for each."""

    def __init__(self, chain: ChainColumns, usual: Sequence[Prior]) -> None:
        self.chain, self.usual, self.columns = chain, usual, chain.own.ravel()
        self._shocks = shocks = chain.sd.shape[1]
        self._contrasts = linalg.helmert(chain.law.size)
        covariance = np.eye(len(usual))
        covariance[:shocks, :shocks] = adaptive.DEVIATION_SD**2 * np.eye(shocks) + adaptive.POSITION_SD**2
        self._precision = np.linalg.inv(covariance)
        logs = (chain.law.size - 1) * np.linalg.slogdet(2 * math.pi * covariance)[1]
        self._constant = -(logs + len(usual) * math.log(chain.law.size)) / 2

    @cached_property
    def log_mass(self) -> Estimate:
        """Of the integral of the exponential of `log_density`, simulated from a fixed seed."""
        return importance_sampling(_log_apart(self._spreads(_DRAWS, np.random.default_rng(0))))

    def log_density(self, theta: Floats) -> Floats:
        """The local prior times the factor that keeps regimes apart, for each row of ``theta``."""
        with np.errstate(all="ignore"):
            logs, shocks = np.log(theta[:, self.chain.own]), self._shocks
            slopes = -logs[..., :shocks].sum(axis=(1, 2))
            for j, prior in enumerate(self.usual[shocks:], shocks):
                values = theta[:, self.chain.own[:, j]]
                logs[..., j] = special.ndtri(prior.cdf(values))
                slopes += (prior.logpdf(values) - _SCORE.logpdf(logs[..., j])).sum(axis=1)
            levels = np.einsum("bk,bkj->jb", self._weights(self.chain.matrices(theta)), logs)
            contrasts = self._contrasts @ logs
            total = self._constant - (contrasts @ self._precision * contrasts).sum(axis=(1, 2)) / 2
            total += sum(p.logpdf(np.exp(x)) + x for p, x in zip(self.usual, levels[:shocks], strict=False))
            total += _log_apart(logs) + slopes + _SCORE.logpdf(levels[shocks:]).sum(axis=0)
        return np.where(np.isfinite(total), total, -np.inf)

    def sample(self, count: int, rng: np.random.Generator) -> dict[int, Floats]:
        """Up to ``count`` draws of the chain's parameters and transitions, by their columns."""
        spreads = self._spreads(count, rng)
        spreads = spreads[np.log(rng.random(count)) < _log_apart(spreads)]
        matrices = self.chain.law.draw(len(spreads), rng)
        spreads -= self._weights(matrices)[:, None] @ spreads
        for j, prior in enumerate(self.usual):
            level, spread = rng.random(len(spreads))[:, None], spreads[..., j]
            if j < self._shocks:
                spread[:] = prior.ppf(level) * np.exp(spread)
            else:
                spread[:] = prior.ppf(special.ndtr(special.ndtri(level) + spread))
        drawn = np.hstack([spreads.reshape(len(spreads), -1), matrices[:, self.chain.free]]).T
        return dict(zip([*self.columns, *self.chain.entries], drawn, strict=True))

    def _spreads(self, count: int, rng: np.random.Generator) -> Floats:
        sizes = adaptive.sample_spreads(count, self.chain.law.size, self._shocks, rng)
        return np.concatenate([sizes, rng.standard_normal((count, *self.chain.coefficients.shape))], axis=2)

    def _weights(self, matrices: Floats) -> Floats:
        """An absorbing chain has no long run in which its regimes recur, so they count alike."""
        if self.chain.law.kind == "absorbing":
            return np.full(matrices.shape[:2], 1 / self.chain.law.size)
        return self.chain.start(matrices)


def _log_apart(logs: Floats) -> Floats:
    return adaptive.log_apart(adaptive.squared_distances(logs))
