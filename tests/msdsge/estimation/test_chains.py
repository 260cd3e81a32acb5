"""Chains with durations, restricted moves and known dates, against a Hamilton filter written here.

In the model y = e the Kim filter is exact, so the MDD is the mean of that filter's likelihood over the prior.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.regime_paths import enumerate_paths
from support.small_economy import DATA, TWO_REGIMES, economy, load_text, made_up_fit

import mscore
from mscore import Chain
from mscore.errors import InputError
from msdsge import MSDSGE
from msdsge.cli import main
from msdsge.estimation.restarts import RestartingTarget
from msdsge.filter.plain import filter_each

NOISE = """var y; varexo e; model(linear); y = e; end; shocks; var e; stderr 1; end; varobs y;
estimated_params; stderr e, gamma_pdf, 2, 1; end;"""
DATES = pd.period_range("2000Q1", periods=30, freq="Q")
Y = np.random.default_rng(0).standard_normal(30) * np.repeat([0.7, 3.5, 1.5], 10)
CYCLE = [[1, 1, 0], [0, 1, 1], [1, 1, 1]]
CASES = {
    "duration": {"regimes": 2, "duration": 12},
    "durations": {"regimes": 3, "duration": [2, 5, 15]},
    "adjacent": {"regimes": 3, "transitions": "adjacent", "duration": 6},
    "absorbing": {"regimes": 3, "transitions": "absorbing", "duration": 8},
    "matrix": {"regimes": 3, "transitions": CYCLE, "duration": 5},
    "known": {"regimes": 3, "known": {("2003Q1", "2003Q4"): 1}},
    "known absorbing": {"regimes": 2, "transitions": "absorbing", "known": {"2001Q4": 1, "2006Q1": 2}},
}


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("noise"), NOISE)


def specification(noise, case, **options):
    return MSDSGE(
        noise, pd.DataFrame({"y": Y}, DATES), chains=[Chain(variances="e", **CASES[case])], **options
    )


def dirichlet_rows(case):
    """For each row: the weights of its cells, and the matrix that spreads the cells over the regimes."""
    size, kind = CASES[case]["regimes"], CASES[case].get("transitions", "unrestricted")
    one = np.eye(size)
    for i, duration in enumerate(np.resize(CASES[case].get("duration", 3), size)):
        if kind == "adjacent":
            moves = [one[abs(np.arange(size) - i) == 1].mean(axis=0)]
        else:
            allowed = (
                np.ones(size)
                if kind == "unrestricted"
                else np.eye(size, k=1)[i]
                if kind == "absorbing"
                else kind[i]
            )
            moves = [one[j] for j in np.flatnonzero(allowed) if j != i]
        yield [duration - 1] + [1 / len(moves) for _ in moves], np.array([one[i], *moves])


def prior_draws(case, count, rng):
    matrices = np.stack(
        [rng.dirichlet(alpha, count) @ spread for alpha, spread in dirichlet_rows(case)], axis=1
    )
    return rng.gamma(4, 0.5, matrices.shape[:2]), matrices


def hamilton(case, sd, matrices, observed):
    """The density of the first ``observed`` values of Y and of the known dates, for each draw."""
    size = sd.shape[1]
    chance = np.eye(size)[np.zeros(len(sd), dtype=int)]
    if CASES[case].get("transitions") != "absorbing":
        chance = np.linalg.solve(np.eye(size) - matrices.swapaxes(1, 2) + 1, np.ones((size, 1)))[..., 0]
    known = pd.Series(0, DATES)
    for when, regime in CASES[case].get("known", {}).items():
        known.loc[slice(*np.resize(when, 2))] = regime
    for t, regime in enumerate(known):
        chance = np.einsum("bi,bij->bj", chance, matrices) * (np.eye(size)[regime - 1] if regime else 1)
        if t < observed:
            chance *= np.exp(-0.5 * (Y[t] / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
    return chance.sum(axis=1)


def some_values(spec, case):
    sd, matrices = prior_draws(case, 1, np.random.default_rng(1))
    values = {f"stderr_e[{k + 1}]": x for k, x in enumerate(sd[0])}
    values |= {f"p[{i + 1},{j + 1}]": p for (i, j), p in np.ndenumerate(matrices[0])}
    return {name: values[name] for name in spec.parameter_names}, sd, matrices


@pytest.mark.parametrize("presample", [0, 4])
@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_is_that_of_the_data_given_the_known_dates(noise, case, presample):
    spec = specification(noise, case, presample=presample)
    values, sd, matrices = some_values(spec, case)
    expected = np.log(hamilton(case, sd, matrices, 30) / hamilton(case, sd, matrices, presample))[0]
    assert spec.loglik(values) == pytest.approx(expected, abs=1e-9)
    assert pickle.loads(pickle.dumps(spec)).loglik(values) == spec.replace(name="x").loglik(values)
    assert spec.replace(name="x").loglik(values) == spec.loglik(values)
    np.testing.assert_allclose(spec.at(values).transition_matrix(), matrices[0])


@pytest.mark.parametrize("case", CASES)
def test_the_prior_is_dirichlet_given_the_known_dates(noise, case):
    spec = specification(noise, case)
    values, sd, matrices = some_values(spec, case)
    expected = stats.gamma.logpdf(sd, 4, scale=0.5).sum() + np.log(hamilton(case, sd, matrices, 0)[0])
    for row, (alpha, spread) in zip(matrices[0], dirichlet_rows(case), strict=True):
        expected += stats.dirichlet.logpdf((spread > 0) @ row, alpha) if len(alpha) > 1 else 0
    draws = prior_draws(case, 20_000, np.random.default_rng(2))
    known = hamilton(case, *draws, 0)
    error = np.hypot(
        known.std() / known.mean() / np.sqrt(len(known)), spec.specification.prior_mass.std_error
    )
    assert spec.log_prior(values) == pytest.approx(expected - np.log(known.mean()), abs=5 * error + 1e-9)
    median = spec.priors["p[1,2]"].ppf(0.5)
    assert (draws[1][:, 0, 1] < median).mean() == pytest.approx(0.5, abs=5 * 0.5 / np.sqrt(20_000))


@pytest.mark.parametrize(
    ("case", "copies", "others"),
    [("duration", 2, 0), ("durations", 6, 0), ("adjacent", 2, 2), ("absorbing", 1, 5), ("known", 2, 2)],
)
def test_the_samplers_prior_has_mass_one_and_its_symmetries_are_exact(noise, case, copies, others):
    spec, rng = specification(noise, case).specification, np.random.default_rng(3)
    target = RestartingTarget(spec.likelihood, spec.prior_mass.log_mdd)
    points = target.sample_prior(20_000, rng)
    weights = np.exp(target._expand(target.transform.constrain(points))[1])
    assert (
        abs(weights.mean() - 1)
        < 5 * np.hypot(weights.std() / np.sqrt(20_000), spec.prior_mass.std_error) + 1e-9
    )
    densities = target.log_density(target.symmetry.copies(points[:1])[0][0])
    np.testing.assert_allclose(densities, np.full(copies, densities[0]), rtol=1e-9)
    starts = target.relabelled(points[0], rng)
    assert len(np.unique(target.log_density(np.vstack([points[0], starts])).round(9))) == others + 1


@pytest.mark.parametrize("transitions", ["unrestricted", "absorbing"])
def test_known_dates_hold_in_every_filter_and_smoother(transitions):
    chain = Chain(
        2, variances="e_demand", transitions=transitions, known={"2000Q2": 1, "2001Q1": 2}, name="calm"
    )
    spec = MSDSGE(economy(), DATA.iloc[:7], chains=[chain])
    point = spec.at({name: value for name, value in TWO_REGIMES.items() if name in spec.parameter_names})
    sample = point._sample(1)
    exact, paths, weights, _ = enumerate_paths(sample.system, sample.observations)
    smoothed = point.regime_probabilities(chain="calm")[2]
    np.testing.assert_allclose(smoothed, weights @ paths, atol=4.5 * 0.5 / np.sqrt(400))
    filtered = point.regime_probabilities("filtered")[2]
    np.testing.assert_allclose([smoothed.iloc[[1, 4]], filtered.iloc[[1, 4]]], [[0, 1]] * 2, atol=1e-12)
    table, plain = point.filter_error(draws=2, jobs=1).table, filter_each(sample.observations, sample.system)
    assert (table.particle[0], table.kim[0]) == pytest.approx((exact, plain[0][0]), abs=1e-8)
    np.testing.assert_allclose(filtered, plain[1][0, :, 1], atol=1e-9)


def test_an_absorbing_chain_starts_in_its_first_regime_and_stays_in_its_last(noise):
    spec = specification(noise, "known absorbing")
    point = spec.at({"stderr_e[1]": 1, "stderr_e[2]": 3, "p[1,2]": 0.1})
    paths = np.array([point.simulate(12, seed=seed).volatility_regime for seed in range(100)])
    assert (np.diff(paths) >= 0).all()
    np.testing.assert_allclose((paths == 1).mean(axis=0), 0.9 ** np.arange(1, 13), atol=4.5 * 0.05)
    found = point.forecast(8).quantiles[..., 0]
    np.testing.assert_allclose(stats.norm.cdf(found, scale=3).mean(axis=1), found["quantile"], atol=0.02)
    assert point.durations()[2] == np.inf


def test_the_default_chain_is_the_shorthands_and_the_shorthand_is_saved_as_before():
    short = MSDSGE(economy(), DATA, switching=["e_demand"], volatility_regimes=3)
    listed = short.replace(chains=[Chain(3, variances="e_demand")])
    assert short.to_record()[0]["chains"] == [{"shocks": ["e_demand"], "regimes": 3}]
    assert listed.priors == short.priors == short.replace(regimes=2).replace(volatility_regimes=3).priors
    assert (listed.loglik(), listed.log_prior()) == (short.loglik(), short.log_prior())
    assert short.replace(switching=["e_cost", "e_demand"]).parameter_names[-15] == "stderr_e_cost[1]"


def test_a_fit_with_named_chains_is_saved_and_described(tmp_path):
    chains = [
        Chain(2, variances="e_demand", known={"2000Q2": 2}, name="demand"),
        Chain(3, variances="e_cost", transitions="adjacent", name="cost"),
    ]
    fit = made_up_fit(MSDSGE(economy(), DATA, chains=chains), TWO_REGIMES, draws=4)
    fit.save(tmp_path / "fit.nc")
    loaded = mscore.load_fit(tmp_path / "fit.nc")
    assert loaded.chain_names == ("demand", "cost")
    assert loaded.regime_probabilities(chain="demand").equals(fit.regime_probabilities())
    np.testing.assert_allclose(loaded.transition_matrix("cost") * 6, [[4, 2, 0], [1, 4, 1], [0, 2, 4]])
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        loaded.durations("costs")


def test_the_chain_option(capsys):
    assert (
        main(["loglik", "nk", "--chain", "2:variances=monetary:duration=10", "--set", "sigma_monetary[2]=1"])
        == 0
    )
    expected = MSDSGE("nk", switching="monetary", regimes=2).loglik(
        {"sigma_monetary[2]": 1, "p[1,1]": 0.9, "p[2,2]": 0.9}
    )
    assert float(capsys.readouterr().out) == pytest.approx(expected, abs=1e-6)
    assert main(["fit", "nk", "--chain", "2:variances=all", "--regimes", "2"]) == 2
    assert "leave out --regimes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("chain", "options", "values", "words"),
    [
        ({"means": "rho"}, {}, {}, "means= cannot switch"),
        ({"variances": "e_demnd"}, {}, {}, "Did you mean 'e_demand'"),
        ({"transitions": np.triu(np.ones((3, 3)))}, {}, {}, 'use transitions="absorbing"'),
        ({"regimes": 7, "transitions": "absorbing"}, {}, {}, "the limit is 6"),
        ({"known": {"1990Q1": 1}}, {}, {}, "1990Q1"),
        ({}, {"regimes": 2}, {}, "either chains or"),
        ({}, {"regimes": 2, "volatility_regimes": 3}, {}, "only one"),
        ({"transitions": "adjacent"}, {}, {"p[1,3]": 0.1}, r"no parameter 'p\[1,3\]'"),
        ({"transitions": "adjacent"}, {}, {"p[2,1]": 0.1, "p[2,3]": 0.2}, "equal for both neighbours"),
    ],
)
def test_mistakes_are_named(chain, options, values, words):
    with pytest.raises(InputError, match=words):
        chains = [Chain(**{"regimes": 3, "variances": "e_demand", **chain})]
        MSDSGE(economy(), DATA, chains=chains, **options).loglik(values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_mdd_is_the_mean_likelihood_over_the_prior(noise, case):
    draws = prior_draws(case, 400_000, np.random.default_rng(4))
    joint, known = hamilton(case, *draws, 30), hamilton(case, *draws, 0)
    error = np.std(joint / joint.mean() - known / known.mean()) / np.sqrt(len(joint))
    fit = specification(noise, case).fit(quick=True, jobs=1)
    print(case, fit.log_mdd, fit.std_error, np.log(joint.mean() / known.mean()), error, fit.evidence)
    assert fit.converged
    assert abs(fit.log_mdd - np.log(joint.mean() / known.mean())) < 4 * np.hypot(error, fit.std_error)
    assert fit.log_kernel == pytest.approx(fit.model.loglik(fit.mode) + fit.model.log_prior(fit.mode))
