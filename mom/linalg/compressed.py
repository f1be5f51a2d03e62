"""A low-rank LU factorisation that never holds the matrix and only samples most of it: recursive skeletonisation.

Seen from outside, a cluster of unknowns acts through a few of them, its *skeleton*. The others are combined with the
skeleton so that they decouple from the outside, and are then eliminated, which changes only the cluster's own block.
Skeletons are merged into larger clusters, level by level, and what remains is left to a dense LU (Martinsson and
Rokhlin, "A Fast Direct Solver for Boundary Integral Equations in Two Dimensions").
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy import sparse

from mom.linalg.blocks import Blocks, Supports
from mom.linalg.clusters import bisect, chances_around, cluster_counts, draw, runs_of
from mom.linalg.lapack import Factors, divide_by_triangle, pivoted_triangle
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.runtime.progress import Advance, share

_PROBES = 8  # random vectors by which a skeleton's error is estimated
_SKETCH_ROWS = 0.8  # for each of a cluster's unknowns
_SKETCH_SPREAD = 4  # rows that each sample is added to
_DENSITIES = (1.0, 2.5, 6.0, 15.0)  # of the samples that are tried in turn
_TRIAL_SHARE, _TRIAL_MARGIN = 0.15, 2.0  # a trial's size against the sample's, and the errors that it may show
_FEWEST_TRIALS = 32


class Update(NamedTuple):
    """What elimination has added to the diagonal block of some unknowns. At the leaves the block is empty."""

    unknowns: Array
    block: Array


class _Step(NamedTuple):
    """The elimination of one cluster's `redundant` unknowns. Vectors are rows, so the matrices act from the right."""

    skeleton: Array
    redundant: Array
    interpolation: Array  # (skeleton, redundant): outside, a redundant unknown acts as this sum of the skeleton's
    factors: Factors  # of the decoupled block
    lower: Array  # (skeleton, redundant) the skeleton's rows of the decoupled columns
    upper: Array  # (skeleton, redundant) the decoupled block's solutions for the skeleton's columns

    def forward(self, vectors: Array) -> None:
        kept, dropped = vectors.take(self.skeleton, axis=1), vectors.take(self.redundant, axis=1)
        vectors[:, self.redundant] = solved = self.factors.solve(dropped - kept @ self.interpolation)
        vectors[:, self.skeleton] = kept - solved @ self.lower.T

    def backward(self, vectors: Array) -> None:
        kept, dropped = vectors.take(self.skeleton, axis=1), vectors.take(self.redundant, axis=1)
        vectors[:, self.redundant] = solved = dropped - kept @ self.upper
        vectors[:, self.skeleton] = kept - solved @ self.interpolation.T


class Elimination:
    """Eliminates most of the `own` unknowns, cluster by cluster. That leaves the matrix among the `remaining` ones and
    those outside `own`, plus the `updates`. Both hold indices into `own`, with which vectors start.

    `scales` bring the diagonal to about one. The couplings that a cluster drops, times the inverse of its own block,
    have a Frobenius norm of about `error`.
    """

    def __init__(
        self, matrix: Blocks, supports: Supports, scales: Array, own: Array, error: float, advance: Advance
    ) -> None:
        scales, counts = scales.astype(np.finfo(matrix.dtype).dtype), cluster_counts(len(own))
        level = _Level(matrix, supports, scales, own, error, np.ones(len(scales), bool), supports.radii**2)
        leaves = bisect(supports.homes[own], counts[0]) if counts else []
        self.updates = [Update(leaf, np.empty((0, 0), matrix.dtype)) for leaf in leaves]
        self._steps: list[tuple[_Step, ...]] = []
        for count in counts:
            families = [self.updates[part] for part in parallel.slices(len(self.updates), len(self.updates) // count)]
            steps, updates = zip(*parallel.run(level.eliminate, families, share(advance, 1 / len(counts))), strict=True)
            self._steps.append(steps)
            self.updates = list(updates)
            for step in steps:
                level.active[own[step.redundant]] = False
                level.areas[own[step.skeleton]] += level.areas[own[step.redundant]].sum() / len(step.skeleton)
        self.remaining = np.flatnonzero(level.active[own])

    def forward(self, vectors: Array) -> None:
        """Reduce right-hand sides, in place, to those of the remaining unknowns."""
        for steps in self._steps:
            parallel.run(lambda step: step.forward(vectors), steps)

    def backward(self, vectors: Array) -> None:
        """Recover the eliminated unknowns, in place, once the remaining ones have been solved for."""
        for steps in reversed(self._steps):
            parallel.run(lambda step: step.backward(vectors), steps)


class _Level(NamedTuple):
    """The state that the clusters of one level share while they are eliminated."""

    matrix: Blocks
    supports: Supports
    scales: Array
    own: Array
    error: float
    active: Array  # whether each unknown is still there
    areas: Array  # of the surface that each unknown stands for

    def eliminate(self, family: list[Update]) -> tuple[_Step, Update]:
        """Merge the skeletons of sibling clusters into one cluster, and eliminate all but its own skeleton."""
        members = np.concatenate([update.unknowns for update in family])
        starts = starts_of(np.array([len(update.unknowns) for update in family]))[:-1]
        changes = [(start, update.block) for start, update in zip(starts, family, strict=True)]
        unknowns, random = self.own[members], np.random.default_rng(members[0])
        block = self.matrix.block(unknowns, unknowns)
        for start, change in changes:
            block[start : start + len(change), start : start + len(change)] += change
        order, interpolation = self._skeletonise(unknowns, block, random)

        block, kept, dropped = block[np.ix_(order, order)], slice(len(interpolation)), slice(len(interpolation), None)
        across = block[dropped, kept] - interpolation.T @ block[kept, kept]
        lower = block[kept, dropped] - block[kept, kept] @ interpolation
        factors = Factors(block[dropped, dropped] - interpolation.T @ block[kept, dropped] - across @ interpolation)
        upper = factors.solve(across.T)
        update = -lower @ upper.T
        for start, change in changes:
            here = np.flatnonzero((order[kept] >= start) & (order[kept] < start + len(change)))
            update[np.ix_(here, here)] += change[np.ix_(order[here] - start, order[here] - start)]
        step = _Step(members[order[kept]], members[order[dropped]], interpolation, factors, lower, upper)
        return step, Update(step.skeleton, update)

    def _skeletonise(self, unknowns: Array, block: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Choose the skeleton. Returns an order of the unknowns that starts with it, and the interpolation from it.

        What is dropped is measured through the inverse of the cluster's own block. Loops of current, which couple to
        everything far more weakly than charges do, then count in full. A skeleton is fitted to a sample of the
        unknowns outside and tried on another; if it fails there, the sample grows.
        """
        outside, scales = self.active.copy(), self.scales[unknowns]
        outside[unknowns] = False
        others = np.flatnonzero(outside)
        # Without symmetry each of them gives both a row and a column.
        chances = chances_around(self.supports, unknowns, others, self.areas) * (1 + self.matrix.symmetric)
        responses = Factors(block.copy()).solve(random.normal(size=(_PROBES, len(block))) / scales)
        for density in _DENSITIES:
            sketch = self._sketch(self._samples(unknowns, others, density * chances, random), random)
            order, interpolation = _fit_skeleton(sketch, scales, responses, self.error)
            kept, dropped = np.split(order, [len(interpolation)])
            misses = responses.copy()
            misses[:, kept] = -responses[:, dropped] @ interpolation.T
            unsure = chances * (density * chances < 1)
            portion = max(_TRIAL_SHARE * density, _FEWEST_TRIALS / (unsure.sum() or 1))
            trial = self._samples(unknowns, others, portion * unsure, random)
            error = math.hypot(*(np.linalg.norm((rows @ misses.T) * weights[:, None]) for rows, weights in trial))
            if error <= _TRIAL_MARGIN * self.error * math.sqrt(_PROBES):
                break
        return order, interpolation

    def _samples(
        self, unknowns: Array, others: Array, chances: Array, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yield sampled rows of the cluster's columns, with weights. Without symmetry, the transpose's follow."""
        taken, weights = draw(chances, runs_of(self.supports, others), random)
        for transposed in (False, True)[: 2 - self.matrix.symmetric]:
            rows = self.matrix.block(others[taken], unknowns, transposed)
            yield rows, weights * self.scales[others[taken]] * math.sqrt(1 + self.matrix.symmetric)

    def _sketch(self, samples: Iterator[tuple[Array, Array]], random: np.random.Generator) -> Array:
        """Compress the samples to fewer rows with the same span, each a random sum of some."""
        sketch: Any = 0
        for rows, weights in samples:
            height = scipy.fft.next_fast_len(math.ceil(_SKETCH_ROWS * rows.shape[1]) + 2 * _PROBES)
            count = _SKETCH_SPREAD * len(rows)
            values = random.choice([-1, 1], count) * np.repeat(weights / math.sqrt(_SKETCH_SPREAD), _SKETCH_SPREAD)
            entries = (
                values.astype(self.scales.dtype),
                random.integers(height, size=count),
                np.arange(0, count + 1, _SKETCH_SPREAD),
            )
            sketch += sparse.csc_array(entries, (height, len(rows))) @ rows.view(self.scales.dtype)
        # Each pivot is chosen from one row, so every row must hold a little of every sample.
        return scipy.fft.fft(sketch.view(self.matrix.dtype), axis=0, norm="ortho", overwrite_x=True)


def _fit_skeleton(sketch: Array, scales: Array, responses: Array, error: float) -> tuple[Array, Array]:
    """Find the smallest skeleton whose misfit to the sketch, times the random `responses`, is within the error."""
    triangle, order = pivoted_triangle(sketch * scales)
    effects = (abs(triangle @ (responses / scales)[:, order].T) ** 2).mean(axis=1, dtype=float)
    # A fit to the sketch's rows is better on those than on the rest, the more so the fewer are to spare.
    errors = np.cumsum(effects[::-1])[::-1] * (len(sketch) / (len(sketch) - np.arange(len(effects)))) ** 2
    enough = np.flatnonzero(errors[1 : len(sketch) - _PROBES] <= error**2)
    if not len(enough):
        return order, np.zeros((len(order), 0), sketch.dtype)
    rank = enough[0] + 1
    interpolation = np.nan_to_num(divide_by_triangle(triangle[:rank, :rank], triangle[:rank, rank:]))
    return order, interpolation * (scales[order[:rank], None] / scales[order[rank:]])
