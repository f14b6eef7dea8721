"""Tables of how work, time and memory fall on the ranks."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from .findings import Table

PHASES = ("compute", "wait", "halo", "donors")


def rank_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    head = "rank", "parts", "cells", "messages", *(f"{phase} ms" for phase in PHASES), "MiB"
    lines = [
        (
            n,
            row["parts"],
            row["cells"],
            row["messages"],
            *(round(1e3 * row[key], 2) for key in PHASES),
            round(row["memory_mib"]),
        )
        for n, row in enumerate(rows)
    ]
    return Table("Ranks: time in an iteration, and peak memory", head, lines, "Time")


def prediction_table(prediction: Mapping[str, Any]) -> Table:
    titles = {"cells": "cells", "work": "work, in computed cells", "parts": "parts"}
    titles |= {"messages": "messages in an exchange", "values": "cell values sent in one", "memory_mib": "MiB"}
    rows = [
        (title, *(round(measure([row[key] for row in prediction["by_rank"]])) for measure in (min, fmean, max)))
        for key, title in titles.items()
    ]
    return Table(f"Predicted for {prediction['ranks']:,} ranks", ("on a rank", "least", "mean", "most"), rows)


def study(summaries: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A row for each run. Efficiency is cells in a second on a rank, over that of the run on the fewest ranks."""
    rows = []
    for summary in sorted(summaries, key=lambda summary: summary["ranks"]):
        ranks = summary["by_rank"]
        busy = [row["compute"] + row["halo"] + row["donors"] for row in ranks]
        row = {"ranks": summary["ranks"], "cells": summary["cells"], "iteration": max(r["iteration"] for r in ranks)}
        row |= {phase: fmean(r[phase] for r in ranks) for phase in PHASES}
        rows.append(row | {"imbalance": max(busy) / fmean(busy) - 1, "memory_mib": max(r["memory_mib"] for r in ranks)})
    rates = [row["cells"] / (row["iteration"] * row["ranks"]) for row in rows]
    return [row | {"efficiency": rate / rates[0]} for row, rate in zip(rows, rates, strict=True)]


def study_table(title: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    times = "iteration", *PHASES
    lines = [
        (row["ranks"], row["cells"], *(round(1e3 * row[key], 2) for key in times), f"{row['imbalance']:.1%}",
         round(row["memory_mib"]), f"{row['efficiency']:.0%}")
        for row in rows
    ]  # fmt: skip
    return Table(
        title, ("ranks", "cells", *(f"{key} ms" for key in times), "imbalance", "most MiB", "efficiency"), lines, "Time"
    )
