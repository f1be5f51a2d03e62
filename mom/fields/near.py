"""The potentials A = ∫ G J dS and Φ = ∫ G ∇·J dS at any points. A scalar density takes the place of ∇·J.

They are sums over the quadrature points, put right for the cells that a point is close to.
"""

import math
from typing import NamedTuple

import numpy as np

from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.fields.close import CloseCorrection
from mom.fmm.form import Form
from mom.fmm.sums import PointSums
from mom.fmm.tree import build_tree
from mom.fmm.tuning import tuned_tree, tunings_for
from mom.kernels.layout import CHARGE, CURL, SOURCES
from mom.operators.correction import plain_floors
from mom.operators.samples import Samples
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, share
from mom.singular.degrees import own_extras

_MARGIN = 0.1  # of the tolerance, since a point has no test function to average the errors
_DIRECT_POINTS = 3000  # for fewer field points than this the FMM does not pay
_FMM_REACH = 3.0  # in body sizes; points further out would only inflate the tree


class NearProblem(NamedTuple):
    """Solved currents, and the points at which their fields are wanted."""

    space: Space
    k: complex
    tolerance: float
    coefficients: Array  # (waves, unknowns)
    points: Array
    unknowns: Space | Traces | None = None  # of the `coefficients`, whose `local` space is `space`

    def potentials(self, advance: Advance) -> Array:
        """A, ∇Φ and ∇ × A as (waves, points, 3, xyz); or for a scalar space Φ as (waves, points)."""
        space, k, coefficients, points = self.space, self.k, self.coefficients, self.points
        tolerance = max(_MARGIN * self.tolerance, 1e-11)
        extras = own_extras(space, k, tolerance)
        samples, floors = Samples(space, extras), plain_floors(space)
        potentials = np.empty((len(coefficients), len(points), *(() if space.scalar else (3, 3))), complex)
        low, high = samples.points.min(axis=0), samples.points.max(axis=0)
        by_fmm = np.linalg.norm(points - (low + high) / 2, axis=1) < _FMM_REACH * np.linalg.norm(high - low)
        by_fmm &= by_fmm.sum() >= _DIRECT_POINTS
        for chosen, fast in [(by_fmm, True), (~by_fmm, False)]:
            if chosen.any():
                sums = _Sums(samples, floors, points[chosen], k, tolerance, fast)
                for wave, vector in enumerate(coefficients):
                    potentials[wave, chosen] = sums.potentials(vector)
                    advance(0.5 * chosen.mean() / len(coefficients))
        CloseCorrection(space, extras, floors, k, tolerance).add(coefficients, points, potentials, share(advance, 0.5))
        return potentials


class _Sums:
    """Plain sums at the field points, which join the quadrature points as sources of no strength."""

    def __init__(
        self, samples: Samples, floors: Array, points: Array, k: complex, tolerance: float, fast: bool
    ) -> None:
        """Lowers the cells' `floors` to what the tree allows."""
        self._samples, self._fast, count = samples, fast, len(samples.points)
        everything, tuning = np.r_[samples.points, points], tunings_for(tolerance)[0]
        if fast:
            tree = tuned_tree(everything, samples.spacing, k, False, tuning)
        else:
            tree = build_tree(everything, math.sqrt(floors.max()), math.sqrt(floors.max()), len(everything))
        form = Form(k, False, not samples.space.scalar, samples.space.scalar)
        self._sums = PointSums(tree, form, tuning, np.dtype(float))
        self._sources, self._targets = np.split(tree.places, [count])
        np.minimum.at(floors, samples.cells, self._sums.largest_floors()[self._sources])
        self._floors = np.full(len(everything), floors.max())
        self._floors[self._sources] = floors[samples.cells]

    def potentials(self, coefficients: Array) -> Array:
        strengths = self._samples.sources(coefficients.astype(complex))
        if self._samples.space.scalar:
            return self._fields(CHARGE, strengths[CHARGE])[CHARGE]
        of_current = self._fields(slice(0, CHARGE), strengths[:CHARGE])
        # The sums give no gradient, but the curl of Φ times a unit vector is ∇Φ × that vector.
        by_x, by_y = (self._fields(axis, strengths[CHARGE])[CURL:] for axis in (0, 1))
        return np.transpose([of_current[:CHARGE], [by_y[2], -by_x[2], by_x[1]], of_current[CURL:]], (2, 0, 1))

    def _fields(self, rows: slice | int, strengths: Array) -> Array:
        sources = np.zeros((SOURCES, 2, len(self._floors)))
        sources[rows][..., self._sources] = strengths
        if self._fast:
            fields = self._sums.fields(sources, self._floors)[..., self._targets]
        else:
            fields = self._sums.direct_fields(sources, self._floors, self._targets)[..., self._targets]
        return fields[:, 0] + 1j * fields[:, 1]
