"""The idioms of published models, one to a file, against Dynare 5.3's results."""

import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import msdsge
from mscore.errors import InputError, InputNotice

CASES = Path(__file__).parents[2] / "reference" / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")

PLAIN_RESPONSES = [0.05, 0.04, 0.01048576]
RESPONSES = {  # of y at horizons 1, 2 and 8
    "values-from-mat-file": [0.0642857143, 0.0385714286, 0.00179958857],
    "values-from-text-file": [0.0615384615, 0.0430769231, 0.00506795692],
    "normal-quantile": [0.342291485, 0.273833188, 0.0717837273],
    "lognormal-cdf": [0.0775195941, 0.0620156753, 0.0162570372],
    "log-of-negative": [-0.05, 0.01, 0.00262144],
    "fsolve-calibration": [0.14353735, 0.11482988, 0.0301019641],
    "matrix-calibration": [0.178861789, 0.0894308943, 0.00139735772],
    "helper-function": [0.0431367832, 0.0362735663, 0.0128246424],
    **dict.fromkeys(["constant-if", "path-with-dynare", "bare-expression"], PLAIN_RESPONSES),
}
_LIKELIHOODS = {  # Dynare 6's forms are the plain model by its manual
    -10.572849: """plain harmless-helper verbatim-block-comment data-nested-comment data-octave-comment
        data-upper-and-lower inline-declarations endogenous-tag no-first-obs-check heteroskedastic-unused
        nostrict nomodelsummary matched-irfs estimated-params-remove model-options model-remove model-replace
        var-remove var-log prior-restrictions shifted-inverse-gamma""",
    -13.809902: """helper-on-path script-calls-script script-sets-stderr script-with-percent
        script-sets-workspace""",
    -7.978722: "script-sets-options calib-smoother-then-estimation decomposition-then-estimation",
    -18.778048: "set-param-value-twice",
    -9.645483: "data-demean-nan",
    -17.046481: "ragged-start",
    -17.870419: "ragged-end",
    -8.346131: "ragged-presample",
}
LIKELIHOODS = {name: value for value, names in _LIKELIHOODS.items() for name in names.split()}
SHOCKS = {
    "calib-smoother-alone": [0.7, 0.066667, -0.633333, -1.483333, 0.766667, 0.666667],
    "calib-smoother-then-change": [0.225, -0.65, 1.45, 0.2, -0.5, -1.35, 0.9, 0.8],
}
REFUSALS = {"helper-after-stoch-simul": "set_scale", "script-sets-prior": "choose_prior"}
NOTICES = {
    "wide-diff": "wide start .* differs",
    "wide-expectation": "wide start .* differs",
    "heteroskedastic-unused": "no effect without heteroskedastic_filter",
    "ragged-start": "keeps all its rows",
    "shifted-inverse-gamma": "has the mean that the row states",
    "prior-restrictions": "ar_prior_restrictions.m",
}


def model(name):
    return CASES / "models" / name / "ar.mod"


def test_every_case_has_a_result():
    assert {path.stem for path in CASES.glob("language/*.mod")} == {*RESPONSES, "steady-state-at-infinity"}
    assert {path.name for path in CASES.glob("models/*")} == {*LIKELIHOODS, *SHOCKS, *REFUSALS, *NOTICES}


@pytest.mark.parametrize("name", RESPONSES)
def test_responses(name):
    found = msdsge.load(CASES / "language" / f"{name}.mod").solve().irf(8).sel(shock="e", variable="y")
    np.testing.assert_allclose(found[[0, 1, 7]], RESPONSES[name], rtol=1e-8)


OPEN_LEVEL = """
var y x; varexo e;
model;
y = {link};
{law}
end;
initval; x = 2; y = {guess}; end;
shocks; var e; stderr 1; end;
"""
CIRCULAR = "x = 0.5*x(-1) + 0.5*steady_state(x) + e;"


@pytest.mark.parametrize("law", [CIRCULAR, "x = x(-1) + e;"])
def test_a_steady_state_that_is_one_of_many_is_named(tmp_path, law):
    (tmp_path / "open.mod").write_text(OPEN_LEVEL.format(link="x^2", law=law, guess=1))
    with pytest.warns(InputNotice, match=r"not unique.*: equation 2 \([^)]*line 5\)\. "):
        msdsge.load(tmp_path / "open.mod").solve()


@pytest.mark.parametrize(
    ("link", "law", "guess", "impact"),
    [
        ("x^2", CIRCULAR, 4, 4),
        ("x^2", f"[static] x = 3; [dynamic] {CIRCULAR}", 1, 6),
        ("2*x", "x = x(-1) + e;", 1, 2),
        ("exp(x - x(-1))", "x = x(-1) + e;", 3, 1),
    ],
    ids=["initval solves it", "a static equation", "linear", "a log level"],
)
def test_an_open_level_that_does_no_harm_gets_no_notice(tmp_path, link, law, guess, impact):
    (tmp_path / "open.mod").write_text(OPEN_LEVEL.format(link=link, law=law, guess=guess))
    with warnings.catch_warnings(action="error"):
        found = msdsge.load(tmp_path / "open.mod").solve().irf(1).sel(shock="e", variable="y")
    assert found.item() == pytest.approx(impact)


def test_a_steady_state_at_infinity_is_named(tmp_path):
    path = CASES / "language" / "steady-state-at-infinity.mod"
    loaded = msdsge.load(path)
    with pytest.warns(InputNotice, match="no finite steady state for 'y'"):
        loaded.solve()
    (tmp_path / "small.mod").write_text(path.read_text().replace("2*exp(x) - 2", "2e-7*exp(x)"))
    loaded = msdsge.load(tmp_path / "small.mod")
    with warnings.catch_warnings(action="error"):
        assert loaded.steady_state()["y"] == pytest.approx(np.log(2e-6))


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_likelihoods(name):
    assert msdsge.MSDSGE(model(name)).loglik() == pytest.approx(LIKELIHOODS[name], abs=1e-6)


@pytest.mark.parametrize("name", SHOCKS)
def test_smoothed_shocks(name):
    found = msdsge.MSDSGE(model(name)).at().shocks().mean
    np.testing.assert_allclose(np.ravel(found), SHOCKS[name], atol=1e-6)


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name):
    with pytest.raises(InputError, match=REFUSALS[name]):
        msdsge.MSDSGE(model(name))


@pytest.mark.parametrize("name", NOTICES)
def test_notices(name):
    with pytest.warns(InputNotice, match=NOTICES[name]):
        msdsge.MSDSGE(model(name))


def test_prior_restrictions_refuse_the_fit():
    with pytest.raises(InputError, match=r"ar_prior_restrictions\.m"):
        msdsge.MSDSGE(model("prior-restrictions")).fit(quick=True, jobs=1)


def test_log_priors(tmp_path):
    assert msdsge.MSDSGE(model("estimated-params-remove")).log_prior() == pytest.approx(0.555980, abs=1e-6)
    # From Dynare 5.3 with Dynare 6.1's inverse_gamma_specification.m.
    assert msdsge.MSDSGE(model("shifted-inverse-gamma")).log_prior() == pytest.approx(0.800704, abs=1e-6)
    path = shutil.copytree(model("shifted-inverse-gamma").parent, tmp_path / "two") / "ar.mod"
    path.write_text(path.read_text().replace("inv_gamma_pdf", "inv_gamma2_pdf"))
    peer = stats.invgamma(8.25, loc=0.5, scale=3.625)
    assert (peer.mean(), peer.std()) == pytest.approx((1, 0.2))
    assert (
        msdsge.MSDSGE(path).log_prior() == pytest.approx(peer.logpdf(1)) == pytest.approx(0.753222, abs=1e-6)
    )


@pytest.mark.parametrize("name", ["helper-on-path", "script-calls-script", "script-sets-options"])
def test_a_model_carries_its_helpers_with_it(name, tmp_path):
    folder = shutil.copytree(model(name).parent, tmp_path / name)
    definition = msdsge.load(folder / "ar.mod").definition
    shutil.rmtree(folder)
    again = pickle.loads(pickle.dumps(definition))
    np.testing.assert_array_equal(again.compiled.form.values, definition.values)
    assert again.options.first_obs == definition.options.first_obs
