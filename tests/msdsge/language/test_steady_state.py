"""Closed-form and numerical steady states, for one draw and for batches."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.mod_text import HEAD, load_text, refusal

import msdsge

GROWTH = """var c k; varexo e; parameters alpha beta delta size;
alpha = 0.33; beta = 0.99; delta = 0.025; size = 1;
model;
[name='Euler']
c^-2 = beta*c(+1)^-2*(alpha*size*k^(alpha-1) + 1 - delta);
k = size*exp(e)*k(-1)^alpha + (1-delta)*k(-1) - c;
end;
"""
CLOSED = """steady_state_model;
k = (alpha*size/(1/beta - 1 + delta))^(1/(1-alpha)); c = size*k^alpha - delta*k; end;"""
GUESSED = "initval; k = 10; c = 1; end;"


def draws(count):
    """Wide draws, among which some have no steady state."""
    rng = np.random.default_rng(0)
    inputs = rng.uniform([0.1, 0.9, 0.01, 0.3, 1], [0.6, 0.999, 0.2, 5, 1], (count, 5))
    inputs[::7, 1] = 1.5
    inputs[3, 0] = np.nan
    return inputs


def test_the_numerical_steady_state_equals_the_closed_form(tmp_path):
    inputs = draws(300)
    exact = load_text(tmp_path, GROWTH + CLOSED).definition.form.linearise(inputs)
    found = load_text(tmp_path, GROWTH + GUESSED).definition.form.linearise(inputs)
    assert exact.valid.sum() == 256
    np.testing.assert_array_equal(found.valid, exact.valid)
    np.testing.assert_allclose(found.steady[exact.valid], exact.steady[exact.valid], rtol=1e-11)
    np.testing.assert_allclose(found.jacobian[exact.valid], exact.jacobian[exact.valid], rtol=1e-10)


@pytest.mark.parametrize("block", [CLOSED, GUESSED], ids=["closed", "numerical"])
def test_a_draw_depends_on_neither_neighbours_nor_order_nor_threads(tmp_path, block):
    form, inputs = load_text(tmp_path, GROWTH + block).definition.form, draws(36)
    with ThreadPoolExecutor(2) as pool:
        alone = list(pool.map(form.linearise, inputs[::-1, None]))[::-1]
    together = form.linearise(inputs)
    for field in ("valid", "steady", "jacobian"):
        np.testing.assert_array_equal(getattr(together, field), [getattr(one, field)[0] for one in alone])
    assert form.linearise(inputs[:0]).jacobian.shape == (0, len(form.rows))


@pytest.mark.parametrize("guess", ["", "initval; k = 1e4; c = 1e-2; end;", "initval; k = 0.01; c = 50; end;"])
def test_poor_guesses(tmp_path, guess):
    exact = load_text(tmp_path, GROWTH + CLOSED).steady_state()
    np.testing.assert_allclose(load_text(tmp_path, GROWTH + guess).steady_state(), exact, rtol=1e-10)


@pytest.mark.slow
def test_estimation_with_a_numerical_steady_state(tmp_path, seed):
    estimated = """shocks; var e; stderr 0.01; end; varobs c;
    estimated_params; alpha, beta_pdf, 0.3, 0.1; delta, beta_pdf, 0.04, 0.02; end;"""
    closed, guessed = (load_text(tmp_path, GROWTH + block + estimated) for block in (CLOSED, GUESSED))
    data = closed.solve().simulate(60, seed=seed)[["c"]]
    exact, found = (
        msdsge.MSDSGE(model, data).fit(quick=True, jobs=1, seed=seed) for model in (closed, guessed)
    )
    assert exact.converged and found.converged
    assert abs(found.log_mdd - exact.log_mdd) < 4 * np.hypot(exact.std_error, found.std_error)


def test_large_units(tmp_path):
    """Here the Euler equation's terms are of order 1e-13, and the budget's of order 1e7."""
    exact = load_text(tmp_path, GROWTH + "size = 1e4;" + CLOSED).steady_state()
    found = load_text(tmp_path, GROWTH + "size = 1e4; initval; k = 1e7; c = 1e6; end;").steady_state()
    np.testing.assert_allclose(found, exact, rtol=1e-10)


@pytest.mark.parametrize("equation", ["1/y = e", "exp(-y) = e", "y^2 + 1 = e", "y = y(-1) + a + e"])
def test_a_small_residual_far_away_is_no_solution(tmp_path, equation):
    assert "no steady state was found" in refusal(
        tmp_path, f"{HEAD}model; {equation}; end; initval; y = 1; end;"
    )


def test_a_unit_root_keeps_its_initial_level(tmp_path):
    text = """var p x; varexo e; parameters r; r = 0.07;
    model; p = p(-1)*(1 + r)*(1/(1 + r)) + e; x = 2; end; initval; p = 3; end;"""
    assert list(load_text(tmp_path, text).steady_state()) == [3, 2]


def test_a_drift_needs_nocheck(tmp_path):
    text = HEAD + "model; y = y(-1) + a + e; end; steady_state_model; y = 0; end;"
    assert "do not solve" in refusal(tmp_path, text)
    assert load_text(tmp_path, text + "steady(nocheck);").steady_state()["y"] == 0


def test_a_linear_model_with_a_constant(tmp_path):
    model = load_text(tmp_path, HEAD + "model(linear); y = b + a*y(-1) + e; end;")
    assert model.set(a=0.75).steady_state()["y"] == pytest.approx(4, rel=1e-14)


def test_failures_list_the_largest_residuals_first(tmp_path):
    lines = refusal(tmp_path, GROWTH + "steady_state_model; k = 10; end; initval; c = 1; end;").splitlines()
    assert lines[1].split()[:3] == ["-0.888", "equation", "2"]
    assert "equation 1 'Euler'" in lines[2] and "line 5): c^-2 = beta" in lines[2]
    assert "does not set c" in lines[3]


@pytest.mark.parametrize(
    "guard", ["exp(log(a))", "sqrt(a)^2", "0*log(a)", "a^0.5*a^0.5", "max(log(a), 1)", "log(a)^0"]
)
def test_logs_and_roots_rule_draws_out(tmp_path, guard):
    text = f"{HEAD}model; y = e; end; steady_state_model;\nguard = {guard};\ny = 0; end;"
    valid = load_text(tmp_path, text).definition.form.linearise(np.array([[1.0, 1, 1], [-1, 1, 1]])).valid
    assert list(valid) == [True, False]
    message = refusal(tmp_path, text + "a = -1;")
    assert "line 4" in message and "'guard' is not real" in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("model; y = sqrt(y(-1)) + e; end;", "derivative of this equation for y(-1) is -inf"),
        ("model; y = e; end; stoch_simul(loglinear);", "loglinear needs a positive steady state"),
        ("model; y = e; end; steady_state_model; y = 1/(b - 1); end;", "'y' is infinite"),
        ("model; y = e; end; steady_state_model; b = y; y = 0; end;", "uses 'y' before"),
        ("model; y = e; end; steady_state_model; b = 2*b; end;", "uses 'b' before"),
        ("model; [static] y = 1; [dynamic] y = e; end;", "tagged [dynamic]"),
        ("model; y = e; end; varobs y; observation_trends; y (log(-a)); end;", "trend of 'y' is nan"),
        (
            "varexo u v; model; y = e + u + v; end;"
            "shocks; corr e, u = .9; corr e, v = .9; corr u, v = -.9; end;",
            "positive semidefinite",
        ),
    ],
)
def test_other_failures_are_explained(tmp_path, text, expected):
    assert expected in refusal(tmp_path, HEAD + text)


def test_commitment_matches_its_closed_form(tmp_path):
    """With a Phillips curve and a quadratic loss, the planner keeps gap = -(kappa / weight) * price level."""
    text = """var infl gap; varexo u; parameters kappa weight; kappa = 0.2; weight = 0.5;
    model(linear); infl = 0.99*infl(+1) + kappa*gap + u; end; shocks; var u = 1; end;
    planner_objective infl^2 + weight*gap^2; ramsey_policy(planner_discount=0.99, irf=9) gap;"""
    infl, gap = load_text(tmp_path, text).set(weight=0.1).solve().irf(9, variables=["infl", "gap"])[0]
    assert infl[0] > 0.1
    np.testing.assert_allclose(gap, -2 * np.cumsum(infl), atol=1e-12)
