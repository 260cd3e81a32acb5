"""Equations that a steady state's closed form solves on its way, as with fsolve."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.matlab.library.solvers import find_root, find_zero
from msdsge.equations.graph import Graph, Symbol
from msdsge.equations.tape import Tape

_MOST_TRIALS = 100_000


class Root(NamedTuple):
    """``residuals = 0`` for the ``unknowns``, from a ``guess``, which is fzero's if ``bracketed``.

    The last ``inner`` roots before this one are solved inside its residuals.
    """

    unknowns: list[Symbol]
    residuals: list[int]
    guess: list[int]
    bracketed: bool
    inner: int


def solve_in_turn(graph: Graph, roots: Sequence[Root], given: Mapping[Symbol, float]) -> dict[Symbol, float]:
    """The unknowns at one set of values, found as the code finds them; or failing that, their guesses."""
    symbols = [*given, *(symbol for root in roots for symbol in root.unknowns)]
    values = np.array([[*given.values(), *[np.nan] * (len(symbols) - len(given))]])
    columns = [[symbols.index(symbol) for symbol in root.unknowns] for root in roots]
    tapes = [[Tape(graph, symbols, nodes) for nodes in (root.guess, root.residuals)] for root in roots]
    left = _MOST_TRIALS

    def solve(first: int, stop: int) -> None:
        """The roots in this range, each outer one with those inside it."""
        if first >= stop:
            return
        last = stop - 1
        inside = last - roots[last].inner
        solve(first, inside)

        def residuals(x: Floats) -> Floats:
            nonlocal left
            values[0, columns[last]], left = x, left - 1
            solve(inside, last)
            return tapes[last][1](values)[0]

        guess = tapes[last][0](values)[0]
        found = (find_zero if roots[last].bracketed else find_root)(residuals, guess) if left > 0 else None
        residuals(guess[: len(columns[last])] if found is None else found)

    with np.errstate(all="ignore"):
        solve(0, len(roots))
    return dict(zip(symbols[len(given) :], values[0, len(given) :].tolist(), strict=True))
