"""Choosing among models: lags, tightness, prior sensitivity and log scores."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.var_tools import simulate

import mscore
import msvar
from mscore.errors import InputError, InputNotice
from msvar import MSVAR, Chain

DATA = simulate(120, 0, (1, 4))[0]
CONSTANT, SWITCHING = MSVAR(DATA, lags=1), MSVAR(DATA, lags=1, volatility_regimes=2)
QUICK = {"quick": True, "jobs": 1}


def test_lags_and_tightness_are_chosen_on_a_common_sample(seed):
    choice = msvar.select(MSVAR(simulate(300, seed + 1)[0]), lags=range(1, 5), tightness=[0.01, 0.5])
    lags = choice.best.lags  # now and then more than the true one
    assert str(choice.best.observations.index[0]) == "1961Q1"
    by_hand = MSVAR(choice.best.data.iloc[4 - lags :], lags=lags, hyper=(1, 0.5, 0.1, 1.2, 1, 1)).fit(**QUICK)
    assert choice.table["log_mdd"].max() == pytest.approx(by_hand.log_mdd)
    assert choice.table["probability"].sum() == pytest.approx(1) and "tightness" in repr(choice)


def test_compare_aligns_different_lags():
    fits = [CONSTANT.replace(lags=p, name=f"{p} lags").fit(**QUICK) for p in (1, 3)]
    with pytest.warns(InputNotice, match="common sample"):
        table = mscore.compare(fits).table
    np.testing.assert_allclose(
        sorted(table["log_mdd"]), sorted(msvar.select(CONSTANT, lags=[1, 3]).table["log_mdd"])
    )


@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
def test_prior_sensitivity_changes_one_thing_at_a_time():
    chained = MSVAR(DATA, lags=1, chains=[Chain(2, variances="all", duration=3)])
    table = msvar.prior_sensitivity([CONSTANT, chained], factors=[2], jobs=1, max_draws=300)
    values = table.set_index(["model", "changed"])["log_mdd"]
    doubled = CONSTANT.replace(hyper=(1, 1, 0.2, 1.2, 1, 1)).fit(**QUICK)
    assert values[CONSTANT.name, "mu3 (constant)"] == pytest.approx(doubled.log_mdd)
    assert (
        values[chained.name, "duration"] == SWITCHING.replace(duration=5).fit(jobs=1, max_draws=300).log_mdd
    )
    np.testing.assert_allclose(table.groupby("changed")["probability"].sum(), 1)
    assert table["converged"].tolist() == [True, False] * 8


def test_log_scores_add_up_to_a_ratio_of_marginal_densities(seed):
    """The prior is so loose that its dependence on the sample shows only in its constant, which is known."""
    model = MSVAR(simulate(120, seed + 2)[0], lags=1, hyper=(1e3, 1, 1, 1, 0, 0))
    early = model.replace(data=model.data.iloc[:-8])
    ratio = model.fit(**QUICK).log_mdd - early.fit(**QUICK).log_mdd
    ratio -= np.log(model.specification.scales / early.specification.scales) @ [
        4,
        3,
    ]  # the coefficients that each scale divides
    result = msvar.out_of_sample(model, start=model.data.index[-8], refit_every=3, jobs=1, seed=seed)
    assert result.table["log_score"].item() == pytest.approx(ratio, abs=0.06)


def test_switching_forecasts_better_and_never_sees_the_future(seed):
    data = simulate(240, seed, (1, 4), spell=30)[0]
    models = [model.replace(data=data) for model in (CONSTANT, SWITCHING)]
    options = {"start": "1975", "refit_every": 200, "seed": seed, **QUICK}
    result = msvar.out_of_sample(models, **options)
    assert (
        result.table["gain"].iloc[1] > 2 * result.table["std_error"].iloc[1] > 0
    )  # on average 6.5 errors, give or take 0.9
    changed = data.copy()
    changed.iloc[-1] += 50
    again = msvar.out_of_sample(SWITCHING.replace(data=changed), **options)
    np.testing.assert_allclose(again.scores.iloc[:-1, 0], result.scores.iloc[:-1, 1])
    line = result.plot().lines[1]
    assert line.get_ydata()[-1] == pytest.approx(result.table["gain"].iloc[1])
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: msvar.select(CONSTANT, lags=[]), "at least one lag length"),
        (lambda: msvar.select(DATA), "Give MSVAR specifications"),
        (lambda: msvar.prior_sensitivity(CONSTANT, factors=[0]), "above 0"),
        (lambda: msvar.out_of_sample(CONSTANT, start="1960Q4"), "too few observations"),
        (lambda: msvar.out_of_sample(CONSTANT, start="2050"), "from 1960Q2 to 1990Q1"),
        (lambda: msvar.out_of_sample([CONSTANT, MSVAR(2 * DATA)], start="1980"), "the same variables"),
        (
            lambda: msvar.out_of_sample(
                MSVAR(DATA, chains=[Chain(2, variances="a", known={"1985": 2})]), start="1980"
            ),
            "no forecast can use",
        ),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
