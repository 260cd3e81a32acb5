"""Policy without commitment. The reference file discretion.mod checks it against Dynare."""

from pathlib import Path

import numpy as np
import pytest
from support.mod_text import load_text, refusal

import msdsge

TEXT = """var infl gap cost; varexo e; parameters kappa weight rho; kappa = 0.2; weight = 0.5; rho = 0.6;
model(linear); infl = 0.99*infl(+1) + kappa*gap + cost; cost = rho*cost(-1) + e; end; shocks; var e = 1; end;
planner_objective LOSS;
discretionary_policy(instruments=(gap), planner_discount=0.99);"""


def test_the_textbook_case(tmp_path):
    model = load_text(tmp_path, TEXT.replace("LOSS", "infl^2 + weight*gap^2")).set(weight=0.1)
    infl, gap = model.solve().irf(9, variables=["infl", "gap"])[0]
    np.testing.assert_allclose(
        infl, 0.1 / (0.2**2 + 0.1 * (1 - 0.99 * 0.6)) * 0.6 ** np.arange(9), rtol=1e-10
    )
    np.testing.assert_allclose(gap, -2 * infl, rtol=1e-10)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        ("infl^4", "quadratic"),
        ("infl^2 + gap(-1)^2", "quadratic"),
        ("(gap - 1)^2 + infl^2", "no linear term"),
        ("cost^2", "no policy"),
    ],
)
def test_other_losses_are_refused(tmp_path, loss, expected):
    assert expected in refusal(tmp_path, TEXT.replace("LOSS", loss))


@pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")
def test_draws_do_not_affect_each_other(seed):
    form = msdsge.load(
        Path(__file__).parents[2] / "reference" / "language" / "discretion.mod"
    ).definition.form
    draws = form.values * np.random.default_rng(seed).uniform(0.8, 1, (5, len(form.values)))
    draws[2, 0] = np.nan
    together = form.linearise(draws)
    assert list(together.valid) == [True, True, False, True, True]
    np.testing.assert_allclose(together.jacobian[3], form.linearise(draws[3:4]).jacobian[0], rtol=1e-13)
