from pathlib import Path

import numpy as np
import pytest

import mom
from mom.results.figure import draw_body
from mom.results.projection import view_frame
from mom_cli.main import run
from support.result_samples import sample

# A fin on a sheet of two cells, and a triangle that touches the sheet's corner (2, 1, 0).
NODES = "0 0 0,1 0 0,2 0 0,0 1 0,1 1 0,2 1 0,1 0 1,1 1 1,3 2 0.2,2 2 0"
CELLS = "g left\nf 1 2 5 4\ng $right^$\nf 2 3 6 5\ng fin\nf 2 5 8 7\nf 6 9 10\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.obj").write_text("".join(f"v {node}\n" for node in NODES.split(",")) + CELLS)


def test_the_picture_names_groups_edges_and_warnings():
    assert run(["plot", "m.obj", "-o", "m.svg"]) == 0
    text = Path("m.svg").read_text(encoding="utf-8")
    assert all(words in text for words in ("$right^$", "12 free edges", "1 junction edge", "1. Cells touch only"))


def test_junctions_and_warnings_are_drawn_where_they_are():
    (axes,) = draw_body(Path("m.obj"), mom.read_mesh("m.obj", "cm"), (50, 20)).get_axes()
    frame, (drawn,) = view_frame(50, 20)[:2], axes.collections
    (mark,) = (text for text in axes.texts if text.get_text() == "1")
    np.testing.assert_allclose(mark.xy, frame @ [0.02, 0.01, 0], atol=1e-9)
    blue = [
        path.vertices
        for path, colour in zip(drawn.get_paths(), drawn.get_edgecolor(), strict=True)
        if colour[0] == 0 < colour[2]
    ]
    ends = np.array([[0.01, 0, 0], [0.01, 0.01, 0]]) @ frame.T
    np.testing.assert_allclose(np.sort(np.concatenate(blue), axis=0)[[0, -1]], np.sort(ends, axis=0), atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("m.obj --polar", "--polar does not apply to the plot of a mesh"),
        ("r.h5 --unit mm", "--unit does not apply to the plot of a result"),
        ("m.obj r.h5", "one mesh at a time"),
    ],
)
def test_options_of_the_other_kind_of_plot_are_refused(capsys, arguments, message):
    sample().save("r.h5")
    assert run(["plot", *arguments.split(), "-o", "p.png"]) == 2
    assert message in capsys.readouterr().err
