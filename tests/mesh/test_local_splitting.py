"""Layers, halving and outlines leave the same closed surface, in cells that still join up."""

import numpy as np
import pytest

from mom.mesh import shapes
from mom.mesh.body import survey
from mom.mesh.groups import SURFACE, Group, Groups
from mom.mesh.layers import cut_edges, edges_of
from mom.mesh.maps import evaluate, jacobians
from mom.mesh.nodes import CORNERS
from mom.mesh.repair.build import build_mesh
from mom.mesh.singularities import find_singularities
from mom.mesh.tiling import tile
from mom.mesh.vectors import norm, turning
from mom.planning.refinement import with_short_ends
from support.bodies import lopsided, sphere
from support.wire_models import solid, wired


def widest_crack(mesh):
    """How far two cells disagree on the points of a side that they share."""
    points, steps = {}, np.array([0, 0.3, 0.7, 1])[:, None]
    for cell, count in enumerate(mesh.sides):
        for side in range(count):
            start, end = CORNERS[count][side], CORNERS[count][(side + 1) % count]
            along = evaluate(mesh.maps[[cell]], start + steps * (end - start))[0]
            points.setdefault(mesh.edges.of_cells[cell, side], []).append(
                along[:: -1 if mesh.edges.reversed[cell, side] else 1]
            )
    return max(np.ptp(own, axis=0).max() for own in points.values())


@pytest.mark.parametrize(
    ("mesh", "area_error"), [(build_mesh(*lopsided()), 1e-7), (sphere(1.3, False), 1e-7), (sphere(0.8), 1e-3)]
)
def test_any_cuts_leave_the_surface_closed_and_in_place(mesh, area_error):
    random, count = np.random.default_rng(1), len(mesh.edges.valence)
    even = np.arange(0, len(mesh.cells), 2)
    mesh = mesh.annotated(groups=Groups((Group("even", 1, SURFACE),), 0 * even, even, 0 * even))
    split, parents = cut_edges(mesh, random.choice([0, 0, 0, 1, 2], (count, 2)), random.random(count) < 0.2)
    assert (split.edges.valence == 2).all() and split.solid.all() and widest_crack(split) < 1e-10
    areas = np.bincount(parents, survey(split).measures.areas)
    np.testing.assert_allclose(areas, survey(mesh).measures.areas, rtol=area_error)
    outward = jacobians(split.maps, CORNERS[3]) * evaluate(split.maps, CORNERS[3])
    assert (outward.sum(axis=2) > 0).all()
    np.testing.assert_array_equal(split.groups.cells_of(0), np.flatnonzero(parents % 2 == 0))


def test_layers_towards_all_edges_of_a_box_make_a_grid():
    body = survey(build_mesh(*shapes.box(1, 1, 1, 1, True)))
    singular = find_singularities(body)
    split, _ = cut_edges(body.mesh, singular.layers(body.mesh, np.full((6, 2), 2)), np.zeros(12, bool))
    assert singular.tips.all() and len(split.cells) == 6 * 25 and split.maps.shape[1] == 2
    np.testing.assert_allclose(np.unique(split.vertices.round(9)), [-0.5, -0.46, -0.3, 0.3, 0.46, 0.5])


def test_a_smooth_body_has_no_singularity_and_the_almond_a_tip():
    assert not find_singularities(survey(sphere(0.8))).across.any()
    almond = build_mesh(*shapes.almond(1, 0.12, True, 3))
    assert find_singularities(survey(almond)).tips[almond.vertices[:, 0].argmax()]


def test_the_root_of_a_post_is_no_singularity_and_only_narrow_ends_get_layers():
    x, z = np.array([-1, -0.1, 0.1, 1]), np.array([-1, 0, 3])
    body = survey(wired(None, solid(x, x, z, lambda x, y, z: (z < 0) | (np.maximum(abs(x), abs(y)) < 0.1))))
    ends = body.mesh.vertices[body.mesh.edges.vertices]
    at_root = (abs(ends) < 0.11).all(axis=(1, 2))
    singular = find_singularities(body).edges
    assert at_root.sum() == 4 and singular.sum() == edges_of(body.mesh, body.singular).sum() - 4
    assert not singular[at_root].any()
    # The block's edges have short pieces too, but they are long.
    added = with_short_ends(body).mesh.vertices[len(body.mesh.vertices) :]
    assert len(added) and added[:, 2].min() > 2


def test_tiles_follow_crossed_links_and_keep_a_mirror():
    points = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-0.9, -0.2), (0.6, 0.1), (0.9, -0.2), (-0.6, 0.1)])
    points, tiles, on_links = tile(points, 4, frozenset({(4, 5), (6, 7)}))
    centres = np.array([points[each].mean(axis=0) for each in tiles])
    assert norm(centres[:, None] - centres * [-1, 1]).min(axis=1).max() < 1e-12
    assert sum(turning(points[each], np.roll(points[each], -1, 0)).sum() for each in tiles) == pytest.approx(8)
    assert norm(points[on_links] - [0, -0.02]).min() < 1e-12
