"""Statements are followed in order, and options reach the likelihood."""

import math

import numpy as np
import pytest
from support.mod_text import AR, load_text, notice, refusal

from mscore.errors import InputNotice

OBSERVED = AR + "varobs y;\n"
TWO = "var y x; varexo e u; model; y = e; x = u; end; shocks; var e = 4; var u = 9; var e, u = 3; end;\n"


def test_assignments_are_evaluated_once_where_they_stand(tmp_path):
    model = load_text(tmp_path, AR + "b = 4*a; a = 0.9; shocks; var e; stderr b; end;")
    assert model.parameters.to_dict() == {"a": 0.9, "b": 2, "stderr_e": 2}
    with pytest.warns(InputNotice, match="stay as they were: b, stderr_e"):
        assert model.set(a=0.1).parameters["b"] == 2


def test_a_value_computed_from_an_estimated_parameter_gets_a_notice(tmp_path):
    assert "do not follow them: b" in notice(
        tmp_path, AR + "b = 2*a; estimated_params; a, beta_pdf, .5, .1; end;"
    )


def test_missing_values_are_explained_and_can_be_supplied(tmp_path):
    text = "var y; varexo e; parameters rho unused;\nrhoo = 0.5;\nmodel; y = rho*y(-1) + e; end;"
    assert "'rho' is never given a value. Is it misspelt as 'rhoo'?" in refusal(tmp_path, text)
    assert load_text(tmp_path, text).set(rho=0.3).steady_state()["y"] == 0
    assert "line 5: 'b' has no value" in refusal(tmp_path, AR + "parameters c; b = 2*c; c = 1;")


def test_one_notice_names_all_that_is_skipped(tmp_path):
    script = """close all
    steady; check; resid(1); save_params_and_steady_state('f.txt'); resid
    histval; y(0) = 1; end;
    disp('a = 3; end;'), x = [1 2 % ]
      3 4]';
    verbatim;
      for k = 1:2, fprintf('%d', k); end
    end;
    stoch_simul(order=2, irf_shocks=(e), conditional_variance_decomposition=[1 4]) y;
    plot(oo_.irfs.y_e, ...
         a)
    my_figures
    """
    message = notice(tmp_path, AR + script)
    for part in ("MATLAB code (lines 5, 8, 11, 14 and 1 more)", "steady (line 6)", "histval", "order=2"):
        assert part in message


def test_matlab_lines_are_never_run(tmp_path):
    load_text(tmp_path, AR + f"system('mkdir {tmp_path / 'made'}');")
    assert not (tmp_path / "made").exists()


def test_plain_matlab_numbers_can_be_used(tmp_path):
    text = AR + "n = 4; half = a/n % no semicolon\nb = half*pi;\nset_param_value('a', -2^-1 + 1.4)"
    values = load_text(tmp_path, text).parameters
    assert (values["a"], values["b"]) == pytest.approx((0.9, math.pi / 8))


def test_experiments_after_the_first_solution_are_not_applied(tmp_path):
    text = AR + "stoch_simul;\na = oo_.var(1, 1);\nshocks(overwrite); var e = std(y); end;\nstoch_simul;"
    assert load_text(tmp_path, text).parameters.to_dict() == {"a": 0.5, "b": 1, "stderr_e": 0.1}
    assert "line 6 on are not applied" in notice(tmp_path, text)


def test_what_estimation_needs_may_follow_stoch_simul(tmp_path):
    text = """stoch_simul; parameters noise; noise = 0.3; a = 0.7; varobs y;
    shocks; var y; stderr noise; end; estimated_params; a, beta_pdf, 0.5, 0.1; end; estimation(nobs=9);"""
    model = load_text(tmp_path, AR + text)
    assert model.parameters["stderr_y"] == 0.3 and list(model.priors) == ["a"]
    assert model.definition.options.nobs == 9 and not model.definition.options.unsupported


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("stoch_simul; b = 2; estimation;", "between stoch_simul and estimation"),
        ("stoch_simul; recalibrate\nestimation;", "between stoch_simul and estimation"),
        ("estimation(order=2);", "'order' is not supported"),
        ("estimation(dsge_var=1);", "'dsge_var' is not supported"),
        ("estimation(noconstant);", "'noconstant' is not supported"),
        ("estimation(nobs=[50:60]);", "one whole number"),
        ("options_.noconstant = 1;", "options_.noconstant"),
        ("a.prior(shape=beta, mean=0.5, stdev=0.1);", "prior is not supported"),
        ("std(e).prior(shape=gamma, mean=0.5, stdev=0.1);", "prior is not supported"),
        ("initval; e = 1; end; estimation(prefilter=1);", "steady state of y is not zero"),
        ("steady_state_model; b = a; end; estimated_params; b, normal_pdf, 0, 1; end;", "overwrites it"),
    ],
)
def test_some_things_refuse_only_the_likelihood(tmp_path, text, expected):
    model = load_text(tmp_path, OBSERVED + text)
    assert np.isfinite(model.solve().irf(2)).all()
    (message,) = model.definition.options.unsupported
    assert expected in message and "line 6" in message


def test_estimation_options(tmp_path):
    (tmp_path / "us.mat").touch()
    options = (
        "datafile=us, optim=('MaxIter', 200), mh_replic=0, nodiagnostic, first_obs=3, presample=4, lik_init=2"
    )
    model = load_text(tmp_path, f"{OBSERVED}estimation({options}) y; estimation(presample=9);")
    found = model.definition.options
    assert (found.first_obs, found.presample, found.init, found.unsupported) == (3, 4, "wide", ())
    assert model.data == str(tmp_path / "us.mat")
    for option in ("diffuse_filter", "lik_init=3"):
        assert load_text(tmp_path, f"{OBSERVED}estimation({option});").definition.options.init == "diffuse"
    for option in ("lik_init=4", "kalman_algo=3", "diffuse_filter, lik_init=2"):
        found = load_text(tmp_path, f"{OBSERVED}estimation({option});").definition.options
        assert "Choose init yourself" in found.unsupported_init[0]


def test_values_and_priors_of_estimated_parameters(tmp_path):
    rows = "estimated_params; a, 0.7, 0, 1; c, gamma_pdf, 2, 1; b, normal_pdf, 0, 1, -1, 2; end;"
    text = f"{OBSERVED}parameters c; {rows} estimation(prior_trunc=0.05);"
    model = load_text(tmp_path, text)
    assert list(model.parameters[["a", "b", "c"]]) == [0.5, 1, 2]
    assert list(load_text(tmp_path, text, parameters="initial").parameters[["a", "b", "c"]]) == [0.7, 0, 2]
    assert model.priors["c"].log_mass == pytest.approx(math.log(0.9))
    assert "'a' is estimated but has no prior" in model.definition.options.unsupported_fit[0]
    assert not model.fix("a").definition.options.unsupported_fit and list(model.fix("b").priors) == ["c"]


def test_a_covariance_is_a_correlation_unless_a_standard_deviation_moves(tmp_path):
    assert load_text(tmp_path, TWO).parameters["corr_e_u"] == 0.5
    form = load_text(tmp_path, TWO + "estimated_params; stderr e, gamma_pdf, 2, 1; end;").definition.form
    assert form.inputs == ("stderr_e", "stderr_u", "cov_e_u")
    found = form.linearise(np.array([[4, 3, 3], [0.5, 3, 3]]))
    assert list(found.valid) == [True, False] and found.shock_corr[0, 0, 1] == 0.25
    assert "larger than" in refusal(tmp_path, TWO + "shocks; var e = 0.01; end;")
    assert list(load_text(tmp_path, TWO + "shocks(overwrite); var u = 1; end;").parameters) == [0, 1]


def test_a_parameter_may_be_named_like_a_standard_deviation(tmp_path):
    model = load_text(tmp_path, AR + "parameters stderr_e; stderr_e = 7;")
    assert (
        model.parameters[model.definition.form.stderr_inputs["e"]] == 0.1
        and model.parameters["stderr_e"] == 7
    )
