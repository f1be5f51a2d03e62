"""Merging a sheet with a curved patch that it laps over, by cutting it back and filling the gap between them.

An imprint must order every crossing of two meshes' edges, which is ambiguous where they pass each other within their
error. Here only the crossings of the two borders matter."""

import numpy as np

from mom.mesh.draft import Draft, closed_loops
from mom.mesh.groups import united
from mom.mesh.join.assemble import assemble
from mom.mesh.join.cavity import Cavity
from mom.mesh.join.contacts import Contacts
from mom.mesh.join.copies import blurred_outline, splits_a_group
from mom.mesh.join.curves import along
from mom.mesh.join.failure import JoinError
from mom.mesh.join.footprint import Footprint, feet_on, outer_sides, samples
from mom.mesh.join.infill import Infill, Triangles
from mom.mesh.join.model import Model
from mom.mesh.join.network import Network
from mom.mesh.join.overlays import Overlay, Patches, View
from mom.mesh.join.steps import signatures_of
from mom.mesh.repair.examine import Examined, examine
from mom.mesh.wording import counted, places
from mom.runtime.arrays import Array

_STEPS = 6  # of the lattice on which cells are probed
_MARGIN = 0.13  # the part of its length within which a cell touches the border: more than any point is from a probe


def can_cut_back(model: Model, overlay: Overlay) -> bool:
    """Whether the patches are one surface, overlap only in part, and are not both faces of solids."""
    return not (overlay.offset or any(overlay.covered) or all(model.solid[view.cells[0]] for view in overlay.views))


def cut_back(found: Examined, patches: Patches, overlay: Overlay, pull: float) -> tuple[Examined, Array]:
    """Merge the patches of an overlay. Their borders count as one within `pull` times their errors.

    Also return the (edges, 2, 3) ends of the edges at which other cells held on to what has gone."""
    model, signatures = Model(found), np.array(signatures_of(found.mesh))
    host, sheet = sorted(overlay.views, key=lambda view: (not model.solid[view.cells[0]], model.order[view.cells[0]]))
    every, shared = np.arange(len(model.cells)), np.setdiff1d([*host.under.flat, *sheet.under.flat], -1)
    errors = np.maximum(patches.play, patches.chords.errors) + model.tolerance(every, every) + patches.distance / 2
    reach, sight = 2 * patches.reach[shared].max(), model.lengths[sheet.cells].max()
    footprint, blurs = Footprint(model, host.cells, reach, sight), pull * errors

    middles = footprint.bearings(model.centres[sheet.cells]).beyond
    close = abs(middles) < model.lengths[sheet.cells] + reach
    probes = samples(model, sheet.cells[close], _STEPS), samples(model, sheet.cells[~close & (middles < 0)], 3)
    points, cell = map(np.concatenate, zip(*probes, strict=True))
    beyond, border, _ = footprint.bearings(points)
    margins = _MARGIN * model.lengths[cell] + 2 * (blurs[cell] + blurs[footprint.owners[border]])
    if not len(old := np.unique(cell[beyond < margins])):
        raise JoinError("the sheets do not overlap")
    gaps = np.r_[abs(host.heights).ravel(), feet_on(model, host.cells, points[beyond < 0], reach)[2]]
    allowed = min(gaps.max(), reach) + 2 * max(pull, 1) * errors[np.r_[old, shared]].max()

    contacts = Contacts(model, patches.distance, overlaid=True)
    twins = closed_loops(model.cells[[host.cells[0], sheet.cells[0]]])
    contacts.declare_twins(model.points[twins].mean(axis=1)[None], pull)
    cavity = Cavity(contacts, footprint, blurs)
    cavity.add_rims(*outer_sides(model, old, signatures[old]))
    under, feet, apart = feet_on(model, old, along(model.curves(footprint.edges), 0.5), reach)
    opposed = host.turns.sum() + sheet.turns.sum() < 0
    cavity.close(opposed, on_sheet=(apart <= reach) & (model.depths(under, feet.uv) > -0.05))
    new = Infill(model, cavity, old, _spare_nodes(model, footprint, cavity, old, allowed), allowed).triangles()

    held = np.setdiff1d(model.edges_of[old], [-1, *footprint.edges, *cavity.outline.values()])
    ends = model.points[model.ends[np.intersect1d(held, np.delete(model.edges_of, old, axis=0))]]
    draft = _draft(found, contacts, old, new, host, signatures)
    if splits_a_group(overlay, signatures):
        draft.warnings.append(blurred_outline(model.centres[old]))
    result = examine(draft, windings_given=False)
    lost = feet_on(Model(result), np.arange(len(result.mesh.cells)), points[np.isin(cell, old)], allowed)[2].max()
    if lost > allowed or result.mesh.repairs != found.mesh.repairs:
        raise JoinError("the shape has changed")
    if result.defects.meeting.size >= max(found.defects.meeting.size, 1):
        raise JoinError("parts still intersect")
    repair = (
        f"Merged {counted(len(old), 'cell')} with a curved surface that they overlapped, moving the surface by up to "
        f"{max(lost, new.miss):.2g} m, {places(model.centres[old])}."
    )
    return result._replace(mesh=result.mesh.annotated(repairs=(*result.mesh.repairs, repair))), ends


def _spare_nodes(model: Model, footprint: Footprint, cavity: Cavity, old: Array, allowed: float) -> list[int]:
    """The corners of the `old` cells that are well within the cavity."""
    nodes = np.setdiff1d(model.cells[old], [-1, *(a for a, _ in cavity.outline)])
    margins = np.zeros(len(model.points) + 1)
    np.maximum.at(margins, model.cells[old], _MARGIN * model.lengths[old, None] + allowed)
    return nodes[footprint.bearings(model.points[nodes]).beyond > margins[nodes]].tolist()


def _draft(found: Examined, contacts: Contacts, old: Array, new: Triangles, host: View, signatures: Array) -> Draft:
    """Put the `new` triangles in the place of the `old` cells, and split the cells whose sides have got nodes."""
    model = contacts.model
    model.cells, model.edges_of = model.cells.copy(), model.edges_of.copy()
    model.cells[old] = model.edges_of[old] = -1
    network = Network(contacts, seams_only=True)
    network.dropped[old] = True
    network.fixed.update(new.cells.ravel().tolist())
    row, column = np.nonzero((host.under >= 0) & (signatures[host.under] != signatures[host.cells, None]))
    covers = sorted(set(zip(host.cells[row].tolist(), host.under[row, column].tolist(), strict=True)))
    draft = assemble(network, found.rounding, covers, graded=False)
    groups = found.mesh.groups.inherited(new.parents)
    draft.groups = united([draft.groups, groups._replace(cell=groups.cell + len(draft.cells))]).tidied()
    draft.cells, draft.bends = (
        np.r_[draft.cells, new.cells],
        None if draft.bends is None else np.r_[draft.bends, new.bends],
    )
    draft.repairs, draft.warnings = list(found.mesh.repairs), list(found.mesh.warnings)
    return draft
