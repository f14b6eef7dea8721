"""What `run` and `connect` share: the output folder, the clock, and reports that are written even on failure."""

import contextlib
import json
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..case import yaml_case
from ..case.schema import Case
from ..formats.text import write_text
from ..mesh.errors import Failure, InputError
from ..parallel.comm import Comm
from ..report import page
from ..report.findings import Findings, Table
from ..report.terminal import Console

SUMMARY_FORMAT = 1
COMMON_FILES = ("summary.json", "orphans.csv", "report.html", "case.yaml", "grid.xyz")


class Job:
    def __init__(self, comm: Comm, case: Case, folder: Path, quiet: bool):
        self.comm, self.case, self.folder = comm, case, folder
        self.console = Console(comm.rank == 0 and not quiet)
        self.summary: dict[str, Any] = {"format": SUMMARY_FORMAT, "ranks": comm.size}
        self.summary["seconds"] = dict.fromkeys(("read", "connect", "solve", "write"), 0.0)
        self.findings = Findings(case.origin, self.summary)
        self._opened = False

    @contextlib.contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.summary["seconds"][phase] += time.perf_counter() - start

    def warn(self, text: str) -> None:
        self.findings.warnings.append(text)
        self.console.warn(text)

    def show(self, table: Table) -> None:
        self.findings.tables.append(table)
        self.console.table(table)

    def write(self, action: Callable[[], None]) -> None:
        """Called on all ranks; rank 0 acts, and all hear if it fails."""
        with self.timed("write"), self.comm.together():
            if self.comm.rank == 0:
                action()

    def open(self, own_files: Sequence[str], inputs: Sequence[str], keep: Path | None = None) -> None:
        """Make the folder, and set aside what an earlier job left under the names that this one writes.

        `keep` is a checkpoint being resumed: it stays until a newer one replaces it.
        """
        names = [name for name in (*COMMON_FILES, *own_files) if not (keep and _same(keep, self.folder / name))]
        self.write(lambda: self._prepare(names, inputs))
        self._opened = True

    def _prepare(self, names: Sequence[str], inputs: Sequence[str]) -> None:
        folder, previous = self.folder, self.folder / "previous"
        for path in (place / name for place in (folder, previous) for name in names):
            if any(_same(path, given) for given in inputs):
                raise InputError(f"{path}: the results would replace this input; choose another folder with -o")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            earlier = [name for name in names if (folder / name).exists() and not self._is_case(folder / name)]
            if earlier:
                previous.mkdir(exist_ok=True)
                self.console.say(f"Earlier results are kept in {previous}")
            for name in earlier:
                if (folder / name).is_dir():
                    shutil.rmtree(previous / name, ignore_errors=True)
                shutil.move(folder / name, previous / name)
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the results ({error.strerror}); choose another with -o") from None

    def _is_case(self, path: Path) -> bool:
        return _same(path, self.case.origin)

    def publish(self, verdict: str, failed: bool = False) -> None:
        """Write the summary, the report and the resolved case as they stand."""
        self.findings.verdict, self.findings.failed = verdict, failed

        def action() -> None:
            if not self._is_case(self.folder / "case.yaml"):
                write_text(self.folder / "case.yaml", yaml_case.dump(self.case))
            write_text(self.folder / "summary.json", json.dumps(_finite(self.summary), indent=2) + "\n")
            write_text(self.folder / "report.html", page.render(self.findings))

        self.write(action)

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            if self._opened:
                self.summary["error"] = str(failure)
                with contextlib.suppress(Failure):  # the first failure is the one to tell
                    self.publish(str(failure), failed=True)
            raise

    def finish(self, verdict: str) -> dict[str, Any]:
        self.publish(verdict)
        self.console.say(f"\n{verdict}\nResults are in {self.folder}; open {self.folder / 'report.html'}")
        return self.comm.broadcast(self.summary)


def _same(a: Path, b: Path | str) -> bool:
    return os.path.realpath(a) == os.path.realpath(b)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
