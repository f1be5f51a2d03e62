"""Cutting the curves into the sides of cells, so that the opposite sides of every grid match piece for piece."""

from collections.abc import Iterable, Sequence

import numpy as np

from mom.mesh.cad.charts import Chart
from mom.mesh.cad.geometry import Curve
from mom.mesh.cad.goal import Goal
from mom.mesh.cad.grids import Cuts, Grid, Side
from mom.mesh.graph import components
from mom.runtime.arrays import Array, starts_of

_SWEEPS = 12
_BINS = 512  # along a piece, in each of which the cells that it needs are counted
_SKEW = 0.25  # of a piece: how far a cut may be from the one opposite that it is joined to


class Division:
    """The cuts of all curves. `grids` loses those whose sides cannot be made to match."""

    def __init__(self, curves: Iterable[Curve], grids: dict[int, Grid], charts: Iterable[Chart], goal: Goal) -> None:
        self.grids, self._curves = grids, list(curves)
        while unsettled := self._match():
            del grids[unsettled]
        pieces = self.for_pieces(np.zeros(_BINS))
        bins = {
            curve: cuts[:-1, None] + np.outer(np.diff(cuts), np.linspace(0, 1, _BINS + 1))
            for curve, cuts in self.cuts.items()
        }
        for curve in self._curves:
            if curve.is_pole:
                continue
            pieces[curve] += np.diff(np.interp(bins[curve], curve.fractions, goal.needs(curve.samples)))
            # A closed curve needs three sides to enclose anything.
            pieces[curve] = np.maximum(pieces[curve], 3 * np.diff(bins[curve]) * (curve.ends[0] == curve.ends[1]))
        for chart in charts:
            for border in (border for border in chart.face.borders if not border.curve.is_pole):
                pieces[border.curve] = np.maximum(
                    pieces[border.curve], np.diff(chart.needs(border, bins[border.curve]))
                )
        for grid in grids.values():
            for direction, sides in enumerate(grid.opposites()):
                (steps, total), side = grid.needs(direction, goal), sides[0]
                for border, start, end in zip(side.borders, side.joints, side.joints[1:], strict=False):
                    at = start + (end - start) * (1 - bins[border.curve] if border.backwards else bins[border.curve])
                    pieces[border.curve] = np.maximum(pieces[border.curve], abs(np.diff(np.interp(at, steps, total))))
        self.split(pieces)

    def for_pieces(self, value: Array) -> dict[Curve, Array]:
        """A row with this value for each piece of each curve."""
        return {curve: np.tile(value, (len(cuts) - 1, 1)) for curve, cuts in self.cuts.items()}

    def pieces_of(self, side: Side) -> list[tuple[Curve, int]]:
        """The curve of each piece along a side, and its index there."""
        return [
            (border.curve, int(piece))
            for border in side.borders
            for piece in border.along(np.arange(len(self.cuts[border.curve]) - 1))
        ]

    def _match(self) -> int | None:
        """Copy the joints of each side to the one opposite. Return a face round which they go on for ever, if any."""
        self.cuts: Cuts = {curve: np.array([0.0, 1]) for curve in self._curves}
        pairs = [(tag, sides) for tag, grid in self.grids.items() for sides in grid.opposites() if len(sides) == 2]
        for sweep in range(_SWEEPS):
            changed = [tag for tag, sides in pairs[:: -1 if sweep % 2 else 1] if self._copy_cuts(sides)]
            if not changed:
                return None
        return changed[0]

    def _copy_cuts(self, sides: Sequence[Side]) -> bool:
        ours, theirs = (side.cuts(self.cuts) for side in sides)
        if len(ours) == len(theirs) and abs(ours - theirs).max() < _SKEW / 2:
            return False
        apart = abs(ours[:, None] - theirs)
        apart[[0, -1]] = apart[:, [0, -1]] = np.inf
        apart[0, 0] = apart[-1, -1] = 0
        nearest, own = apart.argmin(axis=1), np.arange(len(ours))
        room = np.minimum(np.diff(ours, prepend=-1), np.diff(ours, append=2))
        paired = (apart.argmin(axis=0)[nearest] == own) & (apart[own, nearest] <= _SKEW * room)
        pairs = ours[paired], theirs[nearest[paired]]
        missing = (
            np.interp(np.delete(theirs, nearest[paired]), pairs[1], pairs[0]),
            np.interp(ours[~paired], pairs[0], pairs[1]),
        )
        for side, fractions in zip(sides, missing, strict=True):
            for border, _, local in side.located(fractions):
                self.cuts[border.curve] = np.union1d(self.cuts[border.curve], 1 - local if border.backwards else local)
        return any(map(len, missing))

    def split(self, needs: dict[Curve, Array]) -> set[Curve]:
        """Cut each piece by the cells that its (pieces, bins) need, or those opposite it. Return the curves cut."""
        starts = dict(zip(self.cuts, starts_of(np.array([len(own) for own in needs.values()])), strict=False))
        rows = np.concatenate(list(needs.values()))

        # Row 2p is piece p taken forwards, and row 2p + 1 is it taken backwards.
        def along(side: Side) -> Array:
            return np.concatenate(
                [
                    one.along(2 * (starts[one.curve] + np.arange(len(needs[one.curve])))) + one.backwards
                    for one in side.borders
                ]
            )

        links = [np.zeros((2, 0), int)]
        links += [
            np.stack([along(sides[0]), along(sides[-1])]) for grid in self.grids.values() for sides in grid.opposites()
        ]
        first, second = np.hstack(links)
        label = components(2 * len(rows), np.r_[first, first ^ 1], np.r_[second, second ^ 1])
        shared = np.zeros((label.max() + 1, rows.shape[1]))
        np.maximum.at(shared, label, np.stack([rows, rows[:, ::-1]], axis=1).reshape(len(label), -1))
        counts = np.ceil(shared.sum(axis=1) - 0.0317).astype(int)
        changed = set()
        for curve, cuts in self.cuts.items():
            own = label[2 * (starts[curve] + np.arange(len(cuts) - 1))]
            for piece in np.flatnonzero(counts[own] > 1):
                total, count = np.r_[0, np.cumsum(shared[own[piece]])], counts[own[piece]]
                places = np.linspace(cuts[piece], cuts[piece + 1], len(total))
                self.cuts[curve] = np.union1d(
                    self.cuts[curve], np.interp(np.arange(1, count) / count, total / total[-1], places)
                )
                changed.add(curve)
        return changed
