"""Rewriting the STEP faces with tips that OpenCASCADE would misread.

STEP has no edge for a tip. Without it the kernel takes an ogive for part of a torus that passes through itself, and a
fuselage with two tips for the patches that its wings cover."""

import numpy as np

from mom.errors import InputError
from mom.mesh.cad.outlines import Outline, outline_of
from mom.mesh.cad.step import Step, flag, listed
from mom.mesh.cad.sweeps import SWEPT, TORUS, Spindle, profile_of, spindle_of
from mom.runtime.arrays import Array


def mend_tips(step: Step) -> None:
    """Rewrite those faces in the file, or refuse it. Other faces are left as they are."""
    closed = {face for shell in step.of_type("CLOSED_SHELL") for face in step.references(shell)}
    with_parameters = {step.references(curve)[0] for curve in step.of_type("PCURVE")}
    for face in step.of_type("ADVANCED_FACE", "FACE_SURFACE"):
        *bounds, surface = step.references(face)
        is_spline = "B_SPLINE_SURFACE" in step.unnamed(surface)
        if not is_spline and step.type_of(surface) not in (SWEPT, TORUS):
            continue
        outline, spindle, outwards = outline_of(step, bounds), spindle_of(step, surface), step.is_true(face)
        # OpenCASCADE gives edges their parameters, and writes a seam from tip to tip as a loop of one vertex.
        from_kernel = surface in with_parameters
        whole = len(outline.tips) > 1 or (outline.bare and (from_kernel or not outline.loops))
        if spindle and step.type_of(surface) == SWEPT:
            if (other := _is_on_other_arc(step, outline, spindle)) is None:
                if not whole:
                    continue
                if face not in closed:
                    raise _refusal(face)
                other = not outwards  # which a solid's face must be
            spindle, outwards = spindle.other_arc() if other else spindle, outwards != other
            if not whole and (outline.tips or not from_kernel):
                step.rewrite_face(face, f"{listed(bounds)},#{spindle.add_torus(step)},{flag(outwards)}")
        if not whole or not (outline.loops or spindle):
            continue
        if not is_spline:
            if not (profile := spindle.profile() if spindle else profile_of(step, surface)):
                raise _refusal(face)
            surface = profile.add_spline(step)
        # The first and the last control point are the tips, unless the seams were only slits in the face.
        net = step.references(surface)
        ends = np.array([step.reals(net[0]), step.reals(net[-1])])
        misses = np.linalg.norm(_points(step, outline.tips)[:, None] - ends, axis=2).min(axis=1)
        if misses.max() < 1e-4 * np.linalg.norm(ends[1] - ends[0]):
            bounds = _bounds(step, outline, [net[0], net[-1]] if outline.loops else net[:1])
            step.rewrite_face(face, f"{listed(bounds)},#{surface},{flag(outwards)}")
        elif not is_spline:
            raise _refusal(face)


def _points(step: Step, vertices: list[int]) -> Array:
    return np.array([step.reals(step.references(vertex)[0]) for vertex in vertices]).reshape(-1, 3)


def _is_on_other_arc(step: Step, outline: Outline, spindle: Spindle) -> bool | None:
    """Whether the vertices are on the rest of the spindle's circle, or None if they are all at its tips."""
    points = _points(step, outline.vertices)
    own, other = (arc.misses(points).max(initial=0) for arc in (spindle, spindle.other_arc()))
    return bool(other < own) if max(own, other) > 1e-6 * spindle.radius else None


def _bounds(step: Step, outline: Outline, tips: list[int]) -> list[int]:
    """Bound a face by these points and its holes. On a spline, the kernel then finds the seam itself."""
    vertices = [step.add(f"VERTEX_POINT('',#{point})") for point in tips]
    loops = [(f"VERTEX_LOOP('',#{vertex})", True) for vertex in vertices]
    loops += [(f"EDGE_LOOP('',{listed(loop.uses)})", loop.forwards) for loop in outline.loops]
    return [step.add(f"FACE_BOUND('',#{step.add(loop)},{flag(forwards)})") for loop, forwards in loops]


def _refusal(face: int) -> InputError:
    return InputError(
        f"its face #{face} runs from tip to tip in a way that the kernel misreads: split the face between the tips, "
        "or export the model as BREP"
    )
