"""Space cut by planes into a convex domain for each rank, with equal work in each (recursive coordinate bisection)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array

# The planes' normals lean by about 6°. A plane along the axes would hand over a whole layer of the FMM's boxes at once.
_NORMALS = np.linalg.qr(np.eye(3) + np.array([[0, 0.083, -0.061], [-0.071, 0, 0.097], [0.053, -0.089, 0]]))[0].T


class Domains(NamedTuple):
    """Cut i parts the ranks below i from those from i on. The first cut is at half of the ranks, and so on."""

    axes: Array  # (ranks,) of each cut, as a row of the normals
    offsets: Array  # (ranks,)
    ground: float | None = None  # the height of a plane below which a point goes with its mirror image

    def owners(self, points: Array) -> Array:
        """The rank whose domain holds each point."""
        heights, members = self._heights(points), {0: np.arange(len(points))}
        for low, cut, _ in _cuts(0, len(self.axes)):
            above = heights[self.axes[cut], members[low]] >= self.offsets[cut]
            members[low], members[cut] = members[low][~above], members[low][above]
        return _labels(members, len(points))

    def distances(self, rank: int, points: Array) -> Array:
        """How far each point lies outside a rank's domain, at least. It changes no faster than the point moves."""
        heights, found = self._heights(points), np.zeros(len(points))
        for low, cut, high in _cuts(0, len(self.axes)):
            if low <= rank < high:
                found = np.maximum(found, (heights[self.axes[cut]] - self.offsets[cut]) * (1 if rank < cut else -1))
        return found

    def equal_shares(self, points: Array) -> Array:
        """A rank for each point, so that all get as many, from cuts that are parallel to these."""
        heights, members = self._heights(points), {0: np.arange(len(points))}
        for low, cut, high in _cuts(0, len(self.axes)):
            order = members[low][np.argsort(heights[self.axes[cut], members[low]], kind="stable")]
            members[low], members[cut] = np.split(order, [round(len(order) * (cut - low) / (high - low))])
        return _labels(members, len(points))

    def _heights(self, points: Array) -> Array:
        """Along each normal. BLAS is left out, since every rank must round alike."""
        x, y, z = points.T
        z = z if self.ground is None else abs(z - self.ground)
        return np.array([a * x + b * y + c * z for a, b, c in _NORMALS])


WHOLE_SPACE = Domains(np.zeros(1, int), np.zeros(1))


def cut_space(points: Array, work: Array, ranks: int, ground: float | None = None) -> Domains:
    """Cut each domain across its longest extent, until there is one for each rank."""
    domains = Domains(np.zeros(ranks, int), np.zeros(ranks), ground)
    heights, members = domains._heights(points), {0: np.arange(len(points))}
    for low, cut, high in _cuts(0, ranks):
        own = members[low]
        if len(own):
            axis = domains.axes[cut] = heights[:, own].std(axis=1).argmax()
            own = own[np.argsort(heights[axis, own])]
            before = np.cumsum(work[own]) - work[own] / 2
            first = min(np.searchsorted(before, work[own].sum() * (cut - low) / (high - low)), len(own) - 1)
            domains.offsets[cut] = heights[axis, own[[max(first - 1, 0), first]]].mean()
        above = heights[domains.axes[cut], own] >= domains.offsets[cut]
        members[low], members[cut] = own[~above], own[above]
    return domains


def _cuts(low: int, high: int) -> Iterator[tuple[int, int, int]]:
    """Yield each range of ranks that is cut in two, before its halves, as (low, cut, high)."""
    if high - low > 1:
        yield low, (cut := (low + high) // 2), high
        yield from _cuts(low, cut)
        yield from _cuts(cut, high)


def _labels(members: dict[int, Array], count: int) -> Array:
    owners = np.empty(count, np.int32)
    for rank, own in members.items():
        owners[own] = rank
    return owners
