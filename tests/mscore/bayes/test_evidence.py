"""Diagnostics and estimators, on draws whose answers are known in closed form."""

import numpy as np
import pytest
from scipy import signal, stats

from mscore.bayes import bridge, classical
from mscore.bayes.adaptation import denoise
from mscore.bayes.diagnostics import effective_size, nested_rhat, rhat, variance_of_mean
from mscore.bayes.evidence import Estimate, Evidence, verdict
from mscore.bayes.mixture import Mixture, fit_mixture, modes_of_points
from mscore.bayes.transforms import Transform
from mscore.bayes.warp import Warp

LOG_Z = 123.4


def autoregression(rng, rho, *shape):
    """Stationary standard normal chains along axis 1."""
    noise = rng.standard_normal(shape) * np.sqrt(1 - rho**2)
    noise[:, 0] /= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise, axis=1)


def log_kernel(points):
    return LOG_Z + stats.norm.logpdf(points).sum(axis=-1)


@pytest.mark.parametrize(("chains", "length"), [(4, 20_000), (400, 500)])
def test_effective_size_and_error_of_an_autoregression(chains, length, seed):
    draws = autoregression(np.random.default_rng(seed), 0.8, chains, length)
    expected = draws.size * (1 - 0.8) / (1 + 0.8)
    assert effective_size(draws) == pytest.approx(expected, rel=0.15)
    assert variance_of_mean(draws) == pytest.approx(1 / expected, rel=0.25)


def test_rhat_sees_a_chain_with_another_mean_or_spread(seed):
    draws = np.random.default_rng(seed).standard_normal((4, 1000, 3))
    draws[0, :, 1] += 1
    draws[0, :, 2] *= 3
    assert list(rhat(draws) > 1.05) == [False, True, True]


def test_the_diagnostics_of_one_chain_of_a_constant_and_of_chains_that_never_moved(seed):
    rng = np.random.default_rng(seed)
    one = np.dstack(
        [rng.standard_normal(2001), rng.standard_normal(2001) + np.linspace(0, 3, 2001), np.ones(2001)]
    )
    assert list(rhat(one) <= 1.05) == [True, False, True]
    for length in (3, 8, 16, 28, 64):
        assert effective_size(np.repeat(rng.standard_normal((192, 1)), length, axis=1)) < 400


def test_nested_rhat_passes_short_chains_that_mix_and_fails_those_stuck_in_a_mode(seed):
    draws = autoregression(np.random.default_rng(seed), 0.9, 192, 100, 2)
    draws[:20, :, 1] += 8
    assert list(nested_rhat(draws[:, 12:], draws[:, 0]) > 1.05) == [False, True]


@pytest.mark.parametrize("estimator", [bridge.bridge_sampling, bridge.reciprocal_importance])
@pytest.mark.parametrize("chains", [4, 32])
def test_the_error_bar_holds_under_autocorrelation(estimator, chains, seed):
    rng, proposal = np.random.default_rng(seed), stats.norm(0.3, 1.3)
    scores = []
    for _ in range(150):
        draws, fresh = autoregression(rng, 0.9, chains, 4000 // chains, 3), proposal.rvs((2000, 3), rng)
        found = estimator(*(log_kernel(x) - proposal.logpdf(x).sum(axis=-1) for x in (draws, fresh)))
        scores.append((found.log_mdd - LOG_Z) / found.std_error)
    assert abs(np.mean(scores)) < 0.3
    assert 0.8 < np.std(scores) < 1.25


@pytest.mark.parametrize("estimator", [bridge.bridge_sampling, bridge.reciprocal_importance])
def test_the_error_bar_holds_when_the_chains_were_offered_the_proposals_draws(estimator, seed):
    """Independence Metropolis chains, whose every state is one of the proposal's draws."""
    rng, proposal, scores = np.random.default_rng(seed), stats.norm(0.3, 1.1), []
    for _ in range(200):
        points = np.hstack([rng.standard_normal((128, 1, 3)), proposal.rvs((128, 30, 3), rng)])
        offered = log_kernel(points) - proposal.logpdf(points).sum(axis=-1)
        held = offered.copy()
        for k in range(1, 31):
            held[:, k] = np.where(
                offered[:, k] + rng.exponential(size=128) > held[:, k - 1], *held.T[[k, k - 1]]
            )
        found = estimator(held[:, 1:], offered[:, 1:])
        scores.append((found.log_mdd - LOG_Z) / found.std_error)
    assert abs(np.mean(scores)) < 0.3
    assert 0.8 < np.std(scores) < 1.25


def test_the_check_parts_from_the_bridge_when_the_chains_are_too_narrow(seed):
    rng, proposal = np.random.default_rng(seed), stats.norm(0, 0.7)
    draws, fresh = 0.5 * rng.standard_normal((8, 2000, 6)), proposal.rvs((16_000, 6), rng)
    ratios = [log_kernel(x) - proposal.logpdf(x).sum(axis=-1) for x in (draws, fresh)]
    found = {"a": bridge.bridge_sampling(*ratios), "b": bridge.reciprocal_importance(*ratios)}
    evidence = verdict(found, method="a", check="b", max_rhat=1, min_ess=1e4, draws=1, evaluations=1)
    assert "differ by more than" in evidence.problems[0]


def test_the_classical_estimators_on_a_normal(seed):
    rng = np.random.default_rng(seed)
    draws = rng.standard_normal((4, 5000, 5))
    assert classical.laplace(log_kernel(np.zeros(5)), np.eye(5)).log_mdd == pytest.approx(LOG_Z)
    for found in (
        classical.geweke(draws, log_kernel(draws)),
        classical.sims_waggoner_zha(draws, log_kernel(draws), np.zeros(5), log_kernel, rng),
    ):
        assert abs(found.log_mdd - LOG_Z) < 4 * found.std_error < 0.1
    assert np.isnan(classical.laplace(0, -np.eye(2)).log_mdd)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_rhat": 1.2}, "R-hat"),
        ({"max_rhat": np.nan}, "R-hat"),
        ({"min_ess": 50}, "too few draws"),
        ({"main": Estimate(10, 0.9)}, "standard error is 0.90"),
        ({"main": Estimate(np.nan, np.nan)}, "no finite value"),
    ],
)
def test_each_failed_check_is_named_and_survives_saving(change, words):
    options = {"max_rhat": 1.0, "min_ess": 1000, "main": Estimate(10, 0.1), **change}
    found = {"a": options.pop("main"), "b": Estimate(10.1, 0.1)}
    evidence = verdict(found, method="a", check="b", draws=1, evaluations=1, **options)
    restored = Evidence.from_dict(evidence.to_dict())
    assert not restored.converged and words in restored.problems[0]
    assert not restored.table()["converged"].any()


def test_the_mixture_is_scipys_student_t_and_em_recovers_it(seed):
    rng, root = np.random.default_rng(seed), np.array([[1, 0], [0.8, 0.5]])
    truth = Mixture(np.array([0.8, 0.2]), np.array([[0.0, 0], [9, 2]]), np.array([root, 0.5 * root]))
    points = truth.sample(20_000, rng)
    parts = [
        stats.multivariate_t(c, r @ r.T, truth.degrees)
        for c, r in zip(truth.centres, truth.roots, strict=True)
    ]
    np.testing.assert_allclose(np.exp(truth.logpdf(points)), truth.weights @ [p.pdf(points) for p in parts])
    fitted = fit_mixture(points, 2, rng, steps=12)
    assert np.mean(truth.logpdf(points) - fitted.logpdf(points)) == pytest.approx(0, abs=0.005)
    assert np.mean(modes_of_points(fitted.shares(points)) == 1) == pytest.approx(0.2, abs=0.015)


def test_the_warp_straightens_a_skewed_sample_and_has_the_jacobian_it_says(seed):
    points = np.random.default_rng(seed).gamma(3, size=(20_000, 1))
    warp = Warp.fit(points, len(points))
    warped, slopes = warp.forward_with_slopes(points)
    np.testing.assert_allclose(warp.back(warped), points, atol=1e-12)
    np.testing.assert_allclose((warp.forward(points + 1e-8) - warped) / 1e-8, slopes, rtol=1e-5)
    assert abs(stats.skew(warped)[0]) < 0.2


def test_the_warp_straightens_a_thin_ridge_that_logarithms_have_bent(seed):
    rng = np.random.default_rng(seed)
    level, other = rng.gamma(16, 0.1, 5000), rng.normal(3, 0.5, 5000)
    points = np.column_stack([np.log(level), other, level - other + 0.002 * rng.standard_normal(5000)])
    points[:50] = rng.normal(0, 3, (50, 3))  # strays from another mode

    def thinnest(cloud):
        return np.sqrt(np.linalg.eigvalsh(np.corrcoef(cloud[50:].T))[0])

    straight = np.column_stack([np.exp(points[:, 0]), points[:, 1:]])
    assert thinnest(points) > 10 * thinnest(straight)
    assert thinnest(Warp.fit(points, 5000).forward(points)) < 2 * thinnest(straight)


@pytest.mark.parametrize("run", range(3))
def test_denoising_brings_a_mixture_from_few_draws_closer_to_the_truth(seed, run):
    rng, dimension = np.random.default_rng(seed + run), 25
    root = np.eye(dimension)
    root[1, :2] = 1, 0.001
    truth = Mixture(np.ones(1), np.zeros((1, dimension)), root[None])
    points, fresh = truth.sample(400, rng), truth.sample(4000, rng)
    fitted = fit_mixture(points, 2, rng)
    before, after = (
        np.mean(truth.logpdf(fresh) - mixture.logpdf(fresh))
        for mixture in (fitted, denoise(fitted, points, 400))
    )
    assert 0 < after < before / 2


def test_every_kind_of_coordinate_inverts_and_has_the_slope_it_says(seed):
    supports = np.array([(-np.inf, np.inf), (0, 2), (1, np.inf), (-np.inf, 3), (1, np.inf), (-np.inf, 3)])
    transform = Transform(supports, units=np.array([0, 0, 0, 0, 0.5, 20]))
    points = np.random.default_rng(seed).normal(size=(200, 6))
    values = transform.constrain(points)
    assert ((values > supports[:, 0]) & (values < supports[:, 1])).all()
    np.testing.assert_allclose(transform.unconstrain(values), points, atol=1e-8)
    slopes = (transform.constrain(points + 1e-4) - transform.constrain(points - 1e-4)) / 2e-4
    np.testing.assert_allclose(np.log(np.abs(slopes)), transform.log_slopes(points), atol=1e-5)
