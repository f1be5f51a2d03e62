import hashlib

import meshio
import numpy as np
import pytest

from mom.errors import InputError
from mom.section.crossings import find_crossing
from mom.section.read import make_contour, read_contour
from support.zoned_files import med

SQUARE = np.array([[0, 0], [1.5, 0], [1.5, 1.5], [0, 1.5]])
STATIONS = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2
UPPER = np.c_[STATIONS, 0.15 * np.sqrt(STATIONS) * (1.01 - STATIONS)].round(5)
LOWER = UPPER * [1, -0.5]
FOIL = np.r_[UPPER[::-1], LOWER[1:]]


def circle(count, centre=0.0, radius=1.0):
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[centre + radius * np.cos(angles), radius * np.sin(angles)]


def rows(points, form="{},{}"):
    return "".join(form.format(*point) + "\n" for point in points)


def closed(points):
    return np.r_[points, points[:1]]


@pytest.fixture
def read(tmp_path):
    def read(text, name="contour.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_contour(tmp_path / name, **options)

    return read


def assert_curves(contour, *curves):
    assert len(contour.curves) == len(curves)
    for found, curve in zip(contour.curves, curves, strict=True):
        start = abs(found - curve[0]).sum(axis=1).argmin()
        np.testing.assert_allclose(np.roll(found, -start, axis=0), curve, atol=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        rows(SQUARE),
        "\ufeffx,y\n" + rows(closed(SQUARE)),
        "# a duct\nX [m];Y [m]\n" + rows(SQUARE, "{};{}").replace(".", ","),
        "y,x\n" + rows(SQUARE[:, ::-1]),
        rows(SQUARE[::-1], "{} {} 7"),
        rows(SQUARE, "{}\t0\t{}"),
        "id,x,z\n" + rows(np.c_[range(4), SQUARE], "{},{},{}"),
        rows(closed(SQUARE).repeat(2, axis=0)),
        rows(SQUARE, "{},{}\n"),
        rows(SQUARE[:3]) + "\n" + rows(SQUARE[3:]),
    ],
)
def test_tables_as_they_are_saved(read, text):
    assert_curves(read(text), SQUARE)


def test_unit_scale_and_origin(read):
    contour = read(rows(SQUARE), unit="mm", scale=2)
    assert_curves(contour, SQUARE * 0.002)
    assert contour.sha256 == hashlib.sha256(rows(SQUARE).encode()).hexdigest()
    assert contour.source.endswith("contour.csv")
    assert read(rows(circle(50).round(4)), unit="in").rounding == pytest.approx(2.54e-6)
    assert read(rows(circle(50), "{:.4g},{:.4g}")).rounding == pytest.approx(1e-4)
    assert read(rows(circle(50))).rounding == 0


def test_several_curves(read):
    one, two = circle(20), circle(30, 4)
    for text in [
        rows(closed(one)) + rows(closed(two)),
        rows(one) + "\n" + rows(two),
        rows(one) + "# the second\n" + rows(closed(two)),
        rows(one, "{},{}\n") + "\n" + rows(two, "{},{}\n"),
        "body,x,y\n" + rows(one, "a,{},{}") + rows(two, "b,{},{}"),
    ]:
        assert_curves(read(text), one, two)


@pytest.mark.parametrize("row", [1, 3, 10, 18])
def test_a_stray_blank_line_does_not_cut_a_curve(read, row):
    one = circle(20)
    assert_curves(read(rows(one[:row]) + "\n" + rows(one[row:])), one)
    assert_curves(read(rows(one[:row]) + "\n" + rows(closed(one)[row:])), one)


def test_two_curves_run_together_are_reported(read):
    contour = read(rows(circle(20)[1:]) + rows(-circle(20, -4)[1:]))
    assert "by a long side" in contour.warnings[0]


def test_a_last_point_that_nearly_returns(read):
    angles = np.linspace(0, 6.2832, 50)
    assert len(read(rows(np.c_[np.cos(angles), np.sin(angles)])).curves[0]) == 49


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(SQUARE[[0, 2, 1, 3]]), r"crosses itself at \(0.75, 0.75\) m, on the sides that start on lines 1 and 3"),
        ("0,0\n4,0\n4,2\n2,0\n0,2\n", r"touches itself at \(2, 0\)"),
        ("0,0\n2,0\n3,0\n2,0\n2,2\n", "touches itself"),
        (rows(closed(SQUARE)) + rows(closed(SQUARE + 1)), "curve 1 crosses curve 2"),
        (rows(closed(SQUARE)) + rows(closed(SQUARE + 1.5)), "curve 1 touches curve 2"),
        (rows(closed(circle(9, 0, 0.5))) + rows(closed(circle(9))), "curve 1.* lies inside curve 2"),
        (rows(circle(40)[:30]), "is open"),
        (rows(circle(6)[:3]) + "\n" + rows(circle(6)[3:]), "line 5 may or may not start a new curve"),
        ("0,0\n1,1\n", "2 points"),
        ("0,0\n1,1\n2,2\n3,3\n", "no area"),
        ("0,0\n1,nan\n2,1\n", "line 2: 'nan'"),
        ("0,0,0\n1,0,1\n1,1,2\n0,1,3\n", "not in a plane"),
        ("1,0,0\n2,1,0\n3,5,0\n", "name the columns"),
        ("r,theta\n" + rows(SQUARE), "does not name the columns"),
        ("x (mm),y (mm)\n" + rows(SQUARE), "in mm"),
        ("body,x,y\n" + "".join(rows(SQUARE, name + ",{},{}") for name in "aba"), "starts again on line 10"),
    ],
)
def test_refused_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_aerofoil_layouts(read):
    selig, upper, lower = (rows(points, " {:.6f}  {:.6f}") for points in (FOIL, UPPER, LOWER))
    for text in [
        selig,
        "NACA 0012\n" + selig,
        "2412\n" + selig + "\nThickness: 12.5%\n28/12/2005\n",
        f"E 387\n 21. 21.\n\n{upper}\n{lower}",
        f"E 387\n21 21\n{upper}{lower}",
    ]:
        assert_curves(read(text, "wing.dat"), FOIL)
    flap = FOIL * 0.3 + [1.05, -0.05]
    for between in ("999.0 999.0\n", "\n", "Flap\n"):
        text = "Two elements\n-2 3 -2 2\n" + selig + between + rows(flap, "{} {}")
        assert_curves(read(text, "wing.dat"), FOIL, flap)
    with pytest.raises(InputError, match="63 412, is far"):
        read("63 412\n" + selig, "wing.dat")
    with pytest.raises(InputError, match="counts 21 and 25"):
        read(f"E 387\n21 25\n{upper}{lower}", "wing.dat")


@pytest.mark.parametrize("row", [0, 7, len(FOIL) - 1])
def test_a_damaged_point_is_not_taken_for_a_name(read, row):
    lines = rows(FOIL, "{:.5f} {:.5f}").splitlines()
    lines[row] = "O" + lines[row][1:]
    with pytest.raises(InputError, match=f"line {row + 2}"):
        read("\n".join(["Wing", *lines]), "wing.dat")


def test_a_tail_that_rounding_made_is_cut():
    contour = make_contour([[1, 0], [0.999, 0], [0.9, 0.01], [0, 0], [0.9, -0.01], [0.999, 0]])
    assert len(contour.curves[0]) == 4
    assert "no thickness" in contour.warnings[0]


def write_lines(path, points, cells, **options):
    kind = "line" if cells.shape[1] == 2 else "line3"
    meshio.write(path, meshio.Mesh(np.insert(points, 1, 2.0, axis=1), [(kind, cells)]), **options)
    return path


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("file_format", ["gmsh22", "gmsh", "vtu", "vtk"])
def test_line_cells_in_any_order(tmp_path, file_format, degree):
    random, starts = np.random.default_rng(1), np.arange(0, 24, degree)
    cells = np.c_[starts, (starts + degree) % 24, starts + 1][:, : degree + 1]
    cells[::3, :2] = cells[::3, 1::-1]
    cells = random.permutation(np.r_[cells, cells + 24, cells[:1]])
    path = tmp_path / f"lines.{file_format.replace('gmsh22', 'msh').replace('gmsh', 'msh')}"
    contour = read_contour(write_lines(path, np.r_[circle(24), circle(24, 3)], cells, file_format=file_format))
    assert_curves(contour, circle(24), circle(24, 3))
    assert [flags.sum() for flags in contour.inner] == [12 * (degree - 1)] * 2


def test_polylines_with_nodes_of_their_own(read):
    text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 6 double\n"
    text += rows(SQUARE[[0, 1, 2, 0, 3, 2]], "{} {} 0") + "LINES 2 8\n3 0 1 2\n3 3 4 5\n"
    assert_curves(read(text, "lines.vtk"), SQUARE)


def test_a_unit_that_the_mesh_declares_is_not_passed_over(tmp_path):
    path, sides = tmp_path / "square.med", [[0, 1], [1, 2], [2, 3], [3, 0]]
    path.write_bytes(med(np.c_[np.r_[SQUARE, [[9, 9]]], np.zeros(5)], [("SE2", sides)], UNI=np.bytes_("mm".ljust(48))))
    (warning,) = read_contour(path).warnings
    assert "declares a unit of 0.001 m, but it was read in m" in warning and "give --unit mm" in warning
    assert not read_contour(path, "mm").warnings and not read_contour(path, "m", 0.001).warnings


def test_refused_meshes(tmp_path, read):
    for cells, message in [([[0, 1], [1, 2]], "are open"), ([[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]], "branch near")]:
        with pytest.raises(InputError, match=message):
            read_contour(write_lines(tmp_path / "lines.vtu", SQUARE, np.array(cells)))
    with pytest.raises(InputError, match="no line cells"):
        read("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "face.obj")
    with pytest.raises(InputError, match="no such file"):
        read_contour(tmp_path / "absent.csv")


def test_arrays():
    assert_curves(make_contour(SQUARE[::-1].tolist()), SQUARE)
    assert_curves(make_contour([SQUARE, circle(9, 5)]), SQUARE, circle(9, 5))
    for bad in ([], 3, "abc", np.ones((4, 3)), SQUARE * 1j, SQUARE * np.nan, np.zeros((4, 2))):
        with pytest.raises(InputError):
            make_contour(bad)


def test_crossings_agree_with_a_test_of_every_pair():
    def left(a, b, c):
        return (b - a)[0] * (c - a)[1] > (b - a)[1] * (c - a)[0]

    random, verdicts = np.random.default_rng(2), []
    for _ in range(60):
        points = circle(9) + random.normal(0, 0.35, (9, 2))
        sides = list(zip(points, np.roll(points, -1, axis=0), strict=True))
        pairs = [(*sides[i], *sides[j]) for i in range(9) for j in range(i + 2, 9 - (i == 0))]
        verdicts.append(any(left(a, b, c) != left(a, b, d) and left(c, d, a) != left(c, d, b) for a, b, c, d in pairs))
        assert (find_crossing([points]) is not None) == verdicts[-1]
    assert 10 < sum(verdicts) < 50


def test_one_crossing_among_many_points():
    points = circle(30_000)
    points[[20_000, 20_001]] = points[[20_001, 20_000]]
    assert find_crossing([points]).sides == (19_999, 20_001)
