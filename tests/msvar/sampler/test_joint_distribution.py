"""Geweke's joint-distribution test, in its form with independent replications.

Draw parameters from the prior and data from the model. The parameters are then a draw from the posterior of
those data, so any number of correct sweeps leaves the joint law of parameters and data as it was. Each
statistic's mean is compared before and after. The prior is held fixed while the data change.
"""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy import stats
from support.var_tools import simulate

from mscore.markov import chains
from msvar import MSVAR, Chain, normalise
from msvar.evidence.coordinates import Coordinates
from msvar.sampler import gibbs, relabel
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    SCALE_SD,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
)

DATA = simulate(8, 0)[0]
SIMULTANEOUS = {"contemporaneous": np.ones((2, 2)), "exclude_lags": {"a": "b"}}
SCALED = {"coefficient_prior": "sims_zha", "hyper": (1, 0.03, 0.5, 1, 1, 1)}
CASES = {
    "adjacent": {"volatility_regimes": 3, "duration": [1.5, 2, 4], "variance_prior": (2, 3)},
    "unrestricted": {"volatility_regimes": 3, "transitions": "unrestricted", "duration": [1.5, 2, 4]},
    "two chains": {
        "volatility_regimes": 3,
        "coefficient_regimes": 2,
        "switch_coefficients": "b",
        "duration": 2,
    },
    "non-recursive": {"chains": [Chain(2, variances="all", coefficients="a", duration=2)], **SIMULTANEOUS},
    "non-recursive, exact draw": {"volatility_regimes": 2, "duration": 2, **SIMULTANEOUS},
    "sims-zha": {"volatility_regimes": 2, "coefficient_regimes": 2, "duration": 2, **SCALED},
    "absorbing, known, exogenous": {
        "chains": [
            Chain(3, variances="a", transitions="absorbing", duration=3),
            Chain(2, variances="b", coefficients="a", known={"1961Q1": 2}, duration=2),
        ],
        "exogenous": DATA["a"].cumsum().rename("z"),
    },
    "restricted": {"volatility_regimes": 3, "transitions": [[1, 1, 0], [0, 1, 1], [1, 1, 1]], "duration": 2},
}


def draw_prior(system, count, rng):
    state, equations = system.blank(count), system.equations
    for j, row in enumerate(equations.table):
        shared, size, copies = row[SHARED], row[SIZE], row[COPIES]
        places = [np.r_[:shared, np.arange(shared, size) + r * (size - shared)] for r in range(copies)]
        precision = np.zeros((places[-1][-1] + 1,) * 2)
        for place in places:
            precision[np.ix_(place, place)] += equations.precision[j, :size, :size]
        stacked = rng.multivariate_normal(np.zeros(len(precision)), np.linalg.inv(precision), count)
        state.weights[:, j, :copies, :size] = stacked[:, places]
        if shared:
            state.scales[:, j, 1:] = rng.normal(0, SCALE_SD, state.scales[:, j, 1:].shape)
        state.zeta[:, j, 1 : row[VARIANCES]] = rng.gamma(
            equations.shape, 1 / equations.rate, (count, row[VARIANCES] - 1)
        )
    for c, law in enumerate(system.laws):
        cells = rng.standard_gamma(law.alpha, (count, law.size, law.size))
        state.transition[:, c, : law.size, : law.size] = law.matrices(cells)
    return state


def draw_data(model, state, rng):
    """Each replication's design, and whether to keep it. Selecting on the data alone is harmless."""
    system, rows = model._system, np.arange(len(state.flat))
    table, members, periods = system.equations.table, system.regimes.members, len(model.observations)
    transition = chains.joint(
        [state.transition[:, c, : law.size, : law.size] for c, law in enumerate(system.laws)]
    )
    path = chains.simulate(transition, system.regimes.start, periods, rng)
    weights = state.weights.copy()
    for j, shared in enumerate(table[:, SHARED]):
        weights[:, j, :, :shared] *= state.scales[:, j][..., system.equations.variable[j, :shared]]
    coefficients = np.einsum("bjrm,jmk->bjrk", weights, system.basis)
    y, columns, both = np.tile(DATA.iloc[0], (len(rows), 1)), [], np.arange(2)
    for regime, exogenous in zip(path.T, model._exogenous.to_numpy()[1:], strict=True):
        x = np.c_[y, np.ones(len(rows)), np.tile(exogenous, (len(rows), 1))]
        now = coefficients[rows[:, None], both, members[table[:, COEFFICIENT_CHAIN]][:, regime].T]
        zeta = state.zeta[rows[:, None], both, members[table[:, VARIANCE_CHAIN]][:, regime].T]
        right = now[..., :-2] @ x[..., None] + (rng.standard_normal(y.shape) / np.sqrt(zeta))[..., None]
        y = np.linalg.solve(now[..., -2:], right)[..., 0]
        columns.append(np.c_[-x, y])
    designs = np.einsum("jmk,tbk->bjmt", system.basis, np.array(columns))
    as_known = np.isfinite(system.regimes.penalty[np.arange(periods), path]).all(axis=1)
    return designs, as_known & (np.abs(columns).max(axis=(0, 2)) < 1e4)


def statistics(system, states, kernels):
    state, table = system.view(states), system.equations.table
    diagonals = [np.abs(state.weights[:, j, :, row[SIZE] - 1]) for j, row in enumerate(table)]
    products = [
        state.weights[:, j, :, 0] * state.weights[:, j, :, row[LINEAR]] for j, row in enumerate(table)
    ]
    constants = [
        state.weights[:, j, -1, row[LINEAR] - 1] * state.weights[:, j, 0, 0] for j, row in enumerate(table)
    ]
    labelings = [np.diff(measure, axis=1) for measure in normalise.volatilities(system, state)]
    return np.column_stack([kernels, np.abs(states), *diagonals, *products, *constants, *labelings])


def largest_shift(options, count, sweeps, spoil=lambda equations: equations):
    """The largest z score among the statistics, and how far the chains moved (1 if they forgot the start)."""
    model, rng = MSVAR(DATA, lags=1, **options), np.random.default_rng(0)
    system, state = model._system, draw_prior(model._system, count, rng)
    designs, kept = draw_data(model, state, rng)
    pairs, kernels = [], []
    for start, design in zip(state.flat[kept], designs[kept], strict=True):
        own = replace(system, equations=spoil(system.equations._replace(design=np.array(design, order="C"))))
        pairs.append([start, gibbs.run(own, start[None], 1, sweeps, rng)[0, 0]])
        kernels.append(gibbs.log_kernel(own, np.array(pairs[-1])))
    both = np.array([statistics(system, np.array(pairs)[:, i], np.array(kernels)[:, i]) for i in (0, 1)])
    both = both[..., np.ptp(both[0], axis=0) > 0]
    ranks = stats.rankdata(both.reshape(-1, both.shape[-1]), axis=0).reshape(both.shape) / both.shape[1] - 1
    changes = np.hstack([ranks[1] - ranks[0], ranks[1] ** 2 - ranks[0] ** 2])
    scores = changes.mean(axis=0) / changes.std(axis=0) * np.sqrt(len(changes))
    return np.abs(scores).max(), np.min(1.5 * (ranks[1] - ranks[0]).var(axis=0))


@pytest.mark.parametrize("count", [1500, pytest.param(9000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_sweeps_keep_the_joint_distribution(case, count):
    score, movement = largest_shift(CASES[case], count, sweeps=20)
    assert score < 4.5
    assert movement > 0.05


def test_a_wrong_prior_is_noticed():
    score, _ = largest_shift(CASES["adjacent"], 1500, 20, lambda equations: equations._replace(rate=3.6))
    assert score > 4.5


@njit
def permute(equations, regimes, move, old, new):
    return relabel.permute(equations, regimes, move, old, new)


@pytest.mark.slow
def test_the_relabelling_jacobian_matches_finite_differences():
    chain = Chain(3, variances="all", coefficients="b")
    system = MSVAR(simulate(20, 0)[0], lags=2, chains=[chain], **SCALED)._system
    coordinates = Coordinates(system, np.eye(2))
    point = np.random.default_rng(0).normal(size=coordinates.dimension)
    states, before = coordinates.decode(point + np.vstack([0 * point, 1e-6 * np.eye(len(point))]))
    assert len(system.regimes.moves) == 5
    for move in range(5):
        moved = np.empty_like(states)
        claimed = [
            permute(system.equations, system.regimes, move, system.view(old), system.view(new))
            for old, new in zip(states, moved, strict=True)
        ]
        images = coordinates.encode(moved)
        numerical = np.linalg.slogdet((images[1:] - images[0]) / 1e-6)[1]
        assert claimed[0] == pytest.approx(numerical + coordinates.decode(images)[1][0] - before[0], abs=1e-3)
