"""Finding what makes an answer wrong and cannot be repaired: hanging nodes, cracks and parts that cut each other."""

import numpy as np

from mom.arrays import Array
from mom.mesh.boxes import SearchTooLongError
from mom.mesh.contact import APART, CUTTING, contact
from mom.mesh.cracks import find_loose_edges
from mom.mesh.facets import Facets
from mom.mesh.orient import find_bodies
from mom.mesh.refine import split_evenly
from mom.mesh.surface import Mesh
from mom.mesh.wording import counted, places


def find_defects(mesh: Mesh, rounding: float) -> tuple[list[str], Array]:
    """Warnings, and for each cell whether its body may be cut, so that it has no certain inside."""
    # Curved cells are followed by several straight ones, unless they are so many that they must be nearly flat.
    pieces = 1 if mesh.maps.shape[1] == 2 or len(mesh.cells) > 20_000 else 2 if len(mesh.cells) > 1_000 else 4
    fine, parent = split_evenly(mesh, pieces) if pieces > 1 else (mesh, np.arange(len(mesh.cells)))
    facets = Facets(fine.vertices, fine.cells, fine.edges, rounding)
    warnings = []
    try:
        hanging, cracks, loose = find_loose_edges(facets)
        if len(hanging):
            warnings.append(
                "Hanging nodes lie on the side of a cell that does not have them as corners, so no current crosses "
                f"there: {places(hanging)}."
            )
        if len(cracks):
            warnings.append(
                "Cracks: free edges touch or nearly touch cells that they are not joined to, so no current crosses "
                f"there: {places(cracks)}."
            )
        first, second, kind = _contacts(facets)
    except SearchTooLongError:
        warnings.append("So many cells crowd each other that the search for cracks and cutting parts was given up.")
        return warnings, np.ones(len(mesh.cells), bool)
    if not len(kind):
        return warnings, np.zeros(len(mesh.cells), bool)

    news = (kind == CUTTING) | ~(loose[first] | loose[second])
    if news.any():
        smaller = np.where(facets.areas[first] < facets.areas[second], first, second)[news]
        count = len(np.unique(parent[np.r_[first[news], second[news]]]))
        warnings.append(
            f"Parts intersect: {counted(count, 'cell')} cut through or overlap each other without being joined, "
            f"{places(facets.centres(np.unique(smaller)))}."
        )
    body = find_bodies(mesh.edges)
    return warnings, np.isin(body, body[parent[np.r_[first, second]]])


def _contacts(facets: Facets) -> tuple[Array, Array, Array]:
    """Pairs of cells that meet elsewhere than along a common edge or at a point, and how."""
    found, budget = [np.zeros((3, 0), int)], 5_000_000 + 15 * len(facets.cells)
    for first, second in facets.tree.pairs():
        if (budget := budget - len(first)) < 0:
            raise SearchTooLongError
        row, these = facets.triangles(first)
        again, those = facets.triangles(second[row])
        row, these = row[again], these[:, again]
        adjoining = (these[:, None] == those).sum(axis=(0, 1)) > 1
        slack = np.minimum(facets.slack[these].min(axis=0), facets.slack[those].min(axis=0))
        one, other = facets.points.take(these, axis=0), facets.points.take(those, axis=0)
        kind = contact(one, other, slack, adjoining) | contact(other, one, slack, adjoining)
        met = kind != APART
        found.append(np.stack([first[row[met]], second[row[met]], kind[met]]))
    first, second, kind = np.hstack(found)
    return first, second, kind
