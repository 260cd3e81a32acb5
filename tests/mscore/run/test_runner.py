"""The numbers do not depend on threads, nor on whether and how a run was broken off."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from support import toy_estimator
from support.toy_estimator import CHAINS, ROUNDS, Toy
from threadpoolctl import threadpool_info, threadpool_limits

import mscore
from mscore.errors import InputError
from mscore.run.runner import Runner
from mscore.run.threads import available_cores

EXPECTED = Toy().fit(jobs=1)
TASKS = ROUNDS * CHAINS


def tasks_run(toy=None, **options):
    toy_estimator.calls.clear()
    result = (toy or Toy()).fit(**options)
    if toy is None and "seed" not in options:
        np.testing.assert_array_equal(result, EXPECTED)
    return len(toy_estimator.calls)


@pytest.mark.parametrize("jobs", [2, 3, 16])
def test_any_number_of_threads(jobs):
    assert tasks_run(jobs=jobs) == TASKS


def test_jobs_holds_for_all_that_a_run_does():
    cores = available_cores()
    with Runner(Toy(), {}, jobs=cores + 1), Runner(Toy(), {}):
        assert available_cores() == cores + 1
    assert available_cores() == cores


def test_tasks_really_run_side_by_side():
    meeting = threading.Barrier(3, timeout=30)
    with Runner(Toy(), {}, jobs=3) as run:
        assert sorted(run.map(meeting.wait, [()] * 3)) == [0, 1, 2]


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_tasks_error_reaches_the_caller(jobs):
    with Runner(Toy(), {}, jobs=jobs) as run, pytest.raises(ZeroDivisionError):
        run.map(lambda k: time.sleep(0.002) or 1 / k, [(k,) for k in range(-4, 4)])


def test_blas_has_one_thread_until_the_last_run_ends():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        first, second = Runner(Toy(), {}).__enter__(), Runner(Toy(), {}).__enter__()
        first.__exit__()
        assert threads() <= {1}
        second.__exit__()
        assert threads() == before


def test_a_checkpoint_gives_back_the_same_types(tmp_path):
    values = (np.arange(6, dtype="int8").reshape(2, 3).T, 1.5, True, np.empty((0, 2)))
    with Runner(Toy(), {}, checkpoint=tmp_path) as run:
        (fresh,) = run.map(lambda: values, [()])
    with Runner(Toy(), {}, checkpoint=tmp_path) as run:
        (replayed,) = run.map(pytest.fail, [()])
    for one, two in zip(fresh, replayed, strict=True):
        np.testing.assert_array_equal(one, two, strict=True)
        assert (type(one), one.flags.c_contiguous, one.flags.writeable) == (
            type(two),
            True,
            two.flags.writeable,
        )


def test_a_checkpoint_cut_or_damaged_anywhere_resumes_from_there(tmp_path):
    assert [tasks_run(checkpoint=tmp_path, jobs=jobs) for jobs in (2, 1)] == [TASKS, 0]
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for place in [0, 5, *np.random.default_rng(0).integers(30, len(whole), 8)]:
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for content in (whole[:place], whole[:place] + bytes(999), flipped)[: 3 if place > 5 else 2]:
            path.write_bytes(content)
            assert tasks_run(checkpoint=tmp_path, jobs=3) == pytest.approx(
                TASKS * (1 - place / len(whole)), abs=1.1
            )
            assert tasks_run(checkpoint=tmp_path) == 0


def test_changed_data_model_settings_or_version_reuse_nothing(tmp_path, monkeypatch):
    tasks_run(checkpoint=tmp_path)
    assert tasks_run(Toy(level=1 + 1e-15), checkpoint=tmp_path) == TASKS
    assert tasks_run(Toy(text="another"), checkpoint=tmp_path) == TASKS
    assert tasks_run(seed=1, checkpoint=tmp_path) == TASKS
    monkeypatch.setattr(mscore, "__version__", "99")
    assert tasks_run(checkpoint=tmp_path) == TASKS


def test_a_run_that_takes_another_path_drops_the_rest_of_the_journal(tmp_path):
    def go(second, offset):
        with Runner(Toy(), {}, checkpoint=tmp_path) as run:
            return [run.map(lambda x: x + offset, [(np.array([x]),)])[0].item() for x in (1, second, 3)]

    assert [go(2, 0), go(7, 10), go(7, 20)] == [[1, 2, 3], [1, 17, 13], [1, 17, 13]]


def test_a_killed_process_resumes(tmp_path):
    with subprocess.Popen([sys.executable, toy_estimator.__file__, tmp_path]) as process:
        while process.poll() is None and sum(path.stat().st_size for path in tmp_path.iterdir()) < 5000:
            time.sleep(0.01)
        process.kill()
    assert 0 < tasks_run(checkpoint=tmp_path) < TASKS - 8


def test_an_interrupt_loses_only_the_tasks_under_way(tmp_path, monkeypatch):
    def interrupted(state, seed, step=toy_estimator.step):
        if seed == (0, 10, 2):
            raise KeyboardInterrupt
        return step(state, seed)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(toy_estimator, "step", interrupted)
        Toy().fit(checkpoint=tmp_path, jobs=1)
    assert tasks_run(checkpoint=tmp_path) == TASKS - 10 * CHAINS - 2


def test_a_full_disk_stops_the_run_and_keeps_its_work(tmp_path, file_size_limit):
    with file_size_limit(20_000), pytest.raises(OSError, match="run the same command again"):
        Toy().fit(checkpoint=tmp_path, jobs=2)
    assert 0 < tasks_run(checkpoint=tmp_path) < TASKS - 40


def test_another_file_in_the_checkpoints_place_is_left_alone(tmp_path):
    tasks_run(checkpoint=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text("my notes")
    with pytest.raises(InputError, match="not a checkpoint"):
        Toy().fit(checkpoint=tmp_path)
    assert path.read_text() == "my notes"


def test_progress_goes_to_standard_error_only_if_asked(capsys):
    Toy().fit()
    assert capsys.readouterr() == ("", "")
    Toy().fit(progress=True)
    assert capsys.readouterr() == ("", "Toy [bold]: Sampling\n")


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 1.5}, {"client": "tcp://127.0.0.1:1"}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Toy().fit(**options)
