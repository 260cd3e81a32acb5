"""The sample rerun, with some shocks alone or in another regime.

Each draw of the parameters comes with one draw of the path of regimes, given which the model is linear.
Results are yielded in blocks of periods, as (the block's slice, values), so that memory stays bounded.
"""

from collections.abc import Iterator

import numpy as np

from mscore._types import Floats, Ints
from msvar.analysis.draws import BLOCK, Draws

Blocks = Iterator[tuple[slice, Floats]]


def shocks(draws: Draws, paths: Ints, standardised: bool) -> Blocks:
    """The shocks (B, periods, n), in standard deviations of their own regime or else of the first."""
    relative = draws.sd / draws.sd[:, :1]
    for periods in _blocks(draws):
        scale = 1 if standardised else relative[np.arange(len(draws))[:, None], paths[:, periods]]
        yield periods, draws.shocks(paths, periods) * scale


def decomposition(draws: Draws, paths: Ints) -> Blocks:
    """The part of each variable due to each shock, and last to the initial lags, constant and exogenous.

    The shape is (B, periods, variable, n + 1), and the parts add up to the data in every draw.
    """
    n, rows = draws.a0.shape[2], np.arange(len(draws))[:, None]
    width = n * draws.spec.lags
    past = np.c_[np.zeros((width, n)), draws.spec.regressors[0, :width]]
    for periods in _blocks(draws):
        path = paths[:, periods]
        pushes = draws.impact[rows, path] * draws.shocks(paths, periods)[:, :, None, :]
        drift = draws.drift(path, draws.spec.regressors[periods, width:])
        values, past = draws.propagate(path, np.concatenate([pushes, drift[..., None]], axis=-1), past)
        yield periods, values


def counterfactual(draws: Draws, paths: Ints, instead: Ints) -> Blocks:
    """The variables (B, periods, n) under the same standardised shocks, had regime k been ``instead[k]``."""
    rows, width = np.arange(len(draws))[:, None], draws.a0.shape[2] * draws.spec.lags
    past = draws.spec.regressors[0, :width, None]
    for periods in _blocks(draws):
        path = instead[paths[:, periods]]
        inputs = draws.impact[rows, path] @ draws.shocks(paths, periods)[..., None]
        inputs += draws.drift(path, draws.spec.regressors[periods, width:])[..., None]
        values, past = draws.propagate(path, inputs, past)
        yield periods, values[..., 0]


def _blocks(draws: Draws) -> list[slice]:
    _, sets, n, _ = draws.reduced.shape
    step = max(BLOCK // (len(draws) * n * max(n + 1, sets)), 1)
    return [slice(begin, begin + step) for begin in range(0, len(draws.spec.regressors), step)]
