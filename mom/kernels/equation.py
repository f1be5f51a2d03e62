"""The weights that combine the integral operators into one equation. `mom.kernels.integrand` has the formula."""

from typing import NamedTuple

from mom.runtime.arrays import Array

# The kinds of integrand that `mom.kernels.integrand.couplings` computes.
COMBINED = 0
ELECTRIC = 1  # the same, sooner, where there is no magnetic term
DYADIC = 2  # the derivatives act on G instead of on the functions, as they do in the two-component FMM
LAYERS = 3  # between scalar functions: only the last result counts


class Equation(NamedTuple):
    """The EFIE over the impedance of space has the weights k, −1/k and 0. The MFIE has 0, 0 and 1."""

    k: float
    vector_weight: float
    scalar_weight: float
    magnetic_weights: Array  # (cells,) by test cell

    @property
    def symmetric(self) -> bool:
        return not self.magnetic_weights.any()

    def terms(self, scalar: bool, tests: Array) -> int:
        return LAYERS if scalar else COMBINED if self.magnetic_weights[tests].any() else ELECTRIC
