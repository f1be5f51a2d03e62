"""The time and memory that each solver would take. Times are for two cores, but only their ratios matter."""

import math
from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.planning.body import Body
from mom.planning.settings import Settings

_PROCESS_BYTES = 215e6  # the interpreter, libraries and kernels
_WAVE_BYTES = 400e6  # for the right-hand sides that are solved together
_BASIS_BYTES = 1.5e9  # for the Krylov space


class Problem(NamedTuple):
    """What the costs depend on."""

    body: Body
    settings: Settings
    k: float
    orders: Array
    unknowns: int
    magnetic_weight: float  # the mean of the MFIE's, against the EFIE's
    itemsize: int
    operators: int  # two when the potentials are kept apart
    dyadic: bool


class Cost(NamedTuple):
    seconds: float
    memory: float


def waves_at_a_time(unknowns: int, settings: Settings) -> int:
    return int(min(settings.waves, 1024, max(2, _WAVE_BYTES / (64 * unknowns))))


def basis_vectors(problem: Problem) -> int:
    """Before GMRES restarts."""
    return int(min(max(60, _BASIS_BYTES / (problem.unknowns * problem.itemsize)), 3000))


def result_bytes(settings: Settings, cells: int, unknowns: int) -> float:
    """Of one frequency."""
    directions = math.prod(map(len, settings.observe)) if settings.observe else 0
    near = 0 if settings.points is None else 340 * len(settings.points) + 50 * unknowns
    return settings.waves * (200.0 + 48 * directions + near + settings.currents * (48 * cells + 16 * unknowns))


def costs(problem: Problem) -> dict[str, Cost]:
    body, settings, k, orders, n, magnetic_weight, itemsize, operators, dyadic = problem
    digits, double = -math.log10(settings.tolerance), itemsize / 8
    together = waves_at_a_time(n, settings)
    iterations = digits * min(4 / math.sqrt(magnetic_weight + 1e-9), 8 + 0.8 * k * body.size**1.0 / 2)
    rank = _rank(problem, together)
    products = settings.waves / together * rank * iterations / (1 + math.log10(rank) / 2)

    cells, functions = len(orders), 2.0 * n / len(orders)
    points = cells * float(np.mean(np.prod(orders + digits / 3, axis=1))) * np.mean(body.mesh.sides) / 4
    common = _PROCESS_BYTES + 900 * cells + 70 * points + together * n * (32 + 3 * itemsize)
    krylov = n * itemsize * min(basis_vectors(problem), rank * iterations) + n * itemsize * (25 + 4 * functions)
    matrix, fill = float(n) ** 2 * itemsize * operators, 2e-8 * double * operators * float(n) ** 2
    near_entries = n * (65 + 11 * functions) * operators
    area = float(body.measures.areas.sum()) * (k / (2 * math.pi)) ** 2
    levels = max(1.0, math.log2(k * body.size / 2))
    patterns = (300 * digits * area * levels * (1 if dyadic else 2) + _top_patterns(problem)) * itemsize
    product = operators * (
        1e-3 + double * ((6e-7 if dyadic else 1.8e-6) * points * (digits / 3) ** 2 + 4e-10 * patterns)
    )
    return {
        "lu": Cost(
            fill + double * float(n) ** 2 * (8 / 3 * n + 16 * settings.waves) / 1.4e11,
            common + matrix * (1 + 1 / operators),
        ),
        "gmres": Cost(0.1 + fill + products * matrix / 2.5e10 / min(rank, 8) ** 0.8, common + matrix + krylov),
        "fmm": Cost(
            0.3 + 1.5e-7 * double * near_entries + products * product,
            common + krylov + near_entries * (itemsize + 6) + 1.6 * patterns + points * (50 + 11 * itemsize),
        ),
    }


def _top_patterns(problem: Problem) -> float:
    """The translators of the largest boxes."""
    return 150 * 2 * (problem.k * problem.body.size / 4 + 8) ** 2


def _rank(problem: Problem, waves: int) -> float:
    """Of that many right-hand sides: the body can tell only so many directions apart."""
    radius = problem.k * problem.body.size / 2
    resolved = [
        min(
            len(angles),
            4 + (radius + 3 * radius ** (1 / 3)) * min(math.radians(max(angles) - min(angles)), 2 * math.pi) / math.pi,
        )
        for angles in problem.settings.incidence
    ]
    return min(waves, math.prod(resolved) * len(problem.settings.transmit), problem.unknowns)
