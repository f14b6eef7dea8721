"""`report.html`: one file that needs nothing else."""

import json
from html import escape
from pathlib import Path

from .findings import INDENT, Findings, Table, show
from .plots import COLOURS

MAX_ROWS = 500
SECTIONS = (
    "Loads",
    "Motion",
    "Animation",
    "Orphans",
    "Convergence",
    "Pressure",
    "Span loading",
    "Skin friction",
    "Mach number",
    "Eddy viscosity",
    "Lines",
    "Connectivity",
    "Grid",
    "Time",
)


def render(findings: Findings) -> str:
    bodies = {name: _section(findings, name) for name in SECTIONS}
    names = [name for name in SECTIONS if bodies[name]]
    parts = [
        f"<h1>{escape(findings.title)}</h1>",
        f'<p class="verdict {escape(findings.standing)}">{escape(findings.verdict)}</p>',
    ]
    parts += [f'<p class="warning">{escape(warning)}</p>' for warning in findings.warnings[:MAX_ROWS]]
    parts.append("<nav>" + " ".join(f'<a href="#{name.split()[0]}">{name}</a>' for name in names) + "</nav>")
    parts += [f'<h2 id="{name.split()[0]}">{name}</h2>\n{bodies[name]}' for name in names]
    if findings.scenes:
        data = {"meshes": findings.meshes, "scenes": findings.scenes, "blocks": findings.blocks, "colours": COLOURS}
        text = json.dumps(data).replace("<", "\\u003c")  # so that no name can end the element
        parts.append(f'<script id="data" type="application/json">{text}</script>')
        parts.append(f'<script type="module">\n{_asset("viewer.js")}\n{_asset("player.js")}</script>')
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(findings.title)}</title><style>{_asset('style.css')}</style>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(parts) + "\n</body></html>\n"


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _section(findings: Findings, name: str) -> str:
    scenes = [escape(title) for title, scene in findings.scenes.items() if scene["section"] == name]
    parts = [
        f'<figure class="scene" data-scene="{title}"><figcaption>{title}</figcaption></figure>' for title in scenes
    ]
    parts += findings.plots.get(name, [])
    tables = [table for table in findings.tables if table.section == name and table.rows]
    return "".join(parts + [_table(table, is_first=table is tables[0]) for table in tables])


def _table(table: Table, is_first: bool) -> str:
    is_text = [isinstance(value, str) and not value.startswith("(") for value in table.rows[0]]  # (i, j, k) is a number
    styles = ["" if text else ' class="number"' for text in is_text]

    def line(tag: str, row: tuple[object, ...]) -> str:
        cells = [f"<{tag}{style}>{escape(show(value))}</{tag}>" for value, style in zip(row, styles, strict=True)]
        kind = ' class="part"' if show(row[0]).startswith(INDENT) else ""
        return f"<tr{kind}>{''.join(cells)}</tr>"

    body = line("th", table.head) + "".join(line("td", row) for row in table.rows[:MAX_ROWS])
    more = f"<p>and {len(table.rows) - MAX_ROWS} more</p>" if len(table.rows) > MAX_ROWS else ""
    title = "" if is_first and table.title == table.section else f"<h3>{escape(table.title)}</h3>"
    note = f'<p class="note">{escape(table.note)}</p>' if table.note else ""
    return f'{title}<div class="table"><table>{body}</table></div>{more}{note}'
