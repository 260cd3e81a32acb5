"""The prior probability of a chain's known dates.

Fixing regimes at some dates conditions the prior on that event E. The sampler's kernel integrates to
p(data, E), so the MDD that compares with other models is p(data, E) / p(E). p(E) is the prior mean of
p(E | transitions), found by importance sampling from a mixture of the Dirichlet laws given likely paths.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from mscore._types import Bools, Floats
from mscore.bayes.bridge import importance_sampling
from mscore.markov.filter import forward, sample_paths
from mscore.markov.specification import ChainLaw, log_dirichlet_constant

_PATHS = 64
_WARM_UP = 30
_DRAWS = 20_000


def log_given(possible: Bools, matrices: Floats, starts: Floats) -> Floats:
    """log p(E | transitions) for each of ``matrices`` (B, K, K), from ``starts`` in the period before."""
    if possible.all():
        return np.zeros(len(matrices))
    penalty, room = np.where(possible, 0.0, -np.inf), np.empty((len(possible) + 1, possible.shape[1]))
    arrays = (np.array(x, order="C") for x in (matrices, np.broadcast_to(starts, matrices.shape[:2])))
    return np.array([forward(penalty, matrix, start, room)[0] for matrix, start in zip(*arrays, strict=True)])


def log_probability(
    law: ChainLaw, seed: list[int], start: Callable[[Floats], Floats] | None = None
) -> tuple[float, float]:
    """Return log p(E) and its standard error.

    ``start`` takes the place of the law's own where that depends on the matrices, as an ergodic one does.
    """
    start = start or (lambda matrices: law.start)
    rng = np.random.default_rng(seed)
    penalty = np.where(law.possible, 0.0, -np.inf)
    alphas = np.tile(law.alpha, (_PATHS, 1, 1))
    for _ in range(_WARM_UP):
        matrices = law.matrices(_cells(alphas, rng))
        paths = sample_paths(
            np.broadcast_to(penalty, (_PATHS, *penalty.shape)), matrices, start(matrices), rng
        )
        before, after = paths[:, :-1], paths[:, 1:]
        alphas = np.tile(law.alpha, (_PATHS, 1, 1))
        np.add.at(alphas, (np.arange(_PATHS)[:, None], before, law.cell[before, after]), 1)
    alphas[: _PATHS // 8] = law.alpha  # the prior's share bounds the weights

    cells = _cells(alphas[rng.integers(_PATHS, size=_DRAWS)], rng)
    against_prior = np.log(cells[:, law.alpha > 0]) @ (alphas - law.alpha)[:, law.alpha > 0].T
    against_prior += log_dirichlet_constant(alphas) - law.log_constant - law.log_evenness(cells)[:, None]
    matrices = law.matrices(cells)
    logs = log_given(law.possible, matrices, start(matrices))
    estimate = importance_sampling(logs - special.logsumexp(against_prior, axis=1) + np.log(_PATHS))
    return estimate.log_mdd, estimate.std_error


def _cells(alphas: Floats, rng: np.random.Generator) -> Floats:
    cells = rng.standard_gamma(alphas) + 1e-300
    return cells / cells.sum(axis=-1, keepdims=True)
