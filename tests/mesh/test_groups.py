import sys
import types

import numpy as np
import pytest

from mom.mesh import shapes
from mom.mesh.formats import cell_sets, detect
from mom.mesh.formats.cell_sets import numbered, with_groups
from mom.mesh.formats.contents import Contents
from mom.mesh.groups import AHEAD, NO_SIDE, SURFACE, VOLUME, Group
from mom.mesh.maps import frames
from mom.mesh.orient import reverse_windings
from mom.mesh.read import read_mesh
from mom.mesh.refine import split_large_cells
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from mom.mesh.summary import describe
from support import grouped_files as samples
from support.grouped_files import FILES
from support.mesh_bodies import area, cube, moved, together
from support.mesh_files import lines, saved

pytestmark = pytest.mark.filterwarnings("error")


def inner_points(mesh):
    """A point inside each cell, and the unit normal there."""
    found = frames(mesh.maps, np.array([0.3]), np.array([0.3]))
    normals = found.area_vectors()[:, 0]
    return found.points[:, 0], normals / np.linalg.norm(normals, axis=1, keepdims=True)


def assert_holds(mesh, group, belongs):
    for each in mesh, split_large_cells(mesh, 0.3):
        expected = np.flatnonzero(belongs(*inner_points(each)[0].T))
        index = each.groups.listed.index(group)
        assert len(expected) and describe(each)["groups"][index]["cells"] == len(expected)
        np.testing.assert_array_equal(each.groups.cells_of(index), expected)


def assert_fills(mesh, group, inside):
    """The volume is on just those sides of just those cells from which a small step leads into it."""
    for each in mesh, split_large_cells(mesh, 0.45):
        (points, normals), table = inner_points(each), each.groups
        steps = [(side, inside(*(points + 1e-3 * side * normals).T)) for side in (-1, 1)]
        rows = table.group == table.listed.index(group)
        expected = sorted((cell, side) for side, flags in steps for cell in np.flatnonzero(flags))
        assert expected and list(zip(table.cell[rows], table.side[rows], strict=True)) == expected


def on_top(x, y, z):
    return abs(z - 1) < 1e-9


def numbered_mesh(points, *blocks):
    """Each block is a type, its cells, and their group's number."""
    contents = Contents(np.array(points, float), [(kind, np.array(cells)) for kind, cells, _ in blocks])
    tags = np.concatenate([np.broadcast_to(number, len(cells)) for _, cells, number in blocks])
    return finish(gather(contents.points, contents.blocks, groups=with_groups(contents, lambda: numbered(tags)).groups))


@pytest.mark.parametrize("file", FILES)
def test_the_top_of_a_cube_is_a_group_in_every_format(file, tmp_path):
    data, name, number = FILES[file]
    mesh = read_mesh(saved(tmp_path, file, data))
    assert area(mesh) == pytest.approx(6) and not mesh.warnings and "groups" not in str(mesh.repairs)
    assert_holds(mesh, Group(name, number, SURFACE), on_top)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("2.msh", [("rest", 3), ("Top", 7)]),
        ("4.msh", [("rest", 3), ("Top", 7)]),
        ("hypermesh.nas", [("", 3), ("Top", 7)]),
        ("part.inp", [("Box-1", None), ("Box-1.Top", None)]),
        ("2467.unv", [("Top", 7), ("", 3)]),
        ("a.stl", [("solid loop", 1), ("Top", 2)]),
        ("groups.obj", [("skin", None), ("Top", None)]),
        ("a.med", [("skin", None), ("Top", None)]),
    ],
)
def test_each_group_is_listed_once_and_none_of_lines_or_points(file, expected, tmp_path):
    mesh = read_mesh(saved(tmp_path, file, FILES[file][0]))
    assert mesh.groups.listed == tuple(Group(*pair, SURFACE) for pair in expected)
    assert len(np.unique(mesh.groups.cell)) == len(mesh.cells)


def test_each_instance_has_its_own_copy_of_its_parts_sets(tmp_path):
    text = FILES["part.inp"][0].replace("*End A", "*Instance, name=Far, part=Box\n5., 0., 0.\n*End Instance\n*End A")
    mesh = read_mesh(saved(tmp_path, "a.inp", text))
    assert_holds(mesh, Group("Far", None, SURFACE), lambda x, y, z: x > 2)
    assert_holds(mesh, Group("Far.Top", None, SURFACE), lambda x, y, z: (x > 2) & on_top(x, y, z))
    assert_holds(mesh, Group("Box-1.Top", None, SURFACE), lambda x, y, z: (x < 2) & on_top(x, y, z))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_names_are_read_as_they_were_typed(encoding, tmp_path):
    name = '=Côté "a" [b] <c> & d/e\x1b'
    for file, text in ("a.msh", samples.gmsh2(name=name).decode()), ("a.stl", samples.stl(name)):
        assert read_mesh(saved(tmp_path, file, text.encode(encoding))).groups.listed[1].name == name


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("nested.inp", "A, masses", "B, masses", "lists 'B', which is not defined"),
        ("2467.unv", "0 0 7\nTop", "0 0 6\nTop", "members that it counts"),
        ("scalars.vtk", "default\n", "default\n3 ", "counts 36 numbers but holds 37"),
        ("4.msh", b"$Entities\n1 1 2 0", b"$Entities\n1 1 1 0", "$Entities section"),
    ],
)
def test_damaged_groups_are_left_out_and_the_mesh_is_read(file, old, new, cause, tmp_path):
    assert old in FILES[file][0]
    mesh = read_mesh(saved(tmp_path, file, FILES[file][0].replace(old, new)))
    assert area(mesh) == pytest.approx(6) and not mesh.groups.listed
    assert "Left out groups" in mesh.repairs[0] and cause in mesh.repairs[0]


def test_a_part_that_is_cut_short_is_left_out(tmp_path):
    mesh = read_mesh(saved(tmp_path, "a.mdpa", samples.kratos().partition("Begin SubModelPartConditions")[0]))
    assert "'Lid' has no end" in mesh.repairs[0] and not any(group.name for group in mesh.groups.listed)


def test_groups_beyond_the_limit_are_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(cell_sets, "MAX_GROUP_MEMBERS", 20)
    assert "more than 20 cells" in read_mesh(saved(tmp_path, "2.msh", FILES["2.msh"][0])).repairs[0]


def test_groups_follow_their_cells_through_every_repair():
    # The part in the band n < y < n + 1 is group n. Each lies on the one before it, with nodes of its own.
    square = [(0, 0), (1, 0), (1, 0.9), (0, 0.9)]
    parts = [
        ("triangle", square, [(0, 0, 1), (0, 1, 2)]),
        ("quad", square, [(0, 1, 1, 2)]),
        ("polygon", [*square, (-0.5, 0.5)], [range(5)]),
        ("quad", square, [(0, 1, 3, 2)]),
        ("quad", [(0, 0), (1, 0), (0.2, 0.2), (0, 0.9)], [range(4)]),
        (
            "triangle",
            [(0, 0.5), (1, 0.5), (0.5, 0.5), (0.5, 0.9), (0.5, 0)],
            [(0, 2, 1), (0, 1, 3), (0, 4, 2), (1, 4, 2)],
        ),
        ("polygon", [*square, (-0.5, 0.5)], [range(5)]),
        ("triangle", square + square, [(0, 1, 2), (4, 6, 7)]),
    ]
    points, blocks = together(*((np.add(p, (0, n)), [(k, np.array(c))]) for n, (k, p, c) in enumerate(parts, 1)))
    mesh = numbered_mesh(points, *((*block, number) for number, block in enumerate(blocks, 1)))
    for word in "polygon", "Welded", "collapsed", "repeated corner", "Reordered", "non-convex", "no area", "Reversed":
        assert word in str(mesh.repairs)
    for number in range(1, len(parts) + 1):
        assert_holds(mesh, Group("", number, SURFACE), lambda x, y, z, number=number: np.floor(y) == number)


def test_a_repeated_cell_keeps_the_groups_of_all_its_copies():
    points, [(kind, cells)] = moved(cube(), 0.5)
    top = cells[(points[cells, 2] == 1).all(axis=1)]
    mesh = numbered_mesh(points, (kind, top[:, ::-1], 2), (kind, cells, 1), (kind, top, 2), (kind, top, 3))
    assert len(mesh.cells) == len(cells)
    assert_holds(mesh, Group("", 1, SURFACE), lambda x, y, z: x < 2)
    assert_holds(mesh, Group("", 2, SURFACE), on_top)
    assert_holds(mesh, Group("", 3, SURFACE), on_top)


def bricks(*counts):
    """Unit bricks from the origin, every other one inside out, and their centres."""
    points, corners = np.indices(np.add(counts, 1)).reshape(3, -1).T, np.indices(counts).reshape(3, -1).T
    steps = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
    cells = np.ravel_multi_index((corners[:, None] + steps).T, np.add(counts, 1)).T
    cells[::2] = np.roll(cells[::2], 4, axis=1)
    return points, cells, corners + 0.5


def box(low, high):
    return lambda *point: ((np.transpose(point) > low) & (np.transpose(point) < high)).all(axis=1)


def test_a_skin_knows_the_volume_behind_it_and_a_buried_volume_is_listed():
    points, cells, centres = bricks(3, 3, 3)
    numbers = np.where((centres == 1.5).all(axis=1), 9, np.where(centres[:, 0] < 1, 1, 2))
    mesh = numbered_mesh(points, ("hexahedron", cells, numbers), ("hexahedron", cells, 4))
    assert area(mesh) == pytest.approx(54)
    assert_fills(mesh, Group("", 1, VOLUME), box(0, (1, 3, 3)))
    assert_fills(mesh, Group("", 4, VOLUME), box(0, 3))
    assert describe(mesh)["groups"][-1] == {"name": None, "number": 9, "kind": "volume", "cells": 0}


def test_the_wall_of_a_cavity_has_the_volume_ahead_until_it_is_turned():
    points, cells, centres = bricks(3, 3, 3)
    mesh = numbered_mesh(points, ("hexahedron", cells[(centres != 1.5).any(axis=1)], 1))
    for flipped in np.arange(60) < 0, np.arange(60) % 3 == 0:
        reverse_windings(mesh, flipped)
        assert (mesh.groups.side == AHEAD).any()
        assert_fills(mesh, Group("", 1, VOLUME), lambda *point: box(0, 3)(*point) & ~box(1, 2)(*point))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (0, 1, 3, 2), (0, 2, 1, 3)])
def test_a_surface_cell_between_volume_cells_bounds_both(order):
    points, cells, _ = bricks(1, 1, 2)
    wall = np.flatnonzero(points[:, 2] == 1)[[0, 1, 3, 2]][None, order]
    mesh = numbered_mesh(points, ("hexahedron", cells, [1, 2]), ("quad", wall, 1), ("hexahedron", cells, 3))
    assert_holds(mesh, Group("", 1, SURFACE), on_top)
    assert_fills(mesh, Group("", 1, VOLUME), box(0, 1))
    assert_fills(mesh, Group("", 2, VOLUME), box((0, 0, 1), (1, 1, 2)))
    assert_fills(mesh, Group("", 3, VOLUME), box(0, (1, 1, 2)))
    assert mesh.groups.cell_counts().tolist() == [1, 1, 1, 1]


def test_volumes_that_are_meshed_apart_share_the_wall_where_they_touch():
    points, cells, _ = bricks(1, 1, 1)
    both = np.vstack([points, points + np.array([0, 0, 1])])
    mesh = numbered_mesh(both, ("hexahedron", cells, 1), ("hexahedron", cells + 8, 2))
    assert len(mesh.cells) == 11
    assert_fills(mesh, Group("", 1, VOLUME), box(0, 1))
    assert_fills(mesh, Group("", 2, VOLUME), box((0, 0, 1), (1, 1, 2)))


def bounded(tmp_path, surfaces, volumes):
    """Read a Gmsh model whose volumes, each a physical number and a boundary, are not meshed."""
    points, blocks = together(*surfaces)
    types = {"quad": 3, "quad9": 10}
    blocks = [(2, tag, types[kind], cells) for tag, (kind, cells) in enumerate(blocks, 1)]
    entities = [(3, tag, [number], boundary) for tag, (number, boundary) in enumerate(volumes, 1)]
    entities += [(2, block[1], [], []) for block in blocks]
    return read_mesh(saved(tmp_path, "a.msh", samples.gmsh4(points, blocks, entities)))


def test_volumes_without_cells_lie_within_their_surfaces_whatever_the_signs(tmp_path):
    points, [(kind, cells)] = moved(cube(), 0.5)
    lid, floor = ((points[cells, 2] == z).all(axis=1) for z in (1, 0))
    surfaces = [
        (points, [(kind, cells[~lid]), (kind, cells[lid, ::-1])]),
        (points + np.array([0, 0, 1]), [(kind, cells[~floor])]),
    ]
    mesh = bounded(tmp_path, surfaces, [(1, [1, 2]), (2, [-2, -3])])
    assert_fills(mesh, Group("", 1, VOLUME), box(0, 1))
    assert_fills(mesh, Group("", 2, VOLUME), box((0, 0, 1), (1, 1, 2)))
    assert_fills(bounded(tmp_path, surfaces, [(5, [1, 2]), (5, [2, 3])]), Group("", 5, VOLUME), box(0, (1, 1, 2)))


def test_a_shell_inside_another_is_a_hole_and_one_beside_it_is_not(tmp_path):
    balls = [shapes.sphere(radius, 0.35 * radius**3 + 0.1, quads=True, degree=2) for radius in (0.99, 1, 0.4)]
    mesh = bounded(tmp_path, [*balls, moved(balls[2], 0.9)], [(1, [1, 2, 4]), (2, [1, 3]), (1, [3])])

    def within(radius, point, centre=0):
        return np.linalg.norm(np.subtract(point, centre), axis=0) < radius

    assert_fills(mesh, Group("", 2, VOLUME), lambda *p: within(0.99, p) & ~within(0.4, p))
    assert_fills(
        mesh, Group("", 1, VOLUME), lambda *p: (within(1, p) & ~within(0.99, p)) | within(0.4, p) | within(0.4, p, 0.9)
    )


def test_a_boundary_that_is_open_or_partly_saved_gives_no_side(tmp_path):
    points, [(kind, cells)] = cube()
    opened = bounded(tmp_path, [(points, [(kind, cells[1:])])], [(1, [1])]).groups
    assert len(opened.cell) == len(cells) - 1 and (opened.side == NO_SIDE).all()
    # The cube may be a hole in this volume.
    partly = bounded(tmp_path, [cube()], [(1, [1, 2])]).groups
    assert partly.listed == (Group("", 1, VOLUME),) and not len(partly.cell)


@pytest.mark.parametrize(("signature", "suffixes"), [(rb"\ACORNERS", ()), (b"", (".corners",))])
def test_a_new_format_is_one_module_and_one_line(signature, suffixes, tmp_path, monkeypatch):
    def read(data, path):
        points = np.array(data.split()[1:], float).reshape(-1, 3)
        return Contents(points, [("triangle", np.arange(len(points)).reshape(-1, 3))])

    monkeypatch.setitem(sys.modules, "mom.mesh.formats.corners", types.SimpleNamespace(read=read))
    monkeypatch.setattr(detect, "FORMATS", (*detect.FORMATS, detect.Format("corners", signature, suffixes)))
    path = saved(tmp_path, "a.corners", "CORNERS\n" + lines([(0, 0, 0), (2, 0, 0), (0, 3, 0)]))
    assert area(read_mesh(path)) == pytest.approx(3)
