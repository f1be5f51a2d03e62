import numpy as np
import pytest

from mom.constants import LIGHT_SPEED
from mom.mesh import shapes
from mom.mesh.body import survey
from mom.mesh.patterns import grid_quads
from mom.mesh.wires.resolution import thickness_warnings, wire_orders
from mom.planning.plan import prepare_body
from mom.planning.settings import check_settings
from support.mesh_bodies import build, moved, rotation, together
from support.thin_wires import K, dipole_echo, loop_echo
from support.wire_models import AXES, BLOCK, PLATE, ring, scattered, solid, star, wire, wired


def field(mesh, incidence=(70, 20), **options):
    return scattered(mesh, incidence, **options).far_field.squeeze()


def difference(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def dipole(length, pieces=8):
    return wire((0, 0, -length / 2), (0, 0, length / 2), pieces=pieces)


@pytest.mark.parametrize("radius", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("length", [0.4, 0.48])
def test_a_dipole_meets_hallens_equation(length, radius):
    found = field(wired(radius, dipole(length)), (90, 30), order=5)
    assert abs(found[0, 0]) == pytest.approx(dipole_echo(length, radius), rel=0.015)


@pytest.mark.parametrize("radius", [1e-2, 1e-5])
def test_a_sound_soft_rod_meets_its_own_equation(radius):
    found = field(wired(radius, dipole(0.8)), (90, 30), order=3, physics="sound-soft", speed=LIGHT_SPEED)
    assert abs(found) == pytest.approx(dipole_echo(0.8, radius, sound=True), rel=0.015)


@pytest.mark.parametrize(("size", "radius"), [(0.17, 1e-2), (0.12, 1e-3), (0.17, 1e-5)])
def test_a_ring_meets_its_series(size, radius):
    found = field(wired(radius, ring(size, 8, 3)), (0, 0), order=3)
    assert abs(found[0, 0]) == pytest.approx(loop_echo(size, radius), rel=0.01)


def test_a_dipole_scatters_as_a_meshed_tube():
    angles, heights = np.arange(8) * np.pi / 4, 0.22 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 9))
    # An octagon's capacitance is that of a circle of 0.956 times the radius of its corners.
    points = np.array([(np.cos(a) / 0.956, np.sin(a) / 0.956, z / 2e-3) for a in angles for z in heights]) * 2e-3
    tube = build((points, [("quad", grid_quads(np.arange(81).reshape(9, 9) % 72))]))
    assert difference(field(wired(2e-3, dipole(0.44)), order=5), field(tube, order=3)) < 0.02


HALF = 1e-3 / 0.5902 / 2  # of the side of a square bar that acts as a wire of radius 1 mm


def test_a_monopole_scatters_as_a_post_that_is_part_of_the_body():
    x, z = [-0.15, 0.01, 0.03 - HALF, 0.03 + HALF, 0.05, 0.15], [-0.1, 0, 0.01, 0.1, 0.19, 0.215, 0.2197]
    post = solid(x, x, z, lambda x, y, z: (z < 0) | (np.maximum(abs(x - 0.03), abs(y - 0.03)) < HALF))
    monopole = wired(1e-3, BLOCK, wire((0.03, 0.03, 0), (0.03, 0.03, 0.22), pieces=3))
    assert difference(field(monopole, order=3), field(build(post), order=3)) < 0.03


def test_six_wires_at_a_junction_scatter_as_bars_do():
    x = [-0.15, -0.145, -0.08, -0.01, -HALF, HALF, 0.01, 0.08, 0.145, 0.15]
    z = [-0.3, -0.29, -0.15, -0.01, -HALF, HALF, 0.01, 0.09, 0.1]
    bars = solid(x, x, z, lambda *point: (abs(np.array(point)) < HALF).sum(axis=0) >= 2)
    jack = star(*0.15 * AXES[[0, 1, 3, 4]], (0, 0, 0.1), (0, 0, -0.3))
    assert difference(field(wired(1e-3, jack), order=3), field(build(bars), order=3)) < 0.02


def test_a_foot_in_mid_cell_or_on_a_side_acts_as_one_at_a_node():
    rod = wire((0, 0, 0), (0, 0.05, 0.235), pieces=3)
    plates = shapes.plate(0.4, 0.4, 0.1, True), shapes.plate(0.4, 0.4, 0.14, True), shapes.plate(0.4, 0.4, 0.14)
    first, *others = (field(wired(1e-5, plate, rod), order=3) for plate in plates)
    assert max(difference(other, first) for other in others) < 0.01


def test_a_bent_branching_wire_is_reciprocal_and_scatters_alike_however_it_is_turned():
    model = together(star((0.2, 0, 0.05), (-0.1, 0.15, 0), (0, -0.1, 0.2)), wire((0.2, 0, 0.05), (0.2, 0.1, 0.1)))
    mesh, turn = wired(1e-3, model), rotation(3)
    there, back = field(mesh, (70, 20), observe=(40, 130), order=3), field(mesh, (40, 130), observe=(70, 20), order=3)
    assert difference(there, back.T) < 1e-3
    x, y, z = turn[2]
    turned = field(wired(1e-3, moved(model, 0.0, turn)), np.degrees([np.arccos(z), np.arctan2(y, x)]).tolist(), order=3)
    assert np.linalg.norm(turned) == pytest.approx(np.linalg.norm(field(mesh, (0, 0), order=3)), rel=3e-3)


def test_a_symmetric_model_keeps_its_mirror_planes():
    cross = star((0.1, 0, 0.15), (-0.1, 0, 0.15), (0, 0, 0), centre=(0, 0, 0.1))
    stays = [wire((x, y, 0), (1.5 * x, 2 * y, 0.2)) for x in (-0.12, 0.12) for y in (-0.07, 0.07)]
    mesh = wired(1e-3, PLATE, cross, *stays)
    whole, halved = (scattered(mesh, order=1, symmetry=symmetry) for symmetry in ("none", "auto"))
    assert len(prepare_body(mesh, LIGHT_SPEED, check_settings()).mirrors.normals) == 2
    assert difference(halved.far_field, whole.far_field) < 2e-3


def test_only_wires_get_higher_orders_and_only_thick_ones_a_warning():
    body = survey(wired(1e-3, moved(PLATE, 1.0), dipole(0.4)))
    orders = wire_orders(body, K, 1e-3, np.ones((len(body.folds), 2), int))
    across = body.measures.lengths < 0.0041
    assert across.sum() == 10 and (orders[across] == 3).all() and (orders[:4] == 1).all()
    assert not thickness_warnings(body, 19 * K) and "0.001 m" in thickness_warnings(body, 21 * K)[0]
