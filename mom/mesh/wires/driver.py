"""Adding wires to a surface: from line elements to strips that are joined to each other and to it."""

from collections.abc import Sequence

import numpy as np

from mom.errors import InputError
from mom.mesh.boxes import SearchTooLongError
from mom.mesh.draft import Draft
from mom.mesh.graph import components
from mom.mesh.groups import Groups, united
from mom.mesh.limits import check_cell_count
from mom.mesh.maps import BENDS
from mom.mesh.repair import cells as repair
from mom.mesh.repair.weld import SEAM, weld
from mom.mesh.vectors import extent
from mom.mesh.wires.contacts import SPACING, find_feet, spacing_warnings, surface_warnings
from mom.mesh.wires.group import WIDTH, WIRES
from mom.mesh.wires.joints import foot_offsets, junction_edge
from mom.mesh.wires.network import Chain, Network, build_network, find_chains
from mom.mesh.wires.sockets import Patch
from mom.mesh.wires.strips import Joint, Strip, build_strip
from mom.mesh.wording import counted, place, places
from mom.runtime.arrays import Array

_STOUT = 20.0  # radii; the ends of a shorter wire matter more than a strip can show
_INNERMOST = 5.0  # radii, the size of the triangles round a foot
_SNAP = 0.25  # radii by which a foot may move to a node or a side


def add_wires(draft: Draft, elements: Sequence[Array], radius: float, ground: float | None = None) -> None:
    """Add a strip for each wire. `elements` are (elements, nodes, 3) points, with the two ends of each first.

    A wire that reaches the height of the `ground` starts from an edge that lies in it."""
    everything = np.concatenate([draft.points, *(nodes.reshape(-1, 3) for nodes in elements)])
    tolerance = max(SEAM * extent(everything), draft.rounding)
    if radius < tolerance:
        raise InputError(
            f"--wire-radius is {radius:.3g} m, but at this size and precision it must be {tolerance:.2g} m or more"
        )
    # Nodes are told apart more finely than cells are welded, so that a model of the thinnest wires keeps its shape.
    tolerance = min(tolerance, max(radius / 100, draft.rounding))
    network, feet = build_network(elements, tolerance), np.zeros(0, int)
    if not len(network.ends):
        raise InputError("none of the line elements has any length")
    try:
        if len(draft.cells):
            _mend_surface(draft)
            network, feet = find_feet(network, draft, radius)
        network, feet = _without_stubs(network, feet, draft, radius)
        grounded = _put_on_ground(network, feet, ground, radius)
        chains = _chains(network, np.r_[feet, grounded])
        tips = (network.valences() == 1) & ~np.isin(np.arange(len(network.points)), np.r_[feet, grounded])
        draft.warnings += _length_warnings(network, chains, radius) + spacing_warnings(chains, radius)
        if len(draft.cells):
            draft.warnings += surface_warnings(chains, tips, network.points[feet], draft, radius)
        offsets = network.points - (everything.min(axis=0) + everything.max(axis=0)) / 2
        octants = np.sign(offsets) * (abs(offsets) > tolerance)
        # Feet that mirror each other are cut in turn, so that their other neighbours cut them alike.
        feet = feet[np.lexsort(np.rint(abs(offsets[feet]) / radius + 0.123).T)]
        joints = _attach(draft, network, feet, octants, radius) if len(feet) else {}
    except SearchTooLongError:
        raise InputError("so many wires and cells crowd each other that their contacts cannot be found") from None
    meeting = {end for chain in chains if not chain.ring for end in chain.ends if not tips[end]}
    joints |= _junctions(draft, network, meeting - set(joints), octants, radius, grounded)
    _append(draft, [build_strip(chain, [joints.get(end) for end in chain.ends], radius, tolerance) for chain in chains])
    draft.repairs.append(
        f"Made {counted(sum(map(len, elements)), 'line element')} into {sum(chain.length for chain in chains):.4g} m "
        f"of wire of radius {radius:.4g} m, with {counted((network.valences() > 2).sum(), 'junction')} and "
        f"{counted(len(feet), 'attachment')} to the surface"
        + f" and {len(grounded):,} to the ground" * bool(len(grounded))
        + "."
    )


def _mend_surface(draft: Draft) -> None:
    """Make the repairs that must come before cells are cut, or the cuts would not match."""
    weld(draft)
    repair.mend(draft, repair.split_nonconvex_quads)


def _put_on_ground(network: Network, feet: Array, ground: float | None, radius: float) -> Array:
    """Find the nodes that are within a small part of the radius of the ground, and move them onto it."""
    if ground is None:
        return feet[:0]
    nodes = np.setdiff1d(np.flatnonzero(abs(network.points[:, 2] - ground) <= _SNAP * radius), feet)
    on = np.isin(network.ends, nodes)
    if on.all(axis=1).any():
        raise InputError(
            f"the wire near {place(network.curves[on.all(axis=1)][0, 0])} lies in the ground, so remove or lift it"
        )
    network.points[nodes, 2] = network.curves[on[:, 0], 0, 2] = network.curves[on[:, 1], -1, 2] = ground
    return nodes


def _chains(network: Network, feet: Array) -> list[Chain]:
    stops = (network.valences() != 2) | network.sharp_bends()
    stops[feet] = True
    return find_chains(network, stops)


def _without_stubs(network: Network, feet: Array, draft: Draft, radius: float) -> tuple[Network, Array]:
    """Drop the short ends that stick out of a surface through which a wire passes, as when it is sunk into a body."""
    valences, dropped = network.valences(), []
    standing = np.isin(np.arange(len(valences)), feet)
    for chain in _chains(network, feet):
        for foot, tip in chain.ends, chain.ends[::-1]:
            if (
                chain.length < SPACING * radius
                and standing[foot]
                and valences[foot] > 1 == valences[tip] > standing[tip]
            ):
                dropped.append((foot, tip))
    if not dropped:
        return network, feet
    at, tips = np.array(dropped).T
    inner = ~standing[network.ends].any(axis=1)
    part = components(len(valences), *network.ends[inner].T)
    kept = ~np.isin(part[network.ends], part[tips]).any(axis=1)
    if not np.isin(at, network.ends[kept]).all():
        return network, feet
    draft.repairs.append(f"Cut off ends of wire that barely pass the surface, {places(network.points[at])}.")
    return Network(network.points, network.ends[kept], network.curves[kept]), feet


def _length_warnings(network: Network, chains: list[Chain], radius: float) -> list[str]:
    """Refuse a piece of wire that is hardly longer than it is thick, and warn of whole wires that are stout."""
    shortest = min(chains, key=lambda chain: chain.length)
    if shortest.length < SPACING * radius:
        raise InputError(
            f"the wire near {place(shortest.curves[0, 0])} runs only {shortest.length:.3g} m to an end or junction, "
            f"which is under {SPACING:g} times its radius of {radius:.3g} m; check --wire-radius, or mesh it as a tube"
        )
    starts = np.array([chain.ends[0] for chain in chains])
    part = components(len(network.points), *network.ends.T)[starts]
    stout = np.bincount(part, [chain.length for chain in chains])[part] < _STOUT * radius
    if not stout.any():
        return []
    return [
        f"Wires are under {_STOUT:g} radii long {places(network.points[np.unique(starts[stout])])}, so they are not "
        "thin; check --wire-radius, or mesh them as tubes."
    ]


def _leaving(network: Network, nodes: Sequence[int]) -> list[Array]:
    """For each of these nodes, the (wires, 3) directions in which wires leave it."""
    order = np.argsort(network.ends.ravel(), kind="stable")
    at, directions = network.ends.ravel()[order], network.leaving().reshape(-1, 3)[order]
    return [directions[np.searchsorted(at, node) : np.searchsorted(at, node, "right")] for node in nodes]


def _attach(draft: Draft, network: Network, feet: Array, octants: Array, radius: float) -> dict[int, Joint]:
    """Cut the surface so that it has a node at each foot, with an edge on either side of it."""
    patch, joints = Patch(draft, network.points[feet], radius), {}
    # All the nodes come first, so that the rings round one foot stop short of the next.
    nodes = [patch.node_for(index, network.points[foot], _SNAP * radius) for index, foot in enumerate(feet)]
    for node in nodes:
        patch.grade(node, _INNERMOST * radius)
    for foot, node, leaving in zip(feet.tolist(), nodes, _leaving(network, feet.tolist()), strict=True):
        patch.grade(node, np.inf)
        offsets = foot_offsets(leaving, patch.fan(node), WIDTH * radius / 2, patch.point(node), octants[foot])
        own = (*(patch.node_towards(node, offset) for offset in offsets), node)
        joints[foot] = Joint(own, np.array([patch.point(each) for each in own]))
    for joint in joints.values():
        for end in joint.nodes[:2]:
            patch.straighten(joint.nodes[2], end)
    patch.put_back()
    return joints


def _junctions(
    draft: Draft, network: Network, nodes: set[int], octants: Array, radius: float, grounded: Array
) -> dict[int, Joint]:
    """Give the draft the two ends of the edge that the strips share at each of these nodes."""
    joints, ordered = {}, sorted(nodes)
    for index, (node, leaving) in enumerate(zip(ordered, _leaving(network, ordered), strict=True)):
        point, first = network.points[node], len(draft.points) + 2 * index
        offset = WIDTH * radius / 2 * junction_edge(leaving, point, octants[node], level=node in grounded)
        joints[node] = Joint((first, first + 1), np.array([point - offset, point + offset]))
    draft.points = np.concatenate([draft.points, *(joint.points for joint in joints.values())])
    return joints


def _append(draft: Draft, strips: list[Strip]) -> None:
    starts, before = len(draft.points) + np.cumsum([0, *(len(strip.points) for strip in strips)]), len(draft.cells)
    cells = [
        np.where(strip.cells < 0, -2 - strip.cells, strip.cells + start)
        for strip, start in zip(strips, starts, strict=False)
    ]
    draft.points = np.concatenate([draft.points, *(strip.points for strip in strips)])
    draft.cells = np.concatenate([draft.cells, *cells])
    check_cell_count(len(draft.cells))
    bends = np.concatenate([strip.bends for strip in strips])
    if draft.bends is not None or bends.any():
        draft.bends = np.r_[np.zeros((before, BENDS, 3)) if draft.bends is None else draft.bends, bends]
    own = np.arange(before, len(draft.cells), dtype=np.int32)
    draft.groups = united([draft.groups, Groups((WIRES,), 0 * own, own, np.zeros(len(own), np.int8))])
    draft.drop_unused_points()
