"""The interpreter against NumPy, and derivatives against finite differences."""

import itertools

import numpy as np
import pytest

from msdsge.equations.derivatives import gradient
from msdsge.equations.graph import OPERATIONS, Graph, Symbol
from msdsge.equations.tape import Tape

SYMBOLS = [Symbol("variable", name) for name in "xy"]
BINARY = {"+", "-", "*", "/", "^", "<", "<=", "==", "max", "min", "if"}


def single(name):
    graph = Graph()
    return graph, graph.apply(name, *map(graph.symbol, SYMBOLS[: 1 + (name in BINARY)]))


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_has_its_reference_value(name):
    graph, node = single(name)
    points = np.array(list(itertools.product([-np.inf, -2, -0.3, 0, 0.3, 1, 2.5, np.inf, np.nan], repeat=2)))
    with np.errstate(all="ignore"):
        expected = OPERATIONS[name](*points.T[: 1 + (name in BINARY)])
    np.testing.assert_allclose(Tape(graph, SYMBOLS, [node])(points)[:, 0], expected, rtol=1e-14)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_derivative_matches_finite_differences(name):
    graph, node = single(name)
    points = np.array([[0.3, 0.7], [0.6, -0.2]]) + (name == "acosh")
    slopes = gradient(graph, node, ["variable"])
    exact = Tape(graph, SYMBOLS, [slopes.get(symbol, graph.zero) for symbol in SYMBOLS])(points)
    value = Tape(graph, SYMBOLS, [node])
    numerical = np.hstack([(value(points + step) - value(points - step)) / 2e-6 for step in 1e-6 * np.eye(2)])
    np.testing.assert_allclose(exact, numerical, atol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_random_graphs_with_shared_nodes(seed):
    rng, graph = np.random.default_rng(seed), Graph()
    nodes = [*map(graph.symbol, SYMBOLS), graph.zero, graph.one, graph.constant(2)]
    for name in rng.choice(["+", "-", "*", "negate", "sin", "tanh"], 80):
        nodes.append(graph.apply(str(name), *map(int, rng.choice(nodes, 1 + (name in BINARY)))))
    outputs, point = [int(node) for node in rng.choice(nodes, 10)], rng.normal(size=(1, 2))
    tape = Tape(graph, SYMBOLS, outputs)
    plain = [graph.evaluate(node, dict(zip(SYMBOLS, point[0], strict=True)).get) for node in outputs]
    np.testing.assert_allclose(tape(point)[0], plain, atol=1e-12)
    slopes = [gradient(graph, node, ["variable"]).get(SYMBOLS[0], graph.zero) for node in outputs]
    step = np.array([1e-6, 0])
    numerical = (tape(point + step) - tape(point - step)) / 2e-6
    np.testing.assert_allclose(Tape(graph, SYMBOLS, slopes)(point), numerical, rtol=1e-6, atol=1e-7)
