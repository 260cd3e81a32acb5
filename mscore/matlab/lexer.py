"""MATLAB text as tokens."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mscore.matlab import limits
from mscore.matlab.tree import Spot

_CLOSING = "end endif endfor endparfor endwhile endswitch end_try_catch endfunction"
_OTHER = "if elseif else for parfor while switch case otherwise try catch function break continue return"
CLOSERS, KEYWORDS = frozenset(_CLOSING.split()), frozenset(f"{_CLOSING} {_OTHER}".split())

_TOKEN = re.compile(
    r"""(?P<space>[ \t\r\f\xa0]+|\.\.\.[^\n]*\n?|[%\#][^\n]*)
      | (?P<number>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?)
      | (?P<name>[A-Za-z_]\w*)
      | (?P<symbol>\.[*/\\^']|[<>=~!]=|&&|\|\||\n|.)""",
    re.VERBOSE | re.ASCII,
)
_EMBEDDED_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TEXT = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t\r]*$", re.MULTILINE)
# After a statement's first name: what makes the rest of the line words, as in "hold on" or "cd ..".
_COMMAND = re.compile(
    r"[ \t]++(?![=(,;%#\n{\[]|\.\.\.|/[/*]|[-+*/^]=|\+\+|--\W|[-+*/\\^<>&|~!=.:]{1,2}+[ \t])(?=.)"
)
_WORD = re.compile(r"""(?:[ \t]|\.\.\.[^\n]*\n)*+((?:'[^'\n]*'|"[^"\n]*"|(?!//|/\*|\.\.\.)[^\s,;%#'"])++)""")
_TABLE = re.compile(
    r"\[((?:[-+\d \t\r\n,;]++|\.\.\.[^\n]*\n|\.|(?<=[\d.])[eEdD]|NaN|nan|Inf|[%#](?!\{)[^\n]*)*+)\]"
)
_FILLER = re.compile(r"\.\.\.[^\n]*\n|[%#][^\n]*")
_PLAIN = str.maketrans(",;dD", " \nee")
_CHUNK = re.compile(r".{1,100000}\S*", re.DOTALL)


class Token(NamedTuple):
    """``kind`` is name, keyword, symbol, value, words (those of a command), foreign or stop."""

    kind: str
    text: str
    spot: Spot
    spaced: bool = False  # whether a space comes before it, which separates a matrix's elements
    value: Any = None


def tokenize(
    text: str, place: Callable[[int], Spot], start: int = 0, stop: int | None = None, *, line: bool = False
) -> tuple[list[Token], int]:
    """The tokens from ``start``, ending in a line break, and the offset after them.

    With ``line``, the text is one line of a .mod file, with its continuations and its C-style comments.
    """
    stop = len(text) if stop is None else stop
    tokens: list[Token] = []
    brackets: list[Token] = []
    value: Any
    at, spaced, first, operand = start, False, True, False
    while at < stop:
        match = (line and _EMBEDDED_COMMENT.match(text, at, stop)) or _TOKEN.match(text, at, stop)
        assert match
        kind, word, end, value = match.lastgroup or "space", match[0], match.end(), None
        in_matrix = bool(brackets) and brackets[-1].text != "("
        if word == "\n" and brackets and not in_matrix and (not line or brackets[0].text != "("):
            kind = "space"
        if kind == "space":
            at, spaced = (
                end if line or word.rstrip() not in ("%{", "#{") else _after_block(text, at, stop),
                True,
            )
            continue
        spot = place(at)
        if word == "!" and first:  # MATLAB hands the rest of the line to the shell
            tokens += [Token("name", "system", spot), Token("words", "", spot, True, [])]
            at = re.compile("[^\n]*").match(text, at, stop).end()  # type: ignore[union-attr]
            continue
        if kind == "number":
            kind, value = "value", np.array([[float(word.translate(_PLAIN))]])
        elif word in ("'", '"') and (word == '"' or not operand or (spaced and in_matrix)):
            if quoted := _TEXT.match(text, at, stop):
                kind, end, value = "value", quoted.end(), quoted[0][1:-1].replace(word * 2, word)
        elif word == "[" and (table := _TABLE.match(text, at, stop)):
            if (value := numbers(table[1], spot)) is not None:
                kind, end = "value", table.end()
        elif word in KEYWORDS and not brackets and not (tokens and tokens[-1].text == "."):
            kind = "keyword"
        tokens.append(Token(kind, "" if kind == "value" else word, spot, spaced, value))
        if kind == "name" and first and _COMMAND.match(text, end, stop):
            words = []
            while found := _WORD.match(text, end, stop):
                words.append(re.sub("['\"]", "", found[1]))
                end = found.end()
                _check(len(words) + len(tokens), spot)
            tokens.append(Token("words", "", spot, True, words))
        elif kind == "symbol" and word in "([{":
            brackets.append(tokens[-1])
        elif kind == "symbol" and word in ")]}" and brackets:
            brackets.pop()
        _check(len(tokens), spot)
        if line and word == "\n" and not in_matrix:
            return tokens, end
        first = not brackets and word in (";", ",", "\n", "else", "try", "otherwise")
        operand = kind in ("name", "value") or word in (")", "]", "}", "'", ".'")
        at, spaced = end, False
    if brackets:
        raise brackets[0].spot.error("a bracket in this MATLAB statement is never closed.")
    return [*tokens, Token("symbol", "\n", tokens[-1].spot if tokens else place(start))], stop


def numbers(text: str, spot: Spot) -> np.ndarray | None:
    """Rows of plain numbers as a matrix, or None if the text is anything else."""
    text = _FILLER.sub(" ", text).translate(_PLAIN)
    count = 0
    for chunk in _CHUNK.finditer(text):
        count += len(chunk[0].split())
        if count > limits.MATRIX:
            raise spot.error(f"this matrix passes the limit of {limits.MATRIX:,} values.")
    widths = {len(row[0].split()) for row in re.finditer(r"\S[^\n]*", text)}
    if len(widths) > 1:
        return None
    try:
        parts = [np.array(chunk[0].split(), dtype=float) for chunk in _CHUNK.finditer(text)]
    except ValueError:
        return None
    return np.concatenate(parts).reshape(-1, widths.pop()) if count else np.zeros((0, 0))


def _check(count: int, spot: Spot) -> None:
    if count > limits.TOKENS:
        raise spot.error(f"the code passes the limit of {limits.TOKENS:,} tokens.")


def _after_block(text: str, at: int, stop: int) -> int:
    """The end of the comment at ``at``. If it stands alone on its line it opens a block, and blocks nest."""
    start, depth = text.rfind("\n", 0, at) + 1, 0
    if text[start:at].strip():
        return at + 2
    for mark in _BLOCK_MARK.finditer(text, start, stop):
        depth += 1 if mark[1] == "{" else -1
        if depth == 0:
            return mark.end()
    return stop
