"""From points and blocks of cells to a repaired, oriented mesh."""

from collections.abc import Sequence

from mom.errors import reworded
from mom.mesh.defects.faceting import find_faceting
from mom.mesh.draft import Block, Draft
from mom.mesh.repair.examine import examine
from mom.mesh.repair.gather import gather
from mom.mesh.repair.weld import weld
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array


def build_mesh(points: Array, blocks: Sequence[Block], join: bool = True, join_distance: float | None = None) -> Mesh:
    """Make a mesh from points in metres. Curved surface cells list nodes in Gmsh's order, volume cells in meshio's."""
    with reworded("Cannot use the mesh: ", "."):
        return finish(gather(points, blocks), join, join_distance)


def finish(draft: Draft, join: bool = True, join_distance: float | None = None) -> Mesh:
    """Repair, orient and check a draft. An `InputError` holds only the cause, for the caller to make a sentence of.

    With `join`, parts that meet are united, and so are those within `join_distance` metres of each other."""
    weld(draft)
    found = examine(draft)
    if join and (join_distance or found.defects.call_for_joining()):
        from mom.mesh.join.driver import joined

        found = joined(found, join_distance or 0.0)
    mesh, defects = found.mesh, found.defects
    return mesh.annotated(
        solid=mesh.solid & ~defects.cut,
        warnings=(*mesh.warnings, *found.one_sided, *defects.warnings),
        gaps=defects.gaps,
        faceting=find_faceting(mesh),
        groups=mesh.groups.tidied(),
    )
