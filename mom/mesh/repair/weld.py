"""Merging nodes that are the same point, without closing a real gap."""

import numpy as np

from mom.mesh.draft import Draft, closed_loops
from mom.mesh.graph import components, sort_with_order
from mom.mesh.orient import find_bodies
from mom.mesh.surface import find_edges
from mom.mesh.vectors import chunks, extent, norm
from mom.mesh.wording import counted
from mom.runtime.arrays import Array

# The widest seam that is closed, as a part of the mesh's extent; and the same where the cells still hang together
# nowhere, so that the gaps between them cannot be meant.
SEAM, SCATTERED_SEAM = 1e-6, 2e-5
# Whatever those allow, nodes stay apart beyond this part of the size of their cells.
LOCAL_LIMIT = 1e-3
# No mesh is aligned with this unit vector, so sorting along it brings near points together and few others.
_SKEW = (0.4363891716, 0.5719372583, 0.6945878356)


def _sorted_heights(points: Array) -> tuple[Array, Array, float]:
    """Sort points along the skew direction. Returns their heights in whole steps, their order, and the step."""
    heights = np.zeros(len(points))
    for column, weight in zip(points.T, _SKEW, strict=True):
        heights += np.subtract(column, column[0], dtype=float) * weight
    heights -= heights.min()
    step = max(heights.max(), 1e-200) / 2 ** (62 - len(points).bit_length())
    return *sort_with_order((heights / step).astype(np.int64)), step


def merge_identical(points: Array) -> tuple[Array, Array]:
    """The distinct points in the order of their first appearance, and the new index of each old one."""
    order = _sorted_heights(points)[1]
    fresh = np.zeros(len(points), bool)
    fresh[0] = True
    for column in points.T:
        ordered = column[order]
        fresh[1:] |= ordered[1:] != ordered[:-1]
    first = order[fresh]
    kept = np.zeros(len(points), bool)
    kept[first] = True
    index = np.empty(len(points), int)
    index[order] = (np.cumsum(kept) - 1)[first][np.cumsum(fresh) - 1]
    return points[kept], index


def weld(draft: Draft) -> None:
    before, size = len(draft.points), extent(draft.points)
    draft.points, index = merge_identical(draft.points)
    draft.renumber(index)
    del index
    scattered = _is_scattered(draft)
    widest = _close_seams(draft, SEAM * size, cautious=True)
    # Gaps nearly as wide as the seam show that the noise reaches beyond it.
    if scattered and (_is_scattered(draft) or widest > SEAM * size / 2):
        widest = max(widest, _close_seams(draft, SCATTERED_SEAM * size, cautious=False))
    if merged := before - len(draft.points):
        apart = f", up to {widest:.2g} m apart" if widest else ""
        draft.repairs.append(f"Welded {counted(merged, 'coincident node')}{apart}.")


def _is_scattered(draft: Draft) -> bool:
    """Whether it is a soup of triangles that share hardly any corners."""
    return len(draft.points) > 2.2 * len(draft.cells) > 8 and bool((draft.cells[:, 3] < 0).all())


def _close_seams(draft: Draft, seam: float, cautious: bool) -> float:
    """Merge nodes up to `seam` apart, and return the widest gap that was closed."""
    rounding, reach = draft.rounding, LOCAL_LIMIT * _local_sizes(draft)
    # A distant body enlarges the extent, but not the error of coordinates near the origin.
    plausible = np.maximum(reach / 20, 2 * SEAM * norm(draft.points)) if cautious else seam
    reach = np.minimum(reach, np.maximum(np.minimum(plausible, seam), rounding))
    del plausible
    owner, widest = None, 0.0
    # Neighbours in the sorted order go first: that shrinks a cluster of n copies without making n² pairs.
    for lags in (1, len(draft.points)):
        first, second, gaps = _near_pairs(draft.points, reach, lags)
        if not len(gaps):
            continue
        owner = _owners(draft) if owner is None else owner
        # Two inner nodes of one body are the faces of something thin, unless only rounding parts them.
        joined = (gaps <= rounding) | (owner[first] < 0) | (owner[first] != owner[second])
        widest = max(widest, gaps[joined].max(initial=0))
        label = components(len(draft.points), first[joined], second[joined])
        kept = np.diff(np.maximum.accumulate(label), prepend=-1) > 0
        draft.points, reach, owner = draft.points[kept], reach[kept], owner[kept]
        draft.renumber(label)
    return widest


def _local_sizes(draft: Draft) -> Array:
    """The longest side of any cell at each point."""
    sizes = np.zeros(len(draft.points))
    for rows in chunks(len(draft.cells)):
        loops = closed_loops(draft.cells[rows])
        corners = draft.points.take(loops.T, axis=0)
        longest = norm(corners - np.roll(corners, 1, axis=0)).max(axis=0)
        np.maximum.at(sizes, loops.ravel(), np.repeat(longest, 4))
    return sizes


def _owners(draft: Draft) -> Array:
    """The body of each point, or -1 on a free edge."""
    owner = np.full(len(draft.points) + 1, -1, np.int32)
    # Where hardly any corner is shared, neither is any body whole.
    if len(draft.points) < 0.8 * (draft.cells >= 0).sum():
        edges = find_edges(draft.cells)
        owner[draft.cells] = find_bodies(edges)[:, None]
        owner[edges.vertices[edges.valence == 1]] = -1
    return owner[:-1]


def _near_pairs(points: Array, reach: Array, lags: int) -> tuple[Array, Array, Array]:
    """Find the pairs within the reach of both, at most `lags` apart in the sorted order, and their distances."""
    heights, order, step = _sorted_heights(points)
    heights, order, reach = np.append(heights * step, np.inf), order.astype(np.int32), reach[order]
    found = [(order[:0], order[:0], reach[:0])]
    for rows in chunks(len(points), 2**16):
        active = np.arange(rows.start, rows.stop)
        for lag in range(1, lags + 1):
            active = active[heights[active + lag] - heights[active] <= reach[active] + step]
            if not len(active):
                break
            first, second = order[active], order[active + lag]
            gaps = norm(points.take(first, axis=0) - points.take(second, axis=0))
            near = gaps <= np.minimum(reach[active], reach[active + lag])
            found.append((first[near], second[near], gaps[near]))
    first, second, gaps = map(np.concatenate, zip(*found, strict=True))
    return first, second, gaps
