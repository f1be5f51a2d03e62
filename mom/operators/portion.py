"""One rank's portion of a region."""

from typing import NamedTuple

from mom.runtime.arrays import Array
from mom.runtime.domains import Domains
from mom.runtime.team import Team


class Portion(NamedTuple):
    """Masks over all of the region's cells, and over the unknowns of the space that this rank has of it."""

    team: Team
    domains: Domains
    own_cells: Array  # whose points it gives to the FMM
    own_rows: Array  # of the correction, that it adds to a product
    rows: Array  # of the correction, that it makes: those, and an overlap for the preconditioner
    row_cells: Array  # on which those rows live. The space's other cells get only their self blocks
