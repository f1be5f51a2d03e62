import numpy as np
import pytest

from mom import InputError
from mom.io import tables
from mom.io.tables import read_points

POINTS = [[1.5, -2, 0.003], [0, 4.25, 6]]


def saved(folder, text, encoding="utf-8"):
    path = folder / "points.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,3e-3\n0,4.25,6",
        "x, y, z\r\n1.5, -2, .003\r\n\r\n0, 4.25, 6\r\n",
        "X;Y;Z\n1,5;-2;0,003\n;;\n0;4,25;6\n",
        "sep=;\nProbes, run 3\n2024-01-02 10:00\nx (m);y (m);z (m);\n1,5;−2;3E-03;\n0;4,25;6;\n",
        "######\n#1 2 3\n# made by hand\n  1.5  -2  3D-3 # first\n% note\n 0\t4.25 6\n",
        "1,5 -2 0,003\n0 4,25 6\n",
        "x\ty\tz\n1,5\t-2\t0,003\n0\t4,25\t6\n",
        '"x","y","z"\n"1,5","-2","0,003"\n"0","4,25","6"\n',
        '"Normals:0","Points:0","Points:1","Points:2"\n9,1.5,-2,0.003\n9,0,4.25,6\n',
        'name,z,x,y,note\n"a, b",0.003,1.5,-2,\nc,6,0,4.25,last\n',
        ",x,y,z\n0,1.5,-2,0.003\n1,0,4.25,6\n",
        "# z y x\n0.003 -2 1.5\n6 4.25 0\n",
        "x [m] y [m] z [m]\n1.5 -2 0.003\n0 4.25 6\n",
        "x,y,z\nm,m,m\n1.5,-2,0.003,\n0,4.25,6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_dialects_give_the_same_points(tmp_path, text, encoding):
    assert read_points(saved(tmp_path, text, encoding), "m").tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("x,y,z\n", "no rows of numbers"),
        ("1,2,3\n\n4,5\n6,7,8\n", "line 3: '4,5' has 2 columns"),
        ("1,2\n4,5,6\n6,7,8\n", "line 1: '1,2' has 2 columns"),
        ("1,2,3\n4,nan,6\n", "line 2: 'nan' is not a finite"),
        ("1,2,3\n4,1e999,6\n", "line 2: '1e999'"),
        ("1,2,3\n4,1_0,6\n", "line 2: '1_0'"),
        ("x,y,z\n#DIV/0!,2,3\n4,5,6\n", "line 2: '#DIV/0!'"),
        ("1;2;3\n#NV;#NV;#NV\n", "line 2: '#NV'"),
        ("1 2 3\n#N/A -5 6\n", "line 2: '#N/A'"),
        ("1,2,3\n4,,6\n", "line 2: a value is missing"),
        ("O.5,l,3\n4,5,6\n", "line 1: 'O.5'"),
        ("1m,2m,3m\n4,5,6\n", "line 1: '1m'"),
        ("1 2 3\n4,5,6\n7,8,9\n", "line 1"),
        ("x,y,z\nn/a,n/a,n/a\n4,5,6\n", "line 2"),
        ("1,5,2,5,3,5\n", "has 6 columns"),
        ("x,y,z\n1,5,2,3\n", "the header has 3 columns, but line 2 has 4"),
        ("1,5;2;3\n1.234;5;6\n", "'1,5' has a comma but '1.234' on line 2"),
        ("1,234\t2\t3\n", "decimals or thousands"),
        ("r,theta,phi\n1,2,3\n", "does not name the columns"),
        ("x,y,z,x\n1,2,3,4\n", "more than once"),
        ("x_mm,y_mm,z_mm\n1,2,3\n", "are in mm"),
        ("x,y,z\nmm,mm,mm\n1,2,3\n", "are in mm"),
        ("PK\3\4\0\0xl", "not text"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_points(saved(tmp_path, text), "m")
    assert "points.csv" in str(refusal.value)


def test_long_tables_keep_every_digit_and_line_number(tmp_path):
    points, path = np.random.default_rng(0).normal(size=(60_000, 3)), tmp_path / "points.csv"
    np.savetxt(path, points, delimiter=",", header="x,y,z")
    assert np.array_equal(read_points(path), points)
    path.write_text(path.read_text() + "1,2,three\n")
    with pytest.raises(InputError, match="line 60002: 'three'"):
        read_points(path)


def test_limits_and_missing_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MOST_LINES", 2)
    for path, message in [
        (saved(tmp_path, "1,2,3\n" * 3), "at most 2 lines"),
        (tmp_path, "a folder"),
        (tmp_path / "none.csv", "no such file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_points(path)
