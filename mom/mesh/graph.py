"""Sorting, matching and connected components in numpy alone, which spares small meshes an import of scipy."""

import numpy as np

from mom.runtime.arrays import Array


def sort_with_order(keys: Array) -> tuple[Array, Array]:
    """Sort non-negative integers, and return too the stable order that sorts them."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    # Sorting keys that carry their own index is several times faster than `argsort`.
    packed = np.left_shift(keys, bits, dtype=np.int64)
    packed |= np.arange(len(keys))
    packed.sort()
    return packed >> bits, packed & (2**bits - 1)


def components(count: int, first: Array, second: Array) -> Array:
    """Label the connected components of a graph of `count` nodes, from 0 in the order of their lowest nodes."""
    return signed_components(count, first, second, np.zeros(len(first), bool))[0]


def signed_components(count: int, first: Array, second: Array, opposed: Array) -> tuple[Array, Array]:
    """Label the components, and give each node a flag that changes across the `opposed` links of a spanning forest."""
    apart = first != second
    first, second, opposed = first[apart], second[apart], opposed[apart]
    if not len(first):
        return np.arange(count), np.zeros(count, bool)
    # Each node hangs on its lowest neighbour; the lowest bit carries the flag.
    hook = 2 * np.arange(count)
    np.minimum.at(hook, np.maximum(first, second), 2 * np.minimum(first, second).astype(hook.dtype) + opposed)
    while not np.array_equal(jumped := hook[hook >> 1] ^ (hook & 1), hook):
        hook = jumped
    root, flag = hook >> 1, (hook & 1).astype(bool)
    rank = np.cumsum(root == np.arange(count)) - 1
    tree = rank[root]
    label, turned = signed_components(rank[-1] + 1, tree[first], tree[second], opposed ^ flag[first] ^ flag[second])
    return label[tree], flag ^ turned[tree]


def equal_rows(rows: Array) -> Array:
    """For each row of non-negative integers, the index of the first row that equals it."""
    key = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + column.astype(np.uint64)
    # Only the rows whose hash repeats need the slow, exact comparison.
    key = key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(len(rows).bit_length() + 1)
    key, order = sort_with_order(key.astype(np.int64))
    repeats = np.flatnonzero(np.diff(key) == 0)
    suspect = np.zeros(len(rows), bool)
    suspect[order[repeats]] = suspect[order[repeats + 1]] = True
    suspects = np.flatnonzero(suspect)
    suspects = suspects[np.lexsort(rows[suspects].T)]
    fresh = np.ones(len(suspects), bool)
    fresh[1:] = (rows[suspects[1:]] != rows[suspects[:-1]]).any(axis=1)
    first = np.arange(len(rows))
    first[suspects] = suspects[fresh][np.cumsum(fresh) - 1]
    return first


def edge_keys(start: Array, end: Array) -> Array:
    """Give each pair of nodes one number, whichever comes first."""
    return np.minimum(start, end, dtype=np.int64) << 32 | np.maximum(start, end)


def disjoint_pairs(pairs: Array, order: Array) -> Array:
    """Go through the rows of (pairs, 2) in this order, and choose each that shares no member with one chosen before."""
    taken: set[int] = set()
    chosen = []
    for row, pair in zip(order.tolist(), pairs[order].tolist(), strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            chosen.append(row)
    return np.array(chosen, int)
