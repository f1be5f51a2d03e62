"""From facets to curved cells."""

import math
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.defects.faceting import SHARP_DEGREES, curved_cells, find_faceting
from mom.mesh.draft import Draft, padded
from mom.mesh.graph import edge_keys, equal_rows
from mom.mesh.groups import Groups
from mom.mesh.maps import bends_of_maps, polynomial_maps
from mom.mesh.refine import count_after_splitting, split_large_cells
from mom.mesh.remesh.advice import REMESHED
from mom.mesh.remesh.coarsen import coarsened, thinned
from mom.mesh.remesh.costs import LONGEST
from mom.mesh.remesh.creases import SHARP, find_creases
from mom.mesh.remesh.curves import shifts_off_chords
from mom.mesh.remesh.edits import Net
from mom.mesh.remesh.fit import Fitter
from mom.mesh.remesh.halves import find_halves
from mom.mesh.remesh.quads import paired
from mom.mesh.remesh.smooth import Smooth
from mom.mesh.remesh.triangles import Triangles, area_vectors
from mom.mesh.remesh.verify import SLACK, Verdict, verified
from mom.mesh.repair.build import finish
from mom.mesh.repair.curved import mend_curved_cells
from mom.mesh.repair.weld import SEAM
from mom.mesh.surface import Faceting, Mesh
from mom.mesh.vectors import dot, extent, norm, unit
from mom.mesh.wording import (
    INTERSECTING,
    POINT_CONTACT,
    UNSEARCHED,
    UNSOUND,
    counted,
    others,
    place,
    starting,
)
from mom.runtime.arrays import Array

_RIPPLE = 3.0  # a misfit without a mean may be this many times the shift that would spoil the far field
_ATTEMPTS, _MENDINGS = 5, 3
_WATCHED = 3000  # old nodes, spread over all, against which every edit is checked
_DOUBT = 0.1  # the part of the facets' error that is taken to remain, since the surface between nodes is a guess
_MOST_SPLIT = 50_000  # cells; beyond it, splitting is left until the job is known to fit
_CONTACTS = (INTERSECTING, POINT_CONTACT, "Hidden parts")  # how warnings of parts that meet begin


class _Part(NamedTuple):
    """The new cells on one side of the mirror planes."""

    draft: Draft
    patches: Array
    verdict: Verdict


def remeshed(mesh: Mesh, wavelength: float | None, tolerance: float) -> Mesh:
    """Replace the straight cells by few cubic ones on the smooth surface through their nodes.

    Cells that fail the checks are made again more carefully, and then left as facets, with a warning if all are."""
    kept = curved_cells(mesh)
    if kept.all():
        return _unchanged(mesh)
    job = _Job(mesh, kept, wavelength, tolerance)
    spared, sag_per_clearance, cause = np.zeros(len(mesh.vertices), bool), 4.0, ""
    for attempt in range(_ATTEMPTS):
        if job.kept[job.halves.chosen].all():
            break
        smooth = job.smooth()
        try:
            part = job.part(smooth, spared, sag_per_clearance)
            if not (bad := ~(part.verdict.misfits <= SLACK)).any():
                return job.finished(smooth, part)
        except InputError as error:
            cause, sag_per_clearance = str(error), sag_per_clearance / 4
            if attempt > 1:
                thin = smooth.clearances < 10 ** (attempt - 1) * (smooth.deviation + smooth.sags)
                job.kept[job.parents[thin]] = True
            continue
        worst = mesh.vertices[job.facets.corners[part.verdict.misfits.argmax()]].mean(axis=0)
        cause = f"curved cells do not follow the facets near {place(worst)}"
        spared[job.facets.corners[bad]] = True
        if attempt or np.isinf(part.verdict.misfits).any():
            near = np.isin(job.facets.corners, job.facets.corners[bad]).any(axis=1)
            job.kept[job.parents[near if attempt < 3 else np.isin(smooth.patches, smooth.patches[bad])]] = True
    if not cause:
        return _unchanged(mesh)
    warning = f"The facets were kept in spite of --remesh, since {cause}. Export finer facets, or use the CAD file."
    return mesh.annotated(warnings=(*mesh.warnings, warning))


def _unchanged(mesh: Mesh) -> Mesh:
    return mesh.annotated(repairs=(*mesh.repairs, f"{REMESHED} nothing, since no cell is a flat facet."))


class _Job:
    """A mesh as triangles, with what every attempt at remeshing it shares."""

    def __init__(self, mesh: Mesh, kept: Array, wavelength: float | None, tolerance: float) -> None:
        self._mesh, self._wavelength = mesh, wavelength
        size, reach = extent(mesh.vertices), float(abs(mesh.vertices).max())
        # On a small body the current follows the shape, as if the waves were shorter.
        self._k = math.hypot(2 * math.pi / wavelength if wavelength else 0, 6 / size)
        self._noise, self._rounding = SEAM * (size + min(reach / 4, 10 * size)), 2e-15 * reach + 1e-13 * size
        self._deviation = max(_RIPPLE * min(tolerance, 0.02) / self._k, 2 * self._noise)
        quads = np.flatnonzero(mesh.sides == 4)
        self.parents = np.r_[np.arange(len(mesh.cells)), quads]
        corners = np.r_[mesh.cells[:, :3], mesh.cells[quads][:, [0, 2, 3]]].astype(np.int64)
        self.facets = facets = Triangles(np.ascontiguousarray(mesh.vertices), corners)
        self._creases = find_creases(facets, self._deviation, self._noise)
        self.halves = find_halves(mesh, self._noise)
        # A twisted quad that is not one facet of many is a curved cell.
        self.kept = kept.copy()
        self.kept[quads] |= self._creases[facets.edges.of_cells[quads, 2]]
        self._shift = self._shift_off_chords()

    def _shift_off_chords(self) -> float:
        """Move onto their curves the nodes that lie on chords, unless a facet would tilt. Returns the longest step."""
        facets, locked = self.facets, np.zeros(len(self.facets.points), bool)
        locked[facets.corners[self.kept[self.parents]]] = True
        ends = facets.edges.vertices[self._creases]
        shifts = shifts_off_chords(facets.points, ends, locked, self._deviation, self._noise)
        for _ in range(_ATTEMPTS if shifts.any() else 0):
            tilted = dot(unit(area_vectors(facets.points + shifts, facets.corners)), facets.normals) < math.cos(SHARP)
            if not tilted.any():
                self.facets = Triangles(facets.points + shifts, facets.corners)
                return float(norm(shifts).max())
            shifts[facets.corners[tilted]] = 0
        return 0.0

    def smooth(self) -> Smooth:
        facets, kept = self.facets, self.kept[self.parents]
        creases, locked = self._creases.copy(), np.zeros(len(facets.points), bool)
        creases[facets.edges.of_cells[kept, :3]] = locked[facets.corners[kept]] = True
        labels = np.c_[_group_sets(self._mesh)[self.halves.images()].T, self.halves.chosen]
        first, second = equal_rows(labels)[self.parents[facets.wings]]
        borders = np.bincount(facets.hinges[first != second], minlength=len(creases)) > 0
        return Smooth(facets, creases, borders, locked, self.halves, self._deviation, self._noise)

    def part(self, smooth: Smooth, spared: Array, sag_per_clearance: float) -> _Part:
        """Remesh the chosen side. The nodes that are `spared` are checked at every step."""
        own = (self.halves.chosen & ~self.kept)[self.parents]
        corners, links = self.facets.corners[own], smooth.curves.links
        links = links.take(np.isin(edge_keys(*links.ends.T), edge_keys(corners, np.roll(corners, -1, axis=1))))
        old = Net(self.facets.points, corners, smooth.patches[own], links)
        spread = np.random.default_rng(0).random(len(spared)) * len(spared) < _WATCHED
        for last in (False, True):
            net = thinned(old, smooth, self._k, spared)
            remaining = np.bincount(net.corners.ravel(), minlength=len(spared)) > 0
            watched = smooth.spots.take((spared | spread | remaining)[smooth.nodes])
            if last or len(net.corners) == len(corners):
                break
            # Thinning looks at few points, and may have passed over a small bump.
            cells = padded(net.corners)
            bends = Fitter(smooth, watched, sag_per_clearance).fit(net.points, cells, net.patches, net.links).bends
            missed = verified(smooth, Draft(net.points, cells, bends, self._rounding), net.patches, net.links).missed
            if not len(missed.facets):
                break
            spared[self.facets.corners[missed.facets]] = True
        for _ in range(_MENDINGS):
            fitter = Fitter(smooth, watched, sag_per_clearance)
            net = coarsened(net, fitter, self._k)
            cells, patches = paired(net, fitter, self._k)
            draft = Draft(net.points, cells, fitter.fit(net.points, cells, patches, net.links).bends, self._rounding)
            mend_curved_cells(draft)
            verdict = verified(smooth, draft, patches, net.links)
            if not len(verdict.missed.facets):
                break
            watched = watched.joined(verdict.missed)
        return _Part(draft, patches, verdict)

    def finished(self, smooth: Smooth, part: _Part) -> Mesh:
        """Add the kept cells and the reflections, and check the whole. An `InputError` says what is wrong with it."""
        old, new = self._mesh, part.draft
        kept = np.flatnonzero(self.kept & self.halves.chosen)
        parents = np.r_[self.parents[np.unique(smooth.patches, return_index=True)[1]][part.patches], kept]
        assert new.bends is not None
        bends = np.r_[new.bends, bends_of_maps(old.maps[kept], old.sides[kept])]
        draft = Draft(new.points, np.r_[new.cells, old.cells[kept]], bends, self._rounding)
        draft.drop_unused_points()
        if self._wavelength:
            parents = parents[_split(draft, LONGEST * self._wavelength)]
        parents = self.halves.completed(old, draft, parents)
        mesh = finish(draft, join=False)
        if len(mesh.cells) != len(parents) or _topology(mesh) != _topology(old):
            raise InputError("curved cells would be joined in another way")

        searched, warnings = not starting(old.warnings, UNSEARCHED), others(old.warnings, UNSEARCHED)
        news = [warning for warning in mesh.warnings if not any(_kind(warning) == _kind(seen) for seen in warnings)]
        sound = searched and not starting(warnings, *_CONTACTS, *UNSOUND)
        if sound and (met := starting(news, *_CONTACTS)):
            raise InputError(f"curved cells would meet where the facets do not ({met[0].rstrip('.')})")
        return mesh.annotated(
            solid=mesh.solid & (old.solid[parents] | (not searched)),
            repairs=(*old.repairs, self._summary(mesh, smooth, part.verdict)),
            warnings=(*warnings, *news),
            faceting=_remaining(old.faceting, find_faceting(old, self._unrounded(smooth))),
        )

    def _unrounded(self, smooth: Smooth) -> Array:
        """Flag the old edges that may stand for a curve, yet were taken as they are."""
        facets, folds = self.facets, abs(self.facets.folds())
        taken = self._creases & ~smooth.bends.any(axis=1)
        taken[facets.hinges[(folds > SHARP) & (folds < math.radians(SHARP_DEGREES))]] = True
        taken[facets.edges.of_cells[self.kept[self.parents], :3]] = True
        return np.isin(edge_keys(*self._mesh.edges.vertices.T), edge_keys(*facets.edges.vertices[taken].T))

    def _summary(self, mesh: Mesh, smooth: Smooth, verdict: Verdict) -> str:
        quads, deviation = int((mesh.sides == 4).sum()), verdict.deviation + self._shift
        kept = int((self.kept & self.halves.chosen).sum()) << len(self.halves.planes)
        sag = norm(smooth.bends).max() / 4
        return (
            f"{REMESHED} {counted(len(self._mesh.cells), 'cell')} as {counted(quads, 'quad')} and "
            f"{counted(len(mesh.cells) - quads, 'triangle')}, within {deviation:.2g} m of the surface through their "
            f"nodes, which lies up to {sag:.2g} m from their edges"
            + (f"; {counted(kept, 'cell')} stayed unchanged." if kept else ".")
        )


def _remaining(whole: Faceting | None, unrounded: Faceting | None) -> Faceting | None:
    """The faceting that planning should still judge: what was not rounded, or the doubt in what was."""
    if whole is None:
        return None
    doubt = whole._replace(depth=_DOUBT * whole.depth, rim=_DOUBT * whole.rim)
    surface = unrounded if unrounded and unrounded.depth > doubt.depth else doubt
    rim = unrounded if unrounded and unrounded.rim > doubt.rim else doubt
    return Faceting(surface.depth, surface.place, rim.rim, rim.rim_place)


def _group_sets(mesh: Mesh) -> Array:
    """Give the same number to the cells that belong to the same groups, on the same sides."""
    groups, count = mesh.groups.tidied(), len(mesh.cells)
    column = np.arange(len(groups.cell)) - np.searchsorted(groups.cell, groups.cell)
    table = np.zeros((count, column.max(initial=0) + 1), np.int64)
    table[groups.cell, column] = 3 * groups.group + groups.side + 2
    return equal_rows(table)


def _split(draft: Draft, longest: float) -> Array:
    """Split the cells that are longer than this. Returns the cell that each is now part of."""
    cells = np.arange(len(draft.cells))
    # A group for each cell traces its parts.
    own = Groups((), cells, cells, np.zeros(len(cells), np.int8))
    mesh = Mesh(
        draft.points, draft.cells, polynomial_maps(draft.points, draft.cells, draft.bends), cells < 0, groups=own
    )
    if count_after_splitting(mesh, longest) > _MOST_SPLIT:
        return cells
    mesh = split_large_cells(mesh, longest)
    draft.points, draft.cells, draft.bends = mesh.vertices, mesh.cells, bends_of_maps(mesh.maps, mesh.sides)
    return mesh.groups.group


def _topology(mesh: Mesh) -> tuple[int, list[int]]:
    """Euler's characteristic, and the numbers of cells that meet at free edges and junctions."""
    valence = mesh.edges.valence
    return len(mesh.vertices) - len(valence) + len(mesh.cells), np.unique(valence[valence != 2]).tolist()


def _kind(warning: str) -> list[str]:
    return warning.split()[:2]
