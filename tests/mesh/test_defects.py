import itertools
from functools import partial

import numpy as np
import pytest

from mom.mesh import shapes
from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree, SearchTooLongError
from mom.mesh.defects.facets import Facets
from support import mesh_bodies
from support.mesh_bodies import cube, moved, rotation, square, together, upright

pytestmark = pytest.mark.filterwarnings("error")
build = partial(mesh_bodies.build, join=False)


def kinds(mesh):
    return [warning.split()[0].rstrip(":") for warning in mesh.warnings]


def ball(radius=1.0, quads=False, degree=1):
    return shapes.sphere(radius, 0.5, quads, degree)


SCENES = {
    "finer neighbour": ([square(1), moved(square(0.5), (1, 0, 0))], ["Hanging"]),
    "unrelated neighbour": ([square(1 / 3, False), moved(square(0.2), (1, 0, 0))], ["Hanging"]),
    "crack": ([square(), moved(square(), (1.001, 0, 0))], ["Cracks"]),
    "loose fin": ([cube(1), moved(square(), (1.25, 0, 0), np.diag([1.5, 0.6, 1]))], ["Cracks"]),
    "overlapping balls": ([ball(), moved(ball(), 0.4)], ["Parts"]),
    "overlapping curved balls": ([ball(1, True, 2), moved(ball(1, False, 3), (1.97, 0, 0))], ["Parts"]),
    "cubes cutting along mesh lines": ([cube(0.5), moved(cube(0.5), (0.5, 0.25, 0.25))], ["Parts"]),
    "cubes with unlike faces together": ([cube(0.5), moved(cube(1 / 3), (1, 0, 0))], ["Parts"]),
    "needle through a cube": ([cube(1), shapes.box(1e-3, 1e-3, 3, 9, False)], ["Parts"]),
    "slot": ([square(), moved(square(), (1.05, 0, 0))], []),
    "stacked sheets": ([square(), moved(square(0.2, False), (0.1, 0, 1e-4))], []),
    "narrow strip": ([shapes.plate(1, 1e-4, 0.3, False)], []),
    "thin box": ([shapes.box(1, 1, 1e-4, 0.3, False)], []),
    "close curved shells": ([ball(1, True, 2), ball(1.01, False, 2)], ["Hidden"]),
}


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", SCENES)
def test_each_defect_gets_its_own_warning(name, turned):
    parts, expected = SCENES[name]
    mesh = build(moved(together(*parts), 0, rotation(5) if turned else None))
    assert kinds(mesh) == expected
    assert "Parts" not in expected or not mesh.solid.any()


@pytest.mark.parametrize("name", SCENES)
def test_the_search_among_crowds_finds_the_same(name, monkeypatch):
    def give_up(*_):
        raise SearchTooLongError

    scene = moved(together(*SCENES[name][0]), 0, rotation(5))
    expected = build(scene)
    monkeypatch.setattr(Facets, "pairs", give_up)
    monkeypatch.setattr(Facets, "near", give_up)
    mesh = build(scene)
    assert kinds(mesh) == kinds(expected) and (mesh.solid == expected.solid).all()


def fan_capped_cylinder(segments):
    angles, i = 2 * np.pi * np.arange(segments) / segments, np.arange(segments)
    rim, j = np.c_[np.cos(angles), np.sin(angles), 0 * angles], (i + 1) % segments
    fan = np.c_[0 * i, i, j][1:-1]
    cells = np.r_[np.c_[i, j, j + segments], np.c_[i, j + segments, i + segments], fan, fan + segments]
    return np.r_[rim - np.eye(3)[2], rim + np.eye(3)[2]] @ rotation(5), [("triangle", cells)]


def test_thousands_of_slivers_are_searched():
    clean = build(fan_capped_cylinder(4000))
    assert not clean.warnings and clean.solid.all()
    pierced = build(fan_capped_cylinder(1000), shapes.box(1e-2, 1e-2, 5, 9, False))
    assert kinds(pierced) == ["Parts"] and not pierced.solid.any()


def test_a_surface_that_lacks_every_other_triangle_is_warned_of():
    points, [(_, quads)] = square(0.2)
    assert kinds(build((points, [("triangle", quads[:, :3])]))) == ["Cells"]


def test_sheets_that_cross_along_unshared_mesh_lines_are_found():
    assert build(square(0.5), upright(square(0.25))).warnings


def test_a_warning_says_where():
    assert "(0.5, 0, 0) m" in build(square(1), moved(square(0.5), (1, 0, 0))).warnings[0]


def test_a_hanging_node_on_a_curved_body_is_found():
    points, [(_, cells)] = shapes.sphere(1, 0.5, False, 2)
    halves = cells[0, [0, 3, 2, 3, 1, 2]].reshape(2, 3)
    mesh = build((points, [("triangle", cells[1:, :3]), ("triangle", halves)]))
    assert kinds(mesh) == ["Hanging"] and not mesh.solid.any()


def test_a_body_that_cuts_itself_is_not_solid_but_a_bystander_is():
    points, blocks = ball()
    points[0] *= -1.5
    mesh = build((points, blocks), moved(cube(), 5))
    assert kinds(mesh) == ["Parts"] and mesh.solid.sum() == 24


@pytest.mark.parametrize("count", [1, 2, 77])
def test_the_tree_finds_each_overlap_once(count):
    random = np.random.default_rng(count)
    low, group = random.random((3, count)), random.integers(NO_GROUP, 3, count)
    tree = BoxTree(Boxes(low, low + 0.3, group), most_tests=10**6)
    found = sorted(tuple(sorted(pair)) for batch in tree.pairs() for pair in zip(*batch, strict=True))
    near = [(i, j) for i, j in itertools.combinations(range(count), 2) if abs(low[:, i] - low[:, j]).max() <= 0.3]
    assert found == [(i, j) for i, j in near if group[i] != group[j] or group[i] == NO_GROUP]


def test_a_search_that_would_be_quadratic_is_given_up():
    low = np.zeros((3, 100))
    with pytest.raises(SearchTooLongError):
        list(BoxTree(Boxes(low, low + 1, np.full(100, NO_GROUP)), most_tests=1000).pairs())
