"""Making the edits that lower the cost and keep the triangles on the surface, until none is left."""

from collections.abc import Callable

import numpy as np

from mom.mesh.draft import padded
from mom.mesh.graph import edge_keys
from mom.mesh.remesh.costs import LEAST_EVENNESS, distortion, triangle_costs
from mom.mesh.remesh.edits import Edits, Net, collapses, flips, moves, splits
from mom.mesh.remesh.fit import Fitter, flat_misfits
from mom.mesh.remesh.smooth import Smooth
from mom.mesh.remesh.triangles import largest, looked_up
from mom.mesh.vectors import dot
from mom.runtime.arrays import Array

_FLAT_SAG = 4.0  # times the allowed deviation: a flat triangle that sags less than this is safe to curve
_MOST_ROUNDS, _CYCLES, _MOVES = 80, 5, 4
_LEAST_GAIN = 0.004
_MANY = 4000  # triangles, of which only some are looked at in each round

Judge = Callable[[Net], tuple[Array, Array]]  # gives the misfit and the evenness of each triangle


def thinned(net: Net, smooth: Smooth, k: float, spared: Array) -> Net:
    """Remove quickly the nodes that even flat triangles can nearly do without, except the `spared`."""

    def judge(trial: Net) -> tuple[Array, Array]:
        misfits = flat_misfits(smooth, trial.points, trial.corners, trial.patches, trial.links)
        return misfits / _FLAT_SAG, np.ones(len(misfits))

    editor = _Editor(net, k, judge, np.zeros(len(net.corners)), np.ones(len(net.corners)))
    editor.reduce(smooth.corners | spared, 0.05)
    return editor.net


def coarsened(net: Net, fitter: Fitter, k: float) -> Net:
    """Make the triangles as few and as well shaped as cubics on the surface can be."""
    smooth = fitter.smooth

    def judge(trial: Net) -> tuple[Array, Array]:
        fit = fitter.fit(trial.points, padded(trial.corners), trial.patches, trial.links)
        return fit.misfits, fit.evenness

    misfits, evenness = judge(net)
    # Nothing is known of the surface that an old facet does not show.
    old = np.isin(_hashes(net.points, net.corners), _hashes(net.points, smooth.facets.corners))
    editor = _Editor(net, k, judge, np.where(old, 0, misfits), evenness)
    editor.reduce(smooth.corners, 0.005)
    for _ in range(_CYCLES):
        cost = editor.costs.sum()
        for _ in range(_MOVES):
            editor.attempt(splits(editor.net, smooth))
            editor.attempt(moves(editor.net, smooth, editor.random))
            editor.attempt(flips(editor.net))
        editor.reduce(smooth.corners, 0.005)
        if editor.costs.sum() > 0.99 * cost:
            break
    return editor.net


class _Editor:
    """A net with the cost of each triangle, and a memory of the triangles and edits that failed."""

    def __init__(self, net: Net, k: float, judge: Judge, misfits: Array, evenness: Array) -> None:
        self.net, self._k, self._judge, self._misfits, self._evenness = net, k, judge, misfits, evenness
        costs, self._normals = triangle_costs(net.points, net.corners, k)
        self.costs = costs * _penalties(misfits, evenness)
        self._failed, self._keys = np.zeros(0, np.uint64), np.sort(_side_keys(net.corners), axis=None)
        self.random = np.random.default_rng(0)

    def reduce(self, pinned: Array, least_share: float) -> None:
        """Collapse and flip edges until two rounds in a row each save less than this share of the cost."""
        idle = 0
        for _ in range(_MOST_ROUNDS):
            resting = self.random.random(len(self.net.points)) > max(0.3, _MANY / len(self.costs))
            resting[: len(pinned)] |= pinned
            cost = self.costs.sum()
            self.attempt(collapses(self.net, resting))
            self.attempt(flips(self.net))
            idle = idle + 1 if self.costs.sum() > (1 - least_share) * cost else 0
            if idle == 2:
                break

    def attempt(self, edits: Edits) -> None:
        """Try the best edits that do not overlap, and make those that prove good."""
        net, count = self.net, int(edits.remover.max(initial=-1)) + 1
        before = np.bincount(edits.remover, self.costs[edits.removed], count)
        costs, normals = triangle_costs(edits.points, edits.added, self._k)
        costs[dot(normals, self._normals[edits.sources]) < 0.2] = np.inf
        gains = 1 - np.bincount(edits.adder, costs, count) / np.maximum(before, 1)
        edits = edits.only((gains > _LEAST_GAIN) & (np.bincount(edits.adder, minlength=count) > 0))

        hashes, names = _hashes(edits.points, edits.added), np.zeros(count, np.uint64)
        np.add.at(names, edits.adder, hashes * hashes)
        fresh = np.bincount(edits.adder, looked_up(self._failed, hashes) >= 0, count) == 0
        edits = edits.only(fresh & (looked_up(self._failed, names) < 0))
        chosen = _apart(edits, gains * self.random.uniform(0.7, 1, count), len(self.costs))
        edits = edits.only(chosen)
        good = chosen & ~self._tangled(edits, count)
        edits = edits.only(good)
        if good.any():
            trial = Net(edits.points, edits.added, net.patches[edits.sources], net.links.joined(edits.links))
            misfits, evenness = self._judge(trial)
            costs, normals = triangle_costs(edits.points, edits.added, self._k)
            costs *= _penalties(misfits, evenness)
            # Where triangles are bad already, an edit need only make them better.
            most = largest(edits.remover, 0.8 * np.minimum(self._misfits[edits.removed], 10), count, 1.0)
            least = -largest(edits.remover, -self._evenness[edits.removed], count, -LEAST_EVENNESS)
            # A fold must not grow by swallowing its neighbours.
            fewer = np.bincount(edits.adder, minlength=count) < np.bincount(edits.remover, minlength=count)
            least = np.where(fewer, np.maximum(least, -0.01), least)
            astray = ~(misfits <= most[edits.adder])
            good &= np.bincount(edits.adder, astray | ~(evenness >= least[edits.adder]), count) == 0
            good &= np.bincount(edits.adder, costs, count) < (1 - _LEAST_GAIN) * before
            self._failed = np.r_[self._failed, _hashes(edits.points, edits.added[astray])]
            made = good[edits.adder]
            self._make(edits.only(good), costs[made], normals[made], misfits[made], evenness[made])
        self._failed = np.sort(np.r_[self._failed, names[chosen & ~good]], kind="stable")

    def _tangled(self, edits: Edits, count: int) -> Array:
        """Flag the edits that would make an edge which is there already, or which another of them makes."""
        old, new = _side_keys(self.net.corners[edits.removed]).ravel(), _side_keys(edits.added).ravel()
        table, index = np.unique(np.r_[old, new], return_inverse=True)
        owned = np.r_[edits.remover, edits.adder].repeat(3) * len(table) + index
        edit, edge = np.divmod(np.setdiff1d(owned[len(old) :], owned[: len(old)]), max(len(table), 1))
        tangled = np.zeros(count, bool)
        tangled[edit[(looked_up(self._keys, table[edge]) >= 0) | (np.bincount(edge)[edge] > 1)]] = True
        tangled[edits.linker[looked_up(self._keys, edge_keys(*edits.links.ends.T)) >= 0]] = True
        return tangled

    def _make(self, edits: Edits, costs: Array, normals: Array, misfits: Array, evenness: Array) -> None:
        net, kept = self.net, np.delete(np.arange(len(self.costs)), edits.removed)
        fresh = np.unique(edits.added[edits.added >= len(net.points)])
        number = np.arange(len(edits.points))
        number[fresh] = len(net.points) + np.arange(len(fresh))
        corners = np.r_[net.corners[kept], number[edits.added]]
        self._keys = np.sort(_side_keys(corners), axis=None)
        links = net.links.joined(edits.links._replace(ends=number[edits.links.ends]))
        links = links.take(looked_up(self._keys, edge_keys(*links.ends.T)) >= 0)
        self.net = Net(np.r_[net.points, edits.points[fresh]], corners, net.patches[np.r_[kept, edits.sources]], links)
        self.costs, self._normals = np.r_[self.costs[kept], costs], np.r_[self._normals[kept], normals]
        self._misfits, self._evenness = np.r_[self._misfits[kept], misfits], np.r_[self._evenness[kept], evenness]


def _penalties(misfits: Array, evenness: Array) -> Array:
    return distortion(evenness) * np.where(misfits > 1, 3 * np.minimum(misfits, 10), 1)


def _apart(edits: Edits, merits: Array, triangles: int) -> Array:
    """Flag edits of high merit, no two of which remove the same triangle."""
    chosen, edit, cells = np.zeros(len(merits), bool), edits.remover, edits.removed
    for _ in range(4):
        beaten = np.bincount(edit, merits[edit] < largest(cells, merits[edit])[cells], len(merits)) > 0
        chosen[edit[~beaten[edit]]] = True
        taken = np.bincount(cells, chosen[edit], triangles) > 0
        rows = np.bincount(edit, taken[cells], len(merits))[edit] == 0
        edit, cells = edit[rows], cells[rows]
    return chosen


def _side_keys(corners: Array) -> Array:
    return edge_keys(corners, np.roll(corners, -1, axis=1))


def _hashes(points: Array, corners: Array) -> Array:
    """Name triangles by where their corners are, in any order."""
    names = np.zeros(len(points), np.uint64)
    for column in points.view(np.uint64).T:
        names = (names ^ column ^ (column >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        names ^= names >> np.uint64(29)
    return names[corners[:, 0]] + names[corners[:, 1]] + names[corners[:, 2]]
