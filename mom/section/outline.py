"""Checking and repairing lists of points, whatever they were read from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.contour import Contour
from mom.mesh.limits import MAX_COORDINATE, MIN_EXTENT
from mom.mesh.vectors import extent, turning
from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array
from mom.section.crossings import angle_between, find_crossing, find_enclosed, lengths, roundoff
from mom.section.rounding import last_place

# Points closer than this part of a curve's size are one.
SAME_POINT = 1e-10
# The gap from the last point back to the first, over the longest side.
DOUBTFUL_GAP, OPEN_GAP = 1.5, 2.5
# A tail with no thickness is cut off, up to this part of the size.
LONGEST_TAIL = 0.005


class Outline(NamedTuple):
    """One curve as it was given."""

    points: Array
    closed: bool = False  # whether the file says so in another way than by repeating the first point
    lines: Array | None = None  # of each point in the file
    inner: Array | None = None  # flags on the points inside curved cells

    def part(self, rows: Array | slice) -> "Outline":
        lines, inner = (None if values is None else values[rows] for values in (self.lines, self.inner))
        return Outline(self.points[rows], self.closed, lines, inner)


@dataclass
class Notes:
    """The repairs and warnings gathered while a contour is read."""

    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def same_point_distance(points: Array) -> float:
    return max(SAME_POINT * extent(points), 4 * roundoff(points))


def in_plane(points: Array) -> Array:
    """Reduce points to two coordinates, by dropping the one of x, y and z that is constant."""
    if points.shape[1] == 2:
        return points
    spans = np.ptp(points, axis=0)
    for axis in (2, 1, 0):
        if spans[axis] <= 1e-7 * spans.max():
            return np.delete(points, axis, axis=1)
    ranges = ", ".join(f"{name} by {span:.3g}" for name, span in zip("xyz", spans, strict=True))
    raise InputError(f"the points are not in a plane of constant x, y or z (they vary in {ranges})")


def finish(outlines: Sequence[Outline], metres_per_unit: float, notes: Notes) -> Contour:
    """Make a contour of outlines: in metres, closed and counter-clockwise. Refuses curves that cross or nest."""
    if not outlines:
        raise InputError("there is no curve")
    names = ["the curve"] if len(outlines) == 1 else [f"curve {n + 1}" for n in range(len(outlines))]
    loops = [_closed_loop(outline, metres_per_unit, name, notes) for outline, name in zip(outlines, names, strict=True)]
    curves = [loop.points for loop in loops]
    if found := find_crossing(curves):
        first, second = found.curves
        problem = f"{names[first]} {'touches' if found.touching else 'crosses'} "
        problem += f"{'itself' if first == second else names[second]} at {place(found.point)}"
        numbers = [loops[curve].lines for curve in found.curves]
        if lines := [str(rows[side]) for rows, side in zip(numbers, found.sides, strict=True) if rows is not None]:
            problem += f", on the sides that start on lines {' and '.join(lines)}"
        raise InputError(problem)
    if nested := find_enclosed(curves):
        inner, outer = nested
        raise InputError(
            f"{names[inner]}, at {place(curves[inner][0])}, lies inside {names[outer]}, which would hide it from "
            "every wave; remove one of them"
        )
    clockwise = [_signed_area(curve) < 0 for curve in curves]
    if any(clockwise):
        notes.repairs.append(f"Reversed {counted(sum(clockwise), 'clockwise curve')}.")
    loops = [
        loop.part(-np.arange(len(loop.points))) if turn else loop for loop, turn in zip(loops, clockwise, strict=True)
    ]
    return Contour(
        tuple(loop.points for loop in loops),
        tuple(notes.repairs),
        tuple(notes.warnings),
        rounding=last_place(np.concatenate([outline.points for outline in outlines])) * metres_per_unit,
        inner=tuple(loop.inner for loop in loops if loop.inner is not None),
    )


def _signed_area(points: Array) -> float:
    arms = points - points[0]
    return float(turning(arms[:-1], arms[1:]).sum() / 2)


def _closed_loop(outline: Outline, metres_per_unit: float, name: str, notes: Notes) -> Outline:
    """Scale one outline to metres, drop its repeated points, and check that it closes around an area."""
    with np.errstate(over="ignore"):
        points = outline.points * metres_per_unit
    if outline.lines is not None:
        name += f" (lines {outline.lines[0]} to {outline.lines[-1]})"
    for row in np.flatnonzero(~(abs(points) < MAX_COORDINATE).all(axis=1))[:1]:
        raise InputError(f"point {row + 1} of {name}, {place(points[row])}, is not finite, or absurdly far away")
    if len(points) < 3:
        raise InputError(f"{name} has {counted(len(points), 'point')}, but needs at least 3")
    size, same = extent(points), same_point_distance(points)
    fresh = np.r_[True, lengths(np.diff(points, axis=0)) > same]
    if not fresh.all():
        notes.repairs.append(f"Dropped {counted((~fresh).sum(), 'repeated point')} of {name}.")
    loop = outline._replace(points=points).part(fresh)
    sides, gap = lengths(np.diff(loop.points, axis=0)), float(lengths(loop.points[-1] - loop.points[0]))
    # An angle that runs to 6.2832 comes back to the start only roughly.
    returns = len(sides) > 1 and gap <= max(
        same, 0 if outline.closed else min(1e-3 * sides[[0, -1]].min(), 2e-5 * size)
    )
    if returns:
        loop = loop.part(slice(-1))
        if gap > same:
            notes.repairs.append(f"Took the last point of {name} for its first, which is {gap:.3g} m away.")
    if len(loop.points) < 3:
        raise InputError(f"{name} has {counted(len(loop.points), 'distinct point')}, but needs at least 3")
    if size < MIN_EXTENT:
        raise InputError(f"{name} is smaller than {MIN_EXTENT:g} m")
    arms = loop.points - loop.points[0]
    if abs(turning(arms, arms[lengths(arms).argmax()])).max() <= same * size:
        raise InputError(f"{name} has no area, since its points are in one line; give a plate its thickness")
    if not returns and not outline.closed:
        _check_gap(loop.points, name, notes)
    return _without_tails(loop, name, notes)


def _check_gap(points: Array, name: str, notes: Notes) -> None:
    """Refuse, or warn of, a side from the last point to the first that is too long to be meant."""
    steps = np.roll(points, -1, axis=0) - points
    sides, gap, size = lengths(steps[:-1]), lengths(steps[-1]), extent(points)
    ends = f"from {place(points[-1])} back to {place(points[0])}"
    if gap > max(OPEN_GAP * sides.max(), 0.02 * size):
        raise InputError(
            f"{name} is open: the gap {ends} is {gap / sides.max():.3g} times its longest side; "
            "if a straight side belongs there, repeat the first point at the end"
        )
    # Two curves with nothing between their rows have a second such jump, which hides this one's length.
    abrupt = len(points) > 12 and gap > max(5 * sides[[0, -1]].max(), 0.05 * size)
    if gap > DOUBTFUL_GAP * sides.max() or (abrupt and abs(angle_between(steps[-1], steps[[0, -2]])).max() > 0.6):
        notes.warnings.append(f"Closed {name} by a long side, {ends}. If that is meant, repeat the first point.")


def _without_tails(loop: Outline, name: str, notes: Notes) -> Outline:
    """Cut off short tails with no thickness. Rounding makes the sides of a sharp edge share their last few points."""
    points, count = loop.points, len(loop.points)
    kept, longest = np.ones(count, bool), LONGEST_TAIL * extent(points)
    for tip in np.flatnonzero((np.roll(points, 1, axis=0) == np.roll(points, -1, axis=0)).all(axis=1)):
        depth = 1
        while 2 * depth + 4 < count and (points[tip - depth - 1] == points[(tip + depth + 1) % count]).all():
            depth += 1
        if (length := lengths(points[tip] - points[tip - depth])) <= longest and kept.sum() > 2 * depth + 2:
            kept[np.arange(tip - depth + 1, tip + depth + 1) % count] = False
            notes.warnings.append(f"Cut {length:.3g} m with no thickness off {name} at {place(points[tip])}.")
    return loop.part(kept)
