"""The papers' printed figures, and the land-price model at their printed modes."""

import tomllib
from importlib import resources
from typing import Any

from msdsge.api.model import Model, load
from msdsge.replicate.study import VARIANTS

PRINTED: dict[str, Any] = tomllib.loads(
    resources.files(__package__).joinpath("printed.toml").read_text(encoding="utf-8")
)
HORIZONS: list[int] = PRINTED["horizons"]

_REGIMES = {"low-volatility": "sigma_varphi[1]", "high-volatility": "sigma_varphi[2]"}


def printed_mode(column: str) -> Model:
    """The model at the mode behind a printed column: a variant, a parameter set or a volatility regime."""
    if column in _REGIMES:
        return printed_mode("two-regimes").set(sigma_varphi=PRINTED["switching"][_REGIMES[column]])
    if column in ("benchmark", *VARIANTS):
        return load("lwz", variant=column)
    return load("lwz", parameters=column)
