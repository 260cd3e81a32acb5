"""Load a model from text, for the tests of the model language."""

import warnings

import pytest

import msdsge
from mscore.errors import InputError, InputNotice

HEAD = "var y; varexo e; parameters a b;\na = 0.5; b = 1;\n"
AR = HEAD + "model; y = a*y(-1) + b*e; end;\nshocks; var e; stderr 0.1; end;\n"  # four lines


def write(folder, text, sidecar=None):
    path = folder / "m.mod"
    path.write_text(text, encoding="utf-8")
    if sidecar is not None:
        path.with_suffix(".toml").write_text(sidecar, encoding="utf-8")
    return path


def load_text(folder, text, sidecar=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)
        return msdsge.load(write(folder, text, sidecar), **options)


def refusal(folder, text, sidecar=None, **options):
    """The message with which loading the text, or finding its steady state, fails."""
    with pytest.raises(InputError) as caught:
        load_text(folder, text, sidecar, **options).steady_state()
    return str(caught.value)


def notice(folder, text):
    """The one notice that loading the text gives."""
    with pytest.warns(InputNotice) as caught:
        msdsge.load(write(folder, text))
    assert len(caught) == 1
    return str(caught[0].message)
