"""The unit cube with its top as one group and its other faces as another, in every format that has groups."""

import struct

import numpy as np

from mom.mesh import shapes
from support.mesh_files import card, gmsh, large, lines, words
from support.zoned_files import cgns, hdf5

POINTS, [(_, _QUADS)] = shapes.box(1, 1, 1, 0.5, quads=True)
POINTS = POINTS + 0.5
# Quads and triangles in no order, so that a reader which sorts them must sort their groups too.
FACES = [tuple(quad) for quad in _QUADS[::2]] + [tuple(q[h]) for q in _QUADS[1::2] for h in ([0, 1, 2], [0, 2, 3])]
FACES = [FACES[index] for index in np.random.default_rng(0).permutation(len(FACES))]
TOP, REST = 7, 3
NUMBERS = [TOP if (POINTS[list(face), 2] == 1).all() else REST for face in FACES]
NODES = [(label, *point) for label, point in enumerate(POINTS, 1)]
# Each cell's label, its group's number and its nodes' labels.
CELLS = [(2 * i + 1, NUMBERS[i], [node + 1 for node in face]) for i, face in enumerate(FACES)]


def cells(number=None, size=None):
    return [cell for cell in CELLS if number in (None, cell[1]) and size in (None, len(cell[2]))]


def labels(number):
    return [label for label, _, _ in cells(number)]


def corners(number, size):
    return np.array([nodes for _, _, nodes in cells(number, size)])


RUNS = [(number, size) for size in (3, 4) for number in (REST, TOP)]


def physical_names(*rows):
    return f"$PhysicalNames\n{len(rows)}\n{lines(rows)}$EndPhysicalNames\n".encode()


def gmsh2(binary=False, name="Top"):
    """A line shares its group's number with the top, and the last cell has no tags."""
    names = physical_names((1, TOP, '"rim"'), (2, TOP, f'"{name}"'), (2, REST, '"rest"'))
    rows = [(1, [TOP, 1], CELLS[0][2][:2]), *((len(n) - 1, [number, 5], n) for _, number, n in CELLS)]
    rows.append((rows[-1][0], [], rows[-1][2]))
    if not binary:
        listed = lines((i + 1, kind, len(tags), *tags, *nodes) for i, (kind, tags, nodes) in enumerate(rows))
        return gmsh(b"2.2", f"{len(NODES)}\n{lines(NODES)}", f"{len(rows)}\n{listed}", before=names)
    listed = np.array([n for kind, tags, nodes in rows for n in (kind, 1, len(tags), 9, *tags, *nodes)], "<i4")
    nodes = b"%d\n" % len(NODES) + b"".join(struct.pack("<i3d", *node) for node in NODES)
    return gmsh(b"2.2", nodes, b"%d\n" % len(rows) + listed.tobytes(), True, names)


def gmsh4(points, blocks, entities, names=(), binary=False, partitions=None):
    """A block is (dimension, entity, type, cells from 0). An entity is (dimension, tag, physicals, boundary).

    `partitions` gives the parent of each partition's (dimension, tag)."""

    def packed(*records):
        if binary:
            return b"".join(struct.pack("<" + code, *values) for code, values in records)
        return lines(values for _, values in records)

    def counted(tags):
        return f"Q{len(tags)}i", (len(tags), *tags)

    def listed(name, rows, head=()):
        records = [*head, ("4Q", [sum(row[0] == dimension for row in rows) for dimension in range(4)])]
        for dimension, tag, physicals, boundary in sorted(rows):
            records += [("i", [tag])] + ([("2i", partitions[dimension, tag]), counted([1])] if head else [])
            records += [("6d", [0.5] * 6) if dimension else ("3d", [0.5] * 3), counted(physicals)]
            records += [counted(boundary)] if dimension else []
        return b"$%b\n%b$End%b\n" % (name, packed(*records) + b"\n" if binary else packed(*records).encode(), name)

    before = physical_names(*names) + listed(b"Entities", entities)
    if partitions:
        before += listed(b"PartitionedEntities", [(*key, [], []) for key in partitions], [("2Q2i", (2, 1, 99, 1))])
    count, total = len(points), sum(len(block[3]) for block in blocks)
    nodes = [("4Q", (1, count, 1, count)), ("3iQ", (2, 1, 0, count)), *(("Q", [n + 1]) for n in range(count))]
    elements = [("4Q", (len(blocks), total, 1, total))]
    for *head, rows in blocks:
        elements += [("3iQ", (*head, len(rows))), *((f"{1 + len(row)}Q", (1, *(row + 1))) for row in np.array(rows))]
    return gmsh(b"4.1", packed(*nodes, *(("3d", point) for point in points)), packed(*elements), binary, before)


def gmsh4_cube(binary=False, partitioned=False):
    """Entities are numbered across the groups, and a curve shares its number with the top's surface."""
    names, shift = [(2, TOP, '"Top"'), (2, REST, '"rest"')], 20 * partitioned
    entities = [(0, 1, [TOP], []), (1, REST, [REST], [1, -1]), (2, REST, [-TOP], [REST]), (2, TOP, [REST], [])]
    blocks = [(2, TOP + REST - number + shift, size - 1, corners(number, size) - 1) for number, size in RUNS[::-1]]
    partitions = {(2, number + shift): (2, number) for number in (REST, TOP)} if partitioned else None
    return gmsh4(POINTS, [(1, REST, 1, [FACES[0][:2]]), *blocks], entities, names, binary, partitions)


def nastran(comments, write=card):
    grids = "".join(write("GRID", label, "", *point) for label, *point in NODES)
    shells = "".join(write(("CTRIA3", "CQUAD4")[len(n) - 3], label, number, *n) for label, number, n in CELLS)
    return f"BEGIN BULK\n{comments}{grids}{card('CROD', 999, TOP, *CELLS[0][2][:2])}{shells}ENDDATA\n"


def abaqus(sets, elset=""):
    """The labels of the top are 1000, 1003, ..., with other cells' between them."""
    top = {label: 1000 + 3 * i for i, label in enumerate(labels(TOP))}
    top |= {label: 1001 + 3 * i for i, label in enumerate(labels(REST))}
    text = f"*Node\n{lines(NODES, ', ')}*Element, type=MASS, elset=masses\n5000, 1\n"
    for number, size in RUNS:
        rows = lines(((top[label], *nodes) for label, _, nodes in cells(number, size)), ", ")
        text += f"*Element, type=S{size}{elset * (number == TOP)}\n{rows}"
    return text + sets


def unv(dataset, member):
    nodes = lines((label, 1, 1, 11, *point) for label, *point in NODES)
    elements = "".join(f"{label} {91 + 3 * (len(n) - 3)} 1 1 7 {len(n)}\n{words(n)}\n" for label, _, n in CELLS)
    groups = ""
    for number, name in (TOP, "Top"), (REST, ""):
        # Type 7 is a node, whose label is also a cell's.
        members = [(8, label) for label in labels(number)] + [(7, labels(TOP + REST - number)[0])]
        values = [value for pair in members for value in (*pair, 0, 0)[:member]]
        rows = lines(values[start : start + 8] for start in range(0, len(values), 8))
        groups += f"{number} 0 0 0 0 0 0 {len(members)}\n{name}\n{rows}"
    return "".join(f"    -1\n  {n}\n{body}    -1\n" for n, body in [(2411, nodes), (dataset, groups), (2412, elements)])


def triangles(number):
    return [np.array([face[0], *face[i : i + 2]]) - 1 for _, _, face in cells(number) for i in range(1, len(face) - 1)]


def stl(name="Top"):
    def solid(name, number):
        facets = (lines(("vertex", *point) for point in POINTS[triangle]) for triangle in triangles(number))
        body = "".join(f"facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n" for corners in facets)
        return f"solid {name}\n{body}endsolid {name}\n"

    return solid("solid loop", REST) + solid(name, TOP)


def obj(top, rest):
    faces = "".join(f"{top if number == TOP else rest}\nf {words(nodes)}\n" for _, number, nodes in CELLS)
    return lines(("v", *point) for point in POINTS) + faces + f"l {words(CELLS[0][2][:2])}\n"


def su2():
    text = f"NDIME= 3\nNELEM= 0\nNPOIN= {len(POINTS)}\n{lines(POINTS)}NMARK= 2\n"
    for number, name in (REST, "rest"), (TOP, "Top"):
        rows = [((5, 9)[len(nodes) - 3], *np.subtract(nodes, 1)) for _, _, nodes in cells(number)]
        text += f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(rows)}\n{lines(rows)}"
    return text


def tecplot():
    text = "variables = x, y, z\n"
    for number, name in (REST, "rest"), (TOP, 'Top \\"1\\"'):
        rows = [[*nodes, nodes[-1]][:4] for _, _, nodes in cells(number)]
        text += f'zone t="{name}", n={len(POINTS)}, e={len(rows)}, f=fepoint, et=quadrilateral\n'
        text += lines(POINTS) + lines(rows)
    return text


def gid(named):
    text = ""
    for number, size in RUNS if named else [(None, 3), (None, 4)]:
        title, shape = {TOP: '"Top" ', REST: '"rest" ', None: ""}[number], ("Triangle", "Quadrilateral")[size - 3]
        rows = lines((label, *nodes, *[own] * (not named)) for label, own, nodes in cells(number, size))
        text += f"MESH {title}dimension 3 ElemType {shape} Nnode {size}\n"
        text += f"Coordinates\n{'' if 'End' in text else lines(NODES)}End Coordinates\nElements\n{rows}End Elements\n"
    return text


def kratos():
    """Elements and conditions are both numbered from 1."""
    text, members = f"Begin Nodes\n{lines(NODES)}End Nodes\n", ""
    for size, listing in (3, "Elements"), (4, "Conditions"):
        rows = [(i, number, *nodes) for i, (_, number, nodes) in enumerate(cells(size=size), 1)]
        text += f"Begin {listing} Shell3D{size}N\n{lines(rows)}End {listing}\n"
        top = lines(row[:1] for row in rows if row[1] == TOP)
        members += f"Begin SubModelPart{listing}\n{top}End SubModelPart{listing}\n"
    return f"{text}Begin SubModelPart Lid\nBegin SubModelPart Top\n{members}End SubModelPart\nEnd SubModelPart\n"


def med():
    arrays, attributes = {"ENS_MAA/a/step/NOE/COO": POINTS.T.ravel()}, {"ENS_MAA/a/step/NOE/COO": {"NBR": len(POINTS)}}
    for size, name in (3, "ENS_MAA/a/step/MAI/TR3"), (4, "ENS_MAA/a/step/MAI/QU4"):
        arrays |= {f"{name}/NOD": corners(None, size).T.ravel(), f"{name}/FAM": [-c[1] for c in cells(size=size)]}
        attributes[f"{name}/NOD"] = {"NBR": len(cells(size=size))}
    for number, names in (TOP, [b"skin", b"Top"]), (REST, [b"skin"]):
        arrays[f"FAS/a/ELEME/{number}/GRO/NOM"] = np.array(names, "S80").view(np.int8)
        attributes[f"FAS/a/ELEME/{number}"] = {"NUM": -number}
    return hdf5(arrays, attributes)


def mixed_section(number):
    return 20, len(cells(number)), [n for _, _, nodes in cells(number) for n in ((5, 7)[len(nodes) - 3], *nodes)]


def vtk_grid(data):
    listed = lines((len(face), *face) for face in FACES)
    return (
        f"# vtk DataFile Version 4.2\ncube\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(POINTS)} double\n"
        f"{lines(POINTS)}CELLS {len(FACES)} {len(listed.split())}\n{listed}CELL_TYPES {len(FACES)}\n"
        f"{words((5, 9)[len(face) - 3] for face in FACES)}\nCELL_DATA {len(FACES)}\n{data}"
    )


# Polygonal data holds its cell data in this order: a vertex, a line, the triangles, and the quads as strips.
_STRIPS, _POLYGONS = corners(None, 4)[:, [0, 1, 3, 2]] - 1, corners(None, 3) - 1
_POLY_DATA = [TOP, TOP, *(number for size in (3, 4) for _, number, _ in cells(size=size))]


def vtk_polydata():
    def listed(name, rows):
        values = np.c_[np.full(len(rows), len(rows[0])), rows]
        return b"\n%b %d %d\n" % (name, len(rows), values.size) + values.astype(">i4").tobytes()

    text = b"# vtk DataFile Version 4.2\ncube\nBINARY\nDATASET POLYDATA\nPOINTS %d double\n" % len(POINTS)
    text += POINTS.astype(">f8").tobytes() + listed(b"TRIANGLE_STRIPS", _STRIPS) + listed(b"POLYGONS", _POLYGONS)
    text += listed(b"LINES", _POLYGONS[:1, :2]) + listed(b"VERTICES", [[0]])
    return text + b"\nCELL_DATA %d\nSCALARS RegionId short\nLOOKUP_TABLE default\n%b" % (
        len(_POLY_DATA),
        np.array(_POLY_DATA, ">i2").tobytes(),
    )


def vtp():
    def array(name, values):
        return f'<DataArray Name="{name}" type="Float64" format="ascii">{words(np.ravel(values))}</DataArray>'

    lists = {"Verts": np.array([[0]]), "Lines": _POLYGONS[:1, :2], "Polys": _POLYGONS, "Strips": _STRIPS}
    text = f'<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="{len(POINTS)}" '
    text += words(f'NumberOf{name}="{len(rows)}"' for name, rows in lists.items())
    text += f"><Points>{array('Points', POINTS)}</Points>"
    for name, rows in lists.items():
        ends = rows.shape[1] * np.arange(1, len(rows) + 1)
        text += f"<{name}>{array('connectivity', rows)}{array('offsets', ends)}</{name}>"
    data = array("colour", range(len(_POLY_DATA))) + array("gmsh:physical", _POLY_DATA)
    return f"{text}<CellData>{data}</CellData></Piece></PolyData></VTKFile>"


def medit():
    text = f"MeshVersionFormatted 2\nDimension 3\nVertices\n{len(POINTS)}\n{lines((*p, 0) for p in POINTS)}"
    for size, name in (4, "Quadrilaterals"), (3, "Triangles"):
        text += f"{name}\n{len(cells(size=size))}\n{lines((*nodes, number) for _, number, nodes in cells(size=size))}"
    return text + "End\n"


def flac3d():
    faces = lines(("F", ("T3", "Q4")[len(nodes) - 3], label, *nodes) for label, _, nodes in CELLS)
    return f'{lines(("G", *node) for node in NODES)}{faces}FGROUP "Top: lid" SLOT 1\n{words(labels(TOP))}\n'


def node_list():
    rows = [(*(triangle + 1), number) for number in (TOP, REST) for triangle in triangles(number)]
    return f"{len(POINTS)} {len(rows)}\n{lines(POINTS)}{lines(rows)}"


_GENERATED = f"*Elset, elset=Top, generate\n1000, {997 + 3 * len(labels(TOP))}, 3\n"
_PART = f"*Part, name=Box\n{abaqus(_GENERATED)}*End Part\n*Assembly\n*Instance, name=Box-1, part=box\n*End Instance\n"
_TOP_LABELS = range(1000, 1000 + 3 * len(labels(TOP)), 3)

# By file name: the file, and the name and the number of its top.
FILES = {
    "2.msh": (gmsh2(), "Top", TOP),
    "2_binary.msh": (gmsh2(True), "Top", TOP),
    "2_nameless.msh": (gmsh2().replace(b"PhysicalNames", b"Comments"), "", TOP),
    "4.msh": (gmsh4_cube(), "Top", TOP),
    "4_binary.msh": (gmsh4_cube(True), "Top", TOP),
    "4_partitioned.msh": (gmsh4_cube(True, True), "Top", TOP),
    "nameless.nas": (nastran("", large), "", TOP),
    "hypermesh.nas": (nastran('$HMNAME PROP       7"Top" 4\n$HMNAME MAT       7"steel"\n'), "Top", TOP),
    "ansa.nas": (nastran("$ANSA_NAME_COMMENT;7;PSHELL;T\n$op;;NO;\n$ANSA_NAME_COMMENT;7;MAT1;steel;\n"), "Top", TOP),
    "femap.nas": (nastran("$ Femap with NX Nastran Property 7 : Top\n"), "Top", TOP),
    "patran.nas": (nastran("$ Elements and Element Properties for region : Top\n$\nPSHELL  7\n"), "Top", TOP),
    "element.inp": (abaqus("", ', Elset="Top, of it"'), "Top, of it", None),
    "generated.inp": (abaqus(_GENERATED), "Top", None),
    "nested.inp": (
        abaqus(
            f"*ELSET,ELSET=a\n{words(_TOP_LABELS[2:], ',')},\n*Elset, elset=Top\nA, masses, 1000\n*els,els=TOP\n1003\n"
        ),
        "Top",
        None,
    ),
    "part.inp": (f"{_PART}*End Assembly\n", "Box-1.Top", None),
    "assembly.inp": (
        f"{_PART}*Elset, elset=lid, instance=BOX-1\n{words(_TOP_LABELS, ',')}\n*End Assembly\n",
        "lid",
        None,
    ),
    "qualified.inp": (f"{_PART}*Elset, elset=lid\nbox-1.top, Box-1.1003\n*End Assembly\n", "lid", None),
    "2467.unv": (unv(2467, 4), "Top", TOP),
    "2430.unv": (unv(2430, 2), "Top", TOP),
    "a.stl": (stl(), "Top", 2),
    "groups.obj": (obj("g skin Top", "g skin # Top"), "Top", None),
    "objects.obj": (obj("o Top #2", "o Top #1"), "Top #2", None),
    "materials.obj": (obj("usemtl Top", "usemtl"), "Top", None),
    "a.su2": (su2(), "Top", None),
    "a.dat": (tecplot(), 'Top "1"', 2),
    "named_gid.msh": (gid(True), "Top", None),
    "materials_gid.msh": (gid(False), "", TOP),
    "inner.mdpa": (kratos(), "Lid.Top", None),
    "outer.mdpa": (kratos(), "Lid", None),
    "properties.mdpa": (kratos(), "", TOP),
    "a.med": (med(), "Top", None),
    "sections.cgns": (cgns([(POINTS, [mixed_section(REST), mixed_section(TOP)])]), "1", None),
    "zones.cgns": (cgns([(POINTS, [mixed_section(REST)]), (POINTS, [mixed_section(TOP)])]), "1", None),
    "scalars.vtk": (vtk_grid(f"SCALARS CellEntityIds int 1\nLOOKUP_TABLE default\n{words(NUMBERS)}\n"), "", TOP),
    "field.vtk": (vtk_grid(f"FIELD f 2\nmedit:ref 1 {len(FACES)} long\n{words(NUMBERS)}\nid 1 1 int\n0\n"), "", TOP),
    "polydata.vtk": (vtk_polydata(), "", TOP),
    "a.vtp": (vtp(), "", TOP),
    "a.mesh": (medit(), "", TOP),
    "a.f3grid": (flac3d(), "Top: lid", None),
    "list.inp": (node_list(), "", TOP),
}
