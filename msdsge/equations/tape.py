"""Expressions as a list of instructions, and the one compiled interpreter that runs any such list.

Registers hold a block of draws side by side, so each instruction is decoded once per block and its
arithmetic is vectorised. Draws never mix: a result does not depend on the rest of the batch.
"""

import math
from collections.abc import Sequence

import numpy as np

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.equations.graph import OPERATIONS, Graph, Symbol

_LANES = 32
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATE, EXP, LOG, SQRT, LESS, AT_MOST, EQUAL, MAX, MIN, ABS, SIGN,
 LOG10, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH, ERF, ERFC, NORMINV, ISNAN, IF
 ) = _CODES.values()  # fmt: skip


class Tape:
    """The function from the values of ``inputs`` to those of ``outputs``."""

    def __init__(self, graph: Graph, inputs: Sequence[Symbol], outputs: Sequence[int]) -> None:
        nodes = graph.below(outputs)
        constants = [node for node in nodes if node in graph.constants]
        steps = [node for node in nodes if graph.operation[node]]
        register = {node: k for k, node in enumerate([*map(graph.symbol, inputs), *constants])}
        last_use = {operand: node for node in steps for operand in graph.operands[node]}
        kept = {*register, *outputs}
        free: list[int] = []
        size, code = len(register), []
        for node in steps:  # reusing registers keeps a block in the processor's cache
            operands = graph.operands[node]
            register[node], size = (free.pop(), size) if free else (size, size + 1)
            code.append(
                (_CODES[graph.operation[node]], *(register[k] for k in (node, operands[0], operands[-1])))
            )
            free.extend(register[k] for k in dict.fromkeys(operands) if last_use[k] == node and k not in kept)
        self._code = np.array(code, dtype=np.uint32).reshape(-1, 4)
        self._constants = np.array([graph.constants[node] for node in constants], dtype=float)
        self._outputs = np.array([register[node] for node in outputs], dtype=np.uint32)
        self._shape = (len(inputs), size)

    def __call__(self, inputs: Floats) -> Floats:
        """Map (batch, inputs) to (batch, outputs). An operation without a real value gives NaN."""
        inputs = np.require(inputs, dtype=float, requirements=["C", "W", "A"])
        if inputs.shape[1:] != self._shape[:1]:
            raise ValueError(f"expected an array of shape (batch, {self._shape[0]}), not {inputs.shape}")
        results = np.empty((len(inputs), len(self._outputs)))
        registers = np.empty((self._shape[1], _LANES))
        _interpret(self._code, self._constants, self._outputs, inputs, registers, results)
        return results


@jit
def _normal_quantile(p: float) -> float:
    """Newton's method on the log of the lower tail, which is concave, so that it converges from the left."""
    tail = min(p, 1 - p)
    if tail <= 0:
        return math.copysign(math.inf, p - 0.5) if tail == 0 else math.nan
    x = -math.sqrt(-2 * math.log(tail))
    for _ in range(8):
        mass = 0.5 * math.erfc(-x / math.sqrt(2))
        x -= math.log(mass / tail) * mass * math.sqrt(2 * math.pi) * math.exp(0.5 * x * x)
    return x if p < 0.5 else -x


@jit
def _scalar(code: int, x: float, y: float) -> float:
    """The operations that are not vectorised."""
    if code == ISNAN:
        return 1.0 if math.isnan(x) else 0.0
    if code == IF:
        return x if math.isnan(x) else y if x != 0 else 0.0
    if math.isnan(x) or math.isnan(y):
        return math.nan
    if code == POWER:
        return x**y
    if code == EXP:
        return math.exp(x)
    if code == LOG:
        return math.log(x)
    if code == SQRT:
        return math.sqrt(x)
    if code == LESS:
        return 1.0 if x < y else 0.0
    if code == AT_MOST:
        return 1.0 if x <= y else 0.0
    if code == EQUAL:
        return 1.0 if x == y else 0.0
    if code == MAX:
        return x if x > y else y
    if code == MIN:
        return x if x < y else y
    if code == ABS:
        return math.fabs(x)
    if code == SIGN:
        return 0.0 if x == 0 else math.copysign(1.0, x)
    if code == LOG10:
        return math.log10(x)
    if code == SIN:
        return math.sin(x)
    if code == COS:
        return math.cos(x)
    if code == TAN:
        return math.tan(x)
    if code == ASIN:
        return math.asin(x)
    if code == ACOS:
        return math.acos(x)
    if code == ATAN:
        return math.atan(x)
    if code == SINH:
        return math.sinh(x)
    if code == COSH:
        return math.cosh(x)
    if code == TANH:
        return math.tanh(x)
    if code == ASINH:
        return math.asinh(x)
    if code == ACOSH:
        return math.acosh(x)
    if code == ATANH:
        return math.atanh(x)
    if code == NORMINV:
        return _normal_quantile(x)
    return math.erf(x) if code == ERF else math.erfc(x)


@jit
def _interpret(
    code: Ints, constants: Floats, outputs: Ints, inputs: Floats, r: Floats, results: Floats
) -> None:
    """Run ``code`` (rows: operation, target, two operands) on registers ``r`` (register, lane)."""
    batch, count = inputs.shape
    for k in range(constants.shape[0]):
        for lane in range(_LANES):
            r[count + k, lane] = constants[k]
    for first in range(0, batch, _LANES):
        lanes = _LANES if batch - first > _LANES else batch - first
        for lane in range(lanes):
            for k in range(count):
                r[k, lane] = inputs[first + lane, k]
        for step in range(code.shape[0]):
            operation, to, a, b = code[step, 0], code[step, 1], code[step, 2], code[step, 3]
            if operation == MULTIPLY:
                for lane in range(lanes):
                    r[to, lane] = r[a, lane] * r[b, lane]
            elif operation == ADD:
                for lane in range(lanes):
                    r[to, lane] = r[a, lane] + r[b, lane]
            elif operation == SUBTRACT:
                for lane in range(lanes):
                    r[to, lane] = r[a, lane] - r[b, lane]
            elif operation == DIVIDE:
                for lane in range(lanes):
                    r[to, lane] = r[a, lane] / r[b, lane]
            elif operation == NEGATE:
                for lane in range(lanes):
                    r[to, lane] = -r[a, lane]
            else:
                for lane in range(lanes):
                    r[to, lane] = _scalar(operation, r[a, lane], r[b, lane])
        for lane in range(lanes):
            for k in range(outputs.shape[0]):
                results[first + lane, k] = r[outputs[k], lane]
