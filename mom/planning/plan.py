"""The plan for one frequency, or the reason why there is none."""

import math
from typing import Any, NamedTuple

import numpy as np

from mom.basis.space import count_unknowns
from mom.errors import InputError
from mom.fmm.tuning import tunings_for
from mom.io.quantities import format_frequency
from mom.mesh.body import Body, survey
from mom.mesh.limits import MAX_CELLS
from mom.mesh.mirrors import find_mirrors, no_mirrors
from mom.mesh.refine import count_after_splitting, split_large_cells
from mom.mesh.summary import largest_extent
from mom.mesh.surface import Mesh
from mom.planning.choice import Choice, DoesNotFit, choose_solver
from mom.planning.costs import far_field_bytes, result_bytes, uses_fmm
from mom.planning.doubts import shape_warnings
from mom.planning.formulation import Formulation, choose_formulation, choose_layers
from mom.planning.orders import choose_orders, longest_side, wave_error, widths
from mom.planning.settings import Settings
from mom.planning.sizes import Problem
from mom.runtime.arrays import Array
from mom.runtime.machine import memory_limit
from mom.runtime.prefixes import format_bytes

SMALLEST_BODY = 1e-8  # k times its size
_PROJECTED_BELOW = 0.03
_ASYMMETRY = 1e-3  # tolerances of a cell's width by which it may miss its mirror image
_COARSE_ERROR = 0.03
_ROUGH_ERROR, _ROUGH_ASPECT = 3e-3, 1e4  # up to which a preconditioner in single precision adds no iterations
_HOPELESS_KH = 20.0  # for each order
_BYTES_PER_SQUARE_WAVELENGTH = {"conductor": 5e4, "sound-soft": 2e4}  # less than any solve takes
_UNIT_HINT = "if the mesh is not in metres, say so with --unit"


class Plan(NamedTuple):
    frequency: float
    formulation: Formulation
    choice: Choice
    memory: int
    warnings: tuple[str, ...]

    @property
    def problem(self) -> Problem:
        return self.choice.problem

    @property
    def solver(self) -> str:
        return self.choice.solver

    def with_settings(self, settings: Settings) -> "Plan":
        """For a part of the job, or more points, with the same unknowns and solver."""
        return self._replace(choice=self.choice._replace(problem=self.problem._replace(settings=settings)))

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"c{self.problem.itemsize}")

    @property
    def product(self) -> str:
        """How the matrix is applied: "dense", by the "fmm", or from "entries" that are made again each time."""
        return "fmm" if uses_fmm(self.problem, self.solver) else "entries" if self.solver == "compressed" else "dense"

    @property
    def smallness(self) -> float:
        """On a small body, the weight of the loops' equations and radiation against the other currents'."""
        return 1.0 if self.problem.settings.sound else min(1.0, self.problem.k * self.problem.body.size)

    @property
    def target_residual(self) -> float:
        """Tighter on a small body, unless the projectors have scaled its loops."""
        problem = self.problem
        weak_loops = problem.operators == 1 and not problem.settings.sound
        return problem.settings.tolerance * (min(1.0, problem.k * problem.body.size / 3) if weak_loops else 1)

    def summary(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "frequency": self.frequency,
            "wavelengths": largest_extent(problem.body.mesh) * problem.k / (2 * math.pi),
            "cells": len(problem.orders),
            "unknowns": problem.unknowns,
            "formulation": self.formulation.name,
            "formulation_reason": self.formulation.reason,
            "solver": self.solver,
            "solver_reason": self.choice.reason,
            "mirror_planes": len(problem.mirrors.normals),
            "order": int(problem.orders.max()),
            "lowest_order": int(problem.orders.min()),
            "precision": "single" if problem.itemsize == 8 else "double",
            "memory_bytes": self.memory,
        }


def prepare_body(mesh: Mesh, highest_frequency: float, settings: Settings) -> Body:
    """The mesh as it will be solved, with its mirror planes. It is split once, so that all frequencies have the same
    cells."""
    body = _split_body(mesh, highest_frequency, settings)
    if settings.symmetry == "none":
        return body
    centres, areas, _, lengths, *_ = body.measures
    sizes = np.minimum(areas / lengths.max(axis=1), 1 / settings.wavenumber(highest_frequency))
    return body._replace(mirrors=find_mirrors(body.mesh, centres, areas, _ASYMMETRY * settings.tolerance * sizes))


def _split_body(mesh: Mesh, highest_frequency: float, settings: Settings) -> Body:
    body, k = survey(mesh), settings.wavenumber(highest_frequency)
    square_wavelengths = float(body.measures.areas.sum()) * (k / (2 * math.pi)) * (k / (2 * math.pi))
    available, owner = memory_limit(settings.memory)
    least = square_wavelengths * _BYTES_PER_SQUARE_WAVELENGTH[settings.physics]
    if least > max(available, 1e9):
        needed = format_bytes(min(least, 1e30))
        raise InputError(
            f"{_sized(body, highest_frequency, settings)}, which needs over {needed} of memory where {owner} "
            f"{format_bytes(available)}; {_UNIT_HINT}."
        )
    if settings.order is not None:
        return body
    limit = longest_side(k, settings.tolerance)
    if body.measures.lengths.max() <= limit:
        return body
    if count_after_splitting(mesh, limit) > min(MAX_CELLS, available / 2e4):
        raise InputError(
            f"{_sized(body, highest_frequency, settings)}, which needs more cells than fit in memory; {_UNIT_HINT}."
        )
    return survey(split_large_cells(mesh, limit))


def make_plan(
    body: Body,
    frequency: float,
    settings: Settings,
    held: int = 1,
    orders: Array | None = None,
    formulation: Formulation | None = None,
) -> Plan:
    """`held` is the number of frequencies whose results share the memory."""
    k, tolerance = settings.wavenumber(frequency), settings.tolerance
    if k * body.size < SMALLEST_BODY:
        raise InputError(
            f"{_sized(body, frequency, settings)}, which is too small to solve accurately; check -f and --unit."
        )
    if orders is None:
        fixed = settings.order
        orders = choose_orders(body, k, tolerance) if fixed is None else np.full((len(body.folds), 2), fixed)
    mirrors = body.mirrors or no_mirrors(len(orders))
    orders = mirrors.same_orders(orders)
    warnings = _resolution_warnings(body, frequency, settings, orders) + shape_warnings(body, k, tolerance, orders)
    unknowns = count_unknowns(body.mesh, orders, settings.sound)
    if not unknowns:
        raise InputError("No two cells share a side, so order 1 has no unknowns: mend the mesh or raise --order.")
    choose = choose_layers if settings.sound else choose_formulation
    formulation = formulation or choose(body, k, orders, unknowns, settings.formulation)
    weights = mirrors.orbit_maximum(formulation.equation.magnetic_weights)
    formulation = formulation._replace(equation=formulation.equation._replace(magnetic_weights=weights))
    equation, lengths = formulation.equation, body.measures.lengths.max(axis=1)

    # Rounding in the scalar potential is felt against the vector potential, which is this much smaller.
    smallness = 1.0 if settings.sound else float(k * (lengths / orders.max(axis=1)).min()) ** 2
    aspect = (lengths**2 / body.measures.areas).max()
    in_range = 1e-7 < lengths.min() <= lengths.max() < 1e7  # or powers of lengths would leave single precision's
    rounding = max(3e-6 / smallness, 1e-6 * k * body.extent) if in_range else math.inf
    single = tunings_for(tolerance)[0].single and rounding < tolerance and aspect < 300
    rough = single or (rounding < _ROUGH_ERROR and aspect < _ROUGH_ASPECT)
    apart = (
        equation.symmetric
        and not settings.sound
        and (k * body.size < _PROJECTED_BELOW or 1e-14 / smallness > tolerance)
    )
    if apart and body.mesh.edges.valence.max() > 2:  # there the projectors mix the even and the odd parts
        mirrors = no_mirrors(len(orders))
    problem = Problem(
        body,
        settings,
        k,
        orders,
        unknowns,
        float(equation.magnetic_weights.mean()),
        itemsize=8 if single and not apart else 16,
        rough_itemsize=8 if rough and not apart else 16,
        operators=2 if apart else 1,
        mirrors=mirrors,
        available=memory_limit(settings.memory)[0],
    )
    results = result_bytes(settings, len(orders), unknowns) * (1 if held <= 1 else 2 * held)
    try:
        choice = choose_solver(problem._replace(available=int(problem.available - results)))
    except DoesNotFit as refusal:
        available, owner = memory_limit(settings.memory)
        needed, hint = refusal.needed + results, refusal.hint or f"{refusal.fitting}; {_UNIT_HINT}"
        if results > needed / 2:
            hint = "most of that is the result, so ask for fewer angles, or use --monostatic or --no-currents"
        elif far_field_bytes(body, k, tolerance, 1) > needed / 2:
            hint = f"most of that is for the far field of parts so far apart; {_UNIT_HINT}"
        raise InputError(
            f"{_sized(body, frequency, settings)}, and its {unknowns:,} unknowns need {format_bytes(needed)} of memory "
            f"where {owner} {format_bytes(available)}; {hint}."
        ) from None
    return Plan(frequency, formulation, choice, int(choice.cost.memory + results), warnings)


def _sized(body: Body, frequency: float, settings: Settings) -> str:
    extent = largest_extent(body.mesh)
    wavelengths = extent * settings.wavenumber(frequency) / (2 * math.pi)
    return f"The body is {extent:.4g} m across, or {wavelengths:.3g} wavelengths at {format_frequency(frequency)}"


def _resolution_warnings(body: Body, frequency: float, settings: Settings, orders: Array) -> tuple[str, ...]:
    k = settings.wavenumber(frequency)
    kh = k * widths(body)
    largest = f"{body.measures.lengths.max() * k / (2 * math.pi):.3g} wavelengths"
    if (kh / orders).max() > _HOPELESS_KH:
        raise InputError(
            f"{_sized(body, frequency, settings)}, and cells of {largest} are far too large for order {orders.max()}: "
            f"use --order auto, or, {_UNIT_HINT}."
        )
    errors = np.minimum(wave_error(orders, kh).max(axis=1), 1)
    if np.sqrt(np.average(errors**2, weights=body.measures.areas)) < _COARSE_ERROR:
        return ()
    return (
        f"At {format_frequency(frequency)} the mesh is too coarse for order {orders.max()}, with cells up to "
        f"{largest} long: use --order auto, a higher order or a finer mesh.",
    )
