"""Finding and choosing among near points."""

import itertools

import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.join.failure import JoinError
from mom.runtime.arrays import Array

MOST_NEIGHBOURS = 10_000_000


def within(points: Array, centres: Array, radii: Array) -> tuple[Array, Array]:
    """Pair each centre with the points within its radius, as indices of both."""
    tree = cKDTree(points)
    counts = tree.query_ball_point(centres, radii, return_length=True)
    if counts.sum() > MOST_NEIGHBOURS:
        raise JoinError("too many cells crowd each other")
    found = itertools.chain.from_iterable(tree.query_ball_point(centres, radii))
    return np.repeat(np.arange(len(centres)), counts), np.fromiter(found, int, counts.sum())


def labels(*columns: Array) -> Array:
    """Number the distinct rows of columns of non-negative integers."""
    label = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        label = np.unique(label * (int(column.max(initial=0)) + 1) + column, return_inverse=True)[1]
    return label


def distinct(*columns: Array) -> Array:
    """The first row with each combination of values."""
    return np.unique(labels(*columns), return_index=True)[1]


def is_least(label: Array, values: Array) -> Array:
    """Flag the rows whose value is the least of those with their label."""
    least = np.full(len(label), np.inf)
    np.minimum.at(least, label, values)
    return values <= least[label]


def share(label: Array, voting: Array, agreeing: Array) -> Array:
    """For each row, the part of the voters with its label that agree, or 0 if there are none."""
    return (np.bincount(label, voting & agreeing) / np.maximum(np.bincount(label, voting), 1))[label]
