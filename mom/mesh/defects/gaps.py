"""Narrow gaps between cells that face each other.

The charge on one side of a gap is mirrored on the other, which cells can do only if their corners match."""

import numpy as np

from mom.mesh.defects.contact import overlap
from mom.mesh.defects.edge_gaps import EdgeGaps
from mom.mesh.defects.facets import Facets
from mom.mesh.draft import closed_loops
from mom.mesh.surface import Gaps
from mom.mesh.vectors import cross, dot, norm
from mom.runtime.arrays import Array

_PARALLEL = 0.7  # the least cosine between cells that face each other
_MATCHED = 3.0  # gap widths within which two corners match
_WEDGE = 3.0  # faces of one body that would meet within this many cells are a wedge
_MOST = 20_000  # pairs that are measured


def _widths(facets: Facets, first: Array, second: Array) -> tuple[Array, Array]:
    """The middle of the smaller cell, and its distance from the larger one's plane: negative behind a solid cell."""
    small, large = np.where(facets.areas[first] < facets.areas[second], (first, second), (second, first))
    centres = facets.centres(small)
    heights = dot(centres - facets.centres(large), facets.normals[large])
    away = facets.solid[small] & (heights * dot(facets.normals[small], facets.normals[large]) > 0)
    return centres, np.where(away, -abs(heights), np.where(facets.solid[large], heights, abs(heights)))


def facing(facets: Facets, first: Array, second: Array) -> Array:
    """The rows of those pairs that lie over each other, with a narrow gap of open space between them."""
    rows = np.flatnonzero(abs(dot(facets.normals[first], facets.normals[second])) > _PARALLEL)
    widths = _widths(facets, first[rows], second[rows])[1]
    narrow = (widths > 0) & (widths < np.maximum(facets.reach(first[rows]), facets.reach(second[rows])))
    rows, widths = rows[narrow], widths[narrow]
    pair, these = facets.triangles(first[rows])
    again, those = facets.triangles(second[rows[pair]])
    pair, these = pair[again], these[:, again]
    breadths = np.minimum(*(facets.areas[cells[rows]] / facets.lengths[cells[rows]] for cells in (first, second)))
    covering = overlap(
        facets.points[these], facets.points[those], np.maximum(widths, breadths / 10)[pair].clip(max=breadths[pair] / 2)
    )
    return rows[np.unique(pair[covering])]


def measure_gaps(facets: Facets, first: Array, second: Array, body: Array) -> Gaps | None:
    """Measure the gaps between pairs that are `facing`, and keep those whose corners do not match."""
    step = len(first) // _MOST + 1
    kept = step * np.flatnonzero(unmatched(facets, first[::step], second[::step], body))
    first, second = first[kept], second[kept]
    return Gaps(*_widths(facets, first, second), _spans(facets, first, second)) if len(kept) else None


def together(parts: list[Gaps | None]) -> Gaps | None:
    columns = [(part.places, part.widths, part.spans) for part in parts if part and len(part.widths)]
    if not columns:
        return None
    places, widths, spans = map(np.concatenate, zip(*columns, strict=True))
    return Gaps(places, widths, spans)


def with_edge_gaps(gaps: Gaps | None, more: EdgeGaps) -> Gaps | None:
    if not len(more.places):
        return gaps
    columns = more.places, norm(more.offsets), more.spans
    if gaps:
        columns = np.r_[gaps.places, columns[0]], np.r_[gaps.widths, columns[1]], np.r_[gaps.spans, columns[2]]
    return Gaps(*columns, at_edges=True)


def unmatched(facets: Facets, first: Array, second: Array, body: Array) -> Array:
    """Flag the `facing` pairs whose corners do not match, and that are not the two faces of a wedge."""
    widths = _widths(facets, first, second)[1]
    these, those = (facets.points[closed_loops(facets.cells[cells])] for cells in (first, second))
    apart = norm(these[:, :, None] - those[:, None])
    mismatch = np.maximum(apart.min(axis=1).max(axis=1), apart.min(axis=2).max(axis=1))
    opening = _WEDGE * _spans(facets, first, second) * norm(cross(facets.normals[first], facets.normals[second]))
    return (mismatch > _MATCHED * widths) & ((body[first] != body[second]) | (widths > opening))


def _spans(facets: Facets, first: Array, second: Array) -> Array:
    return facets.pieces * np.maximum(facets.lengths[first], facets.lengths[second])
