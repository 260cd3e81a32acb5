"""Read the values of options. Each function is an argparse ``type``, whose errors name the option."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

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


def counts(text: str) -> list[int]:
    """``4``, ``1-4`` or ``1,2,4`` as a list of distinct whole numbers from 1."""
    found: list[int] = []
    for item in names(text):
        match = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise ArgumentTypeError(f"{item!r} is not a number from 1, nor a rising range such as 1-4")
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
