"""MSDSGE's arguments, its likelihood at a point, and its errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mscore
import msdsge
from mscore.errors import InputError, InputNotice
from msdsge import MSDSGE
from msdsge.estimation.posterior import SwitchingTarget
from msdsge.estimation.restarts import RestartingTarget

# Appendix F, Tables 1 and 2, column "RS".
TWO_REGIME_MODE = {
    "gamma_h": 0.4922, "gamma_e": 0.6592, "Omega": 0.1642, "growth_rate": 0.4493, "ist_growth_rate": 1.2206,
    "rho_a": 0.9034, "rho_z": 0.4256, "rho_nu_z": 0.0106, "rho_q": 0.5494, "rho_nu_q": 0.2836,
    "rho_varphi": 0.9995, "rho_psi": 0.9816, "rho_theta": 0.9793, "sigma_a": 0.0887, "sigma_z": 0.0042,
    "sigma_nu_z": 0.0037, "sigma_q": 0.0042, "sigma_nu_q": 0.0029, "sigma_psi": 0.0073, "sigma_theta": 0.0112,
    "sigma_varphi[1]": 0.0316, "sigma_varphi[2]": 0.0785, "p[1,1]": 0.9792, "p[2,2]": 0.9664,
}  # fmt: skip


def small(tmp_path, equations, observed="x", extra=""):
    (tmp_path / "m.mod").write_text(
        f"""var x y; varexo e u; parameters a; a = 0.5; model(linear); {equations} end;
        shocks; var e = 1; var u = 1; end; varobs {observed};
        estimated_params; a, uniform_pdf, , , 0.1, 0.9; end; {extra}"""
    )
    return tmp_path / "m.mod"


NOISE = pd.DataFrame(np.random.default_rng(0).standard_normal((40, 2)), columns=["x", "y"])


@pytest.mark.parametrize(
    ("init", "presample", "constant", "switching"),
    # The constant values are Dynare 5.3's; the switching ones are from an independent Kim filter.
    [("stationary", 0, 2419.673547, 2426.338982745), ("wide", 3, 2430.590691, 2443.393452778)],
)
def test_log_likelihoods_at_the_published_modes(authors_folder, init, presample, constant, switching):
    spec = MSDSGE("lwz", "lwz", init=init, presample=presample)
    assert spec.loglik() == pytest.approx(constant, abs=1e-4)
    assert spec.replace(regimes=2).loglik(TWO_REGIME_MODE) == pytest.approx(switching, abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"regimes": 3}, {"switching": [["demand"], ["monetary"]], "regimes": [2, 3]}]
)
def test_regimes_that_are_alike_give_the_kalman_filter(options):
    assert MSDSGE("nk", **options).loglik() == pytest.approx(MSDSGE("nk").loglik(), abs=1e-8)


def test_two_chains_equal_one_chain_over_their_joint_regimes():
    two = MSDSGE("nk", switching=[["demand"], ["monetary"]], regimes=[2, 2])
    values = {"sigma_demand[2]": 1.5, "sigma_monetary[2]": 0.9, "p[1,1]": 0.9, "p[2,2]": 0.7}
    values |= {"p2[1,1]": 0.95, "p2[2,2]": 0.8}
    joint = np.kron([[0.9, 0.1], [0.3, 0.7]], [[0.95, 0.05], [0.2, 0.8]])
    same = {f"p[{i + 1},{j + 1}]": p for (i, j), p in np.ndenumerate(joint)}
    same |= {
        "sigma_demand[3]": 1.5,
        "sigma_demand[4]": 1.5,
        "sigma_monetary[2]": 0.9,
        "sigma_monetary[4]": 0.9,
    }
    one = MSDSGE("nk", switching=["demand", "monetary"], regimes=4)
    assert two.loglik(values) == pytest.approx(one.loglik(same), abs=1e-8)


def test_the_transition_prior_is_dirichlet_and_every_labeling_has_the_same_density():
    spec, rng = MSDSGE("nk", switching=["demand", "monetary"], regimes=3), np.random.default_rng(0)
    target = SwitchingTarget(spec.specification.likelihood)
    points = target.sample_prior(20_000, rng)
    theta, dependence = target._expand(target.transform.constrain(points))
    theta, weights = pd.DataFrame(theta, columns=spec.parameter_names), np.exp(dependence)
    for name, mean in (("p[2,2]", 2 / 3), ("p[2,1]", 1 / 6), ("p[1,3]", 1 / 6)):
        terms = weights * theta[name]
        assert abs(terms.mean() - mean) < 5 * terms.std() / np.sqrt(len(terms))

    copies = target.symmetry.copies(points[:5])[0]
    assert target.symmetry.count == 6 == len(np.unique(copies[0], axis=0))
    densities = target.log_density(copies.reshape(30, -1)).reshape(5, 6)
    np.testing.assert_allclose(densities, np.tile(densities[:, :1], 6), rtol=1e-7)
    relabelled = pd.DataFrame(target.vectors(copies[0, ::-1]), columns=spec.parameter_names)
    row = theta.iloc[0]
    matrix = row.filter(like="p[").to_numpy().reshape(3, 3)
    expected = sum(stats.dirichlet.logpdf(matrix[k], 0.5 + 1.5 * np.eye(3)[k]) for k in range(3))
    expected += sum(spec.priors[name].logpdf(row[name]) for name in row.index if not name.startswith("p["))
    assert spec.log_prior(row) == pytest.approx(expected) == spec.log_prior(relabelled.iloc[0])


def test_the_bounds_of_trend_growth_are_found_where_the_steady_state_ends():
    spec = MSDSGE("lwz")
    low, high = SwitchingTarget(spec.specification.likelihood)._supports[
        spec.parameter_names.index("growth_rate")
    ]
    assert high == pytest.approx(1.0)  # Growth equals the loan rate.
    assert spec.model.set(growth_rate=low + 1e-8).implied_parameters()["lambda_a_bar"] == pytest.approx(
        0, abs=1e-9
    )


def test_a_bound_that_moves_with_another_parameter_is_not_cut(tmp_path):
    (tmp_path / "m.mod").write_text(
        """var x; varexo e; parameters a b; a = 0.5; b = 0.5; model; x = log(a - 0.3 - 0.1*b) + e; end;
        steady_state_model; x = log(a - 0.3 - 0.1*b); end; shocks; var e = 1; end; varobs x;
        estimated_params; a, uniform_pdf, , , 0, 1; b, uniform_pdf, , , 0, 1; end;"""
    )
    spec = MSDSGE(tmp_path / "m.mod", NOISE)
    np.testing.assert_array_equal(SwitchingTarget(spec.specification.likelihood)._supports, [[0, 1], [0, 1]])


def test_a_calibrated_shock_can_switch_with_a_notice(tmp_path):
    with pytest.warns(InputNotice, match="stderr_e: calibrated"):
        spec = MSDSGE(small(tmp_path, "x = a*x(-1) + e; y = u;"), NOISE, switching="e", regimes=2)
    assert spec.parameter_names[:3] == ["a", "stderr_e[1]", "stderr_e[2]"]


@pytest.mark.filterwarnings("ignore:.*skipped")
def test_missing_rows_before_first_obs_do_not_shift_the_sample(tmp_path):
    path = small(tmp_path, "x = a*x(-1) + e; y = u;", extra="estimation(first_obs=5, nobs=20);")
    ragged = NOISE.copy()
    ragged.iloc[:3] = np.nan
    spec = MSDSGE(path, ragged)
    assert list(spec.data.index) == list(range(4, 24))
    assert (
        pickle.loads(pickle.dumps(spec)).loglik()
        == spec.replace(name="x").loglik()
        == MSDSGE(path, NOISE).loglik()
    )


@pytest.mark.parametrize("method", ["loglik", "fit"])
@pytest.mark.parametrize(
    ("equations", "observed", "words"),
    [
        ("x = a*x(-1) + e + u; y = 2*x(-1);", "x y", "stochastically singular.*relation in x, y"),
        ("x = x(-1) + a*y + e; y = u;", "x", "unit root in x.*--init diffuse"),
        ("x = (1 + a)*x(+1) + e; y = u;", "x", "[Ii]ndetermina"),
    ],
)
def test_a_model_without_a_likelihood_says_why(tmp_path, method, equations, observed, words):
    with pytest.raises(InputError, match=words):
        getattr(MSDSGE(small(tmp_path, equations, observed), NOISE), method)()


def test_a_random_walk_has_its_closed_form_likelihood_under_the_wide_start(tmp_path):
    spec = MSDSGE(small(tmp_path, "x = x(-1) + e; y = a*u;"), NOISE, init="wide", presample=1)
    assert spec.loglik() == pytest.approx(stats.norm.logpdf(np.diff(NOISE["x"])).sum())


@pytest.mark.parametrize(
    ("options", "values", "words"),
    [
        ({"switching": "money"}, {}, "no shock 'money'.*monetary"),
        ({"switching": [["demand"], ["demand"]]}, {}, "named twice"),
        ({"regimes": [2, 2]}, {}, "2 entries.*1 chain"),
        ({"regimes": 0}, {}, "regimes must be a whole number"),
        ({"regimes": 50}, {}, "the limit is 36"),
        ({"switching": [], "regimes": 2}, {}, "Name the shocks"),
        ({"init": "riccati"}, {}, "init must be"),
        ({"presample": 1000}, {}, "Too few observations"),
        ({"regimes": 2}, {"p[1,1]": 0.9, "p[1,2]": 0.3}, "sum to one"),
        ({"regimes": 2}, {"sigma_monetary[3]": 1}, r"no parameter 'sigma_monetary\[3\]'"),
        ({}, {"sigma_monetary": -1}, "positive"),
        ({}, {"kapa": 1}, "kappa"),
    ],
)
def test_mistakes_are_named(options, values, words):
    with pytest.raises(InputError, match=words):
        MSDSGE("nk", **options).loglik(values)


def test_the_pandemic_quarters_keep_the_likelihood_finite_and_favour_a_volatile_regime():
    table = mscore.datasets.load("us_quarterly")
    growth = 400 * np.log(table[["GDPC1", "PCECTPI"]]).diff().iloc[1:]
    data = growth.assign(rate=table["FEDFUNDS"]).set_axis(msdsge.load("nk").observables, axis=1)
    spec = MSDSGE("nk", data, switching=["demand", "technology"], regimes=2)
    calm = spec.model.parameters
    wild = {f"{name}[2]": 10 * calm[name] for name in ("sigma_demand", "sigma_technology")}
    assert spec.loglik(wild | {"p[1,1]": 0.98}) > spec.loglik() > -np.inf


def test_a_restart_revives_collapsed_shocks_and_measurement_errors(tmp_path):
    priors = "estimated_params; stderr e, gamma_pdf, 0.1, 1; stderr x, gamma_pdf, 0.1, 1; end;"
    spec = MSDSGE(small(tmp_path, "x = a*x(-1) + e + y; y = u;", extra=priors), NOISE)
    target = RestartingTarget(spec.specification.likelihood)
    dead = target.points(np.tile([0.5, 1e-30, 1e-30], (20, 1)))
    revived = target.vectors(target.other_starts(dead, np.random.default_rng(0)))
    assert ((revived[:, 1:] > 0.01) & (revived[:, 1:] < 10)).all()
