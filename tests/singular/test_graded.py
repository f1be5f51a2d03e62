import math

import numpy as np
import pytest

from mom.quadrature.graded import MOST_NODES, SCALE_FREE, Demand, graded_rule, rule_table


def rule_for(roots, tolerance, floor, contrast):
    singular, rule = np.zeros((len(roots) + 1, 4)), np.empty((2, MOST_NODES))
    singular[:-1, :2] = np.c_[np.real(roots), np.imag(roots)]
    demand = Demand(-math.log(tolerance), 0.0, 0.0, 0.0, floor, contrast)
    return rule[:, : graded_rule(singular, len(roots), demand, 0.0, rule_table(), rule)]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
def test_sums_of_peaks_at_all_scales(tolerance):
    rng = np.random.default_rng(0)
    for _ in range(100):
        centres = rng.choice([0, 1, rng.random()], 3) + rng.normal(size=3) * 10 ** rng.uniform(-5, 0, 3)
        widths = 10 ** rng.uniform(-5, 0, 3)
        nodes, weights = rule_for(centres + 1j * widths, tolerance, 1e-15, SCALE_FREE)
        exact = np.arcsinh((1 - centres) / widths) + np.arcsinh(centres / widths)
        assert weights @ (1 / np.hypot(nodes[:, None] - centres, widths)) == pytest.approx(exact, rel=3 * tolerance)


def test_a_logarithm_on_the_interval_takes_few_points():
    nodes, weights = rule_for([0.3], 1e-10, 1e-11, 1.0)
    assert len(nodes) <= 16
    assert weights @ np.log(abs(nodes - 0.3)) == pytest.approx(0.3 * math.log(0.3) + 0.7 * math.log(0.7) - 1, rel=1e-10)


def test_points_grow_no_faster_than_the_logarithm_of_the_distance():
    near, nearer = (len(rule_for([0.5 + 1j * distance], 1e-6, 1e-15, SCALE_FREE)[0]) for distance in (1e-4, 1e-8))
    assert nearer <= 2 * near
