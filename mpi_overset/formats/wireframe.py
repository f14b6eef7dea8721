"""BCON's wireframe, `agps.wfd`: edges and faces as strings and arrays of points."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .lowlevel.numbers import parse_real
from .lowlevel.text import read_text

COLUMNS = 10  # of a fixed field


@dataclass(frozen=True)
class Piece:
    name: str  # edges are e1, e2 and so on, and faces f1, f2, in the order of the file
    line: int
    xyz: Array  # [rows, points in a row, 3]; an edge has one row

    def __str__(self) -> str:
        return f"{self.name} (line {self.line})"


def _numbers(line: str) -> list[float]:
    """In fixed columns numbers may touch, and a blank field is zero."""
    fields = [line[at : min(at + COLUMNS, 60)] for at in range(0, len(line[:60].rstrip()), COLUMNS)]
    is_aligned = all(re.fullmatch(r" *(\S*\.\S*)?", field) and len(field) == COLUMNS for field in fields)
    if not (is_aligned and len(fields) in (3, 6) and len(line.split()) < len(fields)):
        try:
            return [parse_real(word) for word in line.replace(",", " ").split()]
        except ValueError:
            if "\t" in line:
                raise
    return [parse_real(field) if field.strip() else 0.0 for field in fields]


def read(path: Path) -> list[Piece]:
    cards: list[tuple[int, list[float], list[float]]] = []  # each piece's line, its two counts, and its values
    text = read_text(path)
    if "." not in text and re.search(r"\d,\d+\s+[-\d]+,\d", text):
        raise InputError(f"{path}: its commas may be decimal commas or separators; save it with decimal points")
    for number, line in enumerate(text.split("\n"), 1):
        try:
            values = _numbers(re.sub(r"[#!].*", "", line))
            if not np.isfinite(values).all():
                raise ValueError
        except ValueError:
            if cards:
                raise InputError(f"{path}, line {number}: '{line.strip()[:40]}' is not a line of numbers") from None
            continue  # a title
        if len(values) == 2:
            cards.append((number, values, []))
        elif values and (not cards or len(values) % 3):
            raise InputError(f"{path}, line {number}: a line holds a piece's two counts, or whole points of x, y and z")
        elif values:
            cards[-1][2].extend(values)
    if not cards:
        raise InputError(f"{path}: not a wireframe: it has no line with a piece's two counts")
    counts = {"e": 0, "f": 0}
    pieces = []
    for number, sizes, values in cards:
        xyz = _points(f"{path}, line {number}", sizes, values)
        kind = "f" if len(xyz) > 1 else "e"
        counts[kind] += 1
        pieces.append(Piece(f"{kind}{counts[kind]}", number, xyz))
    return pieces


def _points(where: str, sizes: list[float], values: list[float]) -> Array:
    columns, rows = sizes
    if not (columns.is_integer() and rows.is_integer() and min(sizes) >= 1 and max(sizes) >= 2):
        raise InputError(f"{where}: a piece's counts must be whole, with at least two points")
    if len(values) not in (3 * columns * rows, 3 * (columns + columns % 2) * rows):  # a row's last card may be padded
        raise InputError(
            f"{where}: this piece should have {columns:.0f} x {rows:.0f} points, and {len(values) // 3} follow; "
            "it is cut off, or its counts are wrong"
        )
    xyz = np.array(values).reshape(int(rows), -1, 3)[:, : int(columns)]
    return xyz.swapaxes(0, 1) if columns == 1 else xyz
