"""A layer of narrow cells along knife edges, where the current is more singular than a higher order can follow."""

import math

import numpy as np

from mom.mesh.cad.cells import NODES, Cells, fitted, together, welded
from mom.mesh.maps import evaluate, tangents
from mom.mesh.nodes import CORNERS, corner_weights
from mom.mesh.orient import paired_sides
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

_SHARE = 0.2  # of a cell, that its layer takes
_KNIFE = math.radians(113)  # the least turn of the surface that is worth a layer
_THIN = 0.13  # of a cell: a rim that is narrower than this acts as one edge
_RIM_CELLS = 6


def layered(cells: Cells, narrow: float) -> Cells:
    """Split a layer off the cells at knife edges that are wider than `narrow`. Mirror images are split alike."""
    mesh = welded(cells)
    edges, sharp = mesh.edges.of_cells, np.zeros(len(mesh.edges.valence) + 1, bool)
    turns, widths = _turns(mesh)
    sharp[edges[(turns > _KNIFE) & (widths > narrow) & (edges >= 0)]] = True
    marked = np.zeros(len(mesh.vertices) + 1, bool)
    marked[mesh.edges.vertices[sharp[:-1]]] = True
    # The cells of a thin rim are narrow already, so they are only cut where their neighbours are.
    whole = sharp.copy()
    whole[edges[(norm(_sides(mesh)[1]) < _THIN * narrow) & (edges >= 0)]] = True
    keys, parts = np.c_[cells.sides, marked[mesh.cells], sharp[edges], whole[edges]], []
    for key in np.unique(keys, axis=0):
        own, sides = cells.chosen((keys == key).all(axis=1)), key[0]
        for piece in _pattern(CORNERS[sides], *key[1:].reshape(3, 4)[:, :sides].astype(bool)):
            maps = fitted(evaluate(own.maps, corner_weights(len(piece), NODES[len(piece)]) @ piece), len(piece))
            parts.append(own._replace(maps=maps, sides=np.full(len(maps), len(piece))))
    return together(parts)


def _pattern(corners: Array, marked: Array, sharp: Array, whole: Array) -> list[Array]:
    """Cut a reference cell into pieces. Each side is cut near its marked ends, unless it must stay `whole`."""
    count, pieces, core = len(corners), [], []
    before, after = (corners + _SHARE * (np.roll(corners, step, axis=0) - corners) for step in (1, -1))
    cut_before, cut_after = marked & ~np.roll(whole, 1), marked & ~whole
    # A strip needs a cut side or another strip at both its ends.
    strips = sharp & (cut_before | np.roll(sharp, 1)) & np.roll(cut_after | sharp, -1)
    for _ in range(count):
        strips &= (cut_before | np.roll(strips, 1)) & np.roll(cut_after | strips, -1)
    inner = np.where(cut_before[:, None], before, np.where(cut_after[:, None], after, before + after - corners))
    for at, corner in enumerate(corners):
        following = (at + 1) % count
        if strips[at]:
            pieces.append(np.array([corner, corners[following], inner[following], inner[at]]))
        if strips[at] or strips[at - 1]:
            core.append(inner[at])
        elif cut_before[at] and cut_after[at]:
            pieces.append(np.array([before[at], corner, after[at]]))
            core += [before[at], after[at]]
        else:
            core += [before[at]] * int(cut_before[at]) + [corner] + [after[at]] * int(cut_after[at])
    return pieces + _convex_pieces(np.array(core))


def _convex_pieces(polygon: Array) -> list[Array]:
    """Cut a convex polygon, some of whose corners may be straight, into quads and triangles that have none."""

    def is_strict(piece: Array) -> bool:
        x, y = (np.roll(piece, -1, axis=0) - piece).T
        return bool((x * np.roll(y, -1) - y * np.roll(x, -1) > 1e-9).all())

    if len(polygon) <= 4 and is_strict(polygon):
        return [polygon]
    for size in (4, 3):
        for start in range(len(polygon)) if len(polygon) > size else ():
            turned = np.roll(polygon, -start, axis=0)
            if is_strict(turned[:size]) and (rest := _convex_pieces(np.r_[turned[:1], turned[size - 1 :]])):
                return [turned[:size], *rest]
    return []


def _sides(mesh: Mesh) -> tuple[Array, Array]:
    """The (cells, 4, 3) unit vectors that leave each cell across the middle of each side, and the tangents there."""
    outward, along = np.zeros((2, *mesh.cells.shape, 3))
    for sides, corners in CORNERS.items():
        rows, steps = mesh.sides == sides, np.roll(corners, -1, axis=0) - corners
        along_u, along_v = tangents(mesh.maps[rows], corners + steps / 2)
        along[rows, :sides] = along_u * steps[:, :1] + along_v * steps[:, 1:]
        outward[rows, :sides] = unit(cross(along[rows, :sides], cross(along_u, along_v)))
    return outward, along


def _turns(mesh: Mesh) -> tuple[Array, Array]:
    """How far the surface turns at each side and on any thin rim beyond it, and the cell's width across that side."""
    outward, along = _sides(mesh)
    corners = mesh.vertices[mesh.cells]
    areas = norm(
        cross(
            corners[:, 2] - corners[:, 0],
            np.where(mesh.sides[:, None] == 4, corners[:, 3], corners[:, 2]) - corners[:, 1],
        )
    )
    widths = (areas * np.where(mesh.sides == 4, 0.5, 1))[:, None] / np.maximum(norm(along), 1e-200)
    outward, flat_widths, partner = outward.reshape(-1, 3), widths.ravel(), np.full(mesh.cells.size, -1)
    first, second = paired_sides(mesh.edges)
    partner[first], partner[second] = second, first
    turns = np.pi * (np.append(mesh.edges.valence, 0)[mesh.edges.of_cells].ravel() == 1)
    rows = np.flatnonzero(partner >= 0)
    at, room = rows, _THIN * flat_widths[rows]
    for _ in range(_RIM_CELLS):
        beyond = partner[at]
        turns[rows] = np.maximum(turns[rows], np.arccos(np.clip(-dot(outward[rows], outward[beyond]), -1, 1)))
        room, at = room - flat_widths[beyond], beyond ^ 2
        going = (room > 0) & (mesh.sides[beyond // 4] == 4) & (partner[at] >= 0)
        rows, at, room = rows[going], at[going], room[going]
    return turns.reshape(-1, 4), widths
