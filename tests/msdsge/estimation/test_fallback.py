"""Without the batched kernels, the plain solver and filter give the same answers, with a notice."""

import sys

import numpy as np
import pytest
from support.small_economy import DATA, TWO_REGIMES, economy

from mscore.errors import InputError, InputNotice
from mscore.jit import jit
from msdsge import MSDSGE
from msdsge.estimation import likelihood


@jit(cache=False)
def does_not_compile(*arguments):
    return arguments.no_such_attribute


@pytest.mark.parametrize("broken", ["filter.batched.filter_draws", "solve.batched.solve_draws", "import"])
@pytest.mark.parametrize(("regimes", "values"), [(1, {}), (2, TWO_REGIMES)])
def test_the_plain_path_stands_in(monkeypatch, broken, regimes, values):
    fast = MSDSGE(economy(), DATA, regimes=regimes, presample=1)
    expected = fast.loglik(values), fast.at(values).regime_probabilities("filtered")
    monkeypatch.setattr(likelihood, "_failures", [])
    if broken == "import":
        monkeypatch.setitem(sys.modules, "msdsge.filter.batched", None)
    else:
        monkeypatch.setattr(f"msdsge.{broken}", does_not_compile)
    plain = fast.replace()
    with pytest.warns(InputNotice, match=r"did not compile \((TypingError|ModuleNotFoundError)"):
        assert plain.loglik(values) == pytest.approx(expected[0], abs=1e-8)
    np.testing.assert_allclose(plain.at(values).regime_probabilities("filtered"), expected[1], atol=1e-9)
    with pytest.raises(InputError, match="no stable solution"):
        plain.loglik({"rho": 1.1})
