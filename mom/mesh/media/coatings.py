"""Moving coated cells from the metal to the outer face of their coating, where its impedance belongs."""

import numpy as np

from mom.materials.models import Coating
from mom.mesh.defects.survey import find_defects
from mom.mesh.draft import Block
from mom.mesh.layout import active_cells, layout_of
from mom.mesh.maps import evaluate, fit_bends, jacobians, polynomial_maps, tangents
from mom.mesh.media.doubts import near
from mom.mesh.media.ground import Footing
from mom.mesh.nodes import CORNERS, corner_weights, lattice
from mom.mesh.orient import find_bodies
from mom.mesh.refine import side_lengths
from mom.mesh.summary import bounds
from mom.mesh.surface import Mesh
from mom.mesh.vectors import dot, extent, norm, unit
from mom.mesh.wording import counted
from mom.mesh.write import nodes_of
from mom.runtime.arrays import Array

_LONGEST_MITRE = 3.0  # thicknesses. A real layer goes round a sharper edge
_DAMPING, _PASSES = 0.02, 3  # normals within some 15° of each other count as one
_NEGLIGIBLE = 1e-5  # of the body's size, which is a hundredth of a wavelength on the largest
_LEAST_STRETCH = 0.1
_EASINGS, _MOST_MISSED = 200, 0.03  # rounds of unfolding, and the share of the layer that they may cost


def on_outer_faces(mesh: Mesh, footing: Footing) -> Mesh:
    """Move the coated cells of closed bodies out by their thickness, and warn of those that must stay."""
    assert mesh.materials is not None
    surface = layout_of(mesh).surface
    layers = [one.thickness if isinstance(one, Coating) else 0.0 for one in mesh.materials.surfaces]
    thickness = np.where(surface >= 0, np.array([*layers, 0.0])[surface.clip(-1)], 0)
    left = {"they have waves on both sides": thickness * ~mesh.solid}
    if (outward := thickness * mesh.solid).any():
        moved = _moved(mesh, outward, footing)
        if cause := _fault(mesh, moved, outward):
            left[f"moving them {cause}"] = outward
        else:
            most = "up to " * bool(np.ptp(outward[outward > 0]))
            text = f"Moved {counted((outward > 0).sum(), 'coated cell')} out by {most}{outward.max():.3g} m"
            mesh = moved.annotated(repairs=(*mesh.repairs, f"{text}, to the coating's outer face."), uncoated=mesh)
    warnings = [
        f"Coated cells {near(mesh, own > 0)} were taken as the outer face of the coating and not as the metal, since "
        f"{cause}. That misplaces them by up to {own.max():.3g} m; if it matters, mesh the layer as a medium."
        for cause, own in left.items()
        if own.max() > _NEGLIGIBLE * extent(mesh.vertices)
    ]
    return mesh.annotated(warnings=(*mesh.warnings, *warnings))


def _moved(mesh: Mesh, thickness: Array, footing: Footing) -> Mesh:
    """Move the corners along their mitred normals. The other nodes follow those, and then find their own height."""
    points, blocks, _ = nodes_of(mesh)
    degree, count = mesh.maps.shape[1] - 1, len(points)
    shapes = [(sides, np.flatnonzero(mesh.sides == sides)) for sides in np.unique(mesh.sides).tolist()]
    grounded, rows = np.zeros(count, bool), []
    for (sides, cells), (_, nodes) in zip(shapes, blocks, strict=True):
        standing = footing.edges[mesh.edges.of_cells[cells, :sides]]
        rim = np.c_[standing, np.repeat(standing, degree - 1, axis=1)]
        grounded[nodes[:, : rim.shape[1]][rim]] = grounded[nodes[footing.cells[cells]]] = True
        own = thickness[cells] > 0
        # Just inside the cell, since a pole has no normal.
        positions = (1 - 1e-7) * lattice(sides, degree) / degree + 1e-7 * CORNERS[sides].mean(axis=0)
        normals = unit(jacobians(mesh.maps[cells[own]], positions)).reshape(-1, 3)
        rows.append((nodes[own].ravel(), normals, np.repeat(thickness[cells[own]], nodes.shape[1])))
    grounded[mesh.edges.vertices[footing.edges]] = True
    node, normals, heights = map(np.concatenate, zip(*rows, strict=True))
    normals[grounded[node], 2] = 0

    shifts = _lifted(np.zeros((count, 3)), node, normals, heights)
    for (sides, _), (_, nodes) in zip(shapes, blocks, strict=True):
        shifts[nodes[:, sides:]] = (
            corner_weights(sides, lattice(sides, degree)[sides:] / degree) @ shifts[nodes[:, :sides]]
        )
    inner = node >= len(mesh.vertices)
    shifts = _lifted(shifts, node[inner], normals[inner], heights[inner])

    moved = _shifted(mesh, blocks, shifts)
    for _ in range(_EASINGS):
        if not (folded := _folded(mesh, moved)).any():
            break
        shifts = _eased(shifts, [nodes[folded[cells]] for (_, cells), (_, nodes) in zip(shapes, blocks, strict=True)])
        shifts[grounded, 2] = 0
        moved = _shifted(mesh, blocks, shifts)
    return moved


def _eased(shifts: Array, folded: list[Array]) -> Array:
    """Bring the shifts of each folded cell's nodes nearer to their mean, as a cell that only slides cannot fold."""
    sums, counts = shifts.copy(), np.ones(len(shifts))
    for nodes in folded:
        np.add.at(sums, nodes, shifts[nodes].mean(axis=1, keepdims=True))
        np.add.at(counts, nodes, 1)
    return sums / counts[:, None]


def _shifted(mesh: Mesh, blocks: list[Block], shifts: Array) -> Mesh:
    maps, degree = mesh.maps.copy(), mesh.maps.shape[1] - 1
    for sides, (kind, nodes) in zip(np.unique(mesh.sides), blocks, strict=True):
        cells = np.flatnonzero(mesh.sides == sides)
        bends = fit_bends(kind, shifts[nodes]) if degree > 1 else None
        if bends is not None:
            bends[norm(bends) < 1e-10 * abs(shifts).max()] = 0  # flat cells stay so
        change = polynomial_maps(shifts, mesh.cells[cells], bends)
        maps[cells, : change.shape[1], : change.shape[1]] += change
    return mesh.annotated(vertices=mesh.vertices + shifts[: len(mesh.vertices)], maps=maps)


def _lifted(shifts: Array, node: Array, normals: Array, heights: Array) -> Array:
    """Change the shifts of these nodes as little as will raise each by its `heights` along its `normals`."""
    used, node = np.unique(node, return_inverse=True)
    own, counts = shifts[used], np.bincount(node)

    def mean(values: Array) -> Array:
        sums = np.zeros((len(used), *values.shape[1:]))
        np.add.at(sums, node, values)
        return sums / counts.reshape(-1, *[1] * (values.ndim - 1))

    middle, spread = mean(normals), mean(normals[:, :, None] * normals[:, None]) + _DAMPING * np.eye(3)
    own += middle * (mean(heights - dot(own[node], normals)) / np.maximum(dot(middle, middle), 1e-9))[:, None]
    for _ in range(_PASSES):
        own += np.linalg.solve(spread, mean(normals * (heights - dot(own[node], normals))[:, None])[..., None])[..., 0]
    lifted = shifts.copy()
    lifted[used] = own / np.maximum(norm(own) / (_LONGEST_MITRE * mean(heights)), 1)[:, None]
    return lifted


def _folded(old: Mesh, new: Mesh) -> Array:
    found = np.zeros(len(old.cells), bool)
    for sides, corners in CORNERS.items():
        own, positions = old.sides == sides, 0.98 * lattice(sides, 4) / 4 + 0.02 * corners.mean(axis=0)
        before, after = ([*tangents(m.maps[own], positions), jacobians(m.maps[own], positions)] for m in (old, new))
        for a, b in zip(before, after, strict=True):
            found[own] |= (dot(a, b) < _LEAST_STRETCH * dot(a, a)).any(axis=1)
    return found


def _fault(old: Mesh, new: Mesh, thickness: Array) -> str:
    """What is wrong with the moved mesh, as the end of a sentence, or nothing."""
    spot = np.array([[1 / 3, 1 / 3]])
    normals = jacobians(old.maps, spot)[:, 0]
    misses = abs(dot(evaluate(new.maps - old.maps, spot)[:, 0], unit(normals)) - thickness) * (thickness > 0)
    if _folded(old, new).any() or norm(normals) @ misses > _MOST_MISSED * (norm(normals) @ thickness):
        return "would fold cells over"
    ground = new.ground
    if ground is not None and bounds(new)[0, 2] < min(ground, bounds(old)[0, 2]) - 1e-9 * extent(new.vertices):
        return "would sink them into the ground"
    body = find_bodies(new.edges)
    crossings = find_defects(new, 0.0, body, body < 0).meeting.size
    crossing = crossings and crossings > find_defects(old, 0.0, body, body < 0).meeting.size
    return "would make parts cross" if crossing or (body.any() and _misplaced(new)) else ""


def _misplaced(mesh: Mesh) -> bool:
    """Whether any cell now faces another region than it should, as when a layer has swallowed a whole part."""
    from mom.mesh.media.locate import regions_at

    cells, spot = np.flatnonzero(active_cells(mesh)), np.array([[0.37, 0.31]])
    steps = 1e-6 * side_lengths(mesh)[cells, :3].min(axis=1, keepdims=True)
    points = evaluate(mesh.maps[cells], spot)[:, 0] + steps * unit(jacobians(mesh.maps[cells], spot)[:, 0])
    return bool((regions_at(mesh, points) != layout_of(mesh).front[cells]).any())
