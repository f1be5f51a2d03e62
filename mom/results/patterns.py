"""RCS on a grid of frequencies and angles, which is what plots draw, and the words that describe its parts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.quantities import format_frequency
from mom.results.result import Result

# In the order of preference for a plot's horizontal axis.
AXES = ("theta", "phi", "incidence_phi", "incidence_theta", "frequency")
MOST_UNSWEPT = 6  # an axis with more values is a sweep; with fewer, each can have a curve or a panel
LETTERS = {"theta": "V", "phi": "H"}
_SYMBOLS = {"theta": "θ", "phi": "φ", "incidence_theta": "θᵢ", "incidence_phi": "φᵢ"}
_MOST_SAMPLES = 50_000_000

Place = dict[str, float]


class Pattern(NamedTuple):
    name: str
    axes: dict[str, Array]  # ascending
    pairs: list[tuple[str, str]]  # transmit and receive; empty names where a table does not say
    decibels: Array  # (*axes, pairs) dBsm; NaN where a table has no sample
    converged: Array  # the same shape
    reference: bool = False

    def slices(self, along: Sequence[str]) -> Iterator[tuple[Place, Array, Array]]:
        """At each place on the other axes, `decibels` and `converged` as (*along, pairs)."""
        others = [axis for axis in self.axes if axis not in along]
        order = [*(list(self.axes).index(axis) for axis in (*others, *along)), len(self.axes)]
        decibels, converged = self.decibels.transpose(order), self.converged.transpose(order)
        for index in itertools.product(*(range(len(self.axes[axis])) for axis in others)):
            place = {axis: float(self.axes[axis][n]) for axis, n in zip(others, index, strict=True)}
            yield place, decibels[index], converged[index]


def wants_bistatic(result: Result) -> bool:
    """Every solve gets the default grid unasked, so it yields to a sweep of frequency or incidence."""
    if result.theta is None or result.phi is None:
        return False
    default = np.array_equal(result.theta, range(181)) and np.array_equal(result.phi, [0, 90])
    return not default or max(result.converged.shape[:2]) <= 1


def pattern_of(name: str, result: Result, bistatic: bool) -> Pattern:
    frequency = result.frequency[:, None]
    places = {"frequency": frequency, "incidence_theta": result.incidence_theta, "incidence_phi": result.incidence_phi}
    rcs, converged = result.monostatic_rcs, result.converged[..., None]
    if bistatic:
        grid = result.rcs
        assert grid is not None and result.theta is not None and result.phi is not None
        rcs, converged = np.moveaxis(grid, 2, 4), converged[:, :, None, None]
        places = {axis: values[..., None, None] for axis, values in places.items()}
        places |= {"theta": result.theta[:, None], "phi": result.phi}
    pairs = list(itertools.product(result.transmit, result.receive))
    rcs, converged = (np.broadcast_to(values, rcs.shape).reshape(*rcs.shape[:-2], -1) for values in (rcs, converged))
    places = {axis: values[..., None] for axis, values in places.items()}
    return gridded(name, places, pairs, np.arange(len(pairs)), to_decibels(rcs), converged)


def gridded(
    name: str, places: dict[str, Array], pairs: list[tuple[str, str]], pair: Array, decibels: Array, converged: Array
) -> Pattern:
    """From samples in any order. The arrays broadcast against each other."""
    axes = {axis: np.unique(values) + 0.0 for axis, values in places.items()}  # the sum turns −0 into 0
    shape = (*map(len, axes.values()), len(pairs))
    if math.prod(shape) > _MOST_SAMPLES:
        raise InputError(f"{name} spans more than {_MOST_SAMPLES:,} samples: choose a part of it.")
    index = (*(np.searchsorted(axes[axis], values) for axis, values in places.items()), pair)
    pattern = Pattern(name, axes, pairs, np.full(shape, np.nan), np.ones(shape, bool))
    pattern.decibels[index], pattern.converged[index] = decibels, converged
    return pattern


def to_decibels(rcs: Array) -> Array:
    return 10 * np.log10(np.maximum(rcs, 1e-100))


def swept_axes(patterns: Sequence[Pattern]) -> list[str]:
    """One for curves, or the horizontal and vertical axes of a map."""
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
