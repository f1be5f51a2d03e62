"""VTK's XML files (.vtu and .vtp). meshio decodes the arrays, but by itself keeps only the last piece of a grid."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import TAG_ARRAYS, with_groups
from mom.mesh.formats.contents import Contents, joined, whole
from mom.mesh.formats.files import check_unpacked
from mom.mesh.formats.text import read_numbers
from mom.mesh.formats.vtk_cells import POLYGON, POLYLINE, STRIP, tags_of_cells, vtk_blocks
from mom.runtime.arrays import Array

# The order in which cell data runs through the lists of cells.
_DATA_ORDER = ("Cells", "Verts", "Lines", "Polys", "Strips")


class _Decoder:
    def __init__(self, root: ElementTree.Element, appended: bytes, raw: bool, size: int) -> None:
        from meshio.vtu._vtu import VtuReader, vtu_to_numpy_type

        # Its constructor would read the whole file.
        self.reader = reader = VtuReader.__new__(VtuReader)
        reader.compression, reader.byte_order = root.get("compressor") or None, root.get("byte_order")
        reader.header_type = root.get("header_type", "UInt32")
        if reader.compression not in (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise InputError(f"the compressor {reader.compression!r} is not supported, so save it with zlib")
        self.word = vtu_to_numpy_type[reader.header_type].newbyteorder(">" if reader.byte_order == "BigEndian" else "<")
        self.appended, self.raw, self.packed, self.unpacked = appended, raw, size, 0
        self.offsets = [int(array.attrib["offset"]) for array in root.iterfind(".//*[@offset]")] + [len(appended)]

    def array(self, parent: ElementTree.Element, path: str) -> Array:
        element = parent.find(path)
        if element is None:
            raise InputError(f"a piece lacks its {path}")
        if element.get("format", "ascii") == "ascii":
            return read_numbers("".join([element.text or "", *(child.tail or "" for child in element)]).encode())
        if element.get("format") == "appended":
            start = int(element.attrib["offset"])
            data = self.appended[start : min(offset for offset in self.offsets if offset > start)]
            if self.raw:
                words = 3 + int(np.frombuffer(data, self.word, 1)[0]) if self.reader.compression else 1
                data = b"".join(
                    map(base64.b64encode, (data[: words * self.word.itemsize], data[words * self.word.itemsize :]))
                )
            element.text = data.decode()
        element.text = "".join((element.text or "").split())
        element.set("format", "binary")
        if self.reader.compression and element.text:
            self._measure(element.text)
        return np.ravel(self.reader.read_data(element))

    def _measure(self, text: str) -> None:
        """Unpack an array without keeping it, since meshio would unpack any amount."""
        width = self.word.itemsize
        blocks = int(np.frombuffer(base64.b64decode(text[:12]), self.word, 1)[0])
        length = -(-(3 + blocks) * width // 3) * 4
        sizes, data = np.frombuffer(base64.b64decode(text[:length]), self.word)[3:], base64.b64decode(text[length:])
        start = 0
        for size in sizes.tolist():
            stream = lzma.LZMADecompressor() if "LZMA" in self.reader.compression else zlib.decompressobj()
            rest, start = data[start : start + size], start + size
            while not stream.eof and (count := len(stream.decompress(rest, 2**22))):
                rest, self.unpacked = getattr(stream, "unconsumed_tail", b""), self.unpacked + count
                check_unpacked(self.unpacked, self.packed)
            if getattr(stream, "unused_data", b""):
                raise InputError("a compressed block holds more than one stream")


def read(data: bytes, path: Path) -> Contents:
    appended, raw, size = b"", False, len(data)
    if tag := re.search(rb"<AppendedData([^>]*)>\s*_", data):
        if (end := data.rfind(b"</AppendedData>")) < 0:
            raise InputError("its appended data is cut short")
        data, appended, raw = data[: tag.start()] + b"</VTKFile>", data[tag.end() : end], b"raw" in tag[1]
    if b"<!ENTITY" in data:
        raise InputError("it defines XML entities, which no VTK file does")
    try:
        # Whatever encoding it declared, only its ASCII matters.
        root = ElementTree.fromstring(data[data.index(b"<VTKFile") :].decode("latin-1"))
    except ElementTree.ParseError as error:
        raise InputError(f"its XML is damaged or cut short ({error})") from None
    kind = root.get("type")
    if kind not in ("UnstructuredGrid", "PolyData"):
        raise InputError(f"VTK files of type {kind!r} are not supported, so save it as one .vtu or .vtp")
    decoder = _Decoder(root, appended, raw, size)
    return joined(
        [_piece(piece, decoder) for piece in root.iterfind(f"{kind}/Piece") if int(piece.attrib["NumberOfPoints"])]
    )


def _piece(piece: ElementTree.Element, decoder: _Decoder) -> Contents:
    coordinates, count = decoder.array(piece, "Points/DataArray"), int(piece.attrib["NumberOfPoints"])
    size = int(piece.findall("Points/DataArray")[0].get("NumberOfComponents") or 3)
    if size not in (2, 3) or len(coordinates) != size * count:
        raise InputError(f"a piece counts {count:,} points but holds {len(coordinates):,} coordinates")
    blocks, places = [], [np.zeros(0, int)]
    counts = [int(piece.get(f"NumberOf{group}") or 0) for group in _DATA_ORDER]
    for group, number in (("Cells", 0), ("Polys", POLYGON), ("Strips", STRIP), ("Lines", POLYLINE)):
        declared, path = int(piece.get(f"NumberOf{group}", 0)), f"{group}/DataArray[@Name='%s']"
        if not declared:
            continue
        ends = decoder.array(piece, path % "offsets")
        if len(ends) != declared:
            raise InputError(f"a piece counts {declared:,} cells but holds {len(ends):,}")
        types = np.full(declared, number) if number else decoder.array(piece, path % "types")
        connectivity, offsets = decoder.array(piece, path % "connectivity"), np.r_[0, whole(ends)]
        if offsets[-1] != len(connectivity):
            raise InputError("its cell offsets and connectivity do not agree")
        own, rows = vtk_blocks(types, connectivity, offsets[:-1], np.diff(offsets))
        blocks += own
        places.append(rows + sum(counts[: _DATA_ORDER.index(group)]))
    contents = Contents(np.pad(coordinates.reshape(count, size), ((0, 0), (0, 3 - size))), blocks)
    names = (array.get("Name", "") for array in piece.iterfind("CellData/DataArray"))
    if not (name := next((name for name in names if re.fullmatch(TAG_ARRAYS, name)), None)):
        return contents
    path = f"CellData/DataArray[@Name='{name}']"
    return with_groups(contents, lambda: tags_of_cells(decoder.array(piece, path), sum(counts), places))
