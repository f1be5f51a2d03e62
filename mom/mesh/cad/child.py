"""The mesher's process. Its argument is the folder that it shares with its parent."""

import os
import pickle
import shutil
import sys
import threading
from pathlib import Path

_LIBRARIES = "libglu1-mesa libgl1 libopengl0 libxcursor1 libxft2 libxinerama1 libgomp1"


def _end_with_parent(folder: Path) -> None:
    os.read(0, 1)
    for _ in range(3):  # the working thread may add a file meanwhile
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _missing_gmsh() -> str | None:
    """Load Gmsh, or say what must be installed."""
    install = 'install the extra `cad`, with `pip install ".[cad]"` in the project\'s folder or `pip install gmsh`'
    try:
        import gmsh

        gmsh.initialize(readConfigFiles=False, interruptible=False)
    except (ImportError, AttributeError):
        return f"CAD files need Gmsh: {install}"
    except OSError as error:
        return (
            f"Gmsh lacks a system library ({error}): on Debian or Ubuntu, run `apt-get install {_LIBRARIES}`, and on "
            "Fedora or Red Hat, `dnf install mesa-libGLU libglvnd-opengl libXcursor libXft libXinerama libgomp`"
        )
    return None


def main(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()
    from mom.errors import InputError
    from mom.mesh.cad.request import ANSWER, REQUEST, STAGES, Answer

    answer: Answer | str | None = _missing_gmsh()
    if answer is None:
        from mom.mesh.cad.job import mesh_model

        with (folder / STAGES).open("a", buffering=1, encoding="utf-8") as stages:
            try:
                request = pickle.loads((folder / REQUEST).read_bytes())
                answer = mesh_model(request, folder, lambda stage: print(stage, file=stages))
            except InputError as error:
                answer = str(error)
    (folder / ANSWER).write_bytes(pickle.dumps(answer))
    os._exit(0)  # Gmsh takes long to free a large model


if __name__ == "__main__":
    main(Path(sys.argv[1]))
