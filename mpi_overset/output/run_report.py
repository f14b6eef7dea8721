"""What a command tells its user: on the terminal as it goes, and in the summary and the report at its end.

They are written on a failure too, with all that came before it.
"""

import contextlib
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ..case import yaml_case
from ..case.schema import Case
from ..core.errors import Failure, StoppedError
from ..core.jit import COMPILING
from ..formats.lowlevel.text import write_text
from ..report import page
from ..report.findings import Findings, Table
from ..report.scenes import Scenes
from ..report.terminal import Console
from .compile_time import timing_compilation
from .folder import CASE, FAILED_PAGE, FINDINGS, PAGE, SUMMARY, ResultsFolder
from .previous import is_same_file
from .stopwatch import RECONNECT, Stopwatch

SUMMARY_FORMAT = 1


class RunReport:
    """All ranks hold one. Rank 0's is complete, and is the one that is written."""

    def __init__(self, folder: ResultsFolder, title: str, console: Console, stopwatch: Stopwatch):
        self.console = console
        self.summary: dict[str, Any] = {
            "format": SUMMARY_FORMAT,
            "ranks": folder.comm.size,
            "seconds": stopwatch.seconds,
        }
        self.findings = Findings(title)
        self.scenes: Scenes | None = None  # the pictures: on rank 0, once the grid is read
        self._folder = folder
        self._case: Case | None = None

    def warn(self, text: str) -> None:
        self.findings.warnings.append(text)
        self.console.warn(text)

    def warn_of_all(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.warn(text)

    def show(self, table: Table) -> None:
        self.findings.tables.append(table)
        self.console.table(table)

    def take_over_folder(self, case: Case) -> None:
        """Once the folder has made room: from now on the summary, the report and this resolved case are written."""
        self._case = case

    def publish(self, verdict: str, standing: str = "") -> None:
        """Called on all ranks: write the files as they stand. `standing` is `unfinished`, `failed` or nothing."""
        self._folder.write(lambda: self._write(verdict, standing))

    def finish(self, verdict: str) -> dict[str, Any]:
        """Called on all ranks, and returns the summary on all."""
        path = self._folder.path
        self.publish(verdict, "" if self.summary.get("converged", True) else "unfinished")
        self.console.say(f"\n{verdict}\nResults are in {path}; open {path / PAGE}")
        return self._folder.comm.broadcast(self.summary)

    def publish_failure(self, failure: Failure) -> None:
        """On rank 0 alone."""
        if isinstance(failure, StoppedError):
            self._write(str(failure), "unfinished")
        else:
            self.summary["error"] = str(failure)
            self._write(str(failure), "failed")

    def _write(self, verdict: str, standing: str) -> None:
        path = self._folder.path
        spent = self.summary["seconds"]
        seconds = [(phase, round(spent[phase], 2)) for phase in spent if phase != RECONNECT]
        if spent.get(RECONNECT):
            seconds.append((f"{RECONNECT}, within solve", round(spent[RECONNECT], 2)))
        tables = [Table("Time", ("phase", "seconds"), seconds, "Time"), *self.findings.tables]
        findings = replace(self.findings, verdict=verdict, standing=standing, tables=tables)
        if self._case is None:  # earlier results have not been moved, so none may be replaced
            write_text(path / (FAILED_PAGE if (path / SUMMARY).exists() else PAGE), page.render(findings))
            return
        if not is_same_file(path / CASE, self._case.origin):
            write_text(path / CASE, yaml_case.dump(self._case))
        write_text(path / SUMMARY, json.dumps(_without_nan(self.summary), indent=2) + "\n")
        findings.save(path / FINDINGS)
        write_text(path / PAGE, page.render(findings))


@contextlib.contextmanager
def reporting(folder: ResultsFolder, title: str, console: Console, stopwatch: Stopwatch) -> Iterator[RunReport]:
    """Around a whole command, on all ranks. A failure is reported in the folder, and then raised again."""
    comm = folder.comm
    report = RunReport(folder, title, console, stopwatch)
    with comm.freeing_channels(), timing_compilation(stopwatch, lambda: console.say(COMPILING)):
        try:
            yield report
        except Failure as failure:
            comm.confirm(failure)
            with contextlib.suppress(Failure), comm.together():  # the first failure is the one to tell
                if comm.rank == 0:
                    report.publish_failure(failure)
            raise


def _without_nan(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
