"""Curved surfaces that are meshed twice, against exact areas and the echoes of clean meshes."""

import numpy as np
import pytest

import mom
from mom.mesh import shapes
from mom.mesh.maps import evaluate, measure
from mom.mesh.nodes import lattice, node_positions
from mom.mesh.reading import to_length
from mom.mesh.summary import describe
from mom.mesh.vectors import norm
from support.bodies import LOOK, difference, hertz
from support.material_bodies import assert_filled, read
from support.mesh_bodies import area, assert_sound, build, moved, rotation, together

pytestmark = pytest.mark.filterwarnings("error")

TURN, CAP = 2 * np.pi, 4 * np.arcsin(0.36 / 1.36)


def patch(surface, us, vs, counts, kind):
    """Cells on `surface(u, v)`. Flat ones are twice as many each way."""
    counts = np.multiply(counts, 1 + (kind == "triangle"))
    nodes, origins = node_positions(kind), np.indices(counts).reshape(2, -1).T[:, None]
    uv = (origins + nodes if kind.startswith("quad") else np.r_[origins + nodes, origins + 1 - nodes]) / counts
    points = surface(us[0] + uv[..., 0] * (us[1] - us[0]), vs[0] + uv[..., 1] * (vs[1] - vs[0])).reshape(-1, 3)
    return points, [(kind, np.arange(len(points)).reshape(len(uv), -1))]


def cap(us, vs, counts, kind, radius=1.0):
    def surface(u, v):
        return radius * np.stack([u, v, 1 + 0 * u], axis=-1) / np.sqrt(1 + u * u + v * v)[..., None]

    return patch(surface, us, vs, counts, kind)


def turned(profile, count, kind, phase=0.0):
    def band(start, end):
        def surface(u, v):
            radius, height = (a + v * (b - a) for a, b in zip(start, end, strict=True))
            return np.stack([radius * np.cos(u), radius * np.sin(u), height], axis=-1)

        return patch(surface, (phase, phase + TURN), (0, 1), (count, 1), kind)

    return together(*map(band, profile, profile[1:]))


def ring(bore, kind):
    return turned([(bore, 0), (1.5, 0), (1.5, 1), (bore, 1), (bore, 0)], 10, kind)


def shaft(low, high, kind, count=13):
    return turned([(0, low), (1, low), (1, high), (0, high)], count, kind, 0.1)


def ball(size, kind, radius=1.0, seed=0):
    shape = shapes.sphere(1, size / 2, False, 1) if kind == "triangle" else shapes.sphere(1, size, True, 2)
    return moved(shape, 0, radius * rotation(seed))


def scene(name, kind):
    """The parts, a clean mesh of their union, and its area."""
    wide, whole = (-0.6, 0.6), ball(0.7, kind)
    sheet = cap(wide, wide, (4, 4), kind)
    if name == "front and back":
        return [sheet, cap(wide[::-1], wide, (5, 3), kind)], sheet, CAP
    if name == "patch on a sheet":
        return [sheet, cap((-0.2, 0.33), (-0.4, 0.1), (3, 3), kind)], sheet, CAP
    if name == "overlap":
        return [cap((-0.6, 0.2), wide, (3, 4), kind), cap((-0.1, 0.6), wide, (3, 5), kind)], sheet, CAP
    if name == "patch on a ball":
        return [whole, cap((-0.4, 0.33), (-0.4, 0.3), (3, 3), kind)], whole, 2 * TURN
    if name == "ball twice":
        return [whole, ball(0.9, kind, seed=1)], whole, 2 * TURN
    if name == "plug":
        return [ring(1, kind), shaft(0, 1, kind)], turned([(0, 0), (1.5, 0), (1.5, 1), (0, 1)], 10, kind), 3.75 * TURN
    profile = [(0, -0.5), (1, -0.5), (1, 0), (1.5, 0), (1.5, 1), (1, 1), (1, 1.6), (0, 1.6)]
    return [ring(1, kind), shaft(-0.5, 1.6, kind)], turned(profile, 10, kind), 4.85 * TURN


NAMES = ["front and back", "patch on a sheet", "overlap", "patch on a ball", "ball twice", "plug", "shaft"]


@pytest.mark.parametrize("kind", ["triangle", "quad9"])
@pytest.mark.parametrize("name", NAMES)
def test_one_surface_is_left(name, kind):
    parts, _, exact = scene(name, kind)
    mesh = build(*parts)
    facts = describe(mesh)
    assert not mesh.warnings and facts["bodies"] == 1 and not facts["junction_edges"]
    assert mesh.solid.all() == (exact != CAP) and any(text.startswith("Merged") for text in mesh.repairs)
    assert area(mesh) == pytest.approx(exact, rel=0.03 if kind == "triangle" else 1e-3)
    assert len(mesh.cells) < 2 * sum(len(nodes) for _, blocks in parts for _, nodes in blocks)
    assert_sound(mesh)


def cap_area(us, vs):
    u, v = np.meshgrid(us, vs)
    return np.diff(np.diff(np.arcsin(u * v / np.sqrt((1 + u * u) * (1 + v * v))), axis=0)).item()


@pytest.mark.parametrize("kind", ["triangle", "triangle6"])
@pytest.mark.parametrize("seed", range(4))
def test_caps_of_triangles_that_overlap_in_part_are_merged(seed, kind):
    rng, wide = np.random.default_rng(seed), (-0.6, 0.6)
    us, vs = rng.uniform(-0.2, 0.2, (2, 1)) + rng.uniform(0.85, 1.1, (2, 1)) * [0, 1]
    mesh = build(cap(wide, wide, rng.integers(3, 6, 2), kind), cap(us, vs, rng.integers(2, 5, 2), kind))
    exact, facts = CAP + cap_area(us, vs) - cap_area(us.clip(*wide), vs.clip(*wide)), describe(mesh)
    assert not mesh.warnings and facts["bodies"] == 1 and not facts["junction_edges"]
    assert area(mesh) == pytest.approx(exact, rel=0.012 if kind == "triangle" else 2e-3)


def merged_by_cutting_back(monkeypatch):
    monkeypatch.setattr("mom.mesh.join.driver._imprinted", lambda *_: None)


def assert_one_sheet(mesh, exact, holes=0):
    """No part lies twice or apart, and no crack has opened, which would change the Euler characteristic."""
    assert not mesh.warnings and describe(mesh)["bodies"] == 1 and mesh.edges.valence.max() == 2
    assert len(mesh.vertices) - len(mesh.edges.valence) + len(mesh.cells) == 1 - holes
    assert area(mesh) == pytest.approx(exact, rel=1e-3)
    assert_sound(mesh)


@pytest.mark.parametrize(
    ("us", "vs", "kind"),
    [
        ((-0.12, 0.62), (-0.67, 0.37), "triangle6"),  # leaves a strip far narrower than its cells
        ((0.9, 0.1), (-0.6, 0.6), "quad16"),  # faces the other way, and shares two rims
    ],
)
def test_a_cap_is_cut_back_and_moves_no_more_than_is_reported(monkeypatch, us, vs, kind):
    merged_by_cutting_back(monkeypatch)
    wide, (u, v) = (-0.6, 0.6), np.sort([us, vs])
    mesh = build(cap(wide, wide, (3, 3), "triangle6"), cap(us, vs, (3, 2), kind))
    assert_one_sheet(mesh, CAP + cap_area(u, v) - cap_area(u.clip(*wide), v.clip(*wide)))
    reported = float(mesh.repairs[-1].partition("by up to ")[2].split()[0])
    assert 0 < reported < 5e-3
    before = build(cap(wide, wide, (3, 3), "triangle6"), cap(us, vs, (3, 2), kind), join=False)
    old, new = (abs(norm(evaluate(own.maps, lattice(3, 7) / 7)) - 1).max() for own in (before, mesh))
    assert new < old + reported


def test_a_pocket_between_sheets_does_not_bury_them():
    def saddle(u, v):
        return np.stack([u, v, 0.45 * (u * u - v * v) + 0.1 * u**3], axis=-1)

    def slanted(u, v):
        return saddle(-0.3019 - 0.5324 * u + 0.4487 * v, -0.0193 - 0.4498 * u - 0.5311 * v)

    sheet = patch(saddle, (-0.6, 0.6), (-0.6, 0.6), (5, 5), "quad16")
    mesh = build(sheet, patch(slanted, (-0.5, 0.5), (-0.5, 0.5), (3, 3), "triangle"))
    assert_one_sheet(mesh, 1.6145)


def test_a_tube_is_cut_back_all_round(monkeypatch):
    merged_by_cutting_back(monkeypatch)
    mesh = build(turned([(1, 0), (1, 1)], 10, "quad9"), turned([(1, 0.7), (1, 1.5)], 9, "triangle6", 0.1))
    assert_one_sheet(mesh, 1.5 * TURN, holes=1)


def test_a_sheet_that_is_cut_back_leaves_its_group_on_the_overlap(monkeypatch, tmp_path):
    merged_by_cutting_back(monkeypatch)
    wide = -0.6, 0.6
    mesh = read(tmp_path, a=cap((-0.6, 0.3), wide, (3, 3), "quad9"), b=cap((0, 0.6), wide, (2, 2), "triangle6"))
    areas, names = measure(mesh.maps, mesh.sides)[0], [group.name for group in mesh.groups.listed]
    assert [text[:22] for text in mesh.warnings] == ["The outline of a group"]
    for name, us in ("a", (-0.6, 0.3)), ("b", (0, 0.6)):
        assert areas[mesh.groups.cells_of(names.index(name))].sum() == pytest.approx(cap_area(us, wide), rel=2e-3)


def test_sheets_that_cannot_be_merged_keep_their_warning(monkeypatch):
    merged_by_cutting_back(monkeypatch)
    monkeypatch.setattr("mom.mesh.join.infill._ROUNDS", 0)
    monkeypatch.setattr("mom.mesh.join.driver._MANNERS", ())
    parts = cap((-0.6, 0.3), (-0.6, 0.6), (2, 2), "triangle6"), cap((0, 0.7), (-0.4, 0.3), (1, 2), "triangle6")
    assert any(text.startswith("Parts intersect") for text in build(*parts).warnings)


def test_a_clearance_below_the_sag_of_the_facets_that_are_searched_is_no_intersection():
    mesh = build(ring(1.001, "quad9"), shaft(-0.5, 1.6, "quad9"))
    assert not mesh.warnings and mesh.solid.all() and describe(mesh)["bodies"] == 2
    assert np.median(mesh.gaps.widths) == pytest.approx(1e-3, rel=0.3)
    rubbing = build(ring(1.001, "quad9"), moved(shaft(-0.5, 1.6, "quad9"), [0.0012, 0, 0]), join=False)
    assert rubbing.warnings[0].startswith("Parts intersect")


def test_sheets_that_overlap_scatter_as_one():
    parts, clean, _ = scene("overlap", "quad9")
    merged, single = (mom.solve(mesh, hertz(2), **LOOK).far_field for mesh in (build(*parts), build(clean)))
    assert difference(merged, single) < 5e-3


def test_a_fin_on_the_copy_that_is_dropped_stands_on_the_other():
    wide = -0.6, 0.6
    copy = cap((-0.3, 0.3), (-0.3, 0.3), (1, 1), "triangle")
    foot = np.array([(0, 0, 1), np.array([0.3, 0, 1]) / 1.09**0.5])
    fin = np.r_[foot, foot[::-1] * 1.3], [("quad", np.arange(4)[None])]
    mesh = build(cap(wide, (-0.5, 0.7), (5, 4), "triangle"), copy, fin)
    assert not mesh.warnings and describe(mesh)["bodies"] == 1 and describe(mesh)["junction_edges"]


def test_a_patch_over_a_slot_closes_it():
    points, [(kind, cells)] = cap((-0.6, 0.6), (-0.6, 0.6), (12, 12), "quad9")
    slotted = points, [(kind, np.delete(cells, 6 * 12 + 6, axis=0))]
    mesh = build(slotted, cap((-0.45, 0.35), (-0.45, 0.35), (2, 2), kind))
    assert not mesh.warnings and area(mesh) == pytest.approx(CAP, rel=1e-3)


@pytest.mark.parametrize("kind", ["triangle", "triangle6", "quad9"])
def test_a_clearance_stays(kind):
    wide = -0.6, 0.6
    for parts in (
        [cap(wide, wide, (4, 4), kind), cap(wide, wide, (4, 4), kind, 1.0005)],
        [ball(0.7, kind), cap((-0.4, 0.33), (-0.4, 0.3), (3, 3), kind, 1.02)],
    ):
        assert np.array_equal(build(*parts).maps, build(*parts, join=False).maps)


@pytest.mark.parametrize("bore", [0.996, 1.004])
def test_facets_that_cross_in_a_fit_are_warned_of_with_the_distance_that_merges_them(bore):
    parts = turned([(bore, 0), (bore, 1)], 10, "triangle"), turned([(1, 0), (1, 1)], 13, "triangle", 0.1)
    mesh = build(*parts)
    assert area(mesh) == pytest.approx(2 * TURN, rel=0.01)
    named = mesh.warnings[-1].partition("--join ")[2].rstrip(".")
    mesh = build(*parts, join_distance=to_length(named, "").metres(1))
    assert not mesh.warnings and area(mesh) == pytest.approx(TURN, rel=0.01)


def test_a_patch_keeps_its_outline_as_a_group(tmp_path):
    (whole, own), _, _ = scene("patch on a ball", "quad9")
    mesh = read(tmp_path, ball=whole, patch=own)
    cells = mesh.groups.cells_of([group.name for group in mesh.groups.listed].index("patch"))
    assert not mesh.warnings
    assert measure(mesh.maps, mesh.sides)[0][cells].sum() == pytest.approx(area(build(own)), rel=1e-3)


def test_a_coat_and_its_core_share_one_wall(tmp_path):
    outer, inner = ball(0.9, "quad9", 1.3), ball(0.9, "quad9", seed=2)
    coat = {"coat": "eps=3"}
    mesh = read(tmp_path, coat, coat=[together(outer, inner)], core=[ball(0.7, "quad9", seed=1)])
    assert not mesh.warnings and area(mesh) == pytest.approx(2 * TURN * 2.69, rel=1e-3)
    assert_filled(mesh, lambda *point: np.select([np.linalg.norm(point, axis=0) < r for r in (1, 1.3)], [0, 3], 1))
