"""Every public name explains itself, with an example that runs."""

import doctest
import functools
import inspect

import matplotlib.pyplot as plt
import pytest

import mscore
import msdsge
import msvar
from mscore.bayes.evidence import Evidence
from mscore.results.estimable import Estimable
from mscore.run.fingerprint import fingerprint

MEMBERS = property | functools.cached_property | classmethod


def public_objects():
    found = {"msdsge.replicate.run": msdsge.replicate.run, "Evidence.table": Evidence.table}
    found |= {"Evidence.stages": Evidence.stages}
    found |= {f"datasets.{name}": getattr(mscore.datasets, name) for name in ("load", "names", "recessions")}
    for package in (mscore, msvar, msdsge):
        for name in package.__all__:
            if callable(own := getattr(package, name)):
                found[name] = own
            for member in dir(own) if inspect.isclass(own) else ():
                static = inspect.getattr_static(own, member, None)
                if member[0] != "_" and (inspect.isfunction(static) or isinstance(static, MEMBERS)):
                    found[f"{name}.{member}"] = getattr(own, member)
    return found


PUBLIC = public_objects()
DISTINCT = {inspect.getdoc(own): name for name, own in reversed(PUBLIC.items())}
FITS = {}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_an_example_and_describes_its_arguments(name):
    own, text = PUBLIC[name], inspect.getdoc(PUBLIC[name]) or ""
    assert "Examples\n--------\n>>> " in text
    if inspect.isroutine(own):
        described = [line.partition(" : ")[0].strip("*").split(", ") for line in text.splitlines()]
        assert set(inspect.signature(own).parameters) - {"self"} <= {x for line in described for x in line}


@pytest.mark.docs
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", DISTINCT.values())
def test_the_example_runs(name, tmp_path, monkeypatch):
    fit = Estimable.fit

    def fit_once(spec, **options):  # Many examples start from the same fit.
        key = fingerprint(spec, {}), repr(options)
        if key not in FITS:
            FITS[key] = fit(spec, **options)
        return FITS[key]

    monkeypatch.setattr(Estimable, "fit", fit_once)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0
    plt.close("all")
