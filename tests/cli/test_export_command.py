import csv
import io
import subprocess
import sys

import pytest

from mom_cli.main import run
from support.result_samples import decibels, sample


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample((1e9, 2e9), observe=(range(181), (0, 90))).save("r.h5")
    return tmp_path


def test_a_selection_on_stdout(capsys):
    assert run(["export", "r.h5", "-f", "2GHz", "--polarization", "h", "--observe", "40", "90", "-o", "-"]) == 0
    out, err = capsys.readouterr()
    _, row = csv.DictReader(io.StringIO(out))
    assert float(row["rcs_dbsm"]) == pytest.approx(decibels(2e9, 0, 0, 1, 40, 90, 1)) and not err


@pytest.mark.parametrize(("name", "start"), [("r.csv", "frequency_hz"), ("r.FFE", "##File"), ("r.vtu", "<?xml")])
def test_files_are_replaced_only_by_force(folder, name, start):
    (folder / name).write_text("mine")
    assert run(["export", "r.h5", "-o", name]) == 2 and (folder / name).read_text() == "mine"
    assert run(["export", "r.h5", "-o", name, "--force"]) == 0 and (folder / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o r.xlsx", "must end in"),
        ("-o r.csv --near-field", "no near field"),
        ("-o r.csv --near-field --monostatic", "not both"),
        ("-o r.vtu --monostatic", "does not apply"),
        ("-o r.csv -f 3GHz", "the nearest is 2 GHz"),
    ],
)
def test_refusals_leave_no_file(folder, capsys, arguments, message):
    assert run(["export", "r.h5", *arguments.split()]) == 2
    assert message in capsys.readouterr().err and [path.name for path in folder.iterdir()] == ["r.h5"]


def test_a_result_that_did_not_converge_is_announced(capsys):
    result = sample()
    result.converged[0, 0, 1] = False
    result.save("bad.h5")
    assert run(["export", "bad.h5", "-o", "-"]) == 0
    assert "NOT CONVERGED for 1 of 2 waves" in capsys.readouterr().err


def test_a_closed_pipe_is_quiet():
    command = [sys.executable, "-c", "from mom_cli.main import main; main()", "export", "r.h5", "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"frequency_hz")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
