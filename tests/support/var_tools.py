"""Simulated VARs, and fits built from chosen parameters, for the tests of msvar."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mscore.bayes.evidence import Evidence
from mscore.markov import chains
from msvar import MSVARFit
from msvar.estimation import posterior
from msvar.sampler.layout import build
from msvar.sampler.system import COPIES, SHARED, SIZE

SLOPES = np.array([[0.8, 0.1], [-0.1, 0.7]])
IMPACT = np.array([[1.0, 0.0], [0.5, 0.8]])


def reference(name):
    return json.loads((Path(__file__).parents[1] / "reference" / "bvar" / f"{name}.json").read_text())


def simulate(periods, seed, sizes=(1.0,), stay=0.95, slopes=SLOPES, spell=None):
    """A bivariate VAR(1) whose shocks are multiplied by ``sizes[regime]``, and its regimes from period 1.

    With ``spell``, the regimes take turns of that many periods, so that every seed gives enough of each.
    ``slopes`` may have one matrix for each regime.
    """
    rng, count = np.random.default_rng(seed), len(sizes)
    transition = np.where(np.eye(count) > 0, stay, (1 - stay) / max(count - 1, 1))
    path = chains.simulate(transition, np.full(count, 1 / count), periods, rng)
    if spell:
        path = np.arange(periods) // spell % count
    values, slopes = np.zeros((periods + 1, 2)), np.broadcast_to(slopes, (count, 2, 2))
    for t, regime in enumerate(path):
        values[t + 1] = slopes[regime] @ values[t] + sizes[regime] * IMPACT @ rng.standard_normal(2)
    return pd.DataFrame(values, pd.period_range("1960Q1", periods=periods + 1, freq="Q"), ["a", "b"]), path


def to_state(model, a0, aplus, zeta, transitions):
    """The sampler's state (1, length) for a0 (R, n, n) and aplus (R, n, regressors), rows being equations."""
    system = build(model.specification)
    state = system.blank(1)
    for j, row in enumerate(system.equations.table):
        wanted = np.concatenate([aplus, a0], axis=-1)[: row[COPIES], j]
        weights = np.linalg.lstsq(system.basis[j, : row[SIZE]].T, wanted.T)[0].T
        np.testing.assert_allclose(weights @ system.basis[j, : row[SIZE]], wanted, atol=1e-9)
        if shared := row[SHARED]:
            for i in np.unique(system.equations.variable[j, :shared]):
                own = weights[:, :shared][:, system.equations.variable[j, :shared] == i]
                state.scales[0, j, :, i] = (own @ own[-1]) / (own[0] @ own[-1])
            weights[:, :shared] = (
                weights[-1, :shared] / state.scales[0, j, -1, system.equations.variable[j, :shared]]
            )
        state.weights[0, j, : row[COPIES], : row[SIZE]] = weights
    state.zeta[0] = np.transpose(zeta)
    for c, matrix in enumerate(transitions):
        state.transition[0, c, : len(matrix), : len(matrix)] = matrix
    return state.flat


def fit_at(model, states, **parameters):
    """A fit whose posterior is the given states, with some of its ``parameters`` replaced."""
    draws = posterior.to_dataset(model.specification, build(model.specification), states, 1)
    for name, values in parameters.items():
        draws[name][:] = values
    return MSVARFit(model, draws, Evidence.exact(0.0), {"seed": 0}, xr.Dataset())
