"""Users' words in messages: what a mistyped one was meant to be, and how any can be shown safely."""

import re
from collections.abc import Iterable, Mapping

# Controls, line separators, and the marks that reverse the direction of text.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Escape control characters, so that the text stays on one line and a terminal does not obey it."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def nearest(word: str, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> str | None:
    """The name that is a typing slip or two away from `word`, itself or by an alias. The first wins a tie."""
    meanings, word = {name.lower(): name for name in names} | dict(aliases or {}), word.lower()[:40]
    best = min(meanings, key=lambda spelling: _edit_distance(word, spelling))
    return meanings[best] if _edit_distance(word, best) <= min(len(word) - 1, 1 + (len(word) > 5)) else None


def _edit_distance(typed: str, right: str) -> int:
    """The edit distance: the fewest letters to add, drop, change or swap with their neighbour."""
    table = [[i + j for j in range(len(right) + 1)] for i in range(len(typed) + 1)]
    for i, one in enumerate(typed, 1):
        for j, other in enumerate(right, 1):
            table[i][j] = min(table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + (one != other))
            if i > 1 and j > 1 and (one, other) == (right[j - 2], typed[i - 2]):
                table[i][j] = min(table[i][j], table[i - 2][j - 2] + 1)
    return table[-1][-1]
