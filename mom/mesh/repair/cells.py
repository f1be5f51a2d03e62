"""Mending collapsed, repeated, non-convex and flattened cells."""

from collections.abc import Callable

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Draft, closed_loops, padded
from mom.mesh.graph import components, edge_keys, equal_rows
from mom.mesh.maps import BENDS, evaluate, polynomial_maps
from mom.mesh.surface import find_edges
from mom.mesh.vectors import chunks, cross, dot, extent, norm, unit
from mom.mesh.wording import counted, place, places
from mom.runtime.arrays import Array


def _drop_collapsed(draft: Draft) -> None:
    """Drop cells of fewer than three distinct corners, and make triangles of quads that repeat one."""
    a, b, c, d = draft.cells.T
    suspects = np.flatnonzero((a == b) | (b == c) | (a == c) | (a == d) | (b == d) | (c == d))
    if not len(suspects):
        return
    loops = closed_loops(draft.cells[suspects])
    real_sides = loops != np.roll(loops, -1, axis=1)
    three = real_sides.sum(axis=1) == 3
    bends = None
    if draft.bends is not None:
        old, sides = draft.bends[suspects[three]], real_sides[three]
        bends = np.zeros((len(old), BENDS, 3))
        for start in (0, 4):
            bends[:, start : start + 3] = old[:, start : start + 4][sides].reshape(-1, 3, 3)
    draft.replace(suspects, loops[three][real_sides[three]].reshape(-1, 3), suspects[three], bends)
    if three.any():
        draft.repairs.append(f"Made triangles of {counted(three.sum(), 'quad')} with a repeated corner.")
    if not three.all():
        draft.repairs.append(f"Dropped {counted((~three).sum(), 'collapsed cell')}.")


def _drop_duplicates(draft: Draft) -> None:
    """Keep the first of the cells that have the same corners, and give it the groups of all."""
    first = equal_rows(np.sort(draft.cells, axis=1) + 1)
    copies = np.flatnonzero(first != np.arange(len(first)))
    if not len(copies):
        return
    if draft.bends is not None:
        maps = [polynomial_maps(draft.points, draft.cells[c], draft.bends[c]) for c in (copies, first[copies])]
        middle = np.where(draft.cells[copies, 3] < 0, 1 / 3, 1 / 2)[:, None, None] * np.ones(2)
        apart = norm(evaluate(maps[0], middle) - evaluate(maps[1], middle))[:, 0] > 0.05 * norm(maps[0][:, 1, 0])
        if apart.any():
            where = place(draft.centre(copies[apart][0]))
            raise InputError(f"two different curved cells near {where} have the same corners, so mesh it more finely")
    if len(flattened := _flattened_tubes(draft, copies, first[copies])):
        draft.warnings.append(
            f"A thin tube seems to have collapsed, as its two sides have the same cells {places(flattened)}; "
            "mesh it with cells no wider than its radius."
        )
    groups, turns = draft.groups, np.ones(len(first), np.int8)
    if groups.side.any():
        normals = [winding_normals(draft.points, draft.cells[cells]) for cells in (copies, first[copies])]
        turns[copies] = np.sign(dot(*normals))
    draft.groups = groups._replace(cell=first[groups.cell], side=groups.side * turns[groups.cell])
    draft.replace(copies, draft.cells[:0], copies[:0])
    draft.repairs.append(f"Dropped {counted(len(copies), 'duplicate cell')}.")


def _flattened_tubes(draft: Draft, copies: Array, originals: Array) -> Array:
    """Find where slender cells lie back to back in a ribbon one cell wide, as when a mesher cuts through a tube."""
    corners, others = (draft.points[closed_loops(draft.cells[cells])] for cells in (copies, originals))
    normals, opposite = (cross(c[:, 2] - c[:, 0], c[:, 3] - c[:, 1]) for c in (corners, others))
    slender = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1) ** 2 > 2 * norm(normals)
    suspects = np.unique(originals[slender & (dot(normals, opposite) <= 0)])
    if len(suspects) < 3:
        return draft.points[:0]
    edges = find_edges(np.delete(draft.cells, copies, axis=0))
    on_rim, on_seam = np.zeros((2, len(draft.points)), bool)
    on_rim[edges.vertices[edges.valence == 1]] = on_seam[edges.vertices[edges.valence != 2]] = True
    loops = closed_loops(draft.cells[suspects])
    ribbon = loops[on_seam[loops].all(axis=1) & on_rim[loops].any(axis=1)]
    return draft.points[ribbon[:, :3]].mean(axis=1) if len(ribbon) >= 3 else draft.points[:0]


def _corner_normals(corners: Array) -> Array:
    """The unit normal at each corner, or zero where its two sides run on in line."""
    sides = unit(np.roll(corners, -1, axis=1) - corners)
    incoming = np.roll(sides, 1, axis=1)
    normals = cross(incoming, sides)
    return unit(normals) * ((norm(normals) > 1e-4) | (dot(incoming, sides) < 0))[..., None]


def winding_normals(points: Array, cells: Array) -> Array:
    """Vectors on the side that each cell will face once it is mended. Corner 0 decides that for a zigzag quad."""
    return np.array([1.5, 1, 1, 1]) @ _corner_normals(points[closed_loops(cells)])


def _diagonal_merits(corners: Array) -> Array:
    """Rate each quad's cuts from corners 0 and 1 by the cosine between the halves, or 0 if one has no area."""
    normals = _corner_normals(corners)
    return np.stack([dot(normals[:, 1], normals[:, 3]), dot(normals[:, 0], normals[:, 2])], axis=1)


def _folded_quads(draft: Draft) -> Array:
    """The straight quads whose normal, at some corner, vanishes or opposes that at their middle."""
    quads = np.flatnonzero((draft.cells[:, 3] >= 0) & draft.straight())
    folded = np.zeros(len(quads), bool)
    for rows in chunks(len(quads)):
        corners = draft.points.take(draft.cells[quads[rows]], axis=0)
        middle = unit(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
        folded[rows] = dot(_corner_normals(corners), middle[:, None]).min(axis=1) <= 0
    return quads[folded]


def _untwist_quads(draft: Draft) -> None:
    """Reorder nearly flat quads whose corners were listed in a zigzag."""
    quads = _folded_quads(draft)
    twisted = quads[_diagonal_merits(draft.points[draft.cells[quads]]).max(axis=1) < -0.7]
    if not len(twisted):
        return
    edges = find_edges(draft.cells)
    shared = edges.valence[edges.of_cells[twisted]] > 1
    mended = np.zeros(len(twisted), bool)
    for order, lost_sides in (([0, 1, 3, 2], [1, 3]), ([0, 2, 1, 3], [0, 2])):
        trial = draft.cells[twisted][:, order]
        # Where a neighbour uses a side that would be lost, the mesh is tangled and not just misnumbered.
        good = (_diagonal_merits(draft.points[trial]).min(axis=1) > 0.5) & ~shared[:, lost_sides].any(axis=1) & ~mended
        draft.cells[twisted[good]] = trial[good]
        mended |= good
    if not mended.all():
        raise InputError(f"the quad near {place(draft.centre(twisted[~mended][0]))} folds over itself")
    draft.repairs.append(f"Reordered the corners of {counted(len(twisted), 'self-crossing quad')}.")


def split_nonconvex_quads(draft: Draft) -> None:
    quads = _folded_quads(draft)
    if not len(quads):
        return
    cells = draft.cells[quads]
    merits = _diagonal_merits(draft.points[cells])
    cells = np.where(merits[:, :1] >= merits[:, 1:], cells, np.roll(cells, -1, axis=1))
    draft.replace(quads, cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), np.repeat(quads, 2))
    draft.repairs.append(f"Split {counted(len(cells), 'non-convex quad')} into triangles.")


def drop_flat_triangles(draft: Draft) -> None:
    """Drop triangles whose corners are in line, and give their middle corner to the cells across their long side."""
    rounding, straight = draft.rounding, draft.straight()
    flat = straight & (draft.cells[:, 3] < 0)
    for rows in chunks(len(flat)):
        corners = draft.points.take(draft.cells[rows, :3].T, axis=0)
        sides = np.roll(corners, -1, axis=0) - corners
        lengths = norm(sides)
        shortest = lengths.min(axis=0)
        least_height = np.clip(rounding, 1e-6 * shortest, 1e-4 * shortest)
        flat[rows] &= norm(cross(sides[0], sides[1])) <= least_height * lengths.max(axis=0)
    if not flat.any():
        return
    dropped = draft.cells[flat, :3]
    longest = norm(draft.points[np.roll(dropped, -1, axis=1)] - draft.points[dropped]).argmax(axis=1)
    start, end, middle = _rotated(dropped, longest, 3).T
    beside = straight & ~flat & (np.isin(draft.cells, dropped).sum(axis=1) >= 2)
    pieces, parents = _insert_corners(draft.cells[beside], edge_keys(start, end), middle)
    draft.replace(np.flatnonzero(flat | beside), pieces, np.flatnonzero(beside)[parents])
    draft.repairs.append(f"Dropped {counted(len(dropped), 'triangle')} of no area.")


def mend(draft: Draft, *steps: Callable[[Draft], None]) -> None:
    """Drop and untwist the cells of a welded draft, and then take these further steps."""
    welded = draft.cells
    for step in (_drop_collapsed, _drop_duplicates, _untwist_quads, *steps):
        step(draft)
        if not len(draft.cells):
            raise InputError("none of the surface cells has any area")
    _warn_of_lost_parts(draft, welded)


def _warn_of_lost_parts(draft: Draft, before: Array) -> None:
    """Warn of tubes that collapsed onto their axis, where the repairs left nothing of many cells along a line."""
    if draft.cells is before:
        return
    lost = np.ones(len(draft.points) + 1, bool)
    lost[draft.cells] = lost[-1] = False
    loops = closed_loops(before[lost[before].any(axis=1)])
    if not len(loops):
        return
    part = components(len(draft.points), loops[:, :3].ravel(), loops[:, 1:].ravel())[loops[:, 0]]
    _, first, part, cells = np.unique(part, return_index=True, return_inverse=True, return_counts=True)
    far = norm(draft.points[loops] - draft.points[loops[first[part], :1]]).max(axis=1) > 0.01 * extent(draft.points)
    if len(tubes := first[(cells >= 6) & (np.bincount(part, far) > 0)]):
        draft.warnings.append(
            "A thin tube seems to have collapsed to a line, which is left out, "
            f"{places(draft.points[loops[tubes]].mean(axis=1))}; mesh it with cells no wider than its radius."
        )


def _rotated(cells: Array, first: Array, sides: int) -> Array:
    return np.take_along_axis(cells, (first[:, None] + np.arange(sides)) % sides, axis=1)


def _insert_corners(cells: Array, keys: Array, middles: Array) -> tuple[Array, Array]:
    """Cut cells at the middle point of each side named in `keys`, and again if the halves are named too.

    Returns the pieces, and the cell that each is part of."""
    keys, first = np.unique(keys, return_index=True)
    middles, parents, done, done_parents = middles[first], np.arange(len(cells)), [], []
    for _ in range(4 * len(keys)):
        loops = closed_loops(cells)
        sides = edge_keys(loops, np.roll(loops, -1, axis=1))
        found = np.minimum(np.searchsorted(keys, sides), len(keys) - 1)
        named = keys[found] == sides
        cut = named.any(axis=1)
        if not cut.any():
            break
        done.append(cells[~cut])
        done_parents.append(parents[~cut])
        side = named.argmax(axis=1)
        middle, fans = middles[found[np.arange(len(cells)), side]], []
        for count in (3, 4):
            rows = cut & ((cells[:, 3] < 0) == (count == 3))
            rim = _rotated(cells[rows], side[rows] + 1, count)
            fans += [np.c_[middle[rows], rim[:, i : i + 2], parents[rows]] for i in range(count - 1)]
        fan = np.concatenate(fans)
        fan = fan[(fan[:, 0] != fan[:, 1]) & (fan[:, 0] != fan[:, 2])]
        cells, parents = padded(fan[:, :3]), fan[:, 3]
    return np.concatenate([*done, cells]), np.concatenate([*done_parents, parents])
