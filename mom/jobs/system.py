"""The linear system of one frequency: assembled as its plan says, and solved for any right-hand sides."""

import functools
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mom.basis.space import build_scalar_space, build_space
from mom.basis.symmetry import CellImages, find_parities, supports_of
from mom.fmm.tuning import tunings_for
from mom.linalg.blocks import Blocks, Supports
from mom.linalg.compressed import Elimination
from mom.linalg.folded import (
    FoldedInverse,
    FoldedOperator,
    SectorInverse,
    compressed_inverse,
    folded_matrices,
    subspaces_of,
    times,
)
from mom.linalg.gmres import Limits, Operator, Solution, gmres
from mom.linalg.low_rank import FEWEST_COMBINED, Rows, combine, find_span, misses, norms_of_combinations
from mom.linalg.lu import DenseInverse, DenseOperator
from mom.linalg.near_inverse import near_inverse
from mom.linalg.parities import Parities
from mom.operators.correction import Correction, near_correction, plain_floors
from mom.operators.dense import dense_matrix
from mom.operators.entries import Entries, WeightedEntries
from mom.operators.fast import FastOperator, fast_operator
from mom.operators.near import NearRecord, diagonal_of
from mom.operators.samples import Samples
from mom.planning.costs import basis_vectors
from mom.planning.plan import Plan
from mom.planning.sizes import compression_error
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, Progress, Stopwatch, share
from mom.singular.degrees import own_extras
from mom.singular.method import Request

_DROPPED = 0.01  # the share of the tolerance by which a sweep's basis may miss a wave


class Currents(NamedTuple):
    """Of some waves: the coefficients of wave i are `weights[i] @ basis`."""

    weights: Array
    basis: Array
    residuals: Array  # of each wave, against the uncompressed operator
    iterations: int


class System:
    """`watch.seconds["solve"]` includes the products and a dense LU factorisation."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        problem, equation, mirrors = plan.problem, plan.formulation.equation, plan.problem.mirrors
        self.plan, self.progress, self.watch = plan, progress, Stopwatch()
        self._products, self.fmm_error, self._patience = 0, np.nan, plan.choice.patience
        self._preconditioner: str | None = None
        tolerance, self._tunings = problem.settings.tolerance, tunings_for(problem.settings.tolerance)
        with self.watch("assembly"), progress.stage("assembling") as advance:
            build = build_scalar_space if problem.settings.sound else build_space
            self._space = space = build(problem.body.mesh, problem.body.measures, problem.orders)
            extras = mirrors.orbit_maximum(own_extras(space, problem.k, tolerance))
            self._request = Request(space, equation, tolerance, plan.dtype, extras)
            self.samples, self._images = Samples(space, extras), CellImages(space, mirrors)
            self._projectors, self._parts, self._weights = None, [self._request], [1.0]
            if problem.operators == 2:
                from mom.operators.projectors import Projectors

                self._projectors, self._weights = (
                    Projectors(space, plan.smallness),
                    [1 / plan.smallness, plan.smallness],
                )
                potentials = equation._replace(scalar_weight=0.0), equation._replace(vector_weight=0.0)
                self._parts = [self._request._replace(equation=potential) for potential in potentials]
            step = share(advance, 1 / len(self._parts))
            self._operators, records = map(
                list, zip(*(self._assemble(part, step) for part in self._parts), strict=True)
            )
        self._integration = dict(sum((Counter(record.integration) for record in records), Counter()))
        self._inverse = self._invert(records)

    def record(self) -> dict[str, Any]:
        counts = {"products": self._products, "integration": self._integration}
        return counts | {"preconditioner": self._preconditioner, "seconds": self.watch.seconds}

    @functools.cached_property
    def _parities(self) -> Parities:
        return find_parities(self._space, self.plan.problem.mirrors)

    def _assemble(self, request: Request, advance: Advance) -> tuple[Any, NearRecord]:
        """The product that the plan asks for: of the whole equation, or with projectors of one potential."""
        if self.plan.product == "fmm":
            operator = self._fast_operator(request, advance)
            return operator, operator.correction.record
        if self.plan.product == "dense" and not len(self.plan.problem.mirrors.normals):
            matrix, record = dense_matrix(request, advance)
            return DenseOperator(matrix), record
        correction = near_correction(request, self._images, plain_floors(self._space), False, share(advance, 0.5))
        entries = Entries(request, self.samples, correction)
        if self.plan.product == "entries":
            return entries, correction.record
        matrices = folded_matrices(entries, self._parities, np.arange(len(self._parities.free)), share(advance, 0.5))
        return FoldedOperator(self._parities, matrices), correction.record

    def _fast_operator(self, request: Request, advance: Advance, correction: Correction | None = None) -> FastOperator:
        forms = self._tunings[0], self.plan.problem.dyadic, self.plan.problem.stored
        return fast_operator(request, self.samples, self._images, *forms, advance, correction)

    def _invert(self, records: list[NearRecord]) -> Operator:
        """The factors, or the preconditioner."""
        if self.plan.solver == "lu":
            with self.watch("solve"), self.progress.stage("factorising"):
                return self._dense_inverse()
        if self.plan.solver == "compressed":
            with self.watch("preconditioner"), self.progress.stage("factorising") as advance:
                return self._compressed_inverse(records, advance)
        if self._patience == 0:
            return self._near_inverse()
        from mom.operators.self_blocks import self_block_inverse

        with self.watch("preconditioner"), self.progress.stage("preconditioning"):
            self._preconditioner = "self blocks"
            self_blocks = [record.self_blocks for record in records]
            return self_block_inverse(self._request, self.samples.flatness(), self_blocks, self._weights)

    def _near_inverse(self) -> Operator:
        with self.watch("preconditioner"), self.progress.stage("preconditioning") as advance:
            self._preconditioner, self._patience = "near blocks", None
            centres, size = supports_of(self._space)[0], self.plan.choice.near_block_size
            rows = near_inverse(self._entries(), centres, self._parities.sector, size, advance)
            return SectorInverse(self._parities, rows)

    def _entries(self) -> Blocks:
        """For a preconditioner. With projectors, of the two potentials in the proportion that those give them."""
        dtype = np.dtype(f"c{self.plan.problem.rough_itemsize}")
        parts = [
            Entries(part._replace(dtype=dtype), self.samples, operator.correction)
            for part, operator in zip(self._parts, self._operators, strict=True)
        ]
        return WeightedEntries(parts, self._weights) if self._projectors else parts[0]

    def _dense_inverse(self) -> Operator:
        operator = self._operators[0]
        if self._projectors:
            matrices = [self._projected_matrix(part.basis) for part in self._parities.parts]
            return FoldedInverse(self._parities, [DenseInverse(matrix, overwrite=True) for matrix in matrices])
        if isinstance(operator, DenseOperator):
            return DenseInverse(operator.matrix)
        return FoldedInverse(self._parities, list(map(DenseInverse, operator.matrices)))

    def _projected_matrix(self, basis: Any) -> Array:
        matrix = np.empty((basis.shape[1], basis.shape[1]), complex)
        for part in parallel.slices(len(matrix), 256):
            matrix[:, part] = times(self._apply(basis[:, part].T.toarray().astype(complex)), basis).T
        return matrix

    def _compressed_inverse(self, records: list[NearRecord], advance: Advance) -> Operator:
        matrix = self._entries()
        diagonals = [diagonal_of(self._space, record.self_blocks) for record in records]
        scales = (np.array(self._weights) @ np.abs(diagonals)) ** -0.5
        supports, error = Supports(*supports_of(self._space)), compression_error(self.plan.problem)
        elimination = Elimination(matrix, supports, scales, self._parities.free, error, share(advance, 0.7))
        return compressed_inverse(matrix, self._parities, elimination, share(advance, 0.3))

    def _apply(self, vectors: Array) -> Array:
        if self._projectors is None:
            return self._operators[0](vectors)
        return self._projectors.product(self._operators[0], self._operators[1], vectors)

    def _counted(self, vectors: Array) -> Array:
        self._products += len(vectors)
        with self.watch("products"):
            return self._apply(vectors)

    def solve(self, sides: Rows, count: int) -> Currents:
        """For `count` right-hand sides, through one basis of them all."""
        projectors, dropped = self._projectors, _DROPPED * self.plan.target_residual
        rows = (lambda waves: projectors.left(sides(waves))) if projectors else sides
        with self.watch("solve"), self.progress.stage("solving"):
            span = find_span(rows, count, dropped)
        solution = self._iterate(span.basis, span.shares, self.plan.target_residual - 2 * dropped)
        with self.watch("solve"):
            residuals = solution.residuals if count < FEWEST_COMBINED else misses(rows, span, solution.products)
        return Currents(span.scales[:, None] * span.shares, solution.vectors, residuals, solution.iterations)

    def _iterate(self, sides: Array, shares: Array, tolerance: float) -> Solution:
        """If GMRES is slow, the preconditioner is strengthened. If the FMM's error is beyond the tolerance, it is
        tightened. All that is still good is kept: the near integrals, the factors and the solution so far."""
        problem, projectors, guess, iterations = self.plan.problem, self._projectors, None, 0
        while True:
            # What the near blocks leave is in the smooth currents, which radiate most, so they aim lower.
            aim = tolerance * (0.6 if self._preconditioner == "near blocks" else 1)
            limits = Limits(aim, problem.settings.max_iterations - iterations, basis_vectors(problem), self._patience)
            with self.watch("solve"), self.progress.stage("solving"):
                if guess is None and self.plan.solver in ("lu", "compressed"):
                    guess = self._inverse(sides)
                parts = subspaces_of(self._parities)
                found = gmres(self._counted, self._inverse, sides, limits, self.progress.iterated, guess, shares, parts)
                guess, iterations = found.vectors, iterations + found.iterations
                found = found._replace(vectors=projectors.right(guess) if projectors else guess, iterations=iterations)
            stuck = found.residuals.max() > tolerance
            if stuck and self._patience is not None and iterations < problem.settings.max_iterations:
                del self._inverse
                self._inverse = self._near_inverse()
                continue
            with self.watch("solve"):
                error = self._sampled_error(found, shares) if self.plan.product == "fmm" else np.nan
            if not error > self._request.tolerance or len(self._tunings) == 1 or stuck:
                self.fmm_error = float(np.fmax(self.fmm_error, error))
                return found
            self._tunings = self._tunings[1:]
            corrections, self._operators = [operator.correction for operator in self._operators], []
            with self.watch("assembly"), self.progress.stage("assembling") as advance:
                for part, correction in zip(self._parts, corrections, strict=True):
                    self._operators.append(self._fast_operator(part, share(advance, 1 / len(corrections)), correction))

    def _sampled_error(self, solution: Solution, shares: Array) -> float:
        """On the wave whose currents are the largest."""
        wave = shares[[norms_of_combinations(shares, solution.vectors).argmax()]]
        vector = combine(wave, solution.vectors)
        if self._projectors is None:
            return self._operators[0].sampled_error(vector[0], combine(wave, solution.products)[0])
        probes = zip(self._operators, (vector, self._projectors.stars(vector)), strict=True)
        return max(operator.sampled_error(probe[0], operator(probe)[0]) for operator, probe in probes)
