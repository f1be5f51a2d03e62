"""Which way cells face, and on which of them the MFIE holds."""

import numpy as np
import pytest

from mom.mesh import shapes
from mom.mesh.patterns import grid_quads
from mom.mesh.repair.build import build_mesh
from mom.mesh.summary import describe
from support.mesh_bodies import area, assert_sound, build, cube, moved, rotation, square, together, upright, volume

pytestmark = pytest.mark.filterwarnings("error")

# The parts; then the cells that are not solid, the volume within the others, and the junction edges.
SCENES = {
    "cube": ([cube()], 0, 1, 0),
    "sheet": ([square()], 4, 0, 0),
    "crossed sheets": ([square(), upright(square())], 8, 0, 2),
    "fin": ([cube(), moved(square(), (1, 0, 0))], 4, 1, 2),
    "inner wall": ([cube(), square()], 4, 1, 8),
    "common face": ([cube(), moved(cube(), (1, 0, 0))], 4, 2, 8),
    "common face with a seam": ([cube(), moved(cube(), (1 + 1e-8, 0, 0))], 4, 2, 8),
    "common edge": ([cube(), moved(cube(quads=False), (1, 1, 0))], 0, 2, 2),
    "common corner": ([cube(), moved(cube(), (1, 1, 1))], 0, 2, 0),
    "on a ground plane": ([cube(), moved(shapes.plate(2, 2, 0.5, True), (0, 0, -0.5))], 12, 1, 8),
    "nested": ([cube(), shapes.box(2, 2, 2, 1, False)], 0, 9, 0),
    "thin coating": ([cube(), shapes.box(1.001, 1.001, 1.001, 0.3, False)], 0, 1 + 1.001**3, 0),
}
WARNINGS = {"common corner": ["Cells"], "nested": ["Hidden"], "thin coating": ["Hidden"]}


def scrambled(shape, seed):
    """Renumbered, rewound, turned, moved and doubled in size."""
    random = np.random.default_rng(seed)
    points, blocks = moved(shape, 100 * random.normal(size=3), 2 * rotation(seed))
    order = random.permutation(len(points))
    rewound = [(kind, np.where(random.random((len(n), 1)) < 0.5, n, n[:, ::-1])) for kind, n in blocks]
    return points[order], [(kind, np.argsort(order)[random.permutation(n)]) for kind, n in rewound]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", SCENES)
def test_solid_cells_face_open_space_however_the_mesh_is_written(name, seed):
    parts, sheet_cells, enclosed, junctions = SCENES[name]
    mesh = build_mesh(*scrambled(together(*parts), seed))
    assert (~mesh.solid).sum() == sheet_cells
    assert volume(mesh) == pytest.approx(8 * enclosed, rel=1e-6)
    assert describe(mesh)["junction_edges"] == junctions
    assert [warning.split()[0] for warning in mesh.warnings] == WARNINGS.get(name, [])
    assert_sound(mesh)


def test_an_open_sheet_is_wound_one_way():
    mesh = build_mesh(*scrambled(square(0.2, quads=False), 0))
    normals = np.cross(mesh.maps[:, 1, 0], mesh.maps[:, 0, 1])
    assert (normals @ normals[0] > 0).all()


def test_a_curved_body_wound_inwards_is_turned():
    mesh = build(moved(shapes.sphere(1, 0.6, True, 3), 0, -np.eye(3)))
    assert volume(mesh) == pytest.approx(4 * np.pi / 3, rel=1e-3)
    assert_sound(mesh)


def test_a_moebius_strip_is_a_sheet():
    turn, across = np.meshgrid(np.linspace(0, 2 * np.pi, 25), [-0.2, 0, 0.2])
    radius = 1 + across * np.cos(turn / 2)
    points = np.stack([radius * np.cos(turn), radius * np.sin(turn), across * np.sin(turn / 2)], axis=-1)
    mesh = build_mesh(points.reshape(-1, 3), [("quad", grid_quads(np.arange(75).reshape(3, 25)))])
    assert not mesh.solid.any() and len(mesh.warnings) == 1 and "one-sided" in mesh.warnings[0]


def test_two_coincident_sheets_enclose_nothing():
    points = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]) @ rotation(0)
    mesh = build_mesh(points, [("triangle", [(0, 1, 2), (0, 2, 3), (1, 0, 3), (1, 3, 2)])], join=False)
    assert describe(mesh)["closed"] and area(mesh) == pytest.approx(2)
    assert not mesh.solid.any() and "overlap" in mesh.warnings[0]


def test_a_body_with_a_hole_is_not_solid():
    points, [(kind, cells)] = cube()
    mesh = build_mesh(points, [(kind, cells[1:])])
    assert not mesh.solid.any() and describe(mesh)["boundary_edges"] == 4 and not mesh.warnings
