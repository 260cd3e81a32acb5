"""The grammar of expressions.

From loosest to tightest: ``== !=``, ``< > <= >=``, ``+ -``, ``* /``, a sign, ``^``. So ``-a^2`` is
``-(a^2)`` and ``a^-b*c`` is ``(a^(-b))*c``. As in Dynare, ``a^b^c`` needs parentheses.
"""

import math
from collections.abc import Callable, Collection

from msdsge.equations.graph import OPERATIONS, Graph, Symbol
from msdsge.language import limits
from msdsge.language.parser.scanner import Scanner, Token
from msdsge.language.source import Place, suggestion
from msdsge.language.syntax import Call, Formula, Syntax

_BINDING = {"==": 0, "!=": 0, "<": 1, ">": 1, "<=": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3}
_SIGNED = 4
_INTERNAL = ("negate", "if", "isnan", "norminv")
_ARGUMENTS: dict[str, tuple[int, ...]] = {
    name: (1,) for name in [*OPERATIONS, "ln", "cbrt"] if name.isalnum() and name not in _INTERNAL
}
_ARGUMENTS |= {"max": (2,), "min": (2,), "normcdf": (1, 3), "normpdf": (1, 3)}
_UNSUPPORTED = ("adl", "var_expectation", "pac_expectation", "pac_target_nonstationary")

# From a place, a MATLAB function and its arguments, to as many of its results as are wanted.
Trace = Callable[[Place, str, list[int], int], list[int]]


class ExpressionParser:
    """Reads expressions outside the model block.

    ``temporaries`` are the undeclared names that may appear; None allows any, to be looked up later among
    the MATLAB variables. Otherwise a MATLAB function is turned into a formula at once, by ``trace``.
    """

    def __init__(
        self,
        scanner: Scanner,
        syntax: Syntax,
        temporaries: Collection[str] | None,
        trace: Trace | None = None,
    ) -> None:
        self.scanner, self.syntax, self.graph = scanner, syntax, syntax.graph
        self._temporaries = temporaries
        self._trace = trace
        self._depth = 0

    def expression(self, level: int = 0) -> int:
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            raise self.scanner.place().error(
                f"this expression passes the limit of {limits.EXPRESSION_NESTING} levels of nesting."
            )
        node = self._signed()
        while _BINDING.get(self.scanner.peek().text, -1) >= level:
            symbol = self.scanner.next().text
            node = _binary(self.graph, symbol, node, self.expression(_BINDING[symbol] + 1))
        self._depth -= 1
        return node

    def _signed(self) -> int:
        scanner = self.scanner
        if scanner.accept("+"):
            return self.expression(_SIGNED)
        if scanner.accept("-"):
            return self.graph.apply("negate", self.expression(_SIGNED))
        node = self.primary()
        if scanner.accept("^"):
            exponent = self.expression(_SIGNED) if scanner.at("+", "-") else self.primary()
            node = self.graph.apply("^", node, exponent)
            if scanner.at("^"):
                raise scanner.place().error("a^b^c is ambiguous: write (a^b)^c or a^(b^c).")
        return node

    def primary(self) -> int:
        scanner = self.scanner
        if scanner.at("("):
            return self._parenthesised()
        if scanner.peek().kind == "number":
            return self.graph.constant(float(scanner.next().text.lower().replace("d", "e")))
        token = scanner.name("a number, a name or '('")
        word = token.text.lower()
        if token.text not in self.syntax.declared and not self._is_temporary(token.text):
            if word in ("inf", "nan"):
                return self.graph.constant(float(word))
            if word in _ARGUMENTS and scanner.at("("):
                return self._call(token)
        return self._name(token)

    def _is_temporary(self, name: str) -> bool:
        return name in (self._temporaries or ())

    def _parenthesised(self) -> int:
        self.scanner.expect("(")
        node = self.expression()
        self.scanner.expect(")")
        return node

    def _name(self, token: Token) -> int:
        name, place = token.text, self.scanner.place(token)
        known = name in self.syntax.declared or self._is_temporary(name)
        if self.scanner.at("(", ".") and not known:
            return self._matlab(name, place)
        if self.scanner.at("("):
            raise place.error(f"'{name}' cannot have a lead or a lag here. Is a '*' missing?")
        if not known and self._temporaries is not None:
            hint = suggestion(name, [*self.syntax.declared, *self._temporaries])
            raise place.error(f"'{name}' is not declared.{hint}")
        return self.graph.symbol(Symbol(self.syntax.kind(name), name))

    def _matlab(self, name: str, place: Place) -> int:
        """An element or a field of a MATLAB variable, or the value of a MATLAB function."""
        if self._temporaries is None:
            while self.scanner.accept("."):
                name += "." + self.scanner.name().text
            call, key = Call(name, self.arguments() if self.scanner.at("(") else None), len(self.syntax.calls)
            self.syntax.calls[f"call {key}"] = call
            return self.graph.symbol(Symbol("temporary", f"call {key}"))
        if self._trace is None or not self.scanner.at("("):
            hint = suggestion(name, [*_ARGUMENTS, *self.syntax.declared])
            raise place.error(f"'{name}' is neither declared nor a built-in function.{hint}")
        return self._trace(place, name, self.arguments(), 1)[0]

    def arguments(self) -> list[int]:
        self.scanner.expect("(")
        found = [] if self.scanner.at(")") else [self.expression()]
        while self.scanner.accept(","):
            found.append(self.expression())
        self.scanner.expect(")")
        return found

    def _call(self, token: Token) -> int:
        name, arguments = token.text.lower(), self.arguments()
        if len(arguments) not in _ARGUMENTS[name]:
            counts = " or ".join(map(str, _ARGUMENTS[name]))
            raise self.scanner.place(token).error(f"{name} takes {counts} argument(s), not {len(arguments)}.")
        return _function(self.graph, name, arguments)


class ModelExpressionParser(ExpressionParser):
    """Adds what only the model block has: leads and lags, ``#`` locals, and the operators on time."""

    def __init__(self, scanner: Scanner, syntax: Syntax, trace: Trace | None = None) -> None:
        super().__init__(scanner, syntax, syntax.model_locals)
        self._external = trace

    def _matlab(self, name: str, place: Place) -> int:
        if self._external is None or name not in self.syntax.external:
            return super()._matlab(name, place)
        roots, node = len(self.syntax.roots), self._external(place, name, self.arguments(), 1)[0]
        if len(self.syntax.roots) > roots:
            raise place.error(f"{name} calls a solver, so it cannot stand in an equation.")
        return node

    def _name(self, token: Token) -> int:
        name, word, scanner = token.text, token.text.lower(), self.scanner
        if name in self.syntax.model_locals and not scanner.at("("):
            return self.syntax.model_locals[name]
        if name in self.syntax.declared:
            if scanner.accept("|"):  # it declares the name, which the block has seen to
                scanner.name()
            lag = self._periods() if scanner.at("(") else 0
            return self.graph.symbol(Symbol(self.syntax.kind(name), name, lag))
        if word in _UNSUPPORTED:
            raise scanner.place(token).error(f"the {word} operator is not supported.")
        if word == "steady_state" and scanner.at("("):
            return self.graph.substitute([self._parenthesised()], self._at_steady_state)[0]
        if word in ("diff", "expectation"):
            self.syntax.differenced = self.syntax.differenced or scanner.place(token)
        if word == "diff" and scanner.at("("):
            node = self._parenthesised()
            return self.graph.apply("-", node, self.graph.shift(node, -1))
        if word == "expectation" and scanner.at("("):
            return self._expectation(token)
        return super()._name(token)

    def _periods(self) -> int:
        scanner = self.scanner
        scanner.expect("(")
        sign = -1 if scanner.at("-") else 1
        if scanner.at("+", "-"):
            scanner.next()
        token = scanner.peek()
        if token.kind != "number" or not token.text.isdigit():
            raise scanner.unexpected("a whole number of periods (is a '*' missing before the parenthesis?)")
        if float(token.text) > limits.PERIODS:
            raise scanner.place().error(f"leads and lags have a limit of {limits.PERIODS:,} periods.")
        scanner.next()
        scanner.expect(")")
        return sign * int(float(token.text))

    def _expectation(self, token: Token) -> int:
        """``EXPECTATION(-k)(x)`` is z(-k), where the auxiliary variable z equals x(+k)."""
        lag = self._periods()
        node = self._parenthesised()
        if lag >= 0:
            return node
        ahead = self.graph.shift(node, -lag)
        known = self.syntax.expectations
        name = next((z for z in known if known[z].node == ahead), f"expectation {len(known) + 1}")
        known.setdefault(name, Formula(ahead, self.scanner.place(token)))
        if len(known) > limits.VARIABLES:
            raise self.scanner.place(token).error(
                f"the model passes the limit of {limits.VARIABLES:,} variables."
            )
        return self.graph.symbol(Symbol("variable", name, lag))

    def _at_steady_state(self, symbol: Symbol) -> int:
        kind = "parameter" if symbol.kind == "parameter" else "steady"
        return self.graph.symbol(Symbol(kind, symbol.name))


def _binary(graph: Graph, symbol: str, left: int, right: int) -> int:
    if symbol in (">", ">="):
        return graph.apply(symbol.replace(">", "<"), right, left)
    if symbol == "!=":
        return graph.apply("-", graph.one, graph.apply("==", left, right))
    return graph.apply(symbol, left, right)


def _function(graph: Graph, name: str, arguments: list[int]) -> int:
    """A call, with the functions that are not operations written in terms of those that are."""
    do, number = graph.apply, graph.constant
    if name == "cbrt":
        return do("*", do("sign", *arguments), do("^", do("abs", *arguments), number(1 / 3)))
    if name not in ("normcdf", "normpdf"):
        return do("log" if name == "ln" else name, *arguments)
    x, mean, sd = [*arguments, graph.zero, graph.one][:3]
    z = do("/", do("-", x, mean), sd)
    if name == "normcdf":
        return do("*", number(0.5), do("erfc", do("*", z, number(-math.sqrt(0.5)))))
    return do("/", do("exp", do("*", number(-0.5), do("*", z, z))), do("*", sd, number(math.sqrt(math.tau))))
