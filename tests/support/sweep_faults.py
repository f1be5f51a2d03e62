"""`python sweep_faults.py FAULT HERTZ ARGUMENTS...` is `mom-solve ARGUMENTS...` with a fault at that frequency.

FAULT is a signal's name, `refusal`, `bug`, or a limit in bytes on the files that are written from then on. With
`-in-product` it strikes the last rank of a divided solve, while the others wait for its messages.
"""

import os
import resource
import signal
import sys
import threading

from mom.errors import InputError
from mom.jobs.driver import Job
from mom.operators.divided import DividedMatrix
from mom.runtime.team import active_team
from mom_cli.main import main

fault, hertz = sys.argv.pop(1), float(sys.argv.pop(1))
solve = Job.solve


def faulty(job, frequency, *rest):
    if frequency != hertz:
        if fault.endswith("-while-others-work"):
            threading.Event().wait()
        return solve(job, frequency, *rest)
    if fault.startswith("SIG"):
        os.kill(os.getpid(), getattr(signal, fault))
        threading.Event().wait()
    if fault.startswith("refusal"):
        raise InputError("This frequency is refused.")
    if fault.startswith("bug"):
        raise ZeroDivisionError
    result = solve(job, frequency, *rest)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(fault), int(fault)))
    return result


def faulty_assist(job, frequency, *rest):
    if frequency == hertz and active_team().rank == active_team().size - 1:
        DividedMatrix.__call__ = lambda *_: faulty(job, frequency)
    return assist(job, frequency, *rest)


if fault.endswith("-in-product"):
    import mom.runtime.mpi

    fault, assist, Job.assist = fault.removesuffix("-in-product"), Job.assist, faulty_assist
    mom.runtime.mpi._POLLS_PER_BEAT, mom.runtime.mpi._SILENT_POLLS = 10, 300 if fault == "SIGSTOP" else 30_000
else:
    Job.solve = faulty
main()
