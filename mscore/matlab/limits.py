"""Limits on time and memory. Passing one refuses the file."""

import math
import weakref

import numpy as np

MATRIX = 5_000_000  # values in one matrix
TEXT = 100_000  # characters in one text, and entries in one cell array
TOKENS = 1_000_000  # in one file; a matrix of plain numbers counts as one
STEPS = 500_000  # statements and operations
WORK = 200_000_000  # values computed or copied in all
HELD = 25_000_000  # values held at one time
NESTING = 40  # of brackets, of blocks, and of calls
FILE_BYTES = 50_000_000  # of all the files that code reads
_SMALL = 64  # arrays up to this size are bounded by STEPS alone


class Unreadable(Exception):
    """Why one operation has no value. Its result is then unknown."""


class Exhausted(Exception):
    """A limit is passed; the caller adds the place."""


def room(*shape: float) -> tuple[int, ...]:
    """Check a matrix's size before it is made."""
    sizes = [max(size, 0) for size in shape]
    if not (math.prod(sizes) <= MATRIX and max(sizes) <= MATRIX):
        raise Unreadable(f"a matrix may have at most {MATRIX:,} values")
    return tuple(map(int, sizes))


class Budget:
    """What is left to one reading."""

    def __init__(self) -> None:
        self.steps, self.work = STEPS, float(WORK)
        self._held: dict[int, weakref.ref[np.ndarray]] = {}
        self._size = 0

    def step(self, count: int = 1) -> None:
        self.steps -= count
        if self.steps < 0:
            raise Exhausted(f"the code passes the limit of {STEPS:,} steps")

    def spend(self, values: float) -> None:
        self.work -= values
        if self.work < 0:
            raise Exhausted(f"the code passes the limit of {WORK:,} values computed")

    def hold(self, array: np.ndarray) -> None:
        """Count an array as work, and as memory for as long as it lives."""
        key, size = id(array), array.size * max(array.itemsize // 8, 1)
        if size <= _SMALL or key in self._held:
            return

        def release(_: object) -> None:
            self._size -= size
            del self._held[key]

        self._held[key] = weakref.ref(array, release)
        self._size += size
        self.spend(size * (10 if array.dtype == object else 1))
        if self._size > HELD:
            raise Exhausted(f"the code passes the limit of {HELD:,} values held in memory")
