"""Seams, joints and unions, against areas and volumes that are known without the code."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection, cKDTree

from mom.mesh import shapes
from mom.mesh.groups import SURFACE, Group, Groups
from mom.mesh.join import steps
from mom.mesh.join.failure import JoinError
from mom.mesh.maps import measure
from mom.mesh.patterns import grid_quads
from mom.mesh.reading import to_length
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from mom.mesh.summary import describe
from support.mesh_bodies import area, assert_sound, build, cube, moved, rotation, square, together, upright, volume

pytestmark = pytest.mark.filterwarnings("error")


def revolved(count, radii, heights, phase=0.0):
    angles = np.linspace(0, 2 * np.pi, count + 1)[:, None] + phase
    points = np.stack(np.broadcast_arrays(np.cos(angles) * radii, np.sin(angles) * radii, heights), axis=-1)
    quads = grid_quads(np.arange(points.size // 3).reshape(count + 1, -1))
    return points.reshape(-1, 3), [("triangle", quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))]


def post(foot):
    return moved(shapes.box(0.1, 0.1, 1, 0.5, True), (0.2, 0.2, 1 + foot))


def strip(x, y, z):
    return moved(upright(shapes.plate(0.004, 0.3, 0.1, True)), (x, y, z + 0.15))


def assert_one_body(mesh, closed):
    facts = describe(mesh)
    assert not mesh.warnings and facts["bodies"] == 1 and facts["closed"] == closed
    assert not closed or mesh.solid.all()
    assert_sound(mesh)


# The parts; then the area, the volume, and the length of the free edges.
SCENES = {
    "hanging nodes": ([square(1), moved(square(0.2, False), (1, 0, 0))], 2, 0, 6),
    "rounding crack": ([square(), moved(square(1 / 3), (1 + 4e-6, 0, 0))], 2, 0, 6),
    "overlap": ([square(), moved(square(1 / 3), (0.9, 0.2, 0))], 1.92, 0, 6.2),
    "two-sided sheet": ([square(0.5, False), moved(square(0.5, False), 0, np.diag([-1, 1, 1]))], 1, 0, 4),
    "sheet meshed twice": ([square(0.25), square(0.2, False)], 1, 0, 4),
    "crossed sheets": ([square(1 / 3), moved(upright(square(0.4, False)), (0.3, 0.1, 0))], 2, 0, 8),
    "strip in mid-cell": ([square(), strip(0.2, 0.1, 0)], 1.0012, 0, 4.604),
    "strip across a side": ([square(), strip(0.001, 0.1, 0)], 1.0012, 0, 4.604),
    "post on a block": ([cube(), post(0)], 6.4, 1.01, 0),
    "post sunk in a block": ([cube(), post(-0.1)], 6.36, 1.009, 0),
    "unlike faces together": ([cube(), moved(cube(1 / 3, False), (1, 0, 0))], 10, 2, 0),
    "flush boxes": ([cube(), moved(cube(1 / 3), (0.4, 0, 0))], 7.6, 1.4, 0),
    "sheet through a box": ([cube(1 / 3), moved(shapes.plate(2, 2, 0.7, True), (0, 0, 0.1))], 9, 1, 8),
}


@pytest.mark.parametrize("scale", [1, 1e-3])
@pytest.mark.parametrize("name", SCENES)
def test_parts_become_one_body(name, scale):
    parts, surface, enclosed, rim = SCENES[name]
    mesh = build(moved(together(*parts), 0, scale * (np.eye(3) if scale == 1 else rotation(2))))
    assert_one_body(mesh, closed=not rim)
    free = mesh.vertices[mesh.edges.vertices[mesh.edges.valence == 1]] / scale
    found = area(mesh) / scale**2, volume(mesh) / scale**3, np.linalg.norm(free[:, 1] - free[:, 0], axis=1).sum()
    assert found == pytest.approx((surface, enclosed, rim), abs=2e-5)
    assert any(") m" in repair for repair in mesh.repairs)


@pytest.mark.parametrize("seed", range(6))
def test_boxes_placed_at_random_have_the_area_and_volume_of_their_union(seed):
    random = np.random.default_rng(seed)
    offset, turn = random.uniform(0.1, 0.4, 3), rotation(seed)
    normals = np.r_[np.eye(3), -np.eye(3), turn, -turn]
    planes = np.c_[normals, -0.5 - np.r_[np.zeros(6), normals[6:] @ offset]]
    common = ConvexHull(HalfspaceIntersection(planes, offset / 2).intersections)
    mesh = build(cube(random.uniform(0.3, 1), seed % 2), moved(cube(random.uniform(0.3, 1), seed % 3), offset, turn))
    assert_one_body(mesh, closed=True)
    assert (area(mesh), volume(mesh)) == pytest.approx((12 - common.area, 2 - common.volume), rel=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 6, 9, 19])
def test_three_boxes_on_a_grid_have_the_area_and_volume_of_the_cubes_that_they_fill(seed):
    random, filled, parts = np.random.default_rng(seed), np.zeros((8, 8, 8), bool), []
    for _ in range(3):
        low, size = random.integers(1, 4, 3), random.integers(1, 4, 3)
        filled[tuple(map(slice, low, low + size))] = True
        parts.append(moved(shapes.box(*size, random.choice([0.7, 1, 1.5, 3]), random.random() < 0.6), low + size / 2))
    mesh = build(moved(together(*parts), 0, rotation(seed)))
    faces = sum(np.diff(filled, axis=axis).sum() for axis in range(3))
    assert (area(mesh), volume(mesh)) == pytest.approx((faces, filled.sum()))


@pytest.mark.parametrize("seed", range(3))
def test_curved_spheres_have_the_area_and_volume_of_their_union(seed):
    apart = 0.7 + 0.5 * seed
    other = moved(shapes.sphere(1, 0.5, seed != 1, 3), apart * rotation(seed + 9)[0], rotation(seed))
    mesh, cap = build(shapes.sphere(1, 0.6, True, 3), other), 1 - apart / 2
    assert_one_body(mesh, closed=True)
    expected = 2 * np.pi * np.array([4 - 2 * cap, 4 / 3 - cap**2 * (1 - cap / 3)])
    assert (area(mesh), volume(mesh)) == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("height", [0, 0.05])
def test_a_curved_wing_through_a_fuselage_keeps_its_shape_and_its_mirror_plane(height):
    ball, axes, centre = shapes.sphere(1, 0.4, True, 3), np.array([(3, 0.5, 0.5), (0.5, 2.5, 0.06)]), (0.1, 0, height)
    mesh = build(moved(ball, 0, np.diag(axes[0])), moved(ball, centre, np.diag(axes[1])))
    assert_one_body(mesh, closed=True)
    radii = np.linalg.norm([mesh.vertices / axes[0], (mesh.vertices - centre) / axes[1]], axis=2)
    assert abs(radii.min(axis=0) - 1).max() < 1e-4
    assert cKDTree(mesh.vertices).query(mesh.vertices * [1, -1, 1])[0].max() < 1e-7
    assert (mesh.sides == 4).sum() > 150


def test_a_strip_stands_on_a_curved_cell():
    mesh = build(shapes.sphere(1, 0.6, True, 3), strip(0, 0.2, np.sqrt(0.96)))
    assert_one_body(mesh, closed=False)
    assert describe(mesh)["junction_edges"] and volume(mesh) == pytest.approx(4 * np.pi / 3, rel=1e-4)


def test_the_faces_of_a_can_that_were_meshed_alone_are_closed():
    mesh = build(revolved(24, 1, [0, 0.5, 1]), revolved(17, [0, 1], 0), revolved(31, [0, 1], 1))
    assert_one_body(mesh, closed=True)
    assert 0.975 * np.pi < volume(mesh) < np.pi


def test_overlapping_tubes_of_unlike_facets_are_merged():
    mesh = build(revolved(24, 1, [0, 0.5, 1]), revolved(31, 1, [0.7, 1.3, 2], 0.1))
    assert_one_body(mesh, closed=False)
    assert area(mesh) == pytest.approx(4 * np.pi, rel=5e-3)


@pytest.mark.parametrize(
    "parts",
    [
        [cube(), post(1e-4)],
        [square(), moved(square(1 / 3), (1.0001, 0, 0))],
        [revolved(24, [0, 1], 0), revolved(31, [1.01, 1.5], 0)],
        [revolved(24, 1, [0, 1]), revolved(24, 1, [1.001, 2])],
        [revolved(24, 1, [0, 1]), moved(upright(square()), (1.501, 0, 0.5))],
        [shapes.box(3, 3, 3, 1), cube()],
    ],
)
def test_slots_clearances_and_separate_bodies_stay(parts):
    mesh, untouched = build(*parts), build(*parts, join=False)
    assert np.array_equal(mesh.maps, untouched.maps) and len(mesh.warnings) == len(untouched.warnings)


@pytest.mark.parametrize("parts", [[square(), moved(square(1 / 3), (1.0003, 0, 0))], [square(), strip(0.2, 0.1, 5e-5)]])
def test_the_distance_that_a_warning_names_closes_the_crack(parts):
    named = build(*parts).warnings[0].partition("--join ")[2].rstrip(".")
    assert_one_body(build(*parts, join_distance=to_length(named, "").metres(7.0)), closed=False)


def test_a_distance_closes_a_clearance_only_if_it_is_wide_enough():
    assert describe(build(cube(), post(1e-3), join_distance=5e-4))["bodies"] == 2
    assert_one_body(build(cube(), post(1e-3), join_distance=2e-3), closed=True)


def test_groups_follow_the_cells_and_share_an_overlap():
    table = Groups(
        (Group("one", 1, SURFACE), Group("other", 2, SURFACE)),
        np.repeat(np.int32([0, 1]), [4, 9]),
        np.arange(13, dtype=np.int32),
        np.zeros(13, np.int8),
    )
    mesh = finish(gather(*together(square(), moved(square(1 / 3), (0.7, 0.2, 0))), groups=table))
    areas = measure(mesh.maps, mesh.sides)[0]
    assert [areas.sum(), *(areas[mesh.groups.cells_of(i)].sum() for i in (0, 1))] == pytest.approx([1.76, 1, 1])


def test_a_body_that_is_buried_whole_is_warned_of():
    mesh = build(shapes.box(3, 3, 3, 1, True), moved(cube(), (0.2, 0.1, -1)))
    assert area(mesh) == pytest.approx(54) and "air box" in mesh.warnings[0]


def test_a_joint_that_fails_is_left_with_its_warning_and_the_others_are_made(monkeypatch):
    def fail_far_away(network, meetings):
        if (far := network.model.centres[network.cut][:, 0] > 3).any():
            raise JoinError("on purpose", network.model.centres[network.cut][far])
        imprint(network, meetings)

    imprint = steps.imprint
    monkeypatch.setattr(steps, "imprint", fail_far_away)
    mesh = build(cube(), post(-0.1), moved(together(cube(), post(-0.1)), (5, 0, 0)))
    assert describe(mesh)["bodies"] == 3 and mesh.warnings[0].startswith("Parts intersect")
    assert area(mesh) == pytest.approx(6.36 + 6.42) and volume(mesh) == pytest.approx(1.009)
