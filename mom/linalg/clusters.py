"""Clusters of unknowns that lie together, and samples of the unknowns around one."""

import math

import numpy as np

from mom.linalg.blocks import Supports
from mom.runtime.arrays import Array

_LEAF_UNKNOWNS = 700
_FEWEST_CLUSTERS = 4  # above that level, a dense LU of what remains is the cheaper
_TOUCHING = 0.65  # of two unknowns' reach: within it a sample is certain
_FAR_SAMPLES = 0.6  # distant samples for each of the cluster's unknowns
_RUN_UNKNOWNS = 6  # the most that are sampled together


def cluster_counts(unknowns: int) -> list[int]:
    """The number of clusters on each level of a factorisation, from the leaves up. A level merges them in fours."""
    if unknowns < 16:
        return []
    leaves = 2 ** max(1, math.ceil(math.log2(unknowns / _LEAF_UNKNOWNS)))
    return [leaves, *(leaves >> shift for shift in range(2, 64, 2) if leaves >> shift >= _FEWEST_CLUSTERS)]


def bisect(points: Array, count: int, weights: Array | None = None) -> list[Array]:
    """Split points into `count` compact clusters of equal weight, a power of two. Siblings are consecutive."""
    clusters, weights = [np.arange(len(points))], np.ones(len(points)) if weights is None else weights
    while len(clusters) < count:
        clusters = [
            np.sort(cluster[half]) for cluster in clusters for half in _halves(points[cluster], weights[cluster])
        ]
    return clusters


def _halves(points: Array, weights: Array) -> list[Array]:
    """Split points into two sets of indices of equal weight, by a cut across their longest axis."""
    offsets = points - weights @ points / (weights.sum() or 1)
    order = np.argsort(offsets @ np.linalg.eigh((offsets.T * weights) @ offsets)[1][:, -1], kind="stable")
    return np.split(order, [np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2, side="right")])


def chances_around(supports: Supports, cluster: Array, others: Array, areas: Array) -> Array:
    """The probability of sampling each of the `others`, so that the sample shows all their couplings to the cluster.

    Those that touch the cluster get 1 or more. Further out it is in proportion to the solid angle of the surface that
    each stands for, whose size is in `areas`.
    """
    from scipy.spatial import cKDTree

    own, places = supports.centres[cluster], supports.centres[others]
    middle = own.mean(axis=0)
    radius = np.linalg.norm(own - middle, axis=1).max()
    distances = np.sqrt(np.einsum("ix,ix->i", places - middle, places - middle)) - radius
    reaches = supports.radii[others] + np.median(supports.radii[cluster])
    close = np.flatnonzero(distances < np.maximum(radius / 2, 2 * reaches))
    distances[close], nearest = cKDTree(own).query(places[close], eps=0.1)
    reaches[close] = supports.radii[others[close]] + supports.radii[cluster[nearest]]
    angles = areas[others] / (distances + radius / 5 + 1e-3 * reaches) ** 2
    touching = (_TOUCHING * reaches / (distances + 1e-3 * reaches)) ** 3
    return touching + _FAR_SAMPLES * len(cluster) * angles / angles.sum()


def runs_of(supports: Supports, unknowns: Array) -> Array:
    """Label short runs of consecutive unknowns that share a home. A run's rows cost little more than one does."""
    homes, places = supports.homes[unknowns], np.arange(len(unknowns))
    moved = np.diff(homes, axis=0, prepend=np.inf).any(axis=1)
    return np.cumsum((places - np.maximum.accumulate(places * moved)) % _RUN_UNKNOWNS == 0) - 1


def draw(chances: Array, runs: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Draw a sample with these chances: its indices, and weights that make its sums of squares estimate the whole's.

    Those that are not certain are drawn in whole `runs`.
    """
    certain, unsure = chances >= 1, (chances > 0) & (chances < 1)
    of_runs = np.bincount(runs, chances * unsure) / np.maximum(np.bincount(runs, unsure), 1)
    # Evenly spaced draws along the unknowns' order, which keeps neighbours together, leave no region out.
    drawn = np.diff(np.floor(np.cumsum(of_runs) + random.random()), prepend=0) > 0
    taken = np.flatnonzero(certain | (drawn[runs] & unsure))
    return taken, np.where(certain, 1, of_runs[runs])[taken] ** -0.5
