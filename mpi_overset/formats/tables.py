"""CSV tables."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from .lowlevel.text import replacing


def write(path: Path, columns: Mapping[str, Sequence[Any] | Array]) -> None:
    cells = [
        column.tolist() if isinstance(column, np.ndarray) else map(_as_text, column) for column in columns.values()
    ]
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, columns))
        writer.writerows(zip(*cells, strict=True))


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value
