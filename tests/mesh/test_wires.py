import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh.nodes import node_positions
from mom.mesh.read import read_mesh
from mom.mesh.repair.build import build_mesh
from support.mesh_bodies import area, build, moved, rotation, square, together
from support.mesh_files import AREA, POINTS, saved
from support.zoned_files import with_lines

pytestmark = pytest.mark.filterwarnings("error")

SIDES = [(0, 1), (4, 1), (0, 2)]
CLEAN, WIRED = with_lines(SIDES), with_lines([*SIDES, (4, 5)])


@pytest.mark.parametrize("name", CLEAN)
def test_a_wire_is_warned_of_and_lines_on_the_cells_are_not(name, tmp_path):
    assert not read_mesh(saved(tmp_path, name, CLEAN[name])).warnings
    mesh = read_mesh(saved(tmp_path, name, WIRED[name]))
    (warning,) = mesh.warnings
    assert "1 line element " in warning and "(5, 2, 5.5) m" in warning and "--wire-radius" in warning
    assert area(mesh) == pytest.approx(AREA)


def line(*ends):
    return np.array(ends, float), [("line", np.array([(0, 1)]))]


@pytest.mark.parametrize(
    ("ends", "is_wire"),
    [
        ([(-0.5, -0.5, 0), (0.5, -0.5, 0)], False),
        ([(-0.4, -0.3, 0), (0.45, 0.2, 0)], False),
        ([(3, 3, 3), (3, 3, 3)], False),
        ([(-0.4, 0, 0), (1.4, 0, 0)], True),
        ([(0, 0, 0), (0, 0, 0.01)], True),
        ([(-0.4, 0, 1e-4), (0.4, 0, 1e-4)], True),
    ],
)
def test_a_line_with_nodes_of_its_own_is_a_wire_if_it_leaves_two_plates(ends, is_wire):
    points, blocks = square(0.25, quads=False)
    plate = points - points.mean(axis=0), blocks
    model = together(plate, moved(plate, (1.1, 0, 0)), line(*ends))
    assert any("line element" in text for text in build(moved(model, 0.0, rotation(1))).warnings) == is_wire


def test_the_curved_side_of_a_cell_is_no_wire_and_repeats_count_once():
    u, v = node_positions("triangle6").T
    points = np.vstack([np.c_[u, v, 0.3 * u * (1 - u)], (0.5, 0, 1)])
    cell = ("triangle6", np.arange(6)[None])
    assert not build_mesh(points, [cell, ("line3", np.array([(0, 1, 3)]))]).warnings
    assert "1 line element " in build_mesh(points, [cell, ("line3", np.array([(0, 1, 6), (1, 0, 6)]))]).warnings[0]


def test_an_edge_inside_a_volume_is_a_wire_only_if_the_volume_is_not_the_body():
    points, spoke = np.vstack([POINTS, (5, 2, 2)]), ("line", np.array([(5, 4)]))
    faces = np.array([(0, 3, 2), (0, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)])
    volumes = ("tetra", np.c_[faces, [5] * 6])
    assert not build_mesh(points, [volumes, spoke]).warnings
    assert "1 line element " in build_mesh(points, [volumes, ("triangle", faces), spoke]).warnings[0]


def test_a_model_of_wires_alone_is_refused():
    with pytest.raises(InputError, match="only line elements, which need --wire-radius"):
        build(line((0, 0, 0), (0, 0, 1)))
