"""Computes generalized Gaussian rules by Newton's method in decimal arithmetic. Run it to rewrite the table.

The functions xⁱ and xⁱ⁺ᵅ form a Chebyshev system, so exactly one n-point rule integrates 2n of them. Damped Newton
steps move the rule's moments along a straight line to the true ones. Positive rules' moments form a convex set, so the
rule exists all the way.
"""

import decimal
import json
import math
from decimal import Decimal

import numpy as np
from scipy.special import roots_jacobi

from mom.errors import InputError
from mom.quadrature.elimination import solve_exactly
from mom.quadrature.generalized_table import MOST_POINTS, TABLE
from mom.runtime.arrays import Array

_MOST_STEPS = 1000
_LONGEST_STEP = 0.4  # in the logarithm of a weight, or of a node in units of its distance from its neighbours
_LAST_STEP = 1e-13  # which leaves an error of about its square


def log_rule(n: int) -> tuple[list[float], list[float]]:
    """Compute the rule for log x as that for (xᵅ − 1) / α, with an α so small that they agree in double precision."""
    return power_rule(n, 1e-30)


def power_rule(n: int, exponent: float) -> tuple[list[float], list[float]]:
    # Monomials are nearly dependent, and more so when the exponent is near an integer.
    digits = 40 + 3 * n - int(math.log10(abs(exponent - round(exponent))))
    with decimal.localcontext(decimal.Context(prec=digits)):
        alpha = Decimal(exponent)
        nodes, weights = (np.array([Decimal(value) for value in column]) for column in _first_guess(n, exponent))
        powers = np.array([i + shift for shift in (Decimal(0), alpha) for i in range(n)])
        for _ in range(_MOST_STEPS):
            regular = np.cumprod([weights, *[nodes] * (n - 1)], axis=0)
            terms = np.concatenate([regular, regular * nodes**alpha])
            step = solve_exactly(np.c_[terms * powers[:, None], terms, 1 / (powers + 1) - terms.sum(axis=1)])
            length = _step_length(nodes.astype(float), step.astype(float))
            factors = 1 + step * Decimal(_LONGEST_STEP / max(length, _LONGEST_STEP))
            nodes, weights = nodes * factors[:n], weights * factors[n:]
            if length < _LAST_STEP:
                return [float(node) for node in nodes], [float(weight) for weight in weights]
    raise InputError(f"No generalized Gaussian rule of {n} points was found for the exponent {exponent!r}.")


def _first_guess(n: int, exponent: float) -> tuple[Array, Array]:
    """Start from the rule for evenly spaced powers over the same range: Gauss–Jacobi in a power of x."""
    lowest, spacing = min(exponent, 0.0), max((n - 1 + abs(exponent)) / (2 * n - 1), 0.5)
    beta = max((lowest + 1) / spacing, 1e-9) - 1
    roots, weights = roots_jacobi(n, 0.0, beta)
    nodes = ((roots + 1) / 2) ** (1 / spacing)
    return nodes, weights / 2 ** (beta + 1) / spacing / nodes**lowest


def _step_length(nodes: Array, step: Array) -> float:
    gaps = np.diff(np.log(nodes), prepend=-np.inf, append=0.0)
    room = np.minimum(np.minimum(gaps[:-1], gaps[1:]), 1.0)
    return float(abs(step / np.r_[room, np.ones_like(room)]).max())


def table_text() -> str:
    """Write the table as JSON, with a line for each logarithmic rule: its nodes, then its weights."""
    return "[\n" + ",\n".join(json.dumps(log_rule(n)) for n in range(1, MOST_POINTS + 1)) + "\n]\n"


if __name__ == "__main__":
    TABLE.write_text(table_text())
