"""The loops of edges round a face of a STEP file."""

from typing import NamedTuple

from mom.mesh.cad.step import Step


class Loop(NamedTuple):
    uses: list[int]  # of edges, in order
    forwards: bool


class Outline(NamedTuple):
    loops: list[Loop]  # without seams
    tips: list[int]  # the vertices at which a seam turns back, or that are loops by themselves
    bare: bool  # whether it has such a loop of one vertex
    vertices: list[int]


def outline_of(step: Step, bounds: list[int]) -> Outline:
    tips: list[int] = []
    loops, vertices, bare = [], [], False
    for bound in bounds:
        loop = step.references(bound)[0]
        if step.type_of(loop) == "VERTEX_LOOP":
            tips, bare = tips + step.references(loop), True
        uses = step.references(loop) if step.type_of(loop) == "EDGE_LOOP" else []
        edges = [step.references(use)[-1] for use in uses]
        ends = [step.references(edge)[step.is_true(use)] for use, edge in zip(uses, edges, strict=True)]
        vertices += ends
        tips += [ends[at - 1] for at, edge in enumerate(edges) if edge == edges[at - 1] and len(edges) > 1]
        # What lies between the two uses of a seam is a loop of its own.
        waiting: dict[int, int] = {}
        for edge, use in zip(edges, uses, strict=True):
            if edge in waiting:
                between = list(waiting)[list(waiting).index(edge) :]
                loops.append(Loop([waiting.pop(one) for one in between][1:], step.is_true(bound)))
            else:
                waiting[edge] = use
        loops.append(Loop(list(waiting.values()), step.is_true(bound)))
    return Outline([loop for loop in loops if loop.uses], tips, bare, vertices + tips)
