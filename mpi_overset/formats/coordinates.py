"""Tables of coordinates in text: which lines are points, and which are titles and notes.

Text may stand above and below a table. Between two of its rows it is refused, unless it is the title of a new part.
"""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .lowlevel.numbers import parse_real
from .lowlevel.text import read_text

# A cell that a spreadsheet could not compute or show, in any language. It starts with # as a comment does.
_CAPITAL = r"[^\W\da-z]"
_NOT_AVAILABLE = r"[Nn]/[AaBD]|NV|I/T|\u041d/\u0414|GETTING_DATA"
_ERROR = rf"#(?:{_NOT_AVAILABLE}|[¡¿]?{_CAPITAL}{{2,}}(?:/0)?[!?])"  # such as #VALUE!, #DIV/0! and #NAME?
_BAD_CELL = rf"(?:{_ERROR}|#{{3,}})"
_CELL = rf"(?:{_BAD_CELL}|[-+]?\.?\d[\d.eE+-]*)"
_ERROR_ROW = re.compile(
    rf"#N/A\b|{_ERROR}[\s,;]*$|{_BAD_CELL}(?:[\s,;]+{_CELL})+[\s,;]*$"
    rf"|{_CELL}[\s,;]+{_BAD_CELL}(?:[\s,;]+{_CELL})*[\s,;]*$"
)
_PLACEHOLDER = re.compile(r"#.*|n/?a|nan|[-+]?inf(inity)?|null|none|missing|err(or|:\d+)?|[-?*.]+", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+.\dOolI]*\d[-+.\dOolI]*\.[-+.\dOolI]*|[-+OolI]*\.[-+.\dOolI]*\d[-+.\dOolI]*")
_THREE_PLACES = re.compile(r"[-+]?\d*\.\d{3,}([eEdD][-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+\N{MINUS SIGN}]?\d+(,\d+)?([eE][-+]?\d+)?")
_TOUCHING = re.compile(r"(?<=\.\d)(?=-\d*\.)|(?<=\d\d)(?=-\d*\.)")  # fixed columns, where a sign takes the blank
_NO_ORDINATE = re.compile(r"\.{3,}|-{3,}|\N{HORIZONTAL ELLIPSIS}+")  # as printed tables leave a gap


@dataclass(frozen=True)
class Part:
    """Rows that follow one another, and the text above them."""

    title: str
    rows: Array  # [n, columns]; NaN where a printed table has dots in place of an ordinate
    lines: Array  # each row's number in the file


@dataclass(frozen=True)
class Table:
    parts: list[Part]
    suspect_lines: list[str]  # just outside the table, and perhaps meant as points; each as "line 3: '...'"


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    words: list[str]
    values: list[float | None]  # None for a word that is no finite number

    @property
    def is_numeric(self) -> bool:
        return None not in self.values

    def __str__(self) -> str:
        return f"line {self.number}: '{self.text[:40]}'"


def read_pairs(path: Path) -> Array:
    """The rows [n, 2] of a contour's file. Titles above them, notes below, comments and blank lines are passed over."""
    table = read_table(path)
    if table.suspect_lines:
        line = table.suspect_lines[0]
        raise InputError(f"{path}, {line} is not a pair of numbers; correct it, or start a note with #")
    (part,) = table.parts
    rows = part.rows[:, :2] if part.rows.shape[1] == 3 and not part.rows[:, 2].any() else part.rows
    is_bad = np.isnan(rows).any(axis=1) | (rows.shape[1] != 2)
    if is_bad.any():
        raise InputError(
            f"{path}, line {part.lines[is_bad.argmax()]}: this is not two finite numbers; write one point to a line, "
            "with decimal points"
        )
    return rows


def read_table(path: Path, part_title: re.Pattern[str] | None = None) -> Table:
    """The table in a file. Text between two rows starts a new part if it holds `part_title`."""
    text = read_text(path)
    # A printed table brackets an ordinate that it is unsure of. Where nothing has a minus sign, brackets may mean one.
    brackets = bool(re.search(r"[\s,;(][-\N{MINUS SIGN}]\d*\.\d", text))
    lines = [_split(number, raw, brackets) for number, raw in enumerate(text.split("\n"), 1)]
    lines = [line for line in lines if line.words]
    width = _usual_width(lines)
    rows = [n for n, line in enumerate(lines) if _is_row(line, width)]
    if len(rows) < 3:
        _refuse_too_few(path, lines, len(rows))
    above, below = lines[: rows[0]], lines[rows[-1] + 1 :]
    groups: list[tuple[list[_Line], list[_Line]]] = [(above, [lines[rows[0]]])]  # each part's title, and its rows
    for before, n in itertools.pairwise(rows):
        if between := lines[before + 1 : n]:
            _refuse_gap(path, between, above, width, part_title)
            groups.append((between, []))
        groups[-1][1].append(lines[n])
    parts = [_part(title, body, width) for title, body in groups]
    beside = [line for line in above[-1:] if not _is_heading(line, width, len(rows))] + below[:1]
    for line in beside:
        is_next = line.number + 1 == lines[rows[0]].number or line.number - 1 == lines[rows[-1]].number
        if _is_damaged_row(line, width) and (is_next or len(line.words) == width):
            raise _not_a_row(path, line, width)
    stations = np.concatenate([part.rows[:, 0] for part in parts])
    return Table(parts, [str(line) for line in beside if _may_be_a_row(line, stations)])


def _part(title: list[_Line], rows: list[_Line], width: int) -> Part:
    return Part(
        title="\n".join(line.text for line in title),
        rows=np.array([line.values[:width] for line in rows], float),
        lines=np.array([line.number for line in rows]),
    )


def _split(number: int, raw: str, brackets: bool) -> _Line:
    """A line's words and their values, without its comment. With `brackets`, a number may stand in them."""
    text = re.sub(r'" ?,|, ?"', ";", raw).replace('"', "").replace("\N{EN DASH}", "-").strip()
    if not _ERROR_ROW.match(text[:200]) or re.fullmatch(r"#{3,}\s+[\d.]+(\s+#+)?", text):
        text = re.sub(r"[#!].*", "", text).strip()
    words = [word for word in re.split(r"[\s;|]+", text) if word]
    if len(words) > 1 and all(_DECIMAL_COMMA.fullmatch(word) for word in words):
        words = [word.replace(",", ".") for word in words]  # the numbers are already apart, so these commas are decimal
    else:
        words = [word for word in re.split(r"[\s,;|]+", _TOUCHING.sub(" ", text)) if word]
    words = _without_remark(words)
    values = [_finite(word.strip("()") if brackets else word) for word in words]
    if values and values[0] is not None:
        values = [
            math.nan if _NO_ORDINATE.fullmatch(word) else value for word, value in zip(words, values, strict=True)
        ]
    return _Line(number, text, words, values)


def _without_remark(words: list[str]) -> list[str]:
    """A point may be followed by a word or two, such as "leading edge"."""
    point, remark = words[:2], words[2:]
    is_remark = len(remark) <= 2 and all(word.isalpha() and not _PLACEHOLDER.fullmatch(word) for word in remark)
    return point if is_remark and all(map(_THREE_PLACES.fullmatch, point)) else words


def _finite(word: str) -> float | None:
    try:
        value = parse_real(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _usual_width(lines: list[_Line]) -> int:
    widths = Counter(len(line.values) for line in lines if line.is_numeric and len(line.values) > 1)
    if widths[2] and all(line.values[2] == 0 for line in lines if line.is_numeric and len(line.values) == 3):
        widths[2] += widths.pop(3, 0)  # z = 0 is written on some rows, or on all but a line of counts
    return widths.most_common(1)[0][0] if widths else 2


def _is_row(line: _Line, width: int) -> bool:
    return line.is_numeric and (len(line.values) == width or (width == 2 and line.values[2:] == [0]))


def _is_heading(line: _Line, width: int, rows: int) -> bool:
    """Numbers above a table that are no row: a count, a name such as 4412, or the bounds of MSES's domain."""
    if len(line.words) == 1:
        return line.text.isdecimal() or line.values[0] == rows
    bounds = [value for value in line.values if value is not None]
    return width == 2 and line.is_numeric and len(bounds) in (4, 5) and bounds[0] < bounds[1] and bounds[2] < bounds[3]


def _is_damaged_row(line: _Line, width: int) -> bool:
    """Whether a line that is no row was surely meant as one."""
    others = [word for word, value in zip(line.words, line.values, strict=True) if value is None]
    numbers = len(line.words) - len(others)
    if not others:
        return numbers > 1 or bool(_THREE_PLACES.fullmatch(line.words[0]))
    if len(line.words) > width + 1:
        return False
    if all(_PLACEHOLDER.fullmatch(word) or _MISTYPED.fullmatch(word[:40]) for word in others):
        is_rule = not numbers and all(re.fullmatch(r"[-*.]+", word) for word in others)
        return not is_rule and (len(line.words) > 1 or line.text.startswith("#"))
    is_labelled = line.values[0] is None and re.search(r"[^\W\d]{4}|[:=]", line.text)
    return len(line.words) == width and not is_labelled and any(map(_THREE_PLACES.fullmatch, line.words))


def _may_be_a_row(line: _Line, stations: Array) -> bool:
    """Whether a line beside the table looks like a point. `stations` are the table's values of x."""
    if len(line.words) <= 4 and len(_THREE_PLACES.findall(line.text[:200])) > 1 and not re.search(r"[:=]", line.text):
        return True
    first = line.values[0]
    margin = 0.1 * np.ptp(stations)
    if first is None or not stations.min() - margin <= first <= stations.max() + margin:
        return False
    if len(line.words) == 1 or line.values[1] is not None:
        return True
    return line.number > 1 and not line.words[0].isdecimal() and len(line.words) == 2  # unlike "2.5 inch nozzle"


def _refuse_gap(
    path: Path, between: list[_Line], above: list[_Line], width: int, part_title: re.Pattern[str] | None
) -> None:
    """Raise, unless the lines between two rows are the title of a new part."""
    titles = [n for n, line in enumerate(between) if part_title and part_title.search(line.text)]
    columns_again = [line.words for line in between] == [line.words for line in above[-1:]]
    if not titles and not (part_title and columns_again and not _is_damaged_row(between[0], width)):
        raise _not_a_row(path, between[0], width)
    for n, line in enumerate(between):
        is_count = bool(titles) and n > titles[0] and line.text.isdecimal()
        if not is_count and (line.values[0] is not None or _is_damaged_row(line, width)):
            raise _not_a_row(path, line, width)


def _refuse_too_few(path: Path, lines: list[_Line], rows: int) -> None:
    for line in lines:
        if line.values[0] is not None and len(line.words) > 1 and not line.is_numeric:
            raise _not_a_row(path, line, 2)
    raise InputError(f"{path}: it holds {rows} points, and at least 3 are needed; write x and y on each line")


def _not_a_row(path: Path, line: _Line, width: int) -> InputError:
    wanted = "a pair of numbers" if width == 2 else f"{width} numbers, as the other rows are"
    if line.is_numeric:
        return InputError(f"{path}, {line} is not {wanted}; write one point to a line, with decimal points")
    return InputError(f"{path}, {line} is not {wanted}; correct or delete the row, or start a note with '# '")
