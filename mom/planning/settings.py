"""The options of a solve, checked."""

import contextlib
import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mom.constants import LIGHT_SPEED
from mom.errors import InputError
from mom.io.quantities import Values, to_angles, to_bytes
from mom.runtime.arrays import Array

POLARIZATIONS = ("theta", "phi")
PHYSICS = ("conductor", "sound-soft")
_EQUATIONS = {"conductor": ("efie", "mfie", "cfie"), "sound-soft": ("single-layer", "combined-field")}
FORMULATIONS = ("auto", *_EQUATIONS["conductor"], *_EQUATIONS["sound-soft"])
SOLVERS = ("auto", "lu", "gmres", "fmm", "compressed")
SYMMETRIES = ("auto", "none")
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
    transmit: tuple[str, ...]  # empty for sound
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
    physics: str = "conductor"
    speed: float | None = None  # of sound, in m/s
    symmetry: str = "auto"

    @property
    def sound(self) -> bool:
        return self.physics == "sound-soft"

    def wavenumber(self, frequency: float) -> float:
        return 2 * math.pi * frequency / (self.speed or LIGHT_SPEED)

    @property
    def incidences(self) -> int:
        return len(self.incidence[0]) * len(self.incidence[1])

    @property
    def wave_axes(self) -> tuple[int, ...]:
        return (self.incidences, len(self.transmit)) if self.transmit else (self.incidences,)

    @property
    def waves(self) -> int:
        return math.prod(self.wave_axes)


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
    physics: str = "conductor",
    speed: float | None = None,
    symmetry: str = "auto",
) -> Settings:
    if monostatic and observe is not None:
        raise InputError("--monostatic gives backscatter only, so it cannot be combined with --observe.")
    physics = choice(physics, PHYSICS, "physics")
    settings = Settings(
        incidence=_angle_pair(incidence, "incidence"),
        transmit=_transmit(polarization, physics),
        observe=None if monostatic else _angle_pair(("0:180:1", "0,90") if observe is None else observe, "observe"),
        currents=not monostatic if currents is None else bool(currents),
        points=None if near_field is None else _points(near_field),
        formulation=_formulation(formulation, physics),
        order=None if str(order).lower() == "auto" else count(order, "order", HIGHEST_ORDER),
        solver=choice(solver, SOLVERS, "solver"),
        tolerance=check_tolerance(tolerance),
        estimate_error=bool(estimate_error),
        **check_limits(max_iterations, threads, memory),
        physics=physics,
        speed=_speed(speed, physics),
        symmetry=choice(symmetry, SYMMETRIES, "symmetry"),
    )
    if settings.incidences > MOST_INCIDENCES:
        raise InputError(f"{settings.incidences:,} incidences are beyond the limit of {MOST_INCIDENCES:,}.")
    if settings.estimate_error and settings.order == HIGHEST_ORDER:
        raise InputError(f"--estimate-error needs the next order, and {HIGHEST_ORDER} is the highest.")
    return settings


def check_limits(max_iterations: int | None, threads: int | None, memory: int | str | None) -> dict[str, Any]:
    iterations = DEFAULT_ITERATIONS if max_iterations is None else max_iterations
    return {
        "max_iterations": count(iterations, "iteration limit", 10**9),
        "threads": None if threads is None else count(threads, "number of threads", MOST_THREADS),
        "memory": None if memory is None else to_bytes(memory),
    }


def check_tolerance(tolerance: Any) -> float:
    if not (isinstance(tolerance, numbers.Real) and TOLERANCES[0] <= float(tolerance) <= TOLERANCES[1]):
        raise InputError(f"The tolerance must lie between {TOLERANCES[0]:g} and {TOLERANCES[1]:g}, not {tolerance!r}.")
    return float(tolerance)


def _transmit(polarization: str, physics: str) -> tuple[str, ...]:
    names = _TRANSMIT[choice(polarization, tuple(_TRANSMIT), "polarization")]
    if physics != "conductor" and names != POLARIZATIONS:
        raise InputError("Sound has no polarization: leave out --polarization.")
    return names if physics == "conductor" else ()


def _formulation(given: str, physics: str) -> str:
    what = "formulation" if physics == "conductor" else f"formulation for {physics} bodies"
    return choice(given, ("auto", *_EQUATIONS[physics]), what)


def _speed(given: Any, physics: str) -> float | None:
    if physics == "conductor":
        if given is not None:
            raise InputError("--speed is the speed of sound, so it needs --physics sound-soft.")
        return None
    if given is None:
        raise InputError("--physics sound-soft needs --speed in m/s: about 343 in air, or 1500 in sea water.")
    if not (isinstance(given, numbers.Real) and 0 < float(given) < math.inf):
        raise InputError(f"The speed of sound must be a positive number of m/s, not {given!r}.")
    return float(given)


def choice(given: str, choices: tuple[str, ...], what: str) -> str:
    if str(given).lower() not in choices:
        raise InputError(f"The {what} must be one of {', '.join(choices)}, not {given!r}.")
    return given.lower()


def count(given: Any, what: str, most: int) -> int:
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
