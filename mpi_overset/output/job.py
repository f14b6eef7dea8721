"""What `run` and `connect` share: the output folder, the clock, and reports that are written even on failure."""

import contextlib
import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..case import yaml_case
from ..case.schema import Case
from ..core.errors import Failure, InputError, StoppedError
from ..core.jit import COMPILING, on_first_compile
from ..formats.lowlevel.scratch import ScratchFiles
from ..formats.lowlevel.text import write_text
from ..parallel.comm import Comm
from ..parallel.team import once
from ..report import page
from ..report.findings import Findings, Table
from ..report.scenes import Scenes
from ..report.terminal import Console
from .folder import CHECKPOINT, SCRATCH, claimed, holding, record_job, same, set_aside

SUMMARY_FORMAT = 1
FINDINGS, FAILED = "report.json", "failed.html"
COMMON_FILES = ("summary.json", "orphans.csv", "report.html", FINDINGS, "case.yaml", "grid.xyz")


class Job:
    def __init__(self, comm: Comm, case: Case, folder: Path, quiet: bool):
        self.comm, self.case, self.folder, self.started = comm, case, folder, time.monotonic()
        self.console, self.scratch = (
            Console(comm.rank == 0 and not quiet),
            ScratchFiles(folder / SCRATCH if comm.size > 1 else None),
        )
        self.summary: dict[str, Any] = {"format": SUMMARY_FORMAT, "ranks": comm.size}
        self.summary["seconds"] = dict.fromkeys(("read", "connect", "solve", "write"), 0.0)
        self.findings = Findings(case.origin)
        self.scenes: Scenes | None = None  # on rank 0, once the grid is read
        self.follows_a_kill = self._opened = False
        self._phases: list[str] = []

    @contextlib.contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Time in an inner phase is not counted in the outer one."""
        start, seconds = time.perf_counter(), self.summary["seconds"]
        self._phases.append(phase)
        try:
            yield
        finally:
            seconds[self._phases.pop()] += (spent := time.perf_counter() - start)
            for outer in self._phases[-1:]:
                seconds[outer] -= spent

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

    def open(
        self, own_files: Sequence[str], inputs: Sequence[str], keep: Path | None = None, goes_on: bool = False
    ) -> None:
        """Set aside what an earlier job left under the names that this one writes, unless this one `goes_on` with it.

        `keep` is a checkpoint being resumed: it stays until a newer one replaces it.
        """
        names = [name for name in (*COMMON_FILES, *own_files) if not self._is_case(self.folder / name)]

        def prepare() -> None:
            for path in (self.folder / name for name in names):
                if any(same(path, given) for given in inputs):
                    raise InputError(f"{path}: the results would replace this input; choose another folder with -o")
            with holding(self.folder):
                (self.folder / FAILED).unlink(missing_ok=True)
            if not goes_on:
                self.set_aside(self.folder, names, [*inputs, self.case.origin], keep)
            if CHECKPOINT in own_files:
                record_job(self.folder)

        self.write(prepare)
        self._opened = True

    def set_aside(self, folder: Path, names: Sequence[str], inputs: Sequence[str], keep: Path | None) -> None:
        if set_aside(folder, names, inputs, keep):
            self.console.say(f"Earlier results are kept in {folder / 'previous'}")

    def _is_case(self, path: Path) -> bool:
        return same(path, self.case.origin)

    def publish(self, verdict: str, standing: str = "") -> None:
        """Write the summary, the report and the resolved case as they stand."""
        self.write(lambda: self._publish(verdict, standing))

    def _publish(self, verdict: str, standing: str) -> None:
        seconds = [(phase, round(spent, 2)) for phase, spent in self.summary["seconds"].items()]
        tables = [Table("Time", ("phase", "seconds"), seconds, "Time"), *self.findings.tables]
        findings = replace(self.findings, verdict=verdict, standing=standing, tables=tables)
        if not self._opened:  # nothing has been set aside, so nothing may be replaced
            write_text(
                self.folder / (FAILED if (self.folder / "summary.json").exists() else "report.html"),
                page.render(findings),
            )
            return
        if not self._is_case(self.folder / "case.yaml"):
            write_text(self.folder / "case.yaml", yaml_case.dump(self.case))
        write_text(self.folder / "summary.json", json.dumps(_finite(self.summary), indent=2) + "\n")
        findings.save(self.folder / FINDINGS)
        write_text(self.folder / "report.html", page.render(findings))

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Around the whole command: holds the folder, and reports a failure there."""
        with contextlib.ExitStack() as held:
            self.follows_a_kill = once(self.comm, lambda: held.enter_context(claimed(self.folder)))
            held.enter_context(self.comm.freeing_channels())
            held.enter_context(on_first_compile(lambda: self.console.say(COMPILING)))
            try:
                yield
            except Failure as failure:
                self.comm.confirm(failure)
                with contextlib.suppress(Failure), self.comm.together():  # the first failure is the one to tell
                    if self.comm.rank == 0:
                        is_fault = not isinstance(failure, StoppedError)
                        self.summary.update({"error": str(failure)} if is_fault else {})
                        self._publish(str(failure), "failed" if is_fault else "unfinished")
                raise

    def finish(self, verdict: str) -> dict[str, Any]:
        self.publish(verdict, "" if self.summary.get("converged", True) else "unfinished")
        self.console.say(f"\n{verdict}\nResults are in {self.folder}; open {self.folder / 'report.html'}")
        return self.comm.broadcast(self.summary)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
