"""Numbers in text, as Fortran's list-directed output writes them."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError

MAX_REPEATED = 20_000_000  # values that repeat counts may add, beyond 50 for each one written out
MAX_TITLES = 50  # lines of text before the first numbers

_COMMENT = re.compile(r"[#!].*")
_SPELLING = str.maketrans({",": " ", "D": "e", "d": "e", "\N{MINUS SIGN}": "-"})
_STARTS_NUMERIC = re.compile(r"\s*[-+.\d][-+.,*\deEdD]*(\s+[-+.,*\deEdD]+)*\s*$")
_BARE_EXPONENT = re.compile(r"[-+]?\d*\.\d*(?=[-+]\d{3}$)")  # Fortran drops the E before three digits
_TOUCHING = re.compile(r"(?<=[\d.])(?=[-+]\d*\.)")  # fixed columns, where a sign takes the blank
_DECIMAL_COMMA = re.compile(r"(^|\s)[-+]?\d+,\d+([eE][-+]?\d+)?(\s|$)")


@dataclass(frozen=True)
class Numbers:
    values: Array
    first_line: int  # how many stand on the first line of numbers
    decimal_commas: bool  # whether the commas may have been meant as decimal points


def parse_real(word: str) -> float:
    """A real in any Fortran spelling; ValueError if it is none."""
    word = word.translate(_SPELLING)
    if "_" in word:
        raise ValueError(word)
    bare = _BARE_EXPONENT.match(word)
    return float(f"{bare[0]}e{word[bare.end() :]}" if bare else word)


def parse(path: Path, text: str, was_compressed: bool = False) -> Numbers:
    """All the numbers of a file, after any title lines."""
    lines = (_COMMENT.sub("", text) if "#" in text or "!" in text else text).split("\n")
    filled = itertools.islice(((n, line) for n, line in enumerate(lines) if line.strip()), MAX_TITLES + 1)
    first = next((n for n, line in filled if _STARTS_NUMERIC.match(line[:200])), None)
    if first is None:
        raise InputError(
            f"{path}: no line of numbers was found at the start of this text file, within the limit of {MAX_TITLES} "
            "title lines. Begin any other text with #"
        )
    per_value = 1 if was_compressed else 50  # or the two kinds of packing would multiply
    pieces = []
    allowance = MAX_REPEATED
    for start in range(first, len(lines), 4096):
        batch = lines[start : start + 4096]
        joined = " ".join(batch).translate(_SPELLING)
        try:
            if "_" in joined:
                raise ValueError
            pieces.append(np.array(joined.split(), float))
        except ValueError:
            values, counts = _parse_slowly(path, batch, start)
            allowance += per_value * len(counts) - sum(counts)
            if allowance < 0:
                raise InputError(
                    f"{path}: repeat counts near line {start + 1} stand for {sum(counts):,} values, over the limit "
                    f"of {MAX_REPEATED:,}; the file is damaged, or should be written unformatted"
                ) from None
            pieces.append(np.repeat(values, counts))
    has_points = "." in "".join(lines[first : first + 500])
    return Numbers(
        values=np.concatenate(pieces),
        first_line=len(lines[first].translate(_SPELLING).split()),
        decimal_commas=not has_points and bool(_DECIMAL_COMMA.search(text, 0, 100_000)),
    )


def _parse_slowly(path: Path, lines: list[str], start: int) -> tuple[list[float], list[int]]:
    """Word by word, for numbers that touch or have repeat counts. Returns each value, and how often it stands."""
    values, counts = [], []
    for number, line in enumerate(lines, start + 1):
        for word in _TOUCHING.sub(" ", line.replace(",", " ")).split():
            count, star, value = word.rpartition("*")
            try:
                values.append(parse_real(value))
                counts.append(int(count) if star else 1)
                if counts[-1] < 1:
                    raise ValueError
            except ValueError:
                raise InputError(f"{path}, line {number}: '{word[:40]}' is not a number") from None
    return values, counts
