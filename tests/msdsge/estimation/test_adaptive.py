"""The adaptive prior in a DSGE model, against plain Monte Carlo from its definition."""

import itertools

import numpy as np
import pytest
from scipy import stats

import mscore
from msdsge import MSDSGE

MODEL = """
var a b; varexo ea eb;
model(linear); a = ea; b = eb; end;
shocks; var ea; stderr 1; var eb; stderr 1; end;
varobs a b;
estimated_params; stderr ea, gamma_pdf, 1, 0.5; stderr eb, uniform_pdf, , , 0.5, 2; end;
"""
DATA = np.array(
    [[0.2, -0.3, 0.1, 2.5, -3.0, 1.9, 0.4, -0.1, 0.3], [1.0, -0.6, 0.2, -1.5, 0.7, 2.2, 0.1, 0.5, -0.9]]
)
DRAWS = 300_000


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    path = tmp_path_factory.mktemp("adaptive") / "noise.mod"
    path.write_text(MODEL)
    return lambda **options: MSDSGE(path, {"a": DATA[0], "b": DATA[1]}, **options)


def brute_force(size, rng):
    leaving = rng.beta(2, 6, (DRAWS, size, 1))
    where = rng.standard_gamma(3, (DRAWS, size, size)) * (1 - np.eye(size))
    moves = leaving * where / where.sum(axis=2, keepdims=True) + (1 - leaving) * np.eye(size)
    shares = np.linalg.solve((np.eye(size) - moves + 1).swapaxes(1, 2), np.ones(size))
    logs = rng.normal(0, 1.1, (DRAWS, size, 1)) + rng.normal(0, 0.7, (DRAWS, size, 2))
    usual = np.c_[rng.gamma(4, 0.25, DRAWS), rng.uniform(0.5, 2, DRAWS)]
    sd, apart = usual[:, None] * np.exp(logs - shares[:, None] @ logs), np.ones(DRAWS)
    for r, s in itertools.combinations(range(size), 2):
        apart *= 1 - np.exp(-(((logs[:, r] - logs[:, s]) ** 2).sum(axis=1) ** 3) / 0.75**6)
    for row in DATA.T:
        density = np.exp(-((row / sd) ** 2).sum(axis=2) / 2) / (2 * np.pi * sd.prod(axis=2))
        shares = np.einsum("bi,bij->bj", shares, moves) * density
    weights = shares.sum(axis=1) * apart
    relative = np.hypot(weights.std() / weights.mean(), apart.std() / apart.mean())
    return np.log(weights.mean() / apart.mean()), relative / np.sqrt(DRAWS)


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
@pytest.mark.parametrize("size", [2, 3])
def test_the_mdd_is_that_of_brute_force(noise, size, seed, tmp_path):
    spec = noise(chains=[mscore.Chain(size, variances="all", duration=4)], prior="adaptive")
    fit = spec.fit(quick=True, precision=0.025, seed=seed, jobs=1)
    value, error = brute_force(size, np.random.default_rng(seed))
    assert fit.converged
    assert abs(fit.log_mdd - value) < 4 * np.hypot(fit.std_error, error) < 0.15

    fit.save(tmp_path / "fit.nc")
    again = mscore.load_fit(tmp_path / "fit.nc")
    assert again.name.endswith("adaptive prior")
    assert again.model.loglik(fit.mode) + again.model.log_prior(fit.mode) == pytest.approx(fit.log_kernel)
    table = again.prior_posterior()
    assert set(table.prior) == {"adaptive"}
    assert table.prior_median["p[1,1]"] == pytest.approx(stats.beta.median(6, 2), abs=0.01)


def test_one_regime_has_the_files_prior(noise):
    values = {"stderr_ea": 0.7, "stderr_eb": 1.2}
    assert noise(prior="adaptive").log_prior(values) == noise().log_prior(values)


def test_copies_have_no_prior_density(noise):
    assert noise(regimes=2, prior="adaptive").log_prior({"stderr_ea": 0.7}) == -np.inf


def test_a_chain_takes_its_defaults_from_the_prior(noise):
    default = noise(chains=[mscore.Chain(3, variances="ea")])
    assert default.priors["p[1,1]"].describe() == "Beta(2, 1)"
    assert default.replace(prior="adaptive").priors["p[1,1]"].describe() == "Beta(30, 2)"


def test_bad_options(noise):
    with pytest.raises(mscore.InputError, match="prior cannot be"):
        noise(prior="flat")
    with pytest.raises(mscore.InputError, match="means="):
        noise(chains=[mscore.Chain(2, means="ea")])
