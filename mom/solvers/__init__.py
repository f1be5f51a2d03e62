"""The ways to solve one frequency's system. Each is a subclass of `mom.solvers.base.Solver`."""

from typing import NamedTuple


class Listing(NamedTuple):
    title: str  # as messages call it
    home: str  # module:class, imported on first use so that `--help` does not wait for Numba
    divides: bool = False  # whether ranks can share one solve by it


SOLVERS = {
    "lu": Listing("dense LU", "mom.solvers.dense:DenseLU"),
    "gmres": Listing("dense GMRES", "mom.solvers.dense:DenseGmres"),
    "fmm": Listing("FMM and GMRES", "mom.solvers.fmm:FastGmres", divides=True),
    "compressed": Listing("compressed LU", "mom.solvers.compressed:CompressedLU"),
}
