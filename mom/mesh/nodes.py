"""Where the nodes of each type of surface cell lie on the reference triangle or square."""

import numpy as np

from mom.runtime.arrays import Array

CORNERS = {3: np.array([(0, 0), (1, 0), (0, 1)]), 4: np.array([(0, 0), (1, 0), (1, 1), (0, 1)])}
# Of a triangle and of a quad: side s runs from LOOPS[sides - 3, s] to the next.
LOOPS = np.array([CORNERS[3][[0, 1, 2, 0, 0]], CORNERS[4][[0, 1, 2, 3, 0]]])

# meshio's name: sides, degree.
SURFACE_TYPES = {
    "triangle": (3, 1),
    "triangle6": (3, 2),
    "triangle7": (3, 2),
    "triangle9": (3, 3),
    "triangle10": (3, 3),
    "triangle15": (3, 4),
    "triangle21": (3, 5),
    "quad": (4, 1),
    "quad8": (4, 2),
    "quad9": (4, 2),
    "quad12": (4, 3),
    "quad16": (4, 3),
    "quad25": (4, 4),
    "quad36": (4, 5),
}


def node_count(kind: str) -> int:
    return int(kind.removeprefix("triangle").removeprefix("quad") or SURFACE_TYPES[kind][0])


def complete_type(sides: int, degree: int) -> str:
    name = "triangle" if sides == 3 else "quad"
    return name if degree == 1 else f"{name}{len(lattice(sides, degree))}"


def lattice(sides: int, degree: int) -> Array:
    """The nodes' positions times `degree`, in Gmsh's order: corners, each side, then the interior as a smaller cell."""
    if degree <= 0:
        return np.zeros((int(degree == 0), 2), int)
    corners = CORNERS[sides]
    steps = np.arange(1, degree)[:, None]
    along = [
        degree * start + steps * (end - start) for start, end in zip(corners, np.roll(corners, -1, 0), strict=True)
    ]
    return np.concatenate([degree * corners, *along, 1 + lattice(sides, degree - (3 if sides == 3 else 2))])


def node_positions(kind: str) -> Array:
    sides, degree = SURFACE_TYPES[kind]
    positions = lattice(sides, degree)[: node_count(kind)] / degree
    return np.vstack([positions, [1 / 3, 1 / 3]]) if kind == "triangle7" else positions


def corner_weights(sides: int, positions: Array) -> Array:
    """The (positions, sides) weights that interpolate between the corners of a straight cell."""
    u, v = positions.T
    return np.stack([1 - u - v, u, v] if sides == 3 else [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=1)


def vtk_quad_order(degree: int) -> Array:
    """For each node of a quad in Gmsh's order, its place in VTK's, whose sides and rows all run along +u or +v."""
    inner = range(1, degree)
    vtk = [(int(u), int(v)) for u, v in degree * CORNERS[4]]
    vtk += [(i, 0) for i in inner] + [(degree, j) for j in inner]
    vtk += [(i, degree) for i in inner] + [(0, j) for j in inner]
    vtk += [(i, j) for j in inner for i in inner]
    return np.array([vtk.index((u, v)) for u, v in lattice(4, degree)])
