"""Sums of logs that are real although their terms are not, as in log(b) - log(b(-1)) for a negative b."""

from collections.abc import Sequence
from typing import NamedTuple

from msdsge.equations.graph import Graph

_ROUNDING = 1e-9  # an imaginary part this small, in units of pi, has cancelled


class _Sum(NamedTuple):
    """A linear function of logs: its real part, its imaginary part over pi, and whether it has several."""

    real: int
    imaginary: int
    several: bool


def real_logs(graph: Graph, roots: Sequence[int]) -> list[int]:
    """The expressions, with a value wherever the imaginary parts of a sum of logs cancel.

    A lone log of a negative number still has none.
    """
    do, zero = graph.apply, graph.zero
    plain: dict[int, int] = {}
    sums: dict[int, _Sum] = {}

    def value(node: int) -> int:
        if node not in sums or not sums[node].several:
            return plain[node]
        left = do("-", graph.constant(_ROUNDING), do("abs", sums[node].imaginary))
        return do("+", sums[node].real, do("*", zero, do("sqrt", left)))

    for node in graph.below(roots):
        operation, operands = graph.operation[node], graph.operands[node]
        logs = [operand in sums for operand in operands]
        scaled = (operation == "*" and sum(logs) == 1) or (operation == "/" and logs == [True, False])
        if scaled or (operation in ("+", "-", "negate") and any(logs)):
            parts = [sums.get(k) or _Sum(plain[k], plain[k] if scaled else zero, False) for k in operands]
            real, imaginary, several = zip(*parts, strict=True)
            sums[node] = _Sum(do(operation, *real), do(operation, *imaginary), any(several) or sum(logs) > 1)
            if sums[node].several:
                continue
        plain[node] = do(operation, *map(value, operands)) if operation else node
        if operation == "log":
            x = value(operands[0])
            sums[node] = _Sum(do("log", do("abs", x)), do("<", x, zero), False)
    return [value(root) for root in roots]
