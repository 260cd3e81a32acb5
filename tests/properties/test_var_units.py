"""A VAR's answers follow its data's units, and its decompositions add up."""

import numpy as np
import pytest
from hypothesis import strategies as st
from support.properties import for_all

import msvar

OPTIONS = [
    {},
    {"stationary": "all"},
    {"prior": "adaptive"},
    {"volatility_regimes": 2},
    {"volatility_regimes": 2, "prior": "adaptive"},
    {"coefficient_regimes": 2, "switch_only": "intercepts", "prior": "adaptive"},
]
examples = st.tuples(
    st.lists(st.floats(-6, 6), min_size=1, max_size=3),
    st.integers(1, 3),
    st.sampled_from(OPTIONS),
    st.integers(0, 2**32),
)


@for_all(examples, quick=6, slow=100)
@pytest.mark.filterwarnings("ignore::mscore.EstimationWarning")
def test_other_units_change_only_the_jacobian_and_the_scale(example):
    powers, lags, options, seed = example
    rng, units = np.random.default_rng(seed), 10.0 ** np.array(powers)
    data = rng.standard_normal((80, len(units))) * np.repeat([1, 3], 40)[:, None]
    for t in range(1, 80):
        data[t] += 0.6 * np.roll(data[t - 1], 1)
    first, second = (
        msvar.MSVAR(x, lags=lags, **options).fit(quick=True, seed=seed) for x in (data, data * units)
    )
    gap = second.log_mdd + (80 - lags) * np.log(units).sum() - first.log_mdd
    assert abs(gap) < 5 * np.hypot(first.std_error, second.std_error) + 1e-7

    # Rounding can part the chains, so the responses need agree only within a part of their bands.
    ours, theirs = first.irf(4), second.irf(4).median / units[:, None]
    assert (abs(theirs - ours.median) <= 0.25 * np.ptp(ours.quantiles.to_numpy(), axis=0) + 1e-9).all()

    parts = second.historical_decomposition(draws=8).mean.sum("shock")
    np.testing.assert_allclose(parts / units, data[lags:], atol=1e-7)
    shares = second.fevd(4, regimes="switching", parts="all", draws=8).mean
    np.testing.assert_allclose(shares.sum("shock"), 100)
