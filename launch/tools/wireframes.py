"""A writer of wireframes, for the tests too. Run by itself, it writes the shipped nacelle's agps.wfd."""

from pathlib import Path

import numpy as np

from mpi_overset.gridgen.tools.spacing import geometric

AROUND = 24  # cells round the nacelle


def write_wireframe(path, pieces, field="{:10.4f}"):
    """Edges [n, 3] and faces [rows, n, 3], in BCON's fixed columns."""
    lines = []
    for piece in pieces:
        rows = piece[None] if piece.ndim == 2 else piece
        lines.append(f"{rows.shape[1]:9d}.{len(rows):9d}.")
        for row in rows:
            for first in range(0, len(row), 2):  # two points to a line
                values = row[first : first + 2].ravel() + 0.0  # adding zero turns -0.0 into 0.0
                lines.append("".join(map(field.format, values)))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("\n".join(lines) + "\n")


def _line(start, end, points, stretch=1.0):
    return start + (end - start) * geometric(points, stretch)


def _revolved(meridian):
    angles = np.linspace(0, 2 * np.pi, AROUND + 1)[:, None]
    x, radius = meridian.real, meridian.imag
    return np.stack(np.broadcast_arrays(x, radius * np.sin(angles), radius * np.cos(angles)), axis=2)


def nacelle_pieces():
    """Meridian lines are x + i radius. The walls and the engine's faces are revolved; the rest lie on the seam."""
    along = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 37))
    cowl = 4 * along + 1j * (1 + 0.42 * np.sqrt(along) * (1 - along) - 0.1 * along)
    duct = geometric(13, 12)
    inlet = 1.2 * duct + 1j * (1 - 0.16 * np.sqrt(duct) * (1 - duct) ** 2)
    lip, edge = cowl[0], cowl[-1]
    core = 4 + 0.4j  # the rim of the core's exhaust
    nozzle = _line(3.3 + 0.92j, edge, 9, 0.3)
    plug = _line(3.3 + 0.4j, core, 9, 0.3)
    fan_face = _line(1.2, inlet[-1], 13, 0.4)
    fan_exhaust = _line(plug[0], nozzle[0], 9)
    core_exhaust = _line(4, core, 7)
    faces = [inlet, cowl, nozzle, plug, fan_face, fan_exhaust, core_exhaust]

    front, back, far = -9, 14, 9j
    seam = [
        # In the inlet, and ahead of it.
        _line(0j, 1.2, 13, 12),
        _line(0j, lip, 13, 0.3),
        _line(0j, front, 21, 60),
        _line(lip, front + 1.5j, 21, 60),
        _line(front, front + 1.5j, 13),
        # Outside the cowl.
        _line(front + 1.5j, front + far, 21, 10),
        _line(front + far, -1 + far, 21, 0.4),
        _line(lip, -1 + far, 21, 50),
        _line(-1 + far, 5 + far, 37),
        _line(edge, 5 + far, 21, 50),
        # Behind the nozzles.
        _line(core, edge, 9),
        _line(4 + 0j, back, 21, 30),
        _line(core, back + 0.4j, 21, 30),
        _line(edge, back + 0.9j, 21, 30),
        _line(5 + far, back + far, 21, 3),
        _line(back, back + 0.4j, 7),
        _line(back + 0.4j, back + 0.9j, 9),
        _line(back + 0.9j, back + far, 21, 30),
    ]
    rings = np.array([front + 1.5j, front + far, -1 + far, 5 + far, back + far, back + 0.9j, back + 0.4j])
    return [*map(_revolved, faces), *(_revolved(line)[0] for line in seam), *_revolved(rings).swapaxes(0, 1)]


if __name__ == "__main__":
    write_wireframe(Path(__file__).resolve().parents[2] / "cases/wireframe_nacelle/agps.wfd", nacelle_pieces())
