import mpmath
import numpy as np
import pytest
from scipy import special

from mom.runtime.jit import fast_kernel
from mom.special.fits import FAR, NEAR
from mom.special.hankel import hankel2_01, hankel2_01_many
from mom.special.phase import REDUCIBLE


@fast_kernel
def in_a_fast_kernel(x, out):
    for n in range(len(x)):
        zeroth, first = hankel2_01(x[n])
        out[0, n], out[1, n], out[2, n], out[3, n] = zeroth.real, zeroth.imag, first.real, first.imag


both_forms = pytest.mark.parametrize("fill", [in_a_fast_kernel, hankel2_01_many], ids=["scalar", "lanes"])


def values(fill, x):
    out = np.full((4, len(x)), np.nan)
    fill(x, out)
    return out[::2] + 1j * out[1::2]


@both_forms
def test_against_mpmath(fill):
    edges = np.outer([NEAR, FAR, REDUCIBLE], [1 - 2e-16, 1, 1 + 3e-16]).ravel()
    x = np.r_[
        10 ** np.random.default_rng(1).uniform(2, 13, 32), edges, 1e-300, 1e-5, 0.9, 3e14, 1e100, 1.7e308, 7.3, 1e3
    ]
    exact = np.array([[complex(mpmath.hankel2(order, point)) for point in x] for order in (0, 1)])
    assert np.max(abs(values(fill, x) / exact - 1)) < 1e-14


@both_forms
def test_every_piece_against_scipy(fill):
    x = np.random.default_rng(2).permutation(np.arange(1, 6400) / 64)
    assert np.max(abs(values(fill, x) / special.hankel2([[0], [1]], x) - 1)) < 1e-14


@both_forms
def test_a_bad_argument_spoils_only_its_own_value(fill):
    x = np.array([30, np.nan, 1, -3, 50, 5, np.inf, 70, 80.0])
    good = np.isfinite(x) & (x > 0)
    found = values(fill, x)
    assert np.isnan(found[:, ~good]).all()
    np.testing.assert_allclose(found[:, good], special.hankel2([[0], [1]], x[good]), rtol=1e-14)


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 23])
def test_many_writes_only_its_own_columns(count):
    x, out = 30.0 + np.arange(count), np.full((4, 32), 7.0)
    hankel2_01_many(x, out)
    assert (out[:, count:] == 7).all()
    np.testing.assert_allclose(out[2, :count] + 1j * out[3, :count], special.hankel2(1, x), rtol=1e-14)


@pytest.mark.parametrize("shape", [(3, 8), (4, 7)])
def test_many_refuses_a_small_output(shape):
    with pytest.raises(ValueError, match="four rows"):
        hankel2_01_many(np.ones(8), np.empty(shape))
