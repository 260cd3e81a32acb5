"""The batched solver against QZ on the whole model, which knows nothing of its structure."""

import numpy as np
import pytest

import msdsge
from msdsge.solve.batched import BatchedSolver
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.doubling import UNDECIDED
from msdsge.solve.qz import solve_qz
from msdsge.solve.structure import structure_of

LEEPER = """
var inflation debt; varexo money tax; parameters phi gamma; phi = 0.5; gamma = 0;
model(linear);
inflation(+1) = phi*inflation + money;
debt = (1/0.99 - gamma)*debt(-1) - inflation/0.99 + phi*inflation + tax;
end;
shocks; var money = 1; var tax = 1; end; varobs inflation;
estimated_params; phi, uniform_pdf, , , 0, 2; gamma, uniform_pdf, , , 0, 0.02; end;
"""
SHAPES = {
    "no leads": "x = a*x(-1) + 0.2*y(-1) + e; y = 0.3*x + 0.1*x(-2);",
    "no lags": "x = a*x(+1) + e; y = 2*x;",
    "static": "x = a*y + e; y = 0.2*x;",
    "unit-root level that feeds nothing": "x = a*x(+1) + 0.2*x(-1) + e; y = y(-1) + x;",
    "unit root that matters": "x = a*x(+1) + y; y = y(-1) + e;",
    "singular in the current variables": "x(+1) = a*x(-1) + y; y = 0.5*y(-1) + 0.1*x(-1) + e + 0*x;",
    "badly scaled": "x = a*x(+1) + 1e-7*y; y = 0.9*y(-1) - 1e6*x(-1) + 1e7*e;",
}


def load(tmp_path, text):
    (tmp_path / "m.mod").write_text(text)
    return msdsge.load(tmp_path / "m.mod")


def compare(model, count):
    """Check ``count`` prior draws; return the solver, which of them solve, and their Jacobians."""
    form, rng = model.definition.form, np.random.default_rng(0)
    inputs = np.tile(form.values, (count, 1))
    for name, prior in model.priors.items():
        inputs[:, form.inputs.index(name)] = prior.ppf(rng.uniform(0.001, 0.999, count))
    linear = form.linearise(inputs)
    jacobian, size, shocks = linear.jacobian[linear.valid], len(form.variables), len(form.shocks)
    solver = BatchedSolver(form, structure_of(form))
    rules, solved = solver.rules(jacobian)
    for k, values in enumerate(jacobian):
        dense = np.zeros((4, size, max(size, shocks)))
        dense[form.blocks, form.rows, form.columns] = values
        try:
            rule = solve_qz(*dense[:3, :, :size], dense[3, :, :shocks])
        except SolutionError:
            assert not solved[k]
            continue
        assert solved[k]
        found = np.zeros((len(solver.variables), size + shocks))
        found[:, np.r_[solver.states, size : size + shocks]] = rules[k, 0]
        expected = np.hstack([rule.transition, rule.impact])[solver.variables]
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8 * np.abs(expected).max())
    return solver, solved, jacobian


@pytest.mark.parametrize("name", msdsge.gallery_names())
def test_gallery_models_agree_with_qz_without_falling_back_on_it(name):
    solver, solved, jacobian = compare(msdsge.load(name), 40)
    assert solved.sum() >= 4
    status = solver._by_doubling(jacobian)[1]
    assert (status == UNDECIDED).mean() < 0.15


@pytest.mark.parametrize("shape", SHAPES)
def test_unusual_shapes_agree_with_qz(shape, tmp_path):
    text = f"""var x y; varexo e; parameters a; a = 0.5; model(linear); {SHAPES[shape]} end;
        shocks; var e = 1; end; varobs x; estimated_params; a, uniform_pdf, , , -1.5, 1.5; end;"""
    solver, solved, _ = compare(load(tmp_path, text), 30)
    assert solved.any() or shape == "singular in the current variables"
    assert (1 in solver.variables) == (
        shape not in ("no lags", "static", "unit-root level that feeds nothing")
    )


def test_debt_that_feeds_no_equation_still_decides_inflation(tmp_path):
    solver, solved, _ = compare(load(tmp_path, LEEPER), 60)
    assert 0.25 < solved.mean() < 0.75  # One policy must be active and the other passive.
    assert list(solver.variables) == [0, 1]


def test_draws_that_doubling_leaves_open_are_solved_by_qz(monkeypatch):
    solver, solved, jacobian = compare(msdsge.load("lwz"), 12)
    expected, doubling = solver.rules(jacobian)[0], solver._by_doubling

    def undecided(*arguments):
        solution, status = doubling(*arguments)
        return 0 * solution, np.full_like(status, UNDECIDED)

    monkeypatch.setattr(solver, "_by_doubling", undecided)
    rules, by_qz = solver.rules(jacobian)
    assert np.array_equal(by_qz, solved)
    np.testing.assert_allclose(rules[solved], expected[solved], rtol=1e-6, atol=1e-8)


def test_a_draw_does_not_depend_on_its_neighbours():
    solver, _, jacobian = compare(msdsge.load("nk"), 12)
    alone = solver.rules(jacobian[[5]])
    jacobian[4], jacobian[6] = np.nan, 0
    together = solver.rules(jacobian)
    assert not together[1][[4, 6]].any()
    assert all(np.array_equal(a[0], b[5]) for a, b in zip(alone, together, strict=True))
