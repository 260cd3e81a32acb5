"""What the two programs have in common: help, mistakes, interruptions and warnings."""

import errno
import signal
import subprocess
import sys
import warnings

import pytest

import msdsge.cli
import msvar.cli
import msvar.cli.commands
from mscore import EstimationWarning, InputNotice
from mscore.cli import values

PROGRAMS = {"msvar": msvar.cli.main, "msdsge": msdsge.cli.main}
COMMANDS = [
    "msvar compare",
    "msvar fit",
    *(f"msdsge {c}" for c in ("replicate", "compare", "fit", "solve", "loglik")),
]


def run(line):
    program, *arguments = line.split()
    return PROGRAMS[program](arguments)


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_imports_nothing_heavy(program):
    command = [sys.executable, "-X", "importtime", "-m", program, "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "mscore" in imported
    assert not imported & {"numpy", "pandas", "numba", "matplotlib", "scipy", "xarray"}
    assert "--seed" in done.stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_has_help(command, capsys):
    program, name = command.split()
    assert run(program) == 0
    assert f"  {name} " in capsys.readouterr().out
    assert run(f"{command} --help") == 0
    assert capsys.readouterr().out.startswith(f"usage: {command} ")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("msvar fitt", "It may be fit"),
        ("msvar fit", "required: DATA"),
        ("msvar fit us_monetary --regime 2", "It may be --regimes"),
        ("msvar fit us_monetary --variables a, b", "empty entry"),
        ("msvar fit us_monetary --variables a b", "did not expect 'b'"),
        ("msvar fit us_monetary --lags four", "--lags: 'four'"),
        ("msvar fit us_monetary --lags 1-999999", "more than 100"),
        ("msvar fit us_monetary --seed -1", "--seed: '-1'"),
        ("msvar fit us_monetary --precision nan", "--precision: 'nan'"),
        ("msvar fit us_monetary --hyper 1", "6 finite numbers"),
        ("msvar fit us_monetary --chain 2:variance=all", "no 'variance'"),
        ("msvar fit us_monetary --chain 2:variances=all --regimes 3", "leave out --regimes"),
        ("msvar fit us_monetary --switch-coefficients inflation", "needs --coefficient-regimes"),
        ("msvar fit us_monetary --transitions 11/1", "not square"),
        ("msvar fit us_monetary --variables inflaton", "'inflation'"),
        ("msvar fit us_monetary --condition rate=1", "--condition names 'rate'"),
        ("msvar fit us_monetary --counterfactual 3", "--counterfactual"),
        ("msvar fit us_monetary --recessions nowhere.csv", "nowhere.csv"),
        ("msvar fit us_monetary --exogenous output_growth,inflation,interest_rate", "leaves no variable"),
        ("msvar compare us_monetary --tightness 1,0", "--tightness: '0'"),
        ("msvar compare us_monetary --out-of-sample soon", "--out-of-sample must be a date"),
        ("msvar compare nowhere.csv", "no file nowhere.csv"),
        ("msvar compare us_monetary --regimes 4-2", "rising range"),
        ("msvar compare us_monetary --lags 1-20 --regimes 1-20", "400 models"),
        ("msdsge solve nowhere", "nowhere"),
        ("msdsge solve nk --set kappa", "name=value"),
        ("msdsge solve nk --set nothing=1", "no parameter 'nothing'"),
        ("msdsge fit nk --switch oil", "no shock 'oil'"),
        ("msdsge fit nk --regimes 2x2", "Give --switch once for each"),
        ("msdsge loglik nk us_housing", "output_growth"),
        ("msdsge loglik nk --regimes 1-2", "one value"),
        ("msdsge loglik nk --init riccati", "--init"),
        ("msdsge replicate --data mine", "--data"),
    ],
)
def test_a_mistake_gives_status_2_and_one_message(line, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(line) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_a_users_file_in_the_way_is_found_before_the_estimation(tmp_path, capsys):
    (tmp_path / "mdd.csv").write_text("mine")
    assert msvar.cli.main(["compare", "us_monetary", "--out", str(tmp_path)]) == 2
    assert "mdd.csv" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mdd.csv", "mine")]


def full_disk(_):
    raise OSError(errno.ENOSPC, "No space left on device", "out/mdd.csv")


@pytest.mark.parametrize(
    ("work", "status", "message"),
    [
        (lambda _: signal.raise_signal(signal.SIGTERM), 130, "interrupted"),
        (lambda _: signal.default_int_handler(signal.SIGINT, None), 130, "interrupted"),
        (full_disk, 1, "No space left on device: out/mdd.csv"),
    ],
)
def test_a_run_that_is_stopped_says_so_in_a_line(work, status, message, monkeypatch, capsys):
    monkeypatch.setattr(msvar.cli.commands, "fit", work)
    before = signal.getsignal(signal.SIGTERM)
    assert run("msvar fit us_monetary") == status
    (line,) = capsys.readouterr().err.strip().splitlines()
    assert message in line
    assert signal.getsignal(signal.SIGTERM) is before


def test_warnings_go_to_standard_error_once_each(monkeypatch, capsys):
    def work(_):
        for category in (InputNotice, InputNotice, EstimationWarning):
            warnings.warn("Take care.", category, stacklevel=1)

    monkeypatch.setattr(msvar.cli.commands, "fit", work)
    assert run("msvar fit us_monetary") == 0
    assert capsys.readouterr() == ("", "Note: Take care.\nWarning: Take care.\n")


def test_values_of_options():
    assert values.counts("1-3, 6,2") == [1, 2, 3, 6]
    assert values.named_numbers("p[1,2]=0.1,duration=20/4") == [("p[1,2]", 0.1), ("duration", 5.0)]
    assert values.scale("a=100,b=4e2") == {"a": 100, "b": 400}
    assert values.scale("-1") == -1
