"""Joining a mesh: each step is tried in several manners, and a place where all fail is left as it was."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from mom.errors import InputError
from mom.mesh.boxes import SearchTooLongError
from mom.mesh.draft import closed_loops
from mom.mesh.graph import components
from mom.mesh.join.failure import JoinError
from mom.mesh.join.pairs import grown, suspects
from mom.mesh.join.steps import Manner, sew, unite
from mom.mesh.repair.examine import Examined
from mom.runtime.arrays import Array

Step = Callable[[Examined, float, Array, Manner], Examined]
# What fails by a hair at one tolerance is plainly apart, or plainly together, at another.
_MANNERS = Manner(), Manner(30, lenient=False, rings=2), Manner(1 / 8, rings=3)
_RETREATS = 3  # how often further places are given up
_SUGGESTIONS = 3  # distances that are tried for a crack


def joined(found: Examined, distance: float) -> Examined:
    """Join what meets or is within `distance` metres. If cracks remain, name a distance that closes them."""
    result = _joined(found, distance)
    trial = max(result.defects.crack_width, distance)
    for _ in range(_SUGGESTIONS if result.defects.loose.size and trial else 0):
        trial, text = _round_length(1.2 * trial)
        defects = _joined(found, trial).defects
        if not defects.loose.size and defects.meeting.size <= result.defects.meeting.size:
            warnings = [
                f"{warning} If they are meant to be joined, give --join {text}."
                if warning.startswith(("Hanging", "Cracks"))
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


def _joined(found: Examined, distance: float) -> Examined:
    if (found.mesh.edges.valence == 1).any() and (distance or found.defects.loose.size or found.defects.meeting.size):
        found = _persisted(sew, found, distance, _MANNERS[:1])
    if distance or found.defects.call_for_joining():
        found = _persisted(unite, found, distance, _MANNERS)
    return found


def _persisted(step: Step, found: Examined, distance: float, manners: tuple[Manner, ...]) -> Examined:
    spared = np.zeros(len(found.mesh.cells), bool)
    for _ in range(_RETREATS + 1):
        failures = []
        for manner in manners:
            try:
                return step(found, distance, spared, manner)
            except JoinError as error:
                failures.append(error.places)
            # Degenerate geometry may leave outlines that contradict each other, which must not stop the reading.
            except (InputError, SearchTooLongError, KeyError, ZeroDivisionError, np.linalg.LinAlgError):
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
    nearest = cKDTree(found.mesh.vertices[loops].mean(axis=1)).query(places)[1]
    if not whole:
        return grown(cells, nearest, 2)
    near = np.flatnonzero(grown(cells, np.r_[suspects(defects), nearest], 1))
    links = loops[np.hstack([defects.meeting, defects.doubtful]), 0]
    first, second = np.r_[loops[near, :3].ravel(), links[0]], np.r_[loops[near, 1:].ravel(), links[1]]
    site = components(len(found.mesh.vertices), first, second)[loops[:, 0]]
    flags = np.zeros(len(cells), bool)
    flags[near] = np.isin(site[near], site[nearest])
    return flags
