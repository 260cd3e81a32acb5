"""The ``msdsge`` command: its options. ``commands.py`` does the work."""

from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from functools import partial

from mscore.cli import options as shared
from mscore.cli import values
from mscore.cli.program import Command, run_program


def main(argv: Sequence[str] | None = None) -> int:
    commands = {
        "replicate": Command(
            "Run Liu, Wang and Zha's study of regimes in land prices, or one of US monetary policy.",
            "msdsge replicate --quick --out study",
            _replicate_options,
        ),
        "compare": Command(
            "Fit a model with several numbers of regimes and rank them by marginal data density (MDD).",
            "msdsge compare nk us_monetary --switch monetary --regimes 1-2",
            partial(_estimating_options, regimes="1-3"),
        ),
        "fit": Command(
            "Fit one specification, with all its analysis.",
            "msdsge fit nk us_monetary --switch monetary --regimes 2",
            _fit_options,
        ),
        "solve": Command(
            "Solve a model, and write its responses, variance shares and moments.",
            "msdsge solve lwz --variant no-patience",
            _solve_options,
        ),
        "loglik": Command(
            "Print the log likelihood at the model's parameter values.",
            "msdsge loglik nk us_monetary --set sigma_monetary=0.3",
            partial(_likelihood_options, regimes="1"),
        ),
    }
    return run_program(
        "msdsge", "DSGE models whose volatilities or parameters switch between regimes.", commands, argv
    )


def _model_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a Dynare .mod file, or a gallery name such as lwz or nk"
    )
    add = parser.add_argument_group("model").add_argument
    add("--variant", metavar="NAME", help="one of the model's variants")
    add("--parameters", metavar="NAME", help="one of the model's named parameter sets")
    text = "change parameter values"
    add("--set", type=values.named_numbers, action="extend", default=[], metavar="NAME=X", help=text)
    text = "set macro variables, as @#define does"
    add("--define", type=values.assignment, action="append", default=[], metavar="NAME=VALUE", help=text)


def _add_chain(add: Callable[..., object]) -> None:
    text = (
        "one chain in full; repeat for more. SPEC is its number of regimes, :variances=SHOCK,...|all or "
        ":coefficients=PARAMETER,... or both, and any of :transitions=KIND :duration=D "
        ":known=1979Q4..1982Q4=2,... :name=TEXT"
    )
    add("--chain", type=values.chain, action="append", metavar="SPEC", help=text)


def _likelihood_options(parser: ArgumentParser, regimes: str) -> None:
    _model_options(parser)
    parser.add_argument(
        "data", metavar="DATA", nargs="?", help=f"{shared.DATA_HELP} (default: the model's own)"
    )
    add = parser.add_argument_group("regimes and filter").add_argument
    text = "the shocks whose volatility switches; repeat for independent chains (default: the model's own)"
    add("--switch", type=values.names, action="append", metavar="SHOCK,...", help=text)
    text = f"regimes of each chain, or 2x3 for two chains that differ (default: {regimes})"
    add("--regimes", type=_regimes, metavar="N", help=text)
    _add_chain(add)
    parser.set_defaults(usual_regimes=_regimes(regimes))
    add(
        "--init",
        choices=("stationary", "wide", "diffuse"),
        help="how the filter starts (default: as the model says)",
    )
    text = "first periods that are filtered but not scored"
    add("--presample", type=values.whole(0), metavar="N", help=text)
    shared.add_data(parser)


def _estimating_options(parser: ArgumentParser, regimes: str) -> None:
    _likelihood_options(parser, regimes)
    shared.add_prior(parser, "the file's prior in each regime")
    text = "hold these parameters at their values, and do not estimate them"
    parser.add_argument("--fix", type=values.names, action="extend", default=[], metavar="a,b", help=text)
    text = "bounds in estimated_params truncate the priors (default), or do not, as in Dynare's sampler"
    parser.add_argument("--bounds", choices=("truncate", "dynare"), default="truncate", help=text)
    shared.add_estimation(parser)
    shared.add_output(parser)


def _fit_options(parser: ArgumentParser) -> None:
    _estimating_options(parser, "2")
    text = "also measure the Kim filter's error with a particle filter"
    parser.add_argument("--filter-error", action="store_true", help=text)
    shared.add_responses(parser)


def _solve_options(parser: ArgumentParser) -> None:
    _model_options(parser)
    _add_chain(parser.add_argument)
    text = "the variables to report (default: all in the files, the model's chosen ones in the figures)"
    parser.add_argument("--variables", type=values.names, metavar="a,b", help=text)
    shared.add_output(parser, horizon=40, recessions=False)


def _replicate_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("study").add_argument
    text = "land-prices (default), or policy: did good luck or good policy calm the US economy?"
    add("--study", choices=("land-prices", "policy"), metavar="NAME", help=text)
    add("--data", choices=("us", "authors"), default="us", help="public US series (default), or the authors'")
    text = "add the other tables and figures of the appendix and working paper, and switching parameters"
    add("--full", action="store_true", help=text)
    shared.add_prior(parser, "the appendix's")
    shared.add_estimation(parser)
    shared.add_output(parser, horizon=None, recessions=False)


def _regimes(text: str) -> list[int | list[int]]:
    """``1-3`` or ``1,2x2,2x3``: for each model, the regimes of every chain or of each."""
    found: list[int | list[int]] = []
    for item in values.names(text):
        found += (
            [[values.whole(1)(count) for count in item.split("x")]] if "x" in item else values.counts(item)
        )
    return found
