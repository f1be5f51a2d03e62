"""Refit mom/singular/touching_degrees.json, which takes a few minutes. Run it after a change to the Sauter–Schwab rule.

For random pairs of touching cells, each of the rule's three degrees is raised in turn until the block settles. A linear
programme then finds the sum of `terms` that is nowhere too low, and lowest for ordinary cells at 1e-3 and 1e-4.
"""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from mom.quadrature.touching import EDGE, SELF, VERTEX, Degrees
from mom.singular import touching_degrees as model
from mom.singular.proximity import classify
from mom.singular.sauter_schwab import sauter_schwab_blocks
from support.pair_shapes import random_shape, space_of_shape
from support.pairs import TERMS, error_scale, request_for

KINDS = [(contact, sides) for contact in (VERTEX, EDGE) for sides in [(3, 3), (3, 4), (4, 4)]]
KINDS += [(SELF, (3, 3)), (SELF, (4, 4))]
SAMPLES = {1: 100, 2: 50, 3: 20, 4: 10, 6: 3}  # by order
DIGITS = np.arange(2, 10.1, 0.5)
# Order, kh, distortion and clearance.
ORDINARY = [
    (1, 0.6, 0, 1.6),
    (1, 0.6, 0, 1.4),
    (1, 0.7, 0.1, 1.6),
    (2, 2, 0, 1.6),
    (2, 2, 0.15, 1.5),
    (3, 3.5, 0.15, 1.6),
]
SHARE = 0.6  # of the tolerance, for each degree
DOUBLE = np.dtype(complex)


def draw(rng: np.random.Generator, contact: int, sides: tuple[int, int], order: int) -> tuple:
    """Draw a random pair. Return its space, k, its two cells and the arguments of `terms`."""
    while True:
        shape = random_shape(rng, rng.choice([1, 1, 2, 6]), rng.random() < 0.3)
        cells = [0, 0] if contact == SELF else rng.permutation(2).tolist()
        shared = (shape[cells[0]][:, None] == shape[cells[1]]).all(axis=2).sum()
        if sorted(len(shape[cell]) for cell in cells) != list(sides) or min(shared, SELF) != contact:
            continue
        space = space_of_shape(shape, order)
        kh = model.PHASE_PER_ORDER * order * 10 ** rng.uniform(-1.5, 0)
        traits = (
            order,
            kh,
            space.measures.distortions[cells].max(),
            classify(space, cells[:1], cells[1:]).clearances.min(),
        )
        if model.is_sampled(*traits):
            return space, kh / space.measures.lengths[cells].max(), cells, traits


def errors_by_degree(pairs: list[tuple], contact: int, order: int, axis: int) -> np.ndarray:
    """Measure the errors (pair, term, degree // 2) when only one of the three degrees changes."""
    top = [5 * order + 19, model.HIGHEST_DEGREE[contact] + 4, 2 * order + 19][axis]
    degrees = [2 * order + 3, order + 4 | 1, 2 * order + 1]  # enough to show the error of the one that varies
    requests = [[request_for(space, k, term, 1e-3) for term in TERMS] for space, k, *_ in pairs]
    blocks = []
    for degrees[axis] in range(1, top + 1, 2):
        rule = Degrees(*degrees)
        blocks.append(
            [
                [sauter_schwab_blocks(r.space, r.equation, cells[:1], cells[1:], contact, rule, DOUBLE)[0] for r in row]
                for row, (_, _, cells, _) in zip(requests, pairs, strict=True)
            ]
        )
    errors = [np.linalg.norm(np.subtract(row, row[-1]), 2, axis=(2, 3)).T for row in zip(*blocks, strict=True)]
    return np.array(errors)


def sample(contact: int, sides: tuple[int, int]) -> list[tuple]:
    """Draw pairs, and return each one's traits and for each of its degrees the errors (term, degree // 2)."""
    rng, found = np.random.default_rng([0, contact, *sides]), []
    for order, count in SAMPLES.items():
        pairs = [draw(rng, contact, sides, order) for _ in range(count)]
        errors = [errors_by_degree(pairs, contact, order, axis) for axis in range(2 if contact == VERTEX else 3)]
        for (space, k, cells, traits), *own in zip(pairs, *errors, strict=True):
            scale = np.array([error_scale(space, k, term, *cells) for term in TERMS])[:, None]
            found.append((traits, [error / scale for error in own]))
    return found


def least_fitted(errors: np.ndarray) -> np.ndarray:
    """Find for each of DIGITS a value that rounds up to a degree from which on all errors are small enough."""
    envelope = np.log10(np.maximum.accumulate(errors[::-1])[::-1] / SHARE + 1e-15)
    degrees = 2.0 * np.arange(len(errors)) + 1
    # Up to a whole step below the degree that is needed would do; keeping nearer to it leaves a margin.
    needed = degrees[(envelope[:, None] > -DIGITS).sum(axis=0)]
    return np.maximum(needed - 1.6, np.interp(DIGITS, -envelope, degrees) - 0.6) - 10 * (needed == 1)


def fit(samples: list[tuple], axis: int, magnetic: bool, band: np.ndarray) -> list[float]:
    """Fit the factors of one degree's `terms`, for those of DIGITS that `band` selects."""
    rows, bounds = [], []
    for traits, errors in samples:
        rows += [model.terms(*traits, 10**-digits) for digits in DIGITS[band]]
        bounds.append(least_fitted(errors[axis][: 2 + magnetic].max(axis=0))[band])
    objective, orders = np.mean(rows, axis=0), {traits[0] for traits, _ in samples}
    if band[0]:
        objective += 8 * np.mean(
            [model.terms(*x, t) for x in ORDINARY if x[0] in orders for t in (1e-3, 1e-3, 1e-4)], 0
        )
    limits = [(-30, 30)] * 3 + [(0, None)] * (len(objective) - 3)
    return (linprog(objective, -np.array(rows), -np.concatenate(bounds), bounds=limits).x.round(3) + 0).tolist()


def write_table(samples: dict[tuple, list[tuple]]) -> None:
    lines, bands = [], [DIGITS <= 4, DIGITS >= 4]
    for contact, sides, magnetic, order, band in itertools.product((VERTEX, EDGE, SELF), (3, 4), (0, 1), (1, 2), bands):
        kinds = [kind for kind in KINDS if (kind[0], max(kind[1])) == (contact, sides)]
        pairs = [pair for kind in kinds for pair in samples[kind] if min(pair[0][0], 2) == order]
        rows = [fit(pairs, axis, magnetic, band) for axis in range(2 if contact == VERTEX else 3)]
        rows += [[0] * len(rows[0])] * (3 - len(rows))
        name = model.row_name(contact, sides, magnetic, order, 10 ** -DIGITS[band].mean())
        lines.append(f'  "{name}": {json.dumps(rows)}')
    model.TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_table({kind: sample(*kind) for kind in KINDS})
