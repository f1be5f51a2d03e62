"""A result's surface currents as a VTU file for ParaView."""

from pathlib import Path

import meshio
import numpy as np

from mom.errors import InputError
from mom.results.result import Result
from mom.results.subdivision import divisions_needed, subdivide

MOST_WAVES = 64
_MOST_PIECES = 4_000_000  # over all waves


def write_vtu(result: Result, path: Path) -> None:
    waves = result.converged.size
    divisions = divisions_needed(result, _MOST_PIECES // waves)
    if waves > MOST_WAVES:
        raise InputError(
            f"A .vtu file takes the currents of at most {MOST_WAVES} waves, not {waves:,}: "
            "choose with --frequency, --incidence or --polarization."
        )
    parts = subdivide(result, divisions)
    blocks, offset = [], 0
    for part in parts:
        sides, firsts = part.corners.shape[1], offset + len(part.u) * np.arange(len(part.cells))
        blocks.append(("triangle" if sides == 3 else "quad", (firsts[:, None, None] + part.corners).reshape(-1, sides)))
        offset += len(part.u) * len(part.cells)

    data = {}
    for f in range(len(result.frequency)):
        currents = [part.currents(result, f) for part in parts]
        for i, t in np.ndindex(result.converged.shape[1:]):
            current, suffix = np.concatenate([one[i, t].reshape(-1, 3) for one in currents]), _suffix(result, f, i, t)
            for name, values in (
                ("real", current.real),
                ("imag", current.imag),
                ("abs", np.linalg.norm(current, axis=1)),
            ):
                data[f"current_{name}{suffix}"] = np.ascontiguousarray(values)
    points = np.concatenate([part.points.reshape(-1, 3) for part in parts])
    cells = [np.repeat(part.cells, len(part.corners)) for part in parts]
    meshio.write(path, meshio.Mesh(points, blocks, data, {"cell": cells}), "vtu")


def _suffix(result: Result, f: int, i: int, t: int) -> str:
    """Names only what differs between the file's waves."""
    words = (
        f"_{result.frequency[f] / 1e6:.12g}MHz",
        f"_from_{result.incidence_theta[i]:.12g}_{result.incidence_phi[i]:.12g}",
        f"_{result.transmit[t]}",
    )
    flag = "" if result.converged[f, i, t] else "_NOT_CONVERGED"
    return "".join(word for word, count in zip(words, result.converged.shape, strict=True) if count > 1) + flag
