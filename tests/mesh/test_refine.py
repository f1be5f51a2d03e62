import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh import shapes
from mom.mesh.maps import measure
from mom.mesh.refine import count_after_splitting, side_lengths, split_large_cells
from mom.mesh.repair.build import build_mesh
from mom.mesh.summary import describe
from support.mesh_bodies import area, assert_sound, build, cube, moved, square, volume

pytestmark = pytest.mark.filterwarnings("error")


def triangle(*corners):
    return build_mesh(np.array(corners, float), [("triangle", [range(3)])])


def free_length(mesh):
    return side_lengths(mesh)[np.append(mesh.edges.valence, 0)[mesh.edges.of_cells] == 1].sum()


BODIES = {
    "box of triangles": lambda: build(shapes.box(1, 0.7, 0.2, 9, False)),
    "mixture with a fin": lambda: build(cube(1), moved(square(1, False), (1, 0, 0.5))),
    "quadratic triangles": lambda: build(shapes.sphere(1, 2, False, 2)),
    "cubic quads": lambda: build(shapes.sphere(1, 2, True, 3)),
    "curved mixture": lambda: build(shapes.almond(4, 1, True, 3)),
}


@pytest.mark.parametrize("limit", [0.43, 0.17])
@pytest.mark.parametrize("name", BODIES)
def test_splitting_keeps_the_surface_and_leaves_no_hanging_node(name, limit):
    coarse = BODIES[name]()
    fine = split_large_cells(coarse, limit)
    assert side_lengths(fine).max() <= limit * (1 + 1e-8)
    assert_sound(fine)
    assert volume(fine) == pytest.approx(volume(coarse), rel=1e-11)
    assert area(fine) == pytest.approx(area(coarse), rel=1e-5)
    assert free_length(fine) == pytest.approx(free_length(coarse))
    assert describe(fine)["bodies"] == 1
    assert count_after_splitting(coarse, limit) == pytest.approx(len(fine.cells), rel=0.3)
    size = fine.maps.shape[1]
    assert not fine.maps[fine.sides == 3][:, np.add.outer(range(size), range(size)) >= size].any()


def test_triangles_of_any_shape_are_tiled_with_few_cells():
    random = np.random.default_rng(0)
    for _ in range(60):
        coarse = triangle(*random.normal(size=(3, 2)) * 10 ** random.uniform(-2, 1, 2))
        fine = split_large_cells(coarse, 1)
        upward = measure(fine.maps, fine.sides)[1][:, 2] * measure(coarse.maps, coarse.sides)[1][0, 2]
        assert (upward > 0).all() and area(fine) == pytest.approx(area(coarse))
        assert free_length(fine) == pytest.approx(free_length(coarse))
        assert len(fine.cells) <= 3 * area(coarse) + 1.5 * free_length(coarse) + 1


def test_a_fine_mesh_is_returned_as_it_is():
    mesh = build(cube(0.1))
    assert split_large_cells(mesh, 0.1) is mesh and count_after_splitting(mesh, 0.1) == 600


def test_a_side_is_cut_into_as_few_pieces_as_fit():
    assert len(split_large_cells(build(square(1)), 1 / 2.3).cells) == 9
    assert len(split_large_cells(triangle((0, 0), (2.3, 0), (1.15, 1.99)), 1).cells) == 9


def test_a_long_quad_is_cut_only_along_its_length():
    assert list(split_large_cells(build(shapes.plate(9.5, 0.1, 99, True)), 1).sides) == [4] * 10


@pytest.mark.parametrize("apex", [(0, 0.01), (0, 0.5), (130, 0.01), (130, 0.4)])
def test_slivers_grow_linearly(apex):
    assert len(split_large_cells(triangle((0, 0), (300, 0), apex), 1).cells) < 3 * 300


def test_an_absurd_split_is_counted_and_refused_without_being_made():
    mesh = build(cube(1, False))
    assert count_after_splitting(mesh, 1e-12) == pytest.approx(14e24, rel=0.2)
    with pytest.raises(InputError, match="limit"):
        split_large_cells(mesh, 1e-300)
