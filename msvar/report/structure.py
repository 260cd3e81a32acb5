"""What the page says of how the shocks are identified."""

from collections.abc import Callable

import pandas as pd

from mscore.errors import InputError
from mscore.report.parts import Section
from mscore.text import words
from mscore.text.tables import Table
from msvar.specification.record import Specification

Ask = Callable[[], pd.DataFrame]


def identification(spec: Specification) -> str:
    """The scheme in words."""
    names = pd.Index(spec.variables)
    if spec.signs:
        return f"by signs: {spec.signs.summary()}"
    if spec.by_volatility:
        return "by switching volatility, with A0 free"
    if spec.options["contemporaneous"] is None:
        return f"recursive, in the order {', '.join(names)}"
    rows = zip(names, spec.current, strict=True)
    return "; ".join(f"the {name} equation holds current {', '.join(names[row])}" for name, row in rows)


def sign_findings(spec: Specification, acceptance: Ask) -> list[str]:
    """The restrictions and their acceptance rate, or why they cannot hold."""
    if not spec.signs:
        return []
    try:
        rates = acceptance()["acceptance"]
    except InputError as error:
        return [str(error)]
    met = [f"{100 * rate:.3g}%" + f" in regime {k}" * (len(rates) > 1) for k, rate in rates.items()]
    return [
        f"Shocks are identified {identification(spec)}. The share of rotations that met these restrictions "
        f"is {words.listing(met)}."
    ]


def sign_sections(spec: Specification, acceptance: Ask) -> list[Section]:
    """What the restrictions identify."""
    if not spec.signs:
        return []
    text = (
        "Signs identify a set of shocks and not one, so the bands of responses stay wide in any sample, and "
        "depend on the uniform prior over rotations. Responses, variance shares and histories use the draws "
        "that meet the restrictions. The log MDD, regimes, forecasts, shock sizes and residual checks are "
        "those of the model before any rotation."
    )
    if spec.structure.any():
        text += (
            "\n\nThe data identify each regime's covariance matrix. Rotating the shocks of all regimes alike "
            "while only their sizes switch would change those matrices, and so the likelihood. Each "
            "regime therefore has its own rotation, and a shock may differ between regimes in its effects as "
            "well as in its size."
        )
    try:
        tables = [Table("sign_acceptance", "Rotations that met the signs", acceptance(), digits=4)]
    except InputError as error:
        text, tables = str(error), []
    return [Section("Sign restrictions", text, tables)]


def volatility_sections(spec: Specification, checks: Ask) -> list[Section]:
    """How the shocks are named, and the evidence that each is identified."""
    if not spec.by_volatility:
        return []
    text = (
        "The shocks have the same effects in every regime, and only their sizes switch. Each is named after "
        "the variable that it moves most on impact, no two after the same, and is signed to raise it. The "
        "names are labels, and their economic meaning must be read from the responses.\n\n"
        "A shock is identified unless another's variance moves in proportion to its own. The table tests "
        "that against the nearest other shock, and a small p-value is evidence of identification."
    )
    table = Table("identification_checks", "Whether each shock is identified", checks(), digits=3)
    return [Section("Identification by volatility", text, [table])]
