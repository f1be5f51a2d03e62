"""What the benchmarks share: timed runs of the command, and tables that rewrite a part of the manual."""

import json
import math
import re
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mom
from mom.constants import LIGHT_SPEED
from mom.mesh import shapes
from mom.mesh.write import write_mesh
from mom.runtime.arrays import Array

DOCS = Path(__file__).resolve().parents[1] / "docs"
INCIDENCE = (35, 70)
ONE_WAVE = ["--incidence", *INCIDENCE, "--polarization", "theta"]


class Run(NamedTuple):
    wall: float
    peak: int
    predicted: int
    facts: dict[str, Any]  # of its one frequency
    result: Any  # a `mom.Result` or a `mom.SectionResult`

    @property
    def product(self) -> float:
        return self.facts["seconds"]["products"] / self.facts["products"]


def timed(*command: Any, env: dict[str, str] | None = None) -> tuple[float, bytes]:
    """Run a process, and give its wall time and its stdout."""
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True, env=env)
    return time.perf_counter() - start, done.stdout


def solve(
    body: shapes.Shape | Path | Array | str,
    frequency: float,
    *options: Any,
    env: dict[str, str] | None = None,
    launcher: Sequence[object] = (),
) -> Run:
    """Time one whole process on a shape, a mesh file, the text of a Gmsh file, or the (n, 2) points of a section."""
    with tempfile.TemporaryDirectory() as folder:
        command, source, output = "solve", body, Path(folder, "result.h5")
        if isinstance(body, np.ndarray):
            command, source = "section", Path(folder, "contour.csv")
            np.savetxt(source, body, delimiter=",")
        elif isinstance(body, str):
            (source := Path(folder, "body.msh")).write_text(body)
        elif not isinstance(body, Path):
            write_mesh(source := Path(folder, "body.vtu"), *body)
        options = ("-f", frequency, "-o", output, "--json", "-q", *options)
        wall, printed = timed(*launcher, "mom-solve", command, source, *options, env=env)
        summary = json.loads(printed)
        (facts,) = summary["frequencies"]
        return Run(wall, summary["peak_memory_bytes"], facts["memory_bytes"], facts, mom.load(output))


def hertz(k: float) -> float:
    return k * LIGHT_SPEED / (2 * math.pi)


def rwg_sphere(unknowns: int) -> tuple[shapes.Shape, float]:
    """A unit sphere of flat triangles with about that many edges, and the k at which they are λ/10 long."""
    divisions, size = round(math.sqrt(unknowns / 30)), 1.0
    for _ in range(20):
        body = shapes.sphere(1.0, size)
        found = math.sqrt(len(body[1][0][1]) / 20)
        if found == divisions:
            break
        size *= (found - 0.4) / (divisions - 0.4)
    return body, 8.3222 * divisions / 16


def mie_error(result: mom.Result, of_rcs: bool = False) -> float:
    """The relative L2 error against Mie's series over the observed cuts, for the first wave on a unit sphere."""
    incidence = result.incidence_theta[0], result.incidence_phi[0]
    exact = mom.mie_far_field(1.0, result.frequency[0], incidence, (result.theta, result.phi))[0]
    found = result.far_field[0, 0, 0]
    if of_rcs:
        found, exact = abs(found) ** 2, abs(exact) ** 2
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def decibel_error(rcs: Array, reference: Array) -> float:
    """The Austin suite's measure: the mean difference in dB, with a floor 80 dB below the reference's peak."""
    floor = reference.max() - 80
    return float(abs(10 * np.log10(np.maximum(rcs, 10 ** (floor / 10))) - np.maximum(reference, floor)).mean())


def publish(page: str, name: str, header: list[str], rows: list[list[str]]) -> None:
    """Print a table, and put it between the page's markers of that name."""
    table = "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
    print(f"\n{table}\n", flush=True)
    before, _, after = re.split(f"<!-- (?:start|end) of {name} -->", (DOCS / page).read_text())
    (DOCS / page).write_text(f"{before}<!-- start of {name} -->\n{table}\n<!-- end of {name} -->{after}")
