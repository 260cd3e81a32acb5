"""Fitting: known answers, reproducibility, and what is recovered from simulated and real data."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import msdsge
from mscore.errors import EstimationWarning
from msdsge import MSDSGE

WHITE_NOISE = """var x; varexo e; model(linear); x = e; end; shocks; var e = 1; end; varobs x;
estimated_params; stderr e, gamma_pdf, 1.5, 1; end;"""


def hamilton_on_a_grid(x, nodes=24):
    """The MDD of white noise with two variances, by Gauss-Legendre quadrature over all four parameters."""
    unit, weights = special.roots_sh_legendre(nodes)
    sds, stays = stats.gamma(2.25, scale=1 / 1.5).ppf(unit), stats.beta(2, 1).ppf(unit)
    s1, s2, p, q = np.meshgrid(sds, sds, stays, stays, indexing="ij", sparse=True)
    first, likelihood = (1 - q) / (2 - p - q), 1.0
    for value in x:
        one, two = first * stats.norm.pdf(value, 0, s1), (1 - first) * stats.norm.pdf(value, 0, s2)
        likelihood = likelihood * (one + two)
        first = (one * p + two * (1 - q)) / (one + two + 1e-300)
    return np.log(likelihood @ weights @ weights @ weights @ weights)


def test_the_mdd_of_a_switching_model_equals_its_quadrature(tmp_path, seed):
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    x = np.random.default_rng(seed).standard_normal(24) * np.repeat([0.7, 2.2], 12)
    exact = hamilton_on_a_grid(x, 32)
    assert hamilton_on_a_grid(x) == pytest.approx(exact, abs=0.002)
    fit = MSDSGE(tmp_path / "m.mod", pd.DataFrame({"x": x}), regimes=2).fit(precision=0.02, seed=seed)
    assert fit.converged and abs(fit.log_mdd - exact) < 4 * fit.std_error < 0.08
    assert np.log(fit.posterior["stderr_e[1]"]).mean() < np.log(fit.posterior["stderr_e[2]"]).mean()


def test_three_regimes_equal_the_plain_average_over_their_prior(tmp_path, seed):
    """No sticks, no ordering and no count of labelings: Dirichlet rows and Hamilton's filter."""
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    rng, count = np.random.default_rng(seed), 200_000
    x = rng.standard_normal(24) * np.repeat([0.7, 2.2], 12)
    sds = rng.gamma(2.25, 1 / 1.5, (count, 3))
    moves = np.stack([rng.dirichlet(row, count) for row in 0.5 + 1.5 * np.eye(3)], axis=1)
    chance = np.linalg.solve(np.eye(3) - moves.swapaxes(1, 2) + 1, np.ones((count, 3, 1)))[..., 0]
    for value in x:
        chance = np.einsum("ni,nij->nj", chance * stats.norm.pdf(value, 0, sds), moves)
    likelihoods = chance.sum(axis=1)
    fit = MSDSGE(tmp_path / "m.mod", pd.DataFrame({"x": x}), regimes=3).fit(quick=True, seed=seed)
    error = np.hypot(fit.std_error, stats.sem(likelihoods) / likelihoods.mean())
    assert fit.converged and abs(fit.log_mdd - np.log(likelihoods.mean())) < 4 * error < 0.2


def test_a_seed_gives_the_same_numbers_for_any_jobs_and_a_starved_run_says_so():
    spec = MSDSGE("nk", regimes=2)
    with pytest.warns(EstimationWarning, match="did not converge"):
        one, three, other = (
            spec.fit(seed=seed, jobs=jobs, quick=True, max_draws=500)
            for seed, jobs in ((1, 1), (1, 3), (2, 1))
        )
    assert not one.converged
    assert one.posterior.identical(three.posterior) and one.log_mdd == three.log_mdd != other.log_mdd


def simulated(seed):
    """300 quarters of `nk`, with policy shocks four times larger in a regime that has 60 to 240 of them."""
    spec = MSDSGE("nk", regimes=2)
    values = {
        "sigma_monetary[2]": 4 * spec.model.parameters["sigma_monetary"],
        "p[1,1]": 0.96,
        "p[2,2]": 0.92,
    }
    samples = (spec.at(values).simulate(300, seed=own) for own in itertools.count(seed))
    return next(data for data in samples if 60 <= (data["volatility_regime"] == 2).sum() <= 240)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
@pytest.mark.parametrize("run", range(3))
def test_two_regimes_and_their_path_are_recovered(seed, run):
    """The model's own data pin one combination of the three means to 0.001, so this is a thin ridge too.

    A missing regime loses, by 78 log points on average, and 94% of the path is found (docs/calibration.md).
    Whether two regimes or three win depends on how well the prior suits the sample, so that is left open.
    """
    data = simulated(seed + 100 * run)
    specs = (MSDSGE("nk", data, regimes=k) for k in (1, 2, 3))
    one, two, three = (spec.fit(seed=seed + run, quick=True, max_draws=300_000) for spec in specs)
    assert one.converged and two.converged and three.converged
    assert min(two.log_mdd, three.log_mdd) > one.log_mdd + 10
    guessed = two.regime_probabilities().idxmax(axis=1).to_numpy()
    assert (guessed == data["volatility_regime"].to_numpy()).mean() > 0.85


def noise_from_the_prior(regimes, periods, rng):
    """A sample of WHITE_NOISE with one regime or two, whose parameters are drawn from their prior."""
    sds, stay = rng.gamma(2.25, 1 / 1.5, regimes), rng.beta(2, 1, 2)
    path = [int(rng.random() < (1 - stay[0]) / (2 - stay.sum()))]
    while len(path) < periods:
        path.append(path[-1] if rng.random() < stay[path[-1]] else 1 - path[-1])
    return pd.DataFrame({"x": sds[np.array(path) % regimes] * rng.standard_normal(periods)})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
@pytest.mark.parametrize(("regimes", "samples"), [(1, 40), (2, 10)])
def test_a_spare_regime_is_not_favoured_on_data_from_the_prior(tmp_path, seed, regimes, samples):
    """On data from a model's prior, the running product of a rival's Bayes factors is a martingale of mean 1.

    So by Ville's inequality, the chance that it ever passes 1,000 is at most one in 1,000.
    """
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    rng, gains = np.random.default_rng(seed), []
    for run in range(samples):
        spec = MSDSGE(tmp_path / "m.mod", noise_from_the_prior(regimes, 200, rng))
        true, spare = (spec.replace(regimes=regimes + k).fit(seed=seed + run, quick=True) for k in (0, 1))
        gains.append(spare.log_mdd - true.log_mdd)
    assert np.cumsum(gains).max() < np.log(1000)


@pytest.mark.slow
@pytest.mark.parametrize("run", range(3))
@pytest.mark.parametrize(("regimes", "log_mdd", "tolerance"), [(1, 2346.36, 0.3), (2, 2353.7, 0.4)])
def test_the_land_price_model_against_an_independent_estimate(
    authors_folder, regimes, log_mdd, tolerance, seed, run
):
    fit = MSDSGE(msdsge.load("lwz"), "lwz", regimes=regimes, init="wide", presample=3).fit(seed=seed + run)
    assert fit.converged and fit.std_error <= 0.1
    assert fit.log_mdd == pytest.approx(log_mdd, abs=tolerance)
    assert float(fit.extras["log_kernel"]) >= 2432.1
    if regimes == 2:
        volatile = fit.regime_probabilities()[2]
        assert min(volatile["1979Q2":"1981Q4"].mean(), volatile["2008":"2010"].mean()) > 0.75
        assert volatile["1985":"2006"].mean() < 0.15
