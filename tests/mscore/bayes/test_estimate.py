"""The whole estimation, from the prior, on targets whose integrals are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from mscore.bayes import bridge
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.evidence import Estimate
from mscore.bayes.metropolis import Population
from mscore.bayes.mixture import Mixture
from mscore.bayes.modes import Modes
from mscore.bayes.pipeline import sample_posterior
from mscore.bayes.priors import Prior
from mscore.bayes.proposal import Proposal
from mscore.bayes.sampler import sample
from mscore.bayes.search import Search
from mscore.bayes.settings import DEGREES, Effort, Goal, Plan
from mscore.bayes.target import Target
from mscore.bayes.warmup import warm_up
from mscore.bayes.warp import Warp
from mscore.options import fit_settings
from mscore.run.runner import Runner


def estimate(target, seed, quick=True, max_draws=None):
    plan = Plan.of(fit_settings(seed, quick, None, max_draws), target.dimension)
    with Runner(None, {}, jobs=1) as run:
        evaluator = Evaluator(target, run, np.random.default_rng(seed))
        search = Search(evaluator)
        search.explore(plan.search)
        return sample_posterior(evaluator, search.modes, plan)


def assert_right(evidence, exact):
    assert evidence.converged, evidence.problems
    assert abs(evidence.log_mdd - exact) < 4 * evidence.std_error < 0.3


def two_modes(narrow=0.2):
    """A tall narrow mode with a fifth of the mass, and a low wide one. Returns the target and its log MDD.

    No search finds every mode: at a width of 0.1, the narrow one is missed in about one run of twenty.
    """
    centres, sds, shares = np.array([[-2.0] * 6, [2.0] * 6]), np.array([narrow, 0.3]), np.array([0.2, 0.8])

    def log_likelihood(x):
        parts = stats.norm.logpdf(x[:, None], centres, sds[:, None]).sum(axis=2)
        return special.logsumexp(parts, axis=1, b=shares)

    priors = {f"x{k}": Prior("uniform", -5, 5) for k in range(6)}
    return Target(priors, log_likelihood), -6 * np.log(10)


def test_separate_modes_are_weighed_by_mass_and_reported(seed):
    target, exact = two_modes()
    found = estimate(target, seed, quick=False)
    assert_right(found.evidence, exact)
    assert (found.draws[..., 0] < 0).mean() == pytest.approx(0.2, abs=0.03)
    np.testing.assert_allclose(target.transform.constrain(found.mode[None]), 2, atol=0.01)  # The heavier one.
    (note,) = found.evidence.notes
    assert "separate mode" in note and "is -2" in note
    assert abs(found.evidence.estimators["Laplace"].log_mdd - exact - np.log(0.2)) < 0.05


def test_truncated_priors_are_normalised(seed):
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
    assert_right(estimate(Target(priors, lambda x: likelihood.logpdf(x).sum(axis=1)), seed).evidence, exact)


def test_the_prior_is_not_renormalised_where_the_likelihood_is_zero(seed):
    priors = {name: Prior("normal", 0, 1) for name in "abc"}
    target = Target(priors, lambda x: np.where(x[:, 0] + x[:, 1] > np.sqrt(2), 0.0, -np.inf))
    assert_right(estimate(target, seed).evidence, stats.norm.logsf(1))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_parameters_units_do_not_matter(scale, seed):
    priors = {"mean": Prior("normal", 0, 10 * scale), "other": Prior("normal", 1, 1)}
    target = Target(priors, lambda x: stats.norm.logpdf(3 * scale, x[:, 0], 0.01 * scale))
    assert_right(estimate(target, seed).evidence, stats.norm.logpdf(3 * scale, 0, np.hypot(10, 0.01) * scale))


def test_one_parameter(seed):
    target = Target({"p": Prior("beta", 2, 3)}, lambda p: stats.binom.logpmf(7, 40, p[:, 0]))
    assert_right(estimate(target, seed).evidence, stats.betabinom.logpmf(7, 40, 2, 3))


def test_a_thin_ridge_between_positive_parameters(seed):
    """The data fix a sum of three gamma variables, which is itself gamma, a thousand times more tightly."""
    priors = {name: Prior("gamma", 8, 0.25) for name in "abc"}
    target = Target(priors, lambda x: stats.norm.logpdf(6.5, x.sum(axis=1), 0.002))
    assert_right(estimate(target, seed, quick=False).evidence, stats.gamma.logpdf(6.5, 24, scale=0.25))


def test_chains_that_are_still_spreading_widen_the_error_bar(seed):
    """The sampler starts from a cloud far narrower than the posterior, and is stopped after two stages."""
    dimension = 20
    target = Target({f"x{k}": Prior("normal", 0, 1) for k in range(dimension)}, lambda x: np.zeros(len(x)))
    narrow = Mixture(np.ones(1), np.zeros((1, dimension)), 0.1 * np.eye(dimension)[None], degrees=1000)
    with Runner(None, {}, jobs=1) as run:
        evaluator = Evaluator(target, run, np.random.default_rng(seed))
        population = Population(evaluator, narrow.sample(128, evaluator.rng))
        warm = Proposal(replace(narrow, degrees=DEGREES), Warp.none(dimension), target.symmetry)
        evidence = sample(evaluator, population, warm, Goal(0.1, 0, 0, 96)).evidence
    assert evidence.log_mdd < -4 * evidence.estimators["reciprocal importance"].std_error
    assert evidence.log_mdd > -4 * evidence.std_error


@pytest.mark.parametrize("count", [2, 3, 4, 6, 16])
def test_the_warm_up_leaves_every_mode_its_share_of_the_chains(count, seed):
    """The counts divide the number of chains, where resampling could fall into step with the modes."""
    centres, shares = 2.0 * np.arange(count), np.linspace(1, 2, count) / (1.5 * count)

    def log_likelihood(x):
        return special.logsumexp(-50 * (x - centres) ** 2, axis=1, b=shares)

    target = Target({"x": Prior("normal", 0, 1e4)}, log_likelihood)
    modes = Modes(centres[:, None], np.log(shares), np.full((count, 1, 1), 0.01))
    plan = Plan.of(fit_settings(seed, True, None, None), 1)
    with Runner(None, {}, jobs=1) as run:
        chains = warm_up(Evaluator(target, run, np.random.default_rng(seed)), modes, plan)[0].points
    found = np.bincount(np.rint(chains[:, 0] / 2).astype(int), minlength=count) / len(chains)
    assert (np.abs(np.log(found / shares)) < np.log(2)).all()


@pytest.fixture
def late_estimates(monkeypatch):
    """The estimate is made too low in every stage before that of 128 steps, of which 112 count."""
    honest = bridge.bridge_sampling

    def late(at_chains, at_proposal):
        found = honest(at_chains, at_proposal)
        return Estimate(found.log_mdd - 0.5 * (at_chains.shape[1] < 112), found.std_error)

    monkeypatch.setattr(bridge, "bridge_sampling", late)


def test_one_quiet_stage_does_not_clear_separate_modes(late_estimates, seed):
    stages = estimate(two_modes(narrow=0.3)[0], seed, quick=False, max_draws=10**6).evidence.stages()
    assert stages.loc[5, "std_error"] == pytest.approx(0.5 / 3, abs=0.02)
    assert len(stages) == 6


def test_the_history_says_why_a_run_went_on_and_why_it_stopped(late_estimates, seed):
    target = Target({name: Prior("normal", 0, 1) for name in "abc"}, lambda x: np.zeros(len(x)))
    evidence = estimate(target, seed, quick=False, max_draws=10**6).evidence
    stages = evidence.stages()
    assert list(stages["draws"] // 192) == [28, 28, 56, 112, 224]
    assert stages.loc[3, "outcome"].startswith("Went on: ")
    assert stages.loc[3, "outcome"].endswith("each chain has taken 128 steps of at least 200.")
    assert "still moving" in stages.loc[4, "outcome"]
    assert stages.loc[4, "std_error"] == pytest.approx(0.5, abs=0.02)
    assert stages.loc[5, "outcome"] == "Stopped: every aim was met."
    assert list(stages.loc[5, ["log_mdd", "std_error"]]) == [evidence.log_mdd, evidence.std_error]


def test_a_run_starved_of_draws_says_so(seed):
    evidence = estimate(two_modes()[0], seed, max_draws=300).evidence
    assert not evidence.converged
    assert evidence.history[-1].outcome.startswith(
        f"Stopped at the limit on draws, although {evidence.problems[0]}"
    )


@pytest.mark.slow
def test_the_error_bar_holds_over_seeds(seed):
    """With true errors the scores are standard normal. Each of the limits is for one false alarm in 1,000."""
    (target, exact), runs = two_modes(), 30
    found = [estimate(target, seed + run, quick=False).evidence for run in range(runs)]
    scores = np.array([(e.log_mdd - exact) / e.std_error for e in found])
    assert all(e.converged for e in found)
    low, high = stats.chi2.interval(0.999, runs)
    assert low < scores @ scores < high and np.abs(scores).max() < stats.norm.isf(0.0005 / runs)


def test_fresh_climbs_find_a_heavier_mode_that_the_first_ones_missed(seed):
    def two_hills(theta):
        heights = [-0.5 * (((theta - centre) / 0.1) ** 2).sum(axis=1) for centre in (-1, 1)]
        return np.logaddexp(heights[0], heights[1] + 10)

    class Unlucky(Search):
        def from_prior(self, starts):
            if len(self.modes.values):
                return super().from_prior(starts)
            return self.climb_from(np.full((1, 6), -1.0), rough=1)

        def breed(self, effort):
            pass

    target = Target({name: Prior("uniform", -2, 2) for name in "abcdef"}, two_hills)
    with Runner(None, {}, jobs=1) as run:
        search = Unlucky(Evaluator(target, run, np.random.default_rng(seed)))
        search.explore(Effort(starts=48, rounds=3, hybrids=4))
    found = target.transform.constrain(search.modes.points)
    np.testing.assert_allclose(found, np.outer([1, -1], np.ones(6)), atol=0.02)
