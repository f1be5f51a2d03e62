"""Gmsh 2. Text goes through meshio; binary does not: a million cells take it over 15 s, and labels must be 1 to n."""

import re

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import with_groups
from mom.mesh.formats.contents import Contents, by_label, record_starts, whole, windows
from mom.mesh.formats.gmsh_cells import TO_MESHIO_ORDER, TYPES, read_cells
from mom.mesh.formats.gmsh_groups import by_physical
from mom.mesh.formats.text import numeric, quoted, read_rows, with_plain_integers, word_counts
from mom.runtime.arrays import Array, groups, ranges

# An element's type and its nodes, either side of its counted tags.
_TAGS = b"|".join(rb"%d(?:[ \t]++\S++){%d}" % (count, count) for count in range(100))
_ELEMENT = re.compile(rb"\n[ \t]*+\S++[ \t]++(\d++)[ \t]++(?:%b)(?=\s)(.*)" % _TAGS)


def read(data: bytes, nodes: bytes, elements: bytes, binary: bool, parametric: bool) -> Contents:
    (node_count, nodes), (element_count, elements) = _counted(nodes), _counted(elements)
    labels, points = _binary_nodes(nodes, parametric) if binary else _text_nodes(nodes, parametric)
    _check_count("nodes", node_count, len(labels))
    blocks, physicals = _binary_cells(elements) if binary else (_text_cells(elements, labels, points), None)
    _check_count("elements", element_count, sum(len(cells) for _, cells in blocks))
    return with_groups(
        by_label(labels, points, blocks),
        lambda: by_physical(data, blocks, _text_physicals(elements, blocks) if physicals is None else physicals),
    )


def _check_count(name: str, declared: int, found: int) -> None:
    if declared != found:
        raise InputError(f"it counts {declared:,} {name} but holds {found:,}")


def _counted(section: bytes) -> tuple[int, bytes]:
    count, _, rest = section.lstrip().partition(b"\n")
    if not count.strip().isdigit() or len(count.strip()) > 18:
        raise InputError(f"a section starts with {quoted(count)} and not with a count")
    return int(count), rest


def _text_nodes(text: bytes, parametric: bool) -> tuple[Array, Array]:
    rows = read_rows(text)
    if (rows.counts > (8 if parametric else 4)).any():
        raise InputError("a node has more than three coordinates")
    table = rows.table(6 if parametric else 4, "nodes")
    return whole(table[:, 0]), table[:, 1:4]


def _binary_nodes(data: bytes, parametric: bool) -> tuple[Array, Array]:
    values = np.frombuffer(data, "<i4", len(data) // 4)
    lengths = np.full(len(values), 0 if parametric else 7)
    if parametric:
        # After the place come an entity's dimension and tag, and the parameters on a curve or a surface.
        lengths[:-7] = np.array([9, 11, 13, 9]).take(values[7:], mode="clip")
    records = windows(values, record_starts(lengths), 7)
    return records[:, 0], records[:, 1:].copy().view("<f8")


def _sizes(numbers: Array) -> Array:
    """The node count of each type of element, or 0 for a type that is not known."""
    table = np.array([TYPES.get(number, ("", 0))[1] for number in range(max(TYPES) + 2)], np.int32)
    return table.take(numbers, mode="clip")


def _text_cells(text: bytes, labels: Array, points: Array) -> list[Block]:
    """Read cells by meshio, without tags: it takes them for nodes on a short line, and fails if only some have them."""
    found = _ELEMENT.findall(b"\n" + with_plain_integers(numeric(text)))
    found.sort(key=lambda element: element[0])
    bare = b"".join([b"0 %b 0%b\n" % element for element in found])
    sizes = _sizes(np.array([int(number[:9]) for number, _ in found], int))
    # meshio counts negative labels from the end of its table, where it also keeps label 0.
    aliased = b"-" in bare or (0 in labels and b"%d" % (labels.max() + 1) in b"".join(n for _, n in found).split())
    if (
        not aliased
        and np.count_nonzero(word_counts(text)) == len(found)
        and (word_counts(bare)[:-1] == 3 + sizes).all()
    ):
        blocks, _ = read_cells(b"%d\n%b" % (len(found), bare), labels, b"2.2")
        if all(cells.min() >= 0 for _, cells in blocks):
            return blocks
    # Name the fault.
    rows = read_rows(text)
    names, numbers, tags = whole(rows.table(3, "elements")).T
    if not (sizes := _sizes(numbers)).all():
        raise InputError(f"Gmsh elements of type {numbers[sizes == 0][0]} are not supported")
    if (wrong := (tags < 0) | (rows.counts != 3 + tags + sizes)).any():
        raise InputError(f"element {names[wrong][0]} does not list as many nodes as its type has")
    by_label(labels, points, [("", rows.values[ranges(rows.starts + 3 + tags, sizes)])])
    raise InputError("its $Elements section is damaged")


def _text_physicals(text: bytes, blocks: list[Block]) -> Array:
    """Each cell's first tag, which is its physical group, in the order of the blocks."""
    rows, numbers = read_rows(text), {kind: number for number, (kind, _) in TYPES.items()}
    _, types, tags, first = rows.table(4, "elements").T
    return whole(np.concatenate([[], *((first * (tags > 0))[types == numbers[kind]] for kind, _ in blocks)]))


def _binary_cells(data: bytes) -> tuple[list[Block], Array]:
    """Read runs that each start with a type, a count and a number of tags. Also return each cell's physical group."""
    values = np.frombuffer(data, "<i4", len(data) // 4)
    lengths = np.zeros(len(values), np.int64)
    sizes = _sizes(values[:-2])
    lengths[:-2] = 3 + values[1:-1] * (1 + values[2:].astype(np.int64) + sizes)
    lengths[:-2] *= (sizes > 0) & (values[1:-1] >= 0) & (values[2:] >= 0)
    runs = record_starts(lengths)
    run = np.repeat(runs, values[runs + 1])
    place, tags = np.arange(len(run)) - np.searchsorted(run, run), values[run + 2]
    starts, blocks, physicals = run + 4 + tags + place * (1 + tags + sizes[run]), [], [values[:0]]
    for (number,), chosen in groups(values[run]):
        kind, size = TYPES[number]
        blocks.append((kind, windows(values, starts[chosen], size)[:, TO_MESHIO_ORDER.get(kind, slice(None))]))
        physicals.append(values[starts[chosen] - tags[chosen]] * (tags[chosen] > 0))
    return blocks, np.concatenate(physicals)
