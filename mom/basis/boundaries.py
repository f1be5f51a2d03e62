"""The surface that bounds one region: some of a mesh's cells, and over a ground their images too."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.basis.space import Space, build_space
from mom.basis.symmetry import CellImages, seats_of
from mom.mesh.body import Body, survey
from mom.mesh.mirrors import Mirrors, no_mirrors
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, ranges

_TURNED = np.array([[0, 2, 1, 3], [0, 3, 2, 1]], np.int8)  # the corners of a triangle and a quad with u and v swapped


class Boundary(NamedTuple):
    body: Body  # with its mirror planes, of which the ground is the last
    cells: Array  # of the whole mesh. Over a ground, the body's cells are these and then their images
    grounded: bool

    def of_cells(self, values: Array) -> Array:
        """Its cells' values, from the whole mesh's. Those along u and along v change places in an image."""
        own = values[self.cells]
        return np.concatenate([own, own[:, ::-1] if own.ndim == 2 else own]) if self.grounded else own

    def space(self, orders: Array) -> Space:
        return build_space(self.body.mesh, self.body.measures, self.of_cells(orders))

    def currents(self, space: Space, whole: Space, local: sparse.csr_array, image: int) -> sparse.csc_array:
        """The matrix to the unknowns of its `space`, from one to the `local` functions of the `whole` mesh.

        The current's image is its reflection times `image`.
        """
        own = local[ranges(whole.first[self.cells], np.diff(whole.first)[self.cells])]
        if self.grounded:
            assert self.body.mirrors
            own.resize(len(space.links), own.shape[1])
            own = own + image * CellImages(space, self.body.mirrors).local(len(self.body.mirrors.cells) // 2) @ own
        found = (space.from_local() @ own).tocsc()
        found.eliminate_zeros()
        return found

    def upper_weights(self, space: Space) -> Array:
        """For each unknown 2 above the ground, 1 on it and 0 below: the weights that test with one half alone."""
        on_real = space.incidence[: len(self.cells)].sum(axis=0) > 0
        on_images = space.incidence[len(self.cells) :].sum(axis=0) > 0
        seats = seats_of(space)[0]
        return 1.0 + (np.bincount(seats, on_real) > 0)[seats] - (np.bincount(seats, on_images) > 0)[seats]


def boundary_of(body: Body, cells: Array, ground: float | None) -> Boundary:
    """The boundary that these cells make. The body's mirror planes must map them onto each other."""
    mesh, mirrors = body.mesh, body.mirrors or no_mirrors(len(body.folds))
    places = np.empty(len(mesh.cells), np.int32)
    places[cells] = np.arange(len(cells))
    mirrors = mirrors._replace(cells=places[mirrors.cells[:, cells]], corners=mirrors.corners[:, cells])
    if ground is None and len(cells) == len(mesh.cells):
        return Boundary(body._replace(mirrors=mirrors), cells, False)
    part = mesh.part(cells)
    if ground is not None:
        part, mirrors = _with_image(part, mirrors, ground)
    return Boundary(survey(part)._replace(mirrors=mirrors), cells, ground is not None)


def _with_image(mesh: Mesh, mirrors: Mirrors, ground: float) -> tuple[Mesh, Mirrors]:
    """Join a mesh to its mirror image, whose cells are turned over so that they still face outwards."""
    above, turned, count = mesh.vertices[:, 2] != ground, _TURNED[mesh.sides - 3], len(mesh.cells)
    image_of = np.r_[np.where(above, len(above) + np.cumsum(above) - 1, np.arange(len(above))), -1]
    maps, flip, shift = mesh.maps.swapaxes(1, 2).copy(), np.array([1, 1, -1]), np.array([0, 0, 2 * ground])
    maps *= flip
    maps[:, 0, 0] += shift
    whole = Mesh(
        np.r_[mesh.vertices, mesh.vertices[above] * flip + shift],
        np.r_[mesh.cells, image_of[np.take_along_axis(mesh.cells, turned, 1)]],
        np.r_[mesh.maps, maps],
        np.tile(mesh.solid, 2),
    )
    turns, cells, corners = np.broadcast_to(turned, mirrors.corners.shape), mirrors.cells, mirrors.corners
    down, up = np.take_along_axis(turns, corners, 2), np.take_along_axis(corners, turns, 2)
    return whole, Mirrors(
        np.r_[mirrors.normals, [(0.0, 0, 1)]],
        np.r_[mirrors.centre[:2], ground],
        np.block([[cells, cells + count], [cells + count, cells]]),
        np.concatenate([np.hstack([corners, np.take_along_axis(turns, up, 2)]), np.hstack([down, up])]),
    )
