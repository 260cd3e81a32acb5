"""Saved fits: everything comes back, other programs can open them, and bad files are named as such."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.small_specs import DATA

import mscore
import msvar
from mscore.errors import InputError
from mscore.report import sections
from mscore.run.fingerprint import fingerprint, to_json

REFERENCE = Path(__file__).parents[2] / "reference" / "saved"


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_loading_restores_every_method(fit, saved):
    loaded = mscore.load_fit(saved)
    assert (type(loaded), repr(loaded), loaded.settings) == (type(fit), repr(fit), fit.settings)
    assert to_json(loaded.evidence.to_dict()) == to_json(fit.evidence.to_dict())
    assert fingerprint(loaded.model, {}) == fingerprint(fit.model, {})
    xr.testing.assert_identical(loaded.posterior, fit.posterior)
    pd.testing.assert_frame_equal(loaded.observations, fit.observations)
    for method in ("summary", "regime_probabilities", "transition_matrix"):
        pd.testing.assert_frame_equal(getattr(loaded, method)(), getattr(fit, method)())
    for method, *horizon in (
        ("irf", 4),
        ("fevd", 4),
        ("forecast", 4),
        ("shocks",),
        ("historical_decomposition",),
    ):
        ours, theirs = (getattr(one, method)(*horizon, draws=16).to_frame() for one in (fit, loaded))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_the_stages_are_saved_and_reported(fit, saved):
    loaded = mscore.load_fit(saved)
    stages = loaded.evidence.stages()
    pd.testing.assert_frame_equal(stages, fit.evidence.stages())
    assert stages["log_mdd"].iloc[-1] == fit.log_mdd
    assert list(stages["outcome"].str.startswith("Stopped")) == [False] * (len(stages) - 1) + [True]
    (table,) = (table for table in sections.diagnostics({"a": loaded}).tables if table.name == "stages")
    pd.testing.assert_frame_equal(table.frame.loc["a"], stages, check_index_type=False)


def test_xarray_opens_it(fit, saved):
    with xr.open_datatree(saved) as tree:
        assert (tree.attrs["msmacro_format"], tree.attrs["msmacro_version"]) == (1, mscore.__version__)
        assert (tree.attrs["seed"], tree.attrs["log_mdd"]) == ("0", fit.log_mdd)
        assert {draws.dims[:2] for draws in tree["posterior"].data_vars.values()} == {("chain", "draw")}
        np.testing.assert_array_equal(tree["observed_data"]["data"], fit.observations)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 85),
        pd.period_range("1990-01", periods=80, freq="M"),
        pd.period_range("1900", periods=80, freq="Y"),
        pd.period_range("1990Q1", periods=80, freq="Q-MAR"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_any_dates_names_and_exogenous_series(index, tmp_path):
    data = DATA.set_axis(index).set_axis(["PIB/habitant", "物価 <%>", "date rate"], axis=1)
    fit = msvar.MSVAR(data.iloc[:, :2], lags=1, exogenous=data.iloc[:, 2:]).fit(quick=True)
    fit.save(tmp_path / "résumé 1.nc")
    loaded = mscore.load_fit(tmp_path / "résumé 1.nc")
    pd.testing.assert_frame_equal(loaded.observations, fit.observations)
    assert fingerprint(loaded.model, {}) == fingerprint(fit.model, {})


def test_damage_anywhere_is_reported(saved):
    whole = saved.read_bytes()
    for place in np.linspace(9, len(whole) - 100, 12).astype(int):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            saved.write_bytes(content)
            with pytest.raises(InputError, match="is damaged"):
                mscore.load_fit(saved)


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("msmacro_format", 2, "newer msmacro"),
        ("family", "os:system", "newer msmacro"),
        ("model", "{}", "damaged"),
    ],
)
def test_a_newer_or_altered_file(saved, attribute, value, message):
    with xr.open_datatree(saved) as tree:
        tree.attrs[attribute] = value
        tree.to_netcdf(saved.with_name("other.nc"), engine="h5netcdf")
    with pytest.raises(InputError, match=message):
        mscore.load_fit(saved.with_name("other.nc"))


def test_a_group_added_by_another_program_does_no_harm(fit, saved):
    with h5py.File(saved, "a") as file:
        file.create_group("notes").attrs["text"] = "for the referee"
    assert mscore.load_fit(saved).log_mdd == fit.log_mdd


def test_other_files(tmp_path):
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "text.nc").write_text("date,x")
    for name, message in (
        ("other", "not a fit saved by"),
        ("text", "not a netCDF"),
        ("absent", "Cannot read"),
    ):
        with pytest.raises(InputError, match=message):
            mscore.load_fit(tmp_path / f"{name}.nc")


def test_save_replaces_only_a_saved_fit(fit, saved, file_size_limit):
    fit.save(saved)
    with file_size_limit(1000), pytest.raises(OSError):
        fit.save(saved)
    assert mscore.load_fit(saved).log_mdd == fit.log_mdd
    saved.write_text("my notes")
    with pytest.raises(InputError, match="left as it is"):
        fit.save(saved)
    assert saved.read_text() == "my notes"


@pytest.mark.parametrize("family", ["msvar", "msdsge"])
def test_files_of_format_1_still_load_and_mean_the_same(family):
    expected = json.loads((REFERENCE / "expected.json").read_text())[family]
    fit = mscore.load_fit(REFERENCE / f"{family}-1.nc")
    assert (fit.log_mdd, fit.volatility_regimes) == (expected["log_mdd"], 2)
    assert fit.evidence.history == () and fit.evidence.stages().empty
    np.testing.assert_allclose(fit.transition_matrix(), expected["transition_matrix"], rtol=1e-8)
    np.testing.assert_allclose(
        fit.regime_probabilities("filtered").iloc[::10, 1], expected["volatile"], atol=1e-8
    )
    np.testing.assert_allclose(fit.irf(2).mean.to_numpy().ravel(), expected["irf"], atol=1e-8)
