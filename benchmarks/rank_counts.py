"""Each rank's work, memory and messages in a divided solve, counted in one process from the solver's own partition."""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.form import Form
from mom.fmm.held_points import leaves_of
from mom.fmm.partition import Partition
from mom.fmm.top import choose_top, resampling_cost, top_cost
from mom.fmm.tree import distinct_offsets
from mom.fmm.tuning import tuned_tree, tunings_for
from mom.jobs.system import division_of
from mom.kernels.layout import FIELDS, SOURCES
from mom.operators.samples import Samples
from mom.problem.costs import CostModel
from mom.problem.problem import Problem
from mom.runtime.simd import padded
from mom.runtime.team import Team
from mom.singular.degrees import own_extras

# The work of a product, in translations of one direction between two boxes, as `mom.fmm.top` counts it.
_PAIR, _POINT_DIRECTION, _ENTRY, _POINT = 6.0, 3.0, 5.0, 150.0


class Load(NamedTuple):
    """One rank's part. Work and messages are those of a product with one vector."""

    work: float
    near_cells: int  # whose near pairs it integrates
    memory: float
    messages: int
    received: int  # bytes


class Counter:
    """Counts for a body with one region, of metal, in the form of the FMM that has plane waves at all levels."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._tuning = problem, tunings_for(problem.tolerance)[0]
        equation = problem.formulation.equation
        space, self._terms = problem.physics.discretise(problem.body, problem.orders, equation, problem.mirrors)
        samples = Samples(space, own_extras(space, problem.k, problem.tolerance))
        tree = tuned_tree(samples.points, samples.spacing, problem.k, problem.dyadic, self._tuning)
        self._cells, self._tree = samples.cells[tree.order], tree._replace(order=None, points=None)
        self._top = choose_top(tree, problem.k, self._tuning)

    def loads(self, ranks: int, chosen: list[int] | None = None) -> list[Load]:
        """Those of the `chosen` ranks, or of all. With only some, a rank is taken to lend as many unknowns as it
        borrows."""
        problem = self._problem._replace(ranks=ranks)
        division, self._model = division_of(problem, self._terms), CostModel(problem)
        self._partition = Partition(self._tree, problem.k, self._tuning, self._top, division.domains)
        self._leaves = leaves_of(self._partition)
        self._givers = division.domains.owners(problem.body.measures.centres)[self._cells]
        self._takers = np.repeat(self._leaves.owners, np.diff(self._leaves.starts))
        loads, borrowed = [], np.zeros((ranks, ranks), np.int64)
        for rank in chosen or range(ranks):
            team = Team()
            team.rank, team.size = rank, ranks
            [region], _, holding = division.part(team)
            borrowed[rank] = np.bincount(holding.owners, minlength=ranks) * (np.arange(ranks) != rank)
            loads.append(self._load(rank, region.portion, len(holding.own), len(holding.with_self_blocks)))
        for index, rank in enumerate(chosen or range(ranks)):
            sizes = np.r_[borrowed[rank], borrowed[rank] if chosen else borrowed[:, rank]] * problem.itemsize
            load = loads[index]
            more = load.messages + np.count_nonzero(sizes), load.received + int(sizes.sum())
            loads[index] = load._replace(messages=more[0], received=more[1])
        return loads

    def _load(self, rank: int, portion, own: int, with_self_blocks: int) -> Load:
        model, problem, share, leaves = self._model, self._problem, self._partition.share(rank), self._leaves
        size, components = problem.itemsize, Form(problem.k, problem.dyadic, True).components
        around, strays = leaves.around(rank, share.direct), self._givers != self._takers
        points = np.count_nonzero(self._takers == rank)
        received = [
            np.bincount(self._givers[strays & (self._takers == rank)]) * SOURCES * size,
            np.bincount(leaves.owners[around], leaves.sizes(around)) * SOURCES * size,
            np.bincount(self._takers[strays & (self._givers == rank)]) * FIELDS * size,
        ]
        direct, entries = share.direct, model.near_entries * np.count_nonzero(portion.rows) / problem.unknowns
        pairs = np.diff(direct.leaves).ravel() @ np.diff(np.r_[0, np.cumsum(np.diff(direct.sources))][direct.starts])
        work, outgoing, passing, tables = _PAIR * pairs + _ENTRY * entries + _POINT * points, 0, 0, 0.0
        for depth, level in enumerate(share.levels, self._top.depth):
            if not len(level.far.targets) and depth < 2:
                continue
            boxes, grid, sectors = self._tree.levels[depth], level.grid, level.sectors
            box = components * padded(grid.size) * size
            received.append(np.bincount(level.sources.clusters) * box)
            for borrowed in (level.as_children, level.as_parents):
                widths = [components * padded(grid._replace(sector=each).size) * size for each in range(sectors)]
                by_rank = np.outer(np.bincount(borrowed.clusters), widths).ravel()
                received.append(by_rank * (np.arange(len(by_rank)) != rank))
            whole = sectors * max(len(level.as_children.boxes), len(level.as_parents.boxes)) * 2 * (sectors > 1)
            outgoing += box * (len(level.far.cubes) + (sectors == 1) * len(level.as_children.boxes))
            passing = max(passing, box * (2 * len(level.own) * (depth == self._top.depth) + whole))
            within = 1.0  # the share of the directions that a translation takes
            if depth == self._top.depth and self._top.window:
                plain = min(len(boxes.cubes) ** 2, math.prod(2 * np.ptp(boxes.cubes, axis=0) + 1.0)) * grid.whole.size
                within = top_cost(boxes, problem.k, grid.whole, self._top.window)[1] / plain
            tables += within * len(distinct_offsets(level.far)[0]) * grid.size * size
            children = np.diff(boxes.children)[level.own]
            in_leaves = np.diff(boxes.spans[level.own[children == 0]]).sum()
            each = within * len(level.far.targets) + children.sum() / 4 * resampling_cost(grid)
            work += grid.size * (each + _POINT_DIRECTION * in_leaves)
        held = points + leaves.sizes(around).sum()
        by_unknown = model.correction().memory * np.count_nonzero(portion.rows)
        by_unknown += model.self_blocks().memory * with_self_blocks + model.krylov(0).memory * own
        memory = model.undivided().memory + by_unknown / problem.unknowns + model.point_bytes(held)
        sizes = np.concatenate(received)
        memory += outgoing + passing + tables + (SOURCES + FIELDS) * size * held
        return Load(work, np.count_nonzero(portion.row_cells), memory, np.count_nonzero(sizes), int(sizes.sum()))
