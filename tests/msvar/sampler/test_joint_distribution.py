"""Geweke's joint-distribution test, in its form with independent replications.

Draw parameters from the prior and data from the model. The parameters are then a draw from the posterior of
those data, so any number of correct sweeps leaves the joint law of parameters and data as it was. Each
statistic's mean is compared before and after. The prior is held fixed while the data change.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support.var_tools import simulate

from mscore.jit import jit
from mscore.markov import adaptive, chains
from msvar import MSVAR, Chain
from msvar.evidence import separation
from msvar.evidence.coordinates import Coordinates
from msvar.sampler import gibbs, normalise, relabel
from msvar.sampler.layout import build
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    LOG_DEGREES,
    LOG_DEGREES_SD,
    SCALE_SD,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
)
from msvar.specification.adaptive import COEFFICIENT_DISTANCE, LEVEL_SD, LOG_TIGHTNESS, LOG_TIGHTNESS_SD

FALSE_ALARM = 0.001
DATA = simulate(8, 0)[0]
SIMULTANEOUS = {"contemporaneous": np.ones((2, 2)), "exclude_lags": {"a": "b"}}
SCALED = {"coefficient_prior": "sims_zha", "hyper": (1, 0.03, 0.5, 1, 1, 1)}
GAPPY = DATA.mask(np.isin(np.arange(18).reshape(9, 2), [2, 3, 4, 9]))
MOVING = {"covariates": np.c_[np.sin(np.arange(9)), np.arange(9) % 3]}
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
    "intercepts, stationary": {
        "chains": [Chain(2, intercepts="a", variances="b", duration=2)],
        "stationary": "b",
    },
    "means": {
        "chains": [Chain(2, means="all", duration=2)],
        "contemporaneous": np.ones((2, 2)),
        "exclude_lags": {"a": "b"},
    },
    "student": {"volatility_regimes": 3, "duration": 2, "distribution": "student"},
    "covariates": {"volatility_regimes": 3, "duration": [1.5, 2, 4], **MOVING},
    "gaps": {"data": GAPPY, "volatility_regimes": 2, "coefficient_regimes": 2, "duration": 2, **SCALED},
    "adaptive, student, covariates and gaps": {
        "data": GAPPY,
        "prior": "adaptive",
        "distribution": "student",
        "chains": [
            Chain(3, variances="all", duration=2),
            Chain(2, means="a", transitions="absorbing", duration=4),
        ],
        **MOVING,
    },
    "free A0": {"volatility_regimes": 2, "duration": 2, "identification": "volatility", "prior": "adaptive"},
    "adaptive, constant": {"prior": "adaptive", "data": DATA[:7]},  # More rows leave the draws little room.
    "adaptive, volatility": {"prior": "adaptive", "volatility_regimes": 3, "duration": [1.5, 2, 4]},
    "adaptive, two chains": {
        "prior": "adaptive",
        "chains": [Chain(2, variances="a", duration=2), Chain(2, coefficients="all", duration=2)],
    },
    "adaptive, everything on one chain": {
        "prior": "adaptive",
        "chains": [Chain(2, variances="all", coefficients="a", means="b", duration=2)],
    },
}


def draw_prior(system, count, rng):
    state, equations = system.blank(count), system.equations
    for j, row in enumerate(() if system.adaptive else equations.table):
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
        state.transition[:, c, : law.size, : law.size] = law.draw(count, rng)
    for s, c in enumerate(system.shifts.rows[:, 0]):
        state.shifts[:, s, : system.laws[c].size] = rng.standard_normal((count, system.laws[c].size))
    state.flat[:, system.extras.normal] = rng.standard_normal((count, len(system.extras.normal)))
    return make_adaptive(system, state, rng) if system.adaptive else state


def make_adaptive(system, state, rng):
    """Draw the local prior, and keep each draw with the chance that keeps its regimes apart."""
    count, table = len(state.flat), system.equations.table
    state.tightness[:] = rng.lognormal(LOG_TIGHTNESS, LOG_TIGHTNESS_SD, state.tightness.shape)
    logs = rng.normal(0, LEVEL_SD, (count, len(table), 1)) + 0 * state.zeta
    for j, row in enumerate(table):
        weights = separation.sample_weights(system, j, state.tightness[:, j], rng)
        state.weights[:, j, : row[COPIES], : row[SIZE]] = weights
        if row[VARIANCES] == 1:
            logs[:, j] += adaptive.sample_spreads(count, 1, 1, rng)[:, 0]
    chance = np.zeros(count)
    for c, law in enumerate(system.laws):
        spreads = adaptive.sample_spreads(count, law.size, len(law.variances), rng)
        for j, own in zip(law.variances, spreads.transpose(2, 0, 1), strict=True):
            logs[:, j, : law.size] += own
        shifts = (state.shifts * system.shifts.sizes[:, None])[:, system.shifts.rows[:, 0] == c, : law.size]
        places = [spreads, np.sqrt(COEFFICIENT_DISTANCE) * shifts.swapaxes(1, 2)]
        for j in law.coefficients:
            places.append(separation.coefficient_places(system, j, state.weights[:, j, :, : table[j, SIZE]]))
        chance += adaptive.log_apart(adaptive.squared_distances(np.dstack(places)))
    state.zeta[:] = np.where(np.arange(logs.shape[2]) < table[:, VARIANCES, None], np.exp(-2 * logs), 1)
    return system.view(state.flat[np.log(rng.random(count)) < chance])


def draw_path(system, state, rng):
    """The joint regimes (count, T). Covariates add to the log odds of staying."""
    extras, periods, each = system.extras, len(system.regimes.penalty), []
    for c, law in enumerate(system.laws):
        matrix, same = state.transition[:, None, c, : law.size, : law.size], np.eye(law.size)
        stay = matrix.diagonal(axis1=2, axis2=3)[..., None].clip(max=1 - 1e-15)
        change = np.einsum("tq,biq->bti", extras.covariates, state.flat[:, extras.slopes[c, : law.size]])
        now = special.expit(special.logit(stay) + change[..., None])
        each.append(same * now + (1 - same) * matrix * (1 - now) / (1 - stay))
    steps = chains.joint_with_past(
        [np.ones((len(state.flat), periods, 1, 1)), *each], system.regimes.succession
    )
    return chains.simulate_steps(steps, system.regimes.start, rng)


def draw_data(model, state, rng):
    """Each replication's design, and whether to keep it. Selecting on the data alone is harmless.

    What falls in a gap is moved from the data into ``state``.
    """
    system, rows = build(model.specification), np.arange(len(state.flat))
    table, members, periods = system.equations.table, system.regimes.members, len(model.observations)
    path, spec = draw_path(system, state, rng), model.specification
    nu = 2 + np.exp(LOG_DEGREES + LOG_DEGREES_SD * state.flat[:, system.extras.degrees])
    weights = state.weights.copy()
    for j, shared in enumerate(table[:, SHARED]):
        weights[:, j, :, :shared] *= state.scales[:, j][..., system.equations.variable[j, :shared]]
    coefficients = np.einsum("bjrm,jmk->bjrk", weights, system.basis)
    y, columns, both = np.tile(DATA.iloc[0], (len(rows), 1)), [], np.arange(2)
    for regime, exogenous in zip(path.T, model.specification.exogenous.to_numpy()[1:], strict=True):
        x = np.c_[y, np.ones(len(rows)), np.tile(exogenous, (len(rows), 1))]
        now = coefficients[rows[:, None], both, members[table[:, COEFFICIENT_CHAIN]][:, regime].T]
        zeta = state.zeta[rows[:, None], both, members[table[:, VARIANCE_CHAIN]][:, regime].T]
        shifted, shift = x.copy(), np.zeros_like(y, dtype=float)
        for s, (j, (own, *earlier)) in enumerate(model.specification.shifts):
            values = state.shifts[:, s] * system.shifts.sizes[s] * model.specification.scales[j]
            shift[:, j] = values[rows, members[own, regime]]
            shifted[:, j] -= values[rows, members[earlier[0], regime]] if earlier else 0
        shocks = rng.standard_t(nu) * np.sqrt(1 - 2 / nu) if spec.student else rng.standard_normal(y.shape)
        right = now[..., :-2] @ shifted[..., None] + (shocks / np.sqrt(zeta))[..., None]
        y = shift + np.linalg.solve(now[..., -2:], right)[..., 0]
        columns.append(np.c_[-x, y])
    for (t, j), place, value in zip(spec.gaps, system.extras.gaps, spec.stand_ins, strict=True):
        state.flat[:, place] = (columns[t][:, j - 2] - value) / spec.scales[j]
        columns[t][:, j - 2], columns[t + 1][:, j] = value, -value
    designs = np.einsum("jmk,tbk->bjmt", system.basis, np.array(columns))
    as_known = np.isfinite(system.regimes.penalty[np.arange(periods), path]).all(axis=1)
    largest = 30 if len(spec.gaps) else 1e4  # In explosive data a gap is all but known, and cannot move.
    return designs, as_known & (np.abs(columns).max(axis=(0, 2)) < largest)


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
    extras = states[:, states.shape[1] - system.extra_count :]
    return np.column_stack([kernels, np.abs(states), extras, *diagonals, *products, *constants, *labelings])


def largest_shift(options, count, sweeps, seed, spoil=lambda equations: equations):
    """The statistics' least p-value times their number, and how far chains moved (1: forgot the start)."""
    model, rng = MSVAR(**{"data": DATA, "lags": 1, **options}), np.random.default_rng(seed)
    system, state = build(model.specification), draw_prior(build(model.specification), count, rng)
    designs, kept = draw_data(model, state, rng)
    pairs, kernels = [], []
    for start, design in zip(state.flat[kept], designs[kept], strict=True):
        equations = spoil(system.equations._replace(design=np.array(design, order="C")))
        own = replace(system, equations=equations, extras=system.extras._replace(design=equations.design))
        pairs.append([start, gibbs.run(own, start[None], 1, sweeps, rng)[0, 0]])
        kernels.append(gibbs.log_kernel(own, np.array(pairs[-1])))
    both = np.array([statistics(system, np.array(pairs)[:, i], np.array(kernels)[:, i]) for i in (0, 1)])
    both = both[..., np.ptp(both[0], axis=0) > 0]
    ranks = stats.rankdata(both.reshape(-1, both.shape[-1]), axis=0).reshape(both.shape) / both.shape[1] - 1
    changes = np.hstack([ranks[1] - ranks[0], ranks[1] ** 2 - ranks[0] ** 2])
    scores = changes.mean(axis=0) / changes.std(axis=0) * np.sqrt(len(changes))
    chance = 2 * stats.norm.sf(np.abs(scores).max()) * len(scores)
    return chance, np.min(1.5 * (ranks[1] - ranks[0]).var(axis=0))


@pytest.mark.parametrize("count", [1500, pytest.param(9000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_sweeps_keep_the_joint_distribution(case, count, seed):
    chance, movement = largest_shift(CASES[case], count, 20, seed)
    assert chance > FALSE_ALARM
    assert movement > 0.05


def test_a_wrong_prior_is_noticed(seed):
    chance, _ = largest_shift(
        CASES["adjacent"], 1500, 20, seed, lambda equations: equations._replace(rate=3.6)
    )
    assert chance < FALSE_ALARM


@jit(cache=False)
def permute(equations, regimes, move, old, new):
    return relabel.permute(equations, regimes, np.zeros((0, 1), np.int64), move, old, new)


@pytest.mark.slow
def test_the_relabelling_jacobian_matches_finite_differences(seed):
    chain = Chain(3, variances="all", coefficients="b")
    system = build(MSVAR(simulate(20, 0)[0], lags=2, chains=[chain], **SCALED).specification)
    coordinates = Coordinates(system, np.eye(2))
    point = np.random.default_rng(seed).normal(size=coordinates.dimension)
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
