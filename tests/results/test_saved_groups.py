import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from click.testing import CliRunner

import mom
from mom.mesh.groups import NO_GROUPS, Group, Groups
from mom.planning.settings import check_settings
from mom.results import vtu
from mom.results.fingerprint import fingerprint
from mom_cli import describe
from support import grouped_files
from support.mesh_files import saved
from support.result_samples import sample, sheets

NAME = "=Côté λ \"a\" [bold]<c> & 'd'/e\x1b"
# Of the two `sheets`, the quad is in both volumes and the triangle in nothing.
LISTED = Group("empty\0\n\uffff", None, "surface"), Group(NAME, 4, "volume"), Group("", 2**40, "volume")
GROUPS = Groups(LISTED, np.array([1, 2]), np.array([0, 0]), np.array([-1, 1], np.int8))


def test_groups_survive_the_result_file(tmp_path):
    sample(mesh=sheets().annotated(groups=GROUPS)).save(tmp_path / "r.h5")
    np.testing.assert_equal(mom.load(tmp_path / "r.h5").mesh.groups, GROUPS)


@pytest.mark.parametrize("name", ["v1.h5", "v1-sound-soft.h5"])
def test_files_from_before_groups_have_none(name):
    assert mom.load(Path(__file__).with_name("versions") / name).mesh.groups is NO_GROUPS


def test_groups_do_not_make_another_job():
    bare, grouped = sheets(), sheets().annotated(groups=GROUPS)
    assert fingerprint(bare, "m", 1, bare, check_settings()) == fingerprint(grouped, "m", 1, grouped, check_settings())


def test_the_vtu_flags_the_cells_of_each_group(tmp_path, monkeypatch):
    monkeypatch.setattr(vtu, "MOST_GROUP_ARRAYS", 2)
    vtu.write_vtu(sample(mesh=sheets().annotated(groups=GROUPS)), tmp_path / "r.vtu")
    grid = meshio.read(tmp_path / "r.vtu")
    on_quad = np.concatenate([grid.points[block.data, 1].mean(axis=1) > 0 for block in grid.cells])
    arrays = {name: np.concatenate(blocks) for name, blocks in grid.cell_data.items() if name != "cell"}
    expected = {
        "group_index": np.where(on_quad, 1, -1),
        r'surface "empty\x00\n\uffff"': 0 * on_quad,
        f'volume 4 "{NAME[:-1]}\\x1b"': on_quad,
    }
    np.testing.assert_equal(arrays, expected)
    assert (tmp_path / "r.vtu").read_bytes().isascii()


def test_info_lists_the_groups(tmp_path, monkeypatch):
    def info(*options):
        return CliRunner().invoke(describe.info, [str(path), *options], catch_exceptions=False).stdout

    path = saved(tmp_path, "a.msh", grouped_files.gmsh2(name=NAME))
    assert json.loads(info("--json"))["groups"] == [
        {"name": "rest", "number": 3, "kind": "surface", "cells": 30},
        {"name": NAME, "number": 7, "kind": "surface", "cells": 6},
    ]
    assert f'  group: surface 3 "rest", 30 cells\n  group: surface 7 "{NAME[:-1]}\\x1b", 6 cells\n' in info()
    monkeypatch.setattr(describe, "_MOST_GROUPS", 1)
    assert info().endswith("30 cells\n  and 1 more group, which --json lists\n")
