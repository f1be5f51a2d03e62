"""Far fields of currents whose cells are divided among ranks."""

import numpy as np

from mom.fields.far import FarFields, Radiator
from mom.fmm.groups import radius_of
from mom.fmm.radiation import pattern_grid
from mom.operators.samples import Samples
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.team import Team


class SharedRadiator(Radiator):
    """Each rank radiates its own cells about their own centre, and the ranks add up the fields that are asked for."""

    def __init__(
        self,
        samples: Samples,
        k: float,
        factor: complex,
        tolerance: float,
        grids: list[tuple[Array, Array]],
        bistatic_angle: tuple[float, float] | None,
        team: Team,
    ) -> None:
        super().__init__(samples, k, factor, tolerance, grids, bistatic_angle)
        measures, self._team = samples.space.measures, team
        # Powers do not add, so they need the whole pattern. It is made for one wave at a time.
        self._whole = pattern_grid(k, radius_of(measures.centres) + measures.radii.max(), self.error)
        self._on_whole = self._radiation.sampler(self._whole.theta, self._whole.phi)

    def _of_waves(
        self, weights: Array, patterns: Array, theta: Array, phi: Array, polarizations: Array
    ) -> list[FarFields]:
        def power(row: Array) -> float:
            whole = self._team.sum(self._on_whole(np.tensordot(row, patterns, 1)))
            return float((whole.real**2 + whole.imag**2).sum(axis=2).ravel() @ self._whole.weights)

        own = super()._of_waves(weights, patterns, theta, phi, polarizations)
        grids = [self._team.sum(np.array(each)) for each in zip(*(fields.grids for fields in own), strict=True)]
        back, aside, forward = (self._team.sum(np.array([fields[column] for fields in own])) for column in (1, 2, 3))
        with parallel.threaded_blas():
            return [
                FarFields([grid[wave] for grid in grids], back[wave], aside[wave], complex(forward[wave]), power(row))
                for wave, row in enumerate(weights)
            ]
