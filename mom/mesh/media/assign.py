"""From a mesh and the materials that a user asks for to a mesh that has them."""

import functools
from collections.abc import Callable

import numpy as np

from mom.errors import InputError
from mom.materials.models import Materials, Request
from mom.mesh.defects.survey import find_defects
from mom.mesh.layout import INTERFACE, NO_FIELD, Layout, active_cells, layout_of, with_layout
from mom.mesh.media.coatings import on_outer_faces
from mom.mesh.media.doubts import near
from mom.mesh.media.filling import fill
from mom.mesh.media.ground import ground_warnings, grounded
from mom.mesh.media.names import Named, find_named
from mom.mesh.media.spaces import Spaces
from mom.mesh.orient import find_bodies, orient, reverse_windings
from mom.mesh.surface import Mesh
from mom.mesh.wording import HIDDEN, HIDDEN_WARNING, POINT_CONTACT, UNSOUND, others, starting
from mom.runtime.arrays import Array

_JOINED = ("Joined parts", "United")  # how such repairs begin


def with_materials(mesh: Mesh, request: Request | None) -> Mesh:
    """Give a mesh these materials and this ground, as if `read_mesh` had been given them.

    The file is read again if reading it as bare metal left out something that they may need."""
    if request is None:
        return mesh
    if mesh.materials is not None:
        raise InputError(
            "The mesh already has materials or a ground: give them all either to `read_mesh` or to `solve`."
        )
    return mesh.reread(request) if mesh.reread else placed(mesh, request)


def placed(mesh: Mesh, request: Request) -> Mesh:
    """Place materials and the ground on the cells that a mesh has."""
    named = find_named(mesh.groups.listed, request)
    height = None if request.ground is None else request.ground * mesh.metres_per_unit + 0.0
    mesh, footing = grounded(mesh, height)
    spaces = Spaces(mesh, footing, _crossing(mesh, named))
    layout, media, surfaces, repairs, warnings = fill(spaces, named)
    _check_watertight(spaces, layout)
    dead = (layout.front == NO_FIELD) & (layout.back == NO_FIELD)
    warnings = _hidden(mesh, dead & ~footing.cells, layout) + warnings
    mesh = _facing_out(with_layout(mesh, Materials(request.assignments, media, surfaces, height), layout))
    kept = others(mesh.warnings, HIDDEN)
    mesh = mesh.annotated(repairs=(*mesh.repairs, *repairs), warnings=(*kept, *warnings), reread=None)
    mesh = _with_live_gaps(on_outer_faces(mesh, footing))
    if height is not None:
        warnings = ground_warnings(mesh, height, footing, ~dead & (layout.surface != INTERFACE))
        mesh = mesh.annotated(warnings=(*mesh.warnings, *warnings))
    if mesh.remake:
        mesh = mesh.annotated(remake=functools.partial(_remade, mesh.remake, request, mesh.metres_per_unit))
    return mesh


def _remade(remake: Callable[[float], Mesh], request: Request, metres_per_unit: float, tolerance: float) -> Mesh:
    return placed(remake(tolerance).annotated(metres_per_unit=metres_per_unit), request)


def _crossing(mesh: Mesh, named: list[Named]) -> Array:
    """Flag the bodies that cross or touch cells which they are not joined to. They must be plain metal."""
    cut = np.zeros(len(mesh.cells), bool)
    if not starting(mesh.warnings, *UNSOUND):
        return cut
    defects, table = find_defects(mesh, 0.0, find_bodies(mesh.edges), cut), mesh.groups
    on_cut = {table.listed[index] for index in np.unique(table.group[defects.cut[table.cell]])}
    metal = [index for index, group in enumerate(table.listed) if any(group in one.groups for one in named)]
    rest = np.setdiff1d(np.flatnonzero(defects.cut), table.cell[np.isin(table.group, metal)])
    for one in named:
        if one.material is not None and (on_cut.intersection(one.groups) if one.groups else len(rest)):
            where = near(mesh, np.unique(defects.meeting) if defects.meeting.size else np.flatnonzero(defects.cut))
            raise InputError(
                f"The material of {one} needs bodies that are closed and lie in one place each, but cells cross or "
                f"touch without being joined, {where}. Unite the parts with --join or in the model, and mesh a thin "
                "layer's two faces alike."
            )
    return defects.cut


def _check_watertight(spaces: Spaces, layout: Layout) -> None:
    """Refuse a layout in which a region's boundary is not closed, as its answer would be silently wrong."""
    of_faces = np.c_[layout.front, layout.back].ravel()
    leaks = [spaces.leaks(np.flatnonzero(of_faces == region)) for region in np.setdiff1d(of_faces, NO_FIELD)]
    if len(cells := np.nonzero(np.isin(spaces.mesh.edges.of_cells, np.concatenate(leaks)))[0]):
        raise InputError(
            f"The regions of the materials are not closed {near(spaces.mesh, cells)}: mend the mesh there."
        )


def _hidden(mesh: Mesh, sealed: Array, layout: Layout) -> list[str]:
    """Warn of parts that are sealed inside metal, but not of partitions, nor of what joining has sunk into it."""
    if not sealed.any():
        return []
    body = find_bodies(mesh.edges)
    hidden = sealed & ~np.isin(body, body[np.maximum(layout.front, layout.back) != NO_FIELD])
    if not starting(mesh.repairs, *_JOINED):
        hidden |= sealed & orient(mesh).buried & ~np.isin(body, body[layout.surface == INTERFACE])
    if not hidden.any():
        return []
    shown = np.flatnonzero(hidden)[np.unique(body[hidden], return_index=True)[1]]
    return [HIDDEN_WARNING.format(near(mesh, shown))]


def _facing_out(mesh: Mesh) -> Mesh:
    """Turn the cells that have no field on one side so that it is behind them, and mark them as solid."""
    front, back, _ = layout_of(mesh)
    solid = (front == NO_FIELD) != (back == NO_FIELD)
    groups = mesh.groups._replace(side=mesh.groups.side.copy())
    turned = Mesh(mesh.vertices, mesh.cells.copy(), mesh.maps.copy(), solid, groups=groups)
    reverse_windings(turned, solid & (front == NO_FIELD))
    mesh = mesh.annotated(cells=turned.cells, maps=turned.maps, solid=solid, groups=groups.tidied())
    vars(mesh)["edges"] = turned.edges
    return mesh


def _with_live_gaps(mesh: Mesh) -> Mesh:
    """Search again for narrow gaps and point contacts, now that waves reach other sides of the cells."""
    active = np.flatnonzero(active_cells(mesh))
    part = mesh.part(active).annotated(groups=mesh.groups.inherited(active))
    defects = find_defects(part, 0.0, find_bodies(part.edges), np.zeros(len(part.cells), bool))
    warnings = (*others(mesh.warnings, POINT_CONTACT), *starting(defects.warnings, POINT_CONTACT))
    return mesh.annotated(gaps=defects.gaps, warnings=warnings)
