"""Estimators of a normalising constant Z from the ratios r = kernel / proposal density.

Each takes log r at posterior draws, shaped ``(chains, length)``, and at independent draws from the
proposal, shaped ``(count,)``. The proposal must be normalised and must not have been fitted to those
posterior draws. A proposal draw outside the kernel's support has log r = -inf.

The proposal's draws may be the very ones that were offered to many independent chains, shaped
``(chains, count)``. The two sets are then correlated, so the error is taken from the spread over chains.

Bridge sampling and its check both rest on the identity Z = E_proposal[r h(r)] / E_posterior[h(r)], which
holds for any h only if the chains have reached the posterior. Their h weigh different ranges of r, so they
part when the chains have not.
"""

import math

import numpy as np
from scipy import optimize, special

from mscore._types import Floats
from mscore.bayes.diagnostics import effective_size, variance_of_mean
from mscore.bayes.evidence import Estimate

BRIDGE = "bridge sampling"
RECIPROCAL = "reciprocal importance"
IMPORTANCE = "importance sampling"

FAILED = Estimate(math.nan, math.nan)


def bridge_sampling(at_posterior: Floats, at_proposal: Floats) -> Estimate:
    """Meng and Wong's (1996) optimal bridge, h = 1 / (s r + Z), s being the ratio of effective sizes."""
    finite = at_proposal[np.isfinite(at_proposal)]
    if not finite.size or not np.isfinite(at_posterior).all():
        return FAILED
    log_s = math.log(min(float(effective_size(at_posterior)), at_posterior.size) / at_proposal.size)

    def terms(log_z: float) -> tuple[Floats, Floats]:
        return (
            at_proposal - np.logaddexp(log_s + at_proposal, log_z),
            -np.logaddexp(log_s + at_posterior, log_z),
        )

    def excess(log_z: float) -> float:
        above, below = terms(log_z)
        return _log_mean(above) - _log_mean(below) - log_z

    margin = 2 * math.log(at_proposal.size + at_posterior.size) + 5
    low = min(at_posterior.min(), finite.max()) - margin
    high = max(at_posterior.max(), finite.max()) + margin
    return ratio_of_means(*terms(optimize.brentq(excess, low, high, xtol=1e-9)))


def reciprocal_importance(at_posterior: Floats, at_proposal: Floats) -> Estimate:
    """Gelfand and Dey's (1994) estimator, with the proposal cut to where r is not small.

    The cut, at the posterior's tenth percentile of r, bounds 1 / r and so keeps the variance finite. The
    proposal draws only measure how much of the proposal the cut keeps.
    """
    cut = np.quantile(at_posterior, 0.1, method="lower") - 1e-6
    return ratio_of_means(
        np.where(at_proposal >= cut, 0.0, -np.inf), np.where(at_posterior >= cut, -at_posterior, -np.inf)
    )


def importance_sampling(at_proposal: Floats) -> Estimate:
    """The mean of r. Where the proposal's tails are too thin, both value and error come out too low."""
    return ratio_of_means(at_proposal, np.zeros((1, 1)))


def ratio_of_means(log_independent: Floats, log_chains: Floats) -> Estimate:
    """log(mean(a) / mean(b)) and its delta-method error, from log a at the proposal and log b at chains."""
    above, below = _log_mean(log_independent), _log_mean(log_chains)
    if not math.isfinite(above - below):
        return FAILED
    a, b = np.exp(log_independent - above), np.exp(log_chains - below)
    if a.ndim == 2:
        variance = (a.mean(axis=1) - b.mean(axis=1)).var(ddof=1) / len(a)
    else:
        variance = a.var() / a.size + variance_of_mean(b)
    return Estimate(above - below, math.sqrt(variance))


def _log_mean(values: Floats) -> float:
    return float(special.logsumexp(values)) - math.log(values.size)
