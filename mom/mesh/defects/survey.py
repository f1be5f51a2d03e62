"""Finding what makes an answer wrong and cannot be repaired: cracks, and parts that cut, touch or hide each other."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mom.mesh.boxes import SearchTooLongError
from mom.mesh.defects.contact import APART, AT_A_POINT, CUTTING, FACING, TOUCHING, contact
from mom.mesh.defects.cracks import find_loose_edges
from mom.mesh.defects.facets import Facets, Search, flat_facets
from mom.mesh.defects.gaps import facing, measure_gaps
from mom.mesh.defects.hidden import find_hidden
from mom.mesh.defects.pinches import find_pinches, touching_points
from mom.mesh.surface import Gaps, Mesh
from mom.mesh.wording import counted, places
from mom.runtime.arrays import Array

Found = TypeVar("Found")


def find_defects(mesh: Mesh, rounding: float, body: Array, buried: Array) -> tuple[list[str], Array, Gaps | None]:
    """Return warnings, flags on the cells of bodies that may be cut and so have no sure inside, and the narrow gaps."""
    facets, parent = flat_facets(mesh, rounding)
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
        first, second, kind = _searched(_contacts, facets)
        met = kind & (TOUCHING | CUTTING) > 0
        cut = np.isin(body, body[parent[np.r_[first[met], second[met]]]]) if met.any() else np.zeros(len(body), bool)
        hidden = buried & ~cut
        hidden[parent[find_hidden(facets, body[parent], ~cut[parent])]] = True
    except SearchTooLongError:
        warnings.append("So many cells crowd each other that the search for cracks and cutting parts was given up.")
        return warnings, np.ones(len(mesh.cells), bool), None

    sound = ~(loose[first] | loose[second])
    if (news := (kind == CUTTING) | (met & sound)).any():
        smaller = np.where(facets.areas[first] < facets.areas[second], first, second)[news]
        count = len(np.unique(parent[np.r_[first[news], second[news]]]))
        warnings.append(
            f"Parts intersect: {counted(count, 'cell')} cut through or overlap each other without being joined, "
            f"{places(facets.centres(np.unique(smaller)))}."
        )
    # Parts that are cracked or cut touch at points too, which is no news.
    spoilt = cut | hidden | (np.isin(body, body[parent[loose]]) if loose.any() else False)
    sound &= ~(spoilt[parent[first]] & spoilt[parent[second]])
    tips = sound & (kind == AT_A_POINT)
    points = np.r_[find_pinches(facets, ~spoilt[parent]), touching_points(facets, first[tips], second[tips])[1]]
    if len(points):
        warnings.append(
            f"Cells touch only at a point, where no current crosses, {places(np.unique(points, axis=0))}; "
            "join them along an edge, or move them apart."
        )
    if hidden.any():
        shown = np.flatnonzero(hidden[parent])
        shown = shown[np.unique(body[parent[shown]], return_index=True)[1]]
        warnings.append(
            f"Hidden parts lie inside a closed body, where no wave reaches them, {places(facets.centres(shown))}; "
            "if the outer body is an air box, leave it out of the mesh."
        )
    close = sound & (kind == FACING) & ~hidden[parent[first]] & ~hidden[parent[second]]
    return warnings, cut, measure_gaps(facets, first[close], second[close], body[parent])


def _searched(find: Callable[[Facets, Search], Found], facets: Facets) -> Found:
    try:
        return find(facets, facets)
    except SearchTooLongError:
        # Only such meshes pay for loading the compiler.
        from mom.mesh.defects.crowds import Crowd

        return find(facets, Crowd(facets))


def _contacts(facets: Facets, search: Search) -> tuple[Array, Array, Array]:
    """Find the pairs of cells that meet away from a common edge or corner, or face each other closely, and how."""
    found = [np.zeros((3, 0), int)]
    for first, second in search.pairs():
        near = np.flatnonzero(~facets.parted(first, second))
        first, second = first[near], second[near]
        near = facets.strangers(first, second)
        one, other = first[near], second[near]
        for flag, rows in (AT_A_POINT, touching_points(facets, one, other)[0]), (FACING, facing(facets, one, other)):
            found.append(np.stack([one[rows], other[rows], np.full(len(rows), flag)]))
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
