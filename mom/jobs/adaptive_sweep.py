"""An adaptive sweep carried through to its file, in rounds. The first rank chooses each round's frequencies."""

from collections.abc import Iterable
from typing import Any, cast

from mom.jobs.band import Band
from mom.jobs.sweep import Sweep
from mom.jobs.work import MeshWork
from mom.results.base import BaseResult
from mom.results.pieces import Piece
from mom.results.result import Result
from mom.runtime import parallel


class AdaptiveSweep(Sweep):
    """Only solves are saved as pieces, so a run that resumes this one fits them anew, and makes its own trials."""

    _interpolates = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._band = Band(self._exact.values(), self._settings.tolerance, cast(MeshWork, self._work).unknowns())
        self._done = self.reused = len(self._exact) if self.already_complete else self.reused

    def solve(self) -> None:
        if self._cluster.gather(self.already_complete)[0]:
            return
        keys, teams = {exact: key for key, exact in self._exact.items()}, self._teams
        missing = {piece.frequency for piece in self._tasks[0]}
        chosen = [key for key in self._exact if key not in missing]
        while chosen := [keys[exact] for exact in self._cluster.gather(self._following(chosen))[0]]:
            self._layout |= {key: [Piece(key)] for key in chosen}
            self._tasks = [list(map(Piece, chosen[team::teams])) for team in range(teams)]
            super().solve()
            self._done += len(chosen)

    def _following(self, solved: Iterable[float]) -> list[float]:
        """On the first rank, take in what has been solved, and choose the next round."""
        if self._cluster.rank:
            return []
        with parallel.limit_threads(self._settings.threads):
            self._band.add({self._exact[key]: cast(Result, self._frequency(key)) for key in solved}, self._progress)
            return self._band.next_round(self._teams)

    def _parts(self) -> list[BaseResult]:
        with parallel.limit_threads(self._settings.threads):
            rows = self._band.take_rows()
        return [rows[self._exact[key]] for key in self._order]

    def _announce(self, index: int, tasks: int, seconds_left: float | None) -> None:
        """How many solves are left is not known, so they are counted against all the frequencies."""
        team = self._cluster.rank // self._team.size
        self._progress.reached(self._done + index * self._teams + team + 1, len(self._exact), None)

    def _schedule(self, kept: list[Piece], whole: list[float]) -> tuple[dict[float, list[Piece]], list[list[Piece]]]:
        """The finished frequencies' pieces, and as the first rank's tasks all that may yet be solved."""
        layout = {piece.frequency: piece.siblings() for piece in kept if set(kept).issuperset(piece.siblings())}
        done = {*layout, *whole}
        return layout, [[Piece(key) for key in self._exact if key not in done]]
