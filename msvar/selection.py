"""Choosing lags and tightness by marginal data density (MDD), and how much a comparison owes to its prior."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mscore.bayes.evidence import Evidence
from mscore.errors import InputError
from mscore.options import whole_number
from mscore.report import Table, tables
from mscore.run.batch import fit_all
from msvar import options
from msvar.evidence import exact
from msvar.model import MAX_LAGS, MSVAR

HYPERPARAMETERS = (
    "mu1 (overall)",
    "mu2 (lags)",
    "mu3 (constant)",
    "mu4 (lag decay)",
    "mu5 (sum of coefficients)",
    "mu6 (co-persistence)",
)


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """``table`` has a row for each candidate, and ``best`` is the specification with the highest log MDD."""

    table: pd.DataFrame
    best: MSVAR

    def __repr__(self) -> str:
        return tables.to_text(Table("", "", self.table))

    def _repr_html_(self) -> str:
        return tables.notebook_html(
            f"Lags and tightness of {self.best.name}", [Table("", "", self.table)], []
        )


def select(
    model: MSVAR,
    *,
    lags: int | Iterable[int] | None = None,
    tightness: float | Sequence[float] | None = None,
    **fit_options: Any,
) -> Selection:
    """Score every combination of ``lags`` and ``tightness`` by its log MDD, on the sample of the longest lag.

    ``tightness`` is mu2, the prior standard deviation of the lag coefficients. What is left out stays as in
    ``model``. ``fit_options`` are those of ``mscore.fit_all``; a constant recursive model needs no draws.
    """
    (model,) = as_models([model])
    hyper = model._options["hyper"]
    orders = [
        whole_number("lags", p, 1, MAX_LAGS) for p in options.listed(model.lags if lags is None else lags)
    ]
    values = options.reals(hyper[1] if tightness is None else tightness, "tightness")
    if not orders or min(values) <= 0:
        raise InputError("select needs at least one lag length, and a tightness above 0.")
    first = model.replace(lags=max(orders)).observations.index[0]
    grid = list(itertools.product(dict.fromkeys(orders), dict.fromkeys(values)))
    models = [model.replace(lags=p, hyper=[hyper[0], mu, *hyper[2:]], first_scored=first) for p, mu in grid]
    table = pd.DataFrame(grid, columns=["lags", "tightness"]).join(_scores(_evidence(models, fit_options)))
    return Selection(table, models[table["log_mdd"].idxmax()])


def prior_sensitivity(
    models: MSVAR | Iterable[MSVAR], *, factors: Sequence[float] = (0.5, 2), **fit_options: Any
) -> pd.DataFrame:
    """Compare ``models`` again with each hyperparameter multiplied in turn by each of ``factors``.

    The prior duration's excess over one period is varied too. There is a row for each prior and model, and
    the probabilities add up within a prior. ``fit_options`` are those of ``mscore.fit_all``.
    """
    models, multiples = on_common_sample(as_models(models)), options.reals(factors, "factors")
    if min(multiples) <= 0:
        raise InputError(f"factors must be above 0, not {factors!r}.")
    changed = [*HYPERPARAMETERS, *["duration"] * any(model._laws for model in models)]
    priors = [("none", 1.0), *itertools.product(changed, multiples)]
    found = _evidence([_varied(model, *prior) for prior in priors for model in models], fit_options)
    pieces = []
    for (name, factor), begin in zip(priors, range(0, len(found), len(models)), strict=True):
        labels = pd.DataFrame({"changed": name, "factor": factor, "model": distinct_names(models)})
        pieces.append(labels.join(_scores(found[begin : begin + len(models)])))
    return pd.concat(pieces, ignore_index=True)


def as_models(models: Any) -> list[MSVAR]:
    """One specification or several, as a list."""
    found = options.listed(models)
    for model in found or [None]:
        if not isinstance(model, MSVAR):
            raise InputError(f"Give MSVAR specifications (a fit's is fit.model), not {type(model).__name__}.")
    return found


def on_common_sample(models: list[MSVAR]) -> list[MSVAR]:
    """The models, all scoring the shortest of their samples, which must hold the same data."""
    common = min((model.observations for model in models), key=len)
    for model in models:
        tail = model.observations.iloc[-len(common) :]
        if set(tail.columns) != set(common.columns) or not tail[common.columns].equals(common):
            raise InputError(
                f"{model.name!r} does not score the same variables and dates as the other models."
            )
    first = common.index[0]
    return [
        model if len(model.observations) == len(common) else model.replace(first_scored=first)
        for model in models
    ]


def distinct_names(models: Sequence[MSVAR]) -> list[str]:
    """The models' names, numbered where they repeat."""
    names = [model.name for model in models]
    return [name if names.count(name) == 1 else f"{name} ({i})" for i, name in enumerate(names, 1)]


def _varied(model: MSVAR, changed: str, factor: float) -> MSVAR:
    if changed in HYPERPARAMETERS:
        return model.replace(
            hyper=np.where(np.array(HYPERPARAMETERS) == changed, factor, 1) * model._options["hyper"]
        )
    if changed == "none" or not model._laws:
        return model
    description, frames = model._describe()

    def longer(entry: dict[str, Any]) -> dict[str, Any]:
        return {**entry, "duration": [1 + factor * (value - 1) for value in entry["duration"]]}

    if description["chains"]:
        return MSVAR._rebuild({**description, "chains": [*map(longer, description["chains"])]}, frames)
    return MSVAR._rebuild(longer(description), frames)


def _evidence(models: list[MSVAR], fit_options: dict[str, Any]) -> list[Evidence]:
    fits = iter(fit_all([model for model in models if not model._has_closed_form], **fit_options))
    return [
        Evidence.exact(exact.log_mdd(model._system)) if model._has_closed_form else next(fits).evidence
        for model in models
    ]


def _scores(found: list[Evidence]) -> pd.DataFrame:
    table = pd.DataFrame({"log_mdd": [e.log_mdd for e in found], "std_error": [e.std_error for e in found]})
    return table.assign(probability=special.softmax(table["log_mdd"]), converged=[e.converged for e in found])
