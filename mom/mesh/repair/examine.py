"""Mending the cells of a welded draft, orienting them, and searching them for defects."""

from typing import NamedTuple

import numpy as np

from mom.mesh.defects.survey import Defects, find_defects
from mom.mesh.draft import Draft
from mom.mesh.maps import polynomial_maps
from mom.mesh.orient import orient, reverse_windings
from mom.mesh.repair import cells as repair
from mom.mesh.repair.curved import mend_curved_cells
from mom.mesh.repair.sides import find_enclosed_sides
from mom.mesh.surface import Mesh
from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array


class Examined(NamedTuple):
    mesh: Mesh  # with the draft's repairs and warnings; a body counts as solid even if it is cut
    body: Array  # (cells,) a label shared by those that current can pass between
    rounding: float
    one_sided: list[str]  # the warning of such a surface, if there is one
    defects: Defects


def examine(draft: Draft, windings_given: bool = True) -> Examined:
    """Mend, orient and search a draft. Reversing a cell counts as a repair only if the file gave its winding."""
    repair.mend(draft, mend_curved_cells, repair.split_nonconvex_quads, repair.drop_flat_triangles)
    draft.drop_unused_points()
    maps = polynomial_maps(draft.points, draft.cells, draft.bends)
    draft.bends = None
    mesh = Mesh(draft.points, draft.cells, maps, np.zeros(len(maps), bool), groups=draft.groups)
    found = orient(mesh)
    reverse_windings(mesh, found.flipped)
    if windings_given and found.flipped.any():
        draft.repairs.append(f"Reversed the winding of {counted(found.flipped.sum(), 'cell')}.")
    one_sided = []
    if found.one_sided.any():
        where = place(draft.centre(int(found.one_sided.argmax())))
        one_sided.append(f"The surface through {where} is one-sided (non-orientable), so it is treated as a sheet.")
    mesh = mesh.annotated(solid=found.solid, repairs=tuple(draft.repairs), warnings=tuple(draft.warnings))
    find_enclosed_sides(mesh, found.body, draft.rounding)
    defects = find_defects(mesh, draft.rounding, found.body, found.buried)
    return Examined(mesh, found.body, draft.rounding, one_sided, defects)
