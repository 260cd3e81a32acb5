"""The msvar commands give what the library gives for the same request."""

import pandas as pd
import pytest

import mscore
import msvar
from mscore.cli import options as shared
from msvar.cli import main

VARIABLES = ["inflation", "interest_rate"]


@pytest.fixture(scope="module")
def data():
    return mscore.read_data("us_monetary", variables=VARIABLES, start="1970Q1", end="1999Q4")


@pytest.fixture
def requested(monkeypatch):
    """A function from a command's arguments to the specifications that it would fit."""

    def stop(specs, *_):
        raise StopIteration(specs)

    def specifications(*arguments):
        with pytest.raises(StopIteration) as stopped:
            main([str(word) for word in arguments])
        return stopped.value.value

    monkeypatch.setattr(shared, "fit_and_compare", stop)
    return specifications


def assert_same(ours, theirs):
    (settings, frames), (their_settings, their_frames) = ours.to_record(), theirs.to_record()
    assert settings == their_settings
    assert frames.keys() == their_frames.keys()
    for name, frame in frames.items():
        pd.testing.assert_frame_equal(frame, their_frames[name])


SAMPLE = ["us_monetary", "--variables", ",".join(VARIABLES), "--start", "1970Q1", "--end", "1999Q4"]


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ("", {"volatility_regimes": 2}),
        (
            "--regimes 3 --switch-variance inflation --coefficient-regimes 2 --duration 12 "
            "--switch-coefficients interest_rate --hyper 1,1,0.1,1.2,5,5 "
            "--coefficient-prior sims_zha --transitions unrestricted",
            {
                "volatility_regimes": 3,
                "switch_variance": ["inflation"],
                "coefficient_regimes": 2,
                "switch_coefficients": ["interest_rate"],
                "hyper": (1, 1, 0.1, 1.2, 5, 5),
                "duration": 12,
                "coefficient_prior": "sims_zha",
                "transitions": "unrestricted",
            },
        ),
        (
            "--sign m:interest_rate=+,inflation=-:horizons=1-3:cumulate=yes "
            "--sign m:inflation=0:horizons=9:regimes=2",
            {
                "volatility_regimes": 2,
                "signs": [
                    msvar.Sign(
                        "m", {"interest_rate": "+", "inflation": "-"}, horizons=[1, 2, 3], cumulate=True
                    ),
                    msvar.Sign("m", {"inflation": 0}, horizons=9, regimes=2),
                ],
            },
        ),
        (
            "--regimes 3 --transitions 110/011/101 --tightness 0.5",
            {
                "volatility_regimes": 3,
                "transitions": [[1, 1, 0], [0, 1, 1], [1, 0, 1]],
                "hyper": (1, 0.5, 0.1, 1.2, 1, 1),
            },
        ),
        (
            "--regimes 1 --lags 2 --contemporaneous inflation=inflation,interest_rate "
            "--contemporaneous interest_rate=interest_rate --exclude-lags inflation=interest_rate:2",
            {
                "lags": 2,
                "contemporaneous": [[1, 1], [0, 1]],
                "exclude_lags": {"inflation": [("interest_rate", 2)]},
            },
        ),
        (
            "--chain 2:variances=all:known=1979Q4..1982Q3=2,1995Q1=1 "
            "--chain 2:coefficients=interest_rate:transitions=absorbing:name=policy",
            {
                "chains": [
                    msvar.Chain(2, variances="all", known={("1979Q4", "1982Q3"): 2, "1995Q1": 1}),
                    msvar.Chain(2, coefficients=["interest_rate"], transitions="absorbing", name="policy"),
                ]
            },
        ),
    ],
)
def test_options_describe_the_same_model_as_keywords(line, keywords, data, requested):
    (model,) = requested("fit", *SAMPLE, *line.split())
    assert_same(model, msvar.MSVAR(data, **keywords))


def test_compare_fits_one_to_four_regimes_by_default(requested):
    names = [model.name for model in requested("compare", *SAMPLE)]
    assert names == ["BVAR, constant", *(f"BVAR, {count} volatility regimes" for count in (2, 3, 4))]


def test_exogenous_regressors_come_from_the_data_or_from_a_file(data, requested, tmp_path):
    growth = mscore.datasets.load("us_monetary")[["output_growth"]]
    growth.to_csv(tmp_path / "x.csv")
    (inside,) = requested("fit", *SAMPLE, "--regimes", 1, "--exogenous", "output_growth")
    (outside,) = requested("fit", *SAMPLE, "--regimes", 1, "--exogenous-data", tmp_path / "x.csv")
    assert_same(inside, msvar.MSVAR(data, exogenous=growth.loc[data.index]))
    assert_same(outside, msvar.MSVAR(data, exogenous=growth))


def test_the_readers_options_reach_the_reader(requested, tmp_path):
    months = pd.period_range("1990-01", periods=120, freq="M")
    levels = mscore.datasets.load("us_quarterly").iloc[:120][["GDPC1", "FEDFUNDS"]].set_axis(months)
    levels.set_axis(months.strftime("01/%m/%Y")).to_csv(tmp_path / "m.csv", sep=";", decimal=",")
    line = "--dayfirst --frequency quarterly --aggregate last --log GDPC1 --diff all --scale GDPC1=400"
    (model,) = requested("fit", tmp_path / "m.csv", *line.split())
    keywords = {
        "frequency": "quarterly",
        "aggregate": "last",
        "log": "GDPC1",
        "diff": True,
        "scale": {"GDPC1": 400},
    }
    pd.testing.assert_frame_equal(model.data, mscore.read_data(levels, **keywords))


def test_compare_scores_lags_on_a_common_sample_and_reuses_its_fits(data, tmp_path, capsys):
    command = ["compare", *SAMPLE, "--lags", "1,3", "--regimes", "1", "--quick", "--out", str(tmp_path)]
    assert main(command) == 0
    first = capsys.readouterr()
    table = pd.read_csv(tmp_path / "mdd.csv")
    assert list(table["model"]) == ["BVAR, constant, 1 lag", "BVAR, constant, 3 lags"]
    assert list(table["log_mdd"]) == pytest.approx(
        list(msvar.select(msvar.MSVAR(data), lags=[1, 3]).table["log_mdd"])
    )
    assert f"{table['log_mdd'][0]:.2f}" in first.out
    assert main(command) == 0
    second = capsys.readouterr()
    assert second.out == first.out
    assert second.err.count("from the saved fit") == 2


def test_the_library_aligns_lags_too(data):
    fits = [msvar.MSVAR(data, lags=lags).fit(quick=True) for lags in (1, 3)]
    with pytest.warns(mscore.InputNotice, match="common sample, from 1970Q4"):
        comparison = mscore.compare(fits)
    expected = msvar.select(fits[0].model, lags=[1, 3]).table["log_mdd"]
    assert list(comparison.table["log_mdd"]) == pytest.approx(list(expected))


def test_fit_writes_the_analysis_of_the_saved_fit(tmp_path, capsys):
    (tmp_path / "dates.csv").write_text("peak,trough\n1985Q1,1986Q4\n")
    line = "--lags 1 --quick --quiet --seed 3 --horizon 4 --condition interest_rate=5,6 --counterfactual 1"
    line += " --impact inflation:interest_rate=0.5 --cumulate inflation --difference 2-1"
    out = tmp_path / "out"
    assert (
        main(["fit", *SAMPLE, *line.split(), "--recessions", str(tmp_path / "dates.csv"), "--out", str(out)])
        == 0
    )
    assert capsys.readouterr().err == ""
    (saved,) = (out / "fits").glob("*.nc")
    fit = mscore.load_fit(saved)
    assert fit.settings["seed"] == 3
    for name, value in (("irf", "response"), ("fevd", "share"), ("forecast", "forecast")):
        expected = getattr(fit, name)(4).to_frame()[value]
        assert list(pd.read_csv(out / f"{name}.csv")[value]) == pytest.approx(list(expected))
    adjusted = fit.irf(
        4, scale={"inflation": ("interest_rate", 0.5)}, cumulate="inflation", difference=(2, 1)
    )
    assert list(pd.read_csv(out / "irf_adjusted.csv")["q84"]) == pytest.approx(
        list(adjusted.to_frame()["q84"])
    )
    smoothed = pd.read_csv(out / "regimes.csv").query("regime == 2")["smoothed"]
    assert list(smoothed) == pytest.approx(list(fit.regime_probabilities()[2]))
    conditional = pd.read_csv(out / "conditional_forecast.csv").query("variable == 'interest_rate'")
    assert list(conditional["q95"][:2]) == pytest.approx([5, 6])
    assert f"msvar fit {' '.join(SAMPLE)} {line}" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_compare_adds_the_further_checks(tmp_path):
    line = "--lags 1 --regimes 1-2 --quick --sensitivity --out-of-sample 1997Q1"
    assert main(["compare", *SAMPLE, *line.split(), "--out", str(tmp_path)]) == 0
    assert len(pd.read_csv(tmp_path / "log_scores.csv")) == 12
    unchanged = pd.read_csv(tmp_path / "sensitivity.csv").query("changed == 'none'")
    assert list(unchanged["log_mdd"]) == pytest.approx(list(pd.read_csv(tmp_path / "mdd.csv")["log_mdd"]))


def test_compare_tries_covariates_and_distributions(requested, data, tmp_path):
    line = "--regimes 1-2 --covariates inflation,output_growth --distribution normal,student"
    models = requested("compare", *SAMPLE, *line.split())
    both = mscore.datasets.load("us_monetary").loc[data.index, ["inflation", "output_growth"]]
    assert len({model.name for model in models}) == len(models) == 6
    assert_same(models[-1], msvar.MSVAR(data, volatility_regimes=2, covariates=both, distribution="student"))
    both.to_csv(tmp_path / "z.csv")
    (model,) = requested("fit", *SAMPLE, "--covariate-data", tmp_path / "z.csv")
    assert_same(model, msvar.MSVAR(data, volatility_regimes=2, covariates=both))


def test_compare_sets_identifications_side_by_side(requested):
    models = requested("compare", *SAMPLE, "--regimes", "1-2", "--identification", "recursive,volatility")
    assert [model.name.removeprefix("BVAR, ") for model in models] == [
        "constant",
        "2 volatility regimes",
        "2 volatility regimes, identified by volatility",
    ]
