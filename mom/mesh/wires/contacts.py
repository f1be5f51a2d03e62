"""Where wires meet the surface, and warnings of those that come too near it or each other."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.draft import Draft, closed_loops
from mom.mesh.maps import polynomial_maps
from mom.mesh.vectors import norm
from mom.mesh.wires.curves import as_curves, bounds, nearest_on_cells, nearest_on_curves, overlaps, points_at
from mom.mesh.wires.network import Chain, Network
from mom.mesh.wording import places
from mom.runtime.arrays import Array

# In radii: the least distance between two axes, or between an axis and its image, at which strips act as round wires.
SPACING = 6.0
# Wires that leave a junction at 10° or more are further apart than this part of the way from one to the other.
_DIVERGING = 1 / 12
_ON_SURFACE = 1e-3  # radii
# An end may have been meant to touch if its gap is within these parts of the cell that it faces and of its own wire.
_OF_CELL, _OF_WIRE = 0.05, 0.1


class Approaches(NamedTuple):
    """A row for each pair of a curve and a cell that come near each other."""

    curve: Array
    cell: Array
    t: Array
    points: Array  # on the cell
    gaps: Array


def cell_bounds(draft: Draft) -> tuple[Array, Array]:
    corners = draft.points[closed_loops(draft.cells)]
    bulge = 0 if draft.bends is None else abs(draft.bends).sum(axis=1) / 4
    return corners.min(axis=1) - bulge, corners.max(axis=1) + bulge


def _approaches(draft: Draft, curves: Array, reach: float | Array) -> Approaches:
    """Find where the curves come within `reach` of cells, which is one distance or one for each cell."""
    (low, high), reach = cell_bounds(draft), np.broadcast_to(reach, len(draft.cells))
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((0, 3)), np.zeros(0))]
    for curve, cell in overlaps(bounds(curves), (low - reach[:, None], high + reach[:, None])):
        maps = polynomial_maps(draft.points, draft.cells[cell], None if draft.bends is None else draft.bends[cell])
        t, _, points = nearest_on_cells(curves[curve], maps, draft.cells[cell, 3] >= 0)
        gaps = norm(points_at(curves[curve], t) - points)
        near = gaps <= reach[cell]
        found.append((curve[near], cell[near], t[near], points[near], gaps[near]))
    return Approaches(*map(np.concatenate, zip(*found, strict=True)))


def find_feet(network: Network, draft: Draft, radius: float) -> tuple[Network, Array]:
    """List the nodes at which wires stand on the surface, and move them onto it.

    Those are nodes within a radius of it, and new ones where a segment passes through it."""
    nodes = _approaches(draft, as_curves(network.points), radius)
    through = _approaches(draft, network.curves, _ON_SURFACE * radius)
    valences = network.valences()[nodes.curve]
    points, count = np.r_[nodes.points, through.points], len(valences)
    # Ends and junctions go first. A bend that is on the surface goes before the crossings beside it, others after.
    gaps = np.r_[nodes.gaps, np.full(len(through.t), radius / 10)]
    free, tree, chosen = np.r_[valences > 0, np.ones(len(through.t), bool)], cKDTree(points), []
    for row in np.lexsort((gaps, np.r_[valences == 2, np.ones(len(through.t), bool)])).tolist():
        if free[row]:
            chosen.append(row)
            free[tree.query_ball_point(points[row], SPACING * radius)] = False
    rows = np.sort(np.array(chosen, int))
    crossings = rows[rows >= count] - count
    feet = np.r_[nodes.curve[rows[rows < count]], len(network.points) + np.arange(len(crossings))]
    return network.cut(through.curve[crossings], through.t[crossings]).moved(feet, points[rows]), feet


def surface_warnings(chains: list[Chain], tips: Array, feet: Array, draft: Draft, radius: float) -> list[str]:
    """Warn of wires that graze the surface, or stop just short of it. `tips` flags free ends, and `feet` are points."""
    warnings = []
    loose = [
        (chain.curves[side, 3 * -side], chain.length) for chain in chains for side in (0, -1) if tips[chain.ends[side]]
    ]
    short = np.zeros((0, 3))
    if loose:
        (ends, lengths), (low, high) = map(np.array, zip(*loose, strict=True)), cell_bounds(draft)
        least = SPACING * radius / 2
        near = _approaches(draft, as_curves(ends), np.maximum(_OF_CELL * (high - low).max(axis=1), least))
        close = near.gaps <= np.maximum(_OF_WIRE * lengths[near.curve], least)
        short = ends[np.unique(near.curve[close])]
        if len(short):
            warnings.append(
                f"A wire ends only {near.gaps[close].min():.2g} m from the surface, {places(short)}; if it is meant to "
                "touch, end it on the surface or let it pass through, and give each wire a foot of its own."
            )
    curves = np.concatenate([chain.curves for chain in chains])
    curves = np.r_[curves, as_curves(points_at(curves, np.full(len(curves), 0.5)))]
    near = _approaches(draft, curves, SPACING * radius / 2)
    way = cKDTree(np.r_[feet, short]).query(near.points)[0]
    if (grazing := near.gaps + radius / 2 < 2 * _DIVERGING * way).any():
        warnings.append(
            f"Wires run within {SPACING / 2:g} radii of the surface {places(np.unique(near.points[grazing], axis=0))}, "
            "too close for a thin wire; move them away, check --wire-radius, or mesh them as tubes."
        )
    return warnings


def spacing_warnings(chains: list[Chain], radius: float) -> list[str]:
    """Warn of wires that touch or nearly touch, away from the junctions and bends where they must."""
    curves = np.concatenate([chain.curves for chain in chains])
    owner = np.repeat(np.arange(len(chains)), [len(chain.curves) for chain in chains])
    start = np.concatenate([chain.stations[:-1] for chain in chains])
    span = np.concatenate([np.diff(chain.stations) for chain in chains])
    ends, total = np.array([chain.ends for chain in chains]), np.array([chain.length for chain in chains])
    # Parallel segments are as near at a junction as anywhere, so their middles are tried too.
    segments, middles = np.tile(np.arange(len(curves)), 2), as_curves(points_at(curves, np.full(len(curves), 0.5)))
    probes, found, least = np.r_[curves, middles], [np.zeros((0, 3))], [np.zeros(0)]
    for probe, other in overlaps(bounds(probes, SPACING * radius), bounds(curves)):
        s, t = nearest_on_curves(probes[probe], curves[other])
        points = points_at(probes[probe], s)
        gaps = norm(points - points_at(curves[other], t))
        pair = np.stack([segments[probe], other])
        along = start[pair] + span[pair] * [np.where(probe < len(curves), s, 0.5), t]
        to_ends, nodes = np.stack([along, total[owner[pair]] - along], axis=-1), ends[owner[pair]]
        way = np.where(nodes[0, :, :, None] == nodes[1, :, None], to_ends[0, :, :, None] + to_ends[1, :, None], np.inf)
        way = np.minimum(
            way.min(axis=(1, 2)), np.where(owner[pair[0]] == owner[other], abs(along[0] - along[1]), np.inf)
        )
        close = (gaps < SPACING * radius * (1 - 1e-6)) & (gaps + radius / 10 < _DIVERGING * way)
        found.append(points[close])
        least.append(gaps[close])
    points, gaps = np.concatenate(found), np.concatenate(least)
    if (touching := gaps < 2 * radius).any():
        return [
            f"Wires cross or touch without sharing a node {places(_distinct(points[touching], radius))}, so the "
            "current between them is unsure; give them a common node, move them apart, or check --wire-radius."
        ]
    if len(gaps):
        return [
            f"Wires are only {gaps.min() / radius:.2g} radii apart {places(_distinct(points, radius))}, and thin wires "
            f"need {SPACING:g}; move them apart, check --wire-radius, or mesh them as tubes."
        ]
    return []


def _distinct(points: Array, radius: float) -> Array:
    return points[np.unique(np.rint(points / (SPACING * radius)), axis=0, return_index=True)[1]]
