"""Far fields of currents whose cells are divided among ranks."""

from typing import Any

import numpy as np

from mom.fields.far import FarFields, Radiator
from mom.fmm.groups import Frame, GroupedPower, GroupedRadiation, compact_groups, radius_of
from mom.fmm.radiation import pattern_grid
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.team import Team


class SharedRadiator(Radiator):
    """Each rank radiates its own cells about their own centre, and the ranks add up the fields that are asked for.

    Powers do not add, so they need each compact group's whole pattern. That is made for one wave at a time.
    """

    def __init__(self, team: Team, *arguments: Any) -> None:
        """The `arguments` are those of a `Radiator`."""
        self._team = team
        super().__init__(*arguments)

    def _make_radiation(self, k: float, error: float) -> GroupedRadiation:
        samples, measures = self._samples, self._samples.space.measures
        self._frames, group_of = [], np.empty(len(measures.radii), int)
        for index, cells in enumerate(compact_groups(measures.centres, k)):
            centres, group_of[cells] = measures.centres[cells], index
            grid = pattern_grid(k, radius_of(centres) + measures.radii[cells].max(), error)
            self._frames.append(Frame(grid, (centres.min(axis=0) + centres.max(axis=0)) / 2))
        self._power, own = GroupedPower(self._frames, k, samples.space.scalar), groups(group_of[samples.cells])
        points, own = samples.points if own else np.eye(3) / k, own or groups(np.zeros(3, int))
        self._own = GroupedRadiation(points, [members for _, members in own], k, error, samples.space.scalar)
        self._to_whole = {}
        for ((index,), _), part in zip(own, self._own.parts, strict=True):
            grid, centre = self._frames[index]
            self._to_whole[index] = part.sampler(grid.theta, grid.phi, centre)
        return self._own

    def _of_waves(
        self, weights: Array, patterns: Array, theta: Array, phi: Array, polarizations: Array
    ) -> list[FarFields]:
        own = super()._of_waves(weights, patterns, theta, phi, polarizations)
        grids = [self._team.sum(np.array(each)) for each in zip(*(fields.grids for fields in own), strict=True)]
        back, aside, forward = (self._team.sum(np.array([fields[column] for fields in own])) for column in (1, 2, 3))
        with parallel.threaded_blas():
            powers = [self._whole_power(np.tensordot(row, patterns, 1)) for row in weights]
        return [
            FarFields([grid[wave] for grid in grids], back[wave], aside[wave], complex(forward[wave]), power)
            for wave, power in enumerate(powers)
        ]

    def _whole_power(self, pattern: Array) -> float:
        wholes = [np.zeros((frame.grid.size, len(pattern)), complex) for frame in self._frames]
        for (index, sample), own in zip(self._to_whole.items(), self._own.split(pattern), strict=True):
            wholes[index] = sample(own).reshape(-1, len(pattern))
        return float(self._power([self._team.sum(whole).T[None] for whole in wholes])[0])
