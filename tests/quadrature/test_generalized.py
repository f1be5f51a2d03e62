import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import roots_jacobi, sici

from mom.errors import InputError
from mom.quadrature import generalized_gauss
from mom.quadrature.generalized_generator import log_rule
from mom.quadrature.generalized_table import MOST_POINTS, TABLE


def assert_exact(n, singularity):
    x, w = generalized_gauss(n, singularity)
    i = np.arange(n)
    factor, exact = (
        (np.log(x), -1 / (i + 1) ** 2) if singularity == "log" else (x**singularity, 1 / (i + 1 + singularity))
    )
    assert len(x) == n and (np.diff(x, prepend=0, append=1) > 0).all() and (w > 0).all()
    np.testing.assert_allclose(x ** i[:, None] @ w, 1 / (i + 1), rtol=4e-15)
    np.testing.assert_allclose(x ** i[:, None] * factor @ w, exact, rtol=4e-15)


def test_every_logarithmic_rule_is_exact():
    for n in range(1, MOST_POINTS + 1):
        assert_exact(n, "log")


@pytest.mark.parametrize("exponent", [-1 + 1e-9, -0.9, -1 / 3, 1e-12, 0.5, 1 + 1e-15, 2.7, 19.5])
def test_power_rules_are_exact(exponent):
    for n in (1, 2, 9):
        assert_exact(n, exponent)


def test_the_largest_power_rule_is_exact():
    assert_exact(MOST_POINTS, -1 / 3)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 17, 30])
def test_the_table_is_what_the_generator_computes(n):
    assert json.loads(TABLE.read_text())[n - 1] == list(log_rule(n))


@pytest.mark.parametrize(
    ("n", "index", "node", "weight"),
    [
        (5, 0, 0.565222820508010e-2, 0.210469457918546e-1),
        (10, 9, 0.975245698684393, 0.628655101770325e-1),
        (15, 7, 0.262591206118993, 0.102122101972069),
        (20, 0, 0.352330453033401e-4, 0.134499676467758e-3),
    ],
)
def test_table_3_of_ma_rokhlin_and_wandzura(n, index, node, weight):
    np.testing.assert_allclose(np.array(generalized_gauss(n, "log"))[:, index], [node, weight], rtol=6e-15)


def test_the_square_root_rule_is_gauss_jacobi_in_the_root():
    roots, weights = roots_jacobi(12, 0, 1)
    np.testing.assert_allclose(generalized_gauss(12, 0.5), [((roots + 1) / 2) ** 2, weights / 2], rtol=1e-12)


def test_a_smooth_function_times_a_logarithm():
    x, w = generalized_gauss(12, "log")
    assert abs(w @ (np.cos(3 * x) * np.log(x) + np.exp(x)) - (np.e - 1 - sici(3)[0] / 3)) < 1e-15


@pytest.mark.parametrize("singularity", ["log", 0.25])
def test_a_caller_cannot_spoil_later_results(singularity):
    generalized_gauss(3, singularity)[1][:] = 0
    assert_exact(3, singularity)


@pytest.mark.parametrize("n", [0, 31, -1, 2.5, "3", None, True])
def test_bad_counts_are_refused(n):
    with pytest.raises(InputError, match="points"):
        generalized_gauss(n, "log")


@pytest.mark.parametrize("singularity", ["sqrt", "0.5", None, 0, 2.0, -1, -1.5, 20.5, np.nan, np.inf, 0.5j, [0.5]])
def test_bad_singularities_are_refused(singularity):
    with pytest.raises(InputError, match="singularity"):
        generalized_gauss(4, singularity)


def test_tabulated_rules_need_only_numpy():
    script = "import sys, mom.quadrature as q; q.generalized_gauss(9, 'log'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"mpmath", "mom.quadrature.generalized_generator"} & set(loaded)
