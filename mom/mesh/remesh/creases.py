"""Telling the true edges of a body from the folds between facets of a curved face.

A gentle fold stands for a curve only if it is one of a row of like folds. One that stands alone, borders a flat
face or belongs to a body of few faces is a crease."""

import math

import numpy as np

from mom.mesh.graph import components, sort_with_order
from mom.mesh.remesh.triangles import Triangles, largest, summed
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array, ranges, starts_of

SHARP = math.radians(32.0)  # CAD programs turn by up to 30° between facets
NOTICEABLE = math.radians(5.0)
WIDER, GENTLER = 1.8, 0.75  # a facet this much wider than the next, yet with a fold this much gentler, is flat
_FEWEST_EVEN, _FEWEST = 3, 5  # folds in a row that make a curve: if they are equal; in any case
_FEWEST_FACES = 48  # of a curved patch without such rows
_SHORTEST_LOOSE = 8  # edges of a gentle crease that fades out
_MOST_TOGETHER = 16  # folds at a node or round a face that are compared in pairs


def find_creases(facets: Triangles, deviation: float, noise: float) -> Array:
    """Flag the edges across which the surface is not smooth, with the free edges and junctions."""
    folds, hinges = facets.folds(), facets.hinges
    creases = np.ones(len(facets.edges.valence), bool)
    creases[hinges] = abs(folds) > SHARP
    start, end = facets.points[facets.corners.ravel()[facets.starts]]
    widths = 2 * facets.areas[facets.wings] / norm(end - start)
    depths = abs(folds) * widths.min(axis=0)
    level = (depths <= noise) & (abs(folds) < math.radians(1))
    gentle = ~level & ~creases[hinges]
    cut = np.ones(len(creases), bool)
    cut[hinges[level]] = False
    faces = facets.patches(cut)

    ahead, behind = facets.legs()
    sectors = facets.sectors(creases)
    normals = facets.mean_normals(sectors, np.arctan2(norm(cross(ahead, behind)), dot(ahead, behind)))
    turn = normals[sectors.ravel()[facets.ends[0]]] - normals[sectors.ravel()[facets.starts[0]]]
    # The surface turns far more across a ridge than along it.
    ridges = gentle & (depths > 4 * abs(dot(turn, end - start)))
    rows = np.flatnonzero(ridges | gentle & matters(3 * abs(folds), 3 * depths, deviation))
    in_row = np.zeros(len(folds), bool)
    in_row[rows] = _in_rows(facets, faces, rows, folds[rows], widths[:, rows].sum(axis=0))
    lone = ridges & ~in_row & matters(abs(folds), depths, deviation)

    planar = _planar(facets, faces, noise)
    patches = facets.patches(creases)
    counts = np.bincount(patches[np.unique(faces, return_index=True)[1]], np.where(planar, 1, _FEWEST_FACES))
    with_rows = np.bincount(patches[facets.wings[0]], in_row, len(counts)) > 0
    polyhedral = ((counts < _FEWEST_FACES) & ~with_rows)[patches[facets.wings[0]]]
    flat = planar & _flat(facets, faces, cut, gentle, abs(folds), depths > 5 * noise)
    beside_flat = flat[faces[facets.wings]].any(axis=0)
    creases[hinges[gentle & (beside_flat | polyhedral)]] = True
    return creases | _anchored(facets.edges.vertices, creases, hinges[lone & ~creases[hinges]])


def matters(turns: Array, depths: Array, deviation: float) -> Array:
    """Flag the turns that are plain to see, or whose rounding would move the surface by more than the deviation."""
    return (turns > NOTICEABLE) | (depths > 8 * deviation)


def alike(turns: Array, widths: Array) -> Array:
    """Flag the (2, pairs) positive turns that could follow each other on a curve, however it is divided."""
    curvatures = turns / widths
    return (turns.max(axis=0) <= 2.5 * turns.min(axis=0)) | (curvatures.max(axis=0) <= 1.5 * curvatures.min(axis=0))


def make_curves(rows: Array, counts: Array, turns: Array) -> Array:
    """Flag the turns whose row, which is `counts` long, stands for a curve."""
    even = largest(rows, turns) < -1.1 * largest(rows, -turns, least=-np.inf)
    return (counts >= np.where(even, _FEWEST_EVEN, _FEWEST))[rows]


def _in_rows(facets: Triangles, faces: Array, hinges: Array, folds: Array, widths: Array) -> Array:
    """Flag the hinges that belong to one of many lines of like folds that run side by side."""
    ends, apexes = (facets.corners.ravel()[slots[:, hinges]] for slots in (facets.starts, facets.apexes))
    along, count = unit(facets.points[ends[1]] - facets.points[ends[0]]), len(hinges)
    hinge = np.tile(np.arange(count), 2)

    def matches(these: Array, those: Array) -> Array:
        """Pair the slots of two (2, hinges) tables that hold the same number and belong to like, parallel folds."""
        these, order = these.ravel(), sort_with_order(those.ravel())[1]
        counts = np.bincount(those.ravel(), minlength=these.max(initial=0) + 1)
        starts, counts = starts_of(counts)[these], np.where(counts > _MOST_TOGETHER, 0, counts)[these]
        pairs = np.stack([np.arange(2 * count).repeat(counts), order[ranges(starts, counts)]])
        pairs = pairs[:, (np.prod(folds[hinge[pairs]], axis=0) > 0) & np.not_equal(*hinge[pairs])]
        own = hinge[pairs]
        return pairs[:, (abs(dot(*along[own])) > 0.8) & alike(abs(folds[own]), widths[own])]

    meeting, leaving, sides = matches(ends, ends), np.r_[along, -along], faces[facets.wings[:, hinges]]
    onward = hinge[meeting[:, dot(*leaving[meeting]) < 0]]
    lines = components(count, *onward)
    rows = components(count, *np.c_[onward, hinge[matches(apexes, ends)], hinge[matches(sides, sides)]])
    return make_curves(rows, np.bincount(rows[np.unique(lines, return_index=True)[1]]), abs(folds))


def _planar(facets: Triangles, faces: Array, noise: float) -> Array:
    normals = unit(summed(faces, facets.normals * facets.areas[:, None]))
    heights = dot(facets.points[facets.corners], normals[faces, None])
    highest, lowest = (sign * largest(faces, (sign * heights).max(axis=1), least=-np.inf) for sign in (1, -1))
    return highest - lowest <= 2 * noise


def _flat(facets: Triangles, faces: Array, cut: Array, gentle: Array, folds: Array, clear: Array) -> Array:
    """Flag the faces that are no facets of a curve: they have nodes inside, or are too wide for their folds."""
    inner = np.ones(len(facets.points), bool)
    inner[facets.edges.vertices[cut]] = False
    meshed, areas = np.bincount(faces, inner[facets.corners].any(axis=1)) > 0, np.bincount(faces, facets.areas)
    pairs = faces[facets.wings[:, gentle]]
    own, other, turns = pairs.ravel(), pairs[::-1].ravel(), np.tile(folds[gentle], 2)
    odd = (areas[own] > WIDER * areas[other]) & (turns < GENTLER * largest(own, turns, len(areas))[other])
    wide = (np.bincount(own, ~odd, len(areas)) == 0) & (np.bincount(faces) > 1)
    # On a very fine mesh of a curved face, rounding makes level spots with faint borders.
    distinct = np.bincount(own, np.tile(clear[gentle] - 0.5, 2), len(areas)) > 0
    return (meshed | wide) & distinct


def _anchored(ends: Array, creases: Array, edges: Array) -> Array:
    """Flag those of these edges that make long lines, or lines that close or run from crease to crease."""
    count = int(ends.max()) + 1
    lines = components(count, *ends[edges].T)[ends[edges, 0]]
    long, taken = np.bincount(lines)[lines] >= _SHORTEST_LOOSE, np.ones(len(edges), bool)
    sharp = np.bincount(ends[creases].ravel(), minlength=count)
    for _ in range(_SHORTEST_LOOSE):
        degrees = sharp + np.bincount(ends[edges[taken]].ravel(), minlength=count)
        taken &= long | (degrees[ends[edges]] > 1).all(axis=1)
    return np.bincount(edges[taken], minlength=len(ends)) > 0
