"""Texts, as far as code builds names, commands and paths with them."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.matlab.limits import TEXT, Unreadable, room
from mscore.matlab.values import Cell, grid, is_text, number, real, scalar, shape, text, texts, tidy, whole

_FORMAT = re.compile(r"%%|%[-+ 0#]*\d{0,2}(?:\.\d{1,2})?[a-zA-Z]|%|[^%]+")


def _list(value: Any) -> list[str]:
    """Texts that are all about to be gone through."""
    found = texts(value)
    if len(found) + sum(map(len, found)) > TEXT:
        raise Unreadable(f"these texts pass the limit of {TEXT:,} characters")
    return found


def _mapped(function: Callable[..., str]) -> Callable[..., Any]:
    def apply(value: Any, *more: Any) -> Any:
        found = [function(item, *map(text, more)) for item in _list(value)]
        room(sum(map(len, found)))
        if isinstance(value, Cell):
            return Cell(Cell.column(found).items.reshape(shape(value), order="F"))
        return _char(*found)

    return apply


def _char(*values: Any) -> Any:
    if len(values) == 1 and isinstance(values[0], np.ndarray) and not is_text(values[0]):
        return chr(whole(values[0]))
    rows = [row for value in values for row in _list(value)]
    _, width = room(len(rows), max(map(len, rows), default=0))
    return tidy(grid("".join(row.ljust(width) for row in rows)).reshape(len(rows), width))


def _compared(key: Callable[[str], str]) -> Callable[[Any, Any], np.ndarray]:
    def compare(first: Any, second: Any) -> np.ndarray:
        if isinstance(second, Cell):
            first, second = second, first
        if not isinstance(first, Cell):
            return scalar(isinstance(first, str) and isinstance(second, str) and key(first) == key(second))
        if isinstance(second, Cell) and first.items.size == 1:
            first, second = second, first
        others = [key(other) for other in _list(second)]
        pairs = zip(_list(first), others * first.items.size if len(others) == 1 else others, strict=True)
        return np.array([key(a) == b for a, b in pairs], dtype=bool).reshape(shape(first), order="F")

    return compare


def _strmatch(wanted: Any, among: Any, exact: Any = None) -> np.ndarray:
    start = text(wanted).rstrip()
    hits = [item.rstrip() == start if exact is not None else item.startswith(start) for item in _list(among)]
    return np.flatnonzero(hits)[:, None] + 1.0


def _ismember(wanted: Any, among: Any) -> tuple[np.ndarray, np.ndarray]:
    words = isinstance(wanted, Cell) or isinstance(among, Cell)
    room(0 if words else 50 * (real(wanted).size + real(among).size))
    items, pool = (_list(x) if words else real(x).ravel(order="F").tolist() for x in (wanted, among))
    first = {item: place for place, item in reversed(list(enumerate(pool, 1)))}
    size = (1, 1) if words and isinstance(wanted, str) else shape(wanted)
    places = np.array([first.get(item, 0) for item in items], dtype=float).reshape(size, order="F")
    return places > 0, places


def _strcat(*parts: Any) -> Any:
    columns = [_list(part) if isinstance(part, Cell) else [t.rstrip() for t in _list(part)] for part in parts]
    count = max(map(len, columns))
    room(count, sum(max(map(len, column), default=0) for column in columns))
    rows = ["".join(row) for row in zip(*(c * count if len(c) == 1 else c for c in columns), strict=True)]
    cells = [part for part in parts if isinstance(part, Cell)]
    if not cells:
        return _char(*rows)
    return Cell(Cell.column(rows).items.reshape(max(map(shape, cells), key=math.prod), order="F"))


def _sprintf(template: Any, *arguments: Any) -> str:
    room(100 * sum(math.prod(shape(argument)) for argument in arguments if not isinstance(argument, Cell)))
    items: list[Any] = []
    for argument in arguments:
        items += [text(argument)] if isinstance(argument, str | Cell) else real(argument).T.ravel().tolist()
    pieces = _FORMAT.findall(text(template).replace("\\n", "\n").replace("\\t", "\t").replace("\\\\", "\\"))
    room(len(text(template)) + 100 * len(pieces), len(items) + 1)
    written, used = [], 0
    while True:
        before = used
        for piece in pieces:
            if piece[0] != "%" or piece == "%%":
                written.append(piece.replace("%%", "%"))
            elif used < len(items):
                written.append(_formatted(piece, items[used]))
                used += 1
            elif items:
                return "".join(written)
        if used in (before, len(items)):
            return "".join(written)


def _formatted(piece: str, item: Any) -> str:
    if isinstance(item, str):
        return (piece[:-1] + "s") % item
    if piece[-1] in "sc" or (piece[-1] in "diu" and not item.is_integer()):
        raise Unreadable(f"MATLAB and Octave write this number differently with {piece}")
    return piece % item


def _num2str(value: Any, style: Any = None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(style, str):
        return _sprintf(style, value).strip()
    x = number(value)
    if not math.isfinite(x):
        return str(x).replace("nan", "NaN").replace("inf", "Inf")
    if style is None and x.is_integer():
        return str(int(x))
    digits = max(math.floor(math.log10(abs(x))), 0) + 5 if style is None else whole(style)
    return f"{x:.{min(digits, 17)}g}"


def _replace(item: str, old: str, new: str) -> str:
    room(item.count(old), 100 * len(new))
    return item.replace(old, new) if old else item


def _strfind(item: Any, wanted: Any) -> np.ndarray:
    (item,), wanted = _list(text(item)), text(wanted)
    room(len(item), len(wanted))
    return np.array([[at + 1.0 for at in range(len(item)) if item.startswith(wanted, at)]])


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "deblank": _mapped(lambda item: item.rstrip(" \t\n\0")),
    "strtrim": _mapped(lambda item: item.strip()),
    "upper": _mapped(str.upper),
    "lower": _mapped(str.lower),
    "strrep": _mapped(_replace),
    "char": _char,
    "strvcat": _char,
    "cellstr": lambda value: value if isinstance(value, Cell) else Cell.column(_list(value)),
    "strcat": _strcat,
    "strcmp": _compared(str),
    "strcmpi": _compared(str.lower),
    "strmatch": _strmatch,
    "strfind": _strfind,
    "ismember": _ismember,
    "sprintf": _sprintf,
    "num2str": _num2str,
    "int2str": lambda value: str(math.floor(number(value) + 0.5)),
    "str2double": lambda value: scalar(float(text(value))),
    "filesep": lambda: "/",
    "fullfile": lambda *parts: "/".join(_list(Cell.column(part for part in map(text, parts) if part))),
    "fileparts": lambda path: [
        *map(str, re.findall(r"^(?:(.*)/)?([^/]*?)(\.[^./]*)?$", _list(path)[0][:500])[0])
    ],
}
