"""The Austin RCS Benchmark Suite at default settings, for the Validation page. Usage: austin.py FOLDER [CASE]..."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot
import numpy as np
from common import DOCS, decibel_error, publish, solve

from mom.mesh import shapes

INCH = 0.0254


class Model(NamedTuple):
    """The file of one of the suite's models. They are full scale and face −x; the data are for ones that face +x."""

    file: str
    scale: float


AIRCRAFT = Model("Closed-Duct_PRIME_model_meshAA.inp", 9.1875 / 592.763)
FINE_AIRCRAFT = Model("Closed-Duct_PRIME_model_meshBB.unv*", 3.93686e-4)
COBRA = Model("Cobra-Duct_Camera_Box_s6.igs*", 1 / 32)
FAN = Model("Straight-Blade_Fan-Loaded_Camerabox_s6.igs*", 1 / 32)


class Case(NamedTuple):
    name: str
    frequency: float
    body: Callable[[], shapes.Shape] | Model
    theta: float
    last_phi: int


def sheet(inches: float) -> Callable[[], shapes.Shape]:
    return lambda: shapes.plate(inches * INCH, inches * INCH * 4 / 7, inches * INCH / 12, quads=True)


def plate() -> shapes.Shape:
    return shapes.box(0.064 * INCH, 10.5 * INCH, 6 * INCH, 0.6 * INCH, quads=True)


def almond() -> shapes.Shape:
    return shapes.almond(9.936 * INCH, 0.012, quads=True, degree=2)


CASES = {
    "II.A.s1.f1": Case("7 in sheet", 10e6, sheet(7), 80, 90),
    "II.A.s1.f10": Case("7 in sheet", 5.12e9, sheet(7), 80, 90),
    "II.A.s6.f6": Case("224 in sheet", 320e6, sheet(224), 80, 90),
    "II.B.sx1.f9": Case("64 mil plate", 2.56e9, plate, 90, 90),
    "II.B.sx1.f11": Case("64 mil plate", 10.24e9, plate, 90, 90),
    "III.A.s1.fx1": Case("almond", 3.5e9, almond, 90, 180),
    "III.A.s1.fx4": Case("almond", 10.25e9, almond, 90, 180),
    "IV.A.s1.fx1": Case("aircraft", 2.58e9, AIRCRAFT, 90, 180),
    "IV.A.s1.fx3": Case("aircraft", 10.25e9, FINE_AIRCRAFT, 90, 180),
    "IIIS.D.s1.f9": Case("fan inlet", 2.56e9, FAN, 90, 180),
    "IIIS.B.s1.f9": Case("cobra inlet", 2.56e9, COBRA, 90, 180),
    "IIIS.B.s1.f11": Case("cobra inlet", 10.24e9, COBRA, 90, 180),
}


def main(suite: Path, stems: list[str]) -> None:
    def find(name: str) -> Path:
        return next(suite.rglob(name), None) or sys.exit(f"There is no {name} under {suite}; unpack its archives.")

    matplotlib.use("agg")
    figure, panels = matplotlib.pyplot.subplots(4, 3, figsize=(13, 12), layout="constrained")
    rows = []
    for stem, panel in zip(stems, panels.flat, strict=False):
        case, body = CASES[stem], CASES[stem].body
        if isinstance(body, Model) and not any(suite.rglob(body.file)):
            print(f"{stem} is left out, as there is no {body.file} under {suite}: see docs/reference/validation.md.")
            continue
        turn, scale, mesh = (180, body.scale, find(body.file)) if isinstance(body, Model) else (0, 1, body())
        options = ["--scale", scale, "--monostatic", "--incidence", case.theta, f"{turn}:{turn + case.last_phi}:0.5"]
        run = solve(mesh, case.frequency, *options)
        phi, computed, measured = run.result.incidence_phi - turn, [], []
        for index, letter in enumerate("VH"):
            rcs = run.result.monostatic_rcs[0, :, index, index]
            reference = np.loadtxt(find(f"ref_rcs.{stem}.{letter}.txt"))
            computed.append(f"{decibel_error(rcs, np.interp(phi, *reference[:, 2:].T)):.3f}")
            panel.plot(phi, 10 * np.log10(rcs), color=f"C{index}", linewidth=1.2, label=f"mom-solve, {2 * letter}")
            panel.plot(*reference[::2, 2:].T, "k.", markersize=1.5, label="Austin, computed" * index)
            for path in list(suite.rglob(f"meas.m1_rcs.{stem}.{letter}.txt"))[:1]:
                measured.append(f"{decibel_error(rcs, np.interp(phi, *np.loadtxt(path)[:, 2:].T, period=360)):.2f}")
        title, facts = f"{case.name}, {case.frequency / 1e9:g} GHz", run.facts
        panel.set(title=title, xlabel="φ (degrees)", ylabel="monostatic RCS (dBsm)")
        method = f"{facts['formulation'].upper()}, `{facts['solver']}`"
        errors = ", ".join(computed), ", ".join(measured) or "none"
        costs = f"{run.wall:.0f} s", f"{run.peak / 1e9:.2f} GB ({run.predicted / 1e9:.2f})"
        rows.append([f"{title} ({stem})", *errors, f"{facts['unknowns']:,}", method, *costs])
        print(*rows[-1], sep="; ", flush=True)
    if len(rows) == len(CASES):
        header = ["case", "dB from computed: VV, HH", "dB from measured", "unknowns", "method"]
        header += ["wall", "memory (predicted)"]
        publish("reference/validation.md", "austin", header, rows)
        panels[0, 0].legend()
        figure.savefig(DOCS / "reference/validation.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or list(CASES))
