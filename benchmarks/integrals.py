"""Correct digits against microseconds for the singular integrals, on one thread.

Prints Markdown tables, puts them in docs/internals/integrals.md, and draws docs/internals/integrals.png.
"""

import contextlib
import functools
import math
import platform
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from integrals_classical import duffy, extraction, tanh_sinh_moment  # noqa: E402

from mom.errors import InputError  # noqa: E402
from mom.singular import asvestas, bilinear_moment, rectangle_potential  # noqa: E402
from mom.singular.proximity import classify  # noqa: E402
from mom.singular.selection import METHODS, choose_methods  # noqa: E402
from support.pair_shapes import SHAPES, space_of_shape  # noqa: E402
from support.pairs import error_scale, reference_block, request_for  # noqa: E402
from support.rectangles import corner_potential  # noqa: E402

TOLERANCES = (1e-3, 1e-6, 1e-10)
BATCH_NANOSECONDS = 2e7
SLOWEST_NANOSECONDS = 5e8


class Case(NamedTuple):
    title: str
    shape: str
    source: int  # 0 for the self term
    order: int
    term: str


class Result(NamedTuple):
    digits: float
    microseconds: float
    chosen: bool


CASES = [
    Case("triangle, self", "triangles", 0, 1, "vector"),
    Case("needle 1e-5 wide, self", "needles", 0, 1, "vector"),
    Case("needles on one side", "needles", 1, 1, "magnetic"),
    Case("5° wedge of triangles", "wedge of triangles", 1, 1, "magnetic"),
    Case("cells 0.6 apart", "apart", 1, 2, "magnetic"),
    Case("square, self", "squares", 0, 4, "vector"),
    Case("strip 1e-5 wide, self", "strips", 0, 2, "vector"),
    Case("edge of a box", "box edge", 1, 4, "magnetic"),
    Case("squares 1e-4 apart", "aligned gap", 1, 2, "magnetic"),
    Case("the same, turned and shifted", "shifted gap", 1, 2, "magnetic"),
    Case("neighbour 100 times smaller", "small neighbour", 1, 2, "scalar"),
    Case("curved strip and quad", "curved strip", 1, 2, "magnetic"),
]


def timed(work: Callable[[], object], repeats: int) -> float:
    """Return the least thread time of some runs, in microseconds."""
    seconds = []
    for _ in range(repeats):
        start = time.thread_time()
        work()
        seconds.append(time.thread_time() - start)
    return 1e6 * min(seconds)


def digits_of(error: float) -> float:
    return -math.log10(max(error, 1e-16))


def measure(case: Case) -> dict[str, dict[float, Result]]:
    space, k = space_of_shape(SHAPES[case.shape], case.order), 0.6 * case.order
    reference = reference_block(space, k, case.term, 0, case.source, 1e-13)
    scale, pair = error_scale(space, k, case.term, 0, case.source), classify(space, [0], [case.source])
    results: dict[str, dict[float, Result]] = {}
    for tolerance in TOLERANCES:
        request = request_for(space, k, case.term, tolerance)
        (winner,) = choose_methods(request, pair)
        for method in METHODS:
            with contextlib.suppress(InputError):
                (batch,) = choose_methods(request, pair, (method,))
                if batch.cost < SLOWEST_NANOSECONDS or method.name == "general":
                    digits = digits_of(np.linalg.norm(batch.blocks(request)[0] - reference, 2) / scale)
                    count = max(int(BATCH_NANOSECONDS / batch.cost), 8 if method.name == "gauss" else 1)
                    batch = batch._replace(pairs=pair.take(np.zeros(count, int)))
                    microseconds = timed(functools.partial(batch.blocks, request), 2) / count
                    results.setdefault(method.name, {})[tolerance] = Result(
                        digits, microseconds, method is winner.method
                    )
    return results


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def cell(digits: float, microseconds: float, chosen: bool = False) -> str:
    text = f"{digits:.1f} in {float(f'{microseconds:.2g}'):,.{int(microseconds < 10)}f}"
    return f"**{text}**" if chosen else text


def pairs_table(results: dict[Case, dict[str, dict[float, Result]]]) -> str:
    rows = []
    for case, methods in results.items():
        for index, (name, found) in enumerate(methods.items()):
            title = "" if index else f"{case.title}; order {case.order}, {case.term}"
            rows.append([title, f"`{name}`", *(cell(*found[t]) if t in found else "" for t in TOLERANCES)])
    return table(["pair", "method", *(f"1e{round(math.log10(t))}" for t in TOLERANCES)], rows)


def rectangle_table() -> str:
    rules = {"series": rectangle_potential}
    for rule in (extraction, duffy):
        rules |= {f"{rule.__name__}, {n} × {n}": functools.partial(rule, count=n) for n in (16, 128)}
    rows = []
    for exponent in range(0, 11, 2):
        arguments = 0.1, 0.1 * 10.0**-exponent, 2 * math.pi
        exact = corner_potential(*arguments)
        runs = [functools.partial(rule, *arguments) for rule in rules.values()]
        rows.append(
            [
                f"1e-{exponent}" if exponent else "1",
                *(cell(digits_of(abs(run() / exact - 1)), timed(run, 20)) for run in runs),
            ]
        )
    return table(["b / a", *rules], rows)


def across_lines_table() -> str:
    corners = np.array([(3 * p, 2 * q, p * q) for p, q in [(-1, -1), (1, -1), (1, 1), (-1, 1)]])
    frame = np.array([(3, 0, 0.25), (0, 2, 0.25), (0, 0, 1)])
    rows = []
    for h in (1e-1, 1e-5, 1e-9, 1e-19):
        with mock.patch.object(asvestas, "line_moments", wraps=asvestas.line_moments) as spy:
            value = bilinear_moment(corners, 0.25, 0.25, h, 3, 0, 0)
        lines, exact = len(spy.call_args.args[0]), tanh_sinh_moment(*frame, 0.25, h, 20_000)
        values = value, *(tanh_sinh_moment(*frame, 0.25, h, n * lines // 2) for n in (1, 2, 4))
        rows.append([f"{h:.0e}", str(lines), *(f"{digits_of(abs(v / exact - 1)):.1f}" for v in values)])
    return table(["height", "lines", "graded rule", "tanh-sinh", "twice the lines", "four times"], rows)


def draw(results: dict[Case, dict[str, dict[float, Result]]], path: Path) -> None:
    figure = Figure(figsize=(12, 8), layout="constrained")
    colours, handles = {method.name: f"C{index}" for index, method in enumerate(METHODS)}, {}
    for axes, (case, methods) in zip(
        figure.subplots(3, 4, sharex=True, sharey=True).flat, results.items(), strict=True
    ):
        for name, found in methods.items():
            digits, microseconds, _ = zip(*found.values(), strict=True)
            (handles[name],) = axes.semilogx(microseconds, digits, "o-", color=colours[name])
        axes.set_title(f"{case.title}, order {case.order}", fontsize=10)
        axes.grid(alpha=0.3)
    figure.supxlabel("microseconds per pair, at tolerances 1e-3, 1e-6 and 1e-10")
    figure.supylabel("correct digits")
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=len(handles))
    figure.savefig(path, dpi=80)


def processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def main() -> None:
    results = {case: measure(case) for case in CASES}
    sections = [
        f"Measured on one thread of an {processor()} processor, in double precision.",
        "### Pairs of cells",
        "Correct digits in microseconds per pair, by tolerance. Bold is what the rule selects; blank is no offer.",
        pairs_table(results),
        "### The corner of a rectangle",
        "Correct digits in microseconds per call from Python, for a = 0.1 wavelengths, as in Bibby's Table VI.",
        rectangle_table(),
        "### Across the lines of a bilinear patch",
        "Correct digits of ∫∫ du dv / R³ in the case of Asvestas's Table 3.1, from equal numbers of lines.",
        across_lines_table(),
    ]
    text = "\n\n".join(sections)
    print(text)
    page = ROOT / "docs" / "internals" / "integrals.md"
    before, _, after = re.split("<!-- (?:start|end) of benchmark -->", page.read_text())
    page.write_text(f"{before}<!-- start of benchmark -->\n{text}\n<!-- end of benchmark -->{after}")
    draw(results, page.with_suffix(".png"))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
