"""What a VAR cannot be: too large, or a combination of options that is not supported."""

import collections
import math

import numpy as np

from mscore.errors import InputError
from mscore.markov.specification import MAX_REGIMES
from msvar.specification.record import Specification

MAX_COEFFICIENTS = 25_000
MAX_SIMULATED_COEFFICIENTS = 4_000
MAX_FREE_VARIABLES = 12  # the sum over the orders of their equations has 2^n steps

_VOLATILITY = 'identification="volatility"'
_MIXED = (
    "rotating the shocks mixes the equations, which would undo those zeros. Restrict responses to 0 instead"
)
# Pairs of the names in `_features`, and why not.
_UNSUPPORTED = {
    ('coefficient_prior="sims_zha"', "switching intercepts or means"): "",
    ("signs", "contemporaneous"): _MIXED,
    ("signs", "exclude_lags"): _MIXED,
    (
        "signs",
        'distribution="student"',
    ): "mixing Student-t shocks changes the likelihood, so no rotation is free",
    ("covariates", "known dates"): "the prior probability of those dates would depend on the covariates",
    (_VOLATILITY, "signs"): "it leaves no rotation free, since each would change the likelihood",
    (_VOLATILITY, "contemporaneous"): "it leaves A0 free. Fit both models, and compare their MDDs",
    (_VOLATILITY, "exclude_lags"): "it does not tie an equation to a variable until the fit is done",
    (_VOLATILITY, "switching coefficients"): "it needs the shocks' effects to be the same in every regime",
}


def check_combination(spec: Specification) -> None:
    """Refuse, by name, features that do not go together."""
    for j, count in collections.Counter(shift.variable for shift in spec.shifts).items():
        if count > 1:
            raise InputError(f"Both the intercept and the mean of {spec.variables[j]!r} switch. Choose one.")
    used = _features(spec)
    for (first, second), reason in _UNSUPPORTED.items():
        if used[first] and used[second]:
            raise InputError(f"{first} cannot be combined with {second}{f': {reason}' * bool(reason)}.")
    if used["covariates"] and not spec.laws:
        raise InputError("covariates move transition probabilities, but this model has one regime.")
    if spec.by_volatility:
        n = len(spec.variables)
        if not any(len(law.variances) == n for law in spec.laws):
            raise InputError(
                f"{_VOLATILITY} needs one chain that drives the variances of all shocks: give "
                "volatility_regimes of 2 or more (--regimes), and no switch_variance."
            )
        if not 2 <= n <= MAX_FREE_VARIABLES:
            raise InputError(f"{_VOLATILITY} takes 2 to {MAX_FREE_VARIABLES} variables, not {n}.")
    if spec.signs:
        for regime in spec.lasting:
            spec.signs.check(spec.members[:, regime])


def _features(spec: Specification) -> dict[str, object]:
    given = spec.options
    return {
        'coefficient_prior="sims_zha"': given["coefficient_prior"] == "sims_zha",
        "switching intercepts or means": spec.shifts,
        "switching coefficients": any(law.coefficients for law in spec.laws),
        _VOLATILITY: spec.by_volatility,
        'distribution="student"': spec.student,
        "covariates": spec.covariates.shape[1],
        "known dates": not all(law.possible.all() for law in spec.laws),
        "signs": spec.signs,
        "contemporaneous": given["contemporaneous"],
        "exclude_lags": given["exclude_lags"],
    }


def check_size(spec: Specification) -> None:
    """Refuse too many regimes or coefficients."""
    if (regimes := math.prod(spec.joint_sizes)) > MAX_REGIMES:
        past = ", counting the past regimes on which switching means depend" * (
            regimes > math.prod(spec.sizes)
        )
        raise InputError(f"The chains have {regimes} joint regimes{past}; the limit is {MAX_REGIMES}.")
    copies = np.ones(len(spec.variables), dtype=int)
    for law in spec.laws:
        copies[list(law.coefficients)] = law.size
    each = spec.current.sum(axis=1) + spec.past.sum(axis=(1, 2)) + 1 + spec.exogenous.shape[1]
    count, limit = (
        copies @ each,
        MAX_COEFFICIENTS if spec.has_closed_form else MAX_SIMULATED_COEFFICIENTS,
    )
    if count > limit:
        raise InputError(
            f"The model has {count:,} coefficients; the limit for its kind is {limit:,}. "
            "Use fewer variables, lags or coefficient regimes."
        )
