"""Checking the options of a solve."""

import contextlib
import numbers
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mom.constants import TOLERANCES
from mom.errors import InputError
from mom.io.quantities import Values, to_angles, to_bytes, to_values
from mom.physics import PHYSICS
from mom.physics.base import Physics
from mom.planning.incidences import listed_incidences, receiver_turn
from mom.problem.settings import Angles, Settings
from mom.runtime.arrays import Array
from mom.solvers import SOLVERS

SYMMETRIES = ("auto", "none")
SWEEPS = ("all", "adaptive")
HIGHEST_ORDER = 10
DEFAULT_ITERATIONS = 1000
MOST_INCIDENCES = 1_000_000
MOST_THREADS = 1024
MOST_RANKS = 1_000_000
DEFAULT_GRID: Angles = to_angles("0:180:1"), to_angles("0,90")

_POLARIZATIONS = {"theta": "theta", "v": "theta", "phi": "phi", "h": "phi"}


def check_settings(
    *,
    incidence: tuple[Values, Values] | None = None,
    incidences: str | PathLike[str] | ArrayLike | None = None,
    bistatic_angle: str | float | None = None,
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
    sweep: str = "all",
    accuracy: str | float | None = None,
    ranks_per_solve: int | str = "auto",
) -> Settings:
    if monostatic and observe is not None:
        raise InputError("--monostatic gives backscatter only, so it cannot be combined with --observe.")
    angles = _incidence(incidence, incidences)
    monostatic = monostatic or (bistatic_angle is not None and observe is None)  # the receiver stands for the grid
    kind = PHYSICS[choice(physics, tuple(PHYSICS), "physics")]
    settings = Settings(
        incidence=angles,
        paired=None if incidences is None else True,
        bistatic_angle=None if bistatic_angle is None else receiver_turn(bistatic_angle, angles),
        transmit=_transmit(polarization, kind),
        observe=None if monostatic else DEFAULT_GRID if observe is None else _angle_pair(observe, "observe"),
        currents=not monostatic if currents is None else bool(currents),
        points=None if near_field is None else _points(near_field),
        formulation=choice(formulation, ("auto", *kind.formulations), f"formulation for {kind.name} bodies"),
        order=None if str(order).lower() == "auto" else count(order, "order", HIGHEST_ORDER),
        solver=choice(solver, ("auto", *SOLVERS), "solver"),
        tolerance=check_tolerance(tolerance),
        estimate_error=bool(estimate_error),
        **check_limits(max_iterations, threads, memory),
        physics=kind,
        speed=kind.check_speed(speed),
        symmetry=choice(symmetry, SYMMETRIES, "symmetry"),
        sweep=None if choice(sweep, SWEEPS, "sweep") == "all" else "adaptive",
        accuracy=None if accuracy is None else _decibels(accuracy),
        ranks_per_solve=_team_size(ranks_per_solve),
    )
    if (settings.ranks_per_solve or 1) > 1 and (option := undividable(settings)):
        raise InputError(f"{option} cannot be divided over ranks, so it cannot be combined with --ranks-per-solve.")
    if settings.incidences > MOST_INCIDENCES:
        raise InputError(f"{settings.incidences:,} incidences are beyond the limit of {MOST_INCIDENCES:,}.")
    if settings.accuracy and settings.order:
        raise InputError(
            "--accuracy chooses the orders and splits cells, so it cannot be combined with a fixed --order."
        )
    if settings.accuracy and settings.sweep:
        raise InputError(
            "--accuracy refines each frequency in its own way, so it cannot be combined with --sweep adaptive, which "
            "needs the same unknowns at all: use --estimate-error, or --sweep all."
        )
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


def undividable(settings: Settings) -> str:
    """The option that keeps each solve on one rank, or nothing."""
    if settings.solver != "auto" and not SOLVERS[settings.solver].divides:
        return f"--solver {settings.solver}"
    return "--accuracy" if settings.accuracy else ""


def _team_size(given: int | str) -> int | None:
    return None if str(given).lower() == "auto" else count(given, "number of ranks for each solve", MOST_RANKS)


def _decibels(given: str | float) -> float:
    values = to_values(given, {"": 1, "db": 1}, "an accuracy, such as 0.1dB")
    if len(values) > 1 or values[0] <= 0 or isinstance(given, bool):
        raise InputError(f"--accuracy must be one positive number of decibels, such as 0.1dB, not {given!r}.")
    return values[0]


def _transmit(polarization: str, physics: Physics) -> tuple[str, ...]:
    name = _POLARIZATIONS.get(choice(polarization, ("both", *_POLARIZATIONS), "polarization"))
    if name and name not in physics.polarizations:
        raise InputError(f"The waves of --physics {physics.name} have no polarization: leave out --polarization.")
    return (name,) if name else physics.polarizations


def choice(given: str, choices: tuple[str, ...], what: str) -> str:
    """The user's word in lower case, if it is one of the `choices`."""
    if str(given).lower() not in choices:
        raise InputError(f"The {what} must be one of {', '.join(choices)}, not {given!r}.")
    return given.lower()


def count(given: Any, what: str, most: int) -> int:
    """The user's whole number, if it is from 1 to `most`."""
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


def _incidence(grid: Any, table: Any) -> Angles:
    if grid is not None and table is not None:
        raise InputError("Give either --incidence or --incidences, not both.")
    return _angle_pair((0, 0) if grid is None else grid, "incidence") if table is None else listed_incidences(table)


def _angle_pair(given: Any, what: str) -> Angles:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"`{what}` must be a pair (theta, phi), each an angle or a sequence of angles.")
    return to_angles(given[0]), to_angles(given[1])
