"""The little of STEP that Gmsh does not pass on: units, the declared precision, and the names of solids and faces."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mom.errors import InputError

_STRING = r"'(?:[^']|'')*+'"
_PREFIXES = {"$": 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 1e-2, ".MILLI.": 1e-3, ".MICRO.": 1e-6, ".NANO.": 1e-9}
_UNNAMED = ("", "NONE")
_STYLE = """#{0}=STYLED_ITEM('',(#{1}),#{item});#{1}=PRESENTATION_STYLE_ASSIGNMENT((#{2}));
#{2}=SURFACE_STYLE_USAGE(.BOTH.,#{3});#{3}=SURFACE_SIDE_STYLE('',(#{4}));#{4}=SURFACE_STYLE_FILL_AREA(#{5});
#{5}=FILL_AREA_STYLE('',(#{6}));#{6}=FILL_AREA_STYLE_COLOUR('',#{7});#{7}=COLOUR_RGB('',{colour});
"""
_PRESENTATIONS = r"(?:MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION|DRAUGHTING_MODEL)\s*\("


class Part(NamedTuple):
    """A solid or a set of sheets that has a name, or named faces."""

    entity: int
    name: str
    face_names: tuple[str, ...]
    planar: tuple[bool, ...]  # of each face, to confirm that the kernel kept their order


def colour_of(index: int) -> tuple[int, int, int]:
    """The colour that marks a named part, which is the only label that Gmsh carries through to each of its copies."""
    return 16 + index % 224, 16 + index // 224 % 224, 16 + index // 224**2


def listed(numbers: Iterable[int]) -> str:
    return f"({','.join(f'#{number}' for number in numbers)})"


def flag(value: bool) -> str:
    return ".T." if value else ".F."


class Step:
    def __init__(self, text: bytes) -> None:
        try:
            decoded = text.decode()
        except UnicodeDecodeError:
            decoded = text.decode("latin-1")
        self._text = re.sub(rf"(?s)({_STRING})|/\*.*?\*/", r"\1", decoded) if "/*" in decoded else decoded
        if not re.search(r"END-ISO-10303-21", self._text):
            raise InputError("it is a STEP file that is cut short")
        records = re.findall(rf"#(\d+)\s*=\s*((?:[^;']++|{_STRING})*+);", self._text)
        self._records = {int(number): record.replace("\n", "") for number, record in records}
        self._last = max(self._records, default=0)
        self._added: list[str] = []
        self._types = defaultdict(list)
        for number in self._records:
            self._types[self.type_of(number)].append(number)
        self._check_references()

    def _check_references(self) -> None:
        """Refuse a file whose shapes need an entity that it lacks. Loose ends among its annotations do no harm."""
        waiting = [
            number for kind, numbers in self._types.items() if "SHAPE_REPRESENTATION" in kind for number in numbers
        ]
        seen = set(waiting)
        while waiting:
            if (number := waiting.pop()) not in self._records:
                raise InputError(f"it is a damaged STEP file, which refers to an entity #{number} that it lacks")
            fresh = set(self.references(number)) - seen
            seen |= fresh
            waiting += fresh

    def of_type(self, *kinds: str) -> list[int]:
        return [number for kind in kinds for number in self._types.get(kind, ())]

    def references(self, number: int) -> list[int]:
        return [int(found) for found in re.findall(rf"{_STRING}|#(\d+)", self._records[number]) if found]

    def type_of(self, number: int) -> str:
        return self._records[number].partition("(")[0].strip()

    def unnamed(self, number: int) -> str:
        """A record without its strings and spaces."""
        return re.sub(rf"{_STRING}|\s", "", self._records[number])

    def reals(self, number: int) -> list[float]:
        return [float(text) for text in re.findall(r"(?<=[(,])[-+]?\d[-+.\dEe]*", self.unnamed(number))]

    def is_true(self, number: int) -> bool:
        """Read the flag that ends a record."""
        return bool(re.search(r"\.T\.\s*\)\s*$", self._records[number]))

    def add(self, record: str) -> int:
        self._last += 1
        self._records[self._last] = record
        self._added.append(f"#{self._last}={record};\n")
        return self._last

    def rewrite_face(self, number: int, fields: str) -> None:
        """Replace all that follows a face's name."""
        self._records[number] = record = re.sub(rf"({_STRING}|\$).*", rf"\1,{fields})", self._records[number], count=1)
        self._text = re.sub(rf"#{number}\s*=(?:[^;']++|{_STRING})*+", lambda _: f"#{number}={record}", self._text)

    def length_units(self) -> tuple[float, ...]:
        """The metres in the units of its shapes, the commonest first."""
        lengths = [
            round(self._metres(number), 15)
            for context in self._contexts()
            for number in self.references(context)
            if "LENGTH_UNIT" in self._records[number]
        ]
        return tuple(metres for metres, _ in Counter(lengths).most_common())

    def precision(self) -> float:
        measures = self.of_type("UNCERTAINTY_MEASURE_WITH_UNIT")
        return max((self._metres(one) for one in measures if "LENGTH_MEASURE" in self._records[one]), default=0.0)

    def _contexts(self) -> list[int]:
        return [number for number in self.of_type("") if "GLOBAL_UNIT_ASSIGNED_CONTEXT" in self._records[number]]

    def _metres(self, number: int) -> float:
        """Follow a unit or a measure through its conversions, down to the metre."""
        factor = 1.0
        for _ in range(10):
            record = self._records[number]
            if prefix := re.search(r"SI_UNIT\s*\(\s*([$.A-Z]+)\s*,\s*\.METRE\.", record):
                return factor * _PREFIXES[prefix[1]]
            if measure := re.search(r"LENGTH_MEASURE\s*\(([^()]*)\)\s*,\s*#(\d+)", record):
                factor, number = factor * float(measure[1]), int(measure[2])
            elif conversion := re.search(rf"CONVERSION_BASED_UNIT\s*\(\s*{_STRING}\s*,\s*#(\d+)", record):
                number = int(conversion[1])
        raise InputError("its unit of length is not defined in metres")

    def _name(self, number: int) -> str:
        name = found[0][1:-1].replace("''", "'") if (found := re.search(_STRING, self._records[number])) else ""
        name = re.sub(r"\\X2\\((?:[\dA-F]{4})+)\\X0\\", lambda code: bytes.fromhex(code[1]).decode("utf-16-be"), name)
        return "" if name.strip() in _UNNAMED else name

    def named_parts(self) -> tuple[Part, ...]:
        planes, parts = set(self.of_type("PLANE")), []
        for part in self.of_type("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "SHELL_BASED_SURFACE_MODEL"):
            shells = self.references(part)
            shells = [self.references(one)[0] if "ORIENTED_" in self._records[one][:9] else one for one in shells]
            faces = [face for shell in shells for face in self.references(shell)]
            names = tuple(map(self._name, faces))
            if self._name(part) or any(names):
                planar = tuple(self.references(face)[-1] in planes for face in faces)
                parts.append(Part(part, self._name(part), names, planar))
        return tuple(parts)

    def coloured(self, parts: tuple[Part, ...]) -> bytes:
        """The mended file, with these parts in the colours of `colour_of`, in place of its own."""
        end = self._text.rindex("ENDSEC")
        text = "".join([self._text[:end], *self._added, self._text[end:]])
        if not parts or not (contexts := self._contexts()):
            return text.encode()
        text = re.sub(rf"({_PRESENTATIONS}\s*{_STRING}\s*,\s*)\([^()]*\)", r"\1()", text)
        first, styles = self._last + 2, []
        for index, part in enumerate(parts):
            colour = ",".join(f"{(level + 0.25) / 255:.6f}" for level in colour_of(index))
            styles.append(
                _STYLE.format(*range(first + 8 * index, first + 8 * index + 8), item=part.entity, colour=colour)
            )
        items = ",\n".join(f"#{first + 8 * index}" for index in range(len(parts)))
        styles.append(
            f"#{first - 1}=MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({items}),#{contexts[0]});\n"
        )
        end = text.rindex("ENDSEC")
        return "".join([text[:end], *styles, text[end:]]).encode()
