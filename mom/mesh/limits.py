"""The largest inputs that are read."""

from mom.errors import InputError

MAX_FILE_BYTES = 4 * 2**30
MAX_CELLS = 20_000_000
MAX_GROUP_MEMBERS = 100_000_000  # a cell counts once for each group that it is in
MAX_POLYGON_CORNERS = 2_000
MAX_INCLUDED_FILES = 1_000
# In Gmsh files only.
MAX_NODE_LABEL = 100_000_000
# In metres. Fourth powers of lengths must neither overflow nor underflow.
MAX_COORDINATE = 1e30
MIN_EXTENT = 1e-30


def check_cell_count(count: float) -> None:
    if not count <= MAX_CELLS:
        raise InputError(f"a mesh of {count:.3g} cells is beyond the limit of {MAX_CELLS:,}")
