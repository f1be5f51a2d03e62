"""Dropping the patches that are copies of a curved surface which other cells cover already."""

import numpy as np

from mom.mesh.draft import Draft
from mom.mesh.groups import Groups, united
from mom.mesh.join.nearby import within
from mom.mesh.join.overlays import Overlay, Patches, View
from mom.mesh.join.seams import WIDEST
from mom.mesh.repair.examine import Examined, examine
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, norm, unit
from mom.mesh.wording import counted, places
from mom.runtime.arrays import Array


def splits_a_group(overlay: Overlay, signatures: Array) -> bool:
    """Whether one patch ends within the other and is in other groups, so that its outline matters."""
    one, other = (np.unique(signatures[view.cells]) for view in overlay.views)
    return not all(overlay.covered) and not np.array_equal(one, other)


def blurred_outline(where: Array) -> str:
    return (
        "The outline of a group follows whole cells of the curved surface that it was merged into, "
        f"{places(where)}; if it has a material of its own, imprint it in the model."
    )


def drop_copies(
    found: Examined, patches: Patches, overlays: list[Overlay], signatures: Array
) -> tuple[Examined, Array]:
    """Drop each patch that lies wholly on one that stays, which takes on its groups.

    Of two that cover each other, that of the larger part stays; between two metal solids, neither does. Also return
    the (edges, 2, 3) ends of the edges at which other cells held on to a copy, and which must be joined anew."""
    model, old = patches.model, found.mesh
    areas = np.bincount(patches.label, model.areas)
    choices = [(overlay, side) for overlay in overlays for side in (0, 1) if overlay.covered[side]]

    def precedence(choice: tuple[Overlay, int]) -> tuple[float, float]:
        overlay, staying = choice[0], 1 - choice[1]
        return model.rank[overlay.views[staying].cells[0]], -areas[overlay.patches[staying]]

    dropped, needed = np.zeros((2, len(old.cells)), bool)
    tables, warnings = [old.groups], list(old.warnings)
    for overlay, side in sorted(choices, key=precedence):
        copy, host = overlay.views[side], overlay.views[1 - side]
        if dropped[host.cells].any() or (dropped | needed)[copy.cells].any():
            continue
        dropped[copy.cells] = needed[host.cells] = True
        dropped[host.cells] = all(overlay.covered) and patches.is_in_metal(copy, host)
        tables.append(_taken(old.groups, host))
        if splits_a_group(overlay, signatures) and not old.solid[copy.cells].any():
            warnings.append(blurred_outline(model.centres[copy.cells]))
    if not dropped.any():
        return found, np.zeros((0, 2, 3))
    kept = np.flatnonzero(~dropped)
    repair = (
        f"Merged {counted(dropped.sum(), 'cell')} with another mesh of the same curved surface, "
        f"{places(model.centres[dropped])}."
    )
    bends, groups = None if model.bends is None else model.bends[kept], united(tables).tidied().inherited(kept)
    draft = Draft(old.vertices, old.cells[kept], bends, found.rounding, [*old.repairs, repair], warnings, groups)
    ending = np.bincount(old.edges.of_cells[kept].ravel() + 1, minlength=len(model.ends) + 1)[1:] == 1
    ending[np.setdiff1d(old.edges.of_cells[needed & ~dropped], -1)] = False
    return examine(draft, windings_given=False), old.vertices[model.ends[ending & ~model.free]]


def any_is_free(mesh: Mesh, ends: Array) -> bool:
    """Whether a free edge of the mesh runs along one of these."""
    rim = mesh.vertices[mesh.edges.vertices[mesh.edges.valence == 1]]
    ways, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    edge, free = within(rim.mean(axis=1), middles, norm(ways) / 2)
    aside = norm(cross(rim[free] - middles[edge, None], unit(ways[edge, None]))).max(axis=1)
    return bool((aside < WIDEST * norm(ways[edge])).any())


def _taken(table: Groups, host: View) -> Groups:
    """The groups that cells take from those which lie on their middles."""
    rows = host.under[:, 8] >= 0
    taken = table.inherited(host.under[rows, 8])
    turns = host.turns[rows, 8].astype(np.int8)
    return taken._replace(cell=host.cells[rows][taken.cell].astype(np.int32), side=taken.side * turns[taken.cell])
