"""Sign and zero restrictions, against closed forms and plain rejection sampling."""

import numpy as np
import pandas as pd
import pytest
from support.var_tools import IMPACT, SLOPES, fit_at, simulate, to_state

import mscore
from mscore.errors import InputError
from msvar import MSVAR, Sign
from msvar.analysis import rotations
from msvar.analysis.draws import Draws
from msvar.analysis.responses import fixed_responses

DATA = simulate(60, 0, (1, 3))[0]
BOTH_UP = Sign("up", {"a": "+", "b": "+"})
ZETA = np.array([[1, 1], [0.1, 2]])


def point(signs, copies=2000):
    """A fit with two volatility regimes whose posterior is one point."""
    model, a0 = MSVAR(DATA, lags=1, volatility_regimes=2, signs=signs), np.linalg.inv(IMPACT)
    state = to_state(model, a0[None], (a0 @ np.c_[SLOPES, [0, 0]])[None], ZETA, [np.full((2, 2), 0.5)])
    return fit_at(model, state.repeat(copies, axis=0))


def test_the_angle_is_uniform_on_its_arc():
    fit = point(BOTH_UP)
    for k, impact in enumerate(IMPACT / np.sqrt(ZETA)[:, None]):
        low, high = -np.arctan2(*impact[1]), np.pi / 2
        assert fit.sign_acceptance()["acceptance"][k + 1] == pytest.approx((high - low) / np.pi, abs=0.015)
        mean = impact @ [np.sin(high) - np.sin(low), np.cos(low) - np.cos(high)] / (high - low)
        found = fit.irf(1, draws=2000).sel(regime=k + 1, shock="up", horizon=1)
        assert (found.quantiles > 0).all()
        assert (abs(found.mean - mean) < 0.04 * np.linalg.norm(impact, axis=1)).all()


def test_enough_zeros_give_the_cholesky_factor_of_the_other_order():
    fit = point([Sign("first", {"b": "+"}), Sign("second", {"b": 0, "a": "+"})], 50)
    for k, impact in enumerate(IMPACT / np.sqrt(ZETA)[:, None]):
        wanted = np.linalg.cholesky((impact @ impact.T)[::-1, ::-1])[::-1]
        np.testing.assert_allclose(fit.irf(1, draws=9).mean[k, :, :, 0].T, wanted, atol=1e-9)


def test_rotations_leave_the_likelihood_and_the_totals_alone():
    fit = point([BOTH_UP, Sign("up", {"b": "+"}, horizons=range(1, 4), cumulate=True, regimes=2)], 50)
    rotated, plain = fit._identified(50), fit._draws(50)
    np.testing.assert_allclose(*(x.impact @ x.impact.swapaxes(2, 3) for x in (rotated, plain)), atol=1e-12)
    parts = fit.historical_decomposition(draws=20).mean
    assert list(parts["shock"]) == ["up", "other", "baseline"]
    np.testing.assert_allclose(parts.sum("shock"), fit.observations, atol=1e-9)
    np.testing.assert_allclose(fit.fevd(3, draws=20).mean.sum("shock"), 100)
    assert list(fit.shocks(draws=20).mean["shock"]) == ["up"]
    held = fit.forecast(2, conditions={"a": [1]}, driven_by="up", draws=20)
    np.testing.assert_allclose(held.quantiles[:, 0, 0], 1)


def test_signs_may_differ_by_regime():
    fit = point([Sign("s", {"a": "+", "b": "+"}, regimes=1), Sign("s", {"a": "+", "b": "-"}, regimes=2)], 200)
    found = fit.irf(1).quantiles.sel(variable="b")
    assert (found.sel(regime=1) > 0).all() and (found.sel(regime=2) < 0).all()


def structural_responses(theta):
    """At horizons 1 and 2, for rows of theta that hold A0' and A1' of a VAR(1) of three variables."""
    a0, lagged = theta.reshape(-1, 2, 3, 3).swapaxes(0, 1)
    impact = np.linalg.inv(a0)
    return np.stack([impact, impact @ lagged @ impact], axis=1)


def features(responses):
    sizes = np.log(np.linalg.norm(responses[..., :2], axis=2)).reshape(len(responses), -1)
    return np.tanh(np.c_[sizes, np.abs(responses[..., :2]).reshape(len(responses), -1)])


@pytest.mark.parametrize(
    ("zeros", "count"),
    [
        ([], 10_000),
        ([(0, 2, 1, False)], 200_000),
        pytest.param([(0, 2, 2, True)], 1_500_000, marks=pytest.mark.slow),
        pytest.param([(0, 2, 1, False), (1, 0, 2, False)], 3_000_000, marks=pytest.mark.slow),
    ],
)
def test_against_rejection_sampling(zeros, count, seed, monkeypatch):
    """The posterior is normal in (A0, A+), away from a singular A0. Brute force keeps what lies within a
    thin, even shell around the surface where the zeros hold."""
    rng, names = np.random.default_rng(seed), ["a", "b", "c"]

    def posterior(count):
        theta = rng.standard_normal((count, 18))
        return theta[np.linalg.norm(structural_responses(theta)[:, 0], axis=(1, 2)) < 4]

    def distances(theta):
        paths = structural_responses(theta)
        return np.column_stack([paths[:, (h - 1) * (not total) : h, i, j].sum(1) for j, i, h, total in zeros])

    kept = []
    for _ in range(max(count // 50_000, 1)):
        theta = posterior(min(count, 50_000))
        paths = structural_responses(theta)
        paths = paths * np.sign(paths[:, :1, 1:2])  # each shock raises b on impact
        good = (paths[:, 1, 0, 0] < 0) & (paths[:, 0, 0, 1] > 0)
        theta, paths = theta[good], paths[good]
        if zeros:
            gap = distances(theta)
            slopes = np.stack([(distances(theta + step) - gap) / 1e-7 for step in 1e-7 * np.eye(18)], axis=2)
            step = np.linalg.solve(slopes @ slopes.swapaxes(1, 2), gap[..., None])[..., 0]
            paths = paths[(step * gap).sum(axis=1) < (0.03 * len(zeros)) ** 2]
        kept.append(features(paths))
    wanted = np.vstack(kept)

    signs = [Sign("0", {"b": "+"}), Sign("0", {"a": "-"}, horizons=2), Sign("1", {"a": "+", "b": "+"})]
    signs += [Sign(str(j), {names[i]: 0}, horizons=h, cumulate=total) for j, i, h, total in zeros]
    spec = MSVAR(pd.DataFrame(rng.standard_normal((20, 3)), columns=names), lags=1, signs=signs).specification
    monkeypatch.setitem(spec.__dict__, "scales", np.ones(3))
    a0, lagged = posterior(20_000).reshape(-1, 2, 1, 3, 3).swapaxes(0, 1)
    aplus = np.concatenate([lagged, 0 * lagged[..., :1]], axis=-1)
    draws = Draws(spec, a0, aplus, np.ones((len(a0), 1, 3)), aplus[..., 0, :0], ())
    found = rotations.rotate(draws, spec.signs, rng)
    ours = features(fixed_responses(found.take(20_000), 0, 2))
    error = wanted.std(axis=0) * np.sqrt(1 / len(wanted) + 1 / found.effective_draws)
    free = ours.std(axis=0) > 1e-6
    assert (np.abs(ours.mean(axis=0) - wanted.mean(axis=0)) < 4.2 * error)[free].all()


def test_tight_signs_recover_the_truth_and_are_saved(seed, tmp_path):
    """The second shock of the truth leaves a alone on impact."""
    signs = Sign("second", {"a": 0, "b": "+"})
    model = MSVAR(simulate(1500, seed)[0][["b", "a"]], lags=1, stationary="all")
    fit = model.fit(quick=True, jobs=1, seed=seed).with_signs(signs)
    found = fit.irf(3).mean.sel(regime=1, shock="second", variable=["a", "b"])
    wanted = [np.linalg.matrix_power(SLOPES, h) @ IMPACT[:, 1] for h in range(3)]
    np.testing.assert_allclose(found.T, wanted, atol=0.09)
    fit.save(tmp_path / "fit.nc")
    assert mscore.load_fit(tmp_path / "fit.nc").irf(3).quantiles.equals(fit.irf(3).quantiles)


def test_restrictions_that_the_data_rule_out_are_named(monkeypatch):
    monkeypatch.setattr(rotations, "_BUDGET", 1000)
    fit = point([Sign("s", {"a": "+", "b": "+"}), Sign("s", {"b": "+", "a": "-"}, horizons=2)], 10)
    with pytest.raises(InputError) as error:
        fit.irf()
    assert str(error.value).endswith(
        "together: s raises a at horizon 1; s raises b at horizon 1; s lowers a at horizon 2."
    )
    assert "do not hold together" in fit.outline.findings()[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signs": [BOTH_UP, Sign("up", {"b": "-"})]}, "up raises b at horizon 1; up lowers b at horizon 1"),
        (
            {"signs": [Sign("s", {"a": 0, "b": "+"}), Sign("t", {"a": "+", "b": 0})]},
            "zero restrictions cannot",
        ),
        ({"signs": Sign("s", {"a": 0})}, "only zeros"),
        ({"signs": [Sign(name, {"a": "+"}) for name in "stu"]}, "3 shocks"),
        ({"signs": Sign("s", {"c": "+"})}, "'c', which is not a variable"),
        ({"signs": Sign("s", {"a": "up"})}, "the sign of 'a'"),
        ({"signs": Sign("s", {"a": "+"}, horizons=0)}, "a horizon"),
        ({"signs": Sign("s", {"a": "+"}, regimes=2)}, "names regimes"),
        ({"signs": {"s": {"a": "+"}}}, "must be a list like"),
        ({"signs": BOTH_UP, "exclude_lags": {"a": "b"}}, "signs cannot be combined with exclude_lags"),
    ],
)
def test_mistakes_are_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        MSVAR(DATA, lags=1, **options)
