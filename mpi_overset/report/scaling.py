"""Tables of how work, time and memory fall on the ranks."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from .findings import Table

PHASES = ("compute", "wait", "halo", "donors")


def _milliseconds(row: Mapping[str, Any], keys: Sequence[str]) -> list[float]:
    return [round(1e3 * row[key], 2) for key in keys]


def rank_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    head = "rank", "parts", "cells", "messages", *(f"{phase} ms" for phase in PHASES), "MiB"
    lines = [
        (rank, row["parts"], row["cells"], row["messages"], *_milliseconds(row, PHASES), round(row["memory_mib"]))
        for rank, row in enumerate(rows)
    ]
    return Table("Ranks: time in an iteration, and peak memory", head, lines, "Time")


def prediction_table(prediction: Mapping[str, Any]) -> Table:
    titles = {
        "cells": "cells",
        "work": "work, in computed cells",
        "parts": "parts",
        "messages": "messages in an exchange",
        "values": "cell values sent in one",
        "memory_mib": "MiB",
    }
    rows = []
    for key, title in titles.items():
        values = [rank[key] for rank in prediction["by_rank"]]
        rows.append((title, round(min(values)), round(fmean(values)), round(max(values))))
    return Table(f"Predicted for {prediction['ranks']:,} ranks", ("on a rank", "least", "mean", "most"), rows)


def study(summaries: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A row for each run. Efficiency is cells in a second on a rank, over that of the run on the fewest ranks."""
    rows = []
    for summary in sorted(summaries, key=lambda summary: summary["ranks"]):
        ranks = summary["by_rank"]
        busy = [rank["compute"] + rank["halo"] + rank["donors"] for rank in ranks]
        row = {
            "ranks": summary["ranks"],
            "cells": summary["cells"],
            "iteration": max(rank["iteration"] for rank in ranks),
            **{phase: fmean(rank[phase] for rank in ranks) for phase in PHASES},
            "imbalance": max(busy) / fmean(busy) - 1,
            "memory_mib": max(rank["memory_mib"] for rank in ranks),
        }
        rows.append(row)
    rates = [row["cells"] / (row["iteration"] * row["ranks"]) for row in rows]
    return [row | {"efficiency": rate / rates[0]} for row, rate in zip(rows, rates, strict=True)]


def study_table(title: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    times = "iteration", *PHASES
    head = "ranks", "cells", *(f"{key} ms" for key in times), "imbalance", "most MiB", "efficiency"
    lines = []
    for row in rows:
        imbalance = f"{row['imbalance']:.1%}"
        efficiency = f"{row['efficiency']:.0%}"
        memory = round(row["memory_mib"])
        lines.append((row["ranks"], row["cells"], *_milliseconds(row, times), imbalance, memory, efficiency))
    return Table(title, head, lines, "Time")
