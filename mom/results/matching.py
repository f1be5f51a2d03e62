"""The places that two lists of samples share. Where both sweep an axis, the finer one is interpolated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.results.samples import MOST_UNSWEPT, Samples, wrapped
from mom.runtime.arrays import Array, ranges

_ROUNDING_DEGREES, _ROUNDING_RATIO = 5e-3, 1e-4  # values this close are equal, as tables round them
_WIDEST_DEGREES, _WIDEST_RATIO = 20, 0.25  # no wider step is interpolated
_GAP = 4  # nor is a step of more than this many times those on either side
_MOST_SAMPLES = 20_000_000


class Interpolation(NamedTuple):
    side: int  # 0 for the first list, and 1 for the second
    axis: str
    error_db: float  # a rough mean, from the curvature of what was interpolated


class Match(NamedTuple):
    places: dict[str, Array]
    decibels: tuple[Array, Array]
    counts: tuple[int, int]  # of each list's own distinct places
    interpolations: list[Interpolation]


class _Points(NamedTuple):
    coordinates: Array  # (axes, points)
    amplitudes: Array  # which are nearer to straight than decibels are, beside a null


def match(first: Samples, second: Samples) -> Match:
    """Pair the samples of two lists with the same axes. Angles a whole turn apart are the same."""
    axes = list(first.places)
    starts = [float(first.places[axis].min()) for axis in axes]
    sides = [
        _Points(np.array([one.places[axis] for axis in axes], float), 10 ** (one.decibels / 20))
        for one in (first, second)
    ]
    _unfold_theta(sides, axes)
    for n, axis in enumerate(axes):
        ours, theirs = (side.coordinates[n] for side in sides)
        if axis != "frequency":
            ours[:], theirs[:] = (wrapped(values, starts[n] - _ROUNDING_DEGREES) for values in (ours, theirs))
        theirs[:] = _snapped(theirs, np.unique(ours), axis)
    sides = [_merged(side) for side in sides]
    counts, interpolations = (len(sides[0].amplitudes), len(sides[1].amplitudes)), []
    for n, axis in enumerate(axes):
        values = [np.unique(side.coordinates[n]) for side in sides]
        if np.array_equal(values[0], values[1]):
            continue
        steps = [_usual_step(side, n) for side in sides]
        finer = int(steps[1] <= steps[0] * 1.001)
        if np.isfinite(steps[finer]):
            sides[finer], error = _resampled(sides[finer], n, values[1 - finer], axis)
            interpolations += [] if error is None else [Interpolation(finer, axis, error)]
    split = len(sides[0].amplitudes)
    both = np.hstack([side.coordinates for side in sides])
    keys = keys_of(list(both), both.shape[1])
    _, ours, theirs = np.intersect1d(keys[:split], keys[split:], assume_unique=True, return_indices=True)
    decibels = 20 * np.log10(sides[0].amplitudes[ours]), 20 * np.log10(sides[1].amplitudes[theirs])
    return Match(dict(zip(axes, sides[0].coordinates[:, ours], strict=True)), decibels, counts, interpolations)


def keys_of(columns: Sequence[Array], count: int) -> Array:
    """Number the distinct rows that these columns make, from 0 and in ascending order."""
    keys = np.zeros(count, np.int64)
    for values in columns:
        if count and values.min() < values.max():
            distinct, codes = np.unique(values, return_inverse=True)
            keys = np.unique(keys * len(distinct) + codes, return_inverse=True)[1]
    return keys


def _unfold_theta(sides: list[_Points], axes: list[str]) -> None:
    """Spell the second side's cuts through a pole as the first does: (−θ, φ + 180°) is (θ, φ)."""
    for prefix in ("incidence_", ""):
        if f"{prefix}theta" in axes:
            theta, phi = (sides[1].coordinates[axes.index(prefix + angle)] for angle in ("theta", "phi"))
            ours = [
                np.unique(wrapped(sides[0].coordinates[axes.index(prefix + angle)], 0)) for angle in ("theta", "phi")
            ]
            known = [np.isin(wrapped(phi + turn, 0).round(6), ours[1].round(6)) for turn in (0, 180)]
            beyond = (wrapped(theta, 0) > 180) & (ours[0].max() <= 180)
            flipped = known[1] & (~known[0] | beyond) & (len(ours[1]) <= MOST_UNSWEPT < len(ours[0]))
            theta[flipped], phi[flipped] = -theta[flipped], phi[flipped] + 180


def _snapped(values: Array, targets: Array, axis: str) -> Array:
    """Move each value onto a target that it equals but for rounding."""
    nearest = targets[np.searchsorted((targets[1:] + targets[:-1]) / 2, values)]
    tolerance = _ROUNDING_RATIO * nearest if axis == "frequency" else _ROUNDING_DEGREES
    steps = [np.median(np.diff(one)) for one in (targets, np.unique(values)) if len(one) > 1]
    return np.where(abs(values - nearest) <= np.minimum(tolerance, 0.05 * min(steps, default=np.inf)), nearest, values)


def _merged(points: _Points) -> _Points:
    """Give a place that occurs twice, as 0° and 360° do, the mean of its amplitudes."""
    keys = keys_of(list(points.coordinates), len(points.amplitudes))
    rows = np.unique(keys, return_index=True)[1]
    return _Points(points.coordinates[:, rows], np.bincount(keys, points.amplitudes) / np.bincount(keys))


def _cuts(points: _Points, n: int) -> tuple[Array, Array]:
    """The order that puts the points cut after cut along axis `n`, and each one's cut in that order."""
    cuts = keys_of(list(np.delete(points.coordinates, n, axis=0)), len(points.amplitudes))
    order = np.lexsort([points.coordinates[n], cuts])
    return order, cuts[order]


def _usual_step(points: _Points, n: int) -> float:
    """The median step of the sweeps along axis `n`, or infinity if there is none."""
    order, cuts = _cuts(points, n)
    inside = (cuts[1:] == cuts[:-1]) & (np.bincount(cuts)[cuts[1:]] > MOST_UNSWEPT)
    return float(np.median(np.diff(points.coordinates[n, order])[inside])) if inside.any() else np.inf


def _resampled(points: _Points, n: int, targets: Array, axis: str) -> tuple[_Points, float | None]:
    """Each cut along axis `n` at the targets that it reaches, and the error of any interpolation."""
    order, cuts = _cuts(points, n)
    x, y = points.coordinates[n, order], points.amplitudes[order]
    # Each point starts an interval. The last one of a cut goes round to its first.
    first, last = np.searchsorted(cuts, cuts), np.r_[cuts[1:] != cuts[:-1], True]
    following = np.where(last, first, np.arange(len(x)) + 1)
    preceding = np.argsort(following)
    widths = x[following] - x + 360 * last
    usable = (widths <= _WIDEST_RATIO * x) & ~last if axis == "frequency" else widths <= _WIDEST_DEGREES
    usable &= np.bincount(cuts)[cuts] > MOST_UNSWEPT
    steps = np.where(usable, widths, 0)
    usable &= widths <= _GAP * np.maximum(steps[preceding], steps[following])

    reach = targets if axis == "frequency" else np.r_[targets, targets + 360]
    low = np.searchsorted(reach, x, "right")
    counts = np.where(usable, np.searchsorted(reach, x + widths - 1e-9 * abs(widths), "left") - low, 0)
    if counts.sum() > _MOST_SAMPLES:
        raise InputError("There are too many points to interpolate: choose a cut with --frequency or --incidence.")
    starts = np.repeat(np.arange(len(x)), counts)
    target = ranges(low, counts)
    share = (reach[target] - x[starts]) / widths[starts]
    exact = np.flatnonzero(np.isin(x, targets))
    coordinates = points.coordinates[:, order[np.r_[exact, starts]]]
    coordinates[n, len(exact) :] = targets[target % len(targets)]
    between = y[starts] + share * (y[following[starts]] - y[starts])
    resampled = _Points(coordinates, np.r_[y[exact], between])
    if not len(starts):
        return resampled, None
    # Leaving a point out doubles the step, and so makes four times the error.
    inner = np.flatnonzero(usable & usable[preceding])
    before, after = preceding[inner], following[inner]
    guess = y[before] + widths[before] / (widths[before] + widths[inner]) * (y[after] - y[before])
    floor = 1e-4 * y.max()
    misses = abs(20 * np.log10(np.maximum(guess, floor) / np.maximum(y[inner], floor)))
    return resampled, float(misses.sum() / max(len(inner), 1) / 4 * len(starts) / len(resampled.amplitudes))
