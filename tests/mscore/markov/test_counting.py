"""The prior on transitions that suits any number of regimes, and the count of those that are distinct."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.small_specs import small_spec
from support.var_tools import simulate

import mscore
from mscore.bayes import known_dates
from mscore.markov import adaptive, counting
from mscore.markov.specification import Chain, resolve_all
from mscore.results import ranking
from msvar import MSVAR


def law(size, **options):
    return resolve_all([Chain(size, variances="a", **options)], ["a"], pd.RangeIndex(6), adaptive.CONVENTION)[
        0
    ]


@pytest.mark.parametrize("size", [2, 3, 5])
def test_durations_have_one_prior_for_any_number_of_regimes(size, seed):
    staying = law(size).draw(4000, np.random.default_rng(seed))[:, 1, 1]
    assert stats.kstest(staying, stats.beta(30, 2).cdf).pvalue > 1e-4


def test_the_density_of_a_row_is_a_beta_times_a_dirichlet():
    chain = law(4)
    (matrix,) = chain.draw(1, np.random.default_rng(0))
    leaving, exits = 1 - matrix.diagonal(), matrix[~np.eye(4, dtype=bool)].reshape(4, 3)
    expected = stats.beta.logpdf(leaving, 2, 30) - 2 * np.log(leaving)
    expected += stats.dirichlet.logpdf(exits.T / leaving, [3, 3, 3])
    ours = ((chain.alpha - 1) * np.log(matrix)).sum() + chain.log_evenness(matrix) + chain.log_constant
    assert ours == pytest.approx(expected.sum())


def test_the_chance_of_known_dates(seed):
    chain = law(3, known={1: 1, 2: 2, 3: 1, 4: 2}, duration=2)
    chances = np.exp(
        known_dates.log_given(chain.possible, chain.draw(40_000, np.random.default_rng(seed)), chain.start)
    )
    value, error = known_dates.log_probability(chain, [seed])
    assert abs(value - np.log(chances.mean())) < 4 * np.hypot(error, chances.std() / chances.mean() / 200)


@pytest.mark.parametrize(
    ("means", "spent", "count"),
    [
        ([0, 5, 9], [50, 50, 50], 3),
        ([0, 5, 5.01], [50, 50, 50], 2),
        ([0, 5, 9], [90, 0, 0], 1),
        ([0, 0, 4, 4], [9] * 4, 2),
    ],
)
def test_empty_regimes_and_copies_do_not_count(means, spent, count):
    means, spent = np.array(means), np.array([spent], dtype=float)
    found = counting.count_probabilities(spent, lambda w: -(spent * (w @ means - means) ** 2).sum(axis=1) / 2)
    np.testing.assert_array_equal(found, np.eye(len(means))[count - 1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", ["msvar", pytest.param("msdsge", marks=pytest.mark.slow)])
def test_a_lead_through_a_spare_regime_is_the_first_finding(family, seed):
    data = simulate(240, seed, sizes=(1, 9), slopes=np.zeros((2, 2)), spell=60)[0]
    spec = MSVAR(data, lags=1, volatility_regimes=4)
    if family == "msdsge":
        spec = small_spec(family, 4).replace(data=data.rename(columns={"a": "output_growth"}) + 3)
    fit = spec.fit(quick=True, seed=seed, max_draws=20_000)
    count = fit.regime_count()
    assert count.sum() == pytest.approx(1) and count[1] == 0 and count[4] < 0.5
    constant = spec.replace(volatility_regimes=1).fit(quick=True, seed=seed)
    first = ranking.findings(mscore.compare([fit, constant]).fits)[0]
    assert "leads with an empty or copied regime" in first
    assert f"support {count.idxmax()} volatility regimes" in first
    assert constant.regime_count().to_dict() == {1: 1.0}


@pytest.mark.parametrize("family", ["msvar", "msdsge"])
def test_a_fit_under_the_adaptive_prior_is_reported_as_one(family, tmp_path):
    fit = small_spec(family, 2).replace(prior="adaptive").fit(quick=True)
    assert fit.outline.adaptive and not fit.outline.exogenous
    assert "adaptive prior" in fit.report(tmp_path, horizon=4).read_text()


@pytest.mark.parametrize(("time_spent", "count"), [([60, 40, 30], 2), ([60, 40, 0.01], 1)])
def test_a_regime_that_matters_only_through_expectations_is_not_counted(time_spent, count):
    """The first two regimes are copies, and the likelihood depends on the third's value, visited or not."""
    values = np.array([1.0, 1.0, 5.0])
    found = counting.count_probabilities(
        np.array([time_spent]), lambda weights: -((weights @ values - values) ** 2).sum(axis=1)
    )
    assert found[count - 1] == 1
