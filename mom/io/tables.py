"""Tables of numbers as people, spreadsheets and other programs write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.io.encodings import narrowed, plain
from mom.runtime.arrays import Array

MOST_BYTES = 256 * 2**20
MOST_LINES = 5_000_000

_ROWS_AT_A_TIME = 50_000
# A spreadsheet's #N/A or #DIV/0!, in any language, and the ##### of a narrow column are values gone wrong.
_COMMENT = re.compile(r'%|!|//|#(?!(?:[^\s,;|]+[!?]|N/?[A-Z]|Н/Д|#{3,})"?[,;|\t ][ "]*[-+.,;]?[\d#])')
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)", re.I | re.A)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_AS_PYTHON = str.maketrans(",dD", ".ee")
_COORDINATE = re.compile(
    r"(?:(?:points?|pos|position|coords?|coordinates?)[\W_]*)?(?P<axis>[xyz]|(?<=points[:_])[012])"
    r"(?:[\W_]*(?:pos|position|coord|coordinate))?(?:[\W_]+(?:in )?(?P<unit>[a-zµμ]+)\W*)?"
)
_LENGTH_UNITS = {name: name for name in ("m", "cm", "mm", "um", "nm", "km", "in", "ft")}
_LENGTH_UNITS |= {"µm": "um", "μm": "um", "inch": "in", "inches": "in", "feet": "ft"}
_LENGTH_UNITS |= dict.fromkeys(["metre", "metres", "meter", "meters"], "m")


class Heading(NamedTuple):
    """A line above the numbers, which may be a title or the columns' names."""

    line: int
    names: list[str]  # in lower case
    comment: bool


@dataclass(frozen=True)
class Table:
    """Rows of equally many fields. Only the columns that are asked for must hold numbers."""

    path: Path
    headings: list[Heading]  # the nearest to the numbers first
    rows: list[str]
    lines: Array  # of each row in the file, from 1
    separator: str
    width: int

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"Cannot read {self.path}, line {line}: {problem}.")

    def words(self, column: int) -> list[str]:
        return [word.strip() for _, (words,) in self._fields([column]) for word in words]

    def filled_columns(self) -> list[int]:
        """The indices of the columns that are not empty. Spreadsheets add empty ones."""
        first = _split(self.rows[0], self.separator)
        return [column for column in range(self.width) if first[column].strip() or any(self.words(column))]

    def fits(self, heading: Heading) -> bool:
        """Whether the heading has a name for every filled column, and no more names than there are columns."""
        return self.filled_columns()[-1] < len(heading.names) <= self.width

    def numbers(self, columns: Sequence[int]) -> Array:
        """Parse these columns as (rows, columns). Refuses values that are not finite, and doubtful decimal marks."""
        values = np.empty((len(self.rows), len(columns)))
        marks: dict[str, tuple[int, str]] = {}  # where each decimal mark first occurs
        surely_decimal = self.separator == ";"
        for start, fields in self._fields(columns):
            texts = ["\n".join(words) for words in fields]
            for index, text in enumerate(texts):
                if (parsed := _finite_numbers(text)) is None:
                    raise self._first_fault(start, fields)
                values[start : start + len(parsed), index] = parsed
            for words, text in zip(fields, texts, strict=True):
                for mark in ".,":
                    if mark not in marks and mark in text:
                        row = text.count("\n", 0, text.index(mark))
                        marks[mark] = self.lines[start + row], words[row].strip()
                if "," in text and not surely_decimal:
                    surely_decimal = any("," in word and not _THOUSANDS.fullmatch(word.strip()) for word in words)
        if "," in marks:
            line, word = marks[","]
            if "." in marks:
                other = f"{marks['.'][1]!r} on line {marks['.'][0]}"
                raise self.error(line, f"{word!r} has a comma but {other} has a point; use one decimal mark alone")
            if not surely_decimal:
                raise self.error(line, f"the comma in {word!r} may mark decimals or thousands; use a point, or none")
        return values

    def _fields(self, columns: Sequence[int]) -> Iterator[tuple[int, list[list[str]]]]:
        for start in range(0, len(self.rows), _ROWS_AT_A_TIME):
            rows = self.rows[start : start + _ROWS_AT_A_TIME]
            text = self.separator.join(rows)
            if '"' in text:
                fields = [field for row in rows for field in _split(row, self.separator)]
            else:
                fields = _split(text, self.separator)
            yield start, [fields[column :: self.width] for column in columns]

    def _first_fault(self, start: int, fields: list[list[str]]) -> InputError:
        for line, words in zip(self.lines[start:], zip(*fields, strict=True), strict=False):
            for word in words:
                if _finite_numbers(word) is None:
                    word = word.strip()[:40]
                    return self.error(line, f"{word!r} is not a finite number" if word else "a value is missing")
        raise AssertionError("every value is a number")


def read_table(path: str | PathLike[str]) -> Table:
    return parse_table(Path(path), read_lines(Path(path)))


def parse_table(path: Path, lines: list[str]) -> Table:
    """Find the separator, the headings and the rows in a file's lines. Refuses rows of unequal width."""
    filled = [
        index for index, line in enumerate(lines) if (start := line.lstrip(' \t,;|"')) and not _COMMENT.match(start)
    ]
    # The row with the most numbers among the first ones shows the layout, whatever stands above or below it.
    sample = max((lines[index] for index in reversed(filled[:200])), key=_count_numbers, default="")
    if not _count_numbers(sample):
        seen = f" (line {filled[-1] + 1} is {lines[filled[-1]][:40]!r})" if filled else ""
        raise InputError(f"Cannot read {path}: it has no rows of numbers{seen}.")
    separator = _find_separator(sample)
    first = next((n for n, index in enumerate(filled) if _is_row(lines[index], sample, separator)), 0)
    headings = [_parse_heading(index + 1, lines[index], separator) for index in range(min(filled[first], 1000))]
    rows = [lines[index] for index in filled[first:]]

    widths = _widths(rows, separator)
    if widths.min() != widths.max():
        trimmed = [row.rstrip(separator + " ") for row in rows]
        if len(set(_widths(trimmed, separator))) == 1:
            rows, widths = trimmed, _widths(trimmed, separator)
    width = int(np.bincount(widths).argmax() if len(rows) > 2 else widths[0])
    named = [heading for heading in reversed(headings) if heading.names]
    table = Table(path, named, rows, np.array(filled[first:]) + 1, separator, width)
    for row in np.flatnonzero(widths != width)[:1]:
        usual = table.lines[np.argmax(widths == width)]
        problem = f"{rows[row][:60]!r} has {_columns(widths[row])}, but line {usual} has {width}"
        raise table.error(table.lines[row], problem)
    return table


def read_points(path: str | PathLike[str], unit: str | None = None) -> Array:
    """Read x, y and z as (points, 3), unscaled. With `unit`, a header that names another length unit is refused."""
    table = read_table(path)
    if named := coordinate_columns(table, unit):
        return table.numbers(named)
    refuse_other_header(table, "x, y and z")
    columns = table.filled_columns()
    if len(columns) != 3:
        problem = f"{table.rows[0][:60]!r} has {_columns(len(columns))}; give x, y and z, or a header that names them"
        raise table.error(table.lines[0], problem)
    return table.numbers(columns)


def coordinate_columns(table: Table, unit: str | None, fewest: int = 3, owner: str = "mesh") -> list[int]:
    """The columns of x, y and z in that order, if a header names `fewest` of them or more."""
    for heading in table.headings:
        matches = {column: _COORDINATE.fullmatch(name) for column, name in enumerate(heading.names)}
        found = {
            column: match for column, match in matches.items() if match and match["unit"] in (None, *_LENGTH_UNITS)
        }
        axes = [[column for column in found if found[column]["axis"] in pair] for pair in ("x0", "y1", "z2")]
        axes = [candidates for candidates in axes if candidates]
        if len(axes) < fewest:
            continue
        columns = [candidates[0] for candidates in axes]
        if not table.fits(heading):
            if heading.comment and columns == sorted(columns):  # prose, such as "# x y z of the probes"
                continue
            problem = f"the header has {_columns(len(heading.names))}, but line {table.lines[0]} has {table.width}"
            raise table.error(heading.line, problem)
        if max(map(len, axes)) > 1:
            raise table.error(heading.line, "the header names x, y or z more than once")
        units = [found[column]["unit"] for column in columns]
        for below in table.headings[: table.headings.index(heading)]:
            if not below.comment:  # only a row of units may stand between the names and the numbers
                words = [below.names[column].strip("()[]") for column in columns] if table.fits(below) else [""]
                if not set(words) <= set(_LENGTH_UNITS):
                    raise table.error(below.line, f"{', '.join(below.names)[:60]!r} is not a row of numbers")
                units += words
        for stated in units:
            if unit and _LENGTH_UNITS.get(stated, unit) != unit:
                problem = f"the points are in {stated}, but must be in the {owner}'s unit, {unit}"
                raise table.error(heading.line, problem)
        return columns
    return []


def refuse_other_header(table: Table, wanted: str) -> None:
    """Refuse a header that names other columns than coordinates, such as r and theta."""
    for heading in table.headings:
        if table.fits(heading) and (not heading.comment or {"theta", "phi"} & set(heading.names)):
            names = ", ".join(heading.names)[:60]
            raise table.error(heading.line, f"{names!r} does not name the columns {wanted} (start a title with #)")


def read_lines(path: Path) -> list[str]:
    """Read a text file in any encoding, without its trailing comments. Refuses binary and huge files."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device might never end
            raise InputError(f"Cannot read {path}: it is {'a folder' if path.is_dir() else 'not a regular file'}.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"Cannot read {path}: a table may have at most {MOST_BYTES // 2**20} MiB.")
        data = plain(narrowed(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {(error.strerror or 'no access').lower()}.") from error
    if b"\0" in data:
        raise InputError(f"Cannot read {path}: it is not text; save the table as CSV.")
    if data.count(b"\n") > MOST_LINES:
        raise InputError(f"Cannot read {path}: a table may have at most {MOST_LINES:,} lines.")
    if b"#" in data:
        data = re.sub(rb"(?m)(?<=[\d.])[ \t]+# .*$", b"", data)
    try:
        return data.decode().split("\n")
    except UnicodeDecodeError:  # a Windows code page, which matters for µ, ° and hard spaces alone
        return data.decode("latin-1").replace("\xa0", " ").split("\n")


def _finite_numbers(text: str) -> Array | None:
    """Parse one number from each line, or give None if any is not a finite number."""
    try:
        values = np.fromiter(map(float, text.translate(_AS_PYTHON).split("\n")), float)
    except ValueError:
        return None
    # Python would take 1_0 for ten.
    return values if "_" not in text and text.isascii() and np.isfinite(values).all() else None


def _columns(count: int) -> str:
    return "1 column" if count == 1 else f"{count} columns"


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word.strip()))


def _count_numbers(line: str) -> int:
    return sum(map(_is_number, _split(line, _find_separator(line))))


def _find_separator(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "0", line).strip()
    for mark in ";|":
        if mark in bare:
            return mark
    if "\t" in bare and not re.search(r",\t|\t,", bare):
        return " " if all(map(_is_number, bare.split())) and re.search(r"\S +\S", bare) else "\t"
    words = bare.split()
    return " " if "," not in bare or (len(words) > 1 and all(map(_is_number, words))) else ","


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        line = line.replace("\t", " ").strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _widths(rows: list[str], separator: str) -> Array:
    if separator == " ":
        return np.array([len(_split(row, separator)) for row in rows])
    return np.array([len(_split(row, separator)) if '"' in row else row.count(separator) + 1 for row in rows])


def _is_row(line: str, sample: str, separator: str) -> bool:
    """Whether a line is data like the `sample` row. A damaged row must count, or it would be dropped as a title."""
    fields, usual = ([field for field in _split(text, separator) if field.strip()] for text in (line, sample))
    if len(fields) == len(usual) and any(map(_is_number, fields)):
        return True
    if re.match(r"\W*\d{1,4}([-/.])\d\d?\1\d{2,4}(?![\d.,;])", line):  # a date
        return False
    words = re.findall(r'[^\s,;|"]+', line)
    numeric = [bool(re.match(r"[-+]?\.?\d", word)) for word in words]
    return (any(numeric[:1]) and 2 * sum(numeric) >= len(words)) or 2 * sum(map(_is_number, fields)) > len(fields)


def _parse_heading(number: int, line: str, separator: str) -> Heading:
    comment = bool(_COMMENT.match(line.lstrip(' \t"')))
    line = line.lstrip(" \t#%!/") if comment else line
    if separator == " " or separator not in line:  # a header may be spelled otherwise than its rows
        separator = next((mark for mark in ";\t," if mark in line), " ")
    if separator == " ":
        line = re.sub(r"(?<=\S) ([(\[])", r"\1", line)
    names = [name.strip().strip("'").lower() for name in _split(line, separator)]
    while names and not names[-1]:
        names.pop()
    return Heading(number, names, comment)
