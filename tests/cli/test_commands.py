import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import mom
from mom.version import VERSION
from support.bodies import difference
from support.sweep_runs import COMMAND, apart, here

SAMPLES = Path(__file__).parents[2] / "meshes"
SPHERE, PLATE = str(SAMPLES / "sphere.msh"), str(SAMPLES / "plate.msh")
QUICK = ["-f", "100MHz", "--order", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_solve_in_a_pipe_tells_all_without_control_codes():
    done = apart(*COMMAND, SPHERE, "-f", "100MHz", env=os.environ | {"FORCE_COLOR": "1"})
    assert done.status == 0
    assert "\x1b" not in done.out + done.err and "\r" not in done.err
    assert all(text in done.err for text in ("96 quads", "closed", "wavelengths", "CFIE", "Wrote sphere.h5"))
    exact = 10 * np.log10(4 * np.pi * abs(mom.mie_far_field(1, 1e8)[0, 0, 0, 0]) ** 2)
    assert float(done.out.splitlines()[2].split()[4]) == pytest.approx(exact, abs=0.1)
    assert os.listdir() == ["sphere.h5"]


def test_json_is_one_object_with_the_promised_keys():
    done = here("solve", SPHERE, "-f", "50MHz,0.1 ghz", "--order", "2", "--solver", "fmm", "--json", "-q", "-o", "r.h5")
    summary = json.loads(done.out)
    assert (done.status, done.err, summary["output"], summary["converged"]) == (0, "", "r.h5", True)
    assert summary["peak_memory_bytes"] > 1e7
    assert done.each("frequency") == [5e7, 1e8]
    run = summary["frequencies"][1]
    assert (run["unknowns"], run["order"], run["solver"], run["formulation"]) == (768, 2, "fmm", "cfie")
    assert set(run["seconds"]) == {"assembly", "preconditioner", "products", "solve", "fields"}
    assert run["products"] > run["iterations"] > 0 and run["mirror_planes"] == 3
    assert sum(run["integration"].values()) >= 96 * 8 / 2**3  # one of each set of mirror images
    assert json.loads(here("show", "r.h5", "--json").out)["frequencies"] == summary["frequencies"]


def test_info_predicts_the_solve():
    options = [PLATE, "--unit", "cm", "--scale", "20", "-f", "2GHz", "--json"]
    info, solved = json.loads(here("info", *options).out), here(*options)
    assert (info["quads"], info["closed"], info["boundary_edges"], info["bodies"]) == (64, False, 32, 1)
    assert np.allclose([info["area"], *info["bounds"][1]], [0.04, 0.1, 0.1, 0])
    for key in ("unknowns", "formulation", "solver"):
        assert solved.each(key) == [info[key]]


def test_near_field_points_share_the_unit_and_scale_of_the_mesh():
    Path("points.csv").write_text("x;y;z\n0;0,5;2\n")
    assert here(SPHERE, "-f", "5GHz", "--unit", "cm", "--scale", "2", "--near-field", "points.csv").status == 0
    assert np.allclose(mom.load("sphere.h5").points, [[0, 0.01, 0.04]])


def test_polarization_picks_one_of_both():
    here(SPHERE, *QUICK, "--incidence", "-30", "0:90:45", "-o", "both.h5")
    here(SPHERE, *QUICK, "--incidence", "-30", "0:90:45", "--polarization", "H", "--monostatic", "-o", "h.h5")
    both, one = mom.load("both.h5"), mom.load("h.h5")
    assert one.transmit == ("phi",) and one.far_field is None and one.currents is None
    assert difference(one.monostatic_far_field, both.monostatic_far_field[:, :, 1:]) < 2e-3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.msh", *QUICK], "absent.msh"),
        ([".", *QUICK, "-o", "r.h5"], "."),
        (["lines.obj", *QUICK], "lines.obj"),
        ([SPHERE], "--frequency"),
        ([SPHERE, "-f", "fast"], "'fast' is not a frequency"),
        ([SPHERE, "-f", "0"], "positive"),
        ([SPHERE, "-f", "1e999"], "1e999"),
        ([SPHERE, "-f", "1,5GHz"], "unit"),
        ([SPHERE, "-f", "1e-3"], "too small"),
        ([SPHERE, "-f", "1000GHz"], "--unit"),
        ([SPHERE, "-f", "10GHz", "--order", "1"], "--unit"),
        ([SPHERE, *QUICK, "--scale", "nan"], "scale"),
        ([SPHERE, *QUICK, "--tolerance", "0"], "tolerance"),
        ([SPHERE, *QUICK, "--order", "1.5"], "order"),
        ([SPHERE, *QUICK, "--threads", "0"], "threads"),
        ([SPHERE, *QUICK, "--memory", "lots"], "memory"),
        ([SPHERE, *QUICK, "--memory", "20MB"], "--memory allows 20 MB"),
        ([SPHERE, *QUICK, "--incidence", "0", "0:180:1e-9"], "more than 100,000"),
        ([SPHERE, *QUICK, "--incidence", "0:180:1", "0:360:1", "--observe", "0:180:1", "0:360:1"], "--monostatic"),
        ([SPHERE, *QUICK, "--monostatic", "--observe", "0", "0"], "--observe"),
        ([SPHERE, *QUICK, "--near-field", "absent.csv"], "absent.csv"),
        ([PLATE, *QUICK, "--formulation", "mfie"], "closed"),
        ([PLATE, *QUICK, "--formulation", "cfie"], "closed"),
        ([SPHERE, "-f", "1kHz", "--formulation", "mfie"], "EFIE"),
        ([SPHERE, *QUICK, "-o", "no/such.h5"], "does not exist"),
        ([SPHERE, *QUICK, "-o", "."], "folder"),
        ([SPHERE, *QUICK, "-o", "lines.obj"], "--force"),
        (["lines.obj", *QUICK, "-o", "lines.obj", "--force"], "the mesh itself"),
        (["show", "lines.obj"], "not a result"),
        (["mesh", "sphere", "--size", "-1"], "--size"),
        (["mesh", "box", "--size", "1,2"], "three sides"),
        (["mesh", "sphere", "--cell-size", "1e-9"], "limit"),
        (["mesh", "sphere", "-o", "s.stl", "--cells", "quads"], "cannot hold"),
        (["slove"], "slove"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, cause):
    Path("lines.obj").write_text(text := "v 0 0 0\nv 1 0 0\nl 1 2\n")
    done = here(*arguments, *(["-q"] if "-f" in arguments else []))
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
    assert os.listdir() == ["lines.obj"] and Path("lines.obj").read_text() == text


def test_not_converging_is_status_three_and_flagged():
    done = here(SPHERE, *QUICK, "--solver", "gmres", "--max-iterations", "2")
    assert done.status == 3 and "NOT CONVERGED" in done.out and "--max-iterations" in done.err
    assert not mom.load("sphere.h5").converged.any()
    assert "did not converge" in here("show", "sphere.h5").out


def test_a_coarse_mesh_gets_a_warning_at_a_fixed_order():
    assert "too coarse for order 1" in here(SPHERE, "-f", "400MHz", "--order", "1", "-q").err


@pytest.mark.parametrize("shape", ["sphere", "plate", "box", "almond"])
@pytest.mark.parametrize("suffix", ["msh", "stl", "obj"])
def test_sample_shapes_can_be_read_back(shape, suffix):
    assert here("mesh", shape, "--size", "2", "-o", f"body.{suffix}").status == 0
    info = json.loads(here("info", f"body.{suffix}", "--json").out)
    assert info["closed"] == (shape != "plate") and not info["warnings"]
    assert np.ptp(info["bounds"], axis=0).max() == pytest.approx(4 if shape == "sphere" else 2, rel=0.02)


def test_version_and_help():
    assert here("--version").out == f"mom-solve {VERSION}\n"
    assert all("Examples:" in here(*command, "--help").out for command in ([], ["solve"], ["mesh"]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_bars_and_ctrl_c_gives_the_cursor_back():
    screen, terminal = os.openpty()
    arguments = [SPHERE, "-f", "100MHz", "--order", "7", "--solver", "lu", "--tolerance", "1e-9"]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    watchdog = threading.Timer(300, process.kill)
    watchdog.start()
    shown = b""
    while b"assembling" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    while b"Interrupted" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait() == 130
    watchdog.cancel()
    os.close(screen)
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l") >= 0
    assert not os.listdir()


def test_fine_facets_get_a_hint_of_remeshing():
    assert here("mesh", "sphere", "--cell-size", "0.05", "-o", "fine.stl").status == 0
    assert ["Hint" in here("info", "fine.stl", "-f", each).out for each in ("100MHz", "4GHz")] == [True, False]
