"""MERCURY's files: the grid, the job's input, and the Fortran assignments of its connectivity and plot files."""

import contextlib
import itertools
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, suggest
from ..mesh.block import Block, Index, index3
from .lowlevel import compressed, numbers
from .lowlevel.text import is_compressed, read_text, reading
from .metadata import FileMetadata
from .plot3d import refuse_non_finite
from .plot3d_flavours import is_text


class MercuryGrid:
    """The number of blocks; then for each its sizes, and x, y and z of one point after another."""

    note = ""
    names = ()

    def __init__(self, path: Path):
        self._path = path
        if is_text(path):
            self.flavour = "MERCURY, text"
            self._blocks = _from_text(path)
        else:
            self.flavour = "MERCURY, a point to a record"
            self._blocks = _from_records(path)
        if not self._blocks:
            raise InputError(
                f"{path}: not a MERCURY grid, or cut off: its sizes do not account for its length. A binary one must "
                "be in IEEE numbers between record markers; write a Cray's or a VAX's own as text"
            )
        self.shapes = [shape for shape, _ in self._blocks]

    def block(self, number: int) -> Block:
        shape, points = self._blocks[number]
        xyz = np.ascontiguousarray(points.reshape(*shape[::-1], 3).transpose(2, 1, 0, 3), float)
        refuse_non_finite(xyz, f"{self._path}: block {number + 1}")
        return Block(f"block{number + 1}", xyz)

    def metadata(self) -> FileMetadata:
        return FileMetadata()


def _are_counts(values: Array, size: int) -> bool:
    return len(values) == size and bool(((values >= 1) & (values < 2**31) & (values == values.round())).all())


def _from_text(path: Path) -> list[tuple[Index, Array]]:
    """Each block's shape and values; empty if the sizes do not account for the file."""
    parsed = numbers.parse(path, read_text(path), is_compressed(path))
    if parsed.decimal_commas:
        raise InputError(f"{path}: its commas may be decimal commas or separators; save it with decimal points")
    values = parsed.values
    blocks = []
    at = 1  # after the number of blocks
    while _are_counts(values[at : at + 3], 3):
        shape = index3(values[at : at + 3])
        end = at + 3 + 3 * math.prod(shape)
        blocks.append((shape, values[at + 3 : end]))
        at = end
    return blocks if at == len(values) and len(blocks) == values[0] else []


def _from_records(path: Path) -> list[tuple[Index, Array]]:
    """The same from a binary file, trying each byte order and each size of marker, integer and real."""
    with reading(path):
        data = compressed.read_bytes(path)
    for order, marker, integer, real in itertools.product("<>", ("i4", "i8"), ("i4", "i8"), ("f8", "f4")):
        with contextlib.suppress(ValueError):
            if blocks := _read_records(data, order + marker, order + integer, order + real):
                return blocks
    return []


def _read_records(data: bytes, marker: str, integer: str, real: str) -> list[tuple[Index, Array]]:
    """Raises ValueError if the file is not made of these types."""
    at = 0

    def records(count: int, kind: str, width: int) -> Array:
        nonlocal at
        record = np.dtype([("before", marker), ("values", kind, (width,)), ("after", marker)])
        if at + count * record.itemsize > len(data):
            raise ValueError
        found = np.frombuffer(data, record, count, at)
        at += count * record.itemsize
        if not ((found["before"] == record["values"].itemsize) & (found["after"] == found["before"])).all():
            raise ValueError
        return found["values"]

    blocks = []
    for _ in range(int(records(1, integer, 1)[0, 0])):
        sizes = records(1, integer, 3)[0]
        if not _are_counts(sizes, 3):
            raise ValueError
        shape = index3(sizes)
        blocks.append((shape, records(math.prod(shape), real, 3)))
    if at != len(data):
        raise ValueError
    return blocks


@dataclass
class Assignments:
    """Whole numbers by name and subscripts, each with its place in the file."""

    path: Path
    values: dict[tuple[str | int, ...], tuple[int, str]] = field(default_factory=dict)

    def get(self, name: str, *subscripts: int, allowed: range | None = None) -> int:
        shown = f"{name}({', '.join(map(str, subscripts))})"
        if (name, *subscripts) not in self.values:
            raise InputError(f"{self.path}: {shown} is not set")
        value, where = self.values[(name, *subscripts)]
        if allowed and value not in allowed:
            raise InputError(f"{where}: {shown} must be from {allowed[0]} to {allowed[-1]}, not {value}")
        return value

    def where(self, name: str, *subscripts: int) -> str:
        return self.values[(name, *subscripts)][1]

    def numbers(self, name: str) -> list[int]:
        """The first subscripts with which a name is set."""
        return sorted({int(key[1]) for key in self.values if key[0] == name and len(key) > 1})


_ASSIGNMENT = re.compile(r"([A-Z]+)(?:\(([0-9]{1,9}(?:,[0-9]{1,9})*)\))?=([-+]?[0-9]{1,9})[,;]?")


def _statements(path: Path) -> list[tuple[str, str]]:
    """The statements of fixed-form Fortran, in capitals, each after its place in the file."""
    statements: list[tuple[str, str]] = []
    for number, line in enumerate(read_text(path).upper().split("\n"), 1):
        if re.match(r" {5}[^\s0A-Z]", line) and statements:  # a continuation
            statements[-1] = statements[-1][0], statements[-1][1] + line[6:72]
        elif line[:1] not in ("C", "*", "") and (statements or "=" in line):  # what comes first may be a title
            has_card_label = len(line.rstrip()) <= 80 and line[72:].strip()[:1].isalpha()  # in columns 73 to 80
            statements.append((f"{path}, line {number}", line[:72] if has_card_label else line))
    return statements


def read_assignments(path: Path, known: set[str]) -> Assignments:
    """An array whose name is not `known` is refused."""
    found = Assignments(path)
    for where, text in _statements(path):
        text = re.sub(r"^PARAMETER\((.*)\)$", r"\1", re.sub(r"\s|!.*", "", text))
        if _ASSIGNMENT.sub("", text) not in ("", "C"):
            raise InputError(f"{where}: '{text[:40]}' is not an assignment of a whole number, such as MBC(1,2) = 4")
        for name, subscripts, value in _ASSIGNMENT.findall(text):
            if subscripts and name not in known:
                raise InputError(f"{where}: {name} is not known here; {suggest(name, sorted(known))}")
            key = (name, *map(int, filter(None, subscripts.split(","))))
            if found.values.setdefault(key, (int(value), where))[0] != int(value):
                raise InputError(f"{where}: {name}({subscripts}) is set twice; the first is at {found.values[key][1]}")
    return found


# The values of the job's input, in order. A Cray's has the I/O device after the first.
FIELDS = """start format stages iterations per_plot per_step cfl in_time vis2 vis4 smoothing damping transonic
    mach alpha beta sink_mach sink_alpha sink_beta source_mach source_alpha source_beta reference_mach gamma npr
    axes area x y z length_x length_y length_z""".split()  # noqa: SIM905


@dataclass(frozen=True)
class Job:
    values: dict[str, float]  # under the names in FIELDS
    where: dict[str, str]  # the place of each in the file
    shapes: list[Index]
    files: dict[str, str]  # the names that the commands give the grid, the connectivity and the plots


def is_job(text: str) -> bool:
    return bool(re.search(r"^\s*BLOCK\s+INFORMATION", text, re.MULTILINE | re.IGNORECASE))


def read_job(path: Path) -> Job:
    text = read_text(path)
    groups: list[list[tuple[float, str]]] = [[]]  # the numbers before BLOCK INFORMATION, and those after it
    for number, line in enumerate(text.split("\n"), 1):
        if is_job(line):
            groups.append([])
        if re.fullmatch(r"[-+.,\s\deEdD]*\d[-+.,\s\deEdD]*", line, re.ASCII):
            where = f"{path}, line {number}"
            try:
                groups[-1] += [(numbers.parse_real(word), where) for word in line.replace(",", " ").split()]
            except ValueError:
                raise InputError(f"{where}: '{line.strip()[:40]}' is not a line of numbers") from None
    given = groups[0]
    if len(given) == len(FIELDS) + 1:
        given = [given[0], *given[2:]]
    elif len(given) != len(FIELDS):
        raise InputError(
            f"{path}: it has {len(given)} values before BLOCK INFORMATION, where a VAX job has {len(FIELDS)} and a "
            f"Cray job {len(FIELDS) + 1}. Look for a missing value, or for decimal commas"
        )
    sizes = np.array([value for value, _ in groups[-1]])
    if not len(sizes) or not _are_counts(sizes, 1 + 3 * int(min(sizes[0], 1e9))):
        raise InputError(f"{path}: after BLOCK INFORMATION come the number of blocks, and then three sizes for each")
    return Job(
        values={key: value for key, (value, _) in zip(FIELDS, given, strict=True)},
        where={key: where for key, (_, where) in zip(FIELDS, given, strict=True)},
        shapes=[index3(row) for row in sizes[1:].reshape(-1, 3)],
        files=_named_files(text),
    )


def _named_files(text: str) -> dict[str, str]:
    text = re.sub(r"[-^][ \t]*\n", "", text)  # commands go on after these
    if card := re.search(r"^\s*RUN\s*,(.*)", text, re.MULTILINE | re.IGNORECASE):
        words = [re.sub(r"[\s'^]", "", word) for word in card[1].split(",")]
        return dict(zip(("connectivity", "plot", "grid"), words[3:6], strict=False))
    units = {"conn": "connectivity", "plot": "plot", "for004": "grid"}
    assigned = re.findall(r"^\$\s*assign\s+(.+?)\s+(conn|plot|for004)\s*$", text, re.MULTILINE | re.IGNORECASE)
    return {units[unit.lower()]: re.split(r"[\]:]", name)[-1].split(";")[0].strip() for name, unit in assigned}
