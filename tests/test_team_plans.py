"""The plans of a job on several ranks: that they fit, that the ranks make them alike, and what a refusal says."""



from mom.jobs.driver import Job
from mom.jobs.estimate import finer_plan
from mom.planning.settings import check_settings
from support.bodies import hertz, sphere


def test_the_team_is_large_enough_for_the_error_estimate():
    options = {"order": 3, "symmetry": "none", "threads": 1, "memory": "400MB", "monostatic": True}
    mesh, frequencies = sphere(0.12, degree=2), tuple(hertz(30 + step / 10) for step in range(5))
    assert Job(mesh, frequencies, check_settings(**options), 4).team_size == 1
    job = Job(mesh, frequencies, check_settings(estimate_error=True, **options), 4)
    assert job.team_size > 1 and all(finer_plan(job.plan(each)).problem.ranks > 1 for each in frequencies[::2])
