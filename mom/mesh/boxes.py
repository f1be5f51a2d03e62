"""A binary tree of bounding boxes, searched for many overlaps at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.mesh.graph import sort_with_order
from mom.mesh.vectors import chunks
from mom.runtime.arrays import Array, morton_codes

NO_GROUP = -1


class SearchTooLongError(Exception):
    """So many boxes overlap that the search would not be linear."""


class Boxes(NamedTuple):
    low: Array  # (3, boxes)
    high: Array
    group: Array  # boxes of the same group are never paired, unless it is NO_GROUP


def _morton_order(boxes: Boxes) -> Array:
    least, size = boxes.low.min(axis=1), (boxes.high.max(axis=1) - boxes.low.min(axis=1)).max()
    code = morton_codes((((boxes.low + boxes.high) / 2 - least[:, None]) * ((2**21 - 4) / size))[::-1].T)
    return sort_with_order(code >> len(code).bit_length())[1]


def _overlapping(these: Boxes, first: Array, those: Boxes, second: Array) -> tuple[Array, Array]:
    group = these.group.take(first)
    kept = (group != those.group.take(second)) | (group == NO_GROUP)
    for axis in range(3):
        kept &= these.low[axis].take(first) <= those.high[axis].take(second)
        kept &= those.low[axis].take(second) <= these.high[axis].take(first)
    rows = np.flatnonzero(kept)
    return first.take(rows), second.take(rows)


class BoxTree:
    """A tree that finds overlapping boxes. Box `i` of a level holds boxes 2i and 2i + 1 of the level below."""

    def __init__(self, boxes: Boxes, most_tests: int) -> None:
        self._order, self._most_tests = _morton_order(boxes), most_tests
        low, high, group = (part.take(self._order, axis=-1) for part in boxes)
        self._levels: list[Boxes] = []
        while len(group) > 1 or not self._levels:
            if len(group) % 2:
                empty = np.full((3, 1), np.inf, low.dtype)
                low, high, group = np.hstack([low, empty]), np.hstack([high, -empty]), np.append(group, group[-1])
            self._levels.append(Boxes(low, high, group))
            low, high = np.minimum(low[:, 0::2], low[:, 1::2]), np.maximum(high[:, 0::2], high[:, 1::2])
            group = np.where(group[0::2] == group[1::2], group[0::2], NO_GROUP)

    def pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield each pair of overlapping boxes once, in batches."""
        siblings = [np.arange(0, len(level.group), 2) for level in self._levels]
        for first, second in self._descend([(depth, left, left + 1) for depth, left in enumerate(siblings)], None):
            yield self._order[first], self._order[second]

    def matches(self, low: Array, high: Array) -> Iterator[tuple[Array, Array]]:
        """Pair each of these boxes with the boxes of the tree that it overlaps, in batches."""
        probes, top = Boxes(low.copy(), high.copy(), np.full(low.shape[1], NO_GROUP)), len(self._levels) - 1
        every = np.arange(low.shape[1])
        for probe, box in self._descend([(top, every, 0 * every + child) for child in (0, 1)], probes):
            yield probe, self._order[box]

    def _descend(self, stack: list[tuple[int, Array, Array]], probes: Boxes | None) -> Iterator[tuple[Array, Array]]:
        # Pairs wait at each level, and the lowest full batch goes first, which bounds both memory and overhead.
        waiting: list[list[tuple[Array, Array]]] = [[] for _ in self._levels]
        for depth, first, second in stack:
            waiting[depth].append((first, second))
        tests, batch = 0, 2**16
        while any(sizes := [sum(len(first) for first, _ in level) for level in waiting]):
            full = [depth for depth, size in enumerate(sizes) if size >= batch]
            depth = full[0] if full else max(depth for depth, size in enumerate(sizes) if size)
            first, second = map(np.concatenate, zip(*waiting[depth], strict=True))
            waiting[depth] = [(first[2 * batch :], second[2 * batch :])]
            first, second = first[: 2 * batch], second[: 2 * batch]
            tests += len(first)
            if tests > self._most_tests:
                raise SearchTooLongError
            level = self._levels[depth]
            first, second = _overlapping(probes or level, first, level, second)
            if depth == 0:
                yield from ((first[rows], second[rows]) for rows in chunks(len(first)))
            else:
                for left in [first] if probes else [2 * first, 2 * first + 1]:
                    waiting[depth - 1] += [(left, 2 * second), (left, 2 * second + 1)]
