"""The two sides of a comparison: which patterns and polarizations of a result face which of another, or of a table."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mom.errors import InputError, reworded
from mom.results.axes import Pair, received
from mom.results.base import BaseResult
from mom.results.polarization import basis_of
from mom.results.read import is_result, load
from mom.results.reference_views import echoes_in_view, view_of_table
from mom.results.references import read_reference
from mom.results.samples import (
    GRID,
    MONOSTATIC,
    RECEIVER,
    UNSAID,
    Echoes,
    Samples,
    echoes_of,
    has_default_grid,
    interpolated_frequencies,
    listed,
    receiver_turn,
    view_title,
    views_of,
)
from mom.results.selection import select, unconverged

_TOTAL = "total"  # in place of a received polarization: the sum of both


class View(NamedTuple):
    """One view of a result, with both sides' samples in each polarization."""

    name: str
    title: str
    pairs: dict[Pair, tuple[Samples, Samples]]


@dataclasses.dataclass
class Sides:
    """Finds what to compare, and keeps notes and warnings on that. Its first side is a result."""

    names: list[str]
    selection: dict[str, Any]  # keywords of `select`, for the first side
    only: str | None  # the one view that was asked for
    cross_polar: bool
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)

    def of_results(self, result: BaseResult, other: BaseResult) -> Iterator[View]:
        """Each view that both results have."""
        if result.physics != other.physics:
            held = (f"{name} holds {one.kind.echo.name}" for name, one in zip(self.names, (result, other), strict=True))
            raise InputError(f"{' and '.join(held)}, which cannot be compared.")
        result = self._selected(0, result, **self.selection)
        other = self._selected(1, other, basis=basis_of(received(result)[0]) if received(result) else None)
        if getattr(result, "speed", None) != getattr(other, "speed", None):
            self.warnings.append("The two results have different speeds of sound.")
        shared = [view for view in views_of(result) if view in views_of(other) and self.only in (None, view)]
        if not shared:
            raise InputError(f"{self.names[1]} has no bistatic grid: solve it with --observe.")
        for name, one in zip(self.names, (result, other), strict=True):
            alone = [view for view in views_of(one) if view not in shared and not self.only]
            self.notes += [f"Left out the {view_title(one, view)}, which only {name} has." for view in alone]
        if RECEIVER in shared:
            ours, theirs = (list(receiver_turn(one, RECEIVER).values()) for one in (result, other))
            if not np.allclose(ours, theirs, atol=1e-6):
                raise InputError(
                    f"{' and '.join(self.names)} have different bistatic angles: solve with the same "
                    "--bistatic-angle, or compare the backscatter alone with --monostatic."
                )
        return (self._view(result, view, echoes_of(other, view)) for view in shared)

    def of_table(self, result: BaseResult, path: Path, turn: float) -> Iterator[View]:
        """The one view that a table stands for, in the table's basis unless another was asked for."""
        reference = read_reference(path, result, turn)
        if self.only == MONOSTATIC:  # a range's few degrees of bistatic angle
            reference = reference._replace(bistatic=False)
        basis = self.selection["basis"] or basis_of(next(iter(reference.echoes))[0])
        result = self._selected(0, result, **self.selection | {"basis": basis})
        view = self.only or view_of_table(reference, result)
        self.notes.append(f"Read from {self.names[1]}: {reference.reading}.")
        self.warnings += reference.doubts(result)
        if view == GRID and has_default_grid(result) and not (reference.bistatic or reference.names_both_directions):
            self.warnings.append(
                f"{self.names[1]} is taken to be bistatic. If it is monostatic, solve its angles with --incidence."
            )
        yield self._view(result, view, echoes_in_view(reference, result, view))

    def _selected(self, side: int, result: BaseResult, **selection: Any) -> BaseResult:
        with reworded(f"{self.names[side]}: "):
            result = select(result, **selection)
        self.warnings += unconverged(self.names[side], result)
        if count := len(interpolated_frequencies(result)):
            self.notes.append(f"An adaptive sweep interpolated {count:,} of the frequencies of {self.names[side]}.")
        return result

    def _view(self, result: BaseResult, view: str, theirs: Echoes) -> View:
        """Face the result's echoes with the other side's, in each polarization that is to be compared."""
        ours, (name, other) = echoes_of(result, view), self.names
        if UNSAID in theirs and UNSAID not in ours:
            theirs = {pair: theirs[UNSAID] for pair in ours if _is_principal(pair)}
            if len(theirs) > 1:
                advice = "so it is compared with each: choose one with --polarization"
                self.warnings.append(f"{other} names no polarization, {advice}.")
        if view == GRID and not self.cross_polar:
            ours, theirs = _with_totals(ours, theirs)
        if not (shared := [pair for pair in ours if pair in theirs]):
            chosen = self.selection["polarization"] or self.selection["basis"]
            remedy = "leave out --polarization and --basis" if chosen else "solve with --polarization both"
            raise InputError(
                f"{name} has {listed(ours)} and {other} has {listed(theirs)}, so they share no polarization: {remedy}."
            )
        wanted = [pair for pair in {**ours, **theirs} if self.cross_polar or _is_principal(pair)]
        pairs = {pair: (ours[pair], theirs[pair]) for pair in [one for one in shared if one in wanted] or shared}
        if weak := [pair for pair in shared if pair not in pairs]:
            self.notes.append(f"Left out {listed(weak)}, which --cross-polar adds.")
        for holder, own in (name, ours), (other, theirs):
            alone = [pair for pair in own if pair in wanted and pair not in shared]
            if alone and not self.selection["polarization"]:
                self.notes.append(f"Left out {listed(alone)}, which only {holder} has.")
        for holder, sides in zip(self.names, zip(*pairs.values(), strict=True), strict=True):
            if not all(np.isfinite(side.decibels).all() for side in sides):
                raise InputError(f"{holder} holds values that are not numbers: solve it again.")
        return View(view, view_title(result, view), pairs)


def loaded(given: BaseResult | Path) -> BaseResult | Path:
    """The result in a file, or else the path of what may be a table."""
    if isinstance(given, Path) and (given.suffix.lower() in (".h5", ".hdf5") or (given.is_file() and is_result(given))):
        return load(given)
    return given


def _is_principal(pair: Pair) -> bool:
    """Whether this is the polarization that a sphere returns."""
    return pair[1] in ("", _TOTAL) or (pair[0] == pair[1]) != (basis_of(pair[0]) == "circular")


def _with_totals(ours: Echoes, theirs: Echoes) -> tuple[Echoes, Echoes]:
    """Add up the received components where both sides have both, since either may be mere noise along a whole cut."""
    sides = dict(ours), dict(theirs)
    for antenna in dict.fromkeys(pair[0] for pair in ours):
        pairs = [pair for pair in ours if pair[0] == antenna and pair in theirs]
        if len(pairs) == 2 and all(
            np.array_equal(values, theirs[pairs[1]].places[axis]) for axis, values in theirs[pairs[0]].places.items()
        ):
            for side in sides:
                one, other = (side.pop(pair) for pair in pairs)
                total = 10 * np.log10(10 ** (one.decibels / 10) + 10 ** (other.decibels / 10))
                side[antenna, _TOTAL] = one._replace(decibels=total)
    return sides
