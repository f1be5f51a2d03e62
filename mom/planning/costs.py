"""The time and memory that each solver would take. Times are for two cores, but only their ratios matter."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.fmm.form import Form
from mom.fmm.passes import batch_size
from mom.fmm.top import expansion_values
from mom.fmm.tuning import tunings_for
from mom.linalg.low_rank import ROWS_AT_A_TIME
from mom.linalg.near_inverse import near_block_sizes
from mom.mesh.body import Body
from mom.planning.settings import Settings
from mom.planning.sizes import (
    Problem,
    cavity_area,
    count_by_cell,
    leaf_entries,
    near_entries,
    skeleton_sizes,
    sweep_rank,
)
from mom.runtime import parallel

PROCESS_BYTES = 205e6  # the interpreter, libraries and kernels
_BASIS_BYTES = 1.5e9  # for the Krylov space of a few waves
_HEAP_BYTES = 1e8  # of freed memory that the allocator keeps for each thread
_CAVITY_ITERATIONS = 0.6  # for each digit, and each square wavelength of wall
_COPIES = 10  # of a sweep's basis that are held at once
_NEAR_BLOCK_SIZES = (700, 350, 175)
_FEWEST_FOR_FMM, _FINEST_FMM = 3000, 1e-6

_GEMM_RATE = 1.6e10  # complex products a second, in single precision
_BANDWIDTH = 2.5e10  # bytes a second
_ENTRY_SECONDS = 2e-8  # for an entry of a dense block
_LEAF_ENTRY_SECONDS = 4e-8  # for one that the FMM stores
_SAMPLING_SECONDS = 1.2e-7  # for a cluster of the compressed LU, times the square of its unknowns


class Cost(NamedTuple):
    seconds: float
    memory: float


def waves_at_a_time(problem: Problem) -> int:
    """All of them, unless their basis would take over a quarter of the memory."""
    waves, most = problem.settings.waves, problem.available / 4 / (_COPIES * problem.unknowns * problem.itemsize)
    while waves > 2 and (sweep_rank(problem, waves) > most or waves * sweep_rank(problem, waves) > 2e7):
        waves = math.ceil(waves / 2)
    return waves


def basis_vectors(problem: Problem) -> int:
    """Before GMRES restarts."""
    vector = problem.unknowns * problem.itemsize
    wanted = max(min(_BASIS_BYTES / vector, 3000), min(20 * sweep_rank(problem, waves_at_a_time(problem)), 5000))
    return int(max(60, min(wanted, problem.available / 6 / vector)))


def result_bytes(settings: Settings, cells: int, unknowns: int) -> float:
    """Of one frequency."""
    directions = math.prod(map(len, settings.observe)) if settings.observe else 0
    near = 0 if settings.points is None else 340 * len(settings.points) + 50 * unknowns
    return settings.waves * (200.0 + 48 * directions + near + settings.currents * (48 * cells + 16 * unknowns))


def far_field_bytes(body: Body, k: float, tolerance: float, patterns: float) -> float:
    """It grows with the whole model's extent, however few its unknowns."""
    radius = float(np.linalg.norm(body.measures.centres - body.mesh.vertices.mean(axis=0), axis=1).max())
    size = k * min(radius, body.extent / 2)
    return 2 * (size + 2 * (3 - math.log10(tolerance)) ** (2 / 3) * size ** (1 / 3)) ** 2 * (1000 + 64 * patterns)


def uses_fmm(problem: Problem, solver: str) -> bool:
    """The compressed LU is checked against the FMM, unless blocks of entries are cheaper or the FMM is too coarse."""
    fine = problem.unknowns >= _FEWEST_FOR_FMM and problem.settings.tolerance >= _FINEST_FMM
    return solver == "fmm" or (solver == "compressed" and fine)


class CostModel:
    """Each solver's cost is the sum of its parts'. `benchmarks/speed.py` sets the predicted memory beside the true."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n, self.counts = problem, float(problem.unknowns), count_by_cell(problem)
        self.digits, self.double = -math.log10(problem.settings.tolerance), problem.itemsize / 8
        self.rough = problem.rough_itemsize / problem.itemsize
        self.parities, self.points = len(problem.mirrors.cells), float(self.counts.points.sum())
        together = waves_at_a_time(problem)
        self.rank, self.portions = sweep_rank(problem, together), problem.settings.waves / together
        # Without cavities, whose modes GMRES must find one by one, but only once for all waves.
        electric = 8 + math.sqrt(problem.k * problem.body.size)
        self.iterations = self.digits * min(5 / math.sqrt(problem.magnetic_weight + 1e-9), electric)
        self.modes = _CAVITY_ITERATIONS * self.digits * cavity_area(problem.body) * (problem.k / (2 * math.pi)) ** 2

    def lu(self) -> Cost:
        entries = self.n**2 / self.parities
        factors = Cost(self._gemm(entries * self.n / self.parities / 3), entries * self.problem.itemsize)
        solves = Cost(self.portions * self._dense_product(2 * entries) * self.rank, 0)
        return _total(self._common(), self._dense(), factors, solves, self._vectors(3))

    def gmres(self) -> Cost:
        product = self.problem.operators * self._dense_product(self.n**2 / self.parities)
        return _total(self._common(), self._dense(), self._self_blocks(), self._krylov(1.0, product))

    def fmm(self) -> Cost:
        """With the cheaper of its two preconditioners."""
        return self._with_near_blocks() if self.patience() == 0 else self._with_self_blocks()

    def compressed(self) -> Cost:
        problem, fmm = self.problem, uses_fmm(self.problem, "compressed")
        size, entries, seconds, working = self.n / self.parities, 0.0, 0.0, 0.0
        for clusters, left in skeleton_sizes(problem, self.counts):
            n, rank = size / clusters, left / clusters
            seconds += clusters * (_SAMPLING_SECONDS * self.double * n**2 + self._gemm(3 * n**3))
            working = max(working, min(clusters, parallel.thread_count()) * 5 * n**2 + 2 * clusters * rank**2)
            entries, size = entries + clusters * (n - rank) * (n + 2 * rank), left
        top = self.parities * size**2
        seconds += 3 * _ENTRY_SECONDS * self.double * top + self._gemm(top * size / 3)
        seconds, entries, top, working = (self.rough * value for value in (seconds, entries, top, working))
        product = self._fast_product() if fmm else problem.operators * self.n**2 * _ENTRY_SECONDS / self.rank
        steps = self.portions * self.rank * (1 + 0.7 * self.digits)
        seconds += steps * (product + self._dense_product(self.parities * entries + top + 8 * self.rank * self.n))
        # Most of the clusters' workspace is given back before the last factors and the waves take their room.
        kept = min(working * problem.itemsize, _HEAP_BYTES * parallel.thread_count())
        later = top * problem.itemsize + self._vectors(_COPIES).memory + self._sums() * fmm
        later = max(working * problem.itemsize, kept + later)
        own = Cost(seconds, entries * problem.itemsize + later + 7.5 * self.points * problem.rough_itemsize)
        return _total(self._common(), self._fast_operator() if fmm else self._correction(), own)

    def near_block_size(self) -> int:
        """The largest clusters for the near blocks' inverses that fit in memory; 0 if none do."""
        fitting = (size for size in _NEAR_BLOCK_SIZES if self._with_near_blocks(size).memory <= self.problem.available)
        return next(fitting, 0)

    def patience(self) -> int | None:
        """After how many iterations with self blocks the near blocks' inverses are worth their making, if ever."""
        if not (size := self.near_block_size()):
            return None
        margin = 1.2 if self.modes > self.iterations else 1  # in a cavity, they are the safer guess
        if self._with_near_blocks(size).seconds < margin * self._with_self_blocks().seconds:
            return 0
        step = self._krylov(1.0, self._fast_product()).seconds / (self.iterations + self.modes / self.rank**0.55)
        return math.ceil(max(self._near_blocks(size).seconds / step, self.iterations))

    def _with_self_blocks(self) -> Cost:
        return self._iterated(self._self_blocks(), 1.0, self._fast_product())

    def _with_near_blocks(self, size: int = 0) -> Cost:
        blocks = self._near_blocks(size or self.near_block_size())
        product = self._fast_product() + self._dense_product(self.parities * blocks.memory / self.problem.itemsize)
        return self._iterated(blocks, 0.5, product)

    def _iterated(self, preconditioner: Cost, slowness: float, product: float) -> Cost:
        parts = self._fast_operator(), preconditioner, self._krylov(slowness, product)
        return _total(self._common(), Cost(0, self._sums()), *parts)

    def _gemm(self, products: float) -> float:
        return self.double * products / _GEMM_RATE

    def _dense_product(self, entries: float) -> float:
        """For each vector of a sweep."""
        return self._gemm(entries) + entries * self.problem.itemsize / _BANDWIDTH / self.rank

    def _common(self) -> Cost:
        body, settings = self.problem.body, self.problem.settings
        memory = PROCESS_BYTES + 750 * len(body.folds) + 80 * self.points
        return Cost(0, memory + far_field_bytes(body, self.problem.k, settings.tolerance, self.rank))

    def _vectors(self, copies: float) -> Cost:
        """Of the sweep's basis, and of the waves that it is found from."""
        waves = min(self.problem.settings.waves, ROWS_AT_A_TIME)
        return Cost(0, max(copies * self.rank, self.rank + 5 * waves) * self.n * self.problem.itemsize)

    def _dense(self) -> Cost:
        entries = self.problem.operators * self.n**2 / self.parities
        matrix = Cost(_ENTRY_SECONDS * self.double * entries, entries * self.problem.itemsize)
        return _total(matrix, self._correction()) if self.parities > 1 else matrix

    def _krylov(self, slowness: float, product: float) -> Cost:
        """`slowness` is the count of iterations against that with self blocks."""
        shared = self.rank * self.iterations / (1 + math.log10(self.rank) / 2)  # a block shares its Krylov space
        vectors = slowness * (shared + self.modes * self.rank**0.45)
        basis = min(basis_vectors(self.problem), vectors) * self.n
        seconds = self.portions * vectors * (product + 2 * self._dense_product(basis))
        return _total(Cost(seconds, basis * self.problem.itemsize), self._vectors(_COPIES - 3))

    def _self_blocks(self) -> Cost:
        fill_in = (0 if self.problem.settings.sound else 45) + 2 * self.n / len(self.problem.orders)
        return Cost(0.1 + 8e-6 * self.n, self.n * (self.problem.itemsize + 4) * fill_in)

    def _near_blocks(self, largest: int) -> Cost:
        rows = math.ceil(self.n / self.parities)
        count, size = near_block_sizes(rows, largest)
        seconds = count * size**2 * _ENTRY_SECONDS * self.double
        seconds += self._gemm(count * size**3 / 2 + 1.5 * rows * size**2)
        return Cost(self.rough * seconds, (rows * size + 7.5 * self.points) * self.problem.rough_itemsize)

    @functools.cached_property
    def _near_entries(self) -> float:
        return self.problem.operators * near_entries(self.problem, self.counts)

    @functools.cached_property
    def _leaf_entries(self) -> float:
        return self.problem.operators * leaf_entries(self.problem, self.counts) if self.problem.stored else 0.0

    @functools.cached_property
    def _expansions(self) -> tuple[float, float]:
        problem, measures = self.problem, self.problem.body.measures
        form, tuning = (
            Form(problem.k, problem.dyadic, True, problem.settings.sound),
            tunings_for(problem.settings.tolerance)[0],
        )
        return expansion_values(
            measures.centres, float(measures.areas.sum()), self.points, form, tuning, problem.stored
        )

    def _correction(self) -> Cost:
        return Cost(1e-7 * self.double * self._near_entries, self._near_entries * (self.problem.itemsize + 5))

    def _fast_operator(self) -> Cost:
        problem, stored = self.problem, self._leaf_entries
        tables = problem.operators * (70 * self.points + problem.itemsize * self._expansions[1])
        return _total(
            self._correction(),
            Cost(0.3 + _LEAF_ENTRY_SECONDS * self.double * stored, tables + stored * problem.itemsize),
        )

    def _sums(self) -> float:
        """The bytes of the vectors that pass through the FMM's tree at once."""
        each = self.problem.itemsize * (1.65 * self._expansions[0] + 11 * self.points)
        threads = min(parallel.thread_count(), self.rank) if self.n <= parallel.WHOLE_UNKNOWNS else 1
        return self.problem.operators * each * threads * batch_size(self.rank, each)

    def _fast_product(self) -> float:
        problem = self.problem
        each_point = 2e-7 if problem.stored else 5e-7 if problem.dyadic or problem.settings.sound else 1.5e-6
        sums = 2e-3 + self.double * (self.points * each_point * self.digits / 3 + 2e-8 * self._expansions[0])
        return problem.operators * sums + self._dense_product(self._leaf_entries + 1.5 * self._near_entries)


def _total(*parts: Cost) -> Cost:
    return Cost(sum(part.seconds for part in parts), sum(part.memory for part in parts))
