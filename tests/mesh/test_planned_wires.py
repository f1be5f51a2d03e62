import pytest

from mom import InputError, read_mesh
from support.thin_wires import dipole_echo
from support.wire_models import ring, scattered, wire, wired


@pytest.mark.parametrize("radius", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("pieces", [1, 10, 40])
def test_the_automatic_orders_are_accurate_and_modest(pieces, radius):
    result = scattered(wired(radius, wire((0, 0, -0.225), (0, 0, 0.225), pieces=pieces)))
    assert abs(result.far_field.ravel()[0]) == pytest.approx(dipole_echo(0.45, radius), rel=0.015)
    assert result.unknowns[0] < 110 + 8 * pieces and not result.warnings


def test_a_thick_wire_is_warned_of():
    (warning,) = scattered(wired(0.03, wire((0, 0, -0.5), (0, 0, 0.5)))).warnings
    assert "not thin" in warning


def test_the_sides_of_a_strip_are_no_faceted_rim():
    assert not scattered(wired(1e-3, ring(0.16, 36, 1))).warnings


def test_wires_are_not_remeshed(tmp_path):
    (path := tmp_path / "a.obj").write_text("v 0 0 0\nv 0 0 1\nl 1 2\n")
    with pytest.raises(InputError, match="--remesh"):
        read_mesh(path, wire_radius=1e-3, remesh=True)


def test_a_very_thin_helix_does_not_cut_itself():
    assert not wired(1e-5, ring(0.05, 12, 2, 0.2, 3)).warnings
