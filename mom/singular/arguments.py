"""Checks of the arguments of the public integrals."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from mom.errors import InputError
from mom.runtime.arrays import Array


def finite_number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"The argument {name} must be a finite real number, not {value!r}.")
    return float(value)


def whole_number(name: str, value: object, highest: int) -> int:
    if not isinstance(value, numbers.Integral) or not 0 <= int(value) <= highest:
        raise InputError(f"The argument {name} must be a whole number from 0 to {highest}, not {value!r}.")
    return int(value)


def finite_points(given: ArrayLike, count: int, complaint: str) -> Array:
    try:
        points = np.asarray(given)
    except ValueError:
        points = np.empty(0)
    if points.shape != (count, 3) or points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError(complaint)
    return points.astype(float)
