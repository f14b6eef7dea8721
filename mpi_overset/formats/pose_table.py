"""A CSV table of a body's poses against time, as people and spreadsheets save it."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, suggest
from .lowlevel.numbers import parse_real
from .lowlevel.text import read_text

POSITIONS, DISPLACEMENTS, ANGLES = ("x", "y", "z"), ("dx", "dy", "dz"), ("rx", "ry", "rz")
POSE_COLUMNS = *POSITIONS, *DISPLACEMENTS, *ANGLES
MAX_TITLES = 200  # lines before the header

_SEPARATORS = ",;\t| "
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|DIV/0|VALUE!|REF!|NAME\?|NUM!|NULL!|#+[,;\t])|%|!|//)')  # no spreadsheet's error
_TRAILING_COMMENT = re.compile(r"\s[#!].*")
_HEADING = re.compile(
    r"(time|t|[dr]?[\s_]?[xyz])(?:\s*[(\[](.*)[)\]]|[\s_,/]+(?:in )?(s|sec|ms|deg|rad|m|cm|mm|ft|in))?"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class PoseTable:
    columns: dict[str, Array]  # `time`, which rises, and those of POSE_COLUMNS that the file has
    units: dict[str, str]  # of the columns that state one, in lower case
    lines: list[int]  # of each row in the file
    unused: list[str]  # the other columns' headings


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Header(NamedTuple):
    row: _Row
    separator: str


def read(path: Path, body: str) -> PoseTable:
    """If the file has a column `body`, only the rows with this name are read."""
    lines = read_text(path).split("\n")
    header = _find_header(path, lines)
    places, units = _known_columns(path, header.row)
    unused = [cell for n, cell in enumerate(header.row.cells) if cell and n not in places.values()]
    body_place = places.pop("body", None)
    rows = list(_rows(path, lines, header, has_names=body_place is not None))
    if rows and not any(char.isdigit() for char in "".join(rows[0].cells)):  # the units, in a row of their own
        stated = rows.pop(0).cells
        units |= {name: unit for name, place in places.items() if (unit := stated[place].strip("()[] -").casefold())}
    if body_place is not None:
        rows = _rows_of_body(path, rows, body_place, body)
    if len(rows) < 2:
        raise InputError(f"{path}: a table needs at least two rows of poses under its header, and this has {len(rows)}")
    _check_commas(path, [_Row(row.line, [row.cells[place] for place in places.values()]) for row in rows])
    columns = {name: np.array([_number(path, row, place, name) for row in rows]) for name, place in places.items()}
    times = columns["time"]
    if (times[1:] <= times[:-1]).any():
        n = int(np.argmax(times[1:] <= times[:-1]))
        raise InputError(
            f"{path}, line {rows[n + 1].line}: the time {times[n + 1]:.10g} is not after the {times[n]:.10g} of line "
            f"{rows[n].line}; give each time once, in rising order and with enough digits"
        )
    return PoseTable(columns, units, [row.line for row in rows], unused)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets stays with its heading
        line = re.sub(r" ([(\[])(?=[^ ]*[)\]])", r"\1", " ".join(line.split()))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip(" \t\ufeff\u200b") for cell in cells]


def _heading(cell: str) -> tuple[str, str]:
    """A column's name and its unit. The name is empty if it is none of ours."""
    text = cell.casefold().strip("'* ")
    if match := _HEADING.fullmatch(text):
        name = re.sub(r"[\s_]", "", match[1])
        return "time" if name == "t" else name, (match[2] or match[3] or "").strip(" -")
    return "body" if text == "body" else "", ""


def _find_header(path: Path, lines: Sequence[str]) -> _Header:
    """The last line above the numbers that names a time and a pose. It may be a comment, as numpy writes it."""
    found = None
    for number, line in enumerate(lines[:MAX_TITLES], 1):
        if found and re.match(r"""[\s,;|"']*[-+]?[.,]?\d""", line):
            break
        if found and _COMMENT.match(line):
            continue
        for separator in _SEPARATORS:
            cells = _split(_TRAILING_COMMENT.sub("", line.lstrip("#%!/ ")), separator)
            names = {_heading(cell)[0] for cell in cells}
            if "time" in names and names.intersection(POSE_COLUMNS):
                found = _Header(_Row(number, cells), separator)
                break
    if found is None:
        raise InputError(
            f"{path}: no header was found. Begin the table with a line such as 'time,dz,ry' that names 'time' and any "
            "of x, y, z (the centre's position), dx, dy, dz (its displacement) and rx, ry, rz (degrees)"
        )
    return found


def _known_columns(path: Path, header: _Row) -> tuple[dict[str, int], dict[str, str]]:
    """Their places, and the units that their headings state."""
    places, units = {}, {}
    for place, (name, unit) in enumerate(map(_heading, header.cells)):
        if name in places:
            raise InputError(f"{path}, line {header.line}: two columns are named '{name}'; remove one")
        if name:
            places[name] = place
        if unit:
            units[name] = unit
    for position, displacement in zip(POSITIONS, DISPLACEMENTS, strict=True):
        if position in places and displacement in places:
            raise InputError(f"{path}, line {header.line}: give either '{position}' or '{displacement}', and not both")
    return places, units


def _rows(path: Path, lines: Sequence[str], header: _Header, has_names: bool) -> Iterator[_Row]:
    headings = header.row.cells
    width = max(n for n, cell in enumerate(headings, 1) if cell)
    for number, line in enumerate(lines[header.row.line :], header.row.line + 1):
        if _COMMENT.match(line):
            continue
        cells = _split(line if has_names else _TRAILING_COMMENT.sub("", line), header.separator)
        if not any(cells) or cells == headings:
            continue
        if len(cells) < width or any(cells[width:]):
            cure = "begin any text with #" if len(cells) < width else "write decimals with a point"
            raise InputError(
                f"{path}, line {number}: the header has {width} columns, and this line has {len(cells)}; give a value "
                f"for each column, and {cure}"
            )
        yield _Row(number, cells)


def _rows_of_body(path: Path, rows: list[_Row], place: int, body: str) -> list[_Row]:
    wanted = body.strip().casefold()
    own = [row for row in rows if row.cells[place].casefold() in (wanted, f"'{wanted}")]  # as `tables` guards a name
    counts = Counter(row.cells[place].casefold() for row in rows)
    for row in rows:  # or a slip of the pen would drop a row unseen
        name = row.cells[place]
        if not name or (own and counts[name.casefold()] == 1):
            problem = f"no other row is of the body '{name[:40]}'" if name else "the name is missing"
            raise InputError(f"{path}, line {row.line}, column 'body': {problem}; correct it, or remove the row")
    if rows and not own:
        names = dict.fromkeys(row.cells[place] for row in rows)
        raise InputError(f"{path}: its column 'body' has no row for the body '{body}'; {suggest(body, names)}")
    return own


def _check_commas(path: Path, rows: Sequence[_Row]) -> None:
    """A comma within a number is a decimal point, unless it could as well set off thousands."""
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    has_points = any("." in cell for row in rows for cell in row.cells)
    if commas and (has_points or all(_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        line, cell = commas[0]
        raise InputError(
            f"{path}, line {line}: the comma in '{cell[:40]}' may be a decimal point or set off thousands; write "
            "numbers with a decimal point and no separators"
        )


def _number(path: Path, row: _Row, place: int, name: str) -> float:
    cell = row.cells[place]
    try:
        value = parse_real(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        problem = f"'{cell[:40]}' is not a usable number" if cell else "the value is missing"
        raise InputError(f"{path}, line {row.line}, column '{name}': {problem}; give one, or begin the line with #")
    return value
