"""The recessions that figures shade: the NBER's, or the user's own."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import pandas as pd

from mscore.data import datasets

Recessions: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Sequence[tuple[Any, Any]] | bool | None


def is_off(recessions: Recessions) -> bool:
    return recessions is None or recessions is False or _says(recessions, "none")


def is_nber(recessions: Recessions) -> bool:
    return recessions is True or _says(recessions, "nber")


def recession_spans(recessions: Recessions) -> list[tuple[pd.Period, pd.Period]]:
    """The (peak, trough) pairs that a ``recessions=`` argument stands for."""
    if is_off(recessions):
        return []
    from mscore.data.read import read_recessions

    table = datasets.recessions() if is_nber(recessions) else read_recessions(recessions)
    return list(zip(table["peak"], table["trough"], strict=True))


def _says(recessions: Recessions, word: str) -> bool:
    return isinstance(recessions, str) and recessions.lower() == word
