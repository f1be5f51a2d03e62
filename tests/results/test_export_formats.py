import csv
import io
import re

import meshio
import numpy as np
import pytest

from mom import InputError
from mom.results.ffe import far_field_ffe
from mom.results.selection import select
from mom.results.tidy import far_field_csv, near_field_csv
from mom.results.vtu import write_vtu
from support.result_samples import POLARIZATIONS, amplitude, current, decibels, field, sample

SWEEP = {"frequency": (2e9, 1e9), "incidence": ((10, 20), (0, 30, 60)), "observe": ((50, 0, 100), (5, 95))}


def rows_of(text):
    return list(csv.DictReader(io.StringIO("".join(text))))


@pytest.mark.parametrize(("monostatic", "count"), [(False, 2 * 6 * 2 * 6 * 2), (True, 2 * 6 * 2 * 2)])
def test_each_csv_row_holds_the_field_of_its_own_labels(monostatic, count):
    result = sample(**SWEEP)
    result.converged[1, 4, 1] = False
    rows, seen = rows_of(far_field_csv(result, monostatic)), set()
    for row in rows:
        labels = tuple(POLARIZATIONS.index(x) if x in POLARIZATIONS else float(x) for x in list(row.values())[:7])
        seen.add(labels)
        assert complex(float(row["far_field_real"]), float(row["far_field_imag"])) == pytest.approx(field(*labels))
        assert float(row["rcs_dbsm"]) == pytest.approx(decibels(*labels))
        assert float(row["rcs_m2"]) == pytest.approx(10 ** (decibels(*labels) / 10))
        assert row["converged"] == ("false" if labels[:4] == (1e9, 20, 30, 1) else "true")
    assert len(rows) == len(seen) == count


def test_a_null_is_minus_infinity_in_decibels():
    row = rows_of(far_field_csv(sample(monostatic_far_field=np.zeros((1, 1, 2, 2), complex)), False))[0]
    assert (row["rcs_m2"], row["rcs_dbsm"]) == ("0.0", "-inf")


def test_near_field_columns():
    electric = np.arange(12).reshape(1, 1, 2, 2, 3) * (1 + 2j)
    result = sample(points=np.array([[1.0, 2, 3], [4, 5, 6]]), electric_field=electric, magnetic_field=1j * electric)
    *_, last = rows = rows_of(near_field_csv(result))
    assert len(rows) == 4 and last["transmit"] == "phi"
    names = "y_m", "ex_real", "ez_imag", "hy_real", "hz_imag"
    assert [float(last[name]) for name in names] == [5, 9, 22, -20, 11]
    with pytest.raises(InputError, match="no near field"):
        rows_of(near_field_csv(sample()))


@pytest.mark.parametrize("monostatic", [False, True])
def test_ffe_blocks_follow_fekos_layout(monostatic):
    result = sample(**SWEEP)
    result.converged[0, 0, 0] = False
    head, *blocks = "".join(far_field_ffe(result, monostatic)).split("\n\n")
    assert head.startswith("##File Type: Far Field\n##File Format: 4\n")
    assert ["** NOT CONVERGED" in block for block in blocks] == [True] + [False] * 23
    for block in blocks:
        keys = dict(re.findall(r"(?m)^#(\w[^:]*): (.*)", block))
        incidence = [float(angle) for angle in keys["Incident Wave Direction"].strip("()").split(",")]
        transmit = POLARIZATIONS.index(keys["Configuration Name"].removeprefix("transmit_"))
        table = np.loadtxt(io.StringIO(block), comments=("#", "**"), ndmin=2)
        column = dict(zip(re.findall(r'"(.*?)"', block), table.T, strict=True))
        directions = [incidence] if monostatic else [[theta, phi] for phi in (5, 95) for theta in (0, 50, 100)]
        assert table[:, :2].tolist() == directions
        assert (keys["No. of Theta Samples"], keys["No. of Phi Samples"]) == (("1", "1") if monostatic else ("3", "2"))
        for receive, name in enumerate(POLARIZATIONS):
            exact = field(float(keys["Frequency"]), *incidence, transmit, column["Theta"], column["Phi"], receive)
            assert column[f"Re(E{name})"] + 1j * column[f"Im(E{name})"] == pytest.approx(exact)
            assert column[f"RCS({name.title()})"] == pytest.approx(4 * np.pi * abs(exact) ** 2)
        assert column["RCS(Total)"] == pytest.approx(column["RCS(Theta)"] + column["RCS(Phi)"], rel=1e-8)


def test_vtu_follows_curved_cells_and_their_current(tmp_path):
    write_vtu(select(sample(**SWEEP), "1GHz", (20, 30), "h"), tmp_path / "one.vtu")
    mesh = meshio.read(tmp_path / "one.vtu")
    exact = amplitude(1, 4, 1) * current(mesh.points)
    assert mesh.point_data["current_real"] + 1j * mesh.point_data["current_imag"] == pytest.approx(exact)
    assert mesh.point_data["current_abs"] == pytest.approx(np.linalg.norm(exact, axis=1))
    for kind, cell, area in ("triangle", 1, 0.5), ("quad", 0, 1):
        x, y, z = mesh.points[mesh.cells_dict[kind]].T
        assert z == pytest.approx(x**2 if kind == "quad" else 0)
        assert (x * np.roll(y, -1, 0) - y * np.roll(x, -1, 0)).sum(axis=0) / 2 == pytest.approx([area / 16] * 16)
        assert set(mesh.cell_data_dict["cell"][kind]) == {cell}


def test_vtu_names_what_differs_between_waves(tmp_path):
    result = sample(frequency=(1e9, 2.5e9))
    result.converged[1, 0, 1] = False
    write_vtu(result, tmp_path / "all.vtu")
    mesh = meshio.read(tmp_path / "all.vtu")
    assert len(mesh.point_data) == 12 and "current_abs_1000MHz_theta" in mesh.point_data
    exact = (amplitude(1, 0, 1) * current(mesh.points)).real
    assert mesh.point_data["current_real_2500MHz_phi_NOT_CONVERGED"] == pytest.approx(exact)


def test_vtu_refusals(tmp_path):
    for result, message in (sample(expansions=[]), "no currents"), (sample(incidence=((90,), range(40))), "not 80"):
        with pytest.raises(InputError, match=message):
            write_vtu(result, tmp_path / "none.vtu")


def test_selection_keeps_the_named_values():
    part = select(sample(**SWEEP), "1GHz", ("all", "30:60:30"), "H", (100, "all"))
    assert part.far_field.shape == (1, 4, 1, 1, 2, 2) and part.transmit == ("phi",)
    assert part.far_field[0, 2, 0, 0, 1, 1] == pytest.approx(field(1e9, 20, 30, 1, 100, 95, 1))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"frequency": "1.1GHz"}, "no frequency 1.1 GHz; the nearest is 1 GHz"),
        ({"incidence": (0, "0,5")}, "no incidence phi 5"),
        ({"polarization": "x"}, "must be theta"),
        ({"observe": (0, 0)}, "is monostatic"),
    ],
)
def test_selection_never_takes_a_neighbour(keywords, message):
    with pytest.raises(InputError, match=message):
        select(sample(), **keywords)
