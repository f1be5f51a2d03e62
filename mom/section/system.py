"""The linear system of one polarization at one resolution: assembled as its plan says, and solved for any waves."""

import functools

import numpy as np

from mom.linalg.gmres import Limits, Operator, Solution, gmres
from mom.linalg.low_rank import norms
from mom.linalg.lu import DenseInverse, DenseOperator
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress, Stopwatch
from mom.section.cosines import CosineBasis, whole_windows
from mom.section.matrix import Matrix
from mom.section.nodes import place_nodes
from mom.section.plan import Plan
from mom.section.rule import rule_of
from mom.section.sparse import SparseOperator

_DIAGONAL_BLOCK = 256


class SectionSystem:
    def __init__(self, plan: Plan, progress: Progress, watch: Stopwatch) -> None:
        self._plan, self._progress, self._watch = plan, progress, watch
        self.products = 0
        self._basis: CosineBasis | None = None
        problem, resolution, width = plan.problem, plan.resolution, plan.window
        with watch("assembly"), progress.stage("assembling") as advance:
            round_up = functools.partial(whole_windows, width=width) if plan.solver == "sparse" else int
            self.nodes = place_nodes(problem.section, problem.k, resolution, round_up)
            matrix = Matrix(self.nodes, rule_of(resolution.order), resolution.polarization)
            if plan.solver == "sparse":
                self._basis = CosineBasis(self.nodes.curves, width, plan.threshold)
                self._dtype = np.dtype(np.complex64 if plan.single else complex)
                most = plan.entries + (problem.memory[0] - plan.cost.memory) / (1.3 * plan.entry_bytes)
                sparse = SparseOperator(matrix, self._basis, plan.threshold, self._dtype, most, advance)
                self._operator: Operator = sparse
                self.entries = sparse.entries
            else:
                dense = matrix.dense(advance)
                self._operator, self.entries = DenseOperator(dense), dense.size
        if plan.solver == "lu":
            with watch("solve"), progress.stage("factorising"):
                self._inverse: Operator = DenseInverse(dense)
        else:
            with watch("preconditioner"):
                self._inverse = sparse.diagonal_inverse(plan.strong) if self._basis else _diagonal_inverse(dense)

    def solve(self, sides: Array) -> Solution:
        plan = self._plan
        if plan.solver == "lu":
            vectors = np.ascontiguousarray(self._inverse(sides))
            products = self._counted(vectors)
            return Solution(vectors, norms(sides - products) / norms(sides), 0, products)
        limits = Limits(plan.target_residual, plan.problem.settings.max_iterations, plan.basis_vectors)
        sides = self._basis.analyse(sides).astype(self._dtype) if self._basis else sides
        found = gmres(self._counted, self._inverse, sides, limits, self._progress.iterated)
        return found._replace(vectors=self._basis.synthesise(found.vectors.astype(complex))) if self._basis else found

    def _counted(self, vectors: Array) -> Array:
        self.products += len(vectors)
        with self._watch("products"):
            return self._operator(vectors)


def _diagonal_inverse(matrix: Array) -> Operator:
    parts = parallel.slices(len(matrix), _DIAGONAL_BLOCK)
    blocks = parallel.run(lambda part: (part, np.linalg.inv(matrix[part, part]).T), parts)
    return lambda vectors: np.hstack([vectors[:, part] @ inverse for part, inverse in blocks])
