"""The exact diffuse start, and shocks whose sizes change at known dates."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.regime_paths import kernel, random_observations, random_system

import mscore
import msdsge
from msdsge.filter.kalman import prepare
from msdsge.filter.particle import particle_filter
from msdsge.filter.plain import filter_each

pytestmark = pytest.mark.filterwarnings("ignore::mscore.InputNotice")
FOLDER = Path(__file__).parents[2] / "reference" / "starts"
DYNARE = json.loads((FOLDER / "dynare.json").read_text())["cases"]
LEVEL = """
var level y; varexo e u; parameters units rho; units = 1; rho = 1;
model(linear); level = rho*level(-1) + e; y = units*(level + u); end;
shocks; var e; stderr 0.5; var u; stderr 1.5; end; varobs y;
estimated_params; stderr e, inv_gamma_pdf, 0.5, 1; stderr u, inv_gamma_pdf, 1.5, 2; end;
"""


def trends(case, **options):
    return msdsge.MSDSGE(msdsge.load(FOLDER / "trends.mod", defines={"CASE": case}), **options)


@pytest.fixture
def local_level(tmp_path):
    (tmp_path / "level.mod").write_text(LEVEL)
    steps = np.random.default_rng(0).standard_normal((2, 60))
    data = pd.DataFrame({"y": 1000 + 0.5 * steps[0].cumsum() + 1.5 * steps[1]})
    return msdsge.MSDSGE(tmp_path / "level.mod", data, init="diffuse")


@pytest.mark.parametrize("case", DYNARE)
def test_likelihood_and_smoother_are_dynares(case):
    spec, expected = trends(case), DYNARE[case]
    assert spec.loglik() == pytest.approx(expected["loglik"], abs=1e-7)
    inner, skip = spec.specification, spec.presample
    system = inner.solve(inner.vector.complete({})[None])[1]
    assert filter_each(inner.observations, system)[0][0] == pytest.approx(expected["loglik"], abs=1e-5)
    if case == "differences":  # Dynare's smoother never leaves the diffuse phase; see the next test.
        return
    shocks = spec.at().shocks().mean.sel(shock="e_gap")
    np.testing.assert_allclose(shocks[1:], expected["e_gap"][skip + 1 :], atol=1e-5)
    gap = spec.at().smoothed(variables=["gap"]).mean.squeeze()
    np.testing.assert_allclose(gap, expected["gap"][skip:], atol=1e-5)


def test_a_level_that_no_observable_reveals_does_not_matter(tmp_path):
    text = (FOLDER / "trends.mod").read_text().replace("trend(-1) +", "").replace("prices(-1) +", "")
    (tmp_path / "flat.mod").write_text(text.replace("output - output(-1)", "trend + gap - gap(-1)"))
    spec, model = trends("differences"), msdsge.load(tmp_path / "flat.mod", defines={"CASE": "differences"})
    stationary = msdsge.MSDSGE(model, spec.data, init="stationary")
    assert spec.loglik() == pytest.approx(stationary.loglik(), abs=1e-8)
    np.testing.assert_allclose(spec.at().shocks().mean, stationary.at().shocks().mean, atol=1e-8)


def test_a_local_level_has_the_likelihood_of_statsmodels(local_level):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    peer = UnobservedComponents(local_level.data.y.to_numpy(), "llevel", use_exact_diffuse=True)
    assert local_level.loglik() == pytest.approx(peer.loglike([1.5**2, 0.5**2]), abs=1e-8)


@pytest.mark.parametrize("units", [1e-6, 1e6])
def test_units_and_levels_change_only_the_jacobian(local_level, units):
    spec = local_level.replace(switching=["e"], regimes=2)
    values = {"stderr_e[1]": 0.3, "stderr_e[2]": 1.2}
    other = spec.replace(data=units * (spec.data - 5000), model=spec.model.set(units=units))
    assert other.loglik(values) + 60 * np.log(units) == pytest.approx(spec.loglik(values), abs=1e-7)
    np.testing.assert_allclose(other.at(values).shocks().mean, spec.at(values).shocks().mean, atol=1e-5)


def test_with_regimes_it_is_the_likelihood_of_the_differences(local_level):
    """Given a path, the changes of y are a moving average, and the first value counts -log(2 pi) / 2."""
    spec = local_level.replace(data=local_level.data[:7], switching=["e", "u"], regimes=2)
    values = {"stderr_e[1]": 0.3, "stderr_e[2]": 1.2, "stderr_u[1]": 1.0, "stderr_u[2]": 2.5}
    inner, difference, logs = spec.specification, np.diff(np.eye(7), axis=0), []
    system = inner.solve(inner.vector.complete(values)[None])[1].take(0)
    for path in map(np.array, np.ndindex(*[2] * 7)):
        e, u = system.shock_sd[path].T ** 2
        density = stats.multivariate_normal(cov=np.diag(e[1:]) + difference * u @ difference.T)
        chance = system.initial[path[0]] * system.switching[path[:-1], path[1:]].prod()
        logs.append(np.log(chance) + density.logpdf(difference @ spec.data.y))
    exact = special.logsumexp(logs) - np.log(2 * np.pi) / 2
    terms = particle_filter(prepare(system, inner.observations)[0], 64, np.zeros(8))[0]
    assert terms.sum() == pytest.approx(exact, abs=1e-5)
    assert spec.loglik(values) == pytest.approx(exact, abs=0.02)  # Kim's error


@pytest.mark.parametrize("case", ["two_trends", "integrated_twice", "late_start", "diffuse_episodes"])
@pytest.mark.parametrize("chain", [{"variances": ["e_gap"]}, {"variances": "all", "coefficients": ["rho"]}])
def test_kims_filter_is_the_limit_of_wider_starts(case, chain):
    inner = trends(case, chains=[mscore.Chain(2, **chain)]).specification
    theta = inner.vector.sample(5, np.random.default_rng(0))
    kept, system = inner.solve(theta)
    exact, probabilities = inner.likelihood.filter(inner.likelihood.systems(kept)[1], record=True)
    plain = filter_each(inner.observations, system)
    np.testing.assert_allclose(exact, plain[0], atol=1e-4)
    np.testing.assert_allclose(probabilities, plain[1], atol=1e-4)


def test_without_unit_roots_it_is_the_stationary_start(local_level):
    spec = local_level.replace(model=local_level.model.set(rho=0.9), data=local_level.data - 1000)
    assert spec.loglik() == pytest.approx(spec.replace(init="stationary").loglik(), abs=1e-9)


def test_regimes_that_differ_in_their_unit_roots_are_refused():
    spec = trends("cointegrated", chains=[mscore.Chain(2, coefficients=["share"])])
    with pytest.raises(mscore.InputError, match="share no diffuse start"):
        spec.loglik({"share[2]": 0.9})


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("unequal", [(), ("transition", "constant", "trend")])
def test_the_kernel_resizes_shocks_as_the_plain_filter_does(wide, unequal):
    rng = np.random.default_rng(1)
    system, resized = random_system(rng, 3, unequal=unequal), np.zeros((9, 2, 3)) + np.c_[[1, 0]]
    resized[1:3, 0, 0], resized[5, :, 1] = 4, (0, 3)
    observations = random_observations(rng, 9, wide=wide, presample=2)._replace(resized=resized)
    for ours, plain in zip(kernel(system, observations), filter_each(observations, system), strict=True):
        np.testing.assert_allclose(ours, plain, atol=1e-10)


def test_standardised_shocks_allow_for_the_episodes():
    point = trends("episodes").at()
    ratio = (point.shocks().mean / point.shocks(standardised=True).mean).sel(shock="e_gap")
    np.testing.assert_allclose(ratio[[0, 1, 2, 17]], 0.8 * np.array([1, 3, 1, 10]))


def test_a_gain_that_has_settled_moves_again_when_data_go_missing():
    rng = np.random.default_rng(2)
    system, observations = random_system(rng, 1), random_observations(rng, 600, presample=150)
    observations.data[200:400, 0] = observations.data[500] = np.nan
    assert kernel(system, observations)[0] == pytest.approx(filter_each(observations, system)[0], abs=1e-8)


def test_mdds_are_compared_only_where_the_flat_priors_constant_cancels(local_level, tmp_path):
    fit, wide = (spec.fit(quick=True) for spec in (local_level, local_level.replace(init="wide")))
    with pytest.raises(mscore.InputError, match=r"arbitrary constant.*presample=1"):
        mscore.compare([fit, wide])
    fit.save(tmp_path / "fit.nc")
    switching = local_level.replace(switching=["e"], regimes=2).fit(quick=True)
    assert len(mscore.compare([mscore.load_fit(tmp_path / "fit.nc"), switching]).table) == 2
    later = [local_level.replace(init=init, presample=1).fit(quick=True) for init in ("diffuse", "wide")]
    assert len(mscore.compare(later).table) == 2
