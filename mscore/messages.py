"""Pieces of the messages that users get, and the way to give a notice."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from numbers import Integral
from types import FrameType

from mscore.errors import InputNotice


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, and count those beyond the first ``most``."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(name: object, choices: Iterable[str]) -> str:
    """Point to the choice that ``name`` may be a misspelling of, and list them all."""
    by_key = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), by_key, n=1)
    guess = f"Did you mean {by_key[close[0]]!r}? " if close else ""
    return f"{guess}The choices are {listing(by_key.values(), 20)}."


def period_name(label: object) -> str:
    """A row's label in words: its date, or its number if the data are undated."""
    return f"observation {label}" if isinstance(label, Integral) else str(label)


def quoted(cell: object) -> str:
    """A cell's text in quotes, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def notice(message: str, category: type[Warning] = InputNotice) -> None:
    """Give a warning that points at the caller's own line, however deep we are."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("mscore", "msvar", "msdsge"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
