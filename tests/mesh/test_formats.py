import hashlib
import re

import meshio
import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh.formats import files, through_meshio
from mom.mesh.nodes import node_positions
from mom.mesh.read import read_mesh
from mom.mesh.summary import describe
from support import mesh_files as samples
from support.mesh_bodies import area, volume
from support.mesh_files import FILES, saved

pytestmark = pytest.mark.filterwarnings("error")


def assert_is_the_pyramid(mesh):
    facts = describe(mesh)
    np.testing.assert_allclose(facts["bounds"], [samples.POINTS.min(axis=0), samples.POINTS.max(axis=0)], atol=1e-12)
    assert (facts["area"], volume(mesh)) == pytest.approx((samples.AREA, samples.VOLUME))
    assert facts["closed"] and not facts["warnings"]


@pytest.mark.parametrize("name", FILES)
def test_every_dialect_gives_the_same_body_in_silence(name, tmp_path, capfd):
    assert_is_the_pyramid(read_mesh(saved(tmp_path, name, FILES[name])))
    assert capfd.readouterr() == ("", "")


def changed(name, old, new):
    assert old in FILES[name]
    return FILES[name].replace(old, new, 1)


BROKEN = {
    "blank.msh": (b" \n", "empty"),
    "letter.obj": (b"Dear colleague,\n", "not a mesh"),
    "part.step": (b"ISO-10303-21;\n", "STEP file that is cut short"),
    "pointer.stl": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    "undefined.msh": (changed("gmsh2.msh", b"\n205 ", b"\n206 "), "node 205"),
    "beyond_zero.msh": (changed("gmsh2_label_zero.msh", b" 7 30 0", b" 7 30 32"), "node 32"),
    "negative.msh": (changed("gmsh2.msh", b" 7 205\n", b" 7 -1\n"), "node -1"),
    "negative4.msh": (changed("gmsh4.msh", b"11 7 205", b"11 7 -1"), "positive"),
    "negative.off": (changed("plain.off", b"\n4 0 3 2 1", b"\n-2 0 3 2 1"), "negative"),
    "twice.msh": (changed("gmsh2.msh", b"\n30 ", b"\n31 "), "node 31 is defined twice"),
    "short_line.msh": (changed("gmsh2.msh", b" 7 205\n", b" 7\n"), "element 2"),
    "miscounted.msh": (changed("gmsh2.msh", b"$Elements\n6", b"$Elements\n4"), "counts 4 elements"),
    "infinite.msh": (changed("gmsh2.msh", b"4.5", b"inf"), "not finite"),
    "undefined4.msh": (changed("gmsh4.msh", b"11 7 205", b"11 8 205"), "not defined"),
    "label_zero4.msh": (changed("gmsh4.msh", b"11 7 205", b"11 7 0"), "not defined"),
    "huge_label4.msh": (changed("gmsh4.msh", b"\n205\n", b"\n2000000000\n"), "labels"),
    "miscounted4.msh": (changed("gmsh4.msh", b"2 2 2 4", b"2 2 2 3"), "$Elements"),
    "cut.stl": (FILES["binary.stl"][:-7], "cut short"),
    "cut_between_facets.stl": (FILES["binary.stl"][:-50], "cut short"),
    "cut_text.stl": (FILES["text.stl"].rpartition(b"facet normal")[0], "cut short"),
    "comma.obj": (changed("plain.obj", b"4.5", b"4,5"), "decimals need a point"),
    "index_zero.obj": (changed("plain.obj", b"f 1 2 5", b"f 0 2 5"), "refers to a node"),
    "spline.obj": (FILES["plain.obj"] + b"surf 0 1 0 1 1 2 3 4\n", "free-form"),
    "points.obj": (samples.OBJ_POINTS, "no surface cells"),
    "cut.off": (FILES["plain.off"][:-8], "lines follow"),
    "short_face.off": (changed("plain.off", b"\n4 0 3 2 1", b"\n4 0 3 2"), "fewer corners"),
    "long_face.ply": (changed("corners_last.ply", b" 4 0 3 2 1", b" 3 0 3 2 1"), "more or fewer numbers"),
    "cut_bare.ply": (FILES["bare.ply"][:-4], "cut short"),
    "cut_assembly.inp": (FILES["instance.inp"].removesuffix(b"*End Assembly\n"), "cut short"),
    "cut.ply": (FILES["little.ply"][:-3], "cut short"),
    "no_system.nas": (samples.grids(system=4) + samples.shells(), "coordinate system 4"),
    "no_include.nas": ("BEGIN BULK\nINCLUDE 'absent.bdf'\n", "'absent.bdf'"),
    "loop.nas": ("BEGIN BULK\nINCLUDE 'loop.nas'\n", "includes itself"),
    "no_continuation.nas": (re.sub(rb"\n\* .*", b"", FILES["no_bulk.nas"], count=1), "continuation"),
    "replicated.nas": (FILES["free_field.fem"] + b"=,*1,=,*1,*1,*1\n", "'='"),
    "generated.inp": (FILES["shells.inp"] + b"*Elgen\n1, 4\n", "*ELGEN"),
    "user_element.inp": (changed("shells.inp", b"STRI3", b"U7"), "'U7'"),
    "bezier.vtk": (changed("pixel.vtk", b"8 5 5 5 5", b"8 5 5 5 76"), "type 76"),
    "cut.unv": (FILES["ideas.unv"][:-8], "cut short"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_refused_with_its_name_and_the_cause(name, tmp_path):
    data, cause = BROKEN[name]
    with pytest.raises(InputError, match=f"{re.escape(name)}: .*{re.escape(cause)}"):
        read_mesh(saved(tmp_path, name, data))


def test_what_is_not_a_readable_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    large = saved(tmp_path, "large.obj", samples.OBJ)
    for path, cause in [(tmp_path / "absent.msh", "no such file"), (tmp_path, "folder"), (large, "limit")]:
        with pytest.raises(InputError, match=cause):
            read_mesh(path)


@pytest.mark.parametrize("name", FILES)
def test_damaged_copies_are_read_or_refused(name, tmp_path, capfd):
    data, random = FILES[name], np.random.default_rng(len(FILES[name]))
    copies = [data[:end] for end in random.integers(len(data), size=8)]
    for place in random.integers(len(data), size=12):
        junk = random.choice([b"", b"-", b"9", b"\n", b"\xff", b"99999999999", b"e99", b" "])
        copies.append(data[:place] + junk + data[place + 1 :])
    for copy in copies:
        try:
            mesh = read_mesh(saved(tmp_path, name, copy))
        except InputError as error:
            assert name in str(error) and "\n" not in str(error)
        else:
            assert 0 < area(mesh) < np.inf
    assert capfd.readouterr() == ("", "")


STRIP = [(x, y, 0.5) for x in range(20) for y in (0, 1)]
CUT = {
    "last_line.obj": (samples.OBJ.rpartition("\nf")[0], "no line end"),
    "last_line.inp": (samples.abaqus().rpartition("\n5,")[0], "no line end"),
    "last_node.nas": (samples.shells() + samples.grids(write=samples.free)[:-2], "no line end"),
    "unused.obj": (samples.lines(("v", *point) for point in STRIP) + "f 1 3 4 2\n", "36 of its 40 nodes"),
    "uncounted.stl": (FILES["uncounted.stl"][:-50], "count is wrong"),
    "unplaced.inp": (FILES["instance.inp"].partition(b"*Assembly")[0], "no assembly"),
}


@pytest.mark.parametrize("name", CUT)
def test_signs_of_a_cut_are_warned_of(name, tmp_path):
    data, sign = CUT[name]
    warning = read_mesh(saved(tmp_path, name, data)).warnings[0]
    assert "cut short" in warning and sign in warning


def test_a_whole_file_is_not_suspected_of_a_cut(tmp_path):
    assert_is_the_pyramid(read_mesh(saved(tmp_path, "a.obj", samples.OBJ.rstrip())))
    assert not read_mesh(saved(tmp_path, "open.obj", samples.OBJ_POINTS + "f 1 2 3\n")).warnings


@pytest.mark.parametrize(
    "name", ["gmsh2.msh", "gmsh4.msh", "padded.stl", "relative.obj", "coloured.off", "text.ply", "bare.ply", "grid.vtk"]
)
def test_meshio_supplies_the_cells(name, tmp_path, monkeypatch):
    original = meshio.Mesh.__init__

    def collapsed(mesh, *arguments, **options):
        original(mesh, *arguments, **options)
        for block in mesh.cells:
            block.data = np.ones_like(block.data)

    monkeypatch.setattr(meshio.Mesh, "__init__", collapsed)
    with pytest.raises(InputError, match="smaller than"):
        read_mesh(saved(tmp_path, name, FILES[name]))


@pytest.mark.parametrize(("number", "kind"), [(20, "triangle9"), (39, "quad12")])
def test_incomplete_cubic_cells_of_gmsh_are_read(number, kind, tmp_path):
    nodes = [(i + 1, u, v, 0) for i, (u, v) in enumerate(node_positions(kind))]
    cell = f"1\n1 {number} 0 {samples.words(node[0] for node in nodes)}\n"
    mesh = read_mesh(saved(tmp_path, "a.msh", samples.gmsh(b"2.2", f"{len(nodes)}\n{samples.lines(nodes)}", cell)))
    assert area(mesh) == pytest.approx(0.5 if number == 20 else 1)


def test_a_unv_quad_of_nine_nodes_is_not_a_cubic_triangle(tmp_path):
    nodes = samples.lines((i + 1, 1, 1, 1, u, v, 0) for i, (u, v) in enumerate(node_positions("quad9")))
    text = f"    -1\n  2411\n{nodes}    -1\n    -1\n  2412\n1 94 1 0 7 9\n1 2 3 4 5 6 7 8\n9\n    -1\n"
    assert area(read_mesh(saved(tmp_path, "a.unv", text))) == pytest.approx(1)


def test_included_files_are_read(tmp_path):
    (tmp_path / "parts").mkdir()
    saved(tmp_path / "parts", "grids.bdf", samples.grids() + "include 'shells.bdf'\n")
    saved(tmp_path / "parts", "shells.bdf", samples.shells())
    assert_is_the_pyramid(read_mesh(saved(tmp_path, "a.nas", "BEGIN BULK\nINCLUDE 'parts\\\n grids.bdf'\nENDDATA\n")))
    nodes, _, elements = samples.abaqus().removeprefix("*Node\n").partition("*")
    saved(tmp_path, "Nodes.txt", nodes)
    saved(tmp_path, "Shells.inp", "*" + elements)
    deck = "*Node, input=Nodes.txt, nset=all\n*Include, input=Shells.inp\n"
    assert_is_the_pyramid(read_mesh(saved(tmp_path, "a.inp", deck)))


def test_each_instance_of_a_part_is_placed(tmp_path):
    instances = "".join(f"*Instance, name=I{x}, part=P\n{x}., 0., 0.\n*End Instance\n" for x in (0, 10))
    facts = describe(read_mesh(saved(tmp_path, "a.inp", f"*Part, name=P\n{samples.abaqus()}*End Part\n{instances}")))
    assert (facts["bodies"], facts["bounds"][1][0]) == (2, 18)


def test_unit_and_scale_multiply_and_the_source_is_recorded(tmp_path):
    path = saved(tmp_path, "a.obj", samples.OBJ)
    mesh = read_mesh(path, "in", 2)
    assert area(mesh) == pytest.approx(samples.AREA * 0.0508**2)
    assert (mesh.source, mesh.sha256) == (str(path), hashlib.sha256(path.read_bytes()).hexdigest())
    for unit, scale in [("furlong", 1), ("m", 0), ("m", float("nan")), ("m", 1e200), ("m", 1e-200)]:
        with pytest.raises(InputError):
            read_mesh(path, unit, scale)


def test_a_declared_unit_is_reported_when_another_is_used(tmp_path):
    path = saved(tmp_path, "a.unv", "    -1\n   164\n 5mm 2\n 1.0D+03 1.0 1.0\n 273.15\n    -1\n" + samples.unv())
    assert "0.001 m" in read_mesh(path).warnings[0]
    assert not read_mesh(path, "mm").warnings


def test_other_formats_go_to_meshio(tmp_path):
    meshio.write(tmp_path / "a.mesh", meshio.Mesh(samples.POINTS, [("triangle", samples.TRIANGLES)]))
    assert_is_the_pyramid(read_mesh(tmp_path / "a.mesh"))


def test_a_meshio_reader_that_does_not_finish_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(through_meshio, "SECONDS", 0.01)
    with pytest.raises(InputError, match="did not finish"):
        read_mesh(saved(tmp_path, "a.mesh", "MeshVersionFormatted 2\n"))
