"""Linear systems in exact or many-digit arithmetic, for the weights of rules."""

import numpy as np

from mom.runtime.arrays import Array


def solve_exactly(augmented: Array | list) -> Array:
    """Solve by Gaussian elimination with row pivoting, on rows of decimals or fractions that end in the right side."""
    rows, size = np.array(augmented, object), len(augmented)
    for i in range(size):
        pivot = i + int(abs(rows[i:, i]).argmax())
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i, i:] /= rows[i, i]
        rows[i + 1 :, i:] -= np.outer(rows[i + 1 :, i], rows[i, i:])
    for i in reversed(range(size)):
        rows[:i, size] -= rows[:i, i] * rows[i, size]
    return rows[:, size]
