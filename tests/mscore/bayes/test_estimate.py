"""The whole estimation, from the prior, on targets whose integrals are known."""

import numpy as np
import pytest
from scipy import special, stats

from mscore.bayes import bridge
from mscore.bayes.chains import Population
from mscore.bayes.estimate import Plan, estimate_from
from mscore.bayes.evidence import Estimate
from mscore.bayes.mixture import Mixture
from mscore.bayes.priors import Prior
from mscore.bayes.sampler import Goal, sample
from mscore.bayes.search import Search
from mscore.bayes.target import Target
from mscore.bayes.workbench import Workbench
from mscore.options import fit_settings
from mscore.run import Runner


def estimate(target, seed=0, quick=True, max_draws=None):
    plan = Plan.of(fit_settings(seed, quick, None, max_draws), target.dimension)
    with Runner(None, {}, jobs=1) as run:
        bench = Workbench(target, run, np.random.default_rng(seed))
        search = Search(bench)
        search.from_prior(plan.search.starts)
        search.breed(plan.search)
        return estimate_from(bench, search.modes, plan)


def assert_right(evidence, exact):
    assert evidence.converged, evidence.problems
    assert abs(evidence.log_mdd - exact) < 4 * evidence.std_error < 0.3


def two_modes(narrow=0.1):
    """A tall narrow mode with a fifth of the mass, and a low wide one. Returns the target and its log MDD."""
    centres, sds, shares = np.array([[-2.0] * 6, [2.0] * 6]), np.array([narrow, 0.3]), np.array([0.2, 0.8])

    def log_likelihood(x):
        parts = stats.norm.logpdf(x[:, None], centres, sds[:, None]).sum(axis=2)
        return special.logsumexp(parts, axis=1, b=shares)

    priors = {f"x{k}": Prior("uniform", -5, 5) for k in range(6)}
    return Target(priors, log_likelihood), -6 * np.log(10)


def test_separate_modes_are_weighed_by_mass_and_reported():
    target, exact = two_modes()
    found = estimate(target, quick=False)
    assert_right(found.evidence, exact)
    assert (found.draws[..., 0] < 0).mean() == pytest.approx(0.2, abs=0.03)
    np.testing.assert_allclose(target.transform.constrain(found.mode[None]), 2, atol=0.01)  # The heavier one.
    (note,) = found.evidence.notes
    assert "separate mode" in note and "is -2" in note
    assert abs(found.evidence.estimators["Laplace"].log_mdd - exact - np.log(0.2)) < 0.05


def test_truncated_priors_are_normalised():
    priors = {
        "a": Prior("normal", 0, 1, lower=0.5),
        "b": Prior("gamma", 2, 1, upper=1.5),
        "c": Prior("inverse_gamma", 0.3, 0.01, lower=0.2, upper=3),
    }
    peers = [(stats.norm(), 0.5, np.inf), (stats.gamma(2), 0, 1.5), (stats.invgamma(0.3, scale=0.01), 0.2, 3)]
    likelihood = stats.norm(1.3, 0.4)
    exact = sum(
        np.log(peer.expect(likelihood.pdf, lb=low, ub=high, conditional=True)) for peer, low, high in peers
    )
    assert_right(estimate(Target(priors, lambda x: likelihood.logpdf(x).sum(axis=1))).evidence, exact)


def test_the_prior_is_not_renormalised_where_the_likelihood_is_zero():
    priors = {name: Prior("normal", 0, 1) for name in "abc"}
    target = Target(priors, lambda x: np.where(x[:, 0] + x[:, 1] > np.sqrt(2), 0.0, -np.inf))
    assert_right(estimate(target).evidence, stats.norm.logsf(1))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_parameters_units_do_not_matter(scale):
    priors = {"mean": Prior("normal", 0, 10 * scale), "other": Prior("normal", 1, 1)}
    target = Target(priors, lambda x: stats.norm.logpdf(3 * scale, x[:, 0], 0.01 * scale))
    assert_right(estimate(target).evidence, stats.norm.logpdf(3 * scale, 0, np.hypot(10, 0.01) * scale))


def test_one_parameter():
    target = Target({"p": Prior("beta", 2, 3)}, lambda p: stats.binom.logpmf(7, 40, p[:, 0]))
    assert_right(estimate(target).evidence, stats.betabinom.logpmf(7, 40, 2, 3))


def test_a_thin_ridge_between_positive_parameters():
    """The data fix a sum of three gamma variables, which is itself gamma, a thousand times more tightly."""
    priors = {name: Prior("gamma", 8, 0.25) for name in "abc"}
    target = Target(priors, lambda x: stats.norm.logpdf(6.5, x.sum(axis=1), 0.002))
    assert_right(estimate(target, quick=False).evidence, stats.gamma.logpdf(6.5, 24, scale=0.25))


def test_chains_that_are_still_spreading_widen_the_error_bar():
    """The sampler starts from a cloud far narrower than the posterior, and is stopped after two stages."""
    dimension = 20
    target = Target({f"x{k}": Prior("normal", 0, 1) for k in range(dimension)}, lambda x: np.zeros(len(x)))
    narrow = Mixture(np.ones(1), np.zeros((1, dimension)), 0.1 * np.eye(dimension)[None], degrees=1000)
    with Runner(None, {}, jobs=1) as run:
        bench = Workbench(target, run, np.random.default_rng(0))
        population = Population(bench, narrow.sample(128, bench.rng))
        evidence = sample(bench, population, narrow, narrow, Goal(0.1, 0, 0, 96)).evidence
    assert evidence.log_mdd < -4 * evidence.estimators["reciprocal importance"].std_error
    assert evidence.log_mdd > -4 * evidence.std_error


def test_separate_modes_need_two_quiet_stages(monkeypatch):
    """The estimate is made too low in every stage before that of 128 steps, of which 112 count."""
    honest = bridge.bridge_sampling

    def late(at_chains, at_proposal):
        found = honest(at_chains, at_proposal)
        return Estimate(found.log_mdd - 0.5 * (at_chains.shape[1] < 112), found.std_error)

    monkeypatch.setattr(bridge, "bridge_sampling", late)
    one_mode = Target({name: Prior("normal", 0, 1) for name in "abc"}, lambda x: np.zeros(len(x)))
    for target, steps in ((one_mode, 224), (two_modes(narrow=0.3)[0], 448)):
        assert estimate(target, quick=False, max_draws=10**6).evidence.draws == 192 * steps


def test_a_run_starved_of_draws_says_so():
    evidence = estimate(two_modes()[0], max_draws=300).evidence
    assert not evidence.converged


@pytest.mark.slow
def test_the_error_bar_holds_over_seeds():
    # The search misses the default's narrow mode in about one run of twenty: its basin is 1% of the prior.
    target, exact = two_modes(narrow=0.2)
    found = [estimate(target, seed, quick=False).evidence for seed in range(30)]
    scores = np.array([(e.log_mdd - exact) / e.std_error for e in found])
    assert all(e.converged for e in found)
    assert 1 / 1.5 < np.sqrt(np.mean(scores**2)) < 1.5 and np.abs(scores).max() < 4
