"""The plan for one frequency, or the reason why there is none."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mom.errors import InputError
from mom.fmm.tuning import tunings_for
from mom.io.quantities import format_frequency
from mom.mesh.body import Body, survey
from mom.mesh.limits import MAX_CELLS
from mom.mesh.mirrors import find_mirrors, no_mirrors
from mom.mesh.refine import count_after_splitting, split_large_cells, split_once
from mom.mesh.summary import largest_extent
from mom.mesh.surface import Mesh
from mom.physics.base import Formulation, Physics
from mom.physics.composite import physics_on
from mom.planning.choice import Choice, DoesNotFit
from mom.planning.doubts import shape_warnings
from mom.planning.gaps import resolve_gaps
from mom.planning.orders import choose_orders, longest_side, longest_sides, wave_error, wave_widths, widths
from mom.planning.settings import undividable
from mom.planning.teams import choose_team
from mom.problem.costs import PROCESS_BYTES
from mom.problem.problem import Problem
from mom.problem.settings import Settings, Teams
from mom.problem.sizes import far_field_bytes, result_bytes
from mom.runtime.arrays import Array
from mom.runtime.machine import memory_limit
from mom.runtime.prefixes import format_bytes

SMALLEST_BODY = 1e-8  # k times its size
_PROJECTED_BELOW = 0.03
_ASYMMETRY = 1e-3  # tolerances of a cell's width by which it may miss its mirror image
_CORNER_MISSES = 8  # how much further than the cells' centres their corners may be from their images
_COARSE_ERROR = 0.03
_ROUNDING = 1e-6  # of an entry in single precision, for each radian of its phase
_FMM_ONLY = 200_000  # unknowns
_ROUGH_ERROR, _ROUGH_ASPECT = 3e-3, 1e3  # up to which a preconditioner in single precision is tried
_SAMPLED, _SPLITTING_ROUNDS = 24, 6  # frequencies of a sweep that decide how media are split, and passes
_HOPELESS_KH = 20.0  # for each order
_UNIT_HINT = "if the mesh is not in metres, say so with --unit"


class TooLarge(InputError):
    """A plan does not fit in memory. `shortage` says by how much, as a part of a sentence."""

    def __init__(self, message: str, shortage: str = "") -> None:
        super().__init__(message)
        self.shortage = shortage


class Plan(NamedTuple):
    """How one frequency will be solved."""

    frequency: float
    problem: Problem
    choice: Choice
    result_bytes: float
    warnings: tuple[str, ...]
    kept_bytes: float = 0.0  # of the work that a sweep's frequencies share

    def with_settings(self, settings: Settings) -> "Plan":
        """The plan for a part of the job, or for more points, with the same unknowns and solver."""
        return self._replace(problem=self.problem._replace(settings=settings))

    def keeping(self, kept_bytes: float) -> "Plan":
        """The plan with the same unknowns and ranks, whose solver leaves so much room for a sweep's shared work."""
        settings = dataclasses.replace(self.problem.settings, teams=Teams((self.problem.ranks,)))
        problem = self.with_settings(settings).problem
        return _with_solver(self.frequency, problem, self.result_bytes, self.warnings, kept_bytes)

    def summary(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "frequency": self.frequency,
            "wavelengths": largest_extent(problem.body.mesh) * problem.k / (2 * math.pi),
            "cells": len(problem.orders),
            "unknowns": problem.unknowns,
            "formulation": problem.formulation.name,
            "formulation_reason": problem.formulation.reason,
            "solver": self.choice.name,
            "solver_reason": self.choice.reason,
            "ranks_per_solve": problem.ranks,
            "mirror_planes": len(problem.mirrors.normals),
            "order": int(problem.orders.max()),
            "lowest_order": int(problem.orders.min()),
            "precision": "single" if problem.itemsize == 8 else "double",
            "memory_bytes": int(self.choice.cost.memory + self.result_bytes + self.kept_bytes),
        }


def prepare_body(mesh: Mesh, highest_frequency: float, settings: Settings, others: Sequence[float] = ()) -> Body:
    """The mesh as it will be solved, with its mirror planes. It is split once, so that all frequencies have the same
    cells. The `others` count too, since a medium's waves may be shortest at any of them."""
    k = settings.wavenumber(highest_frequency)
    body = _split_body(mesh, highest_frequency, settings)
    body = _split_for_media(body, sorted({highest_frequency, *others}), settings)
    body = with_mirrors(body, k, settings)
    resolved = body if settings.order else resolve_gaps(body, k, settings)
    return body if resolved is body else with_mirrors(resolved, k, settings, body)


def with_mirrors(body: Body, k: float, settings: Settings, unsplit: Body | None = None) -> Body:
    """Find the body's mirror planes. Thin parts of an `unsplit` body's cells may miss their images as those did."""
    if settings.symmetry == "none":
        return body
    centres, areas = body.measures.centres, body.measures.areas
    slack = _ASYMMETRY * settings.tolerance * np.minimum(areas / body.measures.longest, 1 / k)
    if unsplit and unsplit.mirrors:
        offsets = unsplit.measures.centres - unsplit.mirrors.centre
        for plane, normal in enumerate(unsplit.mirrors.normals):
            misses = offsets[unsplit.mirrors.cells[1 << plane]] - offsets + 2 * np.outer(offsets @ normal, normal)
            slack = np.maximum(slack, _CORNER_MISSES * abs(misses).max())
    return body._replace(mirrors=find_mirrors(body.mesh, centres, areas, slack))


def _split_body(mesh: Mesh, highest_frequency: float, settings: Settings) -> Body:
    body, k = survey(mesh), settings.wavenumber(highest_frequency)
    square_wavelengths = float(body.measures.areas.sum()) * (k / (2 * math.pi)) * (k / (2 * math.pi))
    available, owner = memory_limit(settings.memory)
    least = square_wavelengths * settings.physics.footprint.least_bytes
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


def _split_for_media(body: Body, frequencies: list[float], settings: Settings) -> Body:
    """Split the cells that are too long for the media beside them. Materials that cannot be solved are refused here."""

    def physics_at(frequency: float) -> Physics:
        return physics_on(settings.physics, body, settings.wavenumber(frequency), settings.tolerance)

    def limits_of(physics: Physics, frequency: float) -> Array:
        return longest_sides(physics, settings.wavenumber(frequency), settings.tolerance)

    (highest := physics_at(frequencies[-1])).check_frequencies(frequencies)
    if settings.order is not None or not highest.regional:
        return body
    sampled = [frequencies[index] for index in np.unique(np.linspace(len(frequencies) - 1, 0, _SAMPLED).astype(int))]
    available = memory_limit(settings.memory)[0]
    for _ in range(_SPLITTING_ROUNDS):
        limits = np.min([limits_of(highest, sampled[-1]), *(limits_of(physics_at(f), f) for f in sampled[:-1])], 0)
        if (body.measures.longest <= limits).all():
            break
        if count_after_splitting(body.mesh, limits) > min(MAX_CELLS, available / 1e5):
            raise InputError(
                f"{_sized(body, frequencies[-1], settings)}, and its media need cells of {limits.min():.2g} m, which "
                f"are more than fit in memory. Give a thin conducting layer as sheet=, and a thin coat as coating=; "
                f"{_UNIT_HINT}."
            )
        if (split := split_once(body.mesh, limits)) is body.mesh:
            break
        body = survey(split)
        highest = physics_at(frequencies[-1])
    return body


def make_plan(
    body: Body,
    frequency: float,
    settings: Settings,
    held: int = 1,
    orders: Array | None = None,
    formulation: Formulation | None = None,
    kept_bytes: float = 0.0,
) -> Plan:
    """Choose the orders, equation, precision and solver. The results of `held` frequencies share the memory."""
    k, tolerance = settings.wavenumber(frequency), settings.tolerance
    if k * body.size < SMALLEST_BODY:
        raise InputError(
            f"{_sized(body, frequency, settings)}, which is too small to solve accurately; check -f and --unit."
        )
    physics = physics_on(settings.physics, body, k, tolerance)
    if orders is None:
        fixed = settings.order
        orders = choose_orders(body, physics, k, tolerance) if fixed is None else np.full((len(body.folds), 2), fixed)
    mirrors = body.mirrors or no_mirrors(len(orders))
    orders = mirrors.same_orders(orders)
    warnings = _resolution_warnings(body, frequency, settings, physics, orders)
    warnings += (*shape_warnings(body, k, tolerance, orders), *physics.warnings())
    unknowns = physics.count_unknowns(body, orders)
    if not unknowns:
        raise InputError("No two cells share a side, so order 1 has no unknowns: mend the mesh or raise --order.")
    formulation = formulation or physics.formulate(body, k, orders, unknowns, settings.formulation)
    weights = mirrors.orbit_maximum(formulation.equation.magnetic_weights)
    formulation = formulation._replace(equation=formulation.equation._replace(magnetic_weights=weights))
    # Far entries in single precision lose their phase on a wide body. The FMM, which a large one needs, has none.
    fmm_only = unknowns > _FMM_ONLY and settings.solver in ("auto", "fmm") and k * body.extent * _ROUNDING >= tolerance
    first_kind, width = not weights.any(), 0 if fmm_only else body.extent
    itemsize, rough_itemsize, projected = _precision(body, frequency, settings, physics, orders, first_kind, width)
    if projected and body.mesh.edges.valence.max() > 2:  # at a junction the projectors mix the even and the odd parts
        mirrors = no_mirrors(len(orders))
    results = result_bytes(settings, physics, len(orders), unknowns) * (1 if held <= 1 else 2 * held)
    how = formulation, itemsize, rough_itemsize, projected, mirrors, 0
    problem = Problem(body, settings, physics, k, physics.operator_tolerance(tolerance), orders, unknowns, *how)
    problem = problem._replace(fmm_only=fmm_only)
    return _with_solver(frequency, problem, results, warnings, kept_bytes)


def _with_solver(
    frequency: float, problem: Problem, results: float, warnings: tuple[str, ...], kept_bytes: float
) -> Plan:
    """Choose the solver, in the memory that the `results` and the `kept_bytes` leave."""
    body, settings = problem.body, problem.settings
    available, owner = memory_limit(settings.memory)
    problem = problem._replace(available=int(available - results - kept_bytes))
    try:
        problem, choice = choose_team(problem)
    except DoesNotFit as refusal:
        dividable = available > 2 * PROCESS_BYTES and not undividable(settings)
        more = ", and more over MPI ranks on further hosts" * dividable
        needed, hint = refusal.needed + results, refusal.hint or f"{refusal.fitting}{more}; {_UNIT_HINT}"
        if results > needed / 2:
            hint = "most of that is the result, so ask for fewer angles, or use --monostatic or --no-currents"
        elif far_field_bytes(problem._replace(ranks=refusal.ranks), 1) > needed / 2:
            hint = f"most of that is for the far field of a model so wide; {_UNIT_HINT}"
        shortage = f"its {problem.unknowns:,} unknowns need {format_bytes(needed)} of memory"
        shortage += f" on each of {refusal.ranks:,} ranks" * (refusal.ranks > 1)
        shortage += f" where {owner} {format_bytes(available)}"
        raise TooLarge(f"{_sized(body, frequency, settings)}, and {shortage}; {hint}.", shortage) from None
    return Plan(frequency, problem, choice, results, warnings, kept_bytes)


def _precision(
    body: Body, frequency: float, settings: Settings, physics: Physics, orders: Array, first_kind: bool, width: float
) -> tuple[int, int, bool]:
    """The bytes of a number in the matrix and in a preconditioner, and whether low-frequency projectors are needed.

    `width` is the greatest distance over which entries are made.
    """
    k, tolerance, loop_weight = settings.wavenumber(frequency), settings.tolerance, physics.loop_weight
    lengths = body.measures.longest
    # Rounding in the scalar potential is felt against the vector potential, which is this much smaller.
    weakest_term = loop_weight(float(k * (lengths / np.maximum(*orders.T)).min())) ** 2
    drowned = 1e-14 / weakest_term > tolerance
    if first_kind and physics.projectors and (loop_weight(k * body.size) < _PROJECTED_BELOW or drowned):
        return 16, 16, True
    if not physics.projectors and 1e-16 / weakest_term > tolerance:
        raise InputError(
            f"{_sized(body, frequency, settings)}, and its smallest cell is {lengths.min():.2g} m long. That is too "
            "small in wavelengths for materials or a ground at this --tolerance; check -f and --unit."
        )
    tolerance = physics.operator_tolerance(tolerance)
    aspect = (lengths**2 / body.measures.areas).max()
    in_range = 1e-7 < lengths.min() <= lengths.max() < 1e7  # or powers of lengths would leave single precision's
    rounding = max(3e-6 / weakest_term, _ROUNDING * k * width) if in_range else math.inf
    single = tunings_for(tolerance)[0].single and rounding < tolerance and aspect < 300
    rough = single or (rounding < _ROUGH_ERROR and aspect < _ROUGH_ASPECT)
    return 8 if single else 16, 8 if rough else 16, False


def _sized(body: Body, frequency: float, settings: Settings) -> str:
    """The start of a refusal, which shows up a wrong unit."""
    extent = largest_extent(body.mesh)
    wavelengths = extent * settings.wavenumber(frequency) / (2 * math.pi)
    return f"The body is {extent:.4g} m across, or {wavelengths:.3g} wavelengths at {format_frequency(frequency)}"


def _resolution_warnings(
    body: Body, frequency: float, settings: Settings, physics: Physics, orders: Array
) -> tuple[str, ...]:
    kh = settings.wavenumber(frequency) * wave_widths(body, physics)
    largest = f"{(kh / widths(body) * body.measures.lengths).max() / (2 * math.pi):.3g} wavelengths"
    if (kh / orders).max() > _HOPELESS_KH:
        raise InputError(
            f"{_sized(body, frequency, settings)}, and cells of {largest} are far too large for order {orders.max()}: "
            f"use --order auto, or, {_UNIT_HINT}."
        )
    errors = np.minimum(np.maximum(*wave_error(orders, kh).T), 1)
    if np.sqrt(np.average(errors**2, weights=body.measures.areas)) < _COARSE_ERROR:
        return ()
    return (
        f"At {format_frequency(frequency)} the mesh is too coarse for order {orders.max()}, with cells up to "
        f"{largest} long: use --order auto, a higher order or a finer mesh.",
    )
