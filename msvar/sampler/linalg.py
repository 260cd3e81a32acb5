"""Small dense linear algebra on the leading corner of padded arrays."""

import math

import numpy as np

from mscore._types import Floats
from msvar.sampler.jit import inner, inner_sums


@inner_sums
def cholesky(matrix: Floats, size: int) -> None:
    """Overwrite the lower triangle with L, where ``L L' = matrix``. Only that triangle is read."""
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        matrix[j, j] = math.sqrt(pivot)
        inverse = 1 / matrix[j, j]
        for i in range(j + 1, size):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * inverse


@inner
def solve_transposed(lower: Floats, vector: Floats, size: int) -> None:
    """Overwrite ``vector`` with x, where ``lower' x = vector``."""
    for i in range(size - 1, -1, -1):
        value = vector[i] = vector[i] / lower[i, i]
        for k in range(i):
            vector[k] -= value * lower[i, k]


@inner_sums
def quadratic_form(precision: Floats, weights: Floats, j: int, r: int, size: int) -> float:
    """``w' precision[j] w`` for ``w = weights[j, r]``."""
    total = 0.0
    for i in range(size):
        row = 0.0
        for k in range(size):
            row += precision[j, i, k] * weights[j, r, k]
        total += row * weights[j, r, i]
    return total


@inner
def eliminate(augmented: Floats) -> float:
    """Solve the system ``[A | b]`` (n, n + 1), leaving x in its last column. Returns log |det A|."""
    size, total = augmented.shape[0], 0.0
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            if abs(augmented[i, j]) > abs(augmented[best, j]):
                best = i
        pivot = augmented[best, j]
        if pivot == 0:
            return -np.inf
        total += math.log(abs(pivot))
        for k in range(size + 1):
            value = augmented[best, k] / pivot
            augmented[best, k] = augmented[j, k]
            augmented[j, k] = value
        for i in range(size):
            factor = augmented[i, j]
            if i != j and factor != 0:
                for k in range(size + 1):
                    augmented[i, k] -= factor * augmented[j, k]
    return total
