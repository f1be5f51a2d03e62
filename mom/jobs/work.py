"""What a sweep asks of a job, for a mesh and for a section."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mom.mesh.contour import Contour
from mom.mesh.surface import Mesh
from mom.planning import shares
from mom.problem.settings import Settings
from mom.results.base import BaseResult
from mom.results.pieces import Piece
from mom.results.result import Result
from mom.results.section import SectionResult
from mom.results.settled import Settled
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress

if TYPE_CHECKING:
    from mom.section.settings import SectionSettings


class Work(Protocol):
    """What a sweep asks of a job. Here a piece's frequency is exact."""

    solved: Mesh | Contour
    result_type: type[BaseResult]
    common: dict[str, Any]  # the result's fields that describe the shape, which pieces leave out
    foreseen: Callable[[float], Sequence[str]]  # a frequency's warnings that are known before it is solved
    unsettled: bool = False  # whether all others must wait for the mesh that the highest frequency refines
    team_size: int = 1  # the ranks that take each piece together

    def settled(self) -> Settled | None:
        """The mesh that refining has found, for the other ranks."""
        return None

    def settle(self, settled: Settled) -> None:
        """Go on with the mesh that an earlier run or another rank has found."""
        return None

    def expect(self, solves: int) -> None:
        """Learn how many pieces this rank has to solve, which decides how much work is worth keeping."""
        return None

    def block_seconds(self, frequency: float, most: int) -> list[float]:
        """The time for one block, of 1, 2, ... and at most `most` blocks."""

    def places(self, piece: Piece) -> Array:
        """The places of a piece's incidences in the whole sweep."""

    def solve(self, piece: Piece, threads: int, progress: Progress) -> BaseResult: ...

    def assist(self, piece: Piece, threads: int) -> None:
        """Take part in the solve of the active team's first rank."""
        return None


class MeshWork(Work):
    def __init__(self, mesh: Mesh, frequencies: tuple[float, ...], settings: Settings, ranks: int = 1) -> None:
        from mom.jobs.driver import Job

        self._job = Job(mesh, frequencies, settings, ranks)
        self.solved, self.result_type, self.common = self._job.body.mesh, Result, self._job.shape_fields()
        self.foreseen, self.unsettled = self._job.foreseen, self._job.unsettled
        self.team_size = self._job.team_size

    def unknowns(self) -> int:
        """Their number at the highest frequency."""
        return self._job.plan(max(self._job.frequencies)).problem.unknowns

    def settled(self) -> Settled | None:
        return self._job.settled

    def settle(self, settled: Settled) -> None:
        self._job.settle(settled)
        self.common, self.unsettled = self._job.shape_fields(), False

    def expect(self, solves: int) -> None:
        self._job.reuse.expect(solves)

    def block_seconds(self, frequency: float, most: int) -> list[float]:
        with parallel.limit_threads(self._job.settings.threads):
            # Blocks that were refined apart would not have the same unknowns.
            solver = self._job.plan(frequency).choice.solver
            return shares.block_seconds(solver, 1 if self._job.settings.accuracy else most)

    def places(self, piece: Piece) -> Array:
        return shares.block_of(self._job.settings, piece.block, piece.blocks)[1]

    def solve(self, piece: Piece, threads: int, progress: Progress) -> BaseResult:
        return self._job.solve(piece.frequency, progress, self._part(piece, threads))

    def assist(self, piece: Piece, threads: int) -> None:
        self._job.assist(piece.frequency, self._part(piece, threads))

    def _part(self, piece: Piece, threads: int) -> Settings:
        return dataclasses.replace(shares.block_of(self._job.settings, piece.block, piece.blocks)[0], threads=threads)


class SectionWork(Work):
    """A section's job. Its frequencies are never divided into blocks."""

    def __init__(self, contour: Contour, frequencies: tuple[float, ...], settings: "SectionSettings") -> None:
        from mom.jobs.section import SectionJob

        self._job_for = functools.cache(
            lambda threads: SectionJob(contour, frequencies, dataclasses.replace(settings, threads=threads))
        )
        self._job = self._job_for(settings.threads)
        self.solved, self.result_type, self.common = contour, SectionResult, {"contour": contour}
        self.foreseen = self._job.foreseen

    def block_seconds(self, frequency: float, most: int) -> list[float]:
        return [self._job.seconds(frequency)]

    def places(self, piece: Piece) -> Array:
        return np.arange(len(self._job.settings.incidence))

    def solve(self, piece: Piece, threads: int, progress: Progress) -> BaseResult:
        return self._job_for(threads).solve(piece.frequency, progress)
