"""The chains that a user asks for, checked against the model and its dates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mscore.errors import InputError
from mscore.markov import adaptive
from mscore.markov.specification import DRIVEN, Chain, ChainLaw, Convention, describe, rebuild, resolve_all
from mscore.options import listed, whole_number
from msdsge.language.definition import Definition

# By default, staying is Beta(2, 1).
CONVENTIONS = {"default": Convention("unrestricted", 3, leaving=1.0), "adaptive": adaptive.CONVENTION}
MAX_JOINT_REGIMES = 36
MOST_PERMUTED = 6  # regimes whose orders can be listed


def from_shorthand(switching: Any, regimes: Any, shocks: Sequence[str]) -> list[dict[str, Any]]:
    """The chains that ``switching`` and ``regimes`` ask for, as they are saved."""
    groups = [switching] if isinstance(switching, str) else list(switching)
    if all(isinstance(group, str) for group in groups):
        groups = [groups]
    groups = [[group] if isinstance(group, str) else list(group) for group in groups]
    counts = list(regimes) if isinstance(regimes, list | tuple) else [regimes] * len(groups)
    if len(counts) != len(groups):
        raise InputError(
            f"regimes has {len(counts)} entries, but switching names {len(groups)} chain(s). For several "
            'chains, give a list of shocks for each: switching=[["a", "b"], ["c"]], regimes=[2, 2].'
        )
    counts = [whole_number("regimes", count) for count in counts]
    named = [shock for group in groups for shock in group]
    for shock in named:
        if shock not in shocks:
            raise InputError(
                f"The model has no shock {shock!r} to switch. Its shocks are {', '.join(shocks)}."
            )
        if named.count(shock) > 1:
            raise InputError(f"The shock {shock!r} is named twice; it can follow only one chain.")
    if any(count > 1 and not group for group, count in zip(groups, counts, strict=True)):
        raise InputError(f"Name the shocks whose volatility switches. The model has {', '.join(shocks)}.")
    return [{"shocks": group, "regimes": count} for group, count in zip(groups, counts, strict=True)]


def from_chains(chains: Any, model: Definition, dates: pd.Index, prior: str) -> list[dict[str, Any]]:
    """A list of `Chain`, as it is saved."""
    form, chains = model.form, [_checked(x, model) if isinstance(x, Chain) else x for x in listed(chains)]
    laws = resolve_all(chains, form.shocks, dates, CONVENTIONS[prior], "shock", form.inputs)
    return [
        describe(law, form.shocks, dates, form.inputs) | {"coefficients": list(chain.coefficients)}
        for law, chain in zip(laws, chains, strict=True)
    ]


def _checked(chain: Chain, model: Definition) -> Chain:
    """The chain with its parameters listed in the user's order, since the first one numbers the regimes."""
    for field in DRIVEN[2:]:
        if np.size(getattr(chain, field)):
            raise InputError(
                f"In a DSGE model a Chain takes variances= and coefficients=; {field}= cannot switch. Name "
                "the parameter that sets it in coefficients=."
            )
    shocks = {name: shock for shock, name in model.form.stderr_inputs.items()}
    names = [name for name in listed(chain.coefficients) if name is not None]
    if names == ["all"] and "all" not in model.form.inputs:
        names = [name for name in model.estimated if name not in shocks]
    for name in names:
        if isinstance(name, str) and (name in shocks or name in model.form.shocks):
            raise InputError(
                f"To let the size of a shock switch, give variances={shocks.get(name, name)!r}, not "
                f"coefficients={name!r}."
            )
        model.position(name)
    return replace(chain, coefficients=list(dict.fromkeys(names)))


def resolve(
    saved: Sequence[dict[str, Any]], model: Definition, dates: pd.Index, prior: str
) -> tuple[ChainLaw, ...]:
    """The laws of the ``saved`` chains that have several regimes."""
    saved = [entry for entry in saved if entry["regimes"] > 1]
    if (joint := math.prod(entry["regimes"] for entry in saved)) > MAX_JOINT_REGIMES:
        raise InputError(f"That is {joint} joint regimes; the limit is {MAX_JOINT_REGIMES}.")
    laws, shocks, inputs = [], model.form.shocks, model.form.inputs
    for number, entry in enumerate(saved, 1):
        name, short = "volatility" + f" {number}" * (len(saved) > 1), entry.get("shocks")
        chain = Chain(entry["regimes"], variances=short, name=name) if short else rebuild(entry)
        (law,) = resolve_all([chain], shocks, dates, CONVENTIONS[prior], "shock", inputs)
        law = replace(law, coefficients=tuple(map(inputs.index, chain.coefficients)))
        if law.kind == "restricted" and not np.linalg.matrix_power(law.share, law.size).all():
            raise InputError(
                f"Chain {law.name!r} starts from its ergodic distribution, so its transitions must lead from "
                'every regime to every other. For breaks that are never undone, use transitions="absorbing".'
            )
        if law.size > MOST_PERMUTED and (
            law.kind == "adjacent" or law.numbered_by_user or np.ptp(law.duration)
        ):
            raise InputError(
                f"Chain {law.name!r} has {law.size} regimes. With restricted transitions, known dates or "
                f"unequal durations the limit is {MOST_PERMUTED}."
            )
        # The shorthand's order of shocks is that of the parameters.
        laws.append(replace(law, variances=tuple(map(shocks.index, short))) if short else law)
    return tuple(laws)
