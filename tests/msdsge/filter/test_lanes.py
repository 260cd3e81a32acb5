import numpy as np
import pytest

from mscore.jit import jit
from msdsge.lanes.elementary import exp, log
from msdsge.lanes.matrix import gather, scatter, workspace
from msdsge.lanes.vector import WIDTH


@jit(cache=False, _nrt=False)
def exp_and_log(values, memory):
    for first in range(0, len(values), WIDTH):
        a, _ = gather(memory, values, first)
        a[0, 0], a[0, 1] = exp(a[0, 0]), log(a[0, 1])
        scatter(values, first, a)


def test_exp_and_log_agree_with_numpy_to_rounding():
    rng = np.random.default_rng(0)
    exponents = np.r_[rng.uniform(-700, 700, 500), rng.normal(size=500), 0, -1e4, -np.inf, np.nan]
    positives = np.r_[10 ** rng.uniform(-290, 290, 500), 1 + rng.normal(0, 1e-3, 500), 1, 0, 2, np.nan]
    values = np.column_stack([exponents, positives])[:, None, :].copy()
    exp_and_log(values, workspace(2))
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(values[:, 0].T, [np.exp(exponents), np.log(positives)], rtol=1e-15)


def test_a_workspace_that_is_too_small_is_refused():
    with pytest.raises(MemoryError):
        exp_and_log(np.ones((1, 1, 2)), workspace(1))
