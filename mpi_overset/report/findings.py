"""What a command found, in the plain form that the terminal and the HTML report both show."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..formats.lowlevel.text import read_text, write_text

FORMAT = 4
INDENT = "  "  # begins the name of a row that is a part of the one above


@dataclass(frozen=True)
class Table:
    title: str
    head: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    section: str = "Connectivity"  # of the report
    note: str = ""  # shown under it


@dataclass
class Findings:
    """Filled in as the work goes on, so that a failure can report all that came before it."""

    title: str
    verdict: str = ""
    standing: str = ""  # or `unfinished`, or `failed`
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: dict[str, list[str]] = field(default_factory=dict)  # HTML, by section
    blocks: list[str] = field(default_factory=list)
    meshes: dict[str, dict[str, Any]] = field(default_factory=dict)
    scenes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        values = vars(self) | {"format": FORMAT, "tables": [vars(table) for table in self.tables]}
        write_text(path, json.dumps(values, default=lambda number: number.item()))

    @classmethod
    def load(cls, path: Path) -> "Findings":
        try:
            values = json.loads(read_text(path))
            if values.pop("format") > FORMAT:
                raise InputError(f"{path}: its format is newer than this release reads; upgrade")
            return cls(**values | {"tables": [Table(**table) for table in values["tables"]]})
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: it is cut off or damaged ({error}); run the case again") from None


def show(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
