"""Counterfactuals and variance shares that leave nothing out."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support.mod_text import load_text

import mscore
import msdsge
import msvar

SHIFTING = """var y z; varexo e; parameters mu rho; mu = 0; rho = 0.5;
model(linear); z = mu + rho*z(-1) + e; y = 2*z; end; steady_state_model; z = mu/(1 - rho); y = 2*z; end;
shocks; var e = 1; var y; stderr 0.7; end; varobs y;"""
LEVEL = '[levels]\ntotal = { cumulate = ["y"] }'
P = np.array([[0.9, 0.1], [0.3, 0.7]])
VALUES = {"mu[1]": -1, "mu[2]": 2, "rho[1]": 0.8, "rho[2]": 0.3, "p[1,1]": 0.9, "p[2,2]": 0.7}
CHAINS = [mscore.Chain(2, coefficients=["mu", "rho"])]


def enumerated(switching, first, horizon, moments):
    """Over all paths of regimes, the mean of the variance in ``moments(path)``, and that of its mean."""
    paths = [(first, *rest) for rest in itertools.product(range(2), repeat=horizon - 1)]
    chances = np.array([np.prod(switching[path[:-1], path[1:]]) for path in paths])
    means, variances = np.array([moments(path) for path in paths]).swapaxes(0, 1)
    return chances @ variances, chances @ (means - chances @ means) ** 2


def test_the_counterfactual_takes_the_regimes_correlation(tmp_path):
    text = """var a b; varexo e u; model(linear); a = 0.5*a(-1) + e; b = 0.5*b(-1) + u; end;
        shocks; var e; stderr 1; var u; stderr 2; corr e, u = 0.1; end; varobs a b;"""
    z = np.random.default_rng(5).standard_normal((160, 2))

    def history(c):
        shocks = np.c_[z[:, 0], 2 * (c * z[:, 0] + np.sqrt(1 - c**2) * z[:, 1])]
        return pd.DataFrame(signal.lfilter([1], [1, -0.5], shocks, axis=0), columns=["a", "b"])

    data = history(np.where(np.arange(160) < 80, -0.9, 0.9))
    chain = mscore.Chain(2, coefficients=["corr_e_u"], known={(0, 79): 1, (80, 159): 2})
    point = msdsge.MSDSGE(load_text(tmp_path, text), data, chains=[chain]).at(
        {"corr_e_u[1]": -0.9, "corr_e_u[2]": 0.9}
    )
    np.testing.assert_allclose(point.counterfactual(regime=1, draws=2).mean, history(-0.9), atol=1e-8)
    np.testing.assert_allclose(point.counterfactual(draws=2).mean, data, atol=1e-8)


@pytest.mark.parametrize("first", [0, 1])
def test_a_dsge_models_parts_are_those_of_enumerated_paths(first, tmp_path):
    solution = load_text(tmp_path, SHIFTING, LEVEL).solve_switching(CHAINS, VALUES)

    def moments(path):
        z = np.eye(7)[0] * solution.steady_state["z"]  # its mean, then its loading on each period's shock
        total = 0 * z
        for t, regime in enumerate(path, 1):
            z = (0.8, 0.3)[regime] * z + np.eye(7)[0] * (-1, 2)[regime] + np.eye(7)[t]
            total = total + 2 * z
        return [2 * z[0], total[0]], [4 * z[1:] @ z[1:], total[1:] @ total[1:]]

    parts = np.column_stack([*enumerated(P, first, 6, moments), [0.49, 6 * 0.49]])
    shares = solution.fevd(6, regimes="switching", parts="all").sel(regime=first + 1, horizon=6)
    assert list(shares["shock"]) == ["e", "regime changes", "measurement error"]
    np.testing.assert_allclose(shares.sel(variable=["y", "total"]), 100 * parts / parts.sum(axis=1)[:, None])


def test_long_horizons_agree_with_the_moments_and_what_is_left_out_is_said(tmp_path):
    solution = load_text(tmp_path, SHIFTING).solve_switching(CHAINS, VALUES)
    long_run = solution.moments()["share"].sel(variable="z")
    shares = solution.fevd(300, regimes="switching", parts="all").sel(variable="z", horizon=300)
    np.testing.assert_allclose(shares.sel(shock=long_run["shock"]), np.tile(long_run, (2, 1)))
    assert not solution.fevd(4, parts="all").sel(shock="regime changes").any()
    with pytest.warns(mscore.InputNotice, match="leave out regime changes and measurement error"):
        np.testing.assert_allclose(solution.fevd(4, regimes="switching"), 100)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solution.fevd(4, parts="shocks")
        load_text(tmp_path, SHIFTING).solve().fevd(4, variables="z")


@pytest.mark.parametrize("only", [None, "intercepts"])
def test_a_vars_parts_are_those_of_enumerated_paths(only, tmp_path):
    pushes = 3 * (np.arange(120) // 20 % 2) + np.random.default_rng(0).standard_normal(120)
    y = signal.lfilter([1], [1, -0.5], pushes)
    model = msvar.MSVAR(y[:, None], lags=2, coefficient_regimes=2, switch_only=only, stationary="all")
    fit = model.fit(quick=True)
    one = fit.posterior.isel(chain=0, draw=0)
    a0, aplus = one["a0"].to_numpy()[:, 0, 0], one["aplus"].to_numpy()[:, 0]

    def moments(path):
        now, before = np.eye(6)[0] * y[-1], np.eye(6)[0] * y[-2]
        for t, regime in enumerate(path, 1):
            (first, second, constant), own = aplus[regime % len(a0)], a0[regime % len(a0)]
            constant += own * one["shift"].to_numpy()[regime, 0] if only else 0
            now, before = (first * now + second * before + constant * np.eye(6)[0] + np.eye(6)[t]) / own, now
        return now[0], now[1:] @ now[1:]

    parts = np.array(enumerated(one["transition"].to_numpy(), 1, 5, moments))
    shares = fit.fevd(5, regimes="switching", parts="all", draws=1).mean.sel(regime=2, horizon=5)
    np.testing.assert_allclose(shares[0], 100 * parts / parts.sum())
    with pytest.warns(mscore.InputNotice, match="leave out regime changes"):
        fit.fevd(2)
    if only:
        assert "first table leave out regime changes" in fit.report(tmp_path, horizon=4).read_text("utf-8")
        assert "regime changes" in set(pd.read_csv(tmp_path / "fevd_whole.csv")["shock"])
