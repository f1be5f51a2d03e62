"""The sample bodies, written and read back."""

import json

import meshio
import numpy as np
import pytest

from mom.errors import InputError
from mom.mesh import shapes
from mom.mesh.read import read_mesh
from mom.mesh.refine import side_lengths
from mom.mesh.summary import describe
from mom.mesh.write import FORMATS, write_mesh
from support.mesh_bodies import area, assert_sound, build, cube, volume


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(("degree", "rate"), [(1, 2), (2, 4), (3, 4)])
def test_the_area_of_a_sphere_converges(quads, degree, rate):
    errors = [abs(area(build(shapes.sphere(2, size, quads, degree))) - 16 * np.pi) for size in (0.8, 0.4)]
    assert np.log2(errors[0] / errors[1]) > rate - 0.3


@pytest.mark.parametrize("quads", [False, True])
def test_the_almond_lies_on_the_published_surface_in_well_shaped_cells(quads):
    points, blocks = shapes.almond(2, 0.15, quads, 2)
    t, y, z = points.T / 2
    back = 0.193333 * np.sqrt(np.maximum(1 - (t / 0.416667) ** 2, 0))
    width = np.where(t < 0, back, 4.83345 * (np.sqrt(1 - (t / 2.08335) ** 2) - 0.96))
    np.testing.assert_allclose(np.hypot(y, 3 * z), width, atol=1e-5)
    assert (t.min(), t.max()) == pytest.approx((-0.416667, 0.583333))
    mesh = build((points, blocks))
    assert mesh.solid.all() and not mesh.repairs and not mesh.warnings
    lengths = np.where(mesh.cells < 0, np.nan, side_lengths(mesh))
    assert np.nanmax(lengths) < 1.6 * 0.15 and (np.nanmax(lengths, axis=1) / np.nanmin(lengths, axis=1)).max() < 5


def test_a_summary_is_plain_json():
    facts = json.loads(json.dumps(describe(build(shapes.plate(2, 1, 0.5, True)))))
    assert facts == {
        "triangles": 0,
        "quads": 8,
        "bodies": 1,
        "closed": False,
        "boundary_edges": 12,
        "junction_edges": 0,
        "area": pytest.approx(2),
        "bounds": [[-1, -0.5, 0], [1, 0.5, 0]],
        "groups": [],
        "repairs": [],
        "warnings": [],
    }


@pytest.mark.parametrize("size", [0, -1, float("nan"), 1e-6, 1e-300])
def test_a_senseless_cell_size_is_refused(size):
    with pytest.raises(InputError, match="cell size"):
        shapes.sphere(1, size, False, 1)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_box_survives_every_format(suffix, tmp_path, capfd):
    write_mesh(tmp_path / f"box{suffix}", *shapes.box(1, 2, 3, 0.7, False))
    mesh = read_mesh(tmp_path / f"box{suffix}")
    assert volume(mesh) == pytest.approx(6) and not mesh.repairs
    assert capfd.readouterr() == ("", "") and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".vtk"])
@pytest.mark.parametrize("degree", [2, 3])
def test_curved_mixtures_survive_the_formats_that_hold_them(suffix, degree, tmp_path):
    almond = shapes.almond(1, 0.2, True, degree)
    write_mesh(tmp_path / f"almond{suffix}", *almond)
    mesh = read_mesh(tmp_path / f"almond{suffix}")
    assert volume(mesh) == pytest.approx(volume(build(almond)), rel=1e-12) and not mesh.repairs
    assert_sound(mesh)


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gmsh", {"binary": True}),
        ("gmsh", {"binary": False}),
        ("gmsh22", {"binary": True}),
        ("nastran", {}),
        ("abaqus", {}),
        ("vtk", {}),
        ("vtk", {"binary": False}),
        ("vtu", {"compression": "lzma"}),
        ("vtu", {"compression": None}),
        ("ply", {"binary": False}),
    ],
)
def test_what_meshio_writes_is_read(name, options, quads, tmp_path):
    meshio.write(tmp_path / "cube", meshio.Mesh(*cube(quads=quads)), name, **options)
    assert volume(read_mesh(tmp_path / "cube")) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "cause"), [("a.stl", "quad"), ("a.txt", "must end in"), ("no/a.msh", "does not exist")]
)
def test_a_file_that_cannot_be_written_is_refused_and_leaves_nothing(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        write_mesh(tmp_path / name, *cube())
    assert not list(tmp_path.iterdir())
