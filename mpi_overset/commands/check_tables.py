"""What `check` found, as tables for the terminal and the report."""

from typing import Any

from ..mesh.block import show_point, without_noise
from ..report import scaling
from ..report.findings import Table
from ..report.grid_tables import quality_table
from ..report.terminal import Console

Found = dict[str, Any]  # what `check --json` prints


def tables(found: Found) -> list[Table]:
    measured = [block for block in found["blocks"] if "skew" in block]
    of_grid = [_blocks(found), quality_table(measured), _interfaces(found), _boundaries(found)]
    return of_grid + [make(found[key]) for key, make in (("bodies", _bodies), ("flight", _flight)) if key in found]


def show(found: Found, console: Console) -> None:
    for file, flavour in found["flavours"].items():
        console.say(f"{file}: {flavour}")
    for table in tables(found):
        console.table(table)
    console.say()
    if memory := found.get("memory_mib"):
        console.say(
            f"{found['cells']:,} cells; about {memory['connect']:,} MiB to connect, {memory['run']:,} MiB to run"
        )
    if "steps_not_flown" in found:
        console.say(
            f"The motion was not flown. Add --fly to connect the grids at its {found['steps_not_flown']:,} steps"
        )
    if prediction := found.get("prediction"):
        console.table(scaling.prediction_table(prediction))
        balance = f"\nThe busiest rank has {prediction['imbalance']:.1%} more work than the mean"
        idle = sum(not row["cells"] for row in prediction["by_rank"])
        console.say(f"{balance}; {idle:,} of the ranks have none" if idle else balance)
    for warning in found["warnings"]:
        console.warn(warning)


def show_xintout(found: Found, console: Console) -> None:
    rows = [(key.replace("_", " "), value) for key, value in found.items() if key != "faults"]
    console.table(Table("XINTOUT", ("measure", "value"), rows))


def _blocks(found: Found) -> Table:
    rows = []
    for block in found["blocks"]:
        size = " x ".join(map(str, block["shape"]))
        extent = ", ".join(f"{lo:.4g} to {hi:.4g}" for lo, hi in without_noise(block["bounds"]).T)
        rows.append((block["name"], size, block.get("handedness", ""), *block.get("volumes", ("", "")), extent))
    return Table("Blocks", ("name", "nodes", "handed", "least volume", "greatest", "x, y, z"), rows, "Grid")


def _interfaces(found: Found) -> Table:
    rows = [(_place(face["a"]), _place(face["b"]), str(face["transform"])) for face in found["interfaces"]]
    return Table("Matched interfaces", ("face", "meets", "transform"), rows, "Grid")


def _boundaries(found: Found) -> Table:
    rows = [
        (_place(patch), f"{patch['type']} (assumed)" if patch["assumed"] else patch["type"])
        for patch in found["boundaries"]
    ]
    return Table("Boundaries", ("face", "type"), rows, "Grid")


def _bodies(bodies: list[dict[str, Any]]) -> Table:
    def listed(names: list[str]) -> str:
        return ", ".join(names) if len(names) <= 4 else f"{names[0]} and {len(names) - 1} more"

    rows = [(body["name"], listed(body["blocks"]), body["parent"], body["motion"]) for body in bodies]
    return Table("Bodies", ("name", "blocks", "carried by", "motion"), rows, "Grid")


def _flight(flight: dict[str, Any]) -> Table:
    ending = "then it fails" if flight["failure"] else "no contact"
    rows = [
        ("flown", f"{flight['steps']:,} steps of {flight['time_step']:.6g}, to time {flight['time']:.6g}; {ending}")
    ]
    if flight["held"]:
        rows.append(("free bodies held at their start", ", ".join(flight["held"])))
    rows.append(("most orphans at a step", f"{flight['most_orphans']:,}"))
    divided = "none"
    if flight["divided_steps"]:
        divided = f"{flight['divided_steps']:,}, into up to {flight['most_pieces']} pieces"
        divided += f"; the first ends at time {flight['first_divided']:.6g}"
    rows.append(("steps that a run would divide", divided))
    if gap := flight["least_gap"]:
        between = " and ".join("the fixed grid" if name is None else f"'{name}'" for name in gap["bodies"])
        place = f"at time {gap['time']:.6g}, between {between}, near {show_point(gap['position'])}"
        rows.append(("least gap between walls", f"{gap['gap']:.4g} {place}"))
    if worst := flight["least_quality"]:
        place = f" at time {worst['time']:.6g}, for {worst['where']}" if worst["quality"] < 1 else ""
        rows.append(("least quality of a stencil", f"{worst['quality']:.3g}{place}"))
    return Table("Flight with no flow", ("measure", "value"), rows, "Grid")


def _place(region: dict[str, Any]) -> str:
    along_face = [axis for axis in "ijk" if axis != region["face"][0]]
    ranges = [f"{axis} {region[axis][0]}..{region[axis][1]}" for axis in along_face]
    return " ".join([region["block"], region["face"], *ranges])
