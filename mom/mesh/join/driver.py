"""Joining a mesh: each step is tried in several manners, and a place where all fail is left as it was."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from mom.errors import InputError
from mom.mesh.boxes import SearchTooLongError
from mom.mesh.draft import closed_loops
from mom.mesh.graph import components
from mom.mesh.join.copies import any_is_free, drop_copies, splits_a_group
from mom.mesh.join.failure import JoinError
from mom.mesh.join.footprint import feet_on
from mom.mesh.join.laps import can_cut_back, cut_back
from mom.mesh.join.model import Model
from mom.mesh.join.overlays import Overlay, Patches
from mom.mesh.join.pairs import grown, suspects
from mom.mesh.join.steps import Manner, sew, signatures_of, unite
from mom.mesh.maps import measure
from mom.mesh.orient import leaving_edges, sides_on
from mom.mesh.repair.examine import Examined
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array

Step = Callable[[Examined, float, Array, Manner], Examined]
Way = Callable[[], Examined | None]
# What fails by a hair at one tolerance is plainly apart, or plainly together, at another.
_MANNERS = Manner(), Manner(30, lenient=False, rings=2), Manner(1 / 8, rings=3)
_OVERLAID = Manner(overlaid=True), Manner(1 / 8, rings=3, overlaid=True), Manner(rings=2)
_PULLS = 0.2, 0.03, 0.5  # near ties between the edges of twins fall out differently at each
_BLURS = 0.5, 1.0, 0.25, 2.0  # errors within which the borders of a sheet that is cut back, and of its host, are one
# Degenerate geometry may leave outlines that contradict each other, which must not stop the reading.
_DEGENERATE = InputError, SearchTooLongError, KeyError, ZeroDivisionError, np.linalg.LinAlgError
_RETREATS = 3  # how often further places are given up
_SUGGESTIONS = 3  # distances that are tried for a crack
_FLAP = 0.1  # radians between two cells at a junction, below which they are one surface
_NOWHERE = np.zeros((0, 3))


def joined(found: Examined, distance: float) -> Examined:
    """Join what meets or is within `distance` metres. If cracks or doubled surfaces remain, name a distance that
    closes them."""
    result, offset = _merged(found, distance)
    trial = max(result.defects.crack_width, distance, offset)
    for _ in range(_SUGGESTIONS if offset or (result.defects.loose.size and trial) else 0):
        trial, text = _round_length(1.2 * trial)
        defects = _merged(found, trial)[0].defects
        if not defects.loose.size and defects.meeting.size <= result.defects.meeting.size - bool(offset):
            warnings = [
                f"{warning} If they are meant to be joined, give --join {text}."
                if warning.startswith(("Hanging", "Cracks", *["Parts intersect"] * bool(offset)))
                else warning
                for warning in result.defects.warnings
            ]
            return result._replace(defects=result.defects._replace(warnings=warnings))
    return result


def _round_length(least: float) -> tuple[float, str]:
    """The next length that starts with 1, 2 or 5, in metres and as an option's value."""
    power = 10.0 ** math.floor(math.log10(least))
    length = next(step * power for step in (1, 2, 5, 10) if step * power >= least)
    unit, metres = ("m", 1) if length > 0.9 else ("mm", 1e-3) if length > 9e-6 else ("um", 1e-6)
    return length, f"{length / metres:g}{unit}"


def _merged(found: Examined, distance: float) -> tuple[Examined, float]:
    """Join, with care for curved surfaces that lie on each other. Also return the widest offset that kept two apart."""
    if not (compared := _compared(found, distance)):
        return _joined(found, distance), 0.0
    patches, overlays = compared
    offset = max(overlay.offset for overlay in overlays)
    sure, unsure = ([overlay for overlay in overlays if bool(overlay.offset) == flag] for flag in (False, True))
    left, best = _places(found, unsure), None
    for attempt in _attempts(found, patches, sure, left):
        better = best is None or _faults(attempt) < _faults(best)
        if better and _is_single(patches, attempt, sure) and _is_whole(patches, attempt, sure):
            best = attempt
            if not _faults(best) or unsure:
                break
    return best or _joined(found, distance, _places(found, overlays)), offset


def _compared(found: Examined, distance: float) -> tuple[Patches, list[Overlay]] | None:
    """Find the patches that lie on each other, if there are any."""
    defects = found.defects
    pairs = np.hstack([defects.meeting, defects.doubtful, defects.facing]) if distance else defects.meeting
    with contextlib.suppress(JoinError, SearchTooLongError):
        if pairs.size and (overlays := (patches := Patches(Model(found), distance)).overlays(pairs)):
            return patches, overlays
    return None


def _attempts(found: Examined, patches: Patches, overlays: list[Overlay], left: Array) -> Iterator[Examined]:
    """Yield the results of several ways to merge, the quickest first unless it would blur the outline of a group."""
    distance, signatures = patches.distance, np.array(signatures_of(found.mesh))
    whole = [overlay for overlay in overlays if any(overlay.covered)]
    exact = [overlay for overlay in whole if not splits_a_group(overlay, signatures)]
    for chosen in [exact] + [whole] * (len(whole) > len(exact)) + [[]] * bool(exact):
        start, ends = drop_copies(found, patches, chosen, signatures)
        twins = _twins(found, start, overlays)
        as_twins = [(Manner(rings=2, overlaid=True, twins=twins, pull=pull),) for pull in _PULLS if len(twins)]
        # Sewing rims that run together would make one part of two sheets, and then neither could give way.
        imprints = [*as_twins, _OVERLAID] * (len(chosen) < len(overlays))
        ways: list[Way] = [partial(_imprinted, start, distance, manners, left) for manners in imprints]
        if laps := [overlay for overlay in overlays if can_cut_back(patches.model, overlay)]:
            # An imprint keeps quads, mirror planes and the outlines of groups, so it has the first try.
            blurring = any(splits_a_group(overlay, signatures) for overlay in laps)
            ways.insert(len(ways) if blurring else 1, partial(_lapped, start, distance, len(laps)))
        ways.append(partial(_joined, start, distance, left))
        for way in ways:
            if (result := way()) and not any_is_free(result.mesh, ends):
                yield result


def _imprinted(found: Examined, distance: float, manners: tuple[Manner, ...], left: Array) -> Examined | None:
    result = _persisted(unite, found, distance, manners, left)
    return None if result is found else _joined(result, distance, left)


def _lapped(found: Examined, distance: float, count: int) -> Examined | None:
    """Cut back, one by one, at most `count` sheets that lap over other patches, and then join the rest."""
    ends: list[Array] = []
    while (compared := _compared(found, distance)) and (
        laps := [overlay for overlay in compared[1] if can_cut_back(compared[0].model, overlay)]
    ):
        for pull in _BLURS if len(ends) < count else ():
            with contextlib.suppress(JoinError, *_DEGENERATE):
                found, held = cut_back(found, compared[0], laps[0], pull)
                ends.append(held)
                break
        else:
            return None
    if not ends:
        return None
    result = _merged(found, distance)[0]
    return None if any_is_free(result.mesh, np.concatenate(ends)) else result


def _twins(found: Examined, start: Examined, overlays: list[Overlay]) -> Array:
    """The middles of a cell of either patch, for the overlays with triangles that are still in `start`."""
    overlays = [own for own in overlays if any((found.mesh.sides[view.cells] == 3).any() for view in own.views)]
    cells = np.array([[view.cells[0] for view in overlay.views] for overlay in overlays], int).reshape(-1, 2)
    middles = _middles(found)[cells]
    misses = cKDTree(_middles(start)).query(middles)[0]
    return middles[(misses <= 1e-12 * abs(middles).max(axis=2)).all(axis=1)]


def _places(found: Examined, overlays: list[Overlay]) -> Array:
    """The middles of the cells that lie on each other in these overlays."""
    cells = [view.cells[(view.under >= 0).any(axis=1)] for overlay in overlays for view in overlay.views]
    return _middles(found)[np.concatenate([np.zeros(0, int), *cells])]


def _middles(found: Examined) -> Array:
    return found.mesh.vertices[closed_loops(found.mesh.cells)].mean(axis=1)


def _faults(found: Examined) -> int:
    bent = sum(text.startswith("Joining changed") for text in found.mesh.warnings)
    return found.defects.meeting.size + found.defects.loose.size + bent


def _is_single(patches: Patches, result: Examined, overlays: list[Overlay]) -> bool:
    """Whether what lay twice has gone, rather than been joined along the lines where its cells cross."""
    areas = patches.model.areas
    least = np.zeros(len(areas))  # by patch, since three copies make three overlays
    for overlay in overlays:
        own = overlay.area * (1 + patches.is_in_metal(*overlay.views)) * (0.8 if any(overlay.covered) else 0.5)
        least[max(overlay.patches)] = max(least[max(overlay.patches)], own)
    gone = areas.sum() - measure(result.mesh.maps, result.mesh.sides)[0].sum()
    return bool(gone >= least.sum()) and _flaps(result.mesh) <= _flaps(patches.model.mesh)


def _is_whole(patches: Patches, result: Examined, overlays: list[Overlay]) -> bool:
    """Whether the result still passes through every cell of these patches. Where solids take part it need not."""
    model = patches.model
    if model.solid.any() or not overlays:
        return True
    cells = np.concatenate([view.cells for overlay in overlays for view in overlay.views])
    reach = float(2 * (patches.reach + patches.play)[cells].max())
    with contextlib.suppress(JoinError):
        return feet_on(Model(result), np.arange(len(result.mesh.cells)), model.centres[cells], reach)[2].max() <= reach
    return False


def _flaps(mesh: Mesh) -> int:
    """Count the pairs of cells that leave a junction the same way, and so lie on each other."""
    if not len(slots := sides_on(mesh.edges, mesh.edges.valence > 2)):
        return 0
    ways = leaving_edges(mesh.maps, mesh.sides, mesh.edges, slots)[0]
    return len(cKDTree(np.c_[ways, mesh.edges.of_cells.ravel()[slots]]).query_pairs(_FLAP))


def _joined(found: Examined, distance: float, left: Array = _NOWHERE) -> Examined:
    """Sew and unite, except the cells whose middles are `left`."""
    if (found.mesh.edges.valence == 1).any() and (distance or found.defects.loose.size or found.defects.meeting.size):
        found = _persisted(sew, found, distance, _MANNERS[:1], left)
    if distance or found.defects.call_for_joining():
        found = _persisted(unite, found, distance, _MANNERS, left)
    return found


def _persisted(step: Step, found: Examined, distance: float, manners: tuple[Manner, ...], left: Array) -> Examined:
    spared = np.zeros(len(found.mesh.cells), bool)
    if len(left):
        spared[cKDTree(_middles(found)).query(left)[1]] = True
    for _ in range(_RETREATS + 1):
        failures = []
        for manner in manners:
            try:
                return step(found, distance, spared, manner)
            except JoinError as error:
                failures.append(error.places)
            except _DEGENERATE:
                failures.append(found.mesh.vertices[:0])
        if not (located := [places for places in failures if len(places)]):
            break
        sites = _sites(found, min(located, key=len), whole=step is unite)
        if (spared | sites)[suspects(found.defects)].all() or not (sites & ~spared).any():
            break
        spared |= sites
    return found


def _sites(found: Examined, places: Array, whole: bool) -> Array:
    """Flag the cells round these places, or the `whole` of the joints that pass through them."""
    cells, defects = found.mesh.cells, found.defects
    loops = closed_loops(cells)
    nearest = cKDTree(_middles(found)).query(places)[1]
    if not whole:
        return grown(cells, nearest, 2)
    near = np.flatnonzero(grown(cells, np.r_[suspects(defects), nearest], 1))
    links = loops[np.hstack([defects.meeting, defects.doubtful]), 0]
    first, second = np.r_[loops[near, :3].ravel(), links[0]], np.r_[loops[near, 1:].ravel(), links[1]]
    site = components(len(found.mesh.vertices), first, second)[loops[:, 0]]
    flags = np.zeros(len(cells), bool)
    flags[near] = np.isin(site[near], site[nearest])
    return flags
