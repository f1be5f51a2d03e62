"""Volume groups as a file can hold them, which is by the cells round them and without their sides."""

import numpy as np

from mom.mesh.groups import VOLUME, Groups, united
from mom.mesh.layout import own_groups
from mom.mesh.media.claims import Parts
from mom.mesh.media.ground import grounded
from mom.mesh.media.spaces import OPEN, Spaces
from mom.mesh.surface import Mesh
from mom.mesh.wording import INTERSECTING, starting


def in_single_volumes(mesh: Mesh) -> Groups:
    """The file's groups, with a volume listed once for each space that its own walls cut it into.

    Otherwise a wall with the volume on both sides would be read as that of a hollow."""
    table = own_groups(mesh.groups)
    volumes = [group for group in table.listed if group.kind == VOLUME]
    if not volumes or mesh.materials is None or starting(mesh.warnings, INTERSECTING):
        return table
    spaces = Spaces(mesh, grounded(mesh, mesh.ground)[1], np.zeros(len(mesh.cells), bool))
    parts, pieces = Parts(spaces, []), []
    for group in volumes:
        cells = parts.cells(group)
        zone = spaces.parted_by(cells)
        filled, sides = np.unique(zone[spaces.of_faces[parts.faces(group)]]), zone[spaces.sides[cells]]
        if len(filled) and zone[OPEN] not in filled and np.isin(sides, filled).all(axis=1).any():
            row, side = np.nonzero(np.isin(sides, filled) & (np.ptp(sides, axis=1) > 0)[:, None])
            piece = np.searchsorted(filled, sides[row, side]).astype(np.int32)
            pieces.append(Groups((group,) * len(filled), piece, cells[row], np.zeros(len(row), np.int8)))
            table = table.without(group)
    return united([table, *pieces])
