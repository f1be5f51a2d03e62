"""One frequency's problem: the body, the orders, the equation and the precision."""

from typing import NamedTuple

import numpy as np

from mom.mesh.body import Body
from mom.mesh.mirrors import Mirrors
from mom.physics.base import Formulation, Physics
from mom.problem.settings import Settings
from mom.runtime.arrays import Array


class Problem(NamedTuple):
    body: Body
    settings: Settings
    physics: Physics  # of this body's materials
    k: float
    tolerance: float  # of the integrals and the FMM
    orders: Array  # (cells, 2) along u and along v
    unknowns: int
    formulation: Formulation
    itemsize: int  # bytes of a complex number
    rough_itemsize: int  # of the compressed LU and the near blocks' inverses, which need only a few digits
    projected: bool  # whether low-frequency projectors keep the vector and scalar potentials apart
    mirrors: Mirrors
    available: int  # bytes of memory
    dyadic: bool = False  # whether the FMM takes its two-component form
    stored: bool = False  # whether the FMM keeps its direct sums as blocks
    fmm_only: bool = False  # whether the precision will do for no other product
    ranks: int = 1  # over which the solve is divided. Each has the `available` memory

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"c{self.itemsize}")

    @property
    def rough_dtype(self) -> np.dtype:
        return np.dtype(f"c{self.rough_itemsize}")

    @property
    def magnetic_weight(self) -> float:
        """The mean weight of the second-kind equation, which speeds up GMRES."""
        return float(self.formulation.equation.magnetic_weights.mean())

    @property
    def loop_weight(self) -> float:
        """The weight of the loops' equations and radiation against the other currents'. A large body's is 1."""
        return self.physics.loop_weight(self.k * self.body.size)

    @property
    def target_residual(self) -> float:
        """The residual to reach. It is below the tolerance on a faint body, and on a small one without projectors."""
        small = 1 if self.projected else self.physics.loop_weight(self.k * self.body.size / 3)
        return self.settings.tolerance * small * self.physics.faintness
