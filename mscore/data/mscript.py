"""Dynare-style ``.m`` data files, which are parsed and never run.

What is understood: assignments, matrices, ranges, indexing, arithmetic, comparisons, the functions in
``mvalues.FUNCTIONS``, and ``load`` of a file in the same folder. Commands that only draw or print are
skipped. An assignment that needs anything else makes its variable unreadable, which matters only if that
variable is used. Any other statement could change any variable, so it refuses the file.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mscore.data import mvalues
from mscore.data.limits import MAX_CELLS
from mscore.data.mvalues import ALL, FUNCTIONS, Unreadable
from mscore.errors import InputError

Loader = Callable[[str], dict[str, Any]]

_MAX_WORK = 40 * MAX_CELLS  # values computed in a whole file
_HARMLESS = re.compile(
    "function|end|endfunction|clc|close|format|warning|save|disp|display|fprintf|figure|plot|subplot|title|"
    "legend|[xy]label|[xy]lim|axis|grid|hold|print"
)
_TOKEN = re.compile(
    r"""(?P<space>[ \t]+|\.\.\..*\n?|[%\#].*)
      | (?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?(?!\w))
      | (?P<name>[A-Za-z_]\w*)
      | (?P<text>(?<![\w)\]}'.])'(?:[^'\n]|'')*'|"[^"\n]*")
      | (?P<symbol>\.[*/^']|[<>=~]=|\n|.)""",
    re.VERBOSE | re.ASCII,
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_LEVELS = (("|",), ("&",), ("<", "<=", ">", ">=", "==", "~="), (":",), ("+", "-"), ("*", "/", ".*", "./"))


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    spaced: bool  # whether a space comes before it, which separates a matrix's elements


def read(text: str, source: str, load: Loader | None = None) -> dict[str, Any]:
    """Return the script's variables: 2-D arrays, texts, lists of texts, and ``Unreadable`` ones."""
    script = _Script(source, load)
    with np.errstate(all="ignore"):
        for statement in _statements(text, source):
            if statement[0].text == "return" or (statement[0].text == "function" and script.variables):
                break
            script.execute(statement)
    return script.variables


def matrix(text: str, source: str) -> np.ndarray:
    """Read a text file of numbers, as MATLAB's ``load`` does."""
    value = read(f"x = [{text}\n]", source).get("x")
    if not isinstance(value, np.ndarray):
        raise InputError(f"{source} is not a plain matrix of numbers")
    return value


def _statements(text: str, source: str) -> Iterator[list[Token]]:
    text = _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text.replace("\r\n", "\n"))
    tokens: list[Token] = []
    line, depth, spaced = 1, 0, False
    for match in _TOKEN.finditer(text + "\n\n"):
        kind, word = match.lastgroup or "", match[0]
        if kind == "symbol":
            depth += (word in "([{") - (word in ")]}")
        if kind == "symbol" and depth <= 0 and word in ";,\n":
            if tokens:
                yield tokens
            tokens, depth = [], 0
        elif kind != "space":
            tokens.append(Token(kind, word, line, spaced))
        spaced = kind == "space"
        line += word.endswith("\n")
    if tokens:
        raise InputError(f"{source}, line {tokens[0].line}: a bracket in this statement is never closed.")


class _Script:
    """Reads one statement at a time, by recursive descent."""

    def __init__(self, source: str, load: Loader | None) -> None:
        self.variables: dict[str, Any] = {}
        self._source, self._load = source, load
        self._tokens: list[Token] = []
        self._at = self._work = 0
        self._in_matrix = False
        self._end: int | None = None  # what ``end`` stands for in an index

    def execute(self, tokens: list[Token]) -> None:
        first, words = tokens[0], [token.text for token in tokens]
        place = f"{self._source}, line {first.line}"
        if (
            first.kind == "name"
            and "=" in words
            and words[1] in "=(.{"
            and first.text not in ("for", "if", "while")
        ):
            self._tokens, self._at = [*tokens, *[Token("stop", "", tokens[-1].line, False)] * 2], 1
            self.variables[first.text] = self._assignment(first.text)
        elif first.text == "load" and self._load is not None:
            name = "".join(" " * token.spaced + token.text for token in tokens[1:]).strip(" ()'\"")
            try:
                self.variables.update(self._load(name))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        elif first.text == "clear" and all(token.kind == "name" for token in tokens):
            everything = words[1:] in ([], ["all"])
            self.variables = {
                n: v for n, v in self.variables.items() if not everything and n not in words[1:]
            }
        elif not _HARMLESS.fullmatch(first.text) and not (len(words) == 1 and first.text in self.variables):
            raise InputError(
                f"{place}: the statement that starts {' '.join(words[:6])!r} cannot be read. {_ADVICE}"
            )
        if self._work > _MAX_WORK:
            raise InputError(
                f"{place}: the file computes more than {_MAX_WORK:,} values, which is the limit."
            )

    def _assignment(self, name: str) -> Any:
        try:
            indices = self._arguments(self._variable(name)) if self._take("(") else None
            self._expect("=")
            value = self._expression()
            self._expect("")
            return value if indices is None else mvalues.assign(self.variables[name], indices, value)
        except _Inherited as inherited:
            return inherited.args[0]
        except Unreadable as error:
            reason = str(error)
        except (ValueError, TypeError):
            reason = "the sizes or the arguments do not fit"
        except RecursionError:
            reason = "it is nested too deeply"
        line = self._tokens[max(self._at - 1, 0)].line
        return Unreadable(f"{self._source}, line {line}: {name!r} cannot be read: {reason}. {_ADVICE}")

    def _variable(self, name: str) -> Any:
        if name not in self.variables:
            raise Unreadable(f"{name!r} is not a variable or a supported function")
        if isinstance(self.variables[name], Unreadable):
            raise _Inherited(self.variables[name])
        return self.variables[name]

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *words: str) -> str:
        """Move past the next token if it is one of these, and return it."""
        word = self._next.text
        if word not in words or self._next.kind == "stop":
            return ""
        self._at += 1
        return word

    def _expect(self, word: str) -> None:
        if self._next.text != word:
            raise Unreadable(f"{self._next.text or 'the end'!r} is unexpected")
        self._take(word)

    @contextlib.contextmanager
    def _inside(self, in_matrix: bool, end: int | None) -> Iterator[None]:
        before = self._in_matrix, self._end
        self._in_matrix, self._end = in_matrix, end
        try:
            yield
        finally:
            self._in_matrix, self._end = before

    def _starts_element(self) -> bool:
        """In ``[1 -2]`` the minus starts an element, and in ``[1 - 2]`` it subtracts."""
        token = self._next
        signed = token.text in ("+", "-") and not self._tokens[self._at + 1].spaced
        return self._in_matrix and token.spaced and (signed or token.kind != "symbol" or token.text in "([")

    def _counted(self, value: Any) -> Any:
        self._work += getattr(value, "size", 1)
        if self._work > _MAX_WORK:
            raise Unreadable("it takes too much work")
        return value

    def _expression(self, level: int = 0) -> Any:
        if level == len(_LEVELS):
            return self._signed(self._power)
        parts = [self._expression(level + 1)]
        while not self._starts_element() and (operator := self._take(*_LEVELS[level])):
            parts.append(self._expression(level + 1))
            if operator != ":":
                parts = [self._counted(mvalues.operate(operator, *parts))]
        return parts[0] if len(parts) == 1 else self._counted(mvalues.span(*parts))

    def _signed(self, operand: Callable[[], Any]) -> Any:
        if sign := self._take("+", "-"):
            return self._counted(mvalues.operate(sign, mvalues.scalar(0), self._signed(operand)))
        return operand()

    def _power(self) -> Any:
        value = self._primary()
        while operator := self._take("^", ".^", "'", ".'"):
            if "'" in operator:
                value = value if isinstance(value, list) else mvalues.numeric(value).T
            else:
                value = self._counted(mvalues.operate(operator, value, self._signed(self._primary)))
        return value

    def _primary(self) -> Any:
        token = self._next
        self._at += 1
        if token.kind == "number":
            return mvalues.scalar(_number(token))
        if token.kind == "text":
            return token.text[1:-1].replace("''", "'")
        if token.text == "(":
            with self._inside(False, self._end):
                value = self._expression()
            self._expect(")")
            return value
        if token.text == "[":
            return self._counted(mvalues.join(self._rows("]")))
        if token.text == "{":
            return [item if isinstance(item, str) else "" for row in self._rows("}") for item in row]
        if token.text == "end" and self._end is not None:
            return mvalues.scalar(self._end)
        if token.kind != "name":
            raise Unreadable(f"{token.text or 'the end'!r} is unexpected")
        called = not self._starts_element() and self._take("(")
        if token.text in FUNCTIONS and token.text not in self.variables:
            return self._counted(FUNCTIONS[token.text](*(self._arguments(None) if called else [])))
        value = self._variable(token.text)
        return self._counted(mvalues.select(value, self._arguments(value))) if called else value

    def _arguments(self, indexed: Any) -> list[Any]:
        """A function's arguments, or the indices into a matrix."""
        arguments: list[Any] = []
        while not arguments or self._take(","):
            end = self._end
            if indexed is not None:
                shape = mvalues.numeric(indexed).shape
                end = shape[1] if arguments else shape[0] if self._has_comma() else indexed.size
            with self._inside(False, end):
                arguments.append(ALL if self._take(":") else self._expression())
        self._expect(")")
        return arguments

    def _has_comma(self) -> bool:
        """Whether a second index follows the one that starts here."""
        depth = 0
        for at in range(self._at, len(self._tokens)):
            word = self._tokens[at].text
            depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
            if depth < 0 or (depth == 0 and word == ","):
                return depth == 0
        return False

    def _rows(self, closer: str) -> list[list[Any]]:
        rows: list[list[Any]] = [[]]
        with self._inside(True, self._end):
            while not self._take(closer):
                if self._take(";", "\n"):
                    rows.append([])
                    continue
                rows[-1].append(self._element())
                if not self._ends_element():
                    self._expect(closer)
                self._take(",")
        return [row for row in rows if row]

    def _element(self) -> Any:
        start, sign = self._at, self._take("+", "-")
        if (token := self._next).kind == "number":
            self._at += 1
            if self._ends_element():
                return -_number(token) if sign == "-" else _number(token)
        self._at = start
        return self._expression()

    def _ends_element(self) -> bool:
        return self._next.text in (",", ";", "\n", "]", "}") or self._starts_element()


class _Inherited(Exception):
    """A statement uses an unreadable variable, whose reason is the one to report."""


_ADVICE = "A data file is parsed, not run: run it in MATLAB or Octave and save the series as .mat or CSV."


def _number(token: Token) -> float:
    return float(token.text.lower().replace("d", "e"))
