"""The compressed LU of a body's cavities alone, whole or in overlapping patches, as part of a preconditioner."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.linalg.blocks import Blocks
from mom.linalg.patch_inverse import FactorisedPatch, inverse_among
from mom.operators.matrix import Matrix
from mom.problem.cavities import Cavities, Patch
from mom.problem.costs import CostModel
from mom.problem.problem import Problem
from mom.runtime.progress import Advance, share
from mom.solvers.compressed import FactorCosts, compression_error, factor_costs, sector_cells, sector_unknowns

_ROUGHNESS = 2.0  # against the whole body's factors, since GMRES takes tens of steps anyway
_MOUTH_ITERATIONS = 0.8  # that factorised cavities still add, against those of the outside
_ALONE_SLOWNESS = 0.12  # where they hold the whole body
_CUT_ITERATIONS = 3.0  # for each digit, and each doubling of the patches
_SMALLEST_PATCH = 1000  # unknowns of a sector. Below that, near blocks do as well


class CavityFactors(NamedTuple):
    """A way to factorise the cavities. The default is to leave them to the rest of the preconditioner."""

    patches: tuple[Patch, ...] = ()
    unknowns: float = 0.0  # that the patches own, with their images
    costs: FactorCosts = FactorCosts(0, 0, 0, 0)
    everything: bool = False  # whether they leave no unknown to the rest

    def slowness(self, model: CostModel, of_rest: float) -> float:
        """The iterations with these patches, against those that self blocks would take if there were no cavity."""
        if not self.patches:
            return of_rest
        cuts = _CUT_ITERATIONS * model.digits * math.log2(len(self.patches))
        uncut = _ALONE_SLOWNESS if self.everything else of_rest * (1 + _MOUTH_ITERATIONS)
        return uncut + cuts / model.outer_iterations

    def factorise(self, problem: Problem, matrix: Matrix, entries: Blocks, advance: Advance) -> list[FactorisedPatch]:
        """Factorise the patches. An unknown goes with its home cell, and takes its mirror images along."""
        from scipy.spatial import cKDTree

        if not self.patches:
            return []
        supports, orbits = matrix.supports(), matrix.parities.orbits()
        with np.errstate(divide="ignore"):  # at the rim of a rank's halo, which no patch takes
            scales = matrix.diagonal() ** -0.5
        homes = cKDTree(problem.body.measures.centres).query(supports.homes)[1]
        error, found = _ROUGHNESS * compression_error(problem), []
        for patch in self.patches:
            # The home of an unknown on a mirror plane may be on either side.
            housed = (np.isin(homes, problem.mirrors.cells[:, cells]) for cells in patch)
            own, members = (np.flatnonzero(np.isin(orbits, orbits[each])) for each in housed)
            if matrix.with_entries is not None:  # a rank factorises what it has of the patch
                own, members = np.intersect1d(own, matrix.wanted), np.intersect1d(members, matrix.with_entries)
            if len(own):
                step = share(advance, 1 / len(self.patches))
                inverse = inverse_among(members, entries, supports, scales, matrix.parities, error, step)
                found.append(FactorisedPatch(own, members, inverse))
        return found


def ways_to_factorise(model: CostModel) -> Iterator[CavityFactors]:
    """Yield no patch, then one for all cavities if there are any to speak of, and then twice as many each time."""
    yield CavityFactors()
    if model.cavity_iterations <= _MOUTH_ITERATIONS * model.outer_iterations:
        return
    problem, sector = model.problem, sector_cells(model.problem)
    cavities, error = Cavities(problem.body, problem.k, sector), _ROUGHNESS * compression_error(problem)
    if not (size := sector_unknowns(model, cavities.cells)):
        return
    for doublings in range(1 + int(math.log2(max(1, size / _SMALLEST_PATCH)))):
        patches = cavities.patches(2**doublings, model.counts.unknowns)
        seconds, entries, top, working = zip(
            *(factor_costs(model, each.members, error) for each in patches), strict=True
        )
        costs = FactorCosts(sum(seconds), sum(entries), sum(top), max(working))
        yield CavityFactors(tuple(patches), size * model.parities, costs, len(cavities.cells) == len(sector))
