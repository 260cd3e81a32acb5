"""Choosing lags and tightness by marginal data density (MDD), and how much a comparison owes to its prior."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mscore import options
from mscore.bayes.evidence import Evidence
from mscore.errors import InputError
from mscore.options import whole_number
from mscore.results.studies import fit_all
from mscore.text import tables
from mscore.text.tables import Table
from msvar.api.specification import MAX_LAGS, MSVAR
from msvar.evidence import exact
from msvar.sampler.layout import build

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
    """Choose the lags and the prior's tightness by log MDD, on the sample of the longest lag.

    Parameters
    ----------
    model : MSVAR
        What is not varied stays as it is here. A constant recursive model needs no draws.
    lags : sequence of int, optional
        The lag lengths to try.
    tightness : sequence of float, optional
        The values of mu2 to try, the prior standard deviation of the lag coefficients.
    **fit_options
        Options of `mscore.fit_all`, such as ``quick``, ``seed`` and ``folder``.

    Returns
    -------
    Selection
        Its ``table`` has a row for each combination, and ``best`` is the winning specification.

    Examples
    --------
    >>> import msvar
    >>> choice = msvar.select(msvar.MSVAR("us_monetary"), lags=range(1, 5), tightness=[0.5, 1])
    >>> len(choice.table), choice.best.lags
    (8, 4)
    """
    (model,) = as_models([model])
    hyper = model.specification.options["hyper"]
    if tightness is not None and model.specification.adaptive:
        raise InputError("The adaptive prior learns its tightness, so select only its lags.")
    orders = [
        whole_number("lags", p, 0, MAX_LAGS) for p in options.listed(model.lags if lags is None else lags)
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
    """Compare models again, with each hyperparameter of the prior changed in turn.

    Parameters
    ----------
    models : list of MSVAR
        Specifications of the same data, under the Sims-Zha prior.
    factors : sequence of float, optional
        What multiplies each hyperparameter, and the prior duration's excess over one period.
    **fit_options
        Options of `mscore.fit_all`, such as ``quick``, ``seed`` and ``folder``.

    Returns
    -------
    pandas.DataFrame
        A row for each prior and model. The probabilities add up within a prior.

    Examples
    --------
    >>> import msvar
    >>> models = [msvar.MSVAR("us_monetary", lags=lags, name=f"{lags} lags") for lags in (1, 4)]
    >>> msvar.prior_sensitivity(models, factors=[2])["changed"].unique()[:3].tolist()
    ['none', 'mu1 (overall)', 'mu2 (lags)']
    """
    models, multiples = on_common_sample(as_models(models)), options.reals(factors, "factors")
    if min(multiples) <= 0:
        raise InputError(f"factors must be above 0, not {factors!r}.")
    tuned = not all(model.specification.adaptive for model in models)
    changed = [*HYPERPARAMETERS * tuned, *["duration"] * any(model.specification.laws for model in models)]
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
    if changed in HYPERPARAMETERS and not model.specification.adaptive:
        return model.replace(
            hyper=np.where(np.array(HYPERPARAMETERS) == changed, factor, 1)
            * model.specification.options["hyper"]
        )
    if changed != "duration" or not model.specification.laws:
        return model
    description, frames = model.to_record()

    def longer(entry: dict[str, Any]) -> dict[str, Any]:
        return {**entry, "duration": [1 + factor * (value - 1) for value in entry["duration"]]}

    if description["chains"]:
        return MSVAR.from_record({**description, "chains": [*map(longer, description["chains"])]}, frames)
    return MSVAR.from_record(longer(description), frames)


def _evidence(models: list[MSVAR], fit_options: dict[str, Any]) -> list[Evidence]:
    fits = iter(
        fit_all([model for model in models if not model.specification.has_closed_form], **fit_options)
    )
    return [
        Evidence.exact(exact.log_mdd(build(model.specification)))
        if model.specification.has_closed_form
        else next(fits).evidence
        for model in models
    ]


def _scores(found: list[Evidence]) -> pd.DataFrame:
    table = pd.DataFrame({"log_mdd": [e.log_mdd for e in found], "std_error": [e.std_error for e in found]})
    return table.assign(probability=special.softmax(table["log_mdd"]), converged=[e.converged for e in found])
