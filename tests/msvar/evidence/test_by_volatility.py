"""Identification by switching volatility: the MDD, the sum over orders, the names and the evidence."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import prior_monte_carlo
from support.var_tools import SLOPES

import mscore
from mscore.errors import EstimationWarning, InputError
from msvar import MSVAR, Sign
from msvar.analysis import heteroskedasticity
from msvar.evidence import orderings
from msvar.evidence.coordinates import Coordinates
from msvar.sampler import gibbs
from msvar.sampler.layout import build

SMALL = np.array([[0.1, 0.4], [0.9, -0.3], [0.2, 0.5], [-1.6, 0.1], [0.3, 1.2], [1.0, 0.6], [-0.2, -0.9]])
MIXED = np.array([[1.0, -0.6], [0.5, 0.8]])
FREE = {"identification": "volatility", "volatility_regimes": 2, "lags": 1}


def simulated(impact, sizes, seed, periods=600):
    shocks = np.random.default_rng(seed).standard_normal((periods, 2))
    shocks[np.arange(periods) // 50 % 2 == 1] *= sizes
    values = np.zeros((periods, 2))
    for t in range(1, periods):
        values[t] = SLOPES @ values[t - 1] + impact @ shocks[t]
    return pd.DataFrame(values, columns=["a", "b"])


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling|does not clearly tell)")
@pytest.mark.parametrize("prior", [pytest.param("sims_zha", marks=pytest.mark.slow), "adaptive"])
def test_the_mdd_is_that_of_brute_force(prior, seed):
    model = MSVAR(SMALL, identification="volatility", **prior_monte_carlo.options(prior))
    fit = model.fit(jobs=1, quick=True, seed=seed)
    value, error = prior_monte_carlo.log_mdd(SMALL, np.random.default_rng(seed), prior=prior, free=True)
    assert fit.converged
    assert abs(fit.log_mdd - value) < 4 * np.hypot(fit.std_error, error) < 0.6


@pytest.mark.parametrize("options", [{"prior": "adaptive"}, {"stationary": "y2"}])
def test_orders_are_summed_and_drawn_by_their_density(options, seed):
    rng = np.random.default_rng(seed)
    system = build(MSVAR(rng.standard_normal((30, 3)), **FREE, **options).specification)
    coordinates, orders = Coordinates(system, np.eye(3)), np.array(list(itertools.permutations(range(3))))
    one = coordinates.decode(rng.normal(0, 0.5, (1, coordinates.dimension)))[0]
    every = system.view(one.repeat(6, axis=0))
    orderings.reorder(system, every, orders)
    kernels = gibbs.log_kernel(system, every.flat)
    np.testing.assert_allclose(kernels + orderings.log_copies(system, every), special.logsumexp(kernels))
    np.testing.assert_allclose(
        coordinates.fold(every.flat), coordinates.fold(one).repeat(6, axis=0), atol=1e-9
    )
    drawn = orderings.draw(system, system.view(one.repeat(10_000, axis=0)), rng)
    np.testing.assert_allclose(
        (drawn[:, None] == orders).all(axis=2).mean(axis=0), special.softmax(kernels), atol=0.02
    )


@pytest.mark.parametrize("options", [{"prior": "adaptive"}, {"stationary": "y2"}])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_angles_invert_and_their_jacobian_matches_finite_differences(options, sign, seed):
    rng = np.random.default_rng(seed)
    system = build(MSVAR(rng.standard_normal((30, 4)), **FREE, **options).specification)
    coordinates = Coordinates(system, np.eye(4) + rng.normal(0, 0.15, (4, 4)))
    entries = np.diag([1, 1, 1, sign]) + rng.uniform(-0.5, 0.5, (4, 4))
    point = rng.normal(0, 0.3, coordinates.dimension)
    point[:16] = np.take_along_axis(entries, system.equations.variable[:, -4:], axis=1).ravel()
    points = point + np.vstack([0 * point, 1e-6 * np.eye(len(point))])
    states, claimed = coordinates.decode(points)
    np.testing.assert_allclose(coordinates.encode(states), points, atol=1e-9)
    slopes = (states[1:] - states[0]) / 1e-6
    moving = np.setdiff1d(np.flatnonzero(slopes.any(axis=0)), _staying(system))
    assert claimed[0] == pytest.approx(np.linalg.slogdet(slopes[:, moving])[1], abs=1e-3)


def _staying(system):
    """The places of the transition matrix's diagonal, which follows from its other entries."""
    return system.view(np.arange(system.blank().flat.size)).transition[0].diagonal()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*does not clearly tell")
def test_many_weakly_identified_shocks_still_have_an_mdd(seed):
    """Their rotation is then nearly free, and the posterior of A0 is a thin, curved shell."""
    shocks = np.random.default_rng(seed).standard_normal((500, 6))
    shocks[np.arange(500) // 50 % 2 == 1] *= np.linspace(1.5, 2.5, 6)
    model = MSVAR(shocks @ (np.eye(6) + 0.3 * np.tri(6, k=-1)), **FREE, prior="adaptive")
    one, two = (model.fit(jobs=1, seed=seed + k, precision=0.1) for k in range(2))
    assert one.converged and two.converged
    assert abs(one.log_mdd - two.log_mdd) < 4 * np.hypot(one.std_error, two.std_error) < 0.8


@pytest.mark.slow
def test_the_shocks_are_recovered_and_a_false_order_is_rejected(seed, tmp_path):
    """The truth has its shocks in the other order, and one of them with the other sign."""
    data = simulated(MIXED[:, ::-1] * [-1, 1], [1, 4], seed)
    fit = MSVAR(data, **FREE, prior="adaptive").fit(jobs=1, quick=True, seed=seed)
    found = fit.irf(1).quantiles.sel(regime=1, horizon=1).transpose(..., "variable", "shock")
    assert (abs(found[2] - MIXED) < 2 * (found[3] - found[1])).all() and (found[3] - found[1] < 0.25).all()
    assert fit.converged and fit.identification_checks()["identified"].all()
    assert fit.log_mdd > fit.model.replace(identification=None).fit(jobs=1, quick=True, seed=seed).log_mdd + 5
    fit.save(tmp_path / "fit.nc")
    assert mscore.load_fit(tmp_path / "fit.nc").identification_checks().equals(fit.identification_checks())


@pytest.mark.slow
def test_shocks_that_grow_in_proportion_are_flagged(seed, monkeypatch):
    monkeypatch.setattr(heteroskedasticity, "LEVEL", 0.0005)
    with pytest.warns(EstimationWarning, match="does not clearly tell the shock of a from b"):
        MSVAR(simulated(MIXED, [3, 3], seed), **FREE).fit(jobs=1, quick=True, seed=seed)


def test_the_statistic_is_chi_squared_under_proportion(seed):
    errors = (
        np.random.default_rng(seed).standard_normal((2000, 3, 200, 2)) @ MIXED * np.c_[[1, 2, 5]][..., None]
    )
    values = heteroskedasticity.statistic(errors.swapaxes(2, 3) @ errors, np.full((2000, 3), 200.0))
    assert stats.kstest(values, "chi2", (4,)).pvalue > 0.0005


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volatility_regimes": 1}, "needs one chain"),
        ({"switch_variance": "y1"}, "needs one chain"),
        ({"coefficient_regimes": 2}, "combined with switching coefficients"),
        ({"contemporaneous": np.tri(2)}, "combined with contemporaneous"),
        ({"exclude_lags": {"y1": "y2"}}, "combined with exclude_lags"),
        ({"signs": Sign("s", {"y1": "+"})}, "combined with signs"),
        ({"identification": "variance"}, "identification cannot be"),
    ],
)
def test_what_does_not_go_with_it_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        MSVAR(SMALL, **FREE | options)
