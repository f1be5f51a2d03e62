"""Keeping a mesh's mirror planes, by remeshing one side of them and reflecting that."""

from typing import NamedTuple

import numpy as np

from mom.mesh.draft import Draft
from mom.mesh.measures import measure
from mom.mesh.mirrors import Mirrors, find_mirrors
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array


class Halves(NamedTuple):
    """The mirror planes of a mesh that run between its cells."""

    mirrors: Mirrors
    planes: list[int]
    chosen: Array  # (cells,) whether the cell is ahead of all these planes
    slack: float

    def images(self) -> Array:
        """The (reflections, cells) images of the cells in these planes."""
        others = ~sum(1 << plane for plane in self.planes)
        return self.mirrors.cells[np.arange(len(self.mirrors.cells)) & others == 0]

    def in_planes(self, ends: Array) -> Array:
        """Flag, as (edges, planes), the planes that hold both of the (edges, 2, xyz) ends."""
        heights = (ends - self.mirrors.centre) @ self.mirrors.normals[self.planes].T
        return (abs(heights) <= self.slack).all(axis=1)

    def flattened(self, ends: Array, bends: Array) -> Array:
        """Keep the bends of the edges that lie in a plane within it."""
        normals = self.mirrors.normals[self.planes]
        return bends - (bends @ normals.T * self.in_planes(ends)) @ normals

    def completed(self, mesh: Mesh, draft: Draft, parents: Array) -> Array:
        """Add the reflections to a draft of the chosen side, and give it the groups. Returns the cells' parents."""
        mirrors, turned = self.mirrors, np.zeros(len(parents), bool)
        for plane in self.planes:
            normal, reflection, count = mirrors.normals[plane], 1 << plane, len(draft.points)
            heights = (draft.points - mirrors.centre) @ normal
            on_plane, offsets = abs(heights) <= self.slack, heights[:, None] * normal
            draft.points = np.r_[draft.points - offsets * on_plane[:, None], draft.points - 2 * offsets]
            image = np.append(np.arange(count) + count * ~on_plane, -1)
            draft.cells = np.r_[draft.cells, image[draft.cells]]
            if draft.bends is not None:
                draft.bends = np.r_[draft.bends, draft.bends - 2 * (draft.bends @ normal)[..., None] * normal]
            corners = mirrors.corners[reflection, parents]
            turned = np.r_[turned, turned ^ ((corners[:, 1] - corners[:, 0]) % mesh.sides[parents] != 1)]
            parents = np.r_[parents, mirrors.cells[reflection, parents]]
        draft.groups = mesh.groups.inherited(parents)
        draft.groups.side[turned[draft.groups.cell]] *= -1
        draft.drop_unused_points()
        return parents


def find_halves(mesh: Mesh, slack: float) -> Halves:
    measures = measure(mesh)
    mirrors = find_mirrors(mesh, measures.centres, measures.areas, np.minimum(slack, 1e-2 * measures.radii))
    own = np.arange(len(mesh.cells))
    planes = [plane for plane in range(len(mirrors.normals)) if (mirrors.cells[1 << plane] != own).all()]
    chosen = ((measures.centres - mirrors.centre) @ mirrors.normals[planes].T > 0).all(axis=1)
    return Halves(mirrors, planes, chosen, slack)
