"""Fitting: known answers, reproducibility, and what is recovered from simulated and real data."""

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


def test_the_mdd_of_a_switching_model_equals_its_quadrature(tmp_path):
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    x = np.random.default_rng(0).standard_normal(24) * np.repeat([0.7, 2.2], 12)
    exact = hamilton_on_a_grid(x, 32)
    assert hamilton_on_a_grid(x) == pytest.approx(exact, abs=0.002)
    fit = MSDSGE(tmp_path / "m.mod", pd.DataFrame({"x": x}), regimes=2).fit(precision=0.02)
    assert fit.converged and abs(fit.log_mdd - exact) < 4 * fit.std_error < 0.08
    assert (fit.posterior["stderr_e[1]"] <= fit.posterior["stderr_e[2]"]).all()


def test_three_regimes_equal_the_plain_average_over_their_prior(tmp_path):
    """No sticks, no ordering and no count of labelings: Dirichlet rows and Hamilton's filter."""
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    rng, count = np.random.default_rng(0), 200_000
    x = rng.standard_normal(24) * np.repeat([0.7, 2.2], 12)
    sds = rng.gamma(2.25, 1 / 1.5, (count, 3))
    moves = np.stack([rng.dirichlet(row, count) for row in 0.5 + 1.5 * np.eye(3)], axis=1)
    chance = np.linalg.solve(np.eye(3) - moves.swapaxes(1, 2) + 1, np.ones((count, 3, 1)))[..., 0]
    for value in x:
        chance = np.einsum("ni,nij->nj", chance * stats.norm.pdf(value, 0, sds), moves)
    likelihoods = chance.sum(axis=1)
    fit = MSDSGE(tmp_path / "m.mod", pd.DataFrame({"x": x}), regimes=3).fit(quick=True)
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
    """300 quarters of `nk`, with policy shocks four times larger in the second regime."""
    spec = MSDSGE("nk", regimes=2)
    values = {
        "sigma_monetary[2]": 4 * spec.model.parameters["sigma_monetary"],
        "p[1,1]": 0.96,
        "p[2,2]": 0.92,
    }
    return spec.at(values).simulate(300, seed=seed)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
@pytest.mark.parametrize("seed", range(3))
def test_two_regimes_and_their_path_are_recovered(seed):
    """The model's own data pin one combination of the three means to 0.001, so this is a thin ridge too."""
    data = simulated(seed)
    fits = [MSDSGE("nk", data, regimes=k).fit(seed=seed, quick=True, max_draws=300_000) for k in (1, 2, 3)]
    assert all(fit.converged for fit in fits)
    # A missing regime loses decisively. A spare one does not; benchmarks/regime_count.py has more samples.
    assert fits[1].log_mdd > fits[0].log_mdd + 10 and fits[2].log_mdd < fits[1].log_mdd + 1
    guessed = fits[1].regime_probabilities().idxmax(axis=1).to_numpy()
    assert (guessed == data["volatility_regime"].to_numpy()).mean() > 0.85


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
def test_switching_is_not_favoured_when_there_is_none(tmp_path):
    """On data from the constant model's prior, a Bayes factor has mean 1 and exceeds k with chance 1 / k.

    So its log is negative on average, and in 40 samples it passes 10 about four times at the very most.
    """
    (tmp_path / "m.mod").write_text(WHITE_NOISE)
    rng, gains = np.random.default_rng(0), []
    for seed in range(40):
        data = pd.DataFrame({"x": rng.gamma(2.25, 1 / 1.5) * rng.standard_normal(200)})
        one, two = (MSDSGE(tmp_path / "m.mod", data, regimes=k).fit(seed=seed, quick=True) for k in (1, 2))
        gains.append(two.log_mdd - one.log_mdd)
    assert np.mean(gains) + 3 * stats.sem(gains) < 0
    assert np.sum(np.array(gains) > np.log(10)) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("regimes", "log_mdd", "tolerance"), [(1, 2346.36, 0.3), (2, 2353.7, 0.4)])
def test_the_land_price_model_against_an_independent_estimate(
    authors_folder, regimes, log_mdd, tolerance, seed
):
    fit = MSDSGE(msdsge.load("lwz"), "lwz", regimes=regimes, init="wide", presample=3).fit(seed=seed)
    assert fit.converged and fit.std_error <= 0.1
    assert fit.log_mdd == pytest.approx(log_mdd, abs=tolerance)
    assert float(fit._extras["log_kernel"]) >= 2432.1
    if regimes == 2:
        volatile = fit.regime_probabilities()[2]
        assert min(volatile["1979Q2":"1981Q4"].mean(), volatile["2008":"2010"].mean()) > 0.75
        assert volatile["1985":"2006"].mean() < 0.15
