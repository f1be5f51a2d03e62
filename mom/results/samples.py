"""Echoes as lists of samples, in which form results and tables are alike, and the words that describe them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mom.io.quantities import format_frequency
from mom.physics.kind import Echo
from mom.results.axes import Pair, angle_names, incidence_angles, observed_angles, pair_label, polarization_pairs
from mom.results.base import BaseResult
from mom.runtime.arrays import Array

# A result's views: its backscatter, its grid of bistatic directions, and the receiver of --bistatic-angle.
MONOSTATIC, GRID, RECEIVER = "monostatic", "bistatic", "receiver"
MOST_UNSWEPT = 6  # an axis with more values is a sweep; with fewer, each can have a curve or a panel
UNSAID: Pair = ("", "")  # the polarization of sound, or of a table that names none

SYMBOLS = {"incidence_theta": "θᵢ", "incidence_phi": "φᵢ", "theta": "θ", "phi": "φ"}
_DEFAULT_GRIDS = ([list(range(181)), [0, 90]], [list(range(361))])  # of `solve` and of `section`
NULL_DB = -1000.0  # in place of −∞


class Samples(NamedTuple):
    """The echo in one polarization, at places that need not form a grid. All arrays have one entry for each."""

    places: dict[str, Array]  # by axis
    decibels: Array
    converged: Array

    def taken(self, rows: Array) -> "Samples":
        places = {axis: values[rows] for axis, values in self.places.items()}
        return Samples(places, self.decibels[rows], self.converged[rows])


Echoes = dict[Pair, Samples]


def views_of(result: BaseResult) -> dict[str, Array]:
    """The far field of each view that the result holds."""
    fields = {
        MONOSTATIC: result.monostatic_far_field,
        GRID: result.far_field,
        RECEIVER: getattr(result, "receiver_far_field", None),
    }
    return {view: field for view, field in fields.items() if field is not None}


def has_default_grid(result: BaseResult) -> bool:
    return [angles.tolist() for angles in observed_angles(result).values()] in _DEFAULT_GRIDS


def usual_view(result: BaseResult) -> str:
    """What the result was solved for. The default grid comes unasked, so it yields to any other sweep."""
    if result.far_field is not None and (not has_default_grid(result) or max(result.converged.shape[:2]) <= 1):
        return GRID
    return RECEIVER if RECEIVER in views_of(result) else MONOSTATIC


def interpolated_frequencies(result: BaseResult) -> list[float]:
    return [] if result.interpolated is None else result.frequency[result.interpolated.astype(bool)].tolist()


def receiver_turn(result: BaseResult, view: str) -> dict[str, float]:
    """What is added to each angle of incidence to give the receiver's, in a view that is not the grid."""
    return {
        angle: float(getattr(result, f"receiver_{angle}")[0] - getattr(result, f"incidence_{angle}")[0])
        if view == RECEIVER
        else 0.0
        for angle in angle_names(result)
    }


def view_title(result: BaseResult, view: str) -> str:
    """Such as `monostatic RCS`."""
    if view != RECEIVER:
        return f"{view} {result.kind.echo.name}"
    return f"{result.kind.echo.name} at a bistatic angle of {sum(receiver_turn(result, view).values()):.7g}°"


def levels_of(result: BaseResult, view: str) -> tuple[dict[str, Array], Array, Array]:
    """A view's places, decibels and `converged`. They broadcast to (frequency, incidence, *grid, pair)."""
    echo, grid = result.kind.echo, observed_angles(result) if view == GRID else {}
    # Every kind is given the axes (frequency, incidence, *grid, sent, received), and then the last two become one.
    waves = result.converged.shape[:2]
    converged = result.converged.reshape(*waves, *[1] * len(grid), -1, 1)
    field = np.moveaxis(
        views_of(result)[view].reshape(*waves, converged.shape[-2], *map(len, grid.values()), -1), 2, -2
    )
    shape = (*field.shape[:-2], len(polarization_pairs(result)))
    frequency, incidence, *observed, _ = np.indices(shape, sparse=True)
    places = {"frequency": result.frequency[frequency]}
    places |= {axis: angles[incidence] for axis, angles in incidence_angles(result).items()}
    places |= {axis: angles[index] for (axis, angles), index in zip(grid.items(), observed, strict=True)}
    decibels = to_decibels(echo, echo.size(field.reshape(shape)))
    return places, decibels, np.broadcast_to(converged, field.shape).reshape(shape)


def echoes_of(result: BaseResult, view: str) -> Echoes:
    places, decibels, converged = levels_of(result, view)
    flat = {axis: np.broadcast_to(values[..., 0], decibels.shape[:-1]).ravel() for axis, values in places.items()}
    return {
        pair: Samples(flat, decibels[..., n].ravel(), converged[..., n].ravel())
        for n, pair in enumerate(polarization_pairs(result))
    }


def to_decibels(echo: Echo, size: Array) -> Array:
    return np.maximum(echo.level(size), NULL_DB)


def wrapped(angles: Array, start: float) -> Array:
    """The same angles in the turn that begins at `start`."""
    return angles - 360 * np.floor((angles - start + 1e-9) / 360)


def describe(place: Mapping[str, float]) -> list[str]:
    """A place's coordinates for a picture's labels."""
    return [
        format_frequency(place[axis]) if axis == "frequency" else f"{SYMBOLS[axis]} = {place[axis]:.7g}°"
        for axis in ("frequency", *SYMBOLS)
        if axis in place
    ]


def listed(pairs: Iterable[Pair]) -> str:
    return ", ".join(pair_label(pair, "->") for pair in pairs) or "no polarization"


def spoken(axis: str) -> str:
    return axis.replace("_", " ")


def span(axis: str, values: Array) -> str:
    """The range of an axis's values for a message, such as `incidence phi 0 to 90`."""
    ends = dict.fromkeys([values.min() + 0.0, values.max() + 0.0])
    if axis == "frequency":
        return " to ".join(map(format_frequency, ends))
    return f"{spoken(axis)} " + " to ".join(f"{end:.7g}" for end in ends)


def extent(places: Mapping[str, Array]) -> str:
    return ", ".join(span(axis, places[axis]) for axis in ("frequency", *SYMBOLS) if axis in places)
