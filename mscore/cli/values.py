"""Read the values of options. Each function is an argparse ``type``, whose errors name the option."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any

MAX_LIST = 100


def names(text: str) -> list[str]:
    """``a,b`` as a list. A comma inside square brackets, as in ``p[1,2]``, belongs to the name."""
    found = [name.strip() for name in re.split(r",(?![^\[\]]*\])", text)]
    if not all(found):
        raise ArgumentTypeError(f"{text!r} has an empty entry. Write a list as a,b")
    return found


def whole(least: int, most: int | None = None) -> Callable[[str], int]:
    def read(text: str) -> int:
        value = int(text) if re.fullmatch(r"\s*-?[0-9]{1,18}\s*", text) else None
        if value is None or value < least or (most is not None and value > most):
            limits = f"of at least {least}" if most is None else f"from {least} to {most}"
            raise ArgumentTypeError(f"{text!r} is not a whole number {limits}")
        return value

    return read


def number(text: str) -> float:
    """A finite number, which may be a fraction such as ``20/3``."""
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number")
    return value


def positive(text: str) -> float:
    value = number(text)
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} is not above zero")
    return value


def numbers(text: str) -> list[float]:
    return [number(item) for item in names(text)]


def positives(text: str) -> list[float]:
    return [positive(item) for item in names(text)]


def counts(text: str, least: int = 1) -> list[int]:
    """``4``, ``1-4`` or ``1,2,4`` as a list of distinct whole numbers from ``least``."""
    found: list[int] = []
    for item in names(text):
        match = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if not least <= first <= last:
            raise ArgumentTypeError(f"{item!r} is not a number from {least}, nor a rising range such as 1-4")
        found += range(first, last + 1)
        if len(found) > MAX_LIST:
            raise ArgumentTypeError(f"{text!r} lists more than {MAX_LIST} values")
    return list(dict.fromkeys(found))


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = (part.strip() for part in text.partition("="))
    if not (name and sign and value):
        raise ArgumentTypeError(f"{text!r} is not of the form name=value")
    return name, value


def named_numbers(text: str) -> list[tuple[str, float]]:
    """``a=1,b=2`` as pairs."""
    return [(name, number(value)) for name, value in map(assignment, names(text))]


def named_list(text: str) -> tuple[str, list[str]]:
    """``a=b,c`` as a name and its list."""
    name, value = assignment(text)
    return name, names(value)


def scale(text: str) -> float | dict[str, float]:
    """``100`` for every column, or ``a=100,b=400``."""
    return dict(named_numbers(text)) if "=" in text else number(text)


def impact(text: str) -> tuple[str, float | tuple[str, float]]:
    """``shock=0.25`` or ``shock:variable=0.25``, as an entry of the ``scale`` of responses."""
    name, size = assignment(text)
    shock, _, variable = name.partition(":")
    return shock, (variable, number(size)) if variable else number(size)


def difference(text: str) -> tuple[str, str]:
    """``2-1``, or with two chains ``2,1-1,1``, as two regimes."""
    match = re.fullmatch(r"([0-9,]+)-([0-9,]+)", text)
    if not match:
        raise ArgumentTypeError(f"{text!r} is not one regime less another, as 2-1 is")
    return match[1], match[2]


def transitions(text: str) -> str | list[list[int]]:
    """A kind's name, or the allowed moves as rows of zeros and ones."""
    rows = text.split("/")
    if not re.fullmatch(r"[01/]+", text):
        return text
    if any(len(row) != len(rows) for row in rows):
        raise ArgumentTypeError(f"{text!r} is not square, as 110/111/011 is")
    return [[int(digit) for digit in row] for row in rows]


def _known(text: str) -> dict[Any, int]:
    pairs = map(assignment, names(text))
    return {tuple(when.split("..", 1)) if ".." in when else when: whole(1)(regime) for when, regime in pairs}


def chain(text: str) -> dict[str, Any]:
    """The keywords of a Chain, from ``2:variances=a,b:transitions=absorbing``."""

    def driven(listed: str) -> str | list[str]:
        return listed if listed == "all" else names(listed)

    readers: dict[str, Callable[[str], Any]] = {
        "variances": driven,
        "coefficients": driven,
        "intercepts": driven,
        "means": driven,
        "transitions": transitions,
        "duration": positive,
        "known": _known,
        "name": str,
    }
    regimes, *parts = re.split(r":(?=[A-Za-z])", text)
    return {"regimes": whole(1)(regimes), **keywords(parts, readers, "a chain")}


def keywords(parts: list[str], readers: dict[str, Callable[[str], Any]], what: str) -> dict[str, Any]:
    """Each ``key=value`` of ``parts``, read by its key's reader."""
    found = {}
    for key, value in map(assignment, parts):
        if key not in readers:
            raise ArgumentTypeError(f"{what} has no {key!r}; choose among {', '.join(readers)}")
        found[key] = readers[key](value)
    return found
