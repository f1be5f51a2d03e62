"""The options of a solve, checked."""

import contextlib
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mom.arrays import Array
from mom.errors import InputError
from mom.quantities import Values, to_angles, to_bytes

POLARIZATIONS = ("theta", "phi")
FORMULATIONS = ("auto", "efie", "mfie", "cfie")
SOLVERS = ("auto", "lu", "gmres", "fmm")
HIGHEST_ORDER = 10
TOLERANCES = (1e-10, 1e-1)
DEFAULT_ITERATIONS = 1000
MOST_INCIDENCES = 1_000_000
MOST_THREADS = 1024

_TRANSMIT = {"both": POLARIZATIONS, "theta": ("theta",), "v": ("theta",), "phi": ("phi",), "h": ("phi",)}

Angles = tuple[tuple[float, ...], tuple[float, ...]]  # θ and φ in degrees


@dataclass(frozen=True, eq=False)
class Settings:
    incidence: Angles
    transmit: tuple[str, ...]
    observe: Angles | None  # None for backscatter alone
    currents: bool
    points: Array | None  # (points, 3) in metres, for the near field
    formulation: str
    order: int | None  # None to choose for each cell
    solver: str
    tolerance: float
    estimate_error: bool
    max_iterations: int
    threads: int | None
    memory: int | None

    @property
    def incidences(self) -> int:
        return len(self.incidence[0]) * len(self.incidence[1])

    @property
    def waves(self) -> int:
        return self.incidences * len(self.transmit)


def check_settings(
    *,
    incidence: tuple[Values, Values] = (0, 0),
    polarization: str = "both",
    observe: tuple[Values, Values] | None = None,
    monostatic: bool = False,
    currents: bool | None = None,
    near_field: ArrayLike | None = None,
    formulation: str = "auto",
    order: int | str = "auto",
    solver: str = "auto",
    tolerance: float = 1e-3,
    estimate_error: bool = False,
    max_iterations: int | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Settings:
    if monostatic and observe is not None:
        raise InputError("--monostatic gives backscatter only, so it cannot be combined with --observe.")
    if not (isinstance(tolerance, numbers.Real) and TOLERANCES[0] <= tolerance <= TOLERANCES[1]):
        raise InputError(f"The tolerance must lie between {TOLERANCES[0]:g} and {TOLERANCES[1]:g}, not {tolerance!r}.")
    settings = Settings(
        incidence=_angle_pair(incidence, "incidence"),
        transmit=_TRANSMIT[_choice(polarization, tuple(_TRANSMIT), "polarization")],
        observe=None if monostatic else _angle_pair(("0:180:1", "0,90") if observe is None else observe, "observe"),
        currents=not monostatic if currents is None else bool(currents),
        points=None if near_field is None else _points(near_field),
        formulation=_choice(formulation, FORMULATIONS, "formulation"),
        order=None if str(order).lower() == "auto" else _count(order, "order", HIGHEST_ORDER),
        solver=_choice(solver, SOLVERS, "solver"),
        tolerance=float(tolerance),
        estimate_error=bool(estimate_error),
        max_iterations=DEFAULT_ITERATIONS
        if max_iterations is None
        else _count(max_iterations, "iteration limit", 10**9),
        threads=None if threads is None else _count(threads, "number of threads", MOST_THREADS),
        memory=None if memory is None else to_bytes(memory),
    )
    if settings.incidences > MOST_INCIDENCES:
        raise InputError(f"{settings.incidences:,} incidences are beyond the limit of {MOST_INCIDENCES:,}.")
    if settings.estimate_error and settings.order == HIGHEST_ORDER:
        raise InputError(f"--estimate-error needs the next order, and {HIGHEST_ORDER} is the highest.")
    return settings


def _choice(given: str, choices: tuple[str, ...], what: str) -> str:
    if str(given).lower() not in choices:
        raise InputError(f"The {what} must be one of {', '.join(choices)}, not {given!r}.")
    return given.lower()


def _count(given: Any, what: str, most: int) -> int:
    text = str(given).strip()
    if not (text.isdecimal() and len(text) < 12 and 1 <= int(text) <= most):
        raise InputError(f"The {what} must be a whole number from 1 to {most:,}, not {given!r}.")
    return int(text)


def _points(given: ArrayLike) -> Array:
    with contextlib.suppress(TypeError, ValueError):
        points = np.atleast_2d(np.array(given, float))
        if points.ndim == 2 and points.shape[1] == 3 and len(points) and (abs(points) < 1e30).all():
            return points
    raise InputError("The near field's points must be rows of three finite numbers.")


def _angle_pair(given: Any, what: str) -> Angles:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"`{what}` must be a pair (theta, phi), each an angle or a sequence of angles.")
    return to_angles(given[0]), to_angles(given[1])
