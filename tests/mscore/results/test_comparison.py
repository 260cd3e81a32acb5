import math

import numpy as np
import pytest
from support.toy_fit import ToyFit, toy_data

import mscore
from mscore import InputError


def test_table_has_the_promised_columns_and_bayes_rule():
    comparison = mscore.compare([ToyFit("a", 2400.0, regimes=1), ToyFit("b", 2400 + math.log(3))])
    table = comparison.table
    assert ",".join(table.columns) == (
        "model,volatility_regimes,coefficient_regimes,log_mdd,std_error,probability,converged"
    )
    np.testing.assert_allclose(table["probability"], [0.25, 0.75])
    assert comparison.best.name == "b"
    assert comparison.estimators().loc[("a", "check"), "gap"] == pytest.approx(0.01)


def test_a_failed_estimate_does_not_win():
    comparison = mscore.compare([ToyFit("a", math.nan, problems=["no finite value"]), ToyFit("b", -5.0)])
    assert comparison.best.name == "b"
    np.testing.assert_array_equal(comparison.table["probability"], [np.nan, 1.0])
    assert "cannot be ranked" in " ".join(repr(comparison).split())


def changed(row, value):
    data = toy_data()
    data.iloc[row, 1] = value
    return data


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (toy_data().iloc[2:], r"one scores 1975Q1 to 1989Q4 \(60 rows\), the other 1975Q3"),
        (toy_data(start="1976Q1"), "the other 1976Q1 to 1990Q4"),
        (toy_data(["house_price", "debt"]), "the other house_price and debt"),
        (changed(5, 7.0), "investment in 1976Q2 is .* in one and 7 in the other"),
        (changed(5, np.nan), "investment in 1976Q2"),
    ],
)
def test_other_observations_are_refused(data, cause):
    with pytest.raises(InputError, match=f"'a' and 'b' do not score the same observations.*{cause}"):
        mscore.compare([ToyFit("a"), ToyFit("b", data=data)])


def test_tiny_series_are_told_apart_too():
    with pytest.raises(InputError, match="same observations"):
        mscore.compare([ToyFit(data=1e-12 * toy_data()), ToyFit(data=2e-12 * toy_data())])


def test_column_order_and_shared_gaps_do_not_matter():
    data = changed(5, np.nan)
    assert len(mscore.compare([ToyFit(data=data), ToyFit(data=data.iloc[:, ::-1])]).table) == 2


def test_names_are_kept_apart_or_given():
    assert list(mscore.compare(ToyFit() for _ in range(3)).fits) == ["toy", "toy (2)", "toy (3)"]
    assert list(mscore.compare({"tight": ToyFit(), "loose": ToyFit()}).table["model"]) == ["tight", "loose"]


@pytest.mark.parametrize("fits", [[], [1], ToyFit()])
def test_anything_but_a_list_of_fits_is_refused(fits):
    with pytest.raises(InputError):
        mscore.compare(fits)


def test_every_display_flags_the_probabilities_if_one_fit_did_not_converge():
    comparison = mscore.compare([ToyFit("a"), ToyFit("b", 99.0, problems=["too few draws"])])
    for text in (repr(comparison), comparison._repr_html_(), comparison.to_latex()):
        assert "none of the probabilities can be relied on" in " ".join(text.split())
        assert "evidence" not in text
    assert "NOT CONVERGED" not in repr(mscore.compare([ToyFit("a"), ToyFit("b")]))


@pytest.mark.parametrize(
    ("gap", "verdict"),
    [
        (0.14, "within its simulation error"),
        (0.15, "too little to choose"),
        (2.0, ": positive evidence"),
        (4.0, ": strong evidence"),
        (6.0, ": very strong evidence"),
    ],
)
def test_the_gap_is_put_in_words(gap, verdict):
    comparison = mscore.compare([ToyFit("a", 0.0, 0.05), ToyFit("b", gap, 0.05)])
    text = " ".join(repr(comparison).split())
    assert f"'b' leads 'a' by {gap:.2f} log points (standard error 0.07)" in text
    assert verdict in text
