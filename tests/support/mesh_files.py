"""One square pyramid, written in every format and dialect that is read."""

import base64
import gzip
import struct
import zlib

import numpy as np

POINTS = np.array([(2, -1, 0.5), (8, -1, 0.5), (8, 5, 0.5), (2, 5, 0.5), (5, 2, 4.5)])
BASE = (0, 3, 2, 1)
SLOPES = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
FACES = [BASE, *SLOPES]
TRIANGLES = [(0, 3, 2), (0, 2, 1), *SLOPES]
AREA, VOLUME = 96, 48
LABELS = [11, 7, 30, 31, 205]


def words(values, separator=" "):
    return separator.join(str(value) for value in values)


def lines(rows, separator=" "):
    return "".join(words(row, separator) + "\n" for row in rows)


def named(face):
    return [LABELS[corner] for corner in face]


def labelled(points=POINTS):
    return [(label, *point) for label, point in zip(LABELS, points, strict=True)]


def counted(faces=FACES):
    return [(len(face), *face) for face in faces]


def gmsh(version, nodes, elements, binary=False, before=b""):
    header = b"$MeshFormat\n%b %d 8\n%b$EndMeshFormat\n" % (version, binary, b"\1\0\0\0\n" * binary)
    nodes, elements = (part + b"\n" if binary else part.encode() for part in (nodes, elements))
    return b"%b%b$Nodes\n%b$EndNodes\n$Elements\n%b$EndElements\n" % (header, before, nodes, elements)


def gmsh2(binary=False):
    if not binary:
        cells = [(i + 1, len(face) - 1, 2, 0, 1, *named(face)) for i, face in enumerate(FACES)]
        return gmsh(b"2.2", "5\n" + lines(labelled()), "6\n" + lines([*cells, (6, 1, 0, 11, 7)]))
    nodes = b"".join(struct.pack("<i3d", *row) for row in labelled())
    cells = [3, 1, 2, 1, 0, 1, *named(BASE), 2, 4, 1, *(n for face in SLOPES for n in (9, 0, *named(face)))]
    return gmsh(b"2.2", b"5\n" + nodes, b"5\n" + np.array(cells, "<i4").tobytes(), True)


def gmsh4(binary=False):
    base, slopes = [(1, *named(BASE))], [(i + 2, *named(face)) for i, face in enumerate(SLOPES)]
    if binary:
        nodes = struct.pack("<4Q3i6Q15d", 1, 5, 7, 205, 2, 1, 0, 5, *LABELS, *POINTS.ravel())
        cells = struct.pack("<4Q3i6Q3i17Q", 2, 5, 1, 5, 2, 1, 3, 1, *base[0], 2, 2, 2, 4, *np.ravel(slopes))
        return gmsh(b"4.1", nodes, cells, True)
    # Only the first surface is in a physical group.
    entities = b"$Entities\n0 0 2 0\n1 0 0 0 1 1 1 1 4 0\n2 0 0 0 1 1 1 0 0\n$EndEntities\n"
    nodes = "1 5 7 205\n2 1 0 5\n" + words(LABELS, "\n") + "\n" + lines(POINTS)
    return gmsh(b"4.1", nodes, f"2 5 1 5\n2 1 3 1\n{lines(base)}2 2 2 4\n{lines(slopes)}", before=entities)


def gmsh_parametric(version, binary=False):
    """The nodes lie on a point, a curve, a surface, another, and in a volume."""
    dimensions, rows = (0, 1, 2, 2, 3), labelled()
    if version == b"2.2":
        rows = [(*row, d, 1, *[0.25] * (d % 3)) for row, d in zip(rows, dimensions, strict=True)]
        packed = b"".join(struct.pack(f"<i3d2i{len(row) - 6}d", *row) for row in rows)
        nodes = b"5\n" + (packed + b"\n" if binary else lines(rows).encode())
        section, whole = b"$ParametricNodes\n%b$EndParametricNodes" % nodes, gmsh2(binary)
    else:
        rows = [(d, 1, 1, 1, *row, *[0.25] * d) for row, d in zip(rows, dimensions, strict=True)]
        packed = struct.pack("<4Q", 5, 5, 7, 205) + b"".join(struct.pack(f"<3i2Q{len(r) - 5}d", *r) for r in rows)
        nodes = packed + b"\n" if binary else b"5 5 7 205\n" + lines(rows).encode()
        section, whole = b"$Nodes\n%b$EndNodes" % nodes, gmsh4(binary)
    return whole.partition(b"$Nodes")[0] + section + whole.partition(b"$EndNodes")[2]


def stl_binary(count=6, header=b"solid, says this binary file"):
    facets = b"".join(struct.pack("<12fH", 0, 0, 1, *POINTS[list(face)].ravel(), 0) for face in TRIANGLES)
    return header.ljust(80) + struct.pack("<I", count) + facets


def ply(encoding):
    header = (
        f"ply\nformat {encoding} 1.0\ncomment by hand\nelement vertex 5\nproperty uchar red\nproperty float x\n"
        "property float y\nproperty double z\nelement face 5\nproperty list uchar int vertex_index\n"
        "property list uchar float texcoord\nend_header\n"
    )
    if encoding == "ascii":
        return header + lines((9, *point) for point in POINTS) + lines((*row, 2, 0.5, 0.5) for row in counted())
    order = "<" if "little" in encoding else ">"
    body = [struct.pack(order + "Bffd", 10, *point) for point in POINTS]
    body += [struct.pack(f"{order}B{row[0]}iB2f", *row, 2, 0.5, 0.5) for row in counted()]
    return header.encode() + b"".join(body)


def bare_ply(encoding, before=""):
    return (
        f"ply\nformat {encoding} 1.0\nelement vertex 5\nproperty double x\nproperty double y\nproperty double z\n"
        f"element face 5\n{before}property list uchar uchar vertex_index\nend_header\n"
    )


def card(name, *fields, width=8):
    """In fixed fields, continued on lines without a marker."""
    texts, step = [f"{field!s:>{width}}" for field in fields], 64 // width
    rows = ["".join(texts[start : start + step]) for start in range(0, len(texts), step)]
    return name.ljust(8) + ("\n" + ("*" if width == 16 else "").ljust(8)).join(rows) + "\n"


def shells(write=card):
    return "".join(write(("CTRIA3", "CQUAD4")[len(f) - 3], i + 1, 1, *named(f), 30.0) for i, f in enumerate(FACES))


def grids(points=POINTS, system="", write=card):
    return "".join(write("GRID", label, system, *point) for label, *point in labelled(points))


def free(*fields):
    return words(fields, ",") + "\n"


def large(name, *fields):
    return card(name + "*", *fields, width=16)


def abaqus(points=POINTS):
    slopes = lines(((i + 2, *named(face)) for i, face in enumerate(SLOPES)), ", ")
    base = f"1, {words(named(BASE)[:2], ', ')},\n{words(named(BASE)[2:], ', ')}\n"
    return f"*Node\n{lines(labelled(points), ', ')}*Element, type=S4R5\n{base}*ELEMENT,\n TYPE=STRI3\n{slopes}"


def unv():
    nodes = "".join(f"{n:10}{1:10}{1:10}{11:10}\n{x:25.16E}{y:25.16E}{z:25.16E}\n" for n, x, y, z in labelled())
    cells = "9 21 1 1 7 2\n0 1 1\n11 7\n"
    cells += "".join(
        f"{i + 1} {91 if len(f) == 3 else 94} 1 1 7 {len(f)}\n{words(named(f))}\n" for i, f in enumerate(FACES)
    )
    return f"    -1\n  2411\n{nodes.replace('E', 'D')}    -1\n    -1\n  2412\n{cells}    -1\n"


def gid():
    return (
        f"MESH dimension 3 ElemType Quadrilateral Nnode 4\nCoordinates\n{lines(labelled())}End Coordinates\n"
        f"Elements\n1 {words(named(BASE))} 2\nEnd Elements\n"
        'MESH "slopes" dimension 3 ElemType Triangle Nnode 3\nCoordinates\nEnd Coordinates\n'
        f"Elements\n{lines((i + 2, *named(face)) for i, face in enumerate(SLOPES))}End Elements\n"
    )


def vtk_xml(pieces, kind="UnstructuredGrid", storage="ascii", compressed=False):
    appended = []

    def array(name, values, code):
        values = np.array(values, code).ravel()
        start = f'<DataArray Name="{name}" type="{"Float64" if code == "<f8" else "UInt64"}"'
        start += ' NumberOfComponents="3"' * (name == "Points")
        if storage == "ascii":
            return f'{start} format="ascii">\n{words(values)}\n</DataArray>\n'
        body = zlib.compress(values.tobytes()) if compressed else values.tobytes()
        header = (
            struct.pack("<4I", 1, values.nbytes, values.nbytes, len(body))
            if compressed
            else struct.pack("<I", len(body))
        )
        offset = sum(map(len, appended))
        appended.append(header + body if storage == "raw" else base64.b64encode(header) + base64.b64encode(body))
        return f'{start} format="appended" offset="{offset:<6}"/>\n'

    group = "Cells" if kind == "UnstructuredGrid" else "Polys"
    compressor = ' compressor="vtkZLibDataCompressor"' * compressed
    text = (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="2.2" byte_order="LittleEndian"{compressor}><{kind}>\n'
    )
    for faces in pieces:
        text += f'<Piece NumberOfPoints="5" NumberOf{group}="{len(faces)}"><Points>{array("Points", POINTS, "<f8")}'
        text += f"</Points><{group}>{array('connectivity', np.concatenate(faces), '<u8')}"
        text += array("offsets", np.cumsum([len(face) for face in faces]), "<u8")
        text += array("types", [5 if len(face) == 3 else 9 for face in faces], "<u8") + f"</{group}></Piece>\n"
    tail = b'<AppendedData encoding="%b">\n _%b\n</AppendedData>' % (storage.encode(), b"".join(appended))
    return f"{text}</{kind}>".encode() + tail * bool(appended) + b"</VTKFile>\n"


OBJ_POINTS = lines(("v", *point) for point in POINTS)
OBJ = OBJ_POINTS + lines(("f", *(i + 1 for i in face)) for face in FACES)
OFF = "OFF\n5 5 0\n" + lines(POINTS) + lines(counted())
FACETS = [
    f"facet normal 0 0 0\nouter loop\n{lines(('vertex', *POINTS[i]) for i in f)}endloop\nendfacet\n" for f in TRIANGLES
]
STL = "solid vertex loop\n" + "".join(FACETS) + "endsolid vertex loop\n"
NASTRAN = f"SOL 101\nCEND\nBEGIN BULK\n{grids()}{shells()}ENDDATA\n"
VTK = "# vtk DataFile Version {}\npyramid\n{}\nDATASET {}\nPOINTS 5 double\n"
VTK_POLYDATA = VTK.format(3.0, "ASCII", "POLYDATA") + lines(POINTS)
# System 2 is cylindrical about the pyramid's axis, and is defined in system 1, whose origin is on that axis.
CYLINDRICAL = [(18**0.5, angle, 0.0) for angle in (135.0, 225.0, 315.0, 45.0)] + [(0.0, 0.0, 4.0)]
SYSTEMS = "CORD2C,2,1,0.,0.,0.,0.,0.,1.,+A\n+A,0.,1.,0.\n" + card(
    "CORD2R", 1, "", 5.0, 2.0, 0.5, 5.0, 2.0, 9.0, 6.0, 2.0, 0.5
)
# The instance shifts this by (1, 2, 3), and then turns it by 90° about the z axis.
UNPLACED = POINTS[:, [1, 0, 2]] * [1, -1, 1] - [1, 2, 3]

_FILES = {
    "gmsh2.msh": gmsh2(),
    "gmsh2_binary.msh": gmsh2(True),
    "gmsh2_windows.msh": gmsh2().decode().replace("\n", "\r\n").encode("utf-16"),
    "gmsh2_zipped.msh.gz": gzip.compress(gmsh2(), mtime=0),
    "gmsh4.msh": gmsh4(),
    "gmsh4_binary.msh": gmsh4(True),
    "gmsh2_parametric.msh": gmsh_parametric(b"2.2"),
    "gmsh2_parametric_binary.msh": gmsh_parametric(b"2.2", True),
    "gmsh2_label_zero.msh": gmsh2().replace(b"205", b"0"),
    "gmsh4_parametric.msh": gmsh_parametric(b"4.1"),
    "gmsh4_parametric_binary.msh": gmsh_parametric(b"4.1", True),
    "gmsh40_binary.msh": gmsh(
        b"4",
        struct.pack("<2Q3iQ", 1, 5, 1, 3, 0, 5) + b"".join(struct.pack("<i3d", *row) for row in labelled()),
        struct.pack("<2Q3iQ6i", 1, 1, 1, 3, 7, 1, 1, *LABELS),
        True,
    ),
    "gmsh40.msh": gmsh(b"4", "1 5\n1 3 0 5\n" + lines(labelled()), "1 1\n1 3 7 1\n1 " + lines([LABELS])),
    "volume.msh": gmsh(b"2.2", "5\n" + lines(labelled()), "2\n" + lines((n, 7, 1, n, *LABELS) for n in (1, 2))),
    "gid.msh": gid(),
    "text.stl": STL,
    "upper.STL": STL.upper().replace("\n", "\r"),
    "two_solids.stl": "".join(f"solid\n{''.join(part)}endsolid\n" for part in (FACETS[:2], FACETS[2:])),
    "binary.stl": stl_binary(),
    "padded.stl": stl_binary() + bytes(128),
    "trailer.stl": stl_binary() + b"Exported by hand. " * 25,
    "uncounted.stl": stl_binary(0),
    "undercounted.stl": stl_binary(4),
    "overcounted.stl": stl_binary(300),
    "plain.obj": OBJ,
    "marked.obj": "\ufeff" + OBJ,
    "code_page.obj": ("# pyramide carrée\n" + OBJ).encode("cp1252"),
    "misnamed.stl": OBJ,
    "textured.obj": OBJ_POINTS
    + "vt 0 0\nvn 0 0 1\nl 1 2\n"
    + lines(("f", *(f"{i + 1}/1/1" for i in f)) for f in FACES),
    "relative.obj": "".join(lines(("v", *POINTS[i]) for i in f) + f"f \\\n{words(range(-len(f), 0))}\n" for f in FACES),
    "coloured.obj": OBJ.replace("4.5", "4.5 1 0 0"),
    "reals.obj": OBJ.replace("f 1 2 5", "f 1.0 2. 5.000e+00"),
    "reals.off": "OFF\n5 5 0\n" + lines(POINTS) + lines(map(float, face) for face in counted()),
    "plain.off": OFF,
    "coloured.off": "# note\nCOFF 5 5 0\n"
    + lines((*p, 1, 0, 0, 1) for p in POINTS)
    + lines((*f, 0.5, 0, 0) for f in counted()),
    "text.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "bare.ply": bare_ply("binary_big_endian").encode() + POINTS.astype(">f8").tobytes() + bytes(sum(counted(), ())),
    "corners_last.ply": bare_ply("ascii", "property int flags\nproperty list uchar float texcoord\n")
    + lines(POINTS)
    + lines((7, 2, 0.5, 0.5, *row) for row in counted()),
    "small_field.nas": NASTRAN,
    "lower.bdf": NASTRAN.lower(),
    "no_bulk.nas": "$ no header\n" + grids(write=large) + shells(),
    "large_field.dat": f"BEGIN BULK\n{grids(write=large)}{shells(large)}ENDDATA\nGRID,11,,0.,0.,0.\n",
    "free_field.fem": grids(write=free).replace("4.5", "45.-1").replace("8.0", ".8+1") + shells(free),
    "tabs.nas": (grids(write=free) + shells(free)).replace(",", "\t"),
    "systems.nas": SYSTEMS + grids(CYLINDRICAL, 2, free) + shells(),
    "default_system.nas": SYSTEMS + "GRDSET,,2\n" + grids(CYLINDRICAL, "", free) + shells(),
    "blank_mid_sides.nas": grids()
    + "GRID,9,,2.,2.,.5\n"
    + shells().partition("\n")[2]
    + card("CQUAD8", 9, 1, *named(BASE), 9),
    "shells.inp": "*Heading\n** comment\n" + abaqus() + "*Element, type=B31\n9, 11, 7\n*Node Output\nU\n",
    "instance.inp": f"*Part, name=Unused\n{abaqus(POINTS * 9)}*End Part\n*Part, name=A\n{abaqus(UNPLACED)}*End Part\n"
    "*Assembly\n*Instance, name=A-1, part=a\n1., 2., 3.\n0., 0., 0., 0., 0., 1., 90.\n*End Instance\n*End Assembly\n",
    "system.inp": "*System\n5., 2., .5, 5., 3., .5\n" + abaqus(CYLINDRICAL).replace("*Node", "*Node, system=C"),
    "list.inp": "5 6 18\n" + lines(POINTS) + lines((*(i + 1 for i in face), 1) for face in TRIANGLES),
    "ideas.unv": unv(),
    "polygons.vtk": f"{VTK_POLYDATA}LINES 1 3\n2 0 1\nPOLYGONS 5 21\n{lines(counted())}CELL_DATA 6\n",
    "strips.vtk": f"{VTK_POLYDATA}POLYGONS 4 16\n{lines(counted(SLOPES))}TRIANGLE_STRIPS 1 5\n4 0 1 3 2\n",
    "grid.vtk": VTK.format(2.0, "ASCII", "UNSTRUCTURED_GRID")
    + f"{lines(POINTS)}CELLS 5 21\n{lines(counted())}CELL_TYPES 5\n9 5 5 5 5\nCELL_DATA 5\n",
    "strip_in_grid.vtk": VTK.format(5.1, "ASCII", "UNSTRUCTURED_GRID")
    + f"{lines(POINTS)}CELLS 6 16\nOFFSETS vtktypeint64\n0 4 7 10 13 16\nCONNECTIVITY vtktypeint64\n0 1 3 2\n"
    + f"{lines(SLOPES)}CELL_TYPES 5\n6 5 5 5 5\n",
    "pixel.vtk": VTK.format(5.1, "ASCII", "UNSTRUCTURED_GRID") + lines(POINTS) + "METADATA\nINFORMATION 0\n\n"
    f"CELLS 6 16\nOFFSETS vtktypeint64\n0 4 7 10 13 16\nCONNECTIVITY vtktypeint64\n0 1 3 2\n{lines(SLOPES)}"
    "CELL_TYPES 5\n8 5 5 5 5\n",
    "binary.vtk": VTK.format(4.2, "BINARY", "POLYDATA").encode()
    + POINTS.astype(">f8").tobytes()
    + b"\nPOLYGONS 5 21\n"
    + np.concatenate(counted()).astype(">i4").tobytes(),
    "pieces.vtu": vtk_xml([FACES[:2], FACES[2:]]),
    "raw.vtu": vtk_xml([FACES], storage="raw"),
    "raw_zlib.vtu": vtk_xml([FACES[:2], FACES[2:]], storage="raw", compressed=True),
    "base64.vtp": vtk_xml([FACES], "PolyData", "base64"),
    "base64_zlib.vtp": vtk_xml([FACES], "PolyData", "base64", compressed=True),
}
FILES = {name: data if isinstance(data, bytes) else data.encode() for name, data in _FILES.items()}


def saved(folder, name, data):
    path = folder / name
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path
