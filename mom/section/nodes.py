"""The placing of the nodes on the curves of a section.

They are equally spaced in a parameter t, as the trapezoidal rule needs, and the smooth map from t to the curve crowds
them at bends, gaps and corners. It is made by marching along the curve in steps of the wanted size, then blurring those
steps with a Gaussian.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from mom.runtime.arrays import Array
from mom.section.curves import Curve
from mom.section.survey import DEEPEST, Features, Section, along, arc_ends, beside_corners

FEWEST_NODES = 36  # on a curve: more than the reach of any rule
_FEWEST_ON_AN_ARC = 4


class Resolution(NamedTuple):
    """The accuracy that the nodes are placed for, and the densities that follow from it."""

    error: float  # that the nodes should leave in the far field
    order: int | None
    polarization: str
    refinement: float = 1.0  # a factor on their density

    @property
    def decay(self) -> float:
        """The exponent 2πd/h to reach: at a spacing h, a singularity d off the curve causes an error exp(−2πd/h)."""
        return math.log(1 / self.error) + 1

    @property
    def grading(self) -> float:
        """The fewest nodes over which their spacing may change by a factor of e."""
        return (1.2 + 0.13 * self.decay) * self.crowding**0.5

    @property
    def slack(self) -> float:
        """The error left to GMRES and to thresholds. It falls with refinement, or a comparison would not show it."""
        return self.error / self.refinement**5

    @property
    def per_wavelength(self) -> float:
        if self.order is None:
            return 3.5 + 0.11 * self.decay
        return (6.5 + self.order / 4) * self.crowding

    @property
    def crowding(self) -> float:
        """The factor by which a rule of fixed order needs more nodes than the automatic one."""
        return 1.0 if self.order is None else self.error ** (-1 / (self.order + 1))


class Nodes(NamedTuple):
    """The nodes of all curves. Lengths are in radians of phase, and positions are from the section's centre."""

    table: Array  # rows: x, y of an anchor; x, y from it; x, y of the outward normal times the weight; the coupling
    starts: Array  # of each curve, and the total
    parameters: Array  # of each node, on its curve

    @property
    def size(self) -> int:
        return self.table.shape[1]

    @property
    def curves(self) -> list[slice]:
        return [slice(start, stop) for start, stop in itertools.pairwise(self.starts.tolist())]

    @property
    def points(self) -> Array:
        return self.table[:2] + self.table[2:4]

    @property
    def normals(self) -> Array:
        return self.table[4:6]

    @property
    def weights(self) -> Array:
        return np.hypot(*self.normals)

    @property
    def coupling(self) -> Array:
        """The weight of the equation for the field, against that for its normal derivative."""
        return self.table[6]


class _March(NamedTuple):
    """The wanted spacing along a curve, which is linear between `parameters`, and the count of nodes up to each."""

    parameters: Array
    spacings: Array
    counts: Array

    def steps(self, first: int, last: int, size: int) -> Array:
        """The lengths of `size` steps that lead from `parameters[first]` to `parameters[last]`."""
        counts = np.linspace(self.counts[first], self.counts[last], size + 1)
        piece = np.clip(np.searchsorted(self.counts, counts, "right") - 1, first, last - 1)
        slopes = (np.diff(self.spacings) / np.diff(self.parameters))[piece]
        beyond = counts - self.counts[piece]
        ahead = self.spacings[piece] * beyond * scipy.special.exprel(slopes * beyond)
        return np.diff(self.parameters[piece]) + np.diff(ahead)

    def size(self, first: int, last: int) -> int:
        return max(_FEWEST_ON_AN_ARC, math.ceil(self.counts[last] - self.counts[first]))

    def arcs(self, curve: Curve) -> list[tuple[int, int]]:
        ends = np.searchsorted(self.parameters, arc_ends(curve)).tolist()
        return list(itertools.pairwise(ends))


def count_nodes(section: Section, k: float, resolution: Resolution) -> int:
    marches = [(_march(features, k, resolution), features.curve) for features in section.features]
    return sum(march.size(*arc) for march, curve in marches for arc in march.arcs(curve))


def place_nodes(section: Section, k: float, resolution: Resolution, round_up: Callable[[int], int] = int) -> Nodes:
    """Place the nodes on every curve. `round_up` may raise the number on each, as whole windows need."""
    tables, parameters = zip(*(_place_on_curve(own, k, resolution, round_up) for own in section.features), strict=True)
    table = np.hstack(tables)
    table[:2] -= section.centre[:, None]
    table[:6] *= k
    return Nodes(np.ascontiguousarray(table), np.cumsum([0, *map(len, parameters)]), np.concatenate(parameters))


def _march(features: Features, k: float, resolution: Resolution) -> _March:
    """Find the spacing that the wave, the bends, the gaps and the corners ask for along one curve."""
    curve, grading = features.curve, resolution.grading
    scale = min(curve.length / (2 * math.pi), 1 / k)
    # What happens at a distance r from a corner reaches the far field only in proportion to r.
    reach = np.minimum(features.distances, scale)
    decay = resolution.decay + np.log(reach / scale)
    # TE's kernel is so singular that the rule's error leaks through a wall, the more the thinner it is.
    leak = np.log1p(100 * reach / features.gaps) if resolution.polarization == "TE" else 0
    bends = np.maximum(decay, 3) * resolution.crowding**0.5 / (0.5 * features.radii)
    wavenumbers = np.maximum(
        np.hypot(bends, k * resolution.per_wavelength), np.maximum(decay + leak, 3) / features.gaps
    )
    spacings = np.minimum(2 * math.pi / wavenumbers / features.speeds, features.distances / grading)
    kept = features.distances >= _grading_depths(curve, scale, resolution)[features.corners]
    parameters = np.union1d(features.parameters[kept], arc_ends(curve))
    spacings = np.interp(parameters, features.parameters[kept], spacings[kept], period=curve.length)
    spacings = np.minimum(spacings, curve.length / FEWEST_NODES / resolution.crowding)
    spacings = _limit_slope(parameters, spacings, 1 / grading) / resolution.refinement
    growth = np.log(spacings[1:] / spacings[:-1])
    counts = np.diff(parameters) / (spacings[:-1] * scipy.special.exprel(growth))
    return _March(parameters, spacings, np.r_[0, np.cumsum(counts)])


def _grading_depths(curve: Curve, scale: float, resolution: Resolution) -> Array:
    """How close to each corner the grading goes. The field there is like r^ν, and holds energy like r^2ν."""
    if not len(curve.corners):
        return np.zeros(1)
    turns, arcs = abs(np.asarray(curve.turns)), np.diff(arc_ends(curve))
    strength = 0.2 * np.clip(turns, 1e-3, 1) ** 2
    depths = scale * (resolution.error / strength) ** ((math.pi + turns) / (2 * math.pi))
    depths = np.minimum(depths, np.minimum(scale, np.minimum(arcs, np.roll(arcs, 1)) / 2.5))
    return np.maximum(depths / resolution.refinement**4, np.minimum(DEEPEST * curve.length, arcs.min() / 5))


def _limit_slope(parameters: Array, spacings: Array, slope: float) -> Array:
    """The largest periodic function below `spacings` that is no steeper than `slope`."""
    count, length = len(parameters), parameters[-1]
    ramp, thrice = slope * np.r_[parameters - length, parameters, parameters + length], np.tile(spacings, 3)
    rising = np.minimum.accumulate(thrice - ramp) + ramp
    falling = np.minimum.accumulate((thrice + ramp)[::-1])[::-1] - ramp
    return np.maximum(np.minimum(rising, falling)[count : 2 * count], spacings.min())


def _place_on_curve(
    features: Features, k: float, resolution: Resolution, round_up: Callable[[int], int]
) -> tuple[Array, Array]:
    curve, march = features.curve, _march(features, k, resolution)
    blur, ends = resolution.grading * resolution.refinement, arc_ends(curve)
    arcs, tables, parameters = march.arcs(curve), [], []
    counts = np.cumsum([0, *(march.size(*arc) for arc in arcs)])
    sizes = np.diff(counts * round_up(int(counts[-1])) // counts[-1])
    for index, arc in enumerate(arcs):
        steps, weights = _blurred(march.steps(*arc, sizes[index]), blur, "symmetric" if len(curve.corners) else "wrap")
        # Summing from the nearer end keeps the relative accuracy of the tiny offsets there.
        stretch = (ends[index + 1] - ends[index]) / steps.sum(dtype=np.longdouble)
        ahead, behind = (
            (np.cumsum(part, dtype=np.longdouble) * stretch).astype(float) for part in (steps[:-1], steps[:0:-1])
        )
        if len(curve.corners):
            late = behind[::-1] < ahead
            table = beside_corners(curve, (index + late) % len(curve.corners), np.where(late, -behind[::-1], ahead))
        else:
            table = along(curve, ahead)
        normals = np.array([table[5], -table[4]]) * weights * float(stretch)
        coupling = np.hypot(*normals) * max(k, 2 * math.pi / curve.length)
        tables.append(np.vstack([table[:4], normals, coupling]))
        parameters.append(ends[index] + ahead)
    return np.hstack(tables), np.concatenate(parameters)


def _blurred(steps: Array, width: float, beyond: Any) -> tuple[Array, Array]:
    """Smooth ds/dt into a sum of Gaussians, one for each step, with a node at each step's middle. Returns the lengths
    between the arc's ends and nodes, and ds/dt at the nodes. `beyond` is the mode of padding past the ends."""
    reach = math.ceil(9 * width)
    offsets, extended = np.arange(-reach, reach + 1) / width, np.pad(steps, reach, beyond)
    weights = np.convolve(extended, np.exp(-(offsets**2) / 2) / (width * math.sqrt(2 * math.pi)), "valid")
    tail = np.diff(scipy.special.ndtr(offsets[: reach + 1]))
    between = np.convolve(extended, np.r_[tail, tail[::-1]], "valid")
    between[[0, -1]] /= 2
    return between, weights
