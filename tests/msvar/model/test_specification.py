"""What MSVAR accepts, refuses and remembers."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.var_tools import fit_at, simulate

import mscore
from mscore.errors import InputError, InputNotice
from mscore.run.fingerprint import fingerprint
from msvar import MSVAR, Chain
from msvar.sampler import gibbs
from msvar.sampler.layout import build
from msvar.sampler.starts import starting_points

DATA = simulate(60, 0, (1, 3))[0].assign(c=np.random.default_rng(1).standard_normal(61))
DUMMY = pd.Series(np.arange(70) > 30, pd.period_range("1960Q1", periods=70, freq="Q"), float, "late")
EVERYTHING = {
    "lags": 2,
    "chains": [
        Chain(3, variances=["A", "b"], transitions=[[1, 1, 0], [0, 1, 1], [1, 0, 1]], duration=[4, 5, 6]),
        Chain(2, variances="c", coefficients="c", known={("1961", "1962Q1"): 2}, name="policy"),
    ],
    "contemporaneous": {"a": "b", "b": "a", "c": ["a", "b"]},
    "exclude_lags": {"a": ["b", ("c", 2)]},
    "exogenous": DUMMY,
    "first_scored": "1961",
}


def volatility(**options):
    return {"chains": [Chain(options.pop("regimes", 2), variances="all", **options)]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "lags must be a whole number from 0 to 60"),
        ({"lags": 2.5}, "lags must be a whole number"),
        ({"lags": 40}, "Too few observations"),
        ({"volatility_regimes": 20, "coefficient_regimes": 20}, "400 joint regimes; the limit is 256"),
        ({"lags": 20, "coefficient_regimes": 30}, "5,670 coefficients; the limit"),
        ({"volatility_regimes": 2, "switch_variance": "aa"}, "'aa', which is not a variable"),
        ({"volatility_regimes": 2, "switch_variance": []}, "drives nothing"),
        ({"transitions": "adjacnt"}, "Did you mean 'adjacent'"),
        ({"volatility_regimes": 2, "duration": 1}, "above 1"),
        ({"hyper": (1, 1)}, "6 finite numbers"),
        ({"hyper": (0, 1, 1, 1, 1, 1)}, "three positive numbers"),
        ({"variance_prior": (1, -1)}, "positive shape and rate"),
        ({"coefficient_prior": "none"}, "coefficient_prior cannot be 'none'"),
        ({"volatility_regimes": 2, **volatility()}, "either chains or volatility_regimes"),
        ({"chains": [2]}, "list of Chain"),
        ({"chains": [Chain(2, variances="a"), Chain(2, variances="all")]}, "both drive the variances of 'a'"),
        (volatility(transitions=[[1, 1], [1, 0]]), "let regime 2 last"),
        (volatility(transitions=[[0.9, 0.1], [0.1, 0.9]]), "matrix of ones"),
        (volatility(known={"1950Q1": 1}), "a date from 1961Q1 to 1975Q1"),
        (volatility(known={"1965": 1, "1965Q3": 2}), "two different regimes in 1965Q3"),
        (volatility(known={"1965": 0}), "from 1 to 2"),
        (volatility(transitions="absorbing", known={"1965": 2, "1970": 1}), "regime 1 in 1970Q1"),
        (volatility(regimes=3, known={"1965Q1": 1, "1965Q2": 3}), "regime 3 in 1965Q2"),
        ({"contemporaneous": np.ones((3, 3))}, "shocks of 'a', 'b', 'c'.*at least 3 more"),
        ({"contemporaneous": {"a": "b", "b": "a"}}, "shocks of 'a', 'b':.*at least 1 more"),
        ({"contemporaneous": np.eye(3)[::-1]}, "leaves 'a' out of its own equation"),
        ({"exclude_lags": {"a": ("b", 5)}}, "from 1 to 4"),
        ({"exogenous": DUMMY[:40]}, "must cover the sample"),
        ({"exogenous": DUMMY, "first_scored": "1970Q1"}, "'late' is constant"),
        ({"exogenous": DATA["a"]}, "both a variable and an exogenous"),
        ({"first_scored": "1960Q2"}, "must be from 1961Q1"),
        ({"data": DATA.assign(c=np.arange(61.0))}, "'c' is predicted exactly"),
        ({"exogenous": DATA["c"].rename("z").mask(DATA.index == "1962Q2")}, "'z' has no value in 1962Q2"),
        ({"data": np.random.default_rng(0).normal(size=(99, 41))}, "41 variables; the limit is 40"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        MSVAR(**{"data": DATA, **options})


def test_a_cycle_is_identified_only_locally():
    """The counterexample of Rubio-Ramirez, Waggoner and Zha (2010), which passes the counting rule."""
    with pytest.warns(InputNotice, match="locally"):
        MSVAR(DATA, contemporaneous={"a": "c", "b": "a", "c": "b"})


def test_labelled_restrictions_may_come_in_any_order():
    table = pd.DataFrame(np.tri(3), list("cab"), list("cab"))
    assert MSVAR(DATA, contemporaneous=table).specification.current.tolist() == [
        [1, 0, 1],
        [1, 1, 1],
        [0, 0, 1],
    ]


def test_reordering_a_recursive_model_leaves_its_evidence():
    ordered = MSVAR(DATA[["c", "a", "b"]]).fit(jobs=1, quick=True)
    restricted = MSVAR(DATA, contemporaneous={"a": "c", "b": ["a", "c"]}).fit(jobs=1, quick=True)
    assert restricted.log_mdd == pytest.approx(ordered.log_mdd, abs=1e-9)


@pytest.mark.parametrize(("frequency", "decay"), [("M", "monthly"), ("Q", "harmonic"), ("Y", "harmonic")])
def test_every_frequency(frequency, decay):
    data = DATA.set_axis(pd.period_range("1960", periods=61, freq=frequency))
    fit = MSVAR(data).fit(jobs=1, quick=True)
    assert fit.log_mdd == MSVAR(DATA.to_numpy(), lag_decay=decay).fit(jobs=1, quick=True).log_mdd
    assert fit.forecast(2, draws=10).mean.get_index("date")[0] == data.index[-1] + 1


def test_a_description_rebuilds_the_model():
    model = MSVAR(DATA, **EVERYTHING)
    description, frames = model.to_record()
    for copy in (
        MSVAR.from_record(json.loads(json.dumps(description)), frames),
        pickle.loads(pickle.dumps(model)),
    ):
        assert fingerprint(copy, {}) == fingerprint(model, {})
        np.testing.assert_array_equal(
            build(copy.specification).regimes.penalty, build(model.specification).regimes.penalty
        )
    assert fingerprint(model.replace(lags=3), {}) != fingerprint(model, {})
    with pytest.raises(InputError, match="Did you mean 'lags'"):
        model.replace(lag=3)


@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
def test_a_fit_with_every_option_keeps_its_restrictions_and_survives_saving(tmp_path):
    fit = MSVAR(DATA, **EVERYTHING).fit(jobs=1, max_draws=2000)
    assert not fit.posterior["aplus"].sel(equation="a", regressor=["b(-1)", "b(-2)", "c(-2)"]).any()
    assert not fit.posterior["transition"].sel(regime=1, next_regime=3).any()
    assert {"p2[1,2]", "zeta[c,2]", "a0[c,a,2]", "aplus[a,late]"} < set(fit.summary().index)
    assert "aplus[a,b(-1)]" not in fit.summary().index
    assert "b, c(-2) from the a equation" in fit.outline.settings["Excluded lags"]
    fit.save(tmp_path / "fit.nc")
    loaded = mscore.load_fit(tmp_path / "fit.nc")
    xr.testing.assert_identical(loaded.forecast(3, draws=20).quantiles, fit.forecast(3, draws=20).quantiles)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("prior", ["random_walk", "sims_zha"])
def test_the_compiled_likelihood_is_the_plain_one(seed, prior):
    """The kernel of no observations is the prior. Sorting and rescaling the regimes must change nothing."""
    rng = np.random.default_rng(seed)
    options = (
        EVERYTHING if seed % 2 else {"volatility_regimes": 3, "coefficient_regimes": 2, "lags": 1 + seed}
    )
    model = MSVAR(DATA, coefficient_prior=prior, **options)
    system = build(model.specification)
    states = gibbs.run(system, starting_points(model.specification, system, 1, rng), 3, 5, rng)[0]
    empty = replace(
        system,
        equations=system.equations._replace(design=system.equations.design[..., :0].copy()),
        regimes=system.regimes._replace(penalty=system.regimes.penalty[:0].copy()),
    )
    constant = len(model.observations) * (1.5 * np.log(2 * np.pi) + np.log(model.specification.scales).sum())
    compiled = gibbs.log_kernel(system, states) - gibbs.log_kernel(empty, states) - constant
    plain = next(fit_at(model, states)._draws(3).filter()).log_scores.sum(axis=1)
    np.testing.assert_allclose(compiled, plain, rtol=1e-10)
