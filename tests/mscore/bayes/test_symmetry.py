"""Posteriors with copies: the estimate must count each once, wherever its mass lies."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from mscore.bayes.evaluator import Evaluator
from mscore.bayes.mixture import Mixture
from mscore.bayes.pipeline import sample_posterior
from mscore.bayes.priors import Prior
from mscore.bayes.proposal import Proposal
from mscore.bayes.search import Search
from mscore.bayes.settings import Plan
from mscore.bayes.symmetry import RegimeColumns, Symmetry
from mscore.bayes.target import Target
from mscore.bayes.warp import Warp
from mscore.options import fit_settings
from mscore.run.runner import Runner


def symmetry_of(*sizes, features=2):
    chains, first = [], 0
    for size in sizes:
        own = first + np.arange(size * features).reshape(size, features)
        chains.append(RegimeColumns(own, np.full((size, size), -1)))
        first += own.size
    return Symmetry(first, tuple(chains))


@pytest.mark.parametrize("sizes", [(3,), (2, 3), (5,), (4, 3)])
def test_every_copy_of_a_point_stands_for_the_same_copies(sizes):
    rng, symmetry = np.random.default_rng(0), symmetry_of(*sizes)
    symmetry, point = (
        symmetry.around(rng.normal(size=symmetry.dimension)),
        rng.normal(size=symmetry.dimension),
    )
    orders = zip(*itertools.product(*(itertools.permutations(range(size)) for size in sizes)), strict=True)
    copies, among = symmetry.copies(point[symmetry.columns([np.array(order) for order in orders])])
    assert len(copies) == symmetry.count and among.sum() == copies.shape[1]
    assert len(np.unique(copies.reshape(-1, symmetry.dimension), axis=0)) == copies.shape[1]


@pytest.mark.parametrize("size", [3, 5])
def test_the_proposal_integrates_a_symmetric_density_to_one(size):
    """The normal's copies overlap fully, which is the hardest case for the cut that five regimes need."""
    rng, symmetry = np.random.default_rng(0), symmetry_of(size, features=1).around(np.arange(1.0, size + 1))
    mixture = Mixture(np.ones(1), np.linspace(-1, 1, size)[None], np.eye(size)[None])
    proposal = Proposal(mixture, Warp.none(size), symmetry)
    points = proposal.sample(20_000, rng)
    ratios = np.exp(stats.norm.logpdf(points).sum(axis=1) - proposal.membership(points)[0])
    assert abs(ratios.mean() - 1) < 5 * ratios.std() / math.sqrt(len(ratios)) < 0.1


@pytest.mark.parametrize("sizes", [(2,), (3, 2), pytest.param((5,), marks=pytest.mark.slow)])
def test_regimes_that_no_sum_of_their_parameters_orders(sizes):
    """Each regime's two parameters add up to zero, so ordering by their sum would cut the mode to pieces."""
    symmetry = symmetry_of(*sizes)
    centre = np.concatenate([np.outer(np.linspace(-2, 2, size), [1, -1]).ravel() for size in sizes])
    orders = zip(*itertools.product(*(itertools.permutations(range(size)) for size in sizes)), strict=True)
    centres = centre[symmetry.columns([np.array(order) for order in orders])]

    def log_likelihood(x):
        squares = (x**2).sum(axis=1)[:, None] - 2 * x @ centres.T + centre @ centre
        return special.logsumexp(-squares / (2 * 0.2**2), axis=1) - len(centre) * math.log(0.2)

    target = Target({f"x{k}": Prior("normal", 0, 2) for k in range(len(centre))}, log_likelihood)
    target.symmetry = symmetry
    exact = math.log(len(centres)) + (stats.norm.logpdf(centre, 0, math.hypot(2, 0.2)) + 0.9189385332).sum()
    plan = Plan.of(fit_settings(0, True, None, None), target.dimension)
    with Runner(None, {}, jobs=1) as run:
        evaluator = Evaluator(target, run, np.random.default_rng(0))
        search = Search(evaluator)
        search.from_prior(16)
        evidence = sample_posterior(evaluator, search.modes, plan).evidence
    assert evidence.converged and not evidence.notes
    assert abs(evidence.log_mdd - exact) < 4 * evidence.std_error < 0.2
