"""The options of a solve. `mom.planning.settings` checks them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mom.constants import LIGHT_SPEED
from mom.physics.base import Physics
from mom.runtime.arrays import Array

Angles = tuple[tuple[float, ...], tuple[float, ...]]  # θ and φ in degrees


class Teams(NamedTuple):
    """The sizes of the teams that may share a solve, and what the choice among them depends on."""

    sizes: tuple[int, ...] = (1,)  # ascending
    ranks: int = 1  # that can take other frequencies or angles; 1 once the teams are formed
    solves: float = 1.0  # the work of all frequencies, against that of the highest


@dataclass(frozen=True, eq=False)
class Settings:
    incidence: Angles  # all their combinations, unless `paired`; `incidence_angles` lists them either way
    transmit: tuple[str, ...]  # empty for waves without polarization
    observe: Angles | None  # None for backscatter alone
    currents: bool
    points: Array | None  # (points, 3) in metres, for the near field
    formulation: str
    order: int | None  # None to choose for each cell
    solver: str
    tolerance: float
    estimate_error: bool
    max_iterations: int
    threads: int | None
    memory: int | None
    physics: Physics
    speed: float | None  # in m/s; None for that of light
    symmetry: str
    accuracy: float | None = None  # in dB
    paired: bool | None = None  # whether each θ of `incidence` goes with its own φ alone
    bistatic_angle: tuple[float, float] | None = None  # from each incidence to its receiver: degrees of θ and of φ
    sweep: str | None = None  # "adaptive", or None to solve every frequency
    ranks_per_solve: int | None = None  # None for the planner's choice
    teams: Teams = field(default_factory=Teams)

    def wavenumber(self, frequency: float) -> float:
        return 2 * math.pi * frequency / (self.speed or LIGHT_SPEED)

    @cached_property
    def incidence_angles(self) -> Array:
        """The θ and the φ of each incidence in degrees, as (2, incidences)."""
        return np.reshape(self.incidence if self.paired else np.meshgrid(*self.incidence, indexing="ij"), (2, -1))

    @property
    def receiver_angles(self) -> Array:
        """The same of the receiver that follows each incidence. Without a bistatic angle it takes the backscatter."""
        return self.incidence_angles + np.reshape(self.bistatic_angle or (0, 0), (2, 1))

    @property
    def incidences(self) -> int:
        return len(self.incidence[0]) * (1 if self.paired else len(self.incidence[1]))

    @property
    def wave_axes(self) -> tuple[int, ...]:
        return (self.incidences, len(self.transmit)) if self.transmit else (self.incidences,)

    @property
    def waves(self) -> int:
        return math.prod(self.wave_axes)

    @property
    def keeps_currents(self) -> bool:
        """Whether the coefficients of every wave are needed after the far field."""
        return self.currents or self.points is not None
