"""The FMM on several ranks gives the sums of one, whoever has which points."""

import numpy as np
import pytest

from mom.fmm.form import Form
from mom.fmm.partition import Partition
from mom.fmm.sums import PointSums
from mom.fmm.top import Top, choose_top
from mom.fmm.tree import build_tree
from mom.fmm.tuning import TUNINGS
from mom.runtime.domains import cut_space
from support.bodies import difference
from support.teams import on_ranks

K, TUNING, COUNT, SINGLE = 2 * np.pi, TUNINGS[0][1], 2400, np.dtype(np.float32)


def cloud(name):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(COUNT, 3))
    sphere = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    return {
        "sphere": 4 * sphere,
        "graded": sphere * 10 ** rng.uniform(-2, 0.6, (COUNT, 1)),
        "distant": 1.5 * sphere + np.outer(np.arange(COUNT) % 3, [20, 9, -3]),
    }[name]


def summed(points, form, ranks, givers, window=False):
    """The fields of two vectors, and each rank's sums."""
    rng, domains = np.random.default_rng(1), cut_space(points, np.ones(COUNT), ranks)
    sources, normals = rng.normal(size=(2, 4, 2, COUNT)).astype(SINGLE), rng.normal(size=(3, COUNT)).astype(SINGLE)
    floors, fields = rng.uniform(1e-8, 1e-7, COUNT).astype(SINGLE), np.empty((2, 7, 2, COUNT))
    givers = domains.owners(points) if givers is None else givers

    def work(team):
        given = np.flatnonzero(givers == team.rank)
        tree = build_tree(points[given], 0.5, 0.25 * form.dyadic, 24, 1.5, team)
        given, depth = given[tree.order], len(tree.levels) - 4
        top = Top(depth, TUNING.windows(K, tree.levels[depth].side)[1]) if window else Top(2)
        own_normals = normals[:, given] if form.dyadic else None
        sums = PointSums(tree, form, TUNING, SINGLE, top, own_normals, team, domains)
        held = np.full((2, 4, 2, sums.held.count), np.nan, SINGLE)
        held[..., sums.held.places] = sources[..., given]
        fields[..., given] = sums.fields(held, sums.held.arranged(floors[given]))[..., sums.held.places]
        return sums

    return fields, on_ranks(ranks, work)


@pytest.mark.parametrize(
    ("name", "form", "window", "ranks"),
    [
        ("sphere", Form(K, True, True), False, 7),
        ("sphere", Form(K - 0.1j, False, True), False, 2),
        ("graded", Form(K, False, True), False, 5),
        ("graded", Form(K, False, True, True), False, 3),
        ("distant", Form(K, True, True), True, 8),
        ("distant", Form(K, True, False), False, 6),
    ],
)
def test_ranks_sum_what_one_does(name, form, window, ranks):
    alone = summed(cloud(name), form, 1, None, window)[0]
    shared, sums = summed(cloud(name), form, ranks, None, window)
    assert difference(shared, alone) < 2e-6 and abs(shared - alone).max() < 1e-5 * abs(alone).max()
    assert sum(each.held.own for each in sums) == COUNT
    if name != "graded":
        assert sums[0].levels[0].grid.sectors > 1 and sums[0].levels[-1].grid.sectors == 1


def test_points_may_be_given_by_any_rank_and_a_rank_may_give_none():
    points, form = cloud("sphere"), Form(K, True, True)
    givers = np.random.default_rng(2).choice([0, 2, 3], COUNT)
    assert difference(summed(points, form, 4, givers)[0], summed(points, form, 1, None)[0]) < 2e-6


@pytest.mark.parametrize("ranks", [13, 96])
def test_every_box_and_direction_has_one_rank_and_sectors_grow_towards_the_top(ranks):
    normal = np.random.default_rng(0).normal(size=(30_000, 3))
    points = 14 * normal / np.linalg.norm(normal, axis=1, keepdims=True)
    tree = build_tree(points, 1.0, 1.0, 0)
    partition = Partition(
        tree, K, TUNING, top := choose_top(tree, K, TUNING), cut_space(points, np.ones(30_000), ranks)
    )
    shares = [partition.share(rank).levels for rank in range(ranks)]
    for boxes, split, levels in zip(
        tree.levels[top.depth :], partition.splits[top.depth :], zip(*shares, strict=True), strict=True
    ):
        held = np.zeros((len(boxes.cubes), split.grid.degree + 1), int)
        for level in levels:
            held[np.ix_(level.own, level.grid.columns)] += 1
        assert (held == 1).all()
        assert max(len(level.own) * level.grid.size for level in levels) < 1.8 * len(held) * split.grid.size / ranks
    sectors = [split.sectors for split in partition.splits[top.depth :]]
    assert sectors == sorted(sectors, reverse=True) and sectors[0] > sectors[-1] == 1


def test_domains_have_equal_work_and_bound_their_distances():
    rng = np.random.default_rng(0)
    points, work = rng.normal(size=(3000, 3)) * [5, 1, 0], rng.uniform(1, 9, 3000)
    domains = cut_space(points, work, 11)
    owners = domains.owners(points)
    assert abs(np.bincount(owners, work) / (work.sum() / 11) - 1).max() < 0.02
    for rank in range(11):
        nearest = np.linalg.norm(points[::10, None] - points[owners == rank], axis=2).min(axis=1)
        assert (domains.distances(rank, points[::10]) <= nearest + 1e-12).all()
        assert ((domains.distances(rank, points) > 0) == (owners != rank)).all()
