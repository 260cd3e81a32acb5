"""Solutions, verdicts and likelihoods against independent code, closed forms and published tables."""

import numpy as np
import pandas as pd
import pytest
from support.mod_text import load_text
from support.switching_cases import NK, NK_CASES, REFERENCE, named, nk_chains, nk_model, nk_spec

import mscore
import msdsge
from msdsge.filter.plain import filter_each
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.msv import Equations, find_root, require_determinate
from msdsge.solve.switching import PlainSwitchingSolver

KINDS = {"indeterminate": "indeterminate", "no stable solution": "unstable", "undecided": "undecided"}
FRWZ = REFERENCE["frwz"]


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def check_verdict(root, case):
    if "radius_T" in case:
        close(root.radii, [case["radius_T"], case["radius_F"]])
    if case["verdict"] == "determinate":
        assert require_determinate(root) is root
    else:
        with pytest.raises(SolutionError) as error:
            require_determinate(root)
        assert error.value.kind == KINDS[case["verdict"]]


def solved(model, chains, values, case):
    """The plain solver's root and the steady state, once both solvers have given the case's verdict."""
    spec = on_noise(model, chains)
    spec, theta = spec.specification.locate(values)
    draw = spec.vector.unpack(theta[None])
    root = PlainSwitchingSolver(spec.vector.form).root(draw, 0)
    check_verdict(root, case)
    solver, (kept, system) = spec.likelihood.solver, spec.likelihood.systems(theta[None])
    assert type(solver).__name__ == "BatchedSwitchingSolver" and len(kept) == root.determinate
    if len(kept):
        rows, member = solver.variables, spec.vector.member
        close(system.transition[0], root.transition[member][:, rows[:, None], solver.states])
        close(system.impact[0], root.impact[member][:, rows])
        close(system.constant[0], root.constant[member][:, rows])
    return root, draw.linearisation.steady[0]


def on_noise(model, chains):
    data = np.random.default_rng(0).standard_normal((12, len(model.observables)))
    return msdsge.MSDSGE(model, pd.DataFrame(data, columns=model.observables), chains=chains)


def model_of(folder, variables, parameters, equations, steady=""):
    text = f"var {variables}; varexo e; parameters {' '.join(parameters)};"
    text += "".join(f"{name} = {np.mean(value)};" for name, value in parameters.items())
    text += f"model; {'; '.join(equations)}; end; {steady} shocks; var e; stderr 1; end; varobs {variables};"
    return load_text(folder, text)


def fisherian(folder, alpha, rho, switching, case):
    model = model_of(
        folder,
        "pi r",
        {"alpha": 2, "rho": rho},
        [x.replace("+ v", "+ e") for x in REFERENCE["fisherian"]["equations"]],
    )
    return solved(model, [mscore.Chain(2, coefficients="alpha")], named(alpha=alpha, P=switching), case)[0]


@pytest.mark.parametrize("name", REFERENCE["fisherian"]["cases"])
def test_davig_and_leepers_closed_form(tmp_path, name):
    case = REFERENCE["fisherian"]["cases"][name]
    root = fisherian(tmp_path, case["alpha"], case["rho"], case["P"], case)
    close(root.transition, case["T"])
    close(root.impact, case["R"])


@pytest.mark.parametrize("edge", REFERENCE["fisherian"]["boundaries"])
def test_the_boundary_is_that_of_mean_square_determinacy(tmp_path, edge):
    switching = [[edge["p11"], 1 - edge["p11"]], [1 - edge["p22"], edge["p22"]]]
    for step, verdict in ((1e-5, "determinate"), (-1e-5, "indeterminate")):
        alpha = [edge["alpha_1"], edge["alpha_2_mean_square"] + step]
        fisherian(tmp_path, alpha, 0.9, switching, {"verdict": verdict})


@pytest.mark.parametrize("name", REFERENCE["cho"]["cases"])
def test_chos_examples(name):
    case = REFERENCE["cho"]["cases"][name]
    lag, lead, switching = (np.array(case[key]) for key in ("B", "A", "P"))
    identity = np.eye(lag.shape[1]) + 0 * lag
    root = find_root(Equations(lag, -identity, lead, identity, 0 * lag[:, 0], switching))
    check_verdict(root, case)
    if "T" in case:
        close(root.transition, case["T"])
        close(root.impact, case["R"])


def test_frwz_inflation(tmp_path):
    case = FRWZ["inflation"]
    values = {key: case[key] for key in ("phi", "sigma")}
    model, chains = (
        model_of(tmp_path, "pi", values, case["equations"]),
        [mscore.Chain(2, coefficients=[*values])],
    )
    close(solved(model, chains, named(P=case["P"], **values), case)[0].impact.ravel(), case["R"])


def test_frwz_rbc_by_the_partition_method(tmp_path):
    case = FRWZ["rbc"]
    model = model_of(
        tmp_path, "c k z", case["parameters"], case["equations"], "initval; c = 2; k = 22; z = 1; end;"
    )
    chains, values = (
        [mscore.Chain(2, coefficients=["mu", "rho", "sigma"])],
        named(P=case["P"], **case["parameters"]),
    )
    root, steady = solved(model, chains, values, case)
    rule = np.dstack([root.transition[..., 1:], root.impact, root.constant])
    close(steady, case["steady_state"])
    close(rule, case["rule"])
    np.testing.assert_allclose(rule, case["printed_rule"], atol=1e-4)
    assert "The steady state depends on mu. " in repr(model.solve_switching(chains, values))


@pytest.mark.parametrize("name", ["one_stable_root", "two_stable_roots"])
def test_frwz_new_keynesian_with_a_parameter_that_has_a_lead(tmp_path, name):
    paper = FRWZ["new_keynesian"]
    case, values = paper[name], paper["parameters"] | {"psi": paper[name]["psi"]}
    steady = "steady_state_model; y = (eta - 1)/eta; pi = 1; R = exp(mu)/beta; end;"
    model = model_of(tmp_path, "y pi R", values, paper["equations"], steady)
    chains = [mscore.Chain(2, coefficients=["mu", "psi"])]
    root, found = solved(model, chains, named(P=paper["P"], **values), case)
    close(found, paper["steady_state"])
    close(np.dstack([root.transition[..., 2:], root.impact, root.constant]), case["rule"])


@pytest.mark.parametrize("name", [name for name, case in NK_CASES.items() if "verdict" in case])
def test_nk_rules_and_verdicts(tmp_path, name):
    case, model = NK_CASES[name], nk_model(name, tmp_path)
    solved(model, nk_chains(name), case["parameters"], case)
    if "rule" in case:
        solution, shape = (
            model.solve_switching(nk_chains(name), case["parameters"]),
            np.shape(case["rule"]["k"]),
        )
        transition = solution.transition[NK["states"]].to_numpy().reshape(*shape, -1)
        steady = solution.steady_state
        close(transition, case["rule"]["T"])
        close(
            solution.irf(1, variables=NK["variables"])[..., 0].transpose("regime", "variable", "shock"),
            case["rule"]["R"],
        )
        levels = solution.constant.to_numpy().reshape(shape) + steady.to_numpy()
        close(levels - transition @ steady[NK["states"]].to_numpy(), case["rule"]["k"])


@pytest.mark.parametrize("name", NK_CASES)
def test_nk_likelihoods(tmp_path, name):
    case, spec = NK_CASES[name], nk_spec(name, tmp_path)
    if case["loglik"] is None:
        with pytest.raises(SolutionError, match=case["verdict"]):
            spec.loglik(case["parameters"])
        return
    inner, theta = spec.specification.locate(case["parameters"])
    plain = filter_each(inner.observations, inner.solve(theta[None])[1])[0][0]
    assert [spec.loglik(case["parameters"]), plain] == pytest.approx([case["loglik"]["pooled"]] * 2, abs=1e-6)


def test_equal_regimes_with_a_target_give_the_constant_models_likelihood(tmp_path):
    case, spec = NK_CASES["identical_regimes"], nk_spec("inflation_target", tmp_path)
    assert spec.loglik(case["parameters"]) == pytest.approx(case["msdsge"], abs=1e-6)
