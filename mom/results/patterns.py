"""Echoes on a grid of frequencies and angles, which is what plots draw, and the words that describe its parts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.io.quantities import format_frequency
from mom.physics.kind import Echo
from mom.results.axes import Pair, incidence_angles, observed_angles, polarization_pairs
from mom.results.base import BaseResult
from mom.runtime.arrays import Array

# In the order of preference for a plot's horizontal axis.
AXES = ("theta", "phi", "incidence_phi", "incidence_theta", "frequency")
MOST_UNSWEPT = 6  # an axis with more values is a sweep; with fewer, each can have a curve or a panel
_SYMBOLS = {"theta": "θ", "phi": "φ", "incidence_theta": "θᵢ", "incidence_phi": "φᵢ"}
_MOST_SAMPLES = 50_000_000
_DEFAULT_GRIDS = ([list(range(181)), [0, 90]], [list(range(361))])  # of `solve` and of `section`
_NULL = -1000.0  # dB, in place of −∞

Place = dict[str, float]


class Pattern(NamedTuple):
    name: str
    echo: Echo
    axes: dict[str, Array]  # ascending
    pairs: list[Pair]  # also empty where a table does not say
    decibels: Array  # (*axes, pairs); NaN where a table has no sample
    converged: Array  # the same shape
    reference: bool = False

    @property
    def bistatic(self) -> bool:
        return "phi" in self.axes

    def slices(self, along: Sequence[str]) -> Iterator[tuple[Place, Array, Array]]:
        """At each place on the other axes, `decibels` and `converged` as (*along, pairs)."""
        others = [axis for axis in self.axes if axis not in along]
        order = [*(list(self.axes).index(axis) for axis in (*others, *along)), len(self.axes)]
        decibels, converged = self.decibels.transpose(order), self.converged.transpose(order)
        for index in itertools.product(*(range(len(self.axes[axis])) for axis in others)):
            place = {axis: float(self.axes[axis][n]) for axis, n in zip(others, index, strict=True)}
            yield place, decibels[index], converged[index]


def wants_bistatic(result: BaseResult) -> bool:
    """Whether to plot the bistatic grid. The default grid comes unasked, so it yields to any other sweep."""
    grid = [angles.tolist() for angles in observed_angles(result).values()]
    return bool(grid) and (grid not in _DEFAULT_GRIDS or max(result.converged.shape[:2]) <= 1)


def pattern_of(name: str, result: BaseResult, bistatic: bool) -> Pattern:
    echo, pairs, grid = result.kind.echo, polarization_pairs(result), observed_angles(result) if bistatic else {}
    field = result.far_field if bistatic else result.monostatic_far_field
    assert field is not None
    # Every kind is given the axes (frequency, incidence, *grid, sent, received), and then the last two become one.
    waves = result.converged.shape[:2]
    converged = result.converged.reshape(*waves, *[1] * len(grid), -1, 1)
    field = np.moveaxis(field.reshape(*waves, converged.shape[-2], *map(len, grid.values()), -1), 2, -2)
    shape = (*field.shape[:-2], len(pairs))
    converged = np.broadcast_to(converged, field.shape).reshape(shape)
    frequency, incidence, *observed, pair = np.indices(shape, sparse=True)
    places = {"frequency": result.frequency[frequency]}
    places |= {axis: angles[incidence] for axis, angles in incidence_angles(result).items()}
    places |= {axis: angles[index] for (axis, angles), index in zip(grid.items(), observed, strict=True)}
    return gridded(name, echo, places, pairs, pair, to_decibels(echo, echo.size(field.reshape(shape))), converged)


def gridded(
    name: str, echo: Echo, places: dict[str, Array], pairs: list[Pair], pair: Array, decibels: Array, converged: Array
) -> Pattern:
    """Arrange samples in any order as a pattern. The arrays broadcast against each other."""
    axes = {axis: np.unique(values) + 0.0 for axis, values in places.items()}  # the sum turns −0 into 0
    shape = (*map(len, axes.values()), len(pairs))
    if math.prod(shape) > _MOST_SAMPLES:
        raise InputError(f"{name} spans more than {_MOST_SAMPLES:,} samples: choose a part of it.")
    index = (*(np.searchsorted(axes[axis], values) for axis, values in places.items()), pair)
    pattern = Pattern(name, echo, axes, pairs, np.full(shape, np.nan), np.ones(shape, bool))
    pattern.decibels[index], pattern.converged[index] = decibels, converged
    return pattern


def to_decibels(echo: Echo, size: Array) -> Array:
    return np.maximum(echo.level(size), _NULL)


def swept_axes(patterns: Sequence[Pattern]) -> list[str]:
    """The axes to plot along: one for curves, or the horizontal and vertical ones of a map."""
    counts = {axis: max(len(one.axes.get(axis, ())) for one in patterns) for axis in AXES}
    swept = [axis for axis in AXES if counts[axis] > MOST_UNSWEPT]
    names = " and ".join(axis.replace("_", " ") for axis in swept)
    if len(swept) > 2:
        raise InputError(f"{names.capitalize()} are all swept: fix one with --frequency, --incidence or --observe.")
    if len(swept) == 2:
        if any(len(one.axes[axis]) < 2 for one in patterns for axis in swept):
            raise InputError(f"The results do not all sweep {names}: choose a cut that they share, or plot them apart.")
        return swept[::-1] if swept == ["theta", "phi"] else swept
    return [max(AXES, key=counts.__getitem__) if max(counts.values()) > 1 else "frequency"]


def describe(place: Place) -> list[str]:
    return [
        format_frequency(place[axis]) if axis == "frequency" else f"{_SYMBOLS[axis]} = {place[axis]:.7g}°"
        for axis in ("frequency", "incidence_theta", "incidence_phi", "theta", "phi")
        if axis in place
    ]
