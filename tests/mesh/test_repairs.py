import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh import shapes
from mom.mesh.maps import evaluate
from mom.mesh.nodes import SURFACE_TYPES, node_positions
from mom.mesh.repair.build import build_mesh
from mom.mesh.summary import describe
from support.mesh_bodies import area, assert_sound, build, cube, moved, rotation, soup, square, volume

pytestmark = pytest.mark.filterwarnings("error")


def reported(mesh, words):
    return any(words in repair for repair in mesh.repairs)


@pytest.mark.parametrize("noise", [0, 1e-15, 3e-8, 5e-7, 2e-6])
def test_a_soup_of_triangles_is_welded(noise):
    sphere = shapes.sphere(1, 0.4, False, 1)
    points, blocks = soup(sphere)
    mesh = build_mesh(points + np.random.default_rng(1).normal(0, noise, points.shape), blocks)
    assert len(mesh.vertices) == len(sphere[0]) and mesh.solid.all() and reported(mesh, "Welded")


@pytest.mark.parametrize("offset", [(1 + 1e-5, 0, 0), (0, 0, 1e-5)])
def test_a_narrow_gap_stays_open(offset):
    assert describe(build(square(), moved(square(), offset)))["bodies"] == 2


def test_a_distant_body_does_not_close_a_gap():
    assert describe(build(square(), moved(square(), (1.0001, 0, 0)), moved(cube(), 1e3)))["bodies"] == 3


def test_a_very_thin_box_keeps_both_faces():
    mesh = build(shapes.box(1, 1, 1e-7, 0.25, False))
    assert area(mesh) == pytest.approx(2, rel=1e-6) and not mesh.repairs


def test_a_tiny_body_survives_beside_a_large_one():
    mesh = build(cube(), moved(cube(), 2, 1e-7 * np.eye(3)))
    assert len(mesh.cells) == 48 and mesh.solid.all() and not mesh.warnings


def test_duplicate_and_collapsed_cells_are_dropped():
    points, [(_, cells)] = cube(quads=False)
    extra = np.array([cells[0], cells[1][::-1], cells[2][[0, 0, 1]]])
    mesh = build_mesh(points, [("triangle", cells), ("triangle", extra), ("quad", cells[3:4, [0, 1, 0, 2]])])
    assert len(mesh.cells) == len(cells) and mesh.solid.all()
    assert reported(mesh, "2 duplicate") and reported(mesh, "2 collapsed")


@pytest.mark.parametrize("order", [[0, 0, 1, 2], [0, 1, 1, 2], [0, 1, 2, 2], [0, 1, 2, 0]])
def test_a_quad_with_a_repeated_corner_is_a_triangle(order):
    points, [(_, cells)] = cube(quads=False)
    mesh = build_mesh(points, [("quad", cells[:, order])])
    assert (mesh.sides == 3).all() and volume(mesh) == pytest.approx(1)


@pytest.mark.parametrize("shift", range(4))
@pytest.mark.parametrize("corner", [0.25, 0.5])
def test_a_non_convex_quad_is_split_through_its_wide_corner(shift, corner):
    mesh = build_mesh([(0, 0), (1, 0), (corner, corner), (0, 1)], [("quad", [np.roll(range(4), shift)])])
    assert list(mesh.sides) == [3, 3] and area(mesh) == pytest.approx(corner)


@pytest.mark.parametrize("order", [[0, 1, 3, 2], [0, 2, 1, 3]])
def test_a_quad_listed_in_a_zigzag_is_reordered(order):
    points, [(_, cells)] = cube()
    cells[5] = cells[5, order]
    mesh = build_mesh(points, [("quad", cells)])
    assert volume(mesh) == pytest.approx(1) and reported(mesh, "Reordered")


@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        ([(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)], 5),
        ([(0, 0), (1, 0), (2, 0), (3, 0), (3, 1), (2, 1), (0, 1)], 3),
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
    ],
)
def test_polygons_are_cut_within_their_outline(outline, expected):
    points = np.pad(outline, ((0, 0), (0, 1))) @ rotation(2)
    for shift in range(len(outline)):
        mesh = build_mesh(points, [("polygon", [np.roll(range(len(outline)), shift)])])
        assert area(mesh) == pytest.approx(expected) and not mesh.warnings


def test_a_polygon_that_crosses_itself_is_refused():
    with pytest.raises(InputError, match="crosses itself"):
        build_mesh([(0, 0), (4, 2), (5, 1), (4, 0), (0, 1)], [("polygon", [range(5)])])


def test_triangles_of_no_area_go_without_opening_the_body():
    points = [(0, 0, 0), (3, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 0), (2, 0, 0)]
    cells = [(0, 2, 1), (1, 2, 3), (0, 3, 2), (0, 4, 3), (4, 5, 3), (5, 1, 3), (0, 1, 4), (4, 1, 5)]
    mesh = build_mesh(points, [("triangle", cells)])
    assert volume(mesh) == pytest.approx(0.5) and reported(mesh, "2 triangles of no area") and not mesh.warnings
    assert_sound(mesh)


def test_a_mesh_of_no_area_is_refused():
    with pytest.raises(InputError, match="any area"):
        build_mesh([(0, 0), (1, 1), (3, 3)], [("triangle", [range(3)])])


@pytest.mark.parametrize("kind", SURFACE_TYPES)
def test_each_type_of_cell_reproduces_a_polynomial_of_its_degree(kind):
    # Without a node inside, a triangle cannot hold every cubic.
    degree = 2 if kind == "triangle9" else min(SURFACE_TYPES[kind][1], 3)

    def surface(positions):
        u, v = positions.T
        return np.stack([2 * u, v, 0.3 * u**degree - 0.2 * u ** (degree - 1) * v], axis=1)

    nodes, probes = surface(node_positions(kind)), np.array([(0.1, 0.2), (0.6, 0.3)])
    mesh = build_mesh(nodes, [(kind, [range(len(nodes))])])
    own_probes = probes[:, ::-1] if reported(mesh, "Reversed") else probes
    np.testing.assert_allclose(evaluate(mesh.maps, own_probes)[0], surface(probes), atol=1e-13)
    assert mesh.maps.shape[1] == degree + 1


@pytest.mark.parametrize("kind", ["triangle6", "triangle10", "quad8", "quad16"])
def test_straight_cells_have_degree_one_whatever_their_nodes(kind):
    positions = node_positions(kind)
    positions[SURFACE_TYPES[kind][0], 0] -= 0.05
    nodes = np.round(np.pad(positions, ((0, 0), (0, 1))) @ rotation(3), 7)
    mesh = build_mesh(nodes, [(kind, [range(len(nodes))])])
    assert mesh.maps.shape == (1, 2, 2, 3)
    assert kind.startswith("quad") or not mesh.maps[:, 1, 1].any()


def test_a_distant_body_keeps_its_digits():
    points, blocks = shapes.sphere(1, 0.6, False, 2)
    points = np.round(points * 2**20) / 2**20
    near, far = (build_mesh(points + offset, blocks).maps.reshape(-1, 9, 3)[:, 1:] for offset in (0, 2.0**30))
    np.testing.assert_array_equal(near, far)


def test_a_straight_cell_follows_its_curved_neighbours():
    points, [(kind, cells)] = shapes.sphere(1, 0.6, False, 3)
    mesh = build_mesh(points, [(kind, cells[1:]), ("triangle", cells[:1, :3])])
    assert reported(mesh, "mid-side nodes of 3 edges") and mesh.solid.all()
    assert_sound(mesh)


def test_a_curved_cell_that_folds_is_straightened():
    points, [(kind, cells)] = shapes.sphere(1, 0.6, True, 2)
    points[cells[0, 8]] += 1.5 * (points[cells[0, 4]] - points[cells[0, 8]])
    mesh = build_mesh(points, [(kind, cells)])
    assert reported(mesh, "Straightened 1 curved cell") and mesh.solid.all()
    assert_sound(mesh)


def test_nodes_in_the_wrong_order_are_refused():
    points, [(kind, cells)] = shapes.sphere(1, 0.6, False, 2)
    with pytest.raises(InputError, match=r"curve far apart|fold"):
        build_mesh(points, [(kind, cells[:, [0, 1, 2, 4, 5, 3]])])
