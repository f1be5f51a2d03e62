"""How ranks share a sweep, and the cores and memory of their hosts."""

import dataclasses
import math
import os
import socket
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from mom.problem.costs import CostModel
from mom.problem.settings import Settings
from mom.runtime.arrays import Array
from mom.runtime.cgroups import Quota, cpu_quota
from mom.runtime.machine import RankShare, host_memory
from mom.runtime.ulimit import affordable_threads
from mom.solvers.base import Solver

Task = TypeVar("Task")

WORTH_DIVIDING = 0.9  # blocks of angles and teams of ranks add work, so they must bring the time below this share


class Seat(NamedTuple):
    """Where a rank runs."""

    host: str
    cores: frozenset[int]
    memory: int
    quota: Quota | None = None


def own_seat() -> Seat:
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return Seat(socket.gethostname(), frozenset(cores), host_memory()[0], cpu_quota())


def thread_share(seat: Seat, working: Sequence[Seat]) -> int:
    """The threads that a rank should use. Each core counts in equal parts for the ranks that may run on it, so a rank
    that is bound keeps its own. A cgroup's quota is shared likewise among the ranks in that group.
    """
    users = Counter(core for other in working if other.host == seat.host for core in other.cores)
    share = sum(1 / max(users[core], 1) for core in seat.cores)
    if seat.quota:
        members = sum((other.host, other.quota) == (seat.host, seat.quota) for other in working)
        share = min(share, math.ceil(seat.quota.cores) / max(members, 1))
    return max(1, min(int(share + 1e-9), affordable_threads()))


def memory_share(seats: Sequence[Seat], limit: int | None) -> int:
    """The memory to plan for: the least that any rank has, so that all plan alike. `limit` is for each host."""
    ranks = Counter(seat.host for seat in seats)
    return RankShare(max(1, min(min(seat.memory, limit or seat.memory) // ranks[seat.host] for seat in seats)))


def block_of(settings: Settings, block: int, blocks: int) -> tuple[Settings, Array]:
    """One block's settings, and its places in the whole sweep. Neighbours stay together, as they share most work."""
    theta, phi = incidence = settings.incidence
    axis = int(len(phi) >= len(theta))
    rows = np.array_split(np.arange(len(incidence[axis])), blocks)[block]
    part = tuple(incidence[axis][row] for row in rows)
    if settings.paired:
        return dataclasses.replace(settings, incidence=(tuple(theta[row] for row in rows), part)), rows
    places = np.arange(len(theta) * len(phi)).reshape(len(theta), -1).take(rows, axis).ravel()
    return dataclasses.replace(settings, incidence=(theta, part) if axis else (part, phi)), places


def block_seconds(solver: Solver, most: int) -> list[float]:
    """The time for one block, of 1, 2, ... `most` blocks. A factorisation is not divided: it is made once."""
    most = 1 if solver.strength else min(most, max(map(len, solver.problem.settings.incidence)))
    return [solver.cost().seconds, *(seconds_of_block(solver, blocks) for blocks in range(2, most + 1))]


def seconds_of_block(solver: Solver, blocks: int) -> float:
    settings = block_of(solver.problem.settings, 0, blocks)[0]
    return type(solver)(CostModel(solver.problem._replace(settings=settings))).cost().seconds


def divide(seconds: Mapping[Task, Sequence[float]], spare: int) -> dict[Task, int]:
    """The number of blocks for each task, given its `block_seconds`. The slowest gets spare ranks first."""
    blocks = dict.fromkeys(seconds, 1)
    while True:
        offers = [
            (task, more)
            for task, now in blocks.items()
            for more in range(1, min(spare, len(seconds[task]) - now) + 1)
            if seconds[task][now + more - 1] < WORTH_DIVIDING * seconds[task][now - 1]
        ]
        if not offers:
            return blocks
        task, more = max(offers, key=lambda offer: (seconds[offer[0]][blocks[offer[0]] - 1], -offer[1]))
        blocks[task] += more
        spare -= more


def assign(seconds: Mapping[Task, float], ranks: int) -> list[list[Task]]:
    """Deal the tasks out: the longest goes to the rank with the least to do, and so on."""
    tasks: list[list[Task]] = [[] for _ in range(ranks)]
    loads = [0.0] * ranks
    for task in sorted(seconds, key=lambda task: -seconds[task]):
        rank = loads.index(min(loads))
        tasks[rank].append(task)
        loads[rank] += seconds[task]
    return tasks
