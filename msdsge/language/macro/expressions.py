"""Parse and evaluate the expressions of the macro language.

A parsed expression is a tuple whose first element names its form.
"""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

from msdsge.language import limits
from msdsge.language.macro import values
from msdsge.language.macro.values import Array, MacroError, Tuple, Value
from msdsge.language.source import suggestion

Tree = tuple[Any, ...]

_TOKEN = re.compile(
    r'//.*|%.*|"[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z_]\w*|[=!<>]=|&&|\|\||\S', re.ASCII
)
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "", "^")
_BINDING = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}
_UNARY = _LEVELS.index("")
_CASTS = ("bool", "real", "string", "tuple", "array")
_CONSTANTS: dict[str, Value] = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}
_TOO_DEEP = f"this expression passes the limit of {limits.EXPRESSION_NESTING} levels of nesting"


class Reader:
    """A precedence-climbing parser over the text of one directive."""

    def __init__(self, text: str) -> None:
        self._tokens = [token for token in _TOKEN.findall(text) if not token.startswith(("//", "%"))][::-1]
        self._depth = 0

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[-1 - ahead] if ahead < len(self._tokens) else ""

    def accept(self, token: str) -> bool:
        found = self.peek().lower() == token
        if found and token:
            self._tokens.pop()
        return found

    def expect(self, token: str) -> None:
        """Consume ``token``; the empty string stands for the end."""
        if not self.accept(token):
            raise self._unexpected(f"'{token}'" if token else "the end of the macro expression")

    def name(self) -> str:
        if not self.peek().isidentifier():
            raise self._unexpected("a name")
        return self._tokens.pop()

    def whole(self) -> Tree:
        """An expression that takes up the rest of the text."""
        tree = self.expression()
        self.expect("")
        return tree

    def expression(self, level: int = 0) -> Tree:
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            raise MacroError(_TOO_DEEP)
        tree = self._operand()
        while _BINDING.get(symbol := self.peek().lower(), -1) >= level:
            self._tokens.pop()
            right = self.expression(_BINDING[symbol] + 1)
            if symbol != ":":
                tree = ("binary", symbol, tree, right)
            elif self.accept(":"):
                tree = ("range", tree, right, self.expression(_BINDING[":"] + 1))
            else:
                tree = ("range", tree, ("value", 1.0), right)
        self._depth -= 1
        return tree

    def loop(self) -> Tree:
        """``names in array [when condition]``, as (names, array, condition)."""
        names = self._operand()
        self.expect("in")
        return self._finish_loop(names, self.expression())

    def _finish_loop(self, names: Tree, array: Tree) -> Tree:
        parts = names[1:] if names[0] == "tuple" else (names,)
        if not parts or any(part[0] != "name" for part in parts):
            raise MacroError("a loop runs over a name or a tuple of names")
        condition = self.expression() if self.accept("when") else ("value", True)
        return tuple(part[1] for part in parts), array, condition

    def _operand(self) -> Tree:
        token = self.peek()
        if token == "(" and self.peek(1) in _CASTS and self.peek(2) == ")":
            kind = self.peek(1)
            del self._tokens[-3:]
            return ("cast", kind, self.expression(_UNARY))
        if token in ("-", "+", "!"):
            return ("unary", self._tokens.pop(), self.expression(_UNARY))
        if self.accept("("):
            if self.accept(")"):
                return ("tuple",)
            first = self.expression()
            if self.accept(")"):
                return first
            self.expect(",")
            return ("tuple", first, *self._items(")"))
        if self.accept("["):
            return self._array()
        if len(token) > 1 and token[0] == '"':
            return ("value", self._tokens.pop()[1:-1])
        if re.match(r"\.?[0-9]", token):
            return ("value", float(self._tokens.pop().lower().replace("d", "e")))
        if token.lower() in _CONSTANTS:
            return ("value", _CONSTANTS[self._tokens.pop().lower()])
        if not token.isidentifier():
            raise self._unexpected("a macro expression")
        name = self.name()
        if self.accept("("):
            return ("call", name, *self._items(")"))
        return ("index", ("name", name), *self._items("]")) if self.accept("[") else ("name", name)

    def _array(self) -> Tree:
        if self.accept("]"):
            return ("array",)
        first = self.expression()
        if self.accept("for"):
            tree: Tree = ("comprehension", first, self.loop())
        elif first[:2] == ("binary", "in") and self.peek() == "when":
            tree = ("comprehension", first[2], self._finish_loop(first[2], first[3]))
        elif self.accept(","):
            return ("array", first, *self._items("]"))
        else:
            tree = ("array", first)
        self.expect("]")
        return tree

    def _items(self, closing: str) -> list[Tree]:
        items = []
        while not self.accept(closing):
            items.append(self.expression())
            if not self.accept(","):
                self.expect(closing)
                break
        return items

    def _unexpected(self, wanted: str) -> MacroError:
        return MacroError(f"expected {wanted}, found {repr(self.peek()) if self.peek() else 'nothing'}")


class Evaluator:
    """The macro variables and functions, and a budget of steps."""

    def __init__(self, variables: Mapping[str, Value]) -> None:
        self.variables: ChainMap[str, Value] = ChainMap(dict(variables))
        self.functions: dict[str, tuple[list[str], Tree]] = {}
        self.consulted: set[str] = set()
        self._steps = 0
        self._depth = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > limits.MACRO_STEPS:
            raise MacroError(f"macro expansion passes the limit of {limits.MACRO_STEPS:,} steps")

    def defined(self, name: str) -> bool:
        self.consulted.add(name)
        return name in self.variables or name in self.functions

    def turns(self, loop: Tree) -> Iterator[None]:
        """Bind a loop's names to each element that meets its condition."""
        names, array, condition = loop
        items = self.evaluate(array)
        if not isinstance(items, Array):
            raise MacroError("a loop needs an array or a range after 'in'")
        for item in items:
            if len(names) > 1 and not (isinstance(item, Tuple) and len(item) == len(names)):
                raise MacroError(f"each element must be a tuple of {len(names)} values")
            self.variables.update(zip(names, item if len(names) > 1 else [item], strict=True))
            if values.truth(self.evaluate(condition)):
                yield

    def evaluate(self, tree: Tree) -> Value:
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            raise MacroError(_TOO_DEEP)
        try:
            value = self._apply(tree[0], tree[1:])
        except (ArithmeticError, ValueError) as error:
            raise MacroError(f"this macro expression has no value ({error})") from None
        self._depth -= 1
        self.spend(values.size(value))
        return value

    def _apply(self, form: str, parts: Tree) -> Value:
        if form == "value":
            return parts[0]
        if form == "name":
            return self._variable(parts[0])
        if form == "call":
            return self._call(parts[0], parts[1:])
        if form == "cast":
            return values.cast(parts[0], self.evaluate(parts[1]))
        if form == "comprehension":
            return Array([self.evaluate(parts[0]) for _ in self.turns(parts[1])])
        if form == "unary":
            operand = self.evaluate(parts[1])
            if parts[0] == "!":
                return not values.truth(operand)
            return -values.real(operand) if parts[0] == "-" else values.real(operand)
        if form == "binary":
            symbol, left = parts[0], self.evaluate(parts[1])
            if symbol not in ("&&", "||"):
                return values.binary(symbol, left, self.evaluate(parts[2]))
            decided = values.truth(left) == (symbol == "||")
            return values.truth(left if decided else self.evaluate(parts[2]))
        operands = [self.evaluate(part) for part in parts]
        if form == "range":
            return values.span(*map(values.real, operands))
        if form == "index":
            return values.element(operands[0], operands[1:])
        return Array(operands) if form == "array" else Tuple(operands)

    def _variable(self, name: str) -> Value:
        self.consulted.add(name)
        if name not in self.variables:
            hint = suggestion(name, self.variables)
            raise MacroError(f"the macro variable '{name}' is not defined" + (hint and "." + hint))
        return self.variables[name]

    def _call(self, name: str, trees: Tree) -> Value:
        if name == "defined" and len(trees) == 1 and trees[0][0] == "name":
            return self.defined(trees[0][1])
        arguments = [self.evaluate(tree) for tree in trees]
        if name in self.functions:
            names, body = self.functions[name]
            if len(names) != len(arguments):
                raise MacroError(f"the macro function '{name}' takes {len(names)} arguments")
            self.variables = self.variables.new_child(dict(zip(names, arguments, strict=True)))
            value = self.evaluate(body)
            self.variables = self.variables.parents
            return value
        if name.lower() not in values.FUNCTIONS:
            raise MacroError(f"the macro function '{name}' is not defined")
        try:
            return values.FUNCTIONS[name.lower()](*arguments)
        except TypeError:
            raise MacroError(f"the macro function '{name}' does not take these arguments") from None
