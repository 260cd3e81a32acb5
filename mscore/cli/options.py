"""The options that both programs take, and what they stand for."""

from __future__ import annotations

import contextlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mscore
from mscore.cli import values
from mscore.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from mscore.report.parts import Section

MAX_HORIZON = 1000
MAX_MODELS = 200
DATA_HELP = "a data file (CSV, TSV, xlsx, Stata, .mat or .m) or the name of a data set, such as us_monetary"


def add_data(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("sample and transformations").add_argument
    add("--start", metavar="DATE", help="first date to use, such as 1975Q1")
    add("--end", metavar="DATE", help="last date to use")
    add("--frequency", choices=("monthly", "quarterly", "annual"), help="convert to this lower frequency")
    add("--aggregate", choices=("mean", "sum", "last"), help="how to convert (default: mean)")
    add("--log", type=_names_or_all, metavar="a,b|all", help="take the logs of these columns")
    add("--diff", type=_names_or_all, metavar="a,b|all", help="then their first differences")
    add("--scale", type=values.scale, metavar="X|a=X,b=Y", help="then multiply all columns, or these, by X")

    group = parser.add_argument_group("reading the file, where it is ambiguous")
    add = group.add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook, file of an archive or MATLAB structure")
    add("--block", metavar="N|TITLE", help="one of several tables in the sheet or file")
    add("--missing", type=values.names, metavar="a,b|none", help="marks of missing values: --missing=-99,-88")
    add("--date-origin", metavar="WHOSE", help="of day numbers: excel, excel1904, stata, sas, r or matlab")
    add("--first-date", metavar="DATE", help="the date of the first row of a file that has no dates")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    add("--dayfirst", action="store_const", const=True, help="01/04/1975 is in April")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="01/04/1975 is in January")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")


def add_prior(group: Any, usual: str) -> None:
    text = f"adaptive needs no tuning, and is the one for counting regimes; the default is {usual}"
    group.add_argument("--prior", choices=("default", "adaptive"), default="default", help=text)


def add_estimation(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("estimation").add_argument
    add("--seed", type=values.whole(0), default=0, metavar="N", help="fixes every number (default: 0)")
    add("--quick", action="store_true", help="a short run, with a larger standard error")
    add("--precision", type=values.positive, metavar="X", help="the log MDD's standard error to aim for")
    add("--max-draws", type=values.whole(1), metavar="N", help="stop at this many posterior draws")
    add("--jobs", type=values.whole(1), metavar="N", help="threads; changes no number (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--quiet", action="store_true", help="show no progress")


def add_output(parser: ArgumentParser, *, horizon: int | None = 24, recessions: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    folder = parser.prog.replace(" ", "-")
    add(
        "--out", type=_folder, default=Path(folder), metavar="DIR", help=f"where to write (default: {folder})"
    )
    if horizon is not None:
        text = f"periods of responses, variance shares and forecasts (default: {horizon})"
        add("--horizon", type=values.whole(1, MAX_HORIZON), default=horizon, metavar="N", help=text)
    if recessions:
        text = "what to shade: nber (default), none, or a file of peak and trough dates"
        add("--recessions", default="nber", metavar="WHICH", help=text)


def add_responses(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("adjusted responses, beside the usual ones").add_argument
    text = "scale a shock to this size, or to this impact on variable a; repeat for more"
    add("--impact", type=values.impact, action="append", metavar="SHOCK[:a]=X", help=text)
    add("--cumulate", type=_names_or_all, metavar="a,b|all", help="sum these responses over the horizons")
    add("--difference", type=values.difference, metavar="2-1", help="one regime's responses less another's")


def responses(options: Namespace) -> dict[str, Any]:
    """The keywords of ``irf`` that were typed."""
    typed = vars(options) | {"scale": dict(getattr(options, "impact", None) or ())}
    return {name: typed[name] for name in ("scale", "cumulate", "difference") if typed.get(name)}


def _names_or_all(text: str) -> list[str] | bool:
    return text == "all" or values.names(text)


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that were typed, as keywords. The rest keep the library's defaults."""
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def read_data(options: Namespace, source: Any, variables: Sequence[str] | None) -> pd.DataFrame:
    names = "start end frequency aggregate log diff scale sheet first_date decimal dayfirst encoding"
    names += " block date_origin missing"
    return mscore.read_data(source, variables=variables, **given(options, *names.split()))


def check_count(models: int) -> None:
    if models > MAX_MODELS:
        raise InputError(f"These options ask for {models:,} models, and the limit is {MAX_MODELS}.")


@contextlib.contextmanager
def estimation(options: Namespace) -> Iterator[dict[str, Any]]:
    """Yield the keywords of ``fit_all``, connected to the scheduler if there is one."""
    from mscore.run.cluster import connect

    with connect(options.scheduler) as client:
        keywords = given(options, "seed", "quick", "precision", "max_draws", "jobs")
        yield {**keywords, "progress": not options.quiet, "client": client, "folder": options.out / "fits"}


def fit_and_compare(specs: Sequence[Any], options: Namespace, keywords: dict[str, Any]) -> mscore.Comparison:
    """Fit or resume every specification, having first looked for whatever would stop the report."""
    from mscore.report.recessions import recession_spans
    from mscore.run.files import OutputFolder

    recession_spans(options.recessions, specs[0].data.index)
    OutputFolder(options.out).check("report.html", "mdd.csv", "regimes.csv", "irf.csv")
    return mscore.compare(mscore.fit_all(specs, failures="keep", **keywords))


def write_comparison(
    comparison: mscore.Comparison, options: Namespace, extra: Sequence[Section] = ()
) -> None:
    """Print a comparison, and write its report with the ``extra`` sections."""
    from mscore.report.contents import report_comparison

    print(comparison, flush=True)
    _write(report_comparison, comparison, options, extra)


def write_fit(candidates: mscore.Comparison, options: Namespace, extra: Sequence[Section] = ()) -> None:
    """Print the best of the candidates, of which there is usually one, and write its report."""
    from mscore.report.contents import report_fit

    if len(candidates.fits) + len(candidates.failures) > 1:
        print(candidates, end="\n\n")
    print(candidates.best, flush=True)
    _write(partial(report_fit, responses=responses(options)), candidates, options, extra)


def _write(
    report: Callable[..., Path], comparison: mscore.Comparison, options: Namespace, extra: Sequence[Section]
) -> None:
    if not options.quiet:
        print("Writing the report", file=sys.stderr, flush=True)
    page = report(
        comparison.fits,
        options.out,
        extra=extra,
        failures=comparison.failures,
        **given(options, "horizon", "recessions", "command"),
    )
    print(f"\nReport: {page}")
