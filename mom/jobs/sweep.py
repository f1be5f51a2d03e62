"""A job carried through to its file: piece by piece, on one rank or on many."""

import dataclasses
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from mom.errors import CheckError, InputError
from mom.jobs.work import MeshWork, SectionWork, Work
from mom.mesh.contour import Contour
from mom.mesh.surface import Mesh
from mom.planning import shares
from mom.problem.settings import Settings
from mom.results.base import BaseResult
from mom.results.blocks import join_blocks
from mom.results.destination import Destination, Earlier
from mom.results.fingerprint import LIMITS, differences, fingerprint
from mom.results.pieces import Damaged, Label, Piece, rounded
from mom.results.result import concatenate
from mom.results.write import write_result
from mom.runtime.launch import OPT_OUT
from mom.runtime.pace import Pace
from mom.runtime.progress import Progress
from mom.runtime.ranks import Cluster

if TYPE_CHECKING:
    from mom.section.settings import SectionSettings

NOTHING_SOLVED = "--strict allows no warning, so nothing was solved."


class Sweep:
    """One rank's part in a job. Every rank calls `solve`; then the first calls `finish`. Refusals come before.

    `doubts` are the warnings about the request, which the caller has told. With `strict`, any warning that is known
    before `solve` is a refusal.
    """

    _interpolates = False

    def __init__(
        self,
        shape: Mesh | Contour,
        unit: str,
        scale: float,
        frequencies: tuple[float, ...],
        settings: "Settings | SectionSettings",
        destination: Destination,
        cluster: Cluster,
        progress: Progress,
        doubts: Sequence[str] = (),
        strict: bool = False,
    ) -> None:
        self._settings, self._destination, self._cluster, self._progress = settings, destination, cluster, progress
        self._order = list(map(rounded, frequencies))
        self._exact = dict(zip(self._order, frequencies, strict=True))
        self._seats = cluster.gather(shares.own_seat())
        self._work = self._prepare(shape, frequencies)
        self._label: Label = {
            "job": fingerprint(shape, unit, scale, self._work.solved, settings),
            "limits": [getattr(settings, name) for name in LIMITS],
        }
        self._check_ranks_agree()
        self._team, self._teams = cluster.team(self._work.team_size), cluster.size // self._work.team_size
        self._doubts, self._told = tuple(doubts), (*doubts, *shape.warnings)
        if strict:  # before anything that earlier runs left is discarded
            own = list(self._exact.values())[cluster.rank :: cluster.size]
            self._stop_at([*doubts, *(text for frequency in own for text in self._work.foreseen(frequency))])

        self._earlier = Earlier()
        if cluster.rank == 0:
            self._earlier = destination.take_over(self._label, self._order, progress.warn, self._interpolates)
        self._replacing = destination.force or (destination.resume and destination.path.exists())
        found = self._label, self._earlier.pieces, list(self._earlier.results), self._earlier.settled
        self._label, kept, whole, settled = cluster.gather(found if cluster.rank == 0 else None)[0]
        if settled:
            self._work.settle(settled)
        self._layout, self._tasks = self._schedule(kept, whole)
        missing = [piece for tasks in self._tasks for piece in tasks]
        self._work.expect(len(missing) // self._teams)
        self.reused = len(self._exact) - len({piece.frequency for piece in missing})
        self.already_complete = self._earlier.complete is not None
        self.earlier_warnings = [text for text in dict.fromkeys(self._earlier.warnings) if text not in shape.warnings]
        if strict:
            self._stop_at(self.earlier_warnings)
        self._in_memory: dict[Piece, BaseResult] = {}
        # A lone piece would be written only to be read back at once.
        self._keeps_pieces = len(missing) > 1 or bool(missing and len(self._exact) > 1)
        if self._keeps_pieces:
            self._create_folder()

    def solve(self) -> None:
        """Solve the pieces of this rank's team, which may be itself alone."""
        rank = self._cluster.rank
        working = [seat for other, seat in enumerate(self._seats) if self._tasks[other // self._team.size]]
        threads = self._settings.threads or shares.thread_share(self._seats[rank], working)
        threads = min(self._team.gather(threads))  # the plans depend on them, and a team's must agree
        alone = self._settings.threads or shares.thread_share(self._seats[rank], [self._seats[rank]])
        tasks = self._tasks[rank // self._team.size]
        pace = self._pace(tasks)
        if rank and self._work.unsettled:
            self._share_mesh()
        for index, piece in enumerate(tasks):
            self._announce(index, len(tasks), pace.seconds_left() if pace else None)
            start = time.perf_counter()
            with self._team.active():
                self._solve_piece(piece, alone if self._work.unsettled else threads)
            if self._work.unsettled:
                self._share_mesh()
            if pace:
                pace.took(time.perf_counter() - start)
        self._cluster.gather(None)

    def _solve_piece(self, piece: Piece, threads: int) -> None:
        exact = piece._replace(frequency=self._exact[piece.frequency])
        if self._team.rank:
            self._work.assist(exact, threads)
            return
        result = self._work.solve(exact, threads, self._progress)
        result.runs[0] |= {"resumed": False, "rank": self._cluster.rank, "threads": threads}
        if self._keeps_pieces:
            self._destination.pieces.save(piece, result, self._label)
        else:
            self._in_memory[piece] = result

    def finish(self, command: str) -> BaseResult:
        """Write the output, and only then remove the pieces."""
        result = self._earlier.complete
        if result is None:
            parts = self._parts()
            result = dataclasses.replace(concatenate(parts), command=command, **self._work.common)
            result.warnings = (*self._doubts, *result.warnings)
            label = {name: self._label[name] for name in ("job", "limits")}
            # Whose each warning is, so that a frequency that is solved again leaves its old ones behind.
            label["warnings"] = [list(map(result.warnings.index, part.warnings)) for part in parts]
            del parts
            write_result(result, self._destination.path, self._replacing, label)
        else:
            result.warnings = (*self._doubts, *dict.fromkeys(self._earlier.warnings))
        self._destination.pieces.remove()
        return result

    def _parts(self) -> list[BaseResult]:
        return [self._frequency(frequency) for frequency in self._order]

    def _announce(self, index: int, tasks: int, seconds_left: float | None) -> None:
        """Tell of this rank's task of that index."""
        before = self.reused if self._teams == 1 else 0
        self._progress.reached(before + index + 1, before + tasks, seconds_left)

    def _share_mesh(self) -> None:
        """Give every rank the mesh that the first one has refined."""
        self._work.settle(self._cluster.gather(self._work.settled())[0])

    def _stop_at(self, own: Sequence[str]) -> None:
        """Refuse the job if any rank has a warning. None goes on, or fails, until the first has told them all."""
        warnings = tuple(dict.fromkeys(text for part in self._cluster.gather(own) for text in part))
        if warnings:
            for text in warnings if self._cluster.rank == 0 else ():
                if text not in self._told:
                    self._progress.warn(text)
            self._cluster.gather(None)
            raise CheckError(NOTHING_SOLVED, warnings)

    def _pace(self, tasks: list[Piece]) -> Pace | None:
        """A forecast of the time left, from the costs of the job's two ends, which are planned already."""
        if len(tasks) < 2:
            return None
        ends = {
            each: self._work.block_seconds(self._exact[each], 1)[0] for each in {min(self._exact), max(self._exact)}
        }
        return Pace([piece.frequency for piece in tasks], ends)

    def _prepare(self, shape: Mesh | Contour, frequencies: tuple[float, ...]) -> Work:
        """The job, planned for this rank's share of its host."""
        settings, seats = self._settings, self._seats
        threads = settings.threads or min(self._cluster.gather(shares.thread_share(seats[self._cluster.rank], seats)))
        memory = shares.memory_share(seats, settings.memory) if len(seats) > 1 else settings.memory
        settings = dataclasses.replace(settings, threads=threads, memory=memory)
        if not isinstance(settings, Settings):
            return SectionWork(cast(Contour, shape), frequencies, settings)
        if len(seats) % (asked := settings.ranks_per_solve or 1):
            launched = f"this job has {len(seats):,}: launch it with `mpiexec -n {asked}`"
            raise InputError(f"--ranks-per-solve {asked} needs a multiple of {asked:,} ranks, and {launched}.")
        return MeshWork(cast(Mesh, shape), frequencies, settings, len(seats))

    def _check_ranks_agree(self) -> None:
        ours = self._label["job"] | {"-f": str(self._order), "-o": repr(str(self._destination.path))}
        ours["--ranks-per-solve"] = str(self._work.team_size)
        first, *others = self._cluster.gather(ours)
        for theirs in others:
            if changed := differences(first, theirs):
                raise InputError(f"The ranks differ in {changed}: set {OPT_OUT} if each is to run a job of its own.")

    def _create_folder(self) -> None:
        pieces = self._destination.pieces
        if self._cluster.rank == 0:
            pieces.create()
        self._cluster.gather(None)
        if not pieces.folder.is_dir():
            raise InputError(f"Rank {self._cluster.rank} cannot see {pieces.folder}: write to a disk that all share.")

    def _schedule(self, kept: list[Piece], whole: list[float]) -> tuple[dict[float, list[Piece]], list[list[Piece]]]:
        """The pieces that make up each frequency that is not taken from the output, and each team's tasks."""
        done, teams = set(kept), self._teams
        # A frequency that was begun in blocks stays so. If it was begun twice, the further along counts.
        by_progress = sorted(kept, key=lambda piece: len(done.intersection(piece.siblings())) / piece.blocks)
        layout = {piece.frequency: piece.siblings() for piece in by_progress}
        for frequency in whole:
            if not done.issuperset(layout.get(frequency, ())):
                del layout[frequency]
        missing = [piece for pieces in layout.values() for piece in pieces if piece not in done]
        fresh = [frequency for frequency in self._exact if frequency not in layout and frequency not in whole]
        leading = [Piece(fresh.pop(fresh.index(max(fresh))))] if self._work.unsettled else []
        layout |= {piece.frequency: [piece] for piece in leading}
        if teams == 1:
            layout |= {frequency: [Piece(frequency)] for frequency in fresh}
            return layout, [leading + missing + [Piece(frequency) for frequency in fresh]]

        spare = max(0, teams - len(missing) - len(fresh))
        frequencies = sorted({*fresh, *(piece.frequency for piece in missing)})
        seconds = self._estimate(frequencies[self._cluster.rank :: self._cluster.size], 1 + spare)
        for frequency, blocks in shares.divide({frequency: seconds[frequency] for frequency in fresh}, spare).items():
            layout[frequency] = Piece(frequency, 0, blocks).siblings()
            missing += layout[frequency]
        tasks = shares.assign({piece: seconds[piece.frequency][: piece.blocks][-1] for piece in missing}, teams)
        return layout, [leading + tasks[0], *tasks[1:]]

    def _estimate(self, own: Sequence[float], most_blocks: int) -> dict[float, list[float]]:
        found = {each: self._work.block_seconds(self._exact[each], most_blocks) for each in own}
        return {frequency: seconds for part in self._cluster.gather(found) for frequency, seconds in part.items()}

    def _frequency(self, frequency: float) -> BaseResult:
        if frequency not in self._layout:
            return self._earlier.results[frequency]
        pieces = self._layout[frequency]
        places = list(map(self._work.places, pieces))
        return join_blocks([self._in_memory.get(piece) or self._load(piece) for piece in pieces], places)

    def _load(self, piece: Piece) -> BaseResult:
        pieces = self._destination.pieces
        try:
            label, fields = pieces.load(piece)
        except Damaged as damaged:
            raise InputError(f"{damaged} has been removed or damaged since it was written.") from None
        if differences(label["job"], self._label["job"]):  # possible where the disk has no locks
            raise InputError(f"Another job has written {pieces.path(piece)}: give each its own output.")
        fields["runs"][0]["resumed"] = piece in self._earlier.pieces
        return self._work.result_type(**fields | self._work.common)
