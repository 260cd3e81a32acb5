"""Exact first derivatives of graph expressions, by the chain rule from the root down."""

import math
from collections.abc import Container, Iterable

from msdsge.equations.graph import Graph, Symbol


def gradient(graph: Graph, root: int, kinds: Container[str]) -> dict[Symbol, int]:
    """The derivative of ``root`` for each symbol of the given kinds, unless it is identically zero."""
    nodes = graph.below([root])
    varying = {node for node in nodes if node in graph.symbols and graph.symbols[node].kind in kinds}
    for node in nodes:
        if not varying.isdisjoint(graph.operands[node]):
            varying.add(node)
    if any(graph.operation[node] == "if" for node in varying):
        return _forward(graph, [node for node in nodes if node in varying])
    adjoint = {root: graph.one} if root in varying else {}
    for node in reversed(nodes):
        if adjoint.get(node, graph.zero) == graph.zero:
            continue
        for position, operand in enumerate(graph.operands[node]):
            if operand in varying and (slope := _partial(graph, node, position)) != graph.zero:
                term = graph.apply("*", adjoint[node], slope)
                adjoint[operand] = graph.apply("+", adjoint.get(operand, graph.zero), term)
    leaves = [node for node in nodes if node in graph.symbols and adjoint.get(node, graph.zero) != graph.zero]
    return {graph.symbols[node]: adjoint[node] for node in leaves}


def _forward(graph: Graph, nodes: list[int]) -> dict[Symbol, int]:
    """From the leaves up, so that a branch which is not taken cannot spoil the derivative with its NaN."""
    slopes: dict[int, dict[Symbol, int]] = {}
    for node in nodes:
        found = slopes[node] = {graph.symbols[node]: graph.one} if node in graph.symbols else {}
        for position, operand in enumerate(graph.operands[node]):
            chosen = (graph.operation[node], position) == ("if", 1)
            factor = graph.operands[node][0] if chosen else _partial(graph, node, position)
            for symbol, slope in slopes.get(operand, {}).items() if factor != graph.zero else ():
                term = graph.apply("if" if chosen else "*", factor, slope)
                found[symbol] = graph.apply("+", found.get(symbol, graph.zero), term)
    return {symbol: slope for symbol, slope in slopes[nodes[-1]].items() if slope != graph.zero}


def sizes(graph: Graph, residuals: Iterable[int], floor: float) -> tuple[list[int], list[int]]:
    """For each equation, the sums over variables of |derivative| and of |derivative| (|level| + floor)."""
    slopes, terms = [], []
    for residual in residuals:
        slopes.append(graph.zero)
        terms.append(graph.zero)
        for symbol, slope in gradient(graph, residual, ("variable", "steady")).items():
            size = graph.apply("abs", slope)
            level = graph.apply("+", graph.apply("abs", graph.symbol(symbol)), graph.constant(floor))
            slopes[-1] = graph.apply("+", slopes[-1], size)
            terms[-1] = graph.apply("+", terms[-1], graph.apply("*", size, level))
    return slopes, terms


def _partial(graph: Graph, node: int, position: int) -> int:
    """The derivative of one operation for its operand at ``position``. Kinks are treated as in Dynare."""
    do, number, one = graph.apply, graph.constant, graph.one
    x, y = graph.operands[node][0], graph.operands[node][-1]

    def inverse(of: int) -> int:
        return do("/", one, of)

    match graph.operation[node], position:
        case ("+", _) | ("-", 0):
            return one
        case ("-", 1) | ("negate", _):
            return number(-1)
        case "*", _:
            return x if position else y
        case "/", 0:
            return inverse(y)
        case "/", 1:
            return graph.zero if x == graph.zero else do("negate", do("/", node, y))
        case "^", 0:
            return graph.zero if y == graph.zero else do("*", y, do("^", x, do("-", y, one)))
        case "^", 1:
            return do("*", node, do("log", x))
        case "max", _:
            return do("<=", x, y) if position else do("<", y, x)
        case "min", _:
            return do("<=", y, x) if position else do("<", x, y)
        case "exp", _:
            return node
        case "log", _:
            return inverse(x)
        case "log10", _:
            return do("/", number(1 / math.log(10)), x)
        case "sqrt", _:
            return do("/", number(0.5), node)
        case "abs", _:
            return do("sign", x)
        case "sin", _:
            return do("cos", x)
        case "cos", _:
            return do("negate", do("sin", x))
        case "tan", _:
            return do("+", one, do("*", node, node))
        case "asin", _:
            return inverse(do("cos", node))
        case "acos", _:
            return do("/", number(-1), do("sin", node))
        case "atan", _:
            return inverse(do("+", one, do("*", x, x)))
        case "sinh", _:
            return do("cosh", x)
        case "cosh", _:
            return do("sinh", x)
        case "tanh", _:
            return do("-", one, do("*", node, node))
        case "asinh", _:
            return inverse(do("cosh", node))
        case "acosh", _:
            return inverse(do("sinh", node))
        case "atanh", _:
            return inverse(do("-", one, do("*", x, x)))
        case ("erf" | "erfc") as name, _:
            height = number((2 if name == "erf" else -2) / math.sqrt(math.pi))
            return do("*", height, do("exp", do("negate", do("*", x, x))))
        case "norminv", _:
            return do("*", number(math.sqrt(math.tau)), do("exp", do("*", number(0.5), do("*", node, node))))
    return graph.zero  # sign, the comparisons and conditions
