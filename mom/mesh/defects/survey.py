"""Finding what makes an answer wrong unless it is joined: cracks, and parts that cut, touch or hide each other."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from mom.mesh.boxes import SearchTooLongError
from mom.mesh.defects.contact import APART, AT_A_POINT, CUTTING, DOUBTFUL, FACING, TOUCHING, contact
from mom.mesh.defects.cracks import find_loose_edges
from mom.mesh.defects.edge_gaps import find_edge_gaps
from mom.mesh.defects.facets import Facets, Search, flat_facets
from mom.mesh.defects.fits import find_clearances
from mom.mesh.defects.gaps import facing, measure_gaps, together, with_edge_gaps
from mom.mesh.defects.hidden import find_hidden
from mom.mesh.defects.pinches import find_pinches, touching_points
from mom.mesh.surface import Gaps, Mesh
from mom.mesh.vectors import dot
from mom.mesh.wires.group import on_wires
from mom.mesh.wording import CRACKS, HANGING, HIDDEN_WARNING, INTERSECTING, POINT_CONTACT, UNSEARCHED, counted, places
from mom.runtime.arrays import Array

Found = TypeVar("Found")

# How far apart rounding to six digits may leave two copies of a point, as a part of their distance from the origin.
SIX_DIGITS = 9e-6
# How far the straight cells that stand for a curved one may be from it, as a part of their length.
_BULGE = 0.04
_NO_PAIRS = np.zeros((2, 0), int)


class Defects(NamedTuple):
    warnings: list[str]  # those of hanging nodes and cracks come first
    cut: Array  # (cells,) whether its body may be cut, and so has no sure inside
    gaps: Gaps | None = None
    loose: Array = _NO_PAIRS[0]  # the cells with a hanging node or a crack on a free side
    crack_width: float = 0.0
    meeting: Array = _NO_PAIRS  # (2, pairs) cells that cut, overlap or stand on each other
    doubtful: Array = _NO_PAIRS  # those that touch at a point, or may meet for all that this search can tell
    facing: Array = _NO_PAIRS  # those with a narrow gap between them

    def call_for_joining(self) -> bool:
        return bool(self.loose.size or self.meeting.size or self.doubtful.size)


def find_defects(mesh: Mesh, rounding: float, body: Array, buried: Array) -> Defects:
    facets, parent = flat_facets(mesh, rounding)
    warnings, curved = [], mesh.maps.shape[1] > 2
    try:
        hanging, cracks, loose, crack_width = _searched(find_loose_edges, facets)
        if len(hanging):
            warnings.append(
                f"{HANGING} lie on the side of a cell that does not have them as corners, so no current crosses "
                f"there: {places(hanging)}."
            )
        if len(cracks):
            warnings.append(
                f"{CRACKS}: free edges touch or nearly touch cells that they are not joined to, so no current crosses "
                f"there: {places(cracks)}."
            )
        first, second, kind = _searched(partial(_contacts, curved_body=body[parent] if curved else None), facets)
        # Wires have been checked against each other by their axes, which is surer than by their needle-like facets.
        wire = on_wires(mesh.groups, len(mesh.cells))[parent]
        first, second, kind = (column[~(wire[first] & wire[second])] for column in (first, second, kind))
        met, clear, fits = kind & (TOUCHING | CUTTING) > 0, np.zeros(len(kind), bool), list[Gaps]()
        if curved and met.any():
            clear, fits = find_clearances(mesh, facets, parent, body, np.stack([first, second]), met)
            kind, met = np.where(clear, FACING, kind), met & ~clear
        cut = np.isin(body, body[parent[np.r_[first[met], second[met]]]]) if met.any() else np.zeros(len(body), bool)
        hidden = buried & ~cut
        hidden[parent[find_hidden(facets, body[parent], ~cut[parent], np.r_[first[clear], second[clear]])]] = True
        examined = ~(wire | (cut | hidden)[parent])
        at_edges = _searched(partial(find_edge_gaps, body=body[parent], examined=examined), facets)
    except SearchTooLongError:
        warnings.append(f"{UNSEARCHED} crowd each other that the search for cracks and cutting parts was given up.")
        return Defects(warnings, np.ones(len(mesh.cells), bool))

    sound = ~(loose[first] | loose[second])
    if (news := (kind == CUTTING) | (met & sound)).any():
        smaller = np.where(facets.areas[first] < facets.areas[second], first, second)[news]
        count = len(np.unique(parent[np.r_[first[news], second[news]]]))
        warnings.append(
            f"{INTERSECTING}: {counted(count, 'cell')} cut through or overlap each other without being joined, "
            f"{places(facets.centres(np.unique(smaller)))}."
        )
    # Parts that are cracked or cut touch at points too, which is no news.
    spoilt = cut | hidden | (np.isin(body, body[parent[loose]]) if loose.any() else False)
    sound &= ~(spoilt[parent[first]] & spoilt[parent[second]])
    tips = sound & (kind == AT_A_POINT)
    points = np.r_[find_pinches(facets, ~spoilt[parent]), touching_points(facets, first[tips], second[tips])[1]]
    if len(points):
        warnings.append(
            f"{POINT_CONTACT} at a point, where no current crosses, {places(np.unique(points, axis=0))}; "
            "join them along an edge, or move them apart."
        )
    if hidden.any():
        shown = np.flatnonzero(hidden[parent])
        shown = shown[np.unique(body[parent[shown]], return_index=True)[1]]
        warnings.append(HIDDEN_WARNING.format(places(facets.centres(shown))))
    close = sound & (kind == FACING) & ~clear & ~hidden[parent[first]] & ~hidden[parent[second]]
    gaps = with_edge_gaps(together([measure_gaps(facets, first[close], second[close], body[parent]), *fits]), at_edges)
    doubtful = kind & (AT_A_POINT | DOUBTFUL) > 0
    meeting, near, opposite = (
        parent[np.stack([first[rows], second[rows]])] for rows in (met, doubtful, kind == FACING)
    )
    return Defects(warnings, cut, gaps, np.unique(parent[loose]), crack_width, meeting, near, opposite)


def _searched(find: Callable[[Facets, Search], Found], facets: Facets) -> Found:
    try:
        return find(facets, facets)
    except SearchTooLongError:
        # Only such meshes pay for loading the compiler.
        from mom.mesh.defects.crowds import Crowd

        return find(facets, Crowd(facets))


def _doubtful(facets: Facets, first: Array, second: Array, opposite: Array, curved_body: Array | None) -> Array:
    """The rows of the near pairs that rounding, or the bulge of curved cells, may hide a contact between."""
    one, other = first[opposite], second[opposite]
    heights = abs(dot(facets.centres(one) - facets.centres(other), facets.normals[one]))
    bulges = 0 if curved_body is None else _BULGE * np.maximum(facets.lengths[one], facets.lengths[other])
    rows = opposite[heights <= SIX_DIGITS * facets.size + bulges]
    if curved_body is None:
        return rows
    sides = facets.edges.of_cells[np.stack([first, second])]
    on_rim = ((facets.edges.valence[sides] == 1) & (sides >= 0)).any(axis=2)
    lengths = facets.lengths[np.stack([first, second])]
    upright = abs(dot(facets.normals[first], facets.normals[second])) < 0.7
    standing = on_rim & ((curved_body[first] != curved_body[second]) | (upright & (4 * lengths < lengths[::-1])))
    return np.union1d(rows, np.flatnonzero(standing.any(axis=0)))


def _contacts(facets: Facets, search: Search, curved_body: Array | None) -> tuple[Array, Array, Array]:
    """Find the pairs of cells that meet away from a common edge or corner, or face each other closely, and how.

    `curved_body` is the body of each facet, if the facets stand for curved cells."""
    found = [np.zeros((3, 0), int)]
    for first, second in search.pairs():
        near = np.flatnonzero(~facets.parted(first, second))
        first, second = first[near], second[near]
        near = facets.strangers(first, second)
        one, other = first[near], second[near]
        tips, opposite = touching_points(facets, one, other)[0], facing(facets, one, other)
        doubtful = _doubtful(facets, one, other, opposite, curved_body)
        for flag, rows in (AT_A_POINT, tips), (FACING, opposite), (DOUBTFUL, doubtful):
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
