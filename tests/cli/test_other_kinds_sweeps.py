"""`section` and `--physics sound-soft`, from the command line to the file."""

import json
import sys
from pathlib import Path

import pytest

import mom
from mom.jobs.section import SectionJob
from support.sweep_runs import ELLIPSE, OCTAHEDRON, SECTION, SWEEP, apart, assert_same, files, here

SOUND = [*SWEEP, "-f", "30,50", "--physics", "sound-soft", "--speed", "343"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("body.obj").write_text(OCTAHEDRON)
    Path("oval.csv").write_text(ELLIPSE)


def test_a_section_keeps_its_finished_frequency_and_matches_python():
    solve = SectionJob.solve

    def failing(job, frequency, progress):
        if frequency == 50e6:
            raise mom.InputError("This frequency is refused.")
        return solve(job, frequency, progress)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SectionJob, "solve", failing)
        assert "--resume continues" in here(*SECTION).err
    assert "--polarization changed" in here(*SECTION, "--resume", "--polarization", "te").err
    done = here(*SECTION, "--resume", "--json")
    assert (done.status, done.each("resumed"), files()) == (0, [True, False], ["body.obj", "out.h5", "oval.csv"])
    mom.solve_section(mom.read_contour("oval.csv"), [30e6, 50e6], incidence=[10, 70]).save("whole.h5")
    assert_same("out.h5", "whole.h5")
    assert "the physics (was section, is conductor)" in here(*SWEEP, "--resume").err


def test_sound_is_extended_only_at_the_same_speed():
    assert here(*SOUND, "-f", "30").status == 0
    assert "--speed (was 343.0, is 1500.0)" in here(*SOUND, "--resume", "--speed", "1500").err
    done = here(*SOUND, "--resume", "--json")
    assert done.each("resumed") == [True, False] and json.loads(done.out)["speed"] == 343
    options = {"physics": "sound-soft", "speed": 343, "order": 1, "observe": ("0:180:30", 0)}
    mom.solve(mom.read_mesh("body.obj"), [30, 50], **options).save("whole.h5")
    assert_same("out.h5", "whole.h5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*SECTION, "--incidence", "90", "0"], "takes PHI alone"),
        ([*SECTION, "--observe"], "needs its angles"),
        ([*SECTION, "-o", "oval.csv", "--force"], "is the contour itself"),
        (["oval.csv", "-f", "1GHz"], "use `mom-solve section`"),
    ],
)
def test_refusals(arguments, message):
    done = here(*arguments)
    assert done.status == 2 and message in done.err and files() == ["body.obj", "oval.csv"]


def test_show_states_each_kinds_echo_without_numba():
    script = """
import sys
from mom_cli.main import run
for arguments in [["section", "--help"], *(["show", path] for path in sys.argv[1:])]:
    assert run(arguments) == 0
assert "numba" not in sys.modules
"""
    versions = Path(__file__).parents[1] / "results" / "versions"
    done = apart(sys.executable, "-c", script, versions / "v1-sound-soft.h5", versions / "v1-section.h5")
    strength = mom.load(versions / "v1-sound-soft.h5").monostatic_target_strength[0, 0]
    assert done.status == 0, done.err
    for text in ("343 m/s", "target strength in dB", f" {strength:.2f} ", "echo width in dB re 1 m", "5.84  5.05"):
        assert text in done.out
