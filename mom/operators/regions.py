"""The operator of one region of space, and the map from the system's unknowns to the currents that it sees."""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.basis.symmetry import CellImages
from mom.fmm.tuning import Tuning
from mom.kernels.equation import Equation
from mom.linalg.blocks import Blocks, MappedBlocks
from mom.linalg.folded import times
from mom.mesh.mirrors import Mirrors
from mom.operators.correction import Correction, near_correction, plain_floors
from mom.operators.entries import Entries
from mom.operators.fast import fast_operator
from mom.operators.near import NearRecord, diagonal_of
from mom.operators.portion import Portion
from mom.operators.samples import Samples
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance
from mom.singular.degrees import own_extras
from mom.singular.method import Request


class Region(NamedTuple):
    """A part of space that one medium fills."""

    space: Space  # on its boundary
    equation: Equation  # at its own wavenumber, which is complex if the medium is lossy
    mirrors: Mirrors
    currents: sparse.csc_array | None = None  # R, real, as (its unknowns, the system's); None for the identity
    # If it sees magnetic currents too, which then follow the electric ones in R: its wave impedance over that of space.
    impedance: complex | None = None
    tests: sparse.csc_array | None = None  # if given, testsᵀ Zᵣ R is Rᵀ Zᵣ R too, and takes fewer entries
    portion: Portion | None = None  # if ranks share it. Its `space` is then what this one has of it

    def seen(self, vectors: Array) -> Array:
        """R x: the currents on its boundary, from rows of the system's unknowns."""
        return vectors if self.currents is None else times(vectors, self.currents.T)

    def tested(self, vectors: Array) -> Array:
        """Rᵀ y: its fields' part in the system's equations."""
        return vectors if self.currents is None else times(vectors, self.currents)


class SparseTerms(NamedTuple):
    local: sparse.csr_array | None = None  # such as a surface impedance's Gram matrix
    absorption: sparse.csr_array | None = None  # Q, for which the absorption cross section is Re xᴴ Q x


class Regions(NamedTuple):
    """The terms of Z = Σ Rᵀ Zᵣ R + local. The first region is the outside, which waves come from and go to."""

    regions: list[Region]
    # Makes them. Given some unknowns, it need make only their rows.
    sparse_terms: Callable[[Array | None], SparseTerms] = lambda rows: SparseTerms()


class Product(enum.Enum):
    """How a matrix is applied to vectors."""

    DENSE = enum.auto()
    ENTRIES = enum.auto()  # from blocks that are made again each time
    FMM = enum.auto()


class FastForm(NamedTuple):
    """How the FMM is set up: see `mom.operators.fast.fast_operator`."""

    tuning: Tuning
    dyadic: bool
    stored: bool


class RegionOperator:
    """Zᵣ. Its near integrals, which are most of the work, outlast any change of its `product`."""

    product: Any
    record: NearRecord

    def __init__(self, region: Region, tolerance: float, dtype: np.dtype, samples: Samples | None = None) -> None:
        """Operators of one space and wavenumber may share their `samples`."""
        extras = region.mirrors.orbit_maximum(own_extras(region.space, region.equation.k, tolerance))
        self.region, self.request = region, Request(region.space, region.equation, tolerance, dtype, extras)
        self._samples, self._images = samples, CellImages(region.space, region.mirrors)
        self.correction: Correction | None = None

    @property
    def samples(self) -> Samples:
        """The points of its cells, or of this rank's own."""
        space, portion = self.region.space, self.region.portion
        self._samples = self._samples or Samples(space, self.request.extras, portion.own_cells if portion else None)
        return self._samples

    @property
    def row_samples(self) -> Samples:
        """The points on which the rows of its correction live."""
        portion = self.region.portion
        return Samples(self.region.space, self.request.extras, portion.row_cells) if portion else self.samples

    def assemble(self, form: FastForm | None, advance: Advance) -> None:
        """Make the product: by the FMM in this `form`, or else from blocks of entries."""
        request, self.product = self.request, None
        if form:
            kept = self.correction if self.correction and self.correction.dyadic == form.dyadic else None
            arguments = self.samples, self._images, form.tuning, form.dyadic, form.stored, advance, kept
            self.product = fast_operator(request, *arguments, self.region.impedance is not None, self.region.portion)
            self.correction = self.product.correction
        else:
            floors = plain_floors(request.space)
            self.correction = self.correction or near_correction(request, self._images, floors, False, advance)
            self.product = Entries(request, self.samples, self.correction)
        assert self.correction
        self.record = self.correction.record

    def release(self) -> None:
        """Free all that `assemble` made, but the `record`."""
        self.product = self.correction = None

    def entries(self, dtype: np.dtype) -> Blocks:
        """Any blocks of Rᵀ Zᵣ R."""
        own, region = self._own_entries(dtype), self.region
        return own if region.currents is None else MappedBlocks(own, region.currents, region.tests)

    def _own_entries(self, dtype: np.dtype) -> Entries:
        assert self.correction
        return Entries(self.request._replace(dtype=dtype), self.row_samples, self.correction)

    def diagonal(self) -> Array:
        """About the sizes of the diagonal entries of Rᵀ Zᵣ R."""
        own, region = diagonal_of(self.region.space, self.record.self_blocks), self.region
        if region.impedance is not None:
            own = np.r_[own * abs(region.impedance), own / abs(region.impedance)]
        return own if region.currents is None else own @ region.currents.power(2)
