"""Matching regimes across draws."""

import itertools

import numpy as np
import pytest

from mscore.markov import labeling
from mscore.markov.filter import hamilton, smooth


def shuffled_draws(size, rng, draws=300, periods=60):
    """Noisy probabilities of one true path, each draw in an order of its own."""
    path = np.arange(periods) * size // periods
    probabilities = rng.dirichlet(np.ones(size), (draws, periods)) * 0.4 + 0.6 * np.eye(size)[path]
    truth = np.array([rng.permutation(size) for _ in range(draws)])  # Each regime's true number.
    return np.take_along_axis(probabilities, truth[:, None], axis=2), truth


@pytest.mark.parametrize("size", [2, 3, 7])
def test_regimes_are_matched_by_their_dates_although_their_volatilities_overlap(size):
    rng = np.random.default_rng(size)
    probabilities, truth = shuffled_draws(size, rng)
    order = labeling.identify(probabilities, truth + rng.normal(size=truth.shape))
    assert (np.take_along_axis(truth, order, axis=1) == np.arange(size)).all()
    assert not labeling.unseparated(labeling.mean_probabilities(probabilities, order))


def test_well_ordered_regimes_are_just_sorted():
    probabilities, truth = shuffled_draws(4, np.random.default_rng(0))
    np.testing.assert_array_equal(labeling.identify(probabilities, 1.0 * truth), truth.argsort(axis=1))


def test_only_the_permitted_orders_are_used_and_the_usual_numbers_are_kept():
    probabilities, truth = shuffled_draws(3, np.random.default_rng(0))
    probabilities = np.take_along_axis(probabilities, truth.argsort(axis=1)[:, None], axis=2)
    probabilities[:60] = probabilities[:60, :, [0, 2, 1]]
    probabilities[-1] = probabilities[-1][:, [1, 0, 2]]
    order = labeling.identify(probabilities, None, np.array([[0, 1, 2], [0, 2, 1]]))
    assert (order[:60] == [0, 2, 1]).all() and (order[60:-1] == [0, 1, 2]).all() and order[-1, 0] == 0


def test_copies_of_one_regime_are_not_separated():
    rng = np.random.default_rng(0)
    share = rng.beta(4, 4, (300, 60))
    late = np.broadcast_to(np.arange(60) >= 40, share.shape)
    probabilities = np.stack([share * ~late, (1 - share) * ~late, late], axis=2)
    order = labeling.identify(probabilities, rng.normal(size=(300, 3)) + np.array([0, 0, 9]))
    assert labeling.unseparated(labeling.mean_probabilities(probabilities, order)) == [(1, 2)]


def test_the_assignment_is_the_best_of_all_orders():
    gains, orders = np.random.default_rng(0).normal(size=(50, 4, 4)), list(itertools.permutations(range(4)))
    np.testing.assert_array_equal(labeling.best_orders(gains), labeling.best_orders(gains, np.array(orders)))


def test_smoothing_plain_probabilities_agrees_with_the_smoother_in_logarithms():
    rng = np.random.default_rng(0)
    transition = rng.dirichlet(np.ones(3), (5, 3))
    exact = hamilton(rng.normal(size=(5, 40, 3)), transition, np.full(3, 1 / 3))
    np.testing.assert_allclose(smooth(exact.filtered.copy(), transition), exact.smoothed, atol=1e-12)
