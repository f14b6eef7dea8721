"""Observers watch an iteration from outside. The march tells them what happened, and they leave the flow as it is."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ..report.terminal import Console


@dataclass(frozen=True)
class Iteration:
    row: Mapping[str, Any]  # of the history
    is_last: bool
    # Within this the solver is as it was before it measured the row. A restart from that state measures the same row.
    before_measuring: Callable[[], AbstractContextManager[None]]


class Observer:
    """Every method is called on all ranks. Override those that you need."""

    def reason_to_stop(self, iteration: int) -> str:
        """Asked once in each iteration. All ranks must give the same answer; none is the empty string."""
        return ""

    def observe(self, iteration: Iteration) -> None:
        """The flow has been measured, and the history has its row."""

    def backed_off(self, where: str) -> None:
        """The iteration became unstable there, and the solver has gone back to an earlier flow."""


class ConsoleProgress(Observer):
    def __init__(self, console: Console):
        self._console = console

    def observe(self, iteration: Iteration) -> None:
        self._console.progress(iteration.row, last=iteration.is_last)

    def backed_off(self, where: str) -> None:
        self._console.say(f"  trouble at {where}: going back, to go on more gently")
