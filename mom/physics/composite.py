"""Bodies of metal, media, sheets and impedances, in free space or over a ground.

Each region has the tangential equations of E and of H, and an interface adds those of its two sides (PMCHWT). A sheet
or an impedance adds Gram matrices. The matrix equals its transpose. `docs/internals/materials.md` derives it.
"""

import functools
import itertools
import math
from typing import cast

import numpy as np
from scipy import sparse

from mom.basis.boundaries import Boundary, boundary_of
from mom.basis.flows import ELECTRIC, LAYERS, MAGNETIC, NOBODY, Flows, find_flows
from mom.basis.space import Space, count_unknowns
from mom.basis.traces import Traces, build_traces, count_traces
from mom.constants import IMPEDANCE, TOLERANCES
from mom.errors import InputError
from mom.fields.near import NearProblem
from mom.kernels.equation import Equation
from mom.materials.models import Sheet
from mom.mesh.body import Body
from mom.mesh.ground import grounded_edges
from mom.mesh.layout import NO_FIELD, OUTSIDE, has_materials
from mom.mesh.mirrors import Mirrors
from mom.operators.regions import Region, Regions
from mom.physics.base import Formulation, Part, Physics, PlaneWaves, Resonance
from mom.physics.coatings import coating_warnings
from mom.physics.conductor import Conductor
from mom.physics.filling import Condition, Filling
from mom.physics.slow_waves import slow_wave_warnings
from mom.physics.surface_terms import surface_terms
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

_THIN_SLOWNESS = 1.5  # self blocks miss how strongly the two faces of a layer couple


def physics_on(physics: Physics, body: Body, k: float, tolerance: float) -> Physics:
    """The physics of a body's own materials, at this wavenumber."""
    if body.mesh.materials and not isinstance(physics, Conductor):
        raise InputError(f"--material, --materials and --ground are for radar, not for --physics {physics.name}.")
    return Composite(Filling(body, k, tolerance)) if has_materials(body.mesh) else physics


class Composite(Conductor):
    """One body's materials at one wavenumber. Choosing cells and orders needs no currents, so those are found late."""

    projectors, regional = False, True
    footprint = Conductor.footprint._replace(current_bytes=(96, 48))

    def __init__(self, filling: Filling) -> None:
        self.filling, self._body, self.ground = filling, filling.body, filling.materials.ground
        if not (filling.low[filling.conditions != Condition.NONE] == OUTSIDE).any():
            raise InputError("No wave reaches the body: all of it lies in the ground.")
        self._layers = _layers_of(filling)
        self._magnetic = {region: self._sees(region, MAGNETIC).any() for region in filling.regions}
        self.penetrable, self.visibility = any(self._magnetic.values()), filling.visibility
        self.faintness = min(1.0, 5 * self.visibility)
        self.lossy_media = bool(filling.lossy[filling.regions].any())
        self.slowness = 1 + _THIN_SLOWNESS * filling.thin_share()

    def count_unknowns(self, body: Body, orders: Array) -> int:
        return count_traces(body.mesh, self._flows, orders)

    def operator_tolerance(self, tolerance: float) -> float:
        """On a small body the static coupling of electric and magnetic loops must cancel to below their own terms."""
        small = min(1.0, self.filling.k * self._body.size / 3) if self.penetrable else 1
        return max(tolerance * 10 ** (round(2 * math.log10(small * self.faintness)) / 2), min(TOLERANCES[0], tolerance))

    def current_counts(self) -> Array:
        return (self._flows.tails != NOBODY).sum(axis=0)

    def wave_indices(self) -> Array:
        return self.filling.wave_indices

    def longest_sides(self) -> Array:
        return self.filling.longest_sides()

    def check_frequencies(self, frequencies: list[float]) -> None:
        materials = self.filling.materials
        for material, frequency in itertools.product(materials.media + materials.surfaces, frequencies):
            material.at(frequency)

    def parts(self, body: Body, k: float, orders: Array) -> list[Part]:
        return [
            Part(
                own.body,
                self.filling.wavenumber(region),
                own.of_cells(orders),
                self._magnetic_share(region),
                own.grounded,
            )
            for region, own in self._boundaries.items()
        ]

    def warnings(self) -> list[str]:
        return coating_warnings(self.filling) + slow_wave_warnings(self.filling)

    def formulate(self, body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
        weights = np.zeros(len(orders))
        if not self.penetrable and len(self._boundaries) == 1:
            outer = self._boundaries[OUTSIDE]
            own = outer.of_cells(orders)
            found = super().formulate(outer.body, k, own, count_unknowns(outer.body.mesh, own), asked)
            weights[outer.cells] = found.equation.magnetic_weights[: len(outer.cells)]
            return found._replace(equation=found.equation._replace(magnetic_weights=weights))
        if asked in ("mfie", "cfie"):
            raise InputError(
                f"The {asked.upper()} is for metal and sheets alone, and this body has a medium, an impedance or a "
                "coating: leave out --formulation."
            )
        # Loss in the wall, or in the medium around it, damps the inside's resonances.
        reactive = (self.filling.impedances.real == 0) & ~self.filling.lossy[self.filling.low]
        resonance = Resonance("EFIE on the metal", None) if (body.mesh.solid & reactive).any() else None
        return Formulation("pmchwt", "the body has materials", Equation(k, k, -1 / k, weights), resonance)

    def discretise(self, body: Body, orders: Array, equation: Equation, mirrors: Mirrors) -> tuple[Traces, Regions]:
        traces = build_traces(body.mesh, body.measures, self._flows, orders)
        regions = [self._region(region, traces, equation) for region in self._boundaries]
        return traces, Regions(regions, functools.partial(surface_terms, self.filling, traces))

    def drive(self, equation: Equation, waves: PlaneWaves) -> tuple[Array, Array, complex]:
        """By reciprocity, the reflected wave acts on the body as the direct one does on its image."""
        if self.ground is None:
            return super().drive(equation, waves)
        # A horizontal wave along the ground cancels its reflection, and would leave only rounding to solve for.
        felt = np.hypot(waves.origins[:, 2:], waves.polarizations[:, 2:]) > 1e-12
        return *super().drive(equation, waves._replace(polarizations=waves.polarizations * felt))[:2], 2

    def surface_currents(self, space: Space | Traces) -> tuple[Space, list[sparse.csr_array | None]]:
        """An interface's are n × H and E × n with the mesh's normal. Any other cell's are the sums of its sides'."""
        traces, filling, through = cast(Traces, space), self.filling, self._flows.heads != NOBODY
        weights = np.where(through & (filling.front != filling.low), -1.0, 1.0)
        weights[0, through[0] & (filling.conditions == Condition.SHEET)] = 0
        electric, magnetic = (weights * np.isin(range(LAYERS), own)[:, None] for own in (ELECTRIC, MAGNETIC))
        has_magnetic = filling.materials.media or not all(isinstance(own, Sheet) for own in filling.materials.surfaces)
        return traces.local, [traces.summed(electric), *[traces.summed(IMPEDANCE * magnetic)] * bool(has_magnetic)]

    def total_fields(self, near: NearProblem, waves: PlaneWaves, advance: Advance) -> tuple[list[Array], list[str]]:
        from mom.physics.inner_fields import fields_in_regions

        plain = Equation(near.k, near.k, -1 / near.k, np.zeros(len(self._body.folds)))
        regions = {region: self._region(region, cast(Traces, near.unknowns), plain) for region in self._boundaries}
        return fields_in_regions(self.filling, regions, near, waves, advance)

    def _region(self, region: int, traces: Traces, outer: Equation) -> Region:
        boundary, k, local = self._boundaries[region], self.filling.wavenumber(region), traces.local
        space = boundary.space(np.array([element.orders for element in local.elements])[local.element_of])
        weights = boundary.of_cells(outer.magnetic_weights)
        equation = outer._replace(magnetic_weights=weights) if region == OUTSIDE else Equation(k, k, -1 / k, weights)
        kinds = [(ELECTRIC, -1), (MAGNETIC, 1)][: 1 + (self._magnetic[region] or region != OUTSIDE)]
        maps = [boundary.currents(space, local, traces.seen_by(region, layers), image) for layers, image in kinds]
        currents, impedance, tests = sparse.vstack(maps, "csc"), self.filling.media[region].impedance, None
        if boundary.grounded:
            tests = (sparse.diags_array(np.tile(boundary.upper_weights(space), len(maps))) @ currents).tocsc()
            tests.eliminate_zeros()
        assert boundary.body.mirrors
        return Region(space, equation, boundary.body.mirrors, currents, impedance if maps[1:] else None, tests)

    def _sees(self, region: int, layers: tuple[int, ...]) -> Array:
        return np.asarray((self._layers[:, list(layers)] == region).any(axis=(0, 1)))

    def _magnetic_share(self, region: int) -> float:
        areas = self._body.measures.areas
        return float(areas @ self._sees(region, MAGNETIC) / (areas @ self._sees(region, ELECTRIC)))

    @functools.cached_property
    def _boundaries(self) -> dict[int, Boundary]:
        seen = {region: np.flatnonzero(self._sees(region, ELECTRIC)) for region in self.filling.regions}
        return {region: boundary_of(self._body, cells, self.ground) for region, cells in seen.items() if len(cells)}

    @functools.cached_property
    def _flows(self) -> Flows:
        edges, (tails, heads) = self._body.mesh.edges, self._layers
        grounded, shorted = grounded_edges(self._body.mesh), np.zeros(len(edges.valence) + 1, bool)
        shorted[edges.of_cells[self.filling.conditions == Condition.METAL]] = True
        return find_flows(edges, tails, heads, grounded, shorted[:-1] | grounded)


def _layers_of(filling: Filling) -> Array:
    """Give each cell the currents of its condition: the `tails` and the `heads` of its `Flows`.

    A current that passes from one region to the other is in the first layer of its kind. Metal and impedances have one
    for each side instead, or their sum if both sides are one region. A sheet between two regions has its own current
    in the second layer, on top of the one that passes.
    """
    conditions, low, high = filling.conditions, filling.low, filling.high
    parting = (high != NO_FIELD) & (high != low)
    passing = parting & np.isin(conditions, (Condition.INTERFACE, Condition.SHEET))
    live, walled = conditions != Condition.NONE, conditions == Condition.IMPEDANCE

    def only(where: Array | bool, regions: Array) -> Array:
        return np.where(where, regions, NOBODY)

    second = only(parting & (conditions != Condition.INTERFACE), np.where(passing, low, high))
    tails = [only(live, low), second, only(passing | walled, low), only(walled & parting, high)]
    return np.array([tails, [only(passing, high), only(False, high)] * 2])
