"""The operator of a region that sees magnetic currents M as well as electric ones J.

With T the EFIE's operator, K the curl, η the region's impedance and M over the impedance of space, it is

    ⎡ η T     K   ⎤ ⎡ J ⎤
    ⎣  K   −T / η ⎦ ⎣ M ⎦

The rows are the tangential fields −E and H, the first also over the impedance of space. It equals its transpose.
"""

import functools
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import sparse

from mom.kernels.layout import CHARGE, CURL
from mom.linalg.blocks import Blocks, Terms, add_mapped, terms_of
from mom.linalg.row_blocks import RowBlocks
from mom.operators.correction import Correction, near_correction
from mom.operators.entries import Entries
from mom.operators.fast import FastOperator, leaf_blocks
from mom.operators.regions import FastForm, Region, RegionOperator
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, share


class TwoCurrentOperator(RegionOperator):
    """Its `request` and `correction` are those of T."""

    def __init__(self, region: Region, tolerance: float, dtype: np.dtype) -> None:
        super().__init__(region, tolerance, dtype)
        assert region.currents is not None and region.impedance is not None
        space, k, self._impedance = region.space, region.equation.k, region.impedance
        magnetic = abs(space.to_local @ region.currents[space.unknowns :]).sum(axis=1)
        cells = np.arange(len(space.element_of))
        marked = np.bincount(np.repeat(cells, np.diff(space.first)), magnetic, len(cells)) > 1e-9
        curl = region.equation._replace(vector_weight=0 * k, scalar_weight=0 * k, tangential=True)
        self._curl = self.request._replace(
            equation=curl._replace(magnetic_weights=region.mirrors.orbit_maximum(marked).astype(float))
        )
        self._curl_correction: Correction | None = None

    def assemble(self, form: FastForm | None, advance: Advance) -> None:
        super().assemble(form, share(advance, 0.5))
        assert self.correction
        floors, curl = self.correction.floors, self._curl_correction
        if curl is None or curl.floors is not floors:
            curl = near_correction(self._curl, self._images, floors, False, share(advance, 0.4), self.region.portion)
            self._curl_correction = curl
        counts = Counter(self.record.integration) + Counter(curl.record.integration)
        self.record = self.record._replace(integration=dict(counts))
        if not form:
            self.product = _Product(self.product, Entries(self._curl, self.samples, curl), self._impedance)
            return
        fast, blocks = self.product, None
        if form.stored:
            blocks = leaf_blocks(self._curl, self.samples, curl, fast.sums, fast.places, share(advance, 0.1))
        self.product = _FastProduct(fast, curl, blocks, self._impedance)

    def release(self) -> None:
        super().release()
        self._curl_correction = None

    def entries(self, dtype: np.dtype) -> Blocks:
        assert self._curl_correction
        curl = Entries(self._curl._replace(dtype=dtype), self.row_samples, self._curl_correction)
        return _Entries(self._own_entries(dtype), curl, self.region, self._impedance)


def operator_of(region: Region, tolerance: float, dtype: np.dtype) -> RegionOperator:
    return (RegionOperator if region.impedance is None else TwoCurrentOperator)(region, tolerance, dtype)


def _combined(electric: Array, curl: Array, impedance: complex) -> Array:
    """The operator's rows, from the products of T and of K with J and M in alternate rows."""
    out = np.empty((len(electric) // 2, 2, electric.shape[1]), electric.dtype)
    out[:, 0], out[:, 1] = impedance * electric[::2] + curl[1::2], curl[::2] - electric[1::2] / impedance
    return out.reshape(len(out), 2 * electric.shape[1])


def _apart(vectors: Array) -> Array:
    return vectors.reshape(2 * len(vectors), vectors.shape[1] // 2)


class _Product:
    def __init__(self, electric: Callable[[Array], Array], curl: Callable[[Array], Array], impedance: complex) -> None:
        self._electric, self._curl, self._impedance = electric, curl, impedance

    def __call__(self, vectors: Array) -> Array:
        return _combined(self._electric(_apart(vectors)), self._curl(_apart(vectors)), self._impedance)


class _FastProduct:
    """One pass of the FMM for each current gives both its potentials and its curl."""

    def __init__(self, fast: FastOperator, curl: Correction, blocks: RowBlocks | None, impedance: complex) -> None:
        self._fast, self._curl, self._blocks, self._impedance = fast, curl, blocks, impedance

    def __call__(self, vectors: Array) -> Array:
        fast, currents = self._fast, _apart(vectors)
        electric, curl = np.zeros_like(currents), np.zeros_like(currents)

        def set_near() -> None:
            fast.set_near(fast.correction, fast.leaf_blocks, currents, electric)
            fast.set_near(self._curl, self._blocks, currents, curl)

        fast.sum_each(currents, functools.partial(self._add_tested, electric, curl), set_near)
        return _combined(electric, curl, self._impedance)

    def _add_tested(self, electric: Array, curl: Array, row: int, fields: Array) -> None:
        """Add to a row of the products of T and K. The curl is tested in the potentials' place, spoiling `fields`."""
        fast, equation = self._fast, self._fast.request.equation
        weights = 1j * equation.vector_weight, 1j * equation.scalar_weight
        electric[row] += fast.samples.test(fields, *weights, equation.magnetic_weights, fast.places)
        fields[:CHARGE] = fields[CURL:]
        curl[row] += fast.samples.test(fields, 1, 0, equation.magnetic_weights, fast.places)

    def sampled_error(self, vector: Array, product: Array) -> float:
        """As `FastOperator.sampled_error`. Each of E and H is measured by the region's own impedance."""
        fast, currents, (rows, points) = self._fast, _apart(vector[None]), self._fast.checked_rows()
        electric, curl = np.zeros_like(currents), np.zeros_like(currents)
        fast.set_near(fast.correction, None, currents, electric)
        fast.set_near(self._curl, None, currents, curl)
        for row, current in enumerate(currents):
            self._add_tested(electric, curl, row, fast.direct_fields(current, points))
        exact = _apart(_combined(electric, curl, self._impedance))
        scales, found = np.array([[1], [abs(self._impedance)]]), _apart(product[None])
        return fast.relative_size(scales * (exact - found)[:, rows], scales * found)


class _Entries:
    """The blocks of Rᵀ Zᵣ R. A function that carries both currents is integrated once for the two."""

    symmetric = True

    def __init__(self, electric: Entries, curl: Entries, region: Region, impedance: complex) -> None:
        self._electric, self._curl, self._impedance, self.dtype = electric, curl, impedance, electric.dtype
        self._count, self._currents = region.space.unknowns, region.currents
        self._tests = region.currents if region.tests is None else region.tests

    def block(self, rows: Array, columns: Array, transposed: bool = False) -> Array:
        (on_j, on_m), (of_j, of_m) = self._terms(self._tests, rows), self._terms(self._currents, columns)
        out, impedance = np.zeros((len(rows), len(columns)), self.dtype), self._impedance
        add_mapped(self._electric, [(on_j, of_j, impedance), (on_m, of_m, -1 / impedance)], False, out)
        twins = np.isin(of_j.unknowns, of_m.unknowns)
        add_mapped(self._curl, [(on_j, of_m, 1), (on_m, of_j.take(twins), 1)], False, out)
        add_mapped(self._curl, [(on_m, of_j.take(~twins), 1)], False, out)
        return out

    def _terms(self, mapping: sparse.csc_array, columns: Array) -> tuple[Terms, Terms]:
        terms = terms_of(mapping, columns)
        magnetic, terms = terms.unknowns >= self._count, terms._replace(unknowns=terms.unknowns % self._count)
        return terms.take(~magnetic), terms.take(magnetic)
