"""A study that is run again reuses what is finished, resumes what is not, and gives the same numbers."""

import pytest
from support.small_specs import DATA, assert_same_numbers, small_spec

import mscore
import msvar
from mscore.errors import EstimationWarning, InputError, InputNotice
from mscore.run import threads


@pytest.fixture
def work(monkeypatch):
    """Counts the tasks that really run, and interrupts the one numbered ``stop``."""

    class Work:
        done, stop = 0, None

    def counted(function, task, call=threads.call):
        if Work.done == Work.stop:
            raise KeyboardInterrupt
        Work.done += 1
        return call(function, task)

    monkeypatch.setattr(threads, "call", counted)
    return Work


def test_a_whole_checkpoint_leaves_no_task_to_run(fit, checkpoints, work):
    assert_same_numbers(fit.model.fit(quick=True, checkpoint=checkpoints), fit)
    assert work.done == 0


def test_an_interrupted_fit_resumes_and_is_then_reused(fit, work, tmp_path):
    work.stop = 10
    with pytest.raises(KeyboardInterrupt):
        mscore.fit_all([fit.model], folder=tmp_path, quick=True, jobs=1)
    assert [path.suffix for path in tmp_path.rglob("*.*")] == [".checkpoint"]

    work.stop = None
    (resumed,) = mscore.fit_all([fit.model], folder=tmp_path, quick=True, jobs=2)
    assert_same_numbers(resumed, fit)
    assert [path.suffix for path in tmp_path.iterdir()] == [".nc"]

    work.done = 0
    (reused,) = mscore.fit_all([fit.model], folder=tmp_path, quick=True, seed=0, jobs=2)
    assert work.done == 0
    assert_same_numbers(reused, fit)


def test_a_change_is_fitted_anew_and_the_earlier_fit_is_kept(tmp_path):
    spec, data = small_spec("msvar", regimes=1), DATA[["output_growth", "inflation"]]
    revised = data.copy()
    revised.iloc[40, 0] += 0.01
    specs = [spec, spec.replace(data=revised), spec.replace(hyper=(1, 0.5, 0.1, 1.2, 1, 1)), spec]
    fits = mscore.fit_all(specs, folder=tmp_path, quick=True)
    assert len({fit.log_mdd for fit in fits}) == len(list(tmp_path.iterdir())) == 3
    (reseeded,) = mscore.fit_all([spec], folder=tmp_path, quick=True, seed=1)
    assert not reseeded.posterior.equals(fits[0].posterior)


def test_a_damaged_saved_fit_is_put_aside_and_run_again(tmp_path):
    specs = [small_spec("msvar", regimes=1)]
    (first,) = mscore.fit_all(specs, folder=tmp_path, quick=True)
    (path,) = tmp_path.iterdir()
    path.write_text("not a fit")
    with pytest.warns(InputNotice, match="the fit is run again"):
        assert_same_numbers(mscore.fit_all(specs, folder=tmp_path, quick=True)[0], first)
    assert path.with_suffix(".unused-1").read_text() == "not a fit"


def test_a_reused_fit_still_says_that_it_did_not_converge(tmp_path):
    for _ in range(2):
        with pytest.warns(EstimationWarning, match="did not converge"):
            mscore.fit_all(
                [msvar.MSVAR(DATA, volatility_regimes=3)], folder=tmp_path, quick=True, max_draws=300
            )


def test_only_specifications_are_taken():
    with pytest.raises(InputError, match="not a DataFrame"):
        mscore.fit_all([DATA])
