"""From a mesh and settings to a result."""

import dataclasses
from typing import Any

import numpy as np

from mom.errors import InputError
from mom.io.quantities import Values, to_frequencies
from mom.jobs.agreement import check_agreement
from mom.jobs.calls import solve_all
from mom.jobs.estimate import finer_plan, solve_once
from mom.jobs.frequency import solve_frequency
from mom.jobs.request import forgotten_unit, mistaken_pairs, respelled, size_of
from mom.jobs.reuse import Reuse
from mom.materials.specs import check_request
from mom.mesh.body import survey
from mom.mesh.surface import Mesh
from mom.planning.ground import above_the_ground
from mom.planning.plan import Plan, TooLarge, make_plan, prepare_body, with_mirrors
from mom.planning.settings import check_settings
from mom.planning.teams import possible_teams
from mom.problem.settings import Settings, Teams
from mom.results.result import Result
from mom.results.settled import Settled, settled_by
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress
from mom.runtime.team import active_team


def solve(mesh: Mesh, frequency: Values, *, strict: bool = False, **options: Any) -> Result:
    """Scatter plane waves off a conductor or a sound-soft body, at one frequency in hertz or at several.

    The keywords mirror the options of `mom-solve solve`: `physics`, `speed`, `incidence=(theta, phi)`, `polarization`,
    `incidences` (a table's path, or rows of theta and phi), `bistatic_angle`,
    `observe=(theta, phi)`, `monostatic`, `currents`, `near_field` (points in metres),
    `formulation`, `order`, `solver`, `symmetry`, `sweep`, `tolerance`, `estimate_error`, `accuracy` (in dB),
    `max_iterations`, `threads` and `memory`. Angles are degrees, each a number, a sequence or a text such as "0:180:1".
    `material`, `materials` and `ground` are as for `read_mesh`, and go to only one of the two.

    Raises `InputError` for bad input or a job that cannot fit. Look at the result's `converged` and `warnings`.
    With `strict`, any warning raises `CheckError`: before the solve, if it is known by then.
    """
    if not isinstance(mesh, Mesh):
        raise InputError("The first argument must be a mesh from `mom.read_mesh`.")
    if request := check_request(*(options.pop(name, None) for name in ("material", "materials", "ground"))):
        from mom.mesh.media.assign import with_materials

        mesh = with_materials(mesh, request)
    if ((settings := check_settings(**respelled(options))).ranks_per_solve or 1) > 1:
        raise InputError("`mom.solve` runs in one process: for `ranks_per_solve`, launch `mom-solve` with mpiexec.")
    job = Job(mesh, to_frequencies(frequency), settings)
    doubts = forgotten_unit(frequency, job.frequencies, size_of(mesh), job.settings.speed) + mistaken_pairs(options)
    return solve_all(job, doubts, strict, job.solve_adaptively if job.settings.sweep else None)


class Job:
    """A mesh with its frequencies and settings. All that can be refused is refused here, before any long work.

    With `--accuracy`, the highest frequency is solved first, and settles the mesh for all.
    """

    def __init__(self, mesh: Mesh, frequencies: tuple[float, ...], settings: Settings, ranks: int = 1) -> None:
        """With several `ranks`, it chooses the `team_size` by the highest frequency. A lower one may still be solved
        by the first rank of a team alone."""
        settings = dataclasses.replace(settings, teams=possible_teams(settings, ranks, frequencies))
        self.frequencies, self.settings = frequencies, (settings := above_the_ground(settings, mesh))
        self.settled: Settled | None = None
        self._plans: dict[float, Plan] = {}  # of the band's ends
        self._ahead: dict[float, Result] = {}  # solved before its turn
        self._orders: Array | None = None  # of the cells, if all frequencies share them
        with parallel.limit_threads(settings.threads):
            self.body = prepare_body(mesh, max(frequencies), settings, frequencies)
            self.reuse = Reuse()
            highest = self.plan(max(frequencies))
            self.team_size = size = highest.problem.ranks
            sizes = (size,) if size == 1 or settings.ranks_per_solve else (1, size)
            self.settings = settings = dataclasses.replace(settings, teams=Teams(sizes))
            ends = {highest.frequency: highest.with_settings(settings)}
            ends |= {each: self.plan(each) for each in {min(frequencies)} - {highest.frequency}}
            if settings.sweep:  # a change of orders would put a step in what is interpolated
                self._orders = np.maximum.reduce([plan.problem.orders for plan in ends.values()])
                ends |= {each: self.plan(each) for each in ends if (ends[each].problem.orders != self._orders).any()}
            for plan in ends.values() if settings.estimate_error and not settings.accuracy else ():
                finer_plan(plan)
            self.reuse.prepare(ends, len(frequencies))
            kept = self.reuse.bytes  # which leaves the solvers less room
            self._plans = {each: plan.keeping(kept) if kept else plan for each, plan in ends.items()}

    def plan(self, frequency: float) -> Plan:
        if frequency in self._plans:
            return self._plans[frequency]
        held, kept, settings = len(self.frequencies), self.reuse.bytes, self.settings
        while True:
            plan = make_plan(self.body, frequency, settings, held, self._orders, kept_bytes=kept)
            if not (sizes := _teams_for_estimate(plan)):
                return plan
            settings = dataclasses.replace(settings, teams=settings.teams._replace(sizes=sizes))

    def foreseen(self, frequency: float) -> tuple[str, ...]:
        """The warnings that are known before it is solved."""
        with parallel.limit_threads(self.settings.threads):
            return (*self.body.mesh.warnings, *self.plan(frequency).warnings)

    def solve(self, frequency: float, progress: Progress, part: Settings | None = None) -> Result:
        """Solve one frequency. A `part` has fewer incidences or other threads, but keeps the job's plan."""
        settings, highest = part or self.settings, max(self.frequencies)
        if self.unsettled and frequency != highest:
            self._ahead[highest] = self.solve(highest, progress, part)
        if frequency in self._ahead:
            return self._ahead.pop(frequency)
        with parallel.limit_threads(settings.threads), self.reuse.active():
            plan = self._agreed_plan(frequency, settings)
            result = solve_frequency(plan, progress, self.settled, len(self.frequencies))
        if self.unsettled:
            self.settle(settled_by(result.mesh, result.runs[0]))
        return dataclasses.replace(result, **self.shape_fields()) if self.settled else result

    def assist(self, frequency: float, part: Settings) -> None:
        """Take part in the active team's solve of one frequency, whose result goes to its first rank."""
        with parallel.limit_threads(part.threads), self.reuse.active():
            if (plan := self._agreed_plan(frequency, part)).problem.ranks > 1:
                solve_once(plan, Progress())

    def _agreed_plan(self, frequency: float, part: Settings) -> Plan:
        plan = self.plan(frequency).with_settings(part)
        check_agreement(plan, active_team())
        return plan

    def solve_adaptively(self, progress: Progress) -> list[Result]:
        """Every frequency's result, from the solves of a few."""
        from mom.jobs.band import Band  # which a plain solve need not load

        band = Band(self.frequencies, self.settings.tolerance, self.plan(max(self.frequencies)).problem.unknowns)
        with parallel.limit_threads(self.settings.threads):
            while chosen := band.next_round():
                band.add({frequency: self.solve(frequency, progress) for frequency in chosen}, progress)
            rows = band.take_rows()
        return [rows[frequency] for frequency in self.frequencies]

    @property
    def unsettled(self) -> bool:
        """Whether the mesh of the result is still to be found."""
        return bool(self.settings.accuracy) and self.settled is None

    def settle(self, settled: Settled) -> None:
        """Go on with a refined mesh. It may come from a file, so what a file lacks is taken from the job's own."""
        self.settled, before = settled, self.body
        if np.array_equal(settled.mesh.maps, before.mesh.maps):
            return
        faceting = None if before.mesh.remake else before.mesh.faceting
        mesh = settled.mesh.annotated(gaps=before.mesh.gaps, faceting=faceting, remake=before.mesh.remake)
        with parallel.limit_threads(self.settings.threads):
            body = with_mirrors(survey(mesh), self.settings.wavenumber(max(self.frequencies)), self.settings, before)
        if before.gap_widths is not None:
            from scipy.spatial import KDTree

            body = body._replace(
                gap_widths=before.gap_widths[KDTree(before.measures.centres).query(body.measures.centres)[1]]
            )
        self.body, self._plans = body, {}

    def shape_fields(self) -> dict[str, Any]:
        """The fields of a result that describe its mesh."""
        measures = self.body.measures
        return {"mesh": self.body.mesh, "cell_centers": measures.centres, "cell_areas": measures.areas}


def _teams_for_estimate(plan: Plan) -> tuple[int, ...]:
    """The sizes of team to choose from instead, if the plan's own cannot make the error estimate's second solve."""
    problem, sizes = plan.problem, plan.problem.settings.teams.sizes
    if problem.settings.estimate_error and sizes[1:] and not problem.projected:
        try:
            finer_plan(plan)
        except TooLarge:
            return tuple(size for size in sizes if size > problem.ranks)
        except InputError:  # the higher orders need the projectors
            return (1,) if 1 in sizes else ()
    return ()
