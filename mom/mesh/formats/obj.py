"""Wavefront OBJ. meshio misreads relative indices, and refuses most files with normals or texture coordinates."""

import re

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.contents import Contents, polygon_blocks, whole
from mom.mesh.formats.text import pieces, quoted, read_rows, without_comments

_DAMAGED = re.compile(rb"\n[ \t]*((?:[vf][^a-z_\s]|[^a-z\s]).*)")


def read(text: bytes) -> Contents:
    points, blocks, count = [np.zeros((0, 3))], [], 0
    for piece in pieces(without_comments(text).replace(b"\\\n", b" ")):
        piece = b"\n" + piece.lower()
        if b"surf" in piece and re.search(rb"\n[ \t]*surf\s", piece):
            raise InputError("it holds free-form surfaces, so export it as polygons")
        if damaged := _DAMAGED.search(piece):
            raise InputError(f"the line {quoted(damaged[1])} is not an OBJ statement")
        vertices, faces = (re.findall(rb"\n[ \t]*%b(?=\s)(.*)" % key, piece) for key in (b"v", b"f"))
        points.append(read_rows(b"\n".join(vertices)).table(3, "coordinates"))
        values, starts, sizes = read_rows(re.sub(rb"/\S*", b"", b"\n".join(faces)))
        if len(points[-1]) != len(vertices) or len(sizes) != len(faces) or (sizes < 3).any():
            raise InputError("a vertex has no coordinates, or a face has fewer than three corners")
        indices = whole(values) - 1
        if (values < 0).any():
            is_vertex = np.array(re.findall(rb"\n[ \t]*([vf])(?=\s)", piece)) == b"v"
            defined = count + np.cumsum(is_vertex)[~is_vertex]
            indices += np.where(values < 0, np.repeat(defined, sizes) + 1, 0)
        blocks += polygon_blocks(indices, starts, sizes)
        count += len(vertices)
    return Contents(np.concatenate(points), blocks)
