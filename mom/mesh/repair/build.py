"""From points and blocks of cells to a repaired, oriented mesh."""

from collections.abc import Sequence

import numpy as np

from mom.errors import InputError
from mom.mesh.defects.faceting import find_faceting
from mom.mesh.defects.survey import find_defects
from mom.mesh.draft import Block, Draft
from mom.mesh.maps import polynomial_maps
from mom.mesh.orient import orient, reverse_windings
from mom.mesh.repair import cells as repair
from mom.mesh.repair.curved import mend_curved_cells
from mom.mesh.repair.gather import gather
from mom.mesh.repair.sides import find_enclosed_sides
from mom.mesh.repair.weld import weld
from mom.mesh.surface import Mesh
from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array


def build_mesh(points: Array, blocks: Sequence[Block]) -> Mesh:
    """Make a mesh from points in metres. Curved surface cells list nodes in Gmsh's order, volume cells in meshio's."""
    try:
        return finish(gather(points, blocks))
    except InputError as error:
        raise InputError(f"Cannot use the mesh: {error}.") from None


def finish(draft: Draft, join: bool = True, join_distance: float | None = None) -> Mesh:
    """Repair, orient and check a draft. An `InputError` holds only the cause, for the caller to make a sentence of."""
    weld(draft)
    welded = draft.cells
    for step in (
        repair.drop_collapsed,
        repair.drop_duplicates,
        repair.untwist_quads,
        mend_curved_cells,
        repair.split_nonconvex_quads,
        repair.drop_flat_triangles,
    ):
        step(draft)
        if not len(draft.cells):
            raise InputError("none of the surface cells has any area")
    repair.warn_of_lost_parts(draft, welded)
    del welded
    draft.drop_unused_points()
    mesh, body, buried = _oriented(draft)
    find_enclosed_sides(mesh, body, draft.rounding)
    warnings, cut, gaps = find_defects(mesh, draft.rounding, body, buried)
    return mesh.annotated(
        solid=mesh.solid & ~cut,
        repairs=tuple(draft.repairs),
        warnings=(*draft.warnings, *warnings),
        gaps=gaps,
        faceting=find_faceting(mesh),
        groups=mesh.groups.tidied(),
    )


def _oriented(draft: Draft) -> tuple[Mesh, Array, Array]:
    maps = polynomial_maps(draft.points, draft.cells, draft.bends)
    draft.bends = None
    mesh = Mesh(draft.points, draft.cells, maps, np.zeros(len(maps), bool), groups=draft.groups)
    found = orient(mesh)
    reverse_windings(mesh, found.flipped)
    if found.flipped.any():
        draft.repairs.append(f"Reversed the winding of {counted(found.flipped.sum(), 'cell')}.")
    if found.one_sided.any():
        where = place(draft.centre(int(found.one_sided.argmax())))
        draft.warnings.append(
            f"The surface through {where} is one-sided (non-orientable), so it is treated as a sheet."
        )
    return mesh.annotated(solid=found.solid), found.body, found.buried
