"""The degrees of the Sauter–Schwab rule that a tolerance takes: an upper envelope fitted to random pairs of cells.

`benchmarks/integrals_fit.py` writes the table. Outside the range that it samples, there is no offer.
"""

import functools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from mom.quadrature.touching import EDGE, SELF, VERTEX
from mom.runtime.arrays import Array

TABLE = Path(__file__).with_name("touching_degrees.json")
HIGHEST_ORDER = 4  # the few samples above it steady the fit, and with a margin serve one more at loose tolerances
HIGHEST_DEGREE = {VERTEX: 23, EDGE: 33, SELF: 33}  # angular. Beyond these the iterated methods are cheaper anyway
LEAST_CLEARANCE = 1.04
MOST_DISTORTION = 0.8
PHASE_PER_ORDER = 3.5

_LOOSE = 9e-5
_SPARSE_CLEARANCE = 1.2  # few samples lie below this, so the envelope gets a margin there
_OUT_OF_REACH = 9_999_999  # a degree with more points than the method accepts


def row_name(contact: int, sides: int, has_curl: bool, order: int, tolerance: float) -> str:
    """Name a row of the table. Order 1 and loose tolerances take most of the time, so they have closer fits."""
    kind = ("vertex", "edge", "self")[contact - 1], str(sides), "magnetic" if has_curl else "electric"
    return " ".join([*kind, "lowest" if order == 1 else "higher", "loose" if tolerance > _LOOSE else "tight"])


def terms(order: int, kh: Array, distortions: Array, clearances: Array, tolerance: float) -> Array:
    """List the (terms, pairs) of which each degree is a sum. The factors of all but the first three are positive."""
    digits = max(-math.log10(tolerance), 2)
    of_map = 1 / np.arcsinh(1 / np.maximum(distortions, 1e-300)) * (distortions > 1e-9)
    of_kernel = 1 / np.arccosh(np.maximum(clearances, LEAST_CLEARANCE))
    shared: list[Any] = [1, math.sqrt(digits), of_kernel, digits, order, math.log(order), math.log(order) * digits]
    rest = [
        kh,
        np.sqrt(kh) * digits,
        digits * of_map,
        digits * distortions,
        digits * of_kernel,
        math.log(order) * of_kernel,
    ]
    return np.array(np.broadcast_arrays(*shared, *rest))


def is_sampled(order: int, kh: Array, distortions: Array, clearances: Array) -> Array:
    return (clearances >= LEAST_CLEARANCE) & (distortions <= MOST_DISTORTION) & (kh <= PHASE_PER_ORDER * order)


@functools.cache
def _factors() -> dict[str, Array]:
    return {name: np.array(rows) for name, rows in json.loads(TABLE.read_text()).items()}


def touching_degrees(
    contact: int,
    sides: int,
    order: int,
    kh: Array,
    distortions: Array,
    clearances: Array,
    tolerance: float,
    has_curl: bool = True,
) -> tuple[Array, Array, Array]:
    """Choose the `Degrees` of each pair's rule, from the worse of its two cells. Without a curl they are lower."""
    factors = _factors()[row_name(contact, sides, has_curl, order, tolerance)]
    fitted = factors @ terms(order, kh, distortions, clearances, tolerance)
    fitted[1] += 2 * (clearances < _SPARSE_CLEARANCE)
    fitted += 2 * (order > HIGHEST_ORDER)
    radial, angular, along = np.ceil(np.maximum(fitted, 1)).astype(np.int64) | 1
    trusted = is_sampled(order, kh, distortions, clearances) & (angular <= HIGHEST_DEGREE[contact])
    trusted &= order <= HIGHEST_ORDER + (tolerance > _LOOSE)
    return radial, np.where(trusted, angular, _OUT_OF_REACH), along
