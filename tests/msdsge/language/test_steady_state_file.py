"""NAME_steadystate.m as formulas, against the same file interpreted for each draw."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.mod_text import HEAD, load_text, notice, refusal

import msdsge
from mscore.errors import InputError

FOLDER = Path(__file__).parents[2] / "reference" / "language"
LEVEL = HEAD + "model; y = a*y(-1) + b + e; end;\n"
pytestmark = pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")


def with_file(folder, body, head="[ys, params, check] = f(ys, exo, M_, options_)\nparams = M_.params;"):
    (folder / "m_steadystate.m").write_text(f"function {head} check = 0;\n{body}")
    return folder


def test_formulas_equal_the_interpreter_on_every_branch(seed):
    compiled = msdsge.load(FOLDER / "labour.mod").definition.compiled
    form, file, rng = compiled.form, compiled.calibration.file, np.random.default_rng(seed)
    assert (
        form.inputs[:5] == ("alpha", "beta", "psi", "curvature", "ratio") and not compiled.syntax.interpreted
    )
    draws = form.values * rng.uniform(0.995, 1.005, (9, len(form.values)))
    draws[:, 2:5] = rng.uniform([1, 0.5, 6], [3, 4, 12], (9, 3))
    draws[::3, 3], draws[1, 4] = 1, 100
    found = form.linearise(draws)
    assert list(np.flatnonzero(~found.valid)) == [1]
    for k in np.flatnonzero(found.valid):
        plain = file.evaluate(np.insert(draws[k, :-1], 2, np.nan))
        np.testing.assert_allclose([*found.steady[k], *found.parameters[k]], plain, rtol=1e-10)


def test_a_failed_check_names_its_line():
    with pytest.raises(InputError, match=r"labour_steadystate.m, line 8: .* found no steady state"):
        msdsge.load(FOLDER / "labour.mod").set(ratio=100).solve()


def test_the_model_needs_its_folder_no_more(tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "copy")
    model = msdsge.load(folder / "labour.mod").set(psi=2)
    shutil.rmtree(folder)
    assert pickle.loads(pickle.dumps(model)).steady_state().equals(model.steady_state())


def test_a_closed_form_gives_the_tape_of_steady_state_model(tmp_path):
    block = load_text(tmp_path, LEVEL + "steady_state_model; y = b/(1 - a); end;").definition.form
    file = load_text(with_file(tmp_path, "ys(1) = params(2)/(1 - params(1));"), LEVEL).definition.form
    assert file.search is None and len(file.tape._code) == len(block.tape._code)


DYNARE_4 = """global M_ target
for i = 1:M_.param_nbr
  eval([deblank(M_.param_names(i, :)) ' = M_.params(' int2str(i) ');']);
end
y = target; b = y*(1 - a);
for i = 1:length(M_.params)
  eval(['M_.params(' num2str(i) ') = ' M_.param_names(i, :) ';'])
end
for i = 1:size(M_.endo_names, 1), ys(i) = eval(deblank(M_.endo_names(i, :))); end
"""


def test_dynare_4s_form_with_globals(tmp_path):
    folder = with_file(tmp_path, DYNARE_4, "[ys, check] = f(ys, exe)\n")
    model = load_text(folder, LEVEL + "global target\ntarget = 3;\nsteady;").set(a=0.9)
    assert model.steady_state()["y"] == 3 and model.implied_parameters()["b"] == pytest.approx(0.3)
    with pytest.raises(InputError, match="the steady-state file computes it"):
        model.set(b=1)


@pytest.mark.parametrize(
    ("body", "fast"),
    [
        ("ys = fsolve(@(v) v - fsolve(@(w) w^3 - (params(1)*v + params(2))^3, 1), 1);", True),
        (
            "if params(1) > 0.7, ys = params(2)/(1 - params(1)); return; end\n"
            "ys = inv(1 - params(1))*params(2);",
            True,
        ),
        (
            "for k = 1:3, if k*params(1) > 1.2, break; end, end\n"
            "ys = params(2)/(1 - params(1)) + (k - 2)*(params(1) > 0.6);",
            True,
        ),
        ("x = [0 1 - params(1); 1 params(2)]\\[params(2); 0]; ys = x(2);", True),
        ("while abs(ys - params(1)*ys - params(2)) > 1e-13, ys = params(1)*ys + params(2); end", False),
        ("ys = params(2)/(1 - params(1)); if ys < 0, check = 1; ys = find(ys); end", True),
        (
            "if params(1) > 0.7, check = 1; end, if check, check = 0; end, ys = params(2)/(1 - params(1));",
            True,
        ),
        ("ys = params(2)/eig(1 - params(1));", False),
    ],
    ids=["nested solvers", "return", "break", "pivots", "while", "failure", "second thoughts", "eig"],
)
def test_each_way_of_finding_it_follows_the_parameters(tmp_path, body, fast):
    model = load_text(with_file(tmp_path, body), LEVEL)
    assert fast == (model.definition.compiled.syntax.interpreted is None)
    for a, b in ((0.5, 1), (0.8, 0.6)):
        assert model.set(a=a, b=b).steady_state()["y"] == pytest.approx(b / (1 - a), rel=1e-10)
    if not fast:
        assert "interpreted for each draw" in notice(tmp_path, LEVEL)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("ys = fmincon(@(x) x, 1);", "m_steadystate.m, line 3: 'ys' cannot be read: 'fmincon'"),
        ("ys = [];", "0 values for the 1 variables"),
        ("ys = 1;", "the values of the steady-state file do not solve"),
        ("error('not today')", "line 3: the code stops with the error 'not today'"),
        ("params(2) = 2*params(2); ys = 2*params(2);", "changes each time"),
        ("ys = 2; set_shock_stderr_value('e', 1);", "sets the shocks' variances"),
        ("ys = 2*evalin('base', 'b');", "must take its values from M_.params"),
    ],
)
def test_refusals(tmp_path, body, expected):
    assert expected in refusal(with_file(tmp_path, body), LEVEL)
