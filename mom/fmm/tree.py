"""An adaptive octree over points, and which of its boxes interact at which level."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array, morton_codes, ranges, starts_of
from mom.runtime.team import ALONE, Team

_DEEPEST = 21  # bits of each coordinate in a Morton code


class Boxes(NamedTuple):
    """The occupied boxes of one level, in Morton order."""

    side: float
    cubes: Array  # (boxes, 3) integer coordinates
    centres: Array  # (boxes, 3)
    spans: Array  # (boxes, 2) the range of each box's points
    children: Array  # (boxes + 1,) the range of each box's children in the next level

    @property
    def leaves(self) -> Array:
        return np.flatnonzero(np.diff(self.children) == 0)

    @property
    def parents_of_children(self) -> Array:
        return np.repeat(np.arange(len(self.cubes)), np.diff(self.children))

    @property
    def octants(self) -> Array:
        """Each box's place in its parent, as an index into `OCTANTS`."""
        return (self.cubes & 1) @ np.array([4, 2, 1])


# From a parent's centre to its children's, in child sides.
OCTANTS = np.array([(x, y, z) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


class Kin(NamedTuple):
    """Some parents and some of their children, as rows of two levels' expansions."""

    parents: Array
    starts: Array  # (parents + 1,) the range of each one's `children`
    children: Array
    octants: Array  # of the children


def all_kin(parents: Boxes, children: Boxes) -> Kin:
    return Kin(np.arange(len(parents.cubes)), parents.children, np.arange(len(children.cubes)), children.octants)


class Tree(NamedTuple):
    """If ranks have built it together, the boxes and their spans are those of all ranks' points."""

    order: Array  # the original index of each sorted point
    points: Array  # (3, points) sorted so that every box holds a range
    levels: list[Boxes]  # the root first
    counts: list[Array]  # of these `points` in each box of each level

    @property
    def size(self) -> int:
        return int(self.levels[0].spans[0, 1])

    @property
    def places(self) -> Array:
        """Where each original point is among the sorted ones."""
        places = np.empty(len(self.order), np.int32)
        places[self.order] = np.arange(len(self.order))
        return places


class BoxPairs(NamedTuple):
    """Pairs of boxes of one level, sorted by target."""

    targets: Array
    sources: Array
    cubes: Array  # of the boxes that they index


class DirectLists(NamedTuple):
    """For each leaf, the points that no expansion brings to it."""

    leaves: Array  # (leaves, 2) ranges of points, ascending
    sides: Array  # (leaves,)
    starts: Array  # (leaves + 1,) into `sources`
    sources: Array  # (n, 2) ranges of points


def build_tree(
    points: Array,
    unit_side: float,
    smallest_side: float,
    most_points: int,
    largest_leaf: float = math.inf,
    team: Team = ALONE,
) -> Tree:
    """Sort points into an octree whose sides are `unit_side` times powers of two. Each of a `team` gives its own.

    A box splits if it holds over `most_points` and its children are at least `smallest_side`. Above `unit_side` it
    splits sooner, and above `largest_leaf` always, since a large leaf sums all of its crowded neighbours directly.
    """
    bounds = np.array(team.gather((points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf))))
    low, high = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)
    extent = max(float((high - low).max()) * (1 + 1e-9), smallest_side, unit_side * 2.0**-_DEEPEST)
    side = unit_side * 2.0 ** math.ceil(math.log2(extent / unit_side))
    # A flat body runs through the middle of the small boxes, where expansions converge fastest, not along their faces.
    corner = low - np.minimum(side - (high - low), np.maximum(unit_side - (high - low), 0)) / 2
    codes = morton_codes(np.minimum(((points - corner) * (2**_DEEPEST / side)).astype(np.int32), 2**_DEEPEST - 1))
    order = np.argsort(codes)
    codes = codes[order]

    levels, cubes, own = [], np.zeros((1, 3), np.int64), [np.array([len(points)])]
    spans = np.array([[0, team.sum(own[0])[0]]])
    for depth in range(_DEEPEST + 1):
        crowd = 0 if side > largest_leaf else most_points / (6 if side > 1.5 * unit_side else 1)
        splits = (spans[:, 1] - spans[:, 0] > crowd) & (side / 2 >= smallest_side * 0.999) & (depth < _DEEPEST)
        shift = 3 * max(_DEEPEST - depth - 1, 0)
        firsts = (morton_codes(cubes[splits])[:, None] << 3) + np.arange(9)
        held = np.diff(np.searchsorted(codes, (firsts << shift) - 1, "right"), axis=1)
        sizes, counts = team.sum(held), np.zeros(len(spans), np.int64)
        occupied, stops = sizes > 0, spans[splits, :1] + np.cumsum(sizes, axis=1)
        counts[splits] = occupied.sum(axis=1)
        levels.append(Boxes(side, cubes, corner + (cubes + 0.5) * side, spans, starts_of(counts)))
        if not splits.any():
            break
        own.append(held[occupied])
        cubes = (2 * cubes[splits, None] + (OCTANTS > 0))[occupied]
        spans, side = np.c_[(stops - sizes)[occupied], stops[occupied]], side / 2
    return Tree(order, np.ascontiguousarray(points[order].T), levels, own)


def interactions(
    tree: Tree, separation: int, top: int, reach: float = math.inf, wanted: Sequence[Array] | None = None
) -> tuple[list[BoxPairs], DirectLists]:
    """List each level's far pairs of boxes, at level `top` or below, and the leaves' direct sums.

    Boxes are far apart when their squared offset, in sides, is at least `separation`. Every pair of points is covered
    exactly once, except that boxes with a gap of `reach` or more are left out. The targets are the boxes that each
    level's mask in `wanted` marks, or all.
    """
    masks = list(wanted or (np.ones(len(boxes.cubes), bool) for boxes in tree.levels))
    leading = masks[-1:]  # to a wanted box
    for boxes, mask in zip(tree.levels[-2::-1], masks[-2::-1], strict=True):
        leading.insert(0, mask | (np.bincount(boxes.parents_of_children, leading[0], len(mask)) > 0))
    far, direct = [], []
    targets = sources = np.zeros(1, np.int32)
    for depth, boxes in enumerate(tree.levels):
        axes = np.ascontiguousarray(boxes.cubes.T)
        if reach < math.inf:
            gaps = sum(np.maximum(abs(axis[targets] - axis[sources]) - 1, 0) ** 2 for axis in axes)
            within = np.sqrt(gaps) * boxes.side < reach
            targets, sources = targets[within], sources[within]
        square = sum((axis[targets] - axis[sources]) ** 2 for axis in axes)
        apart = (square >= separation) & np.full(len(targets), depth >= top)
        listed = apart if wanted is None else apart & masks[depth][targets]
        far.append(BoxPairs(targets[listed], sources[listed], boxes.cubes))
        targets, sources = targets[~apart], sources[~apart]
        counts = np.diff(boxes.children)
        ends = (counts[targets] == 0) | (counts[sources] == 0)
        direct.append(np.c_[boxes.spans[targets[ends]], boxes.spans[sources[ends]]])
        if depth + 1 < len(tree.levels):
            # Every child of a target inherits the children of all of that target's remaining sources.
            targets, sources = targets[~ends], sources[~ends]
            inherited = ranges(boxes.children[sources], counts[sources]).astype(np.int32)
            sizes = np.bincount(targets, counts[sources], len(counts)).astype(np.int64)
            children = np.flatnonzero(leading[depth + 1]).astype(np.int32)
            parents = boxes.parents_of_children[children]
            targets = np.repeat(children, sizes[parents])
            sources = inherited[ranges(starts_of(sizes)[parents], sizes[parents])]
    return far, _by_leaf(tree, np.concatenate(direct), masks)


def _by_leaf(tree: Tree, direct: Array, masks: list[Array]) -> DirectLists:
    chosen = [(boxes, boxes.leaves[mask[boxes.leaves]]) for boxes, mask in zip(tree.levels, masks, strict=True)]
    leaves = np.concatenate([boxes.spans[own] for boxes, own in chosen])
    sides = np.concatenate([np.full(len(own), boxes.side) for boxes, own in chosen])
    ascending = np.argsort(leaves[:, 0])
    leaves, sides = leaves[ascending], sides[ascending]
    first, last = np.searchsorted(leaves[:, 0], direct[:, :2]).T
    leaf, sources = ranges(first, last - first), np.repeat(direct[:, 2:], last - first, axis=0)
    order = np.argsort(leaf, kind="stable")
    leaf, sources = leaf[order], sources[order]
    fresh = np.ones(len(leaf), bool)  # or else it continues a range
    fresh[1:] = (leaf[1:] != leaf[:-1]) | (sources[1:, 0] != sources[:-1, 1])
    merged = np.c_[sources[fresh, 0], sources[np.roll(fresh, -1), 1]]
    return DirectLists(leaves, sides, starts_of(np.bincount(leaf[fresh], minlength=len(leaves))), merged)


def distinct_offsets(pairs: BoxPairs) -> tuple[Array, Array]:
    """List the offsets from source to target that occur, in sides, and each pair's index among them."""
    base = 2 * int(pairs.cubes.max(initial=0)) + 1
    keys = pairs.cubes @ np.array([base * base, base, 1])
    differences = keys[pairs.targets] - keys[pairs.sources]
    distinct = np.unique(differences)
    index = np.searchsorted(distinct, differences).astype(np.int32)
    example = np.empty(len(distinct), np.int64)
    example[index] = np.arange(len(index))
    return pairs.cubes[pairs.targets[example]] - pairs.cubes[pairs.sources[example]], index
