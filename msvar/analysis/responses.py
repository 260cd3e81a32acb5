"""Impulse responses and forecast error variances, from a given joint regime at impact.

With the regime fixed these are those of a constant VAR. With switching they are exact averages over the
regimes to come. Let z be the companion state and C(k) its transition. The moments of z, split by the current
regime, follow

    m(h, k) = C(k) sum_i P[i, k] m(h - 1, i),
    V(h, k) = C(k) [sum_i P[i, k] V(h - 1, i)] C(k)' + Pr(regime k at h) b(k) b(k)',

where b(k) is a shock's impact. V is the variance that the shock adds, averaged over paths of regimes.
Results have shape (B, horizon, variable, shock).
"""

import itertools

import numpy as np

from mscore._types import Floats
from mscore.markov.moments import arriving, variances_over_paths
from msvar.analysis.draws import Draws


def fixed_responses(draws: Draws, regime: int, horizon: int, impact: Floats | None = None) -> Floats:
    """Responses while the regime lasts. ``impact`` (B, K, variable, any) takes the place of the shocks'."""
    first = (draws.impact if impact is None else impact)[:, regime]
    count, n, columns = first.shape
    inputs = np.zeros((count, horizon, n, columns))
    inputs[:, 0] = first
    paths = np.full((count, horizon), regime)
    return draws.propagate(paths, inputs, np.zeros((n * draws.spec.lags, columns)))[0]


def fixed_variances(draws: Draws, regime: int, horizon: int) -> Floats:
    """Each shock's part of the forecast error variance while the regime lasts."""
    return np.cumsum(fixed_responses(draws, regime, horizon) ** 2, axis=1)


def switching_responses(draws: Draws, regime: int, horizon: int, impact: Floats) -> Floats:
    """Expected responses to ``impact`` (B, K, variable, any) when the regime goes on switching."""
    _, _, n, columns = impact.shape
    width, pieces, done = n * max(draws.spec.lags, 1), [], 0
    for batch in draws.batches(draws.regimes * width * columns):
        slopes, responses = batch.slopes, [impact[done : done + len(batch), regime]]
        done += len(batch)
        means = np.zeros((len(batch), batch.regimes, width, columns))
        means[:, regime, :n] = responses[0]
        for _ in range(horizon - 1):
            means = _advance(slopes, arriving(batch.transition, means))
            responses.append(means[:, :, :n].sum(axis=1))
        pieces.append(np.stack(responses, axis=1))
    return np.concatenate(pieces)


def switching_variances(draws: Draws, regime: int, horizon: int) -> Floats:
    """Each shock's expected part of the forecast error variance when the regime goes on switching."""
    n = draws.a0.shape[2]
    width, pieces = n * max(draws.spec.lags, 1), []
    for batch in draws.batches(draws.regimes * n * width**2):
        slopes = batch.slopes[:, :, None]
        added = np.einsum("bkis,bkjs->bksij", batch.impact, batch.impact)
        chances = np.tile(np.eye(batch.regimes)[regime], (len(batch), 1))
        moments, variances = np.zeros((len(batch), batch.regimes, n, width, width)), []
        for _ in range(horizon):
            moments[..., :n, :n] += chances[..., None, None, None] * added
            variances.append(np.einsum("bksii->bis", moments[..., :n, :n]))
            chances = arriving(batch.transition, chances)
            moments = _advance(slopes, _advance(slopes, arriving(batch.transition, moments)).swapaxes(-1, -2))
        pieces.append(np.stack(variances, axis=1))
    return np.concatenate(pieces)


def regime_variances(draws: Draws, regime: int, horizon: int) -> Floats:
    """The variance (B, horizon, variable) of the forecast from the sample's end over the paths of regimes.

    With the `switching_variances` it makes up the whole. Exogenous regressors keep their last values.
    """
    spec, n = draws.spec, draws.a0.shape[2]
    width, pieces = n * max(spec.lags, 1), []
    start = np.append(spec.sample.to_numpy()[::-1].ravel()[:width], 1)
    deterministic = np.tile(spec.regressors[-1, n * spec.lags :], (draws.regimes, 1))
    for batch in draws.batches(draws.regimes * (width + 1) ** 2):
        drift = batch.drift(np.tile(np.arange(batch.regimes), (len(batch), 1)), deterministic)
        loadings = np.concatenate([batch.slopes, drift[..., None]], axis=-1)
        steps = np.tile(np.eye(width + 1, k=-n), (len(batch), batch.regimes, 1, 1))
        steps[..., :n, :], steps[..., width, :] = loadings, np.eye(width + 1)[width]
        each = variances_over_paths(batch.transition, steps, loadings, start, regime)
        pieces.append(np.stack(list(itertools.islice(each, horizon)), axis=1))
    return np.concatenate(pieces)


def _advance(slopes: Floats, values: Floats) -> Floats:
    """The companion matrix whose first rows are ``slopes``, times ``values``."""
    return np.concatenate([slopes @ values, values[..., : -slopes.shape[-2], :]], axis=-2)
