"""Text for a terminal or a batch log."""

import sys
import textwrap
import time
from collections.abc import Mapping

from .findings import Table, show

MAX_ROWS = 40
REDRAW = 0.1  # seconds between refreshes of the live line
LOG_EVERY = 30.0  # seconds at most between lines of a log
NOTE_WIDTH = 100
ERASE_LINE = "\r\x1b[K"

# The columns of the lines of progress: the key in a row of the history, the heading, the width and the format.
Column = tuple[str, str, int, str]
_STEADY = ("iteration", "iteration", 9, "d"), ("residual", "residual", 11, ".4e"), ("orders", "orders", 7, ".2f")
_IN_TIME = ("iteration", "step", 9, "d"), ("time", "time", 11, ".6g"), ("cycles", "cycles", 7, ".0f")
_LOADS = tuple((key, key.upper(), 11, ".6f") for key in ("cl", "cd", "cm"))


class Console:
    """Silent on every rank but 0."""

    def __init__(self, speaks: bool):
        self._speaks = speaks
        self._live = speaks and sys.stdout.isatty()
        self._line_open = self._finished = False
        self._started = self._drawn = self._logged = 0.0
        self._columns: list[Column] = []

    def say(self, text: str = "") -> None:
        if self._speaks:
            print(ERASE_LINE + text if self._line_open else text, flush=True)
            self._line_open = False

    def warn(self, text: str) -> None:
        self.say(f"warning: {text}")

    def table(self, table: Table) -> None:
        if not table.rows:
            return
        cells = [table.head, *([show(value) for value in row] for row in table.rows[:MAX_ROWS])]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        is_text = [isinstance(value, str) for value in table.rows[0]]
        self.say(f"\n{table.title}")
        for row in cells:
            columns = zip(row, widths, is_text, strict=True)
            padded = [cell.ljust(width) if text else cell.rjust(width) for cell, width, text in columns]
            self.say(("  " + "  ".join(padded)).rstrip())
        if len(table.rows) > MAX_ROWS:
            self.say(f"  and {len(table.rows) - MAX_ROWS} more")
        for sentence in table.note.replace(". ", ".\n").splitlines():
            self.say(textwrap.fill(sentence, NOTE_WIDTH, initial_indent="  ", subsequent_indent="  "))

    def progress(self, row: Mapping[str, float], last: bool = False) -> None:
        """Keep a line at round iteration numbers; between them a terminal shows one that is redrawn."""
        now = time.monotonic()
        iteration = int(row["iteration"])
        columns = _columns(row)
        first = not self._started or self._finished or columns != self._columns
        self._finished, self._columns = last, columns
        if first:
            self._started = now
            self.say("\n" + " ".join(f"{heading:>{width}}" for _, heading, width, _ in columns) + f" {'seconds':>8}")
        line = " ".join(f"{row[key]:{width}{form}}" for key, _, width, form in columns) + f" {now - self._started:8.1f}"
        if first or last or _is_round(iteration) or now - self._logged > LOG_EVERY:
            self._logged = now
            self.say(line)
        elif self._live and now - self._drawn > REDRAW:
            self._drawn = now
            self._line_open = True
            print(f"\r{line}", end="", flush=True)


def _columns(row: Mapping[str, float]) -> list[Column]:
    return [column for column in (*(_IN_TIME if "time" in row else _STEADY), *_LOADS) if column[0] in row]


def _is_round(iteration: int) -> bool:
    """Whether the log keeps this iteration. It keeps fewer as the run goes on."""
    if iteration < 200:
        return iteration % 10 == 0
    if iteration < 1000:
        return iteration % 100 == 0
    return iteration % 500 == 0
