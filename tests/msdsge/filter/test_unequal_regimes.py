"""The start and the analysis of systems in which more than volatility switches."""

import numpy as np
import pytest
from support.regime_paths import (
    UNEQUAL,
    kernel,
    long_run,
    random_observations,
    random_system,
    spelt_out,
    with_chain,
)

from mscore.errors import InputError
from msdsge.analysis import moments, paths, responses
from msdsge.analysis.draws import Draws
from msdsge.analysis.series import Reported
from msdsge.filter.batched import BatchedFilter
from msdsge.filter.plain import filter_each
from msdsge.filter.smoother import draw_paths
from msdsge.statespace import COEFFICIENTS

ALL = Reported(list("abcde"), np.eye(5), np.zeros((5, 5)))


@pytest.mark.parametrize("unequal", [(), *UNEQUAL], ids="+".join)
def test_the_start_has_the_moments_that_the_system_settles_at(unequal):
    system = random_system(np.random.default_rng(0), 3, unequal=unequal)
    (mean, cov), expected = system.take(0).unconditional(system.relevant), long_run(system)
    np.testing.assert_allclose(mean, expected[0][:3], atol=1e-12)
    np.testing.assert_allclose(cov, expected[1][:3, :3], atol=1e-10)


@pytest.mark.parametrize(("roots", "stable"), [((0.5, 1.1), True), ((-1.2, 1.2), False)])
def test_stability_is_that_of_the_whole_system(roots, stable):
    # A brief explosive regime does no harm, and two explosive ones are not stable because their mean is.
    rng = np.random.default_rng(1)
    system, observations = random_system(rng), random_observations(rng, 6)
    transition = np.multiply.outer(roots, np.eye(5, 3))[None]
    system = with_chain(system._replace(transition=transition), np.full((2, 2), 0.5))
    plain, fast = filter_each(observations, system)[0][0], kernel(system, observations)[0][0]
    assert np.isfinite(plain) == stable
    assert fast == pytest.approx(plain)
    if not stable:
        with pytest.raises(InputError, match="no unconditional distribution"):
            draw_paths(system, observations, 1, rng)


def test_a_unit_root_that_the_observables_do_not_see_is_left_out_of_the_start():
    rng = np.random.default_rng(2)
    system, observations = random_system(rng, unequal=COEFFICIENTS), random_observations(rng, 6)
    system.transition[..., 0] = np.eye(5)[0]
    system = system._replace(relevant=np.array([1, 2]))
    assert filter_each(observations, system)[0][0] == pytest.approx(kernel(system, observations)[0][0])
    assert np.isfinite(kernel(system, observations)[0][0])


def test_a_long_simulation_has_the_unconditional_moments():
    rng = np.random.default_rng(3)
    system = random_system(rng, unequal=("constant", "transition", "impact", "shock_corr"))
    system = system._replace(mean=0 * system.mean, trend=0 * system.trend)
    sample = paths.simulate(system, ALL, 40_000, rng)[0][:, :2]
    mean, cov = system.take(0).unconditional(system.relevant)
    for values, expected in ((sample, mean[:2]), ((sample - mean[:2]) ** 2, np.diag(cov)[:2])):
        batches = values.reshape(100, -1, 2).mean(axis=1)
        assert (np.abs(batches.mean(axis=0) - expected) < 5 * batches.std(axis=0) / 10).all()


def test_responses_and_moments_in_a_regime_are_those_of_its_own_system():
    system = random_system(np.random.default_rng(4), 3, unequal=COEFFICIENTS)

    def analyse(system):
        found = [
            moments.moments(system, ALL, list("xyz"), hp=hp, lags=2, by_regime=True)
            .to_array("moment")
            .to_numpy()[:, 0]
            for hp in (None, 1600)
        ]
        return [np.array(list(responses.responses(system, ALL, 4)))[:, 0], *found]

    for j in range(3):
        own = {name: getattr(system, name)[:, [j]] for name in (*COEFFICIENTS, "shock_sd")}
        alone = analyse(with_chain(system._replace(**own), [[1]]))
        for found, expected in zip(analyse(system), alone, strict=True):
            np.testing.assert_allclose(found[:, j], expected[:, 0], atol=1e-10)


@pytest.fixture(scope="module")
def smoothed():
    rng = np.random.default_rng(5)
    system, observations = random_system(rng, unequal=COEFFICIENTS), random_observations(rng, 9, presample=2)
    sample = Draws(np.empty((1, 0)), system, observations, count=300, seed=5)
    replayed = paths.replay(sample, ALL, np.ones(3, dtype=bool), np.arange(2), True)
    return system, observations, sample.histories, np.array(list(replayed))


def test_contributions_add_up_to_the_data(smoothed):
    system, observations, histories, replayed = smoothed
    parts = np.array(list(paths.decompose(system, ALL, histories)))
    gap = parts.sum(axis=3)[:, :, system.observed] - observations.data[2:, None, :, None]
    assert np.nanmax(np.abs(gap)) < 1e-9
    np.testing.assert_allclose(parts[:, :, :, :-1].sum(axis=3), replayed, atol=1e-10)


def test_forecasts_carry_each_regimes_mean_forward(smoothed):
    system, _, histories, replayed = smoothed
    one, last = spelt_out(system), histories.regimes[-1]
    weights = np.eye(2)[last]
    parts = weights[..., None] * (replayed[-1].mean(axis=-1) - one.mean[last] - 8 * one.trend[last])[:, None]
    for t, found in enumerate(paths.forecast(system, ALL, histories, 3, np.random.default_rng(0)), 9):
        weights = weights @ one.switching
        parts = (
            np.einsum("jab,ij,nib->nja", one.step, one.switching, parts) + weights[..., None] * one.constant
        )
        gap = found.mean(axis=-1) - parts.sum(axis=1) - weights @ (one.mean + t * one.trend)
        assert (np.abs(gap.mean(axis=0)) < 5 * gap.std(axis=0) / np.sqrt(len(gap))).all()


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("lone", [-1, 0])
@pytest.mark.parametrize("member", [[0, 0, 0, 1, 1, 1], [0, 1, 0, 1, 0, 1]], ids=["first", "second"])
def test_regimes_that_share_their_coefficients_share_the_work(member, lone, wide):
    rng, member = np.random.default_rng(6), np.array(member)
    system, observations = random_system(rng, unequal=COEFFICIENTS), random_observations(rng, 9, wide=wide)
    system = system._replace(shock_corr=np.eye(3) + 0 * system.shock_corr)
    system.transition[:, :, [0, 0, 2], [1, 2, 1]] = 0  # three blocks, out of order
    pair, other = [system.switching[0], rng.dirichlet(np.ones(3), 3)], np.array([2.0, 0.5, 1.0])
    shock_sd = system.shock_sd[:, member]
    shock_sd[0, :, 0] *= np.tile(other, 2) if member[1] == 0 else other.repeat(2)
    each = {name: getattr(system, name)[:, member] for name in COEFFICIENTS}
    system = with_chain(system._replace(shock_sd=shock_sd, **each), np.kron(*pair[:: 1 - 2 * member[1]]))
    fast = BatchedFilter(observations, system.reduced().transition[0, 0] != 0, lone, member)(system, True)
    for found, expected in zip(fast, filter_each(observations, system), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)
