"""The plans of a job on several ranks: that they fit, that the ranks make them alike, and what a refusal says."""

import itertools

import pytest

from mom.errors import InputError
from mom.jobs.driver import Job
from mom.jobs.estimate import finer_plan
from mom.jobs.sweep import Sweep
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh
from mom.planning import shares
from mom.planning.settings import check_settings
from mom.results.destination import Destination
from mom.runtime.progress import Progress
from mom.runtime.ranks import Cluster
from support.bodies import hertz, sphere
from support.teams import on_ranks, solve_on


def test_the_team_is_large_enough_for_the_error_estimate():
    options = {"order": 3, "symmetry": "none", "threads": 1, "memory": "400MB", "monostatic": True}
    mesh, frequencies = sphere(0.12, degree=2), tuple(hertz(30 + step / 10) for step in range(5))
    assert Job(mesh, frequencies, check_settings(**options), 4).team_size == 1
    job = Job(mesh, frequencies, check_settings(estimate_error=True, **options), 4)
    assert job.team_size > 1 and all(finer_plan(job.plan(each)).problem.ranks > 1 for each in frequencies[::2])


def test_a_team_on_unequal_hosts_plans_for_the_same_threads(monkeypatch, tmp_path):
    cores, taken = itertools.count(1), []
    monkeypatch.setattr(shares, "own_seat", lambda: shares.Seat(str(n := next(cores)), frozenset(range(n)), 10**10))
    monkeypatch.setattr(Sweep, "_solve_piece", lambda sweep, piece, threads: taken.append(threads))
    mesh, settings = sphere(0.8), check_settings(ranks_per_solve=2)

    def work(team):
        cluster = Cluster()
        cluster.rank, cluster.size, cluster.gather, cluster.team = team.rank, 2, team.gather, lambda size: team
        output = Destination(tmp_path / "out.h5", False, False)
        Sweep(mesh, "m", 1.0, (hertz(2),), settings, output, cluster, Progress()).solve()

    on_ranks(2, work)
    assert taken == [1, 1]


def test_a_team_is_told_of_remedies_that_it_can_take():
    with pytest.raises(InputError, match=r"each of 2 ranks .* more over MPI ranks on further hosts"):
        Job(sphere(0.06, degree=2), (hertz(66),), check_settings(ranks_per_solve=2, order=4, memory="450MB"), 2)
    [result] = solve_on(2, build_mesh(*shapes.plate(2, 2, 0.4, True)), hertz(3), order=2, max_iterations=1)
    assert result.warnings[-1].endswith("use --solver lu with --ranks-per-solve 1.")
