"""The questions that the planner and the solvers put to a kind of body."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from mom.kernels.equation import Equation
from mom.physics.kind import Kind
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

if TYPE_CHECKING:  # these load Numba and SciPy, which showing a result does without
    from scipy import sparse

    from mom.basis.space import Space
    from mom.basis.traces import Traces
    from mom.fields.near import NearProblem
    from mom.mesh.body import Body
    from mom.mesh.mirrors import Mirrors
    from mom.operators.regions import Regions

RESONANCE_FREE = 1.0  # k times a body's size. A cube's first resonance is at 7.7; the margin is for re-entrant cavities


class PlaneWaves(NamedTuple):
    """Incident waves polarization · exp(+jk origin·r), of unit strength. Each array is (waves, 3)."""

    origins: Array  # the unit vector towards where each wave comes from
    polarizations: Array  # zero for waves that have none


class Resonance(NamedTuple):
    """How an equation fails at the frequencies at which a closed body's inside resonates."""

    equation: str  # as messages call it
    cure: str | None  # the formulation that is free of them
    radiates: bool = False  # whether the far field is spoilt, as well as the currents


class Formulation(NamedTuple):
    """The integral equation that is solved, and why."""

    name: str
    reason: str
    equation: Equation
    resonance: Resonance | None = None
    more_accurate: str | None = None  # an equation to recommend where power does not balance


class Part(NamedTuple):
    """One region's boundary, as the planner sizes it."""

    body: Body
    k: complex
    orders: Array
    magnetic: float = 0.0  # the share of its area that has magnetic currents
    grounded: bool = False  # whether half of it is an image


class Footprint(NamedTuple):
    """The figures by which the planner sizes a solve."""

    components: int  # of the unknown on the surface
    least_bytes: float  # for each square wavelength of surface: less than any solve takes
    shared: float  # of the functions on a cell's sides, for each order along u and v: the half that is the neighbour's
    fringe: float  # a near cell's unknowns, with those that it shares, over its own part of them
    fill_in: float  # entries for each unknown in the self blocks' factors, at low orders
    point_seconds: float  # for a point in the potential form of the FMM, at three digits
    current_bytes: tuple[int, int] = (48, 16)  # in a result, for each cell and for each unknown of one wave


class Physics(Kind, ABC):
    """A kind of body in a kind of wave: its equations, their right-hand sides, and what the solution radiates."""

    formulations: tuple[str, ...]
    polarizations: tuple[str, ...]
    scalar: bool  # whether its basis functions are scalar, rather than div-conforming
    dyadic: bool  # whether the FMM's two-component form applies
    footprint: Footprint
    projectors = True  # whether the low-frequency projectors apply
    regional = False  # whether its regions see the unknowns through sparse maps
    penetrable = False  # whether it has magnetic currents
    lossy_media = False  # whether some of the absorbed power is a flux into a medium
    visibility = 1.0  # about how strongly the body scatters, against metal
    faintness = 1.0  # the share of the tolerance that the solver may use, as its errors do not fade with the echo
    slowness = 1.0  # of GMRES, against that on an open conductor
    ground: float | None = None  # its height

    def count_unknowns(self, body: Body, orders: Array) -> int:
        from mom.basis.space import count_unknowns

        return count_unknowns(body.mesh, orders, self.scalar)

    def operator_tolerance(self, tolerance: float) -> float:
        """How accurate the integrals and the FMM must be, for an answer of this tolerance."""
        return tolerance

    def current_counts(self) -> Array | float:
        """Each cell's number of currents."""
        return 1.0

    def wave_indices(self) -> Array | float:
        """The wavenumber of the shortest wave that matters in each cell's currents, over that of free space."""
        return 1.0

    def longest_sides(self) -> Array | float:
        """The longest that each cell may be for the integrals of the media beside it."""
        return np.inf

    def check_frequencies(self, frequencies: list[float]) -> None:
        """Refuse any at which the body's materials are not known."""

    def parts(self, body: Body, k: float, orders: Array) -> list[Part]:
        return [Part(body, k, orders)]

    def warnings(self) -> list[str]:
        """Of models that are outside their range."""
        return []

    def discretise(
        self, body: Body, orders: Array, equation: Equation, mirrors: Mirrors
    ) -> tuple[Space | Traces, Regions]:
        """The unknowns, and the terms of their matrix."""
        from mom.basis.space import build_scalar_space, build_space

        space = (build_scalar_space if self.scalar else build_space)(body.mesh, body.measures, orders)
        return space, self.regions(space, equation, mirrors)

    def surface_currents(self, space: Space | Traces) -> tuple[Space, list[sparse.csr_array | None]]:
        """A space, and the map to it of each surface quantity that a result holds. None is the identity."""
        return cast("Space", space), [None]

    @abstractmethod
    def check_speed(self, given: Any) -> float | None:
        """The waves' speed in m/s from `--speed`, or None for that of light."""

    @abstractmethod
    def formulate(self, body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
        """The equation for this body. `asked` is "auto" or one of the `formulations`."""

    def regions(self, space: Space, equation: Equation, mirrors: Mirrors) -> Regions:
        """The parts of space whose operators add up to the matrix. An impenetrable body has only the outside."""
        from mom.operators.regions import Region, Regions

        return Regions([Region(space, equation, mirrors)])

    def loop_weight(self, electrical_size: float) -> float:
        """How weak the divergence-free currents' part in the equations is, on something of k × length."""
        return 1.0

    @abstractmethod
    def drive(self, equation: Equation, waves: PlaneWaves) -> tuple[Array, Array, complex]:
        """The `electric` and `magnetic` vectors and the `factor` of `mom.operators.excitation.tested_waves`."""

    @abstractmethod
    def radiation_factor(self, k: float) -> complex:
        """The far field over the plain sum of the sources' phases."""

    @abstractmethod
    def total_fields(self, near: NearProblem, waves: PlaneWaves, advance: Advance) -> tuple[list[Array], list[str]]:
        """Each of the `near_fields` as (waves, points, ...), and any warnings."""


def magnetic_weights(body: Body, k: float, orders: Array, unknowns: int) -> Array:
    """Each cell's weight of the second-kind equation, such as the MFIE, in a combined one.

    A little removes the resonances; more saves iterations, which only a large problem needs. It is several times less
    accurate than the first-kind equation at order 1 and at sharp edges, so it counts for less there.
    """
    weight = np.clip(0.03 * unknowns / 10_000, 0.02, 0.8) * stoutness(body, k)
    return np.where((np.minimum(*orders.T) > 1) & ~np.any([*body.sharp.T], axis=0), min(3 * weight, 1.0), weight)


def stoutness(body: Body, k: float) -> float:
    """From 0 for a sheet to 1. The first-kind equation tells a body's two faces apart only by k × thickness, and that
    must not be swamped."""
    return min(1.0, k * body.thickness()) ** 1.5
