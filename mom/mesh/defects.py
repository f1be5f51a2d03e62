"""Finding what makes an answer wrong and cannot be repaired: hanging nodes, cracks and parts that cut each other."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mom.arrays import Array
from mom.mesh.boxes import SearchTooLongError
from mom.mesh.contact import APART, CUTTING, contact
from mom.mesh.cracks import find_loose_edges
from mom.mesh.facets import Facets, Search
from mom.mesh.orient import find_bodies
from mom.mesh.refine import split_evenly
from mom.mesh.surface import Mesh
from mom.mesh.wording import counted, places

Found = TypeVar("Found")


def find_defects(mesh: Mesh, rounding: float) -> tuple[list[str], Array]:
    """Warnings, and for each cell whether its body may be cut, so that it has no certain inside."""
    # Curved cells are followed by several straight ones, unless they are so many that they must be nearly flat.
    pieces = 1 if mesh.maps.shape[1] == 2 or len(mesh.cells) > 20_000 else 2 if len(mesh.cells) > 1_000 else 4
    fine, parent = split_evenly(mesh, pieces) if pieces > 1 else (mesh, np.arange(len(mesh.cells)))
    facets = Facets(fine.vertices, fine.cells, fine.edges, rounding)
    warnings = []
    try:
        hanging, cracks, loose = _searched(find_loose_edges, facets)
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
        if not warnings and len(pinches := _pinches(mesh)):
            warnings.append(
                f"Cells touch only at corners, where no current crosses, so some may be missing: {places(pinches)}."
            )
        first, second, kind = _searched(_contacts, facets)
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


def _searched(find: Callable[[Facets, Search], Found], facets: Facets) -> Found:
    try:
        return find(facets, facets)
    except SearchTooLongError:
        # Only such meshes pay for loading the compiler.
        from mom.mesh.crowds import Crowd

        return find(facets, Crowd(facets))


def _pinches(mesh: Mesh) -> Array:
    """The nodes where several rims meet, if they are so common that the surface is a lace."""
    pinched = np.flatnonzero(np.bincount(mesh.edges.vertices[mesh.edges.valence == 1].ravel()) > 2)
    return mesh.vertices[pinched if len(pinched) > max(3, len(mesh.vertices) / 10) else pinched[:0]]


def _contacts(facets: Facets, search: Search) -> tuple[Array, Array, Array]:
    """Pairs of cells that meet elsewhere than along a common edge or at a point, and how."""
    found = [np.zeros((3, 0), int)]
    for first, second in search.pairs():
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
