import numba
import numpy as np
import pytest

from mom.runtime.jit import FAST_MATH
from mom.runtime.simd import (
    add_to,
    aligned_zeros,
    cos_sin,
    inverse_root,
    lane_count,
    load,
    maximum,
    phasor,
    store,
    times_j,
    total,
)


@numba.njit(fastmath=FAST_MATH)
def evaluate(x, out):
    summed = 0.0
    for start in range(0, len(x), lane_count(x)):
        value = load(x, (start,))
        store(out, (0, start), phasor(value))
        store(out, (1, start), complex(inverse_root(value * value), maximum(value, 0.25)))
        store(out, (2, start), (2.0 - times_j(phasor(value))) * complex(value, 3.0) - value)
        summed += total(value)
    return summed


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lanes_agree_with_numpy(dtype):
    x = np.random.default_rng(0).uniform(-40, 40, 4096).astype(dtype)
    out = aligned_zeros((3, 2, len(x)), dtype)
    summed = evaluate(x, out)
    results, exact, eps = out[:, 0] + 1j * out[:, 1], x.astype(float), np.finfo(dtype).eps
    turned = np.exp(1j * np.pi * (exact - 2 * np.round(exact / 2)))
    assert abs(results[0] - turned).max() < 5 * eps
    assert abs(results[1].real * abs(exact) - 1).max() < 4 * eps
    assert np.array_equal(results[1].imag, np.maximum(x, 0.25))
    assert abs(results[2] - ((2 - 1j * turned) * (exact + 3j) - exact)).max() < 400 * eps
    assert summed == pytest.approx(exact.sum(), abs=1e4 * float(eps))
    assert out.ctypes.data % 64 == 0


@numba.njit(fastmath=FAST_MATH)
def evaluate_complex(z, out):
    for start in range(0, len(z), lane_count(z)):
        value = load(z, (start,))
        cosine, sine = cos_sin(value * 0.05)
        store(out, (0, start), phasor(value))
        add_to(out, (1, start), complex(cosine, sine * (2 - 1j)))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_lanes_of_complex_arrays_agree_with_numpy(dtype):
    z = (np.random.default_rng(0).uniform(-1, 1, (256, 2)) @ [10, 10j]).astype(dtype)
    z[0] = 1 + 1e3j
    out, exact, eps = np.ones((2, len(z)), dtype), np.pi * z[1:].astype(complex), np.finfo(dtype).eps
    evaluate_complex(z, out)
    assert out[0, 0] == 0
    assert abs(out[0, 1:] / np.exp(1j * exact) - 1).max() < 60 * eps
    assert abs(out[1, 1:] - (1 + np.cos(exact / 20) + (1 + 2j) * np.sin(exact / 20))).max() < 60 * eps
