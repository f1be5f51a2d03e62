"""The time and memory of the parts that solvers are built from. Times are for two cores; only their ratios matter.

`benchmarks/speed.py jobs` sets the predicted memory beside the true one.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.fmm.form import Form
from mom.fmm.passes import WORKSPACE_SHARE, batch_size
from mom.fmm.top import expansion_values
from mom.fmm.tuning import tunings_for
from mom.linalg.low_rank import ROWS_AT_A_TIME
from mom.problem import sizes
from mom.problem.cavities import cavity_area
from mom.problem.problem import Problem
from mom.runtime import parallel

PROCESS_BYTES = 205e6  # the interpreter, libraries and kernels
ENTRY_POINT_NUMBERS = 7.5  # that blocks of entries keep for each quadrature point

# The machine, in single precision.
_GEMM_RATE = 1.6e10  # complex products a second
_BANDWIDTH = 2.5e10  # bytes a second
_ENTRY_SECONDS, _LEAF_ENTRY_SECONDS, _NEAR_ENTRY_SECONDS = 2e-8, 4e-8, 1e-7  # dense, stored by the FMM, and corrected
_STORED_POINT_SECONDS, _DYADIC_POINT_SECONDS, _EXPANSION_SECONDS = 2e-7, 5e-7, 2e-8  # in a product by the FMM
_CELL_BYTES, _POINT_BYTES, _TREE_POINT_BYTES = 750, 80, 70
# A divided solve. `benchmarks/ranks.py` sets these predictions beside the true partition's counts.
_MPI_BYTES, _NEAR_FIELD_POINT_BYTES = 20e6, 500
# For each unknown, without materials and with them: what a rank keeps of their numbering, and needs while it divides.
_NUMBERING_BYTES, _DIVIDING_BYTES = (15, 60), (35, 300)
_HALO_CELLS, _HALO_PATTERNS, _HALO_POWER = 12.0, 0.38, 0.4
_MESSAGE_SECONDS = 1e-3  # in a product, for each doubling of the ranks
# GMRES. A cavity's modes are found once for all waves, and more waves find them in fewer steps.
_CAVITY_ITERATIONS = 0.6  # for each digit, and each square wavelength of wall
_CAVITY_SHARING = 0.55  # the power of the sweep's rank by which those steps fall


class Cost(NamedTuple):
    seconds: float
    memory: float


def total(*parts: Cost) -> Cost:
    return Cost(sum(part.seconds for part in parts), sum(part.memory for part in parts))


class CostModel:
    """The sizes of one problem, and the costs that follow from them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, float(problem.unknowns)
        loading = problem.physics.current_counts(), problem.physics.wave_indices()
        self.loading = [np.broadcast_to(each, len(problem.orders)) for each in loading]
        self.counts = sizes.count_by_cell(problem, self.loading[0])
        self.regions = sizes.region_sizes(problem, self.counts)
        self.digits, self.double = -math.log10(problem.tolerance), problem.itemsize / 8
        self.rough = problem.rough_itemsize / problem.itemsize
        self.matrices = 2 if problem.projected else 1
        self.parities, self.points = (
            len(problem.mirrors.cells),
            sum(float(each.counts.points.sum()) for each in self.regions),
        )
        self._passed_points = sum(each.passes * float(each.counts.points.sum()) for each in self.regions)
        together = sizes.waves_at_a_time(problem)
        self.rank, self.portions = sizes.sweep_rank(problem, together), problem.settings.waves / together
        first_kind = (8 + math.sqrt(problem.k * problem.body.size)) * problem.physics.slowness
        self.outer_iterations = self.digits * min(5 / math.sqrt(problem.magnetic_weight + 1e-9), first_kind)
        walls = cavity_area(problem.body, problem.k) * (problem.k / (2 * math.pi)) ** 2
        self.cavity_iterations = _CAVITY_ITERATIONS * self.digits * walls
        self.cavity_steps = self.cavity_iterations / self.rank**_CAVITY_SHARING

    def gemm_seconds(self, products: float) -> float:
        return self.double * products / _GEMM_RATE

    def entry_seconds(self, entries: float) -> float:
        return _ENTRY_SECONDS * self.double * entries * sum(each.entries for each in self.regions)

    def stored_product_seconds(self, entries: float) -> float:
        """The time to multiply each vector of a sweep by that many stored entries."""
        return self.gemm_seconds(entries) + entries * self.problem.itemsize / _BANDWIDTH / self.rank

    def fast_product_seconds(self) -> float:
        """The time to multiply each vector of a sweep by the FMM."""
        problem = self.problem
        each = _DYADIC_POINT_SECONDS if problem.dyadic else problem.physics.footprint.point_seconds
        points = self._passed_points * (_STORED_POINT_SECONDS if problem.stored else each) * self.digits / 3
        values = sum(region.passes * own[0] for region, own in zip(self.regions, self._expansions, strict=True))
        sums = 2e-3 * sum(region.passes for region in self.regions) + self.double * (
            points + _EXPANSION_SECONDS * values
        )
        stored = (self._leaf_entries + 1.5 * self.near_entries) * (1 + problem.physics.penetrable)
        return sums + self.stored_product_seconds(stored)

    def common(self) -> Cost:
        """What every solver needs: the process, the mesh, its quadrature points and the far field."""
        memory = PROCESS_BYTES + _CELL_BYTES * len(self.problem.orders) + _POINT_BYTES * self.points
        return Cost(0, memory + self._far_field_bytes)

    def with_common(self, *parts: Cost) -> Cost:
        """The cost of a whole solve that has these parts. If it is divided, that of its largest rank."""
        problem, ranks = self.problem, self.problem.ranks
        if ranks == 1:
            return total(self.common(), *parts)
        whole, undivided = total(Cost(0, _POINT_BYTES * self.points), *parts), self.undivided()
        # A rank's halo is a band of cells around its own. Near the top of the tree it has a sector of many boxes.
        halo = _HALO_CELLS * (math.sqrt(ranks) - 1) / math.sqrt(len(problem.orders))
        patterns = _HALO_PATTERNS * self.fast_workspace().memory * ranks**_HALO_POWER
        memory = (whole.memory * (1 + halo) + patterns) / ranks
        memory = max(memory, _DIVIDING_BYTES[problem.physics.regional] * self.n)
        if problem.settings.points is not None or problem.formulation.resonance:  # the first rank finds near fields
            memory = max(memory, _NEAR_FIELD_POINT_BYTES * self.points)
        messages = _MESSAGE_SECONDS * math.log2(ranks) * self.outer_iterations * self.rank
        return total(undivided, Cost(whole.seconds * (1.05 + halo) / ranks + messages, memory))

    def undivided(self) -> Cost:
        """What each rank of a team has whole: the process, the mesh, the numbering of the unknowns, and a far field."""
        numbering = _NUMBERING_BYTES[self.problem.physics.regional] * self.n
        mesh = _CELL_BYTES * len(self.problem.orders) + numbering
        return Cost(0.2, PROCESS_BYTES + _MPI_BYTES + mesh + self._far_field_bytes)

    def point_bytes(self, points: float) -> float:
        return (_POINT_BYTES + _TREE_POINT_BYTES) * points

    def vectors(self, copies: float) -> Cost:
        """Copies of the sweep's basis, or the waves that it is found from."""
        waves = min(self.problem.settings.waves, ROWS_AT_A_TIME)
        return Cost(0, max(copies * self.rank, self.rank + 5 * waves) * self.n * self.problem.itemsize)

    def dense_matrix(self) -> Cost:
        entries = self.matrices * self.n**2 / self.parities
        matrix = Cost(self.entry_seconds(entries), entries * self.problem.itemsize)
        return total(matrix, self.correction()) if self.parities > 1 or self.problem.physics.regional else matrix

    def correction(self) -> Cost:
        """The sparse matrix of the near pairs, with its indices."""
        entries, lists = self.near_entries, min(1, 3 * len(self.problem.orders) / self.n)  # rows share their columns
        held = entries * (0.72 + 0.28 * lists)  # at high orders the estimate counts cells that turn out not to be near
        return Cost(_NEAR_ENTRY_SECONDS * self.double * entries, held * (self.problem.itemsize + 5 * lists))

    def fast_operator(self) -> Cost:
        """Setting up the FMM: the correction, the tree's tables and any stored blocks."""
        itemsize, stored = self.problem.itemsize, self._leaf_entries
        tables = self.matrices * (_TREE_POINT_BYTES * self.points + itemsize * sum(own[1] for own in self._expansions))
        return total(
            self.correction(), Cost(0.3 + _LEAF_ENTRY_SECONDS * self.double * stored, tables + stored * itemsize)
        )

    def fast_workspace(self) -> Cost:
        """The vectors that pass through the FMM's tree at once."""
        memory = 0.0
        for region, (values, _) in zip(self.regions, self._expansions, strict=True):
            each = self.problem.itemsize * (WORKSPACE_SHARE * values + 11 * float(region.counts.points.sum()))
            vectors = self.rank * region.passes / self.matrices
            if self.problem.ranks > 1:  # a team sums one batch at a time
                memory += each * batch_size(vectors, each / self.problem.ranks, threads=1)
                continue
            threads = min(parallel.thread_count(), vectors) if region.problem.unknowns <= parallel.WHOLE_UNKNOWNS else 1
            memory += self.matrices * each * threads * batch_size(vectors, each)
        return Cost(0, memory)

    def self_blocks(self) -> Cost:
        """The sparse factors of the cells' self blocks."""
        fill_in, of_cell = self.problem.physics.footprint.fill_in, self.n / len(self.problem.orders)
        entries = 3 + max(fill_in, of_cell) if self.parities == 1 else fill_in + 2 * of_cell  # thinned, or whole
        return Cost(0.1 + 8e-6 * self.n, self.n * (self.problem.itemsize + 4) * entries)

    def krylov(self, product_seconds: float, slowness: float = 1.0, cavities: bool = True) -> Cost:
        """GMRES. `slowness` is its count of iterations against that with self blocks, with or without `cavities`."""
        shared = self.outer_iterations / (1 + math.log10(self.rank) / 2)  # a block shares its Krylov space
        vectors = slowness * self.rank * (shared + cavities * self.cavity_steps)
        basis = min(sizes.basis_vectors(self.problem), vectors) * self.n
        seconds = self.portions * vectors * (product_seconds + 2 * self.stored_product_seconds(basis))
        return total(Cost(seconds, basis * self.problem.itemsize), self.vectors(sizes.BASIS_COPIES - 3))

    @functools.cached_property
    def _far_field_bytes(self) -> float:
        return sizes.far_field_bytes(self.problem, self.rank)

    @functools.cached_property
    def near_entries(self) -> float:
        return sum(each.matrices * sizes.near_entries(each.problem, each.counts) for each in self.regions)

    @functools.cached_property
    def _leaf_entries(self) -> float:
        stored = self.regions if self.problem.stored else []
        return sum(max(each.matrices, each.passes) * sizes.leaf_entries(each.problem, each.counts) for each in stored)

    @functools.cached_property
    def _expansions(self) -> list[tuple[float, float]]:
        """For each region, the numbers in one vector's expansions, and in the tree's tables."""
        tuning, found = tunings_for(self.problem.tolerance)[0], []
        for problem, counts, *_ in self.regions:
            measures, form = problem.body.measures, Form(problem.k, problem.dyadic, True, problem.physics.scalar)
            area, points = float(measures.areas.sum()), float(counts.points.sum())
            found.append(expansion_values(measures.centres, area, points, form, tuning, problem.stored))
        return found
