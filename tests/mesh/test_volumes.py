"""Skins of volume cells, with the order of their nodes in each format."""

import numpy as np
import pytest

from mom.mesh.read import read_mesh
from mom.mesh.repair.build import build_mesh
from support.mesh_bodies import volume
from support.mesh_files import card, free, gmsh, lines, saved, words

TETRA = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1.0)])
WEDGE = np.array([(x, y, z) for z in (0, 1.0) for x, y in ((0, 0), (1, 0), (0, 1))])
HEXAHEDRON = np.array([(x, y, z) for z in (0, 1.0) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
PYRAMID = np.vstack([HEXAHEDRON[:4], (0, 0, 1)])
VOLUMES = {4: (TETRA, 1 / 6), 5: (PYRAMID, 1 / 3), 6: (WEDGE, 1 / 2), 8: (HEXAHEDRON, 1)}


def as_gmsh(number, points):
    nodes = f"{len(points)}\n" + lines((i + 1, *point) for i, point in enumerate(points))
    return gmsh(b"2.2", nodes, f"1\n1 {number} 0 {words(range(1, len(points) + 1))}\n")


def as_gmsh4(number, points):
    n, labels = len(points), words(range(1, len(points) + 1))
    return gmsh(b"4.1", f"1 {n} 1 {n}\n3 1 0 {n}\n{labels}\n{lines(points)}", f"1 1 1 1\n3 1 {number} 1\n1 {labels}\n")


def as_nastran(name, points):
    grids = "".join(free("GRID", i + 1, "", *point) for i, point in enumerate(points))
    return grids + card(name, 1, 1, *range(1, len(points) + 1))


def as_unv(descriptor, points):
    nodes = lines((i + 1, 1, 1, 1, *point) for i, point in enumerate(points))
    cell = f"1 {descriptor} 1 1 1 {len(points)}\n{words(range(1, len(points) + 1))}\n"
    return f"    -1\n  2411\n{nodes}    -1\n    -1\n  2412\n{cell}    -1\n"


GMSH_CELLS = [
    (11, "0 1 2 3 01 12 02 03 23 13"),
    (29, "0 1 2 3 001 011 112 122 220 200 330 300 332 322 331 311 012 013 023 123"),
    (19, "0 1 2 3 4 01 03 04 12 14 23 24 34"),
    (14, "0 1 2 3 4 01 03 04 12 14 23 24 34 0123"),
    (18, "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45"),
    (13, "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0134 0235 1245"),
    (17, "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67"),
    (12, "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 06"),
]
CELLS = [(write, *cell) for write in (as_gmsh, as_gmsh4) for cell in GMSH_CELLS] + [
    (as_nastran, "CTETRA", "0 1 2 3 01 12 02 03 13 23"),
    (as_nastran, "CPENTA", "0 1 2 3 4 5 01 12 02 03 14 25 34 45 35"),
    (as_nastran, "CHEXA", "0 1 2 3 4 5 6 7 01 12 23 03 04 15 26 37 45 56 67 47"),
    (as_unv, 118, "0 01 1 12 2 02 03 13 23 3"),
    (as_unv, 113, "0 01 1 12 2 02 03 14 25 3 34 4 45 5 35"),
    (as_unv, 116, "0 01 1 12 2 23 3 03 04 15 26 37 4 45 5 56 6 67 7 47"),
]


@pytest.mark.parametrize(("write", "kind", "nodes"), CELLS)
def test_a_sheared_cell_keeps_its_volume(write, kind, nodes, tmp_path):
    """Each word lists the corners whose mean is a node. The shear is quadratic, so the faces hold it exactly."""
    corners, expected = VOLUMES[sum(len(word) == 1 for word in nodes.split())]
    points = np.array([corners[list(map(int, word))].mean(axis=0) for word in nodes.split()])
    points[:, 2] += 0.2 * points[:, 0] ** 2
    mesh = read_mesh(saved(tmp_path, "cell", write(kind, points)))
    assert volume(mesh) == pytest.approx(expected)
    assert mesh.maps.shape[1] == 3
    assert not any("Straightened" in repair or "Joined" in repair for repair in mesh.repairs)


def test_a_face_between_cells_of_different_types_is_not_skin():
    points = np.vstack([HEXAHEDRON, (0.5, 0.5, 2)])
    mesh = build_mesh(points, [("hexahedron", [range(8)]), ("pyramid", [range(4, 9)])])
    assert len(mesh.cells) == 9 and volume(mesh) == pytest.approx(4 / 3)
    assert "skin of 2 volume cells" in mesh.repairs[0]


def test_surface_cells_that_cover_only_part_of_a_volume_are_warned_of():
    mesh = build_mesh(TETRA, [("tetra", [range(4)]), ("triangle", [range(3)])])
    assert len(mesh.cells) == 1 and "3 outer faces" in mesh.warnings[0]
