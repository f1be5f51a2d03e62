"""Running the mesher in a process of its own. Gmsh is under the GPL, and may crash or hang on a bad model."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mom.errors import InputError
from mom.mesh.cad.request import ANSWER, LOG, MESHING, MIRRORING, REQUEST, STAGES, Answer, Request

# The longest that one step may take. The number of steps is bounded.
SECONDS, SECONDS_PER_MEGABYTE = 60.0, 30.0
_REMEDY = "repair or simplify the model, export it in another format, or mesh it yourself"


class _Failure(InputError):
    """The mesher crashed or hung."""

    def __init__(self, what: str, stage: str) -> None:
        super().__init__(f"Gmsh {what} while {stage}: {_REMEDY}")
        self.avoidable = stage.startswith((MESHING, MIRRORING))


def run_mesher(request: Request) -> Answer:
    try:
        return _attempt(request)
    except _Failure as failure:
        if not failure.avoidable:
            raise
    answer = _attempt(request._replace(plainly=True))
    answer.repairs.append("Gmsh failed at first, so the model was meshed again without regard to mirror planes.")
    return answer


def _attempt(request: Request) -> Answer:
    with tempfile.TemporaryDirectory(prefix="mom-solve-") as name, open(Path(name, LOG), "wb") as log:
        folder = Path(name)
        (folder / REQUEST).write_bytes(pickle.dumps(request))
        (folder / STAGES).write_text("starting\n", encoding="utf-8")
        # One thread, so that every run and every rank gets the same mesh.
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        # The child ends and removes the folder when its stdin closes, however this process ends. Its own session
        # keeps Ctrl-C from stopping it before that.
        command = [sys.executable, "-P", "-m", "mom.mesh.cad.child", name]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
        ) as child:
            try:
                _wait(child, folder, SECONDS + SECONDS_PER_MEGABYTE * len(request.file.text) / 1e6)
            finally:
                child.kill()
        if child.returncode or not (folder / ANSWER).exists():
            raise _Failure(f"crashed ({_cause(child.returncode, folder)})", _stage(folder))
        answer = pickle.loads((folder / ANSWER).read_bytes())
    if isinstance(answer, str):
        raise InputError(answer)
    return answer


def _wait(child: "subprocess.Popen[bytes]", folder: Path, patience: float) -> None:
    steps, since = 0, time.monotonic()
    while time.monotonic() - since < patience:
        try:
            child.wait(timeout=0.5)
            return
        except subprocess.TimeoutExpired:
            if steps != (steps := (folder / STAGES).stat().st_size):
                since = time.monotonic()
    raise _Failure(f"made no progress for {patience:.0f} s, and was stopped", _stage(folder))


def _stage(folder: Path) -> str:
    return (folder / STAGES).read_text(encoding="utf-8").splitlines()[-1]


def _cause(status: int, folder: Path) -> str:
    if status < 0:
        return (signal.strsignal(-status) or f"signal {-status}").lower()
    return ["no message", *(folder / LOG).read_text(errors="replace").strip().splitlines()][-1][:200]
