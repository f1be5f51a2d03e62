"""Right-hand sides for plane waves."""

import math

import numpy as np

from mom.kernels.equation import Equation
from mom.operators.samples import Batch, Samples, tangent
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import BYTES, lane_count, load, load_complex, phasor, scratch, spread, store
from mom.runtime.triples import cross, dot, load_vector, scaled


def tested_waves(
    samples: Samples,
    equation: Equation,
    dtype: np.dtype,
    origins: Array,
    electric: Array,
    magnetic: Array,
    factor: complex,
) -> Array:
    """The right-hand sides (waves, unknowns) of plane waves w = factor · exp(+jk origin·r). Vectors are (waves, 3).

    With m the equation's magnetic weight, a function f gets ∫ w f·(electric + m n × magnetic) dS, and a scalar
    function σ gets ∫ w σ (the equation's scalar weight + m n·magnetic) dS.
    """
    space, real = samples.space, np.finfo(dtype).dtype
    sides, width = np.empty((len(origins), space.unknowns), dtype), BYTES // real.itemsize
    joins, half_turns = space.to_local.T.astype(real).tocsr(), origins * (equation.k / math.pi)
    for part in parallel.slices(len(origins), width):
        vectors, count = np.zeros((3, 3, width)), part.stop - part.start
        vectors[..., :count] = np.transpose([half_turns[part], electric[part], magnetic[part]], (0, 2, 1))
        local = np.zeros((len(space.links), 2 * count), real)
        cells = space.first, samples.points, samples.tangents, space.measures.centres
        parallel.each(_test_waves, samples.batches, *cells, equation, space.scalar, vectors, local)
        sides[part] = (joins @ local).view(dtype).T
    return sides if factor == 1 else factor * sides


@fast_kernel
def _test_waves(
    batch: Batch,
    first: Array,
    points: Array,
    tangents: Array,
    centres: Array,
    equation: Equation,
    scalar: bool,
    exact: Array,
    local: Array,
) -> None:
    """Tests a wave in each SIMD lane with the batch's functions. `local` has real and imaginary parts side by side."""
    values, point = batch.values, batch.first_point
    sums, zero = scratch((values.shape[1], 2, lane_count(local)), local.dtype), complex(spread(local, 0.0), 0.0)
    vectors = scratch((4, 3, lane_count(local)), local.dtype)
    for index in range(exact.size):
        vectors.flat[index] = exact.flat[index]
    turns, electric, magnetic = load_vector(vectors, 0, 0), load_vector(vectors, 1, 0), load_vector(vectors, 2, 0)
    for cell in batch.cells:
        centre = centres[cell, 0], centres[cell, 1], centres[cell, 2]
        # Whole turns are taken off in double precision, or their rounding would add to the rank of a sweep.
        for lane in range(exact.shape[2]):
            phase = dot(centre, (exact[0, 0, lane], exact[0, 1, lane], exact[0, 2, lane]))
            vectors[3, 0, lane] = phase - 2 * np.rint(phase / 2)
        for function in range(values.shape[1]):
            store(sums, (function, 0), zero)
        for node in range(len(values)):
            place = points[point, 0] - centre[0], points[point, 1] - centre[1], points[point, 2] - centre[2]
            wave = phasor(load(vectors, (3, 0, 0)) + dot(turns, place))
            t_u, t_v = tangent(tangents, point, 0), tangent(tangents, point, 1)
            normal = cross(t_u, t_v)
            normal = scaled(equation.magnetic_weights[cell] / math.sqrt(dot(normal, normal)), normal)
            on_u = wave * (dot(electric, t_u) + dot(magnetic, cross(t_u, normal)))
            on_v = wave * (dot(electric, t_v) + dot(magnetic, cross(t_v, normal)))
            on_density = wave * ((dot(magnetic, normal) + equation.scalar_weight) * (1.0 if scalar else 0.0))
            for function in range(values.shape[1]):
                value = values[node, function, 0] * on_u + values[node, function, 1] * on_v
                store(
                    sums,
                    (function, 0),
                    load_complex(sums, (function, 0)) + value + values[node, function, 2] * on_density,
                )
            point += 1
        for function in range(values.shape[1]):
            for column in range(local.shape[1]):
                local[first[cell] + function, column] = sums[function, column & 1, column >> 1]
