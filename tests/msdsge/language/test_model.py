"""The Model object, its sidecar, and finding models."""

import json
import pickle

import numpy as np
import pytest
from support.mod_text import AR, load_text, refusal, write

import msdsge
from mscore.bayes.priors import Prior
from mscore.errors import InputError, InputNotice
from msdsge.language.definition import Definition

TEXT = """@#ifndef SECOND
@#define SECOND = 0
@#endif
var y; varexo e u; parameters a half;
a = 0.5;
@#if SECOND
var x; parameters c; c = 1;
@#endif
model;
y = 2*half*y(-1) + e + u;
@#if SECOND
x = c*y;
@#endif
end;
steady_state_model; half = a/2; end;
shocks; var e = 4; end;
varobs y;
estimated_params; a, beta_pdf, 0.5, 0.1; end;
"""
SIDECAR = """title = "A title"
data = "series.csv"
switching = ["e", "u"]
report = ["x", "total"]
[stderr_names]
u = "sigma"
y = "noise"
[priors]
sigma = { shape = "uniform", a = 0, b = 6 }
c = { shape = "gamma", mean = 2, sd = 1, upper = 9 }
[levels]
total = { cumulate = ["y"] }
mixed = { cumulate = ["y"], add = ["x"] }
[variants.second]
defines = { SECOND = 1 }
parameters = "high"
drop = ["u"]
[parameters.high]
a = 0.9
c = 3
sigma = 5
"""


def test_the_sidecar_applies_to_each_variant_as_far_as_it_fits(tmp_path):
    (tmp_path / "series.csv").touch()
    plain, second = load_text(tmp_path, TEXT, SIDECAR), load_text(tmp_path, TEXT, variant="second")
    assert plain.parameters.to_dict() == {"a": 0.5, "stderr_e": 2, "sigma": 3, "noise": 0}
    assert second.parameters.to_dict() == {"a": 0.9, "c": 3, "stderr_e": 2, "noise": 0}
    assert (list(plain.priors), list(second.priors)) == (["a", "sigma"], ["a", "c"])
    assert second.priors["c"] == Prior("gamma", 4, 0.5, upper=9)
    assert (list(plain.levels), second.levels["mixed"].add) == (["total"], ("x",))
    assert (
        list(plain.definition.compiled.sidecar.report),
        second.definition.compiled.sidecar.switching,
        second.shocks,
    ) == (["total"], ("e",), ["e"])
    assert (second.name, second.title, second.data) == ("m (second)", "A title", str(tmp_path / "series.csv"))


@pytest.mark.parametrize(
    ("sidecar", "expected"),
    [
        ("title = ", "not valid TOML"),
        ("swiching = []", "swiching: unknown key"),
        ('switching = "e"', "expected a list"),
        ('switching = ["y"]', "switching: 'y' does not fit"),
        ('[stderr_names]\ne = "a"', "already taken"),
        ("[priors]\nstder_e = { shape = 'normal', a = 0, b = 1 }", "Did you mean 'stderr_e'"),
        ("[priors]\na = { shape = 'normal', a = 0 }", "priors.a: A prior takes"),
        ("[priors]\na = { shape = 'normal', a = 0, b = 'one' }", "must be a number"),
        ("[levels]\nz = { add = ['q'] }", "levels.z: 'q'"),
        ("[parameters.p]\na = true", "parameters.p.a: expected a number"),
    ],
)
def test_mistakes_in_a_sidecar(tmp_path, sidecar, expected):
    message = refusal(tmp_path, AR, sidecar)
    assert expected in message and "m.toml" in message


def test_unknown_variants_sets_and_models(tmp_path):
    assert "It has: second" in refusal(tmp_path, TEXT, SIDECAR, variant="third")
    assert "It has: initial, high" in refusal(tmp_path, TEXT, SIDECAR, parameters="low")
    assert "use .set()" in refusal(tmp_path, TEXT, SIDECAR, parameters={"a": 1})
    for source in ("lzw", tmp_path, "x" * 5000, "a\0b", AR):
        with pytest.raises(InputError, match="no gallery model"):
            msdsge.load(source)


def test_set_returns_a_copy_that_shares_the_compiled_model(tmp_path):
    model = load_text(tmp_path, TEXT)
    changed = model.set({"stderr_u": 1}, a=0.8)
    assert (model.implied_parameters().to_dict(), changed.implied_parameters()["half"]) == (
        {"half": 0.25},
        0.4,
    )
    assert model.set(changed.parameters).definition.to_dict() == changed.definition.to_dict()
    assert changed.definition.form.tape is msdsge.load(str(tmp_path / "m")).definition.form.tape
    values = model.parameters
    values["a"] = 9
    assert model.parameters["a"] == 0.5


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"half": 1}, "steady_state_model computes it"),
        ({"e": 1}, "Its standard deviation is 'stderr_e'"),
        ({"A": 1}, "Did you mean 'a'"),
        ({"a": np.nan}, "finite number"),
        ({"a": "1"}, "finite number"),
        ({"stderr_e": -1}, "is a standard deviation"),
    ],
)
def test_set_refuses(tmp_path, values, expected):
    with pytest.raises(InputError, match=expected):
        load_text(tmp_path, TEXT).set(values)


def test_a_model_is_rebuilt_without_its_files(tmp_path):
    path = write(tmp_path, TEXT, SIDECAR)
    model = msdsge.load(path, variant="second").set(c=7).fix("a")
    path.unlink()
    description = json.loads(json.dumps(model.definition.to_dict(), allow_nan=False))
    for copy in (msdsge.Model(Definition.from_dict(description)), pickle.loads(pickle.dumps(model))):
        assert copy.definition.to_dict() == description and copy.priors == model.priors
        np.testing.assert_array_equal(copy.solve().irf(3), model.solve().irf(3))


@pytest.mark.filterwarnings("error")
def test_gallery_models_load_quietly():
    assert {"lwz", "iacoviello-neri", "nk"} <= set(msdsge.gallery_names())
    for name in msdsge.gallery_names():
        assert np.isfinite(msdsge.load(name).steady_state()).all()


def test_a_misspelt_drop_gets_a_notice(tmp_path):
    (tmp_path / "m.mod").write_text("var y; varexo demand supply; model; y = demand + supply; end;")
    (tmp_path / "m.toml").write_text('drop = ["suply"]')
    with pytest.warns(InputNotice, match="'suply' is not in the model.*Did you mean 'supply'"):
        assert msdsge.load(tmp_path / "m.mod").shocks == ["demand", "supply"]
