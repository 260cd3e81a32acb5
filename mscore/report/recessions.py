"""The recessions that figures shade: the NBER's, or the user's own."""

import pandas as pd

from mscore._types import Recessions
from mscore.data import datasets
from mscore.data.recessions import read_recessions
from mscore.errors import InputError


def _is_off(recessions: Recessions) -> bool:
    return recessions is None or recessions is False or _says(recessions, "none")


def is_nber(recessions: Recessions) -> bool:
    return recessions is True or _says(recessions, "nber")


def recession_spans(recessions: Recessions, index: pd.Index) -> list[tuple[pd.Period, pd.Period]]:
    """The (peak, trough) pairs that a ``recessions=`` argument stands for, on an axis of ``index``."""
    if _is_off(recessions):
        return []
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        if is_nber(recessions):
            return []
        raise InputError("Recessions cannot be shaded, because the data have no dates.")
    table = datasets.recessions() if is_nber(recessions) else read_recessions(recessions)
    return list(zip(table["peak"], table["trough"], strict=True))


def _says(recessions: Recessions, word: str) -> bool:
    return isinstance(recessions, str) and recessions.lower() == word
