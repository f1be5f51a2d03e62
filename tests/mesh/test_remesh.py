import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mom
from mom.mesh import shapes
from mom.mesh.groups import BEHIND, SURFACE, VOLUME, Group, Groups
from mom.mesh.maps import evaluate, measure
from mom.mesh.measures import measure as measure_cells
from mom.mesh.mirrors import find_mirrors
from mom.mesh.nodes import lattice
from mom.mesh.refine import side_lengths
from mom.mesh.remesh import driver
from mom.mesh.remesh.advice import remesh_advice
from mom.mesh.remesh.driver import remeshed
from mom.mesh.repair.build import build_mesh
from support.tessellations import ball, extruded, polygon, revolved

CAN = [(0, 0), (0.5, 0), (0.5, 1.5), (0, 1.5)]
QUARTER = np.linspace(0, np.pi / 2, 7)


def built(points, triangles):
    return build_mesh(points, [("triangle", triangles)])


def samples(mesh):
    return np.concatenate([evaluate(mesh.maps[mesh.sides == n], lattice(n, 9) / 9).reshape(-1, 3) for n in (3, 4)])


def areas(mesh):
    return measure(mesh.maps, mesh.sides)[0]


def from_profile(points, profile):
    """The largest distance of points from the body of revolution with these corners."""
    own, corners = np.c_[np.hypot(*points[:, :2].T), points[:, 2]][:, None], np.array(profile, float)
    steps = np.diff(corners, axis=0)
    t = np.clip(((own - corners[:-1]) * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
    return np.linalg.norm(own - corners[:-1] - t[..., None] * steps, axis=2).min(axis=1).max()


def assert_closed(mesh):
    assert mesh.solid.all()
    assert (mesh.edges.valence == 2).all()
    assert not mesh.warnings


@pytest.mark.parametrize(
    "facets",
    [revolved(CAN, 40), revolved(CAN, [1, 50, 64, 1]), extruded(polygon(60, 0.5), 1.5)],
    ids=["fans from the middle", "unequal rims", "fans from the rim"],
)
def test_a_can_becomes_a_few_cells_on_the_cylinder(facets):
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7])
    mesh = remeshed(built((1e3 * turn.apply(facets[0]) + 2e3).astype(np.float32), facets[1]), 2e3, 1e-3)
    assert_closed(mesh)
    assert len(mesh.cells) <= 36
    assert from_profile(turn.inv().apply(samples(mesh) - 2e3) / 1e3, CAN) < 1.2e-3
    assert areas(mesh).sum() == pytest.approx(2e6 * np.pi, rel=4e-4)


def test_gentle_creases_and_a_blunt_tip_stay():
    profile = [(0, 0), (0.35, 0.1), (0.5, 1), (0.5, 3), (0.35, 4), (0, 5)]
    mesh = remeshed(built(*revolved(profile, 48)), None, 1e-3)
    assert_closed(mesh)
    assert len(mesh.cells) < 70
    assert from_profile(samples(mesh), profile) < 4e-3


def test_a_cone_of_few_facets_is_rounded():
    profile = [(0, 0), (0.5, 0), (0, 1)]
    mesh = remeshed(built(*revolved(profile, 20)), None, 1e-3)
    assert_closed(mesh)
    assert from_profile(samples(mesh), profile) < 3e-3  # the facets are 6e-3 off


def test_a_fillet_does_not_bend_the_faces_beside_it():
    def profile(angles):
        return [(0, 0), (0.5, 0), *np.c_[0.4 + 0.1 * np.cos(angles), 1.4 + 0.1 * np.sin(angles)], (0, 1.5)]

    mesh = remeshed(built(*revolved(profile(QUARTER), 36)), None, 1e-3)
    assert_closed(mesh)
    assert len(mesh.cells) < 90
    assert from_profile(samples(mesh), profile(np.linspace(0, np.pi / 2, 60))) < 1.6e-3


def test_nodes_on_the_chords_of_a_rim_make_no_corners():
    points, triangles = revolved(CAN, [1, 80, 40, 1])
    points[2:81:2] = (points[1:81:2] + np.roll(points[1:81:2], -1, axis=0)) / 2
    mesh = remeshed(built(points, triangles), None, 1e-3)
    assert len(mesh.cells) <= 36
    assert from_profile(samples(mesh), CAN) < 1.2e-3


@pytest.mark.parametrize(
    "facets",
    [extruded(polygon(8), 1), revolved([(0, 0), (1, 0.2), (0, 0.5)], 5), revolved([(0, 0), (0.8, 0.1), (1, 0.4)], 7)],
    ids=["prism", "bipyramid", "bowl"],
)
def test_a_polyhedron_keeps_its_shape(facets):
    old = built(*facets)
    mesh = remeshed(old, None, 1e-3)
    assert mesh.maps.shape[1] == 2
    assert areas(mesh).sum() == pytest.approx(areas(old).sum(), rel=1e-12)


def test_a_fine_box_becomes_quads_that_suit_the_wavelength():
    old = build_mesh(*shapes.box(1, 2, 0.5, 0.125))
    assert len(remeshed(old, None, 1e-3).cells) <= 24
    mesh = remeshed(old, 0.5, 1e-3)
    assert_closed(mesh)
    assert (mesh.sides == 4).all()
    assert 0.3 < side_lengths(mesh).max() <= 0.5
    assert areas(mesh).sum() == pytest.approx(7)


def test_a_small_bump_is_not_passed_over():
    points, blocks = shapes.plate(1, 1, 1 / 30)
    peak = np.linalg.norm(points - [0.2, 0.1, 0], axis=1).argmin()
    points[:, 2] += 0.002 * np.exp(-((np.linalg.norm(points - points[peak], axis=1) / 0.04) ** 2))
    mesh = remeshed(build_mesh(points, blocks), 1.0, 1e-3)
    assert len(mesh.cells) < 100
    assert samples(mesh)[:, 2].max() == pytest.approx(0.002, abs=7e-4)


def test_the_faces_of_a_thin_tube_stay_apart():
    old = built(*revolved([(0.5, 0), (0.5, 1), (0.498, 1), (0.498, 0), (0.5, 0)], 90))
    mesh = remeshed(old, None, 1e-2)
    assert_closed(mesh)
    assert len(mesh.cells) < 0.7 * len(old.cells)
    radii = np.hypot(*samples(mesh)[:, :2].T)
    assert radii.min() > 0.4975 and radii.max() < 0.5005


def test_a_narrow_slot_in_a_sheet_keeps_its_width():
    disc, ring = revolved([(0, 0), (0.5, 0)], 150), revolved([(0.501, 0), (1, 0)], 150)
    mesh = remeshed(built(np.r_[disc[0], ring[0]], np.r_[disc[1], ring[1] + len(disc[0])]), None, 3e-3)
    assert len(mesh.cells) < 150
    radii = np.hypot(*samples(mesh)[:, :2].T)
    assert abs(radii - 0.5005).min() > 3e-4


def test_a_junction_and_a_free_edge_stay():
    points, triangles = revolved(CAN, 40)
    flange = revolved([(0.5, 0), (0.9, 0)], 40)
    mesh = remeshed(built(np.r_[points, flange[0]], np.r_[triangles, flange[1] + len(points)]), None, 1e-3)
    assert len(mesh.cells) < 70
    assert mesh.repairs[0].startswith("Welded 40 ")
    lengths = np.zeros(len(mesh.edges.valence) + 1)
    lengths[mesh.edges.of_cells] = side_lengths(mesh)
    assert np.bincount(mesh.edges.valence, lengths[:-1])[[1, 3]] == pytest.approx([1.8 * np.pi, np.pi], rel=1e-3)


def test_groups_and_mirror_planes_are_kept():
    points, quads = shapes.sphere(1, 0.16, quads=True)
    old = build_mesh(points, quads)
    cap = np.flatnonzero(measure_cells(old).centres[:, 2] > 0)
    cells, group = np.r_[cap, np.arange(len(old.cells))], np.repeat([0, 1], [len(cap), len(old.cells)])
    listed = (Group("cap", 1, SURFACE), Group("ball", 2, VOLUME))
    mesh = remeshed(old.annotated(groups=Groups(listed, group, cells, (BEHIND * group).astype(np.int8))), None, 1e-3)
    assert_closed(mesh)
    assert len(mesh.cells) < len(old.cells) / 3
    assert abs(np.linalg.norm(samples(mesh), axis=1) - 1).max() < 2e-3
    measures = measure_cells(mesh)
    assert np.array_equal(mesh.groups.cells_of(0), np.flatnonzero(measures.centres[:, 2] > 0))
    assert mesh.groups.side[mesh.groups.group == 1].tolist() == [BEHIND] * len(mesh.cells)
    assert len(find_mirrors(mesh, measures.centres, measures.areas, np.full(len(mesh.cells), 1e-7)).normals) == 3


def test_the_border_of_a_group_stays_on_a_smooth_face():
    old = built(*revolved([(0.5, 0), (0.5, 0.4), (0.5, 1.5)], 41))
    band = np.flatnonzero(measure_cells(old).centres[:, 2] < 0.4)
    groups = Groups((Group("band", 1, SURFACE),), 0 * band, band, np.zeros(len(band), np.int8))
    mesh = remeshed(old.annotated(groups=groups), None, 1e-3)
    assert len(mesh.cells) < 30
    assert areas(mesh)[mesh.groups.cells_of(0)].sum() == pytest.approx(0.4 * np.pi, rel=1e-3)


def test_curved_cells_stay():
    points, blocks = shapes.sphere(0.3, 0.2, degree=2)
    curved, can = build_mesh(points, blocks), revolved(CAN, 40)
    assert remeshed(curved, 1.0, 1e-3).maps is curved.maps
    mesh = remeshed(build_mesh(np.r_[points, can[0] + 2], [*blocks, ("triangle", can[1] + len(points))]), None, 1e-3)
    near = np.linalg.norm(measure_cells(mesh).centres, axis=1) < 1
    assert np.sort(areas(mesh)[near]) == pytest.approx(np.sort(areas(curved)), rel=1e-4)
    assert (~near).sum() <= 36
    assert mesh.repairs[-1].endswith(f"; {len(curved.cells)} cells stayed unchanged.")


def test_the_warnings_of_the_facets_stay():
    points, triangles = revolved(CAN, 40)
    old = build_mesh(np.r_[points, points + 0.3], [("triangle", np.r_[triangles, triangles + len(points)])], join=False)
    mesh = remeshed(old, None, 1e-3)
    assert len(mesh.cells) < 80
    assert mesh.warnings[0].startswith("Parts intersect")
    assert not mesh.solid.any()


def test_only_the_facets_that_were_not_rounded_stay_coarse():
    assert built(*revolved(CAN, 16)).faceting.depth > 3e-3
    assert remeshed(built(*revolved(CAN, 16)), None, 1e-3).faceting.depth < 1e-3
    assert remeshed(built(*revolved(CAN, 9)), None, 1e-3).faceting.depth > 1e-2


def test_facets_are_kept_with_a_warning_if_every_check_fails(monkeypatch):
    monkeypatch.setattr(driver, "SLACK", -1.0)
    old = built(*revolved(CAN, 20))
    mesh = remeshed(old, None, 1e-3)
    assert mesh.cells is old.cells
    assert mesh.warnings[0].startswith("The facets were kept in spite of --remesh")


def test_a_file_is_remeshed_alike_each_time_and_says_how_closely(tmp_path):
    points, triangles = revolved(CAN, 40)
    lines = [f"v {x} {y} {z}" for x, y, z in points] + [f"f {a} {b} {c}" for a, b, c in triangles + 1]
    (tmp_path / "can.obj").write_text("\n".join(lines) + "\n")
    first, second = (mom.read_mesh(tmp_path / "can.obj", remesh=True, frequency="200MHz") for _ in range(2))
    assert np.array_equal(first.maps, second.maps)
    words = first.repairs[-1].split()
    assert words[:3] == ["Remeshed", "160", "cells"]
    assert 0.5 < float(words[words.index("within") + 1]) / from_profile(samples(first), CAN) < 2


def test_a_remeshed_ball_scatters_as_a_curved_one():
    facets, truth = built(*ball(400)), build_mesh(*shapes.sphere(1, 0.5, quads=True, degree=3))
    look = {"incidence": (40, 10), "observe": (np.arange(0, 181, 20), 10)}
    exact, field = (mom.solve(mesh, "100MHz", **look).far_field for mesh in (truth, remeshed(facets, 3.0, 1e-3)))
    assert np.linalg.norm(field - exact) < 3e-3 * np.linalg.norm(exact)


def test_advice_is_given_only_where_much_would_be_saved():
    can = built(*revolved(CAN, 180))
    assert "--remesh" in remesh_advice(can, 1.5, 24_840)
    assert remesh_advice(can, 1.5, 1_080) is None
    assert remesh_advice(can, 0.1, 100_000) is None
    assert remesh_advice(can.annotated(repairs=("Remeshed 9 cells",)), 1.5, 24_840) is None
    assert remesh_advice(build_mesh(*shapes.sphere(1, 0.15, degree=2)), 1.5, 24_840) is None


def test_advice_loads_no_compiler():
    code = "import sys, mom.mesh.remesh.advice; sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
