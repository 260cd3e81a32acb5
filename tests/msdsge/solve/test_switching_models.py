"""Switching parameters in many kinds of model: fast against plain, and against other ways to write them."""

import numpy as np
import pandas as pd
import pytest
from support.mod_text import load_text
from support.switching_cases import named

import msdsge
from mscore import Chain, InputError, InputNotice
from msdsge.filter.plain import filter_each

STICKY = [[0.9, 0.1], [0.2, 0.8]]
GROWTH = """var c k z; varexo e; parameters alpha beta rho gamma mean unused;
alpha = 0.33; beta = 0.98; rho = 0.8; gamma = 2; mean = 1; unused = 1;
model; c^-gamma = beta*c(+1)^-gamma*(alpha*z(+1)*k^(alpha - 1) + 0.9);
c + k = z*k(-1)^alpha + 0.9*k(-1); log(z/mean) = rho*log(z(-1)/mean) + e; end;
initval; c = 1; k = 4; z = 1; end; shocks; var e; stderr 0.01; end; varobs c;
"""


def small(folder, equations, variables="y", more=""):
    head = f"var {variables}; varexo e u; parameters a b; a = 0.5; b = 0.2;"
    return load_text(folder, f"{head} {equations} shocks; var e = 1; var u = 0.25; end; varobs y; {more}")


def spec_of(model, chains, periods=30, **options):
    return msdsge.MSDSGE(model, model.solve().simulate(periods)[model.observables], chains=chains, **options)


def both_ways(spec, values):
    """The log likelihood, once the batched solver and filter have agreed with the plain ones."""
    inner, theta = spec.specification.locate(values)
    plain = filter_each(inner.observations, inner.solve(theta[None])[1])[0][0]
    assert spec.loglik(values) == pytest.approx(plain, abs=1e-6)
    return plain


@pytest.mark.parametrize(
    ("name", "variant", "switching"),
    [
        ("lwz", None, ["Omega", "gamma_e", "rho_theta", "growth_rate"]),
        ("lwz", "credit-channel", ["xi", "theta_bar"]),
        *((name, None, "all") for name in ("nk", "iacoviello-neri", "liu-miao-zha", "miao-wang-zha")),
    ],
)
def test_gallery_models_with_equal_and_with_unequal_regimes(name, variant, switching):
    model = msdsge.load(name, variant=variant)
    spec = spec_of(model, [Chain(2, coefficients=switching)], 12)
    constant = spec.replace(chains=[]).loglik()
    assert spec.loglik() == pytest.approx(constant, abs=1e-6)
    lower = {
        copy: 0.99 * model.parameters[copy[:-3]] for copy in spec.parameter_names if copy.endswith("[2]")
    }
    assert abs(both_ways(spec, lower) - constant) > 1e-3


def test_the_credit_channel_runs_from_the_fixed_limit_to_the_benchmark():
    model = msdsge.load("lwz", variant="credit-channel")
    for xi, variant in ((1, None), (0, "fixed-credit-limit")):
        other = msdsge.load("lwz", variant=variant).set(msdsge.load("lwz").parameters)
        np.testing.assert_allclose(model.set(xi=xi).solve().irf(8), other.solve().irf(8), atol=1e-9)


@pytest.mark.parametrize("regimes", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_prior_draws_get_the_plain_solvers_verdicts_whatever_their_neighbours(regimes, seed):
    wide = {
        "psi_pi": {"shape": "gamma", "mean": 1.2, "sd": 0.5},
        "rho_z": {"shape": "uniform", "a": 0, "b": 1.4},
    }
    chains = [Chain(2, variances="demand"), Chain(regimes, coefficients=[*wide, "rho_r", "mean_growth"])]
    spec = spec_of(msdsge.load("nk"), chains, priors=wide).specification
    theta = spec.vector.sample(30, np.random.default_rng(seed))
    loglik = spec.likelihood(theta)
    with pytest.warns(Warning, match="left out"):
        kept, system = spec.solve(theta)
    np.testing.assert_array_equal(kept, theta[np.isfinite(loglik)])
    np.testing.assert_allclose(
        loglik[np.isfinite(loglik)][:8], filter_each(spec.observations, system.take(slice(8)))[0], rtol=1e-8
    )
    np.testing.assert_array_equal(spec.likelihood(theta[::-7]), loglik[::-7])


def test_a_determinate_system_whose_mean_is_not_is_found_by_forward_iteration(tmp_path):
    model = small(tmp_path, "model(linear); a*y = y(+1) + b*y(-1) + e + u; end;").set(a=3)
    spec, values = spec_of(model, [Chain(2, coefficients="a")]), named(a=[3, -3], P=[[0.9, 0.1], [0.1, 0.9]])
    assert np.isfinite(both_ways(spec, values))


def test_logs_and_levels_have_the_same_solution(tmp_path):
    chains, values = [Chain(2, coefficients=["gamma", "mean"])], named(gamma=[1, 4], mean=[1, 1.1], P=STICKY)
    levels = load_text(tmp_path, GROWTH).solve_switching(chains, values)
    logs = load_text(tmp_path, GROWTH + "stoch_simul(order=1, loglinear);").solve_switching(chains, values)
    steady = np.tile(levels.steady_state, 2)
    assert levels.steady_state["z"] == pytest.approx(1 + 0.1 / 3) and levels.constant.abs().min() > 1e-4
    np.testing.assert_allclose(logs.constant * steady, levels.constant)
    np.testing.assert_allclose(logs.impact["e"] * steady, levels.impact["e"])


@pytest.mark.parametrize(
    ("short", "long", "more"),
    [
        (
            "y = a*y(-2) + b(+1)*y(+2) + b + e(-1) + u;",
            "y = a*x(-1) + b(+1)*z(+1) + b + w(-1) + u; x = y(-1); z = y(+1); w = e;",
            "x z w",
        ),
        ("y = a*y(-1) + EXPECTATION(-1)(b*y) + e;", "y = a*y(-1) + x(-1) + e; x = b(+1)*y(+1);", "x"),
    ],
)
def test_auxiliary_variables_are_those_that_one_would_write(tmp_path, short, long, more):
    values, found = named(a=[0.2, 0.6], b=[0.3, 0.1], P=STICKY), []
    data = pd.DataFrame({"y": np.sin(np.arange(20))})
    for text, names in ((short, "y"), (long, f"y {more}")):
        model = small(tmp_path, f"model(linear); {text} end;", names)
        found.append(
            both_ways(msdsge.MSDSGE(model, data, chains=[Chain(2, coefficients=["a", "b"])]), values)
        )
    assert found[0] == pytest.approx(found[1], abs=1e-8)


def test_a_switching_regression_has_statsmodels_likelihood(tmp_path):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    model, y = (
        small(tmp_path, "model(linear); y = b + a*y(-1) + e; end;"),
        np.random.default_rng(0).normal(size=200),
    )
    chains = [Chain(2, coefficients=["a", "b"], variances="e")]
    with pytest.warns(InputNotice, match="calibrated"):
        spec = msdsge.MSDSGE(model, pd.DataFrame({"y": y}), chains=chains, presample=100)
    values = named(a=[0.2, 0.6], b=[0.0, 1.0], stderr_e=[1.0, 2.0], P=STICKY)
    peer = MarkovRegression(y[1:], 2, exog=y[:-1], switching_variance=True)
    assert both_ways(spec, values) == pytest.approx(
        peer.loglikeobs(np.array([0.9, 0.2, 0, 1, 0.2, 0.6, 1, 4]))[99:].sum()
    )


def test_implied_parameters_follow_those_that_switch(tmp_path):
    implied = small(tmp_path, "model; y = b*y(-1) + e; end; steady_state_model; b = a^2; y = 0; end;")
    solution = implied.solve_switching([Chain(2, coefficients="a")], {"a[2]": 0.9})
    np.testing.assert_allclose(solution.transition["y"], [0.25, 0.81])
    with pytest.raises(InputError, match="steady_state_model computes it"):
        implied.solve_switching([Chain(2, coefficients="b")])


def test_correlations_measurement_errors_and_trends_switch(tmp_path):
    more = "shocks; corr e, u = 0.1; var y = 0.3; end; observation_trends; y(b); end;"
    model = small(tmp_path, "model; y = a*y(-1) + e + u; end;", more=more)
    spec = spec_of(model, [Chain(2, coefficients=["corr_e_u", "stderr_y", "b"])])
    values = named(corr_e_u=[0.5, -0.5], stderr_y=[0.1, 2.0], b=[0.2, 0.25], P=[[1.0, 0.0], [1.0, 0.0]])
    first = {name[:-3]: value for name, value in values.items() if name.endswith("[1]")}
    assert both_ways(spec, values) == pytest.approx(spec.replace(chains=[]).loglik(first))
    assert both_ways(spec, values | named(P=STICKY)) != pytest.approx(both_ways(spec, values))
    with pytest.raises(InputError, match=r"In regime 2.*semidefinite"):
        spec.loglik({"corr_e_u[2]": 1.2})


@pytest.mark.parametrize("transitions", ["absorbing", "adjacent"])
@pytest.mark.parametrize("init", ["stationary", "wide"])
def test_restricted_chains_and_a_unit_root_that_is_not_observed(tmp_path, transitions, init):
    model = small(tmp_path, "model(linear); y = a*y(-1) + b*y(+1) + e; p = p(-1) + y; end;", "y p")
    spec = spec_of(model, [Chain(3, coefficients="a", transitions=transitions)], init=init)
    assert np.isfinite(both_ways(spec, {"a[1]": 0.1, "a[3]": 0.7}))
    sd = spec.at({"a[1]": 0.1}).moments(variables="all")["sd"].mean
    assert np.isfinite(sd.sel(variable="y")) and np.isnan(sd.sel(variable="p"))


@pytest.mark.parametrize(
    ("equation", "chain", "message"),
    [
        ("y = a(-1)*y(-1) + e;", {"coefficients": "a"}, r"line 1.*not a\(-1\)"),
        ("y = a(+2)*y(+1) + e;", {"coefficients": "a"}, r"not a\(\+2\)"),
        ("y = a*y(-1) + e;", {"coefficients": "b"}, "no equation of m depends on it"),
        ("y = a*y(-1) + e;", {"coefficients": "aa"}, "no parameter 'aa'"),
        ("y = a*y(-1) + e;", {"coefficients": "stderr_e"}, "give variances='e'"),
        ("y = a*y(-1) + e;", {"intercepts": "y"}, "intercepts= cannot switch"),
        ("y = a*y(-1) + e;", {"coefficients": "all"}, "drives nothing"),
    ],
)
def test_what_cannot_switch_is_refused(tmp_path, equation, chain, message):
    with pytest.raises(InputError, match=message):
        small(tmp_path, f"model; {equation} end;").solve_switching([Chain(2, **chain)])


def test_a_value_that_was_computed_once_is_said_not_to_follow(tmp_path):
    model = small(tmp_path, "b = a/2; model; y = a*y(-1) + b*e; end;")
    with pytest.warns(InputNotice, match="do not follow them: b"):
        model.solve_switching([Chain(2, coefficients="a")])
