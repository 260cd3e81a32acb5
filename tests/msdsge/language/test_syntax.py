"""What the parser accepts, and how it refuses the rest."""

import numpy as np
import pytest
from support.mod_text import AR, HEAD, load_text, refusal, write

import msdsge
from mscore.errors import InputError

DECORATED = """/* Café: var hidden;
   // inside */ VAR lambda $\\lambda;%$ (long_name='A // b; c, %', kind='x'), I % comment
  class; // comment
varexo __import__ ${\\epsilon}$;;
Parameters None, inf;
None = 0.5; inf = 2;
MODEL(linear, use_dll);
# pi = None*inf;
[name='first; of, three', mcp='I > 0']
lambda = None(+1)*lambda(-1) + /* within */ __import__;
I - pi*lambda(0);
class = I(1);
END;
shocks; VAR __import__; STDERR 1; end;
"""


def test_comments_names_and_tags(tmp_path):
    model = load_text(tmp_path, DECORATED)
    assert model.variables == ["lambda", "I", "class"] and model.labels["lambda"] == "A // b; c, %"
    np.testing.assert_allclose(model.solve().irf(2)[0], [[1, 0.5], [1, 0.5], [0.5, 0.25]])
    assert "first; of, three" in model.definition.form.equations[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "other.mod").write_bytes(DECORATED.replace("\n", line_end).encode(encoding))
    assert msdsge.load(tmp_path / "other.mod").definition.to_dict()["text"] == DECORATED


def test_an_error_shows_the_line_with_a_caret(tmp_path):
    message = refusal(tmp_path, "var y; varexo e; parameters rho;\nmodel;\n\ty = rhoo*y(-1) + e;\nend;")
    assert message.splitlines() == [
        f"{tmp_path / 'm.mod'}, line 3: 'rhoo' is not declared. Did you mean 'rho'?",
        "     y = rhoo*y(-1) + e;",
        "         ^",
    ]


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("y = a^b^2*e;", "ambiguous"),
        ("y = a(1 - b)*e;", "expected ')'"),
        ("y = a(b)*e;", "is a '*' missing"),
        ("y = y(-1.5) + e;", "whole number"),
        ("y = y(-1001) + e;", "limit of 1,000"),
        ("y = y(-1000) + y(1000) + e(-1000);", "limit of 2,000"),
        ("y = system(e);", "'system' is neither declared nor a built-in"),
        ("y = max(e);", "max takes 2"),
        ("y = (e;", "expected ')'"),
        ("y = e = 1;", "expected ';'"),
        ("# a = 1; y = e;", "'a' is taken"),
        ("# k = y; y = k(-1) + e;", "cannot have a lead or a lag"),
        ("y = adl(y, 'a', 2) + e;", "adl operator is not supported"),
        ("[relax='zlb'] y = e;", "relax tag"),
        ("[static] y = 0;", "come in pairs"),
        ("y = e; y = 1;", "2 equation(s) for 1 variable(s)"),
        ("e = 0*y;", "these do not: y"),
        ("y = " + "(" * 200 + "e" + ")" * 200 + ";", "limit of 100"),
        ("y = " + "-" * 5000 + "e;", "limit of 100"),
    ],
    ids=lambda value: value[:25],
)
def test_mistakes_in_equations(tmp_path, equations, expected):
    assert expected in refusal(tmp_path, f"{HEAD}model; {equations} end;")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("stoch_simul; occbin_constraints; end;", "occbin_constraints is not supported"),
        ("perfect_foresight_setup(periods=9);", "perfect_foresight_setup is not supported"),
        ("endval; y = 1; end;", "endval is not supported"),
        ("varexo_det d;", "varexo_det is not supported"),
        ("trend_var g;", "needs its growth_factor"),
        ("var(deflator=g) x;", "'g' is not declared"),
        ("var(levels) x;", "var(levels) is not supported"),
        ("external_function(name=f); var x; model; x = f(y); end;", "nor a file beside the model"),
        ("load_params_and_steady_state('f.txt');", "there is no file"),
        ("load_params_and_steady_state;", "needs the name of a file"),
        ("model_remove('law');", "no equation has this name"),
        ("var_remove y;", "an equation uses it"),
        ("Sigma_e = [1 2; 3];", "sigma_e is not supported"),
        ("shocks; var e; periods 1:4; values 1; end;", "deterministic shocks"),
        ("shocks(surprise); end;", "'surprise' of shocks is not supported"),
        ("stoch_simul(partial_information);", "'partial_information' is not supported"),
        ("stoch_simul(loglinaer);", "'loglinaer' is not supported"),
        ("stoch_simul(loglinear nograph);", "comma missing"),
        ("estimation(nobs=80 loglinear);", "comma missing"),
        ("stoch_simul loglinear;", "expected ';'"),
        ("a = 0.9; end;", "closes nothing"),
        ("shocks; var e = 1; var e; stderr 2; end;", "already set e"),
        ("steady_state_model; [y, a] = f(b); end;", "'f' is neither declared"),
        ("ramsey_model;", "needs a planner_objective"),
        ("planner_objective y^2; ramsey_policy;", "no choice to make"),
        ("shocks; var e = -1; end;", "cannot be negative"),
        ("shocks; var y; stderr 1; end;", "needs its variable in varobs"),
        ("shocks; var a = 1; end;", "'a' is a parameter"),
        ("observation_trends; y (a); end;", "not in varobs"),
        ("varobs y; estimation; observation_trends; y (a); end;", "above estimation"),
        ("varobs y y;", "listed twice"),
        ("parameters y;", "already declared"),
        ("y = 1;", "not a parameter"),
        ("initval; y = 1;", "never closed"),
        ("/* open", "never closed"),
        ("verbatim; x = 1;", "never closed"),
        ("x = [1 2\nb = 2;", "never closed"),
        ("a = 0.9\nb = 2;", "expected ';' here"),
        ("steady\nb = 2;", "expected ';' here"),
        ("check\nvarobs y;", "expected ';' here"),
        ("parameters c\nc = 2;", "expected ';' here"),
        ("stoch_simul; a = 1\nvarobs y;", "expected ';' here"),
        ("estimated_params; a, 0.5, 0, beta_pdf, 0.5, 0.1; end;", "has the form"),
        ("estimated_params; a, beta_pdf, 0.5, 0.6; end;", "No beta prior"),
        ("estimated_params; a, cauchy_pdf, 0, 1; end;", "not a prior shape"),
        ("estimated_params; a, 1, 2, 3, beta_pdf, 0.5, 0.1; end;", "no mass"),
        ("estimated_params; a, uniform_pdf, 0, 1, 0, 1; end;", "not both"),
        ("estimated_params; a, 1; a, 2; end;", "already estimated"),
        ("var " + " ".join(f"v{k}" for k in range(2000)) + ";", "limit of 2,000"),
        ("a = 1;" * 20_001, "limit of 20,000"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals_name_the_cause_and_the_line(tmp_path, text, expected):
    message = refusal(tmp_path, AR + text)
    assert expected in message and "m.mod, line 5: " in message


def test_a_model_declared_linear_must_be_linear(tmp_path):
    assert "not linear in y(-1)" in refusal(tmp_path, HEAD + "model(linear); y = y(-1)^2 + e; end;")


def test_long_sums_and_deep_chains_of_locals(tmp_path):
    chain = "".join(f"# k{k + 1} = (k{k} + k{k})/2;" for k in range(3000))
    text = f"{HEAD}model; # k0 = y(-1); {chain} y = a*k3000 {'+ e/4096' * 4096}; end; shocks; var e = 1; end;"
    np.testing.assert_allclose(load_text(tmp_path, text).solve().irf(2)[0, 0], [1, 0.5])


@pytest.mark.parametrize(
    ("content", "expected"),
    [(b"", "no model block"), (b"a\n\0", "line 2"), (b" " * 2_000_001, "limit")],
    ids=range(3),
)
def test_files_that_are_not_models(tmp_path, content, expected):
    path = write(tmp_path, "")
    path.write_bytes(content)
    with pytest.raises(InputError, match=expected):
        msdsge.load(path)


def test_a_parameter_keeps_its_date(tmp_path):
    syntax = load_text(tmp_path, DECORATED).definition.compiled.syntax
    assert "None(+1)" in map(str, syntax.graph.symbols_in([syntax.equations[0].residual]))
