"""Small sweeps through the command line, in this process or in others."""

import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from mom_cli.main import run

COMMAND = [sys.executable, "-c", "from mom_cli.main import main; main()"]
SWEEP = ["body.obj", "-f", "30MHz:60MHz:10MHz", "--order", "1", "--observe", "0:180:30", "0", "-o", "out.h5"]
SECTION = ["section", "oval.csv", "-f", "30MHz,50MHz", "--incidence", "10,70", "-o", "out.h5"]
PIECES = Path("out.h5.pieces")

OCTAHEDRON = "v 1 0 0\nv -0.8 0 0\nv 0 0.9 0\nv 0 -0.7 0\nv 0 0 0.6\nv 0 0 -1\n" + "".join(
    f"f {' '.join(face)}\n" for face in ("135", "325", "245", "415", "316", "236", "426", "146")
)
ELLIPSE = "".join(f"{np.cos(t)},{np.sin(t) / 2}\n" for t in np.arange(48) * np.pi / 24)


class Done(NamedTuple):
    status: int
    out: str
    err: str

    def each(self, key):
        assert self.out, self.err
        return [frequency[key] for frequency in json.loads(self.out)["frequencies"]]


def here(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = run(list(arguments))
    return Done(status, out.getvalue(), err.getvalue())


def apart(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, stdin=subprocess.DEVNULL, **options)
    return Done(done.returncode, done.stdout, done.stderr)


def faulty(fault, hertz):
    return [sys.executable, str(Path(__file__).with_name("sweep_faults.py")), str(fault), str(hertz)]


def files():
    return sorted(path.name for path in Path().iterdir())


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def assert_same(path, reference, tolerance=1e-4, but=()):
    """Every dataset, in every group."""
    ours, theirs = datasets(path), datasets(reference)
    assert ours.keys() == theirs.keys()
    for name in theirs.keys() - {"residual", *but}:
        assert ours[name].dtype == theirs[name].dtype, name
        if theirs[name].dtype.kind in "fc":
            # These are relative errors already, of fields whose own precision is what is being compared.
            size = 1 if name in ("power_balance", "error_estimate") else np.nan_to_num(abs(theirs[name])).max(initial=0)
            np.testing.assert_allclose(ours[name], theirs[name], rtol=0, atol=tolerance * size, err_msg=name)
        else:
            np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)
