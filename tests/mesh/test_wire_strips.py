import struct

import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh import shapes
from mom.mesh.maps import evaluate, measure
from mom.mesh.orient import find_bodies
from mom.mesh.read import read_mesh
from mom.mesh.wires.group import on_wires
from support.mesh_bodies import area, assert_sound, build, moved, rotation, soup, volume
from support.mesh_files import AREA, saved
from support.wire_models import BALL, BLOCK, PLATE, SOUND_MODELS, curve, ring, star, wire, wired
from support.zoned_files import with_lines

pytestmark = pytest.mark.filterwarnings("error")

WIRED = with_lines([(0, 1), (4, 1), (4, 5)])
UPRIGHT = wire((0, 0, -0.2), (0, 0, 0.2))


def areas(mesh):
    """Of the strips, and of the rest."""
    each, wires = measure(mesh.maps, mesh.sides)[0], on_wires(mesh.groups, len(mesh.cells))
    return each[wires].sum(), each[~wires].sum()


@pytest.mark.parametrize("name", SOUND_MODELS)
@pytest.mark.parametrize(("radius", "turn"), [(1e-3, np.eye(3)), (3e-4, rotation(2))], ids=["thick", "thin and turned"])
def test_a_sound_model_is_one_body_that_keeps_its_surface_and_its_radius(name, radius, turn):
    parts = [moved(part, 0.0, turn) for part in SOUND_MODELS[name]]
    mesh = wired(radius, *parts)
    assert_sound(mesh)
    assert not mesh.warnings and not find_bodies(mesh.edges).any()
    length = 0
    for points, blocks in parts:
        for kind, nodes in blocks:
            if kind.startswith("line"):
                path = points[np.c_[nodes[:, :1], nodes[:, 2:], nodes[:, 1:2]]]
                length += np.linalg.norm(np.diff(path, axis=1), axis=2).sum()
    assert areas(mesh)[0] == pytest.approx(4 * radius * length, rel=0.03)
    if not parts[0][1][0][0].startswith("line"):
        bare = build(parts[0])
        assert areas(mesh)[1] == pytest.approx(area(bare), rel=1e-4)
        assert volume(mesh) == pytest.approx(volume(bare), rel=1e-4)


@pytest.mark.parametrize("name", [name for name in WIRED if name != "curves.obj"])
def test_every_format_gives_its_wires(name, tmp_path):
    mesh = read_mesh(saved(tmp_path, name, WIRED[name]), wire_radius=0.01)
    assert not mesh.warnings and areas(mesh) == pytest.approx((0.08, AREA), rel=0.01)
    assert any("2 m of wire of radius 0.01 m, with 0 junctions and 1 attachment" in text for text in mesh.repairs)


GRIDS = "GRID,1,,100.,0.,0.\nGRID,2,,0.,100.,0.\nGRID,3,,70.711,70.711,0.\n"
ALONE = {
    "a.nas": GRIDS + "CBEAM3,1,1,1,2,3,0.,0.,1.\n",
    "a.inp": "*Node\n1,100,0,0\n2,0,100,0\n3,70.711,70.711,0\n*Element, type=B32\n1,1,3,2\n",
    "a.msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 100 0 0\n2 0 100 0\n3 70.711 70.711 0\n$EndNodes\n"
    "$Elements\n1\n1 8 0 1 2 3\n$EndElements\n",
    "a.obj": "v 100 0 0\nv 0 0 0\nv 0 56 0\nl 1 2 3\n",
    "a.vtk": "# vtk DataFile Version 3.0\na\nASCII\nDATASET POLYDATA\nPOINTS 2 float\n"
    "0 0 0\n0 0 156\nLINES 1 3\n2 0 1\n",
    "a.ply": "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n"
    "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n0 0 0\n0 0 156\n0 1\n",
}
ALONE["binary.ply"] = ALONE["a.ply"].replace("ascii", "binary_little_endian").split("0 0 0")[0].encode() + struct.pack(
    "<6f2i", 0, 0, 0, 0, 0, 156, 0, 1
)


@pytest.mark.parametrize("name", ALONE)
def test_a_file_may_hold_wires_alone_in_its_own_unit(name, tmp_path):
    mesh = read_mesh(saved(tmp_path, name, ALONE[name]), "mm", wire_radius=0.1)
    assert not mesh.warnings and area(mesh) == pytest.approx(4e-4 * 0.156, rel=0.005)


@pytest.mark.parametrize(("name", "text"), [("a.obj", WIRED["curves.obj"]), ("a.nas", GRIDS + "CBEND,1,1,1,2,3,,,1\n")])
def test_a_curve_whose_path_is_not_read_is_refused(name, text, tmp_path):
    with pytest.raises(InputError, match="path is not read"):
        read_mesh(saved(tmp_path, name, text), wire_radius=0.01)


@pytest.mark.parametrize("degree", [2, 3, 4, 5])
def test_curved_elements_follow_their_curve(degree):
    mesh = wired(1e-3, ring(0.2, 8, degree))
    points = evaluate(mesh.maps, np.random.default_rng(0).random((20, 2)))
    np.testing.assert_allclose(np.hypot(points[..., 0], points[..., 1]), 0.2, rtol=1e-3)


def test_the_cells_round_a_foot_keep_their_groups(tmp_path):
    mesh = read_mesh(saved(tmp_path, "bars.nas", WIRED["bars.nas"]), wire_radius=0.01)
    assert mesh.groups.listed[-1].name == "thin wires" and sorted(mesh.groups.cell) == list(range(len(mesh.cells)))


def test_loose_and_repeated_elements_join_each_other_and_loose_cells():
    rod = soup(wire((0.07, 0, 0), (0.07, 0, 0.2), pieces=4))
    mesh = wired(1e-3, soup(PLATE), rod, rod)
    assert not mesh.warnings and not find_bodies(mesh.edges).any()
    assert areas(mesh)[0] == pytest.approx(8e-4, rel=0.01)


def test_a_wire_through_a_curved_body_stands_on_it_twice():
    mesh = wired(1e-4, BALL, wire((-0.3, 0.01, 0.02), (0.3, 0.03, 0.05)))
    (warning,) = mesh.warnings
    assert "inside a closed body" in warning and any("2 attachments" in text for text in mesh.repairs)
    assert not find_bodies(mesh.edges).any() and volume(mesh) == pytest.approx(volume(build(BALL)), rel=1e-4)


def test_an_end_that_is_barely_sunk_into_a_body_is_cut_off():
    mesh = wired(1e-3, BLOCK, wire((0.02, 0.03, -0.003), (0.02, 0.03, 0.2)))
    assert not mesh.warnings and mesh.repairs[0].startswith("Cut off") and not find_bodies(mesh.edges).any()


def test_junctions_are_counted():
    assert "0.6 m of wire of radius 0.001 m, with 1 junction and 0" in wired(1e-3, star(*0.2 * np.eye(3))).repairs[0]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([UPRIGHT, wire((-0.1, 0, 0.05), (0.2, 0, 0))], "cross or touch without sharing a node"),
        ([UPRIGHT, wire((0, 0, 0.05), (0.2, 0, 0))], "cross or touch without sharing a node"),
        ([UPRIGHT, wire((0, 0, 0.2005), (0, 0, 0.4))], "cross or touch without sharing a node"),
        ([UPRIGHT, moved(UPRIGHT, (0.005, 0, 0))], "only 5 radii apart"),
        ([ring(0.03, 24, 2, 0.012, 3)], "only 4 radii apart"),
        ([wire((0, 0, 0), (0, 0, 0.015))], "under 20 radii long"),
        ([PLATE, wire((0.05, 0.05, 0.004), (0.05, 0.05, 0.2))], "ends only 0.004 m from the surface"),
        ([PLATE, wire((-0.3, 0.05, 0.002), (0.3, 0.05, 0.002))], "within 3 radii of the surface"),
        ([PLATE, wire((0.2005, 0.05, -0.1), (0.2005, 0.05, 0.1))], "within 3 radii of the surface"),
        ([BLOCK, wire((-0.1, 0, -0.05), (0.1, 0, -0.05))], "inside a closed body"),
        ([PLATE], "--wire-radius has no effect"),
        ([PLATE, wire((0, 0, 0), (0.2, 0, 0))], "--wire-radius has no effect"),
    ],
)
def test_doubtful_wires_are_warned_of(parts, words):
    assert any(words in text for text in wired(1e-3, *parts).warnings)


def test_wires_that_keep_their_distance_are_not_warned_of():
    assert not wired(1e-3, UPRIGHT, moved(UPRIGHT, (0.008, 0, 0)), moved(shapes.plate(0.1, 0.1, 0.1), 0.1)).warnings


@pytest.mark.parametrize(
    ("radius", "parts", "words"),
    [
        (0.1, [UPRIGHT], "under 6 times its radius"),
        (1e-8, [UPRIGHT], "must be 4e-07 m or more"),
        (1e-3, [ring(0.0015, 60, 1, 0.002, 3)], "bends too tightly"),
        (1e-3, [star((0, 0, 0.2), (0, 0, 0.1), (0.1, 0, 0), pieces=1)], "lie along each other"),
        (1e-3, [PLATE, wire((0.05, 0.05, 0), (0.4, 0.05, 0))], "runs along the surface"),
        (1e-3, [curve(lambda t: (np.array([0, 0.3, 0.2]), 0 * t, 0 * t), 1, 2)], "doubles back"),
    ],
)
def test_impossible_wires_are_refused(radius, parts, words):
    with pytest.raises(InputError, match=words):
        wired(radius, *parts)
