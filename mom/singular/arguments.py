"""Checks of the arguments of the public integrals."""

import math
import numbers

from mom.errors import InputError


def finite_number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"The argument {name} must be a finite real number, not {value!r}.")
    return float(value)


def whole_number(name: str, value: object, highest: int) -> int:
    if not isinstance(value, numbers.Integral) or not 0 <= int(value) <= highest:
        raise InputError(f"The argument {name} must be a whole number from 0 to {highest}, not {value!r}.")
    return int(value)
