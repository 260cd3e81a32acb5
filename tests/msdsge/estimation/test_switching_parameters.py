"""Estimating models whose parameters switch: priors, the MDD against brute force, and what a fit offers."""

import html
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.mod_text import load_text
from support.switching_cases import named

import mscore
import msdsge
from mscore import Chain, InputError, InputNotice
from mscore.markov import adaptive

RHO = 0.7
FISHER = f"""var pi r; varexo e; parameters alpha; alpha = 1.5;
model(linear); alpha*pi = pi(+1) + r; r = {RHO}*r(-1) + e; end;
shocks; var e; stderr 1; end; varobs pi; estimated_params; alpha, gamma_pdf, 1.5, 0.5; end;
"""
POLICY = Chain(2, coefficients="alpha", duration=10, name="policy")
FILE, WEAK = stats.gamma(9, scale=1 / 6), stats.uniform(0.5, 1)
BY_REGIME = {"alpha[2]": {"shape": "uniform", "a": 0.5, "b": 1.5}}
OPTIONS = {"shared": {}, "by regime": {"priors": BY_REGIME}, "adaptive": {"prior": "adaptive"}}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("fisher"), FISHER)


@pytest.fixture(scope="module")
def sample(model, seed):
    truth = named(alpha=[1.05, 2.2], P=[[0.92, 0.08], [0.08, 0.92]])
    return model.solve_switching([POLICY], truth).simulate(80, seed=seed)


@pytest.fixture(scope="module")
def fit(model, sample, seed):
    return msdsge.MSDSGE(model, sample[["pi"]], chains=[POLICY]).fit(quick=True, seed=seed, jobs=1)


def prior_draws(kind, count, rng):
    """Draws of alpha and of staying (count, 2), straight from the priors' definitions."""
    stay = rng.beta(*((18, 2) if kind == "adaptive" else (9, 1)), (count, 2))
    if kind != "adaptive":
        second = WEAK if kind == "by regime" else FILE
        return np.column_stack([FILE.ppf(rng.random(count)), second.ppf(rng.random(count))]), stay
    scores, shares = (
        rng.standard_normal((count, 2)),
        (1 - stay[:, ::-1]) / (2 - stay.sum(axis=1, keepdims=True)),
    )
    scores += rng.standard_normal((count, 1)) - (shares * scores).sum(axis=1, keepdims=True)
    apart = np.log(rng.random(count)) < adaptive.log_apart(np.diff(scores) ** 2)
    return FILE.ppf(special.ndtr(scores[apart])), stay[apart]


def brute_force(pi, kind, count, seed):
    """The log MDD and the determinate mass, with their errors. As pi = a[s] r, the filter is Hamilton's."""
    alpha, stay = prior_draws(kind, count, np.random.default_rng(seed))
    moves = np.stack([np.c_[stay[:, 0], 1 - stay[:, 0]], np.c_[1 - stay[:, 1], stay[:, 1]]], axis=1)
    solved = np.abs(np.linalg.eigvals(moves / alpha[..., None] ** 2)).max(axis=1) < 1
    alpha, moves = alpha[solved], moves[solved]
    a = np.linalg.solve(alpha[..., None] * np.eye(2) - RHO * moves, np.ones((len(alpha), 2, 1)))[..., 0]
    chances = moves[:, [1, 0], [0, 1]] / moves[:, [1, 0], [0, 1]].sum(axis=1, keepdims=True)
    chances, logs = chances * stats.norm.pdf(pi[0], 0, np.abs(a) / np.sqrt(1 - RHO**2)), 0
    for before, now in itertools.pairwise(pi):
        shock = now / a[:, None] - RHO * before / a[..., None]
        chances = (chances[..., None] * moves * np.exp(-(shock**2) / 2)).sum(axis=1) / np.abs(a) + 1e-300
        logs += np.log(chances.sum(axis=1) / np.sqrt(2 * np.pi))
        chances /= chances.sum(axis=1, keepdims=True)
    terms, root = np.append(np.exp(logs - logs.max()), np.zeros((~solved).sum())), np.sqrt(len(solved))
    return (
        logs.max() + np.log(terms.mean()),
        terms.std() / terms.mean() / root,
        solved.mean(),
        solved.std() / root,
    )


@pytest.mark.filterwarnings("ignore::mscore.EstimationWarning")
@pytest.mark.parametrize(
    "kind", ["shared", *(pytest.param(x, marks=pytest.mark.slow) for x in [*OPTIONS][1:])]
)
def test_the_mdd_and_the_determinate_mass_agree_with_brute_force(kind, fit, sample, seed):
    if kind != "shared":
        fit = fit.model.replace(**OPTIONS[kind]).fit(seed=seed, jobs=1)
    value, error, mass, mass_error = brute_force(
        sample["pi"].to_numpy(), kind, 60_000 if kind == "shared" else 10**6, seed
    )
    print(kind, fit.log_mdd, fit.std_error, value, error, mass, fit.model.determinate_mass().tolist())
    assert fit.converged and abs(fit.log_mdd - value) < 4 * np.hypot(error, fit.std_error)
    found = fit.model.determinate_mass()
    assert mass < 0.95 and abs(found["mass"] - mass) < 4 * np.hypot(mass_error, found["std_error"])


def test_a_chain_without_variances_is_numbered_by_its_first_parameter(fit):
    assert fit.posterior["alpha[1]"].median() < fit.posterior["alpha[2]"].median()
    assert (fit.volatility_regimes, fit.coefficient_regimes) == (1, 2)
    chains = [Chain(2, coefficients=["psi_y", "psi_pi"], variances="monetary")]
    assert msdsge.MSDSGE("nk", chains=chains).parameter_names[-10:-4:2] == [
        "sigma_monetary[1]",
        "psi_y[1]",
        "psi_pi[1]",
    ]


@pytest.mark.filterwarnings("ignore::mscore.EstimationWarning")
def test_a_comparison_with_switching_parameters_is_renormalised_and_says_so(fit, seed):
    constant = fit.model.replace(chains=[]).fit(quick=True, seed=seed, jobs=1)
    comparison = mscore.compare([constant, fit])
    table = comparison.table
    assert table["log_mdd"].tolist() == [constant.log_mdd, fit.log_mdd]
    assert table["determinate_mass"][0] == pytest.approx(FILE.sf(1), abs=0.02)
    np.testing.assert_allclose(table["renormalised"], table["log_mdd"] - np.log(table["determinate_mass"]))
    np.testing.assert_allclose(table["probability"], special.softmax(table["renormalised"]))
    assert (table["renormalised_error"] > table["std_error"]).all()
    assert "ranking is by the renormalised log MDD" in " ".join(repr(comparison).split())
    assert "renormalised" not in mscore.compare([constant]).table


@pytest.mark.slow
def test_a_fit_is_saved_and_reported_with_its_corrections(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = mscore.load_fit(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.irf(3, draws=5).to_frame(), fit.irf(3, draws=5).to_frame())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("msdsge.api.regime_analysis.DEFAULT_DRAWS", 16)
        page = html.unescape(loaded.report(tmp_path, horizon=4).read_text(encoding="utf-8"))
        parts = loaded.historical_decomposition(variables="pi").mean
    for text in (
        "where there is one stable solution",
        "Corrected and renormalised",
        "lowest alpha to the highest",
    ):
        assert text in page
    corrected = pd.read_csv(tmp_path / "mdd_corrected.csv").iloc[0]
    assert (
        abs(corrected["correction"]) < 0.01 and (tmp_path / "determinacy.png").exists()
    )  # Kim's is exact here.
    np.testing.assert_allclose(parts.sum("shock")[:, 0], fit.observations["pi"], atol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.EstimationWarning")
def test_a_checkpoint_and_a_cluster_give_the_same_fit(fit, seed, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        remote = fit.model.fit(quick=True, seed=seed, client=client, checkpoint=tmp_path)
    resumed = fit.model.fit(quick=True, seed=seed, jobs=1, checkpoint=tmp_path)
    assert remote.posterior.equals(fit.posterior) and remote.log_mdd == resumed.log_mdd == fit.log_mdd


def test_changes_of_the_steady_state_are_the_regimes_part_of_history():
    point = msdsge.MSDSGE("nk", chains=[Chain(2, coefficients="mean_inflation")]).at({"mean_inflation[2]": 7})
    parts = point.historical_decomposition(variables="inflation", draws=4).mean[:, 0]
    high = point.regime_probabilities(draws=4)[2]
    np.testing.assert_allclose(parts.sel(shock="regime changes"), 4 * high - 2, atol=1e-9)
    np.testing.assert_allclose(parts.sel(shock="mean and trend"), 5)


def test_the_plot_shades_the_closed_forms_region(fit):
    ax = fit.model.plot_determinacy("alpha[2]", "p[2,2]", {"p[1,1]": 0.8}, xlim=(0.5, 1.2), ylim=(0.5, 1))
    alpha, stay = np.meshgrid(*(np.linspace(low, high, 201)[1::2] for low, high in ((0.5, 1.2), (0.5, 1))))
    first, second = 0.8 / 1.5**2, stay / alpha**2
    expected = (second < 1) & ((1 - first) * (1 - second) > 0.2 / 1.5**2 * (1 - stay) / alpha**2)
    np.testing.assert_array_equal(ax.collections[0].get_array(), expected)
    assert len(fit.plot_determinacy("alpha[1]", "alpha[2]").collections) == 2
    for x, y, options, message in (
        ("alpha", "p[1,1]", {}, "no parameter 'alpha'"),
        ("p[1,1]", "p[1,2]", {}, "one row"),
        ("alpha[1]", "p[1,1]", {"ylim": (0, 2)}, "is a probability"),
        ("alpha[1]", "p[1,1]", {"xlim": (2, 1)}, "the lower first"),
    ):
        with pytest.raises(InputError, match=message):
            fit.model.plot_determinacy(x, y, **options)


def test_priors_by_regime_come_from_python_or_the_sidecar(fit, tmp_path):
    sidecar = '[priors]\n"alpha[2]" = { shape = "uniform", a = 0.5, b = 1.5 }'
    from_file = fit.model.replace(model=load_text(tmp_path, FISHER, sidecar))
    values = named(alpha=[2.0, 0.9], P=[[0.9, 0.1], [0.3, 0.7]])
    expected = FILE.logpdf(2) + stats.beta(9, 1).logpdf([0.9, 0.7]).sum()
    for spec in (from_file, fit.model.replace(priors=BY_REGIME)):
        assert pickle.loads(pickle.dumps(spec)).log_prior(values) == pytest.approx(expected)
    assert from_file.replace(chains=[]).priors == fit.model.model.priors
    assert from_file.replace(priors={"alpha": fit.model.priors["alpha[1]"]}).priors == fit.model.priors
    with pytest.warns(InputNotice, match=r"not used: alpha\[3\]"):
        fit.model.replace(priors={"alpha[3]": BY_REGIME["alpha[2]"]})
    with pytest.warns(InputNotice, match="priors of their own"):
        assert from_file.replace(prior="adaptive").priors["alpha[2]"].shape == "uniform"
    for priors, message in (
        ({"beta[1]": {}}, "no parameter 'beta'"),
        ({"alpha": 1}, "must be like"),
        ({"alpha": {}}, "takes a shape"),
    ):
        with pytest.raises(InputError, match=message):
            fit.model.replace(priors=priors)


def test_a_parameter_without_a_prior_has_a_likelihood_but_no_fit(fit):
    spec = fit.model.replace(model=fit.model.model.fix("alpha"))
    assert spec.loglik(fit.mode) == fit.model.loglik(fit.mode)
    with pytest.raises(InputError, match=r"no prior for alpha\[1\], alpha\[2\]"):
        spec.fit()


def nk_specs(truth, seed):
    model, rule = msdsge.load("nk"), Chain(2, coefficients=["psi_pi", "rho_r"])
    sample = model.solve_switching([rule], truth).simulate(240, seed=seed)
    wide = {"psi_pi": {"shape": "gamma", "mean": 1.5, "sd": 0.6}}
    return sample, msdsge.MSDSGE(
        model, sample[model.observables], chains=[rule], priors=wide, prior="adaptive"
    )


@pytest.mark.slow
def test_parameters_and_path_are_recovered(seed):
    truth = named(psi_pi=[0.95, 2.5], rho_r=[0.4, 0.85], P=[[0.92, 0.08], [0.05, 0.95]])
    sample, spec = nk_specs(truth, seed)
    fit = spec.fit(quick=True, seed=seed, jobs=1)
    summary, truth = fit.summary(), pd.Series({**spec.model.parameters, **truth})
    gaps = (summary["mean"] - truth[summary.index]) / summary["sd"]
    right = (fit.regime_probabilities(draws=100).idxmax(axis=1) == sample["regime"]).mean()
    print(gaps.abs().max(), right, fit.regime_count().tolist())
    assert fit.converged and gaps.abs().max() < 4.2 and right > 0.8 and fit.regime_count()[2] > 0.9
    assert mscore.compare([spec.replace(chains=[]).fit(quick=True, seed=seed, jobs=1), fit]).best is fit


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.EstimationWarning")
@pytest.mark.parametrize("prior", ["default", "adaptive"])
def test_switching_that_is_absent_is_not_favoured(prior, seed):
    gains = []
    for k in range(seed, seed + 4):
        spec = nk_specs({}, k)[1].replace(prior=prior)
        fits = [own.fit(quick=True, seed=k, jobs=1) for own in (spec.replace(chains=[]), spec)]
        gains.append(np.diff(mscore.compare(fits).table["renormalised"])[0])
    print(prior, gains)
    assert np.median(gains) < 0.5
