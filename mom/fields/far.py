"""Far fields and cross sections of solved currents."""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import unit_vectors
from mom.fmm.groups import GroupedRadiation, radiation_of
from mom.fmm.passes import batches
from mom.fmm.radiation import Radiation
from mom.operators.samples import Samples
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

_WAVES_AT_A_TIME = 16


class FarFields(NamedTuple):
    """What one wave scatters. The last axis of a field holds its θ and φ components, or the one of a scalar."""

    grids: list[Array]  # (θ, φ, 2) for each grid of angles
    monostatic: Array
    followed: Array  # at the receiver, which is the backscatter unless there is a bistatic angle
    forward: complex  # along the incident polarization
    scattering: float  # m², from the radiated power


class Radiator:
    """Finds the far fields of currents: `factor` times the sum of their phases, on grids of some θ and φ in radians.

    `tolerance` is relative to the size of the currents. A `bistatic_angle` is in degrees of θ and of φ.
    """

    def __init__(
        self,
        samples: Samples,
        k: float,
        factor: complex,
        tolerance: float,
        grids: list[tuple[Array, Array]],
        bistatic_angle: tuple[float, float] | None = None,
    ) -> None:
        # Far below the tolerance, since the echoes that matter can be 80 dB under the largest one.
        self._samples, self._factor = samples, factor
        self._radiation = self._make_radiation(k, max(1e-3 * tolerance, 1e-15))
        self._samplers = [self._radiation.sampler(*grid) for grid in grids]
        self._turn = np.radians(bistatic_angle or (0, 0))

    def _make_radiation(self, k: float, error: float) -> Radiation | GroupedRadiation:
        return radiation_of(self._samples.points, k, error, self._samples.space.scalar)

    def __call__(
        self, weights: Array, basis: Array, theta: Array, phi: Array, polarizations: Array, advance: Advance
    ) -> list[FarFields]:
        """The far fields of waves from (θ, φ), whose currents are `weights @ basis`. Only the basis is radiated."""
        groups = [basis[batch] for batch in batches(len(basis), self._radiation.vector_bytes)]
        patterns = np.concatenate(parallel.run_whole(self._patterns, groups, basis.shape[1], advance))
        return self._of_waves(weights, patterns, theta, phi, polarizations)

    def _of_waves(
        self, weights: Array, patterns: Array, theta: Array, phi: Array, polarizations: Array
    ) -> list[FarFields]:
        def of_waves(part: slice) -> list[FarFields]:
            return self._fields(np.tensordot(weights[part], patterns, 1), theta[part], phi[part], polarizations[part])

        parts = parallel.slices(len(theta), min(_WAVES_AT_A_TIME, len(theta) / parallel.thread_count()))
        return [fields for found in parallel.run(of_waves, parts) for fields in found]

    def _patterns(self, currents: Array) -> Array:
        """A row may hold a magnetic current, over the impedance of space, after the electric one."""
        unknowns, places = self._samples.space.unknowns, self._radiation.places
        each = currents.astype(complex).reshape(len(currents) * (1 + (currents.shape[1] > unknowns)), unknowns)
        sources = self._samples.sources(each, places, len(places))
        sources[..., len(self._samples.points) :] = 0  # a rank without cells has stand-in points
        patterns = self._factor * self._radiation.patterns(sources)
        return patterns if len(each) == len(currents) else patterns[::2] + patterns[1::2, ::-1] * [[1], [-1]]

    def _fields(self, patterns: Array, theta: Array, phi: Array, polarizations: Array) -> list[FarFields]:
        back, forward = (self._radiation.at(patterns, theta + turn, phi) for turn in (0, math.pi))
        aside = self._radiation.at(patterns, theta + self._turn[0], phi + self._turn[1]) if self._turn.any() else back
        if forward.shape[1] == 2:
            forward = forward * np.einsum("cnx,nx->nc", unit_vectors(theta + math.pi, phi)[1:], polarizations)
        powers = self._radiation.powers(patterns)
        return [
            FarFields([sample(pattern) for sample in self._samplers], echo, beside, complex(ahead.sum()), float(power))
            for pattern, echo, beside, ahead, power in zip(patterns, back, aside, forward, powers, strict=True)
        ]
