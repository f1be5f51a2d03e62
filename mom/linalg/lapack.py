"""The LAPACK and BLAS routines that threads call side by side.

SciPy's Python wrappers of most of them hold the GIL, so they are reached through its table for Cython. Matrices are in
Fortran's order, which is the transpose of a NumPy array in C's.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg import cython_blas, cython_lapack

from mom.runtime.arrays import Array

_PANEL = 96  # columns in a block of the QR factorisation


@functools.cache
def _routine(name: str, count: int) -> Callable[..., None]:
    module = cython_blas if name in cython_blas.__pyx_capi__ else cython_lapack
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(get_cython_function_address(module.__name__, name))


def _call(name: str, like: Array, *arguments: Any) -> None:
    """Call the complex routine of the precision of `like`. Everything is passed by reference, and a float is real."""
    kinds: dict[type, Any] = {int: np.intc, float: like.real.dtype, complex: like.dtype, bytes: None}
    held = [np.array(value, kinds[type(value)]) if type(value) in kinds else value for value in arguments]
    _routine(("c" if like.itemsize == 8 else "z") + name, len(held))(*(value.ctypes.data for value in held))


class Factors:
    """The LU factors of a square matrix, which they overwrite if it is contiguous."""

    def __init__(self, matrix: Array) -> None:
        self._factors, size = np.ascontiguousarray(matrix), len(matrix)
        self._pivots = np.empty(size, np.intc)
        _call("getrf", matrix, size, size, self._factors, max(size, 1), self._pivots, 0)

    def solve(self, vectors: Array, transposed: bool = False) -> Array:
        """Solve with the matrix or its transpose, for right-hand sides in rows."""
        solutions, size = np.array(vectors, self._factors.dtype, order="C"), len(self._factors)
        sizes, stride = (size, len(solutions)), max(size, 1)
        form = b"N" if transposed else b"T"
        _call("getrs", solutions, form, *sizes, self._factors, stride, self._pivots, solutions, stride, 0)
        return solutions


def pivoted_triangle(matrix: Array) -> tuple[Array, Array]:
    """Order the columns so that each adds about the most to those before. Returns R of their QR, and the order.

    The order is that of an LU factorisation's pivots, which on randomly mixed rows is as good as pivoted QR's and runs
    at the speed of GEMM (Dong and Martinsson, "Simpler Is Better: A Comparative Study of Randomized Pivoting Algorithms
    for CUR and Interpolative Decompositions").
    """
    (rows, size), order = matrix.shape, list(range(matrix.shape[1]))
    pivots = np.empty(min(rows, size), np.intc)
    _call("getrf", matrix, size, rows, matrix.copy(), size, pivots, 0)
    for place, pivot in enumerate(pivots.tolist()):
        order[place], order[pivot - 1] = order[pivot - 1], order[place]
    columns, width = np.ascontiguousarray(matrix.T)[order], min(_PANEL, len(pivots))
    room = [np.empty((size, width), matrix.dtype) for _ in range(2)]
    _call("geqrt", matrix, rows, size, width, columns, rows, room[0], width, room[1], 0)
    return np.tril(columns[:, : len(pivots)]).T, np.array(order)


def divide_by_triangle(triangle: Array, matrix: Array) -> Array:
    """triangle⁻¹ @ matrix, for an upper triangle."""
    found, (rows, columns) = np.array(matrix, triangle.dtype, order="C"), matrix.shape
    if found.size:
        held = np.ascontiguousarray(triangle)
        _call("trsm", found, b"R", b"L", b"N", b"N", columns, rows, 1 + 0j, held, rows, found, columns)
    return found
