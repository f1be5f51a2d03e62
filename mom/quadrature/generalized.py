"""Ma, Rokhlin and Wandzura's generalized Gaussian rules, for integrands with a singularity at one end."""

import functools
import json
import math
import numbers

import numpy as np

from mom.errors import InputError
from mom.quadrature.generalized_table import MOST_POINTS, TABLE
from mom.runtime.arrays import Array

LARGEST_EXPONENT = 20


def generalized_gauss(n: int, singularity: str | float) -> tuple[Array, Array]:
    """Return ascending nodes and positive weights on [0, 1], exact for p(x) + s(x) q(x) with degrees below `n`.

    s(x) is log x if `singularity` is "log", and otherwise x to that power, a non-integer between −1 and 20.
    `n` runs from 1 to 30. The logarithmic rules come from a table; the others are computed when first asked for.
    """
    if isinstance(n, bool) or not isinstance(n, numbers.Integral) or not 1 <= n <= MOST_POINTS:
        raise InputError(f"A generalized Gaussian rule has a whole number of points, 1 to {MOST_POINTS}, not {n!r}.")
    if isinstance(singularity, str) and singularity == "log":
        nodes, weights = _log_rules()[n - 1]
    else:
        exponent = float(singularity) if isinstance(singularity, numbers.Real) else math.nan
        if not -1 < exponent < LARGEST_EXPONENT or exponent.is_integer():
            raise InputError(
                f'The singularity must be "log" or a non-integer exponent between -1 and {LARGEST_EXPONENT}, '
                f"not {singularity!r}."
            )
        nodes, weights = _power_rule(int(n), exponent)
    return np.array(nodes), np.array(weights)


@functools.cache
def _log_rules() -> list[list[list[float]]]:
    return json.loads(TABLE.read_text())


@functools.lru_cache(maxsize=256)
def _power_rule(n: int, exponent: float) -> tuple[list[float], list[float]]:
    from mom.quadrature.generalized_generator import power_rule  # a solve needs only the table

    return power_rule(n, exponent)
