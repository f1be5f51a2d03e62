"""The weights that combine the integral operators into one equation. `mom.kernels.integrand` has the formula."""

from typing import NamedTuple

from mom.runtime.arrays import Array

# The kinds of integrand that `mom.kernels.integrand.couplings` computes.
COMBINED = 0
ELECTRIC = 1  # the same, sooner, where there is no magnetic term
DYADIC = 2  # the derivatives act on G instead of on the functions, as they do in the two-component FMM
LAYERS = 3  # between scalar functions: only the last result counts


class Integrand(NamedTuple):
    """The constants that a kernel needs to evaluate an equation's integrand."""

    k: float
    vector_weight: float
    scalar_weight: float
    kind: int  # one of the four above


class Equation(NamedTuple):
    """The EFIE over the impedance of space has the weights k, −1/k and 0. The MFIE has 0, 0 and 1."""

    k: float
    vector_weight: float
    scalar_weight: float
    magnetic_weights: Array  # (cells,) by test cell

    @property
    def has_curl(self) -> bool:
        """Whether any cell has the magnetic term, which takes the gradient of G."""
        return bool(self.magnetic_weights.any())

    @property
    def symmetric(self) -> bool:
        """Whether the matrix equals its transpose. The magnetic term does not, since it has the test cell's normal."""
        return not self.has_curl

    def integrand(self, scalar_space: bool, tests: Array, dyadic: bool = False) -> Integrand:
        """The cheapest kind of integrand that serves these test cells."""
        kind = DYADIC if dyadic else LAYERS if scalar_space else COMBINED
        if kind == COMBINED and not self.magnetic_weights[tests].any():
            kind = ELECTRIC
        return Integrand(self.k, self.vector_weight, self.scalar_weight, kind)
