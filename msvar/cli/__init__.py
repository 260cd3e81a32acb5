"""The ``msvar`` command: its options. ``commands.py`` does the work."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from mscore.cli import options as shared
from mscore.cli import values
from mscore.cli.program import Command, run_program


def main(argv: Sequence[str] | None = None) -> int:
    commands = {
        "compare": Command(
            "Fit several specifications and rank them by marginal data density (MDD).",
            "msvar compare us_housing --variables house_price,investment --regimes 1-3",
            _compare_options,
        ),
        "fit": Command(
            "Fit one specification, with all its analysis.",
            "msvar fit us_monetary --regimes 2 --out monetary",
            _fit_options,
        ),
    }
    return run_program("msvar", "Markov-switching structural BVARs.", commands, argv)


def _model_options(parser: ArgumentParser, regimes: str) -> None:
    parser.add_argument("data", metavar="DATA", help=shared.DATA_HELP)

    def add(flag: str, read: Callable[[str], Any], metavar: str, text: str, **more: Any) -> None:
        group.add_argument(flag, type=read, metavar=metavar, help=text, **more)

    group = parser.add_argument_group("model", "N may be a list, such as 1-4 or 1,2,4.")
    add("--variables", values.names, "a,b", "the columns to model, in recursive order (default: all)")
    add(
        "--lags",
        partial(values.counts, least=0),
        "N",
        "several are compared on a common sample (default: 4)",
        default=[4],
    )
    add("--regimes", values.counts, "N", f"volatility regimes (default: {regimes})")
    add("--switch-variance", values.names, "a,b", "the equations whose variances switch (default: all)")
    add("--coefficient-regimes", values.counts, "N", "regimes of a second chain (default: 1)")
    add("--switch-coefficients", values.names, "a,b", "the equations that it switches (default: all)")
    text = "let that chain switch only these, and no other coefficients"
    group.add_argument("--switch-only", choices=("intercepts", "means"), help=text)
    add(
        "--transitions",
        values.transitions,
        "KIND",
        "adjacent (default), unrestricted, absorbing, or 110/111/011",
    )
    add("--chain", values.chain, "SPEC", _CHAIN_HELP, action="append")
    add("--covariates", values.names, "x,z", "columns whose last values move the transition probabilities")
    add("--covariate-data", str, "FILE", "a file of them, if they are not in DATA")
    add(
        "--distribution", values.names, "KIND", "of the shocks: normal (default), student, or both to compare"
    )
    add("--contemporaneous", values.named_list, "EQ=a,b", _CONTEMPORANEOUS_HELP, action="append")
    add(
        "--exclude-lags",
        _excluded,
        "EQ=a,b:2",
        "drop all lags of a, and lag 2 of b, from EQ",
        action="append",
    )
    add("--identification", values.names, "KIND", "recursive (default), volatility, or both to compare them")
    add("--sign", _sign, "SPEC", _SIGN_HELP, action="append")
    add("--exogenous", values.names, "x,z", "exogenous regressors: columns of DATA or of --exogenous-data")
    add("--exogenous-data", str, "FILE", "a file of them, whose rows after the sample feed the forecasts")

    group = parser.add_argument_group("prior")
    shared.add_prior(group, "Sims and Zha's")
    add("--stationary", values.names, "a,b|all", "centre these variables' prior on white noise")
    add("--hyper", values.numbers, "m1,...,m6", "the Sims-Zha hyperparameters (default: 1,1,0.1,1.2,1,1)")
    add("--tightness", values.positives, "X,Y", "values of m2 to compare; smaller is tighter")
    add("--duration", values.positive, "D", "the prior's regime duration, in periods (default: 20/3)")
    add(
        "--variance-prior",
        values.numbers,
        "A,B",
        "gamma shape and rate of the precision factors (default: 1,1)",
    )
    group.add_argument(
        "--coefficient-prior", choices=("random_walk", "sims_zha"), help="(default: random_walk)"
    )
    group.add_argument("--lag-decay", choices=("harmonic", "monthly"), help="(default: from the dates)")


_CHAIN_HELP = (
    "one independent chain; repeat for more. SPEC is its number of regimes, then any of :variances=a,b|all "
    ":coefficients=a,b|all :intercepts=a,b|all :means=a,b|all "
    ":transitions=KIND :duration=D :known=1979Q4..1982Q4=2,... :name=TEXT"
)
_SIGN_HELP = (
    "identify a shock by signs; repeat for more. SPEC is its name, then :a=+,b=-,c=0 and any of "
    ":horizons=N :regimes=N :chain=NAME :cumulate=yes"
)
_CONTEMPORANEOUS_HELP = "the variables that enter equation EQ within the period; repeat for each equation"


def _compare_options(parser: ArgumentParser) -> None:
    _model_options(parser, "1-4")
    add = parser.add_argument_group("further checks").add_argument
    add("--sensitivity", action="store_true", help="refit with each hyperparameter halved and doubled")
    add("--out-of-sample", metavar="DATE", help="score one-step forecasts from this date on")
    _shared_options(parser)


def _fit_options(parser: ArgumentParser) -> None:
    _model_options(parser, "2")
    add = parser.add_argument_group("further analysis").add_argument
    text = "also forecast given this path of a variable; repeat for more"
    add("--condition", type=_path, action="append", metavar="a=X,Y", help=text)
    add(
        "--ragged-end", action="store_true", help="also forecast given the values that some series have later"
    )
    text = "also replay history with the first chain held in this regime"
    add("--counterfactual", type=values.whole(1), metavar="REGIME", help=text)
    shared.add_responses(parser)
    _shared_options(parser)


def _shared_options(parser: ArgumentParser) -> None:
    shared.add_data(parser)
    shared.add_estimation(parser)
    shared.add_output(parser)


def _excluded(text: str) -> tuple[str, list[Any]]:
    equation, items = values.named_list(text)
    matches = [(item, re.fullmatch(r"(.+):([0-9]{1,6})", item)) for item in items]
    return equation, [(match[1], int(match[2])) if match else item for item, match in matches]


def _sign(text: str) -> dict[str, Any]:
    """The keywords of a Sign, from ``monetary:rate=+,prices=-:horizons=1-4``."""
    shock, *parts = text.split(":")
    if not shock or not parts:
        raise ArgumentTypeError(f"{text!r} is not a shock with its signs, as monetary:rate=+,prices=- is")
    readers: dict[str, Any] = {
        "horizons": values.counts,
        "regimes": values.counts,
        "chain": str,
        "cumulate": _yes,
    }
    responses = dict(map(values.assignment, values.names(parts[0])))
    return {"shock": shock, "responses": responses, **values.keywords(parts[1:], readers, "a restriction")}


def _yes(text: str) -> bool:
    if text not in ("yes", "no"):
        raise ArgumentTypeError(f"{text!r} is neither yes nor no")
    return text == "yes"


def _path(text: str) -> tuple[str, list[float]]:
    name, path = values.assignment(text)
    return name, values.numbers(path)
