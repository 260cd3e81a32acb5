"""The grammar of MATLAB's statements and expressions.

A statement that cannot be parsed becomes ``Broken``, so that it matters only if it is reached.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mscore.matlab import limits, tree
from mscore.matlab.lexer import CLOSERS, Token, tokenize
from mscore.matlab.tree import Access, Constant, Step

_LEVELS = ("||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / \\ .* ./ .\\")
_BINDING = {operator: level for level, group in enumerate(_LEVELS) for operator in group.split()}
_ENDS_BLOCK = CLOSERS | {"else", "elseif", "case", "otherwise", "catch", "function"}
_SEPARATORS = (";", ",", "\n")
_ONE = Constant(np.ones((1, 1)))


class _Unexpected(Exception):
    pass


def parse_file(text: str, file: str) -> tree.Program:
    return parse(tokenize(text, partial(tree.FileSpot, file, text))[0])


def parse(tokens: list[Token]) -> tree.Program:
    """Blocks that are still open at the end are closed there."""
    return _Statements(tokens).program() if tokens else tree.Program([], {})


class _Expressions:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = [*tokens, *[Token("stop", "", tokens[-1].spot)] * 3]
        self._at = self._depth = 0
        self._in_matrix = False

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *words: str) -> str:
        """Move past the next token if it is one of these, and return it."""
        word = self._next.text
        if word not in words:
            return ""
        self._at += 1
        return word

    def _unexpected(self) -> _Unexpected:
        word = self._next.text.strip()
        return _Unexpected(
            f"{repr(word) if word else 'a value' if self._next.kind == 'value' else 'the end'} is unexpected"
        )

    def _expect(self, word: str) -> None:
        if not self._take(word):
            raise self._unexpected()

    def _name(self) -> str:
        if self._next.kind != "name" and self._next.text != "~":
            raise self._unexpected()
        return self._take(self._next.text)

    def _names(self, closer: str) -> list[str]:
        names = []
        while not self._take(closer):
            names.append(self._name())
            self._take(",")
        return names

    @contextlib.contextmanager
    def _inside(self, matrix: bool) -> Iterator[None]:
        if self._depth >= limits.NESTING:
            raise self._next.spot.error(f"this is nested too deeply: the limit is {limits.NESTING} levels.")
        before, self._in_matrix, self._depth = self._in_matrix, matrix, self._depth + 1
        try:
            yield
        finally:
            self._in_matrix, self._depth = before, self._depth - 1

    def _starts_element(self) -> bool:
        """In ``[1 -2]`` the minus starts an element, and in ``[1 - 2]`` it subtracts."""
        token = self._next
        if not (self._in_matrix and token.spaced):
            return False
        signed = token.text in ("+", "-") and not self._tokens[self._at + 1].spaced
        return signed or token.kind != "symbol" or token.text in "([{@~!"

    def _level(self) -> int:
        return -1 if self._starts_element() else _BINDING.get(self._next.text, -1)

    def _expression(self, lowest: int = 0) -> Any:
        node = self._signed(self._power)
        while (level := self._level()) >= lowest:
            rest = []
            while self._level() == level:
                rest.append((self._take(self._next.text).replace("!", "~"), self._expression(level + 1)))
            node = (
                tree.Span([node, *(part for _, part in rest)]) if rest[0][0] == ":" else tree.Fold(node, rest)
            )
        return node

    def _signed(self, operand: Callable[[], Any]) -> Any:
        if sign := self._take("+", "-", "~", "!"):
            with self._inside(self._in_matrix):
                return tree.Unary(sign.replace("!", "~"), self._signed(operand))
        return operand()

    def _power(self) -> Any:
        node, rest = self._primary(), []
        while operator := self._take("^", ".^", "'", ".'"):
            rest.append((operator, _ONE if "'" in operator else self._signed(self._primary)))
        return tree.Fold(node, rest) if rest else node

    def _primary(self) -> Any:
        node: Any
        token = self._next
        if token.kind == "name":
            return Access(self._name(), self._steps())
        if token.kind == "value":
            self._at += 1
            node = Constant(token.value)
        elif self._take("("):
            with self._inside(False):
                node = self._expression()
            self._expect(")")
        elif bracket := self._take("[", "{"):
            node = tree.Matrix(self._rows("]" if bracket == "[" else "}"), bracket == "{")
        elif self._take("@"):
            return self._handle()
        else:
            raise self._unexpected()
        steps = self._steps()
        return tree.Indexed(node, steps) if steps else node

    def _handle(self) -> Any:
        if not self._take("("):
            return tree.Reference(self._name())
        inputs, start = self._names(")"), self._at
        with self._inside(self._in_matrix):
            body = self._expression()
        return tree.Lambda(inputs, body, frozenset(t.text for t in self._tokens[start : self._at]))

    def _steps(self) -> list[Step]:
        steps = []
        while not self._starts_element() and (kind := self._take("(", "{", ".")):
            if kind == "." and not self._take("("):
                if self._next.kind != "name":
                    raise self._unexpected()
                steps.append(Step(kind, [Constant(self._name())]))
                continue
            closer, arguments = "}" if kind == "{" else ")", list[Any]()
            with self._inside(False):
                while not self._take(closer):
                    if arguments:
                        self._expect(",")
                    arguments.append(Constant(":") if self._take(":") else self._expression())
            if kind == "." and len(arguments) != 1:
                raise _Unexpected("a field has one name")
            steps.append(Step(kind, arguments))
        return steps

    def _rows(self, closer: str) -> list[list[Any]]:
        rows: list[list[Any]] = [[]]
        with self._inside(True):
            while not self._take(closer):
                if self._take(";", "\n"):
                    rows.append([])
                elif not self._take(","):
                    rows[-1].append(self._expression())
                    if self._next.text not in (*_SEPARATORS, closer) and not self._starts_element():
                        raise self._unexpected()
        return [row for row in rows if row]


class _Statements(_Expressions):
    def program(self) -> tree.Program:
        statements, functions = list[Any](), dict[str, tree.Function]()
        while True:
            found = self._block()
            if found and functions and not statements:
                raise found[0].spot.error("code between functions, or a nested function, is not supported.")
            statements += found
            token = self._next
            if token.kind == "stop":
                return tree.Program(statements, functions)
            self._at += 1
            if token.text == "function":
                function = self._function(token.spot)
                functions.setdefault(function.name, function)
            elif functions and not statements:
                raise token.spot.error(f"this '{token.text}' closes nothing.")
            else:
                statements.append(tree.Broken("", f"this '{token.text}' closes nothing", token.spot))

    def _function(self, spot: tree.Spot) -> tree.Function:
        try:
            outputs = self._names("]") if self._take("[") else []
            if self._next.kind == "value":  # an empty list of outputs
                self._at += 1
            elif not outputs and self._tokens[self._at + 1].text == "=":
                outputs = [self._name()]
            self._take("=")
            name, inputs = self._name(), self._names(")") if self._take("(") else []
        except _Unexpected as error:
            raise spot.error(f"this function's first line cannot be read: {error}.") from None
        return tree.Function(name, inputs, outputs, self._declarations() + self._closed(), spot)

    def _declarations(self) -> list[Any]:
        """The ``arguments`` blocks that open a function. They can reshape its inputs, so none is skipped."""
        found: list[Any] = []
        while True:
            while self._take(*_SEPARATORS):
                pass
            token, following = self._tokens[self._at : self._at + 2]
            if token.text != "arguments" or following.text == "=":
                return found
            found.append(tree.Broken("", "an arguments block is not supported", token.spot))
            self._closed()

    def _block(self) -> list[Any]:
        """Statements, up to a keyword that belongs to an enclosing block."""
        statements: list[Any] = []
        with self._inside(False):
            while True:
                while self._take(*_SEPARATORS):
                    pass
                token = self._next
                if token.kind == "stop" or (token.kind == "keyword" and token.text in _ENDS_BLOCK):
                    return statements
                statements.append(self._compound() if token.kind == "keyword" else self._simple())

    def _closed(self) -> list[Any]:
        body = self._block()
        self._take(*CLOSERS)
        return body

    def _compound(self) -> Any:
        spot, word = self._next.spot, self._take(self._next.text)
        if word == "if":
            branches = [(self._head(), self._block())]
            while self._take("elseif"):
                branches.append((self._head(), self._block()))
            self._take("else")
            return tree.If(branches, self._closed(), spot)
        if word == "switch":
            subject, branches = self._head(), []
            self._block()
            while self._take("case"):
                branches.append((self._head(), self._block()))
            self._take("otherwise")
            return tree.Switch(subject, branches, self._closed(), spot)
        if word == "while":
            return tree.While(self._head(), self._closed(), spot)
        if word == "try":
            body, caught = self._block(), []
            if self._take("catch") and self._next.kind == "name" and self._tokens[self._at + 1].text == "\n":
                caught = [tree.Broken(self._name(), "it is an error's description", spot)]
            return tree.Try(body, caught + self._closed(), spot)
        if word in ("for", "parfor"):
            enclosed = self._take("(")
            name = self._name() if self._next.kind == "name" else "~"
            self._take("=")
            values = self._head()
            self._take(")" if enclosed else ";")
            return tree.For(name, values, self._closed(), spot)
        return tree.Jump(word, spot)

    def _head(self) -> Any:
        """The expression after a keyword."""
        start = self._at
        try:
            return self._expression()
        except _Unexpected as error:
            return self._broken(start, error)

    def _simple(self) -> Any:
        start, token = self._at, self._next
        if token.kind == "foreign":
            self._at += 1
            return tree.Foreign(token.value, token.spot)
        try:
            statement = self._assignment() or self._call()
            if self._next.text not in _SEPARATORS and self._next.kind not in ("keyword", "stop"):
                raise self._unexpected()
        except _Unexpected as error:
            return self._broken(start, error)
        return statement

    def _call(self) -> tree.Evaluate:
        token, following = self._tokens[self._at : self._at + 2]
        if following.kind == "words":
            self._at += 2
            words = Step("(", [Constant(word) for word in following.value])
            return tree.Evaluate(Access(token.text, [words]), True, token.spot)
        value = self._expression()
        return tree.Evaluate(value, isinstance(value, Access) and not value.steps, token.spot)

    def _assignment(self) -> tree.Assign | None:
        start, spot, targets = self._at, self._next.spot, []
        with contextlib.suppress(_Unexpected):
            if self._take("["):
                with self._inside(True):
                    while not self._take("]"):
                        targets.append(Access(self._name(), self._steps()))
                        self._take(",")
            else:
                targets.append(Access(self._name(), self._steps()))
        first, second, third = (token.text for token in self._tokens[self._at : self._at + 3])
        if targets and self._take("="):
            return tree.Assign(targets, self._expression(), spot)
        counting = first == second and first in ("+", "-") and third in _SEPARATORS
        if len(targets) == 1 and (counting or (first in ("+", "-", "*", "/", "^") and second == "=")):
            self._at += 2  # Octave's x++ and x += 1
            change = _ONE if counting else self._expression()
            return tree.Assign(targets, tree.Fold(targets[0], [(first, change)]), spot)
        if first in ("+", "-") and first == second and self._at == start:
            raise self._unexpected()
        self._at = start
        return None

    def _broken(self, start: int, error: _Unexpected) -> tree.Broken:
        """Pass over the statement that begins at ``start``."""
        spot, depth, self._at = self._next.spot, 0, start
        while self._next.kind not in ("stop", "foreign") and (
            depth > 0 or self._next.text not in _SEPARATORS
        ):
            depth += (self._next.text in ("(", "[", "{")) - (self._next.text in (")", "]", "}"))
            self._at += 1
        words = [token.text for token in self._tokens[start : self._at]]
        sets = self._tokens[start].kind == "name" and words.count("=") == 1 and words[1] in "=(.{"
        return tree.Broken(words[0] if sets else "", str(error), spot if sets else self._tokens[start].spot)
