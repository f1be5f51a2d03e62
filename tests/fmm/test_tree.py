"""With a kernel equal to 1, every point must receive every source exactly once."""

import itertools

import numpy as np
import pytest

from mom.fmm.passes import Workspace, downward, upward
from mom.fmm.tree import build_tree, interactions
from mom.runtime.arrays import ranges


class CountingLevel:
    def __init__(self, boxes, far):
        self.boxes, self.far, self.shape = boxes, far, (len(boxes.cubes), 1)

    def radiate(self, sources, outgoing):
        for leaf in self.boxes.leaves:
            outgoing[leaf] = sources[slice(*self.boxes.spans[leaf])].sum()

    def translate(self, outgoing, incoming):
        np.add.at(incoming, self.far.targets, outgoing[self.far.sources])

    def receive(self, incoming, fields):
        for leaf in self.boxes.leaves:
            fields[slice(*self.boxes.spans[leaf])] += incoming[leaf]


class CountingLink:
    def __init__(self, parent):
        self.parents = parent.boxes.parents_of_children

    def collect(self, children, parents):
        parents[:, 0] = np.bincount(self.parents, children[:, 0], len(parents))

    def distribute(self, parents, children):
        children[:] = parents[self.parents]


def clouds():
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(3000, 3))
    return {
        "sphere": normal / np.linalg.norm(normal, axis=1, keepdims=True),
        "plate": rng.uniform(-1, 1, (3000, 3)) * [1, 1, 0],
        "graded": normal * 10 ** rng.uniform(-4, 0, (3000, 1)),
        "distant": np.r_[normal[:1500], normal[1500:] + 200],
    }


@pytest.mark.parametrize("name", clouds())
@pytest.mark.parametrize(("separation", "top"), [(4, 0), (5, 3), (9, 2), (12, 4)])
def test_each_pair_is_counted_once(name, separation, top):
    tree = build_tree(clouds()[name], 0.11, 0.0, 12)
    far, direct = interactions(tree, separation, top)
    levels = list(itertools.starmap(CountingLevel, zip(tree.levels, far, strict=True)))
    links = [CountingLink(level) for level in levels[:-1]]
    # Random whole numbers sum exactly, and a pair that is missed cannot hide behind one that is doubled.
    sources = np.random.default_rng(1).integers(1, 2**30, 3000).astype(float)
    fields = np.zeros(3000)
    room = Workspace(levels, float)
    upward(levels, links, sources, room)
    downward(levels, links, room, fields)
    assert np.count_nonzero(fields) > 1000
    for (start, stop), (first, last) in zip(direct.leaves, itertools.pairwise(direct.starts), strict=True):
        runs = direct.sources[first:last]
        fields[start:stop] += sources[ranges(runs[:, 0], runs[:, 1] - runs[:, 0])].sum()
    assert (fields == sources.sum()).all()


@pytest.mark.parametrize("name", clouds())
def test_boxes_hold_their_points(name):
    tree = build_tree(clouds()[name], 0.11, 0.0, 12)
    assert np.array_equal(tree.points.T[tree.places], clouds()[name])
    for boxes in tree.levels:
        counts = np.diff(boxes.spans).ravel()
        offsets = tree.points.T[ranges(boxes.spans[:, 0], counts)] - np.repeat(boxes.centres, counts, axis=0)
        assert abs(offsets).max() <= boxes.side / 2 * (1 + 1e-6)
