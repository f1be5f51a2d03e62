"""What mirror planes do to the functions of a space, and the even and odd parts into which they split its unknowns."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mom.basis.element import INTERIOR
from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.basis.transfer import element_transfer, local_transfer
from mom.linalg.parities import Parities, Parity, no_parities
from mom.mesh.mirrors import Mirrors
from mom.runtime.arrays import Array, groups
from mom.runtime.memo import remembered


class CellImages:
    """How each reflection changes a cell's functions."""

    def __init__(self, space: Space, mirrors: Mirrors) -> None:
        self.cells, self.kinds = mirrors.cells, np.zeros(mirrors.cells.shape, np.int16)
        self.matrices: list[Array] = []  # by kind: from a cell's coefficients to its image's
        for kinds, images, corners in zip(self.kinds[1:], mirrors.cells[1:], mirrors.corners[1:], strict=True):
            for (own, image, *_), cells in groups(space.element_of, space.element_of[images], *corners.T[:2]):
                element, kinds[cells] = space.elements[own], len(self.matrices)
                places = tuple(corners[cells[0], : element.sides].tolist())
                self.matrices.append(element_transfer(element, space.elements[image], places))
        self._space = space

    def local(self, reflection: int) -> sparse.csr_array:
        """The matrix from a current's local functions to its image's."""
        blocks = [(cells, self.matrices[kind]) for (kind,), cells in groups(self.kinds[reflection])]
        return local_transfer(self._space, self._space, self.cells[reflection], blocks)


@remembered
def find_parities(space: Space | Traces, mirrors: Mirrors) -> Parities:
    count = len(mirrors.cells)
    if count == 1:
        return no_parities(space.unknowns)
    reflections, (seats, places) = _reflections(space, mirrors), seats_of(space)
    images = np.array([seats[matrix.indices[matrix.indptr[:-1]]] for matrix in reflections])
    depths = np.argsort(np.argsort((places - mirrors.centre) @ mirrors.normals.sum(axis=0)))
    in_sector, fixed = depths[images].max(axis=0) == depths[seats], (images == seats).sum(axis=0)
    free, pinned = np.flatnonzero(in_sector & (fixed == 1)), np.flatnonzero(in_sector & (fixed > 1))
    sector, parts = np.r_[free, pinned], []
    weights = sparse.csc_array(
        (np.sqrt(count / fixed[sector]), (sector, range(len(sector)))), (len(seats), len(sector))
    )
    for parity in range(count):
        signs = [(-1) ** (parity & reflection).bit_count() / count for reflection in range(count)]
        projector: sparse.csc_array = sum(sign * matrix for sign, matrix in zip(signs, reflections, strict=True))
        on_planes = _range_of(projector[pinned][:, pinned].tocsr())
        tests = weights @ sparse.block_diag([sparse.eye_array(len(free)), on_planes], format="csc")
        if tests.shape[1]:
            parts.append(Parity((projector @ tests).tocsc(), tests.tocsc(), (projector.T @ tests).tocsc()))
    return Parities(free, parts)


def seats_of(space: Space | Traces) -> tuple[Array, Array]:
    """Return the edge or cell that each unknown sits on, numbered edges first, and the middle of each edge and cell."""
    local, edges = space.local, space.local.mesh.edges
    seats = np.empty(local.unknowns + 1, np.int64)
    for (index,), cells in groups(local.element_of):
        side = local.elements[index].functions.side
        own = np.where(side == INTERIOR, len(edges.valence) + cells[:, None], edges.of_cells[cells][:, side])
        seats[np.abs(local.links[local.local_functions(cells), 0])] = own
    return space.of_unknowns(seats[1:]), np.r_[local.mesh.vertices[edges.vertices].mean(axis=1), local.measures.centres]


def supports_of(space: Space | Traces) -> tuple[Array, Array, Array]:
    """Return each unknown's centre, about how far from there it reaches, and the centre of one of its cells."""
    (cells, unknowns), measures = space.incidence.nonzero(), space.local.measures
    seats, places = seats_of(space)
    centres, radii = places[seats], np.zeros(space.unknowns)
    reaches = np.linalg.norm(centres[unknowns] - measures.centres[cells], axis=1) + 0.6 * measures.radii[cells]
    np.maximum.at(radii, unknowns, reaches)
    homes = np.empty(space.unknowns, np.int64)
    homes[unknowns] = cells
    return centres, radii, measures.centres[homes]


def _reflections(space: Space | Traces, mirrors: Mirrors) -> list[sparse.csc_array]:
    """For each reflection, the matrix from a current's coefficients to its image's."""
    images, found = CellImages(space.local, mirrors), [sparse.eye_array(space.unknowns, format="csc")]
    inverse = space.from_local()
    for reflection in range(1, len(mirrors.cells)):
        sign = (-1) ** reflection.bit_count()  # a magnetic current is an axial vector
        found.append((inverse @ space.in_layers(images.local(reflection), sign) @ space.to_local).tocsc())
    return found


def _range_of(projector: sparse.csr_array) -> sparse.csc_array:
    """Find an orthonormal basis of the range of a matrix whose small diagonal blocks are multiples of projectors."""
    size, entries, count = projector.shape[0], [(np.empty(0), np.empty(0, int), np.empty(0, int))], 0
    labels = connected_components(projector, directed=False)[1] if size else np.empty(0, int)
    order = np.argsort(labels, kind="stable")
    for (width,), members in groups(np.bincount(labels)[labels[order]]):
        unknowns = order[members].reshape(-1, width)
        rows, columns = np.repeat(unknowns, width, axis=1).ravel(), np.tile(unknowns, width).ravel()
        vectors, values, _ = np.linalg.svd(projector[rows, columns].reshape(-1, width, width))
        block, column = np.nonzero(values > 1e-6)
        entries.append((vectors[block, :, column], unknowns[block], np.repeat(count + np.arange(len(block)), width)))
        count += len(block)
    values, rows, columns = (np.concatenate(column, axis=None) for column in zip(*entries, strict=True))
    return sparse.csc_array((values, (rows, columns)), (size, count))
