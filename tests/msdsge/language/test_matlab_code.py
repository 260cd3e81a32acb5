"""MATLAB code in and beside a model is applied, or refused by name."""

import numpy as np
import pytest
import scipy.io
from scipy import stats
from support.mod_text import AR, HEAD, load_text, notice, refusal

from msdsge.language.definition import Definition


@pytest.mark.parametrize(
    "text",
    [
        "M_.params(1) = 0.9;",
        "M_.params(strcmp('a', M_.param_names)) = 0.9;",
        "verbatim;\nM_.params(1) = 0.9;\nend;",
        "if true M_.params(1) = 0.9; end",
        "names = {'a'};\nfor k = 1:1\nset_param_value(names{k}, 0.9);\nend",
        "if false\na = 0.1;\nelseif get_param_by_name('b') == 1\na = 0.9;\nend",
        "x = -0.1; x++; // Octave's form\na = x;",
        "x = [0 0; /* first row */\n0.9 0];\na = x(2, b);",
        "p = load('values');\na = p.a;",
        "p = load('values.mat');\nfor i = 1:M_.param_nbr\nname = deblank(M_.param_names(i,:));\n"
        "if isfield(p, name), M_.params(i) = eval(['p.' name]); end\nend",
        "x = csolve(@(v, c) v^2 - c, 1, [], 1e-6, 100, 0.81);\na = x;",
        "if rand > 2, disp('never'), end\na = 0.9;",
        "global b\nb = 1;\nx = b - 0.1;\na = x;",
        "while rand > 0.5\ncheck;\nend\na = 0.9;",
        "for v = [0.9 0.1]\na = v;\nstoch_simul;\nend",
        "steady_state_model; y = 0; end; steady; set_param_value('a', oo_.steady_state(1) + 0.9)",
        "a = 0.9; shocks; var e; periods 1; values 1; end; simul(periods=9);\nstoch_simul;",
    ],
)
def test_code_that_sets_a_parameter(tmp_path, text):
    scipy.io.savemat(tmp_path / "values.mat", {"a": 0.9})
    assert load_text(tmp_path, AR + text).parameters.to_dict() == pytest.approx(
        {"a": 0.9, "b": 1, "stderr_e": 0.1}
    )


def test_code_that_sets_variances(tmp_path):
    found = load_text(tmp_path, AR + "varexo u;\nM_.Sigma_e = [4 3; 3 9];").parameters
    assert list(found[["stderr_e", "stderr_u", "corr_e_u"]]) == [2, 3, 0.5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("x = 1; a = 0.9;", "variable 'a' and not the parameter"), ("a = 0.5; + 0.05;", "stray ';'")],
)
def test_code_that_does_less_than_it_seems_to_gets_a_notice(tmp_path, text, expected):
    assert expected in notice(tmp_path, AR + text)
    assert load_text(tmp_path, AR + text).parameters["a"] == 0.5


def test_values_computed_by_code_are_known_not_to_follow(tmp_path):
    text = AR + "x = [a 1];\nb = x(1); estimated_params; a, beta_pdf, .5, .1; end;"
    assert "do not follow them: b" in notice(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("options_.loglinear = 1;", "options_.loglinear"),
        ("M_ = rand;", "sets M_"),
        ("M_.H = 1;", "M_.H"),
        ("M_.params(3) = 1;", "M_.params"),
        ("set_param_value('a', rand());", "'rand'"),
        ("set_param_value('c', 1);", "no parameter 'c'"),
        ("if rand > 0.5\na = 0.9;\nend", "condition is not known"),
        ("if rand > 0.5\nestimation(nobs=9);\nend", "condition is not known"),
        ("if rand > 0.5, return, end\na = 0.9;", "condition is not known"),
        ("if rand > 0.5, set_param_value('a', 1); end", "'rand'"),
        ("x = fminsearch(@(v) set_param_value('a', v), 1);", "M_.params"),
        ("x = hpfilter(1);\na = x;", "'hpfilter'"),
        ("x = fzero(@(v) v^2 + 1, 1);\na = x;", "no root was found"),
        ("a = mystery(1);", "'mystery' is neither declared"),
        ("load mode.mat", "there is no file"),
        ("system('make values');\nload values", "may have been written"),
        ("my_values;", "'my_values' is neither"),
        ("set_scale(2);", "'set_scale' is neither"),
        ("addpath(getenv('LIB'));\nx = scaled(2);", "folder whose name is not known"),
        ("dynare other", "dynare may change the model"),
        ("varobz y;", "Did you mean 'varobs'"),
        ("steady; a = y;", "needs the steady state of 'y'"),
        ("x = ones(1e3);\nwhile true\nx = x + 1;\nend", "limit"),
    ],
)
def test_code_that_cannot_be_followed_is_refused(tmp_path, text, expected):
    scipy.io.savemat(tmp_path / "values.mat", {"a": 0.9})
    message = refusal(tmp_path, AR + text)
    assert expected in message and "m.mod, line " in message


def test_code_after_the_solution_cannot_stop_the_model_from_loading(tmp_path):
    text = AR + "varobs y; stoch_simul;\nload missing\nmy_plots\nx = 1 +* 2\nwhile true\nstoch_simul;\nend\n"
    assert not load_text(tmp_path, text).definition.options.unsupported
    assert (
        "between stoch_simul"
        in load_text(tmp_path, text[:-30] + "\nestimation;").definition.options.unsupported[0]
    )


def test_a_changed_helper_is_read_again(tmp_path):
    for value in (0.3, 0.4):
        (tmp_path / "tune.m").write_text(f"function tune()\nglobal M_\nM_.params(1) = {value};")
        assert load_text(tmp_path, AR + "tune();").parameters["a"] == value


def test_a_text_saved_without_its_harmless_helpers_still_opens(tmp_path):
    saved = load_text(tmp_path, AR).definition.to_dict()
    saved["text"] += "banner\nannounce(1);\nload notes.mat\n"
    assert list(Definition.from_dict(saved).values) == [0.5, 1, 0.1]


def test_data_that_the_code_writes_are_not_read_stale(tmp_path):
    (tmp_path / "made.mat").touch()
    text = AR + "varobs y;\nx = 1; save made x\nestimation(datafile=made);"
    assert "writes this data file" in notice(tmp_path, text) and load_text(tmp_path, text).data is None


def test_functions_in_equations_and_in_the_closed_form_follow_the_parameters(tmp_path):
    (tmp_path / "cube.m").write_text("function y = cube(x)\nif x < 0, y = 0; else, y = x^3; end")
    (tmp_path / "pair.m").write_text(
        "function [r, q] = pair(c)\nr = fzero(@(v) cube(v) - c, 1); q = norminv(c/10);"
    )
    text = """var x; parameters q; external_function(name=cube);
    model; cube(y) = b + e; x = q; end;
    steady_state_model; [y, q] = pair(b); x = q; end; shocks; var e = 1; end;"""
    model = load_text(tmp_path, HEAD + text).set(b=8)
    np.testing.assert_allclose(model.steady_state(), [2, stats.norm.ppf(0.8)], rtol=1e-13)
    assert model.solve().irf(1).sel(variable="y").item() == pytest.approx(1 / 12)


def test_removing_an_equation_makes_its_variable_a_shock_if_it_is_used(tmp_path):
    text = AR + "var x z; model; [name='x', part='1'] x = y; [part='2'] z = x; end;"
    model = load_text(tmp_path, text + "model_remove([name='x', part='1']);")
    assert (model.variables, model.shocks) == (["y", "z"], ["e", "x"])
    assert load_text(tmp_path, text + "model_remove('x', part='2');").shocks == ["e"]
    swapped = load_text(tmp_path, text + "change_type(parameters) z; change_type(var) b; z = 0;")
    assert swapped.variables == ["y", "b", "x"]
