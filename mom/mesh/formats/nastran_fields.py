"""The numbers on Nastran cards. A card is its lines, continuations included."""

import re
import struct

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.text import quoted, read_numbers
from mom.mesh.vectors import chunks
from mom.runtime.arrays import Array

# By whether the fields are large.
_FIXED = {False: struct.Struct("8x" + "8s" * 8), True: struct.Struct("8x" + "16s" * 4)}
_BLANK = b"inf"


def field_table(cards: list[bytes], width: int) -> Array:
    """The first `width` fields of each card, with NaN for a blank."""
    table = np.empty((len(cards), width))
    for rows in chunks(len(cards)):
        text = _aligned_fields(cards[rows], width) or _free_fields(cards[rows], width)
        text = text or b"\n".join([field.strip() or _BLANK for card in cards[rows] for field in _fields(card, width)])
        # A real may leave out the E of its exponent.
        values = read_numbers(re.sub(rb"\+(?<=[\d.].)", b"E+", re.sub(rb"-(?<=[\d.].)", b"E-", text)))
        if len(values) != table[rows].size:
            word = next(word for word in text.split(b"\n") if len(word.split()) != 1)
            raise InputError(f"the field {quoted(word)} holds more than one number, so the columns are out of line")
        if np.isnan(values).any() or np.isinf(values).sum() != text.count(_BLANK):
            raise InputError("a field holds a number that is not finite")
        table[rows] = np.where(np.isinf(values), np.nan, values).reshape(-1, width)
    return table


def _aligned_fields(cards: list[bytes], width: int) -> bytes | None:
    """Put each field on a line, all at once, if the cards are complete and share one fixed layout."""
    text, depth = b"\n".join(cards), cards[0].count(b"\n") + 1
    lines = text.split(b"\n")
    if b"," in text or b"\t" in text or len(lines) != depth * len(cards):
        return None
    columns = np.maximum(np.array(lines, "S80").view(np.uint8), ord(" ")).reshape(len(cards), depth, 80)
    large = np.any(columns[..., :8] == ord("*"), axis=2)
    size = 16 if large.any() else 8
    markers, heads = columns[:, :-1, 73:], columns[:, 1:, 1:8]
    if (
        large.any() != large.all()
        or depth * 64 < width * size
        or (columns[:, 0, 0] < ord("A")).any()
        or ((markers != heads).any() and (markers > ord(" ")).any())
    ):
        return None
    fields = np.full((len(cards), width, size + 1), ord("\n"), np.uint8)
    fields[..., :size] = columns[..., 8:72].reshape(len(cards), -1, size)[:, :width]
    fields[(fields <= ord(" ")).all(axis=2), : len(_BLANK)] = list(_BLANK)
    return fields.tobytes()


def _free_fields(cards: list[bytes], width: int) -> bytes | None:
    """Put each field on a line, all at once, if the cards are single lines of equally many free fields."""
    text, commas = b",".join(cards), cards[0].count(b",")
    if b"\n" in text or b"*" in text or not width <= commas <= 7 or any(card.count(b",") != commas for card in cards):
        return None
    words = np.array(text.split(b","), object).reshape(len(cards), -1)
    if len(set(words[:, 0])) > 1 or len(words[0, 0].split()) > 1 or b",+" in text:
        return None
    return b"\n".join([field.strip() or _BLANK for field in words[:, 1 : 1 + width].ravel().tolist()])


def _fields(card: bytes, width: int) -> list[bytes]:
    fields: list[bytes] = []
    marker, large = b"", False
    for line in card.split(b"\n"):
        if b"," in line[:72]:
            head, *own = line.split(b",")
            if len(head.split()) > 1 or (head.startswith(b"GRID") and len(own) > 7 and own[7] and b"." not in line):
                raise InputError(f"the commas in {quoted(line)} do not part fields (decimals need a point)")
            large = b"*" in head
            per_line = 4 if large else 8
            last = own[-1].strip()
            is_marker = last[:1] in b"+*" and (len(own) == per_line + 1 or not last[1:2].isdigit())
            following = own.pop() if is_marker and last[:2] != b"+." else b""
            own += [b""] * (per_line - len(own))
        else:
            line = line.expandtabs(8).ljust(80)
            head, following = line[:8], line[72:80]
            large = b"*" in head
            own = list(_FIXED[large].unpack_from(line))
        if fields and marker[1:] and head[1:].strip() not in (b"", marker[1:]) and marker[:1] in b"+*":
            raise InputError(f"the continuation of {quoted(card)} does not follow it")
        fields += own
        if len(fields) >= width:
            return fields[:width]
        marker = following.strip()
    if marker[:1] in (b"+", b"*") or (large and len(fields) == 4):
        raise InputError(f"the continuation of {quoted(card)} is missing")
    return fields + [b""] * (width - len(fields))
