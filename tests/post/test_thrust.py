"""Thrust and drag, against one-dimensional theory and a momentum balance round the engines."""

import numpy as np
import pytest
import yaml

import mpi_overset
from launch.tools import workloads
from launch.tools.workloads import box_engines, write_case
from launch.validation import momentum
from mpi_overset.formats import plot3d

from support import box, label, ring, table

FAN, JET = {"capture_ratio": 0.9}, {"velocity_ratio": 1.3, "total_temperature": 1.5}
ENGINE = {"main": (1.5, 2.5, FAN, JET)}
SOLVER = {"orders": 6}


def run(case, **overrides):
    return mpi_overset.run(mpi_overset.load(case, overrides), case.parent, quiet=True)


def engines_of(case, **overrides):
    found = run(case, **{"solver.iterations": 0}, **overrides)["engines"]
    return {engine["name"]: (engine["inlets"], engine["exhausts"]) for engine in found}


def round_the_engines(x, y, z):
    """The balance leaves out the scheme's dissipation, so its sides must stay clear of the jets' shear layers."""
    return (np.abs(x - 0.5) < 2) & (np.abs(y - 2) < 1.75)


def round_the_axis(x, y, z):
    return (np.abs(x - 0.5) < 2) & (np.hypot(y, z * (z != 0.5)) < 2.5)


ON_AXIS = {"main": (0, 1, FAN, JET)}
CASES = {
    "one engine": (ENGINE, {}, round_the_engines),
    "at incidence": (ENGINE, {"flow": {"mach": 0.5, "alpha": 4}}, round_the_engines),
    "two engines": ({"low": (1, 1.5, FAN, JET), "high": (2.5, 3, {"capture_ratio": 0.8}, JET)}, {}, round_the_engines),
    "half": (ON_AXIS, {"bottom": "symmetry"}, round_the_axis),
    "wedge": (ON_AXIS, {"bottom": "axis", "wedge": True}, round_the_axis),
    "in a tunnel": (ENGINE, {"bottom": "wall", "top": "wall", "ends": ("inflow", "outflow")}, round_the_engines),
}


@pytest.mark.parametrize("name", CASES)
def test_the_account_agrees_with_theory_and_with_a_momentum_balance(tmp_path, name):
    engines, options, is_inside = CASES[name]
    result = run(box_engines(tmp_path, engines, solver=SOLVER, **options))
    assert result["converged"]
    assert {engine["name"] for engine in result["engines"]} == set(engines)
    flows = {opening["name"]: opening["mass_flow"] for opening in result["openings"]}
    for engine in result["engines"]:
        low, high, fan, _ = engines[engine["name"]]
        area = np.sin(np.radians(5)) / 2 if name == "wedge" else high - low
        assert engine["ram_drag"] == pytest.approx(2 * fan["capture_ratio"] * area, rel=1e-4)
        jet = -flows[f"{engine['name']} jet"] * 1.3 * 0.5 * np.cos(np.radians(result["alpha"])) / 0.125
        assert engine["gross_thrust"] == pytest.approx(jet, rel=1e-6)

    thrust = result["thrust"]
    net = thrust["net_force"]["cd"]
    assert net == pytest.approx(thrust["external_drag"] - thrust["net_thrust"], abs=1e-12)
    assert net == pytest.approx(momentum.net_drag(tmp_path, result, is_inside), abs=1e-3 * thrust["ram_drag"])


def test_pre_entry_drag_is_that_of_one_dimensional_flow(tmp_path):
    """A duct of thin walls, so long that the flow at its fan is uniform. It has no exhaust."""
    outward = np.append(0, np.cumsum(0.0625 * 1.2 ** np.arange(32)))
    along, inside = np.linspace(0, 2, 33), np.linspace(0, 0.5, 9)
    lines = {
        "ahead": (-outward[::-1], np.append(inside, 0.5 + outward[1:])),
        "duct": (along, inside),
        "outside": (np.append(along, 2 + outward[1:]), 0.5 + outward),
    }
    blocks = {name: np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1) for name, (x, y) in lines.items()}
    boundaries = [
        label(["ahead", "duct"], "jmin", "symmetry"),
        label("duct", "jmax", "wall"),
        label("outside", "jmin", "wall"),
        label("duct", "imax", "outflow", name="fan", capture_ratio=0.9),
    ]
    result = run(write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.5}, solver=SOLVER))
    mach = np.linspace(0.2, 0.5, 3001)
    temperature = 1.05 / (1 + 0.2 * mach**2)
    speed = mach * np.sqrt(temperature)
    mass_flux = temperature**2.5 * speed
    additive = np.interp(0.45, mass_flux, mass_flux * (speed - 0.5) + (temperature**3.5 - 1) / 1.4) * 0.5 / 0.125
    thrust = result["thrust"]
    assert thrust["pre_entry_drag"] == pytest.approx(additive, abs=1e-3 * thrust["ram_drag"])
    assert (thrust["gross_thrust"], thrust["net_thrust"]) == (0, -thrust["ram_drag"])


def test_a_fan_face_that_two_grids_cover_counts_once(tmp_path):
    case = box_engines(tmp_path / "one", ENGINE, solver=SOLVER)
    given = yaml.safe_load(case.read_text())
    blocks = {
        name: b.xyz
        for name, b in zip(given["grids"][0]["names"], plot3d.read_grid(case.parent / "input.xyz").blocks, strict=True)
    }
    blocks["patch"] = box((-0.9, 1.6, 0), (0, 2.4, 0), (13, 13, 1))
    boundaries = [*given["boundaries"], label("patch", "imax", "outflow", name="main fan", **FAN)]
    alone = run(case)["thrust"]
    lapped = run(write_case(tmp_path / "two", blocks, boundaries=boundaries, flow=given["flow"], solver=SOLVER))[
        "thrust"
    ]
    assert lapped["ram_drag"] == pytest.approx(alone["ram_drag"], rel=0.01)
    assert lapped["net_force"]["cd"] == pytest.approx(alone["net_force"]["cd"], abs=0.01 * alone["ram_drag"])


def u_bend(folder):
    """Its legs differ in length, so the duct reaches on behind its inlet."""
    blocks = {
        "in": box((-1, 1, 0), (0, 2, 0), (5, 5, 1)),
        "bend": ring(1, 2, 13, 5, angles=(90, -90)),
        "out": box((-4, -2, 0), (0, -1, 0), (9, 5, 1)),
    }
    ends = [label("in", "imin", "inflow"), label("out", "imin", "outflow")]
    return write_case(
        folder, blocks, boundaries=[label(list(blocks), ["jmin", "jmax"], "wall"), *ends], flow={"mach": 0.2}
    )


def channel(*kinds, floor="wall"):
    """With these types at its two ends and on its top."""
    boundaries = [
        label(1, face, kind) for face, kind in zip(("imin", "imax", "jmax", "jmin"), (*kinds, floor), strict=True)
    ]
    blocks = {"bump": workloads.bump_grid((12, 6, 1))[:, :, :1]}
    return lambda folder: write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.5})


@pytest.mark.parametrize(
    "case",
    [
        lambda folder: workloads.choked_nozzle(folder, (12, 6)),
        u_bend,
        channel("inflow", "outflow", "wall"),
        channel("inflow", "outflow", "farfield"),
        channel("inflow", "farfield", "wall"),
        channel("farfield", "outflow", "wall"),
        channel("inflow", "outflow", "farfield", floor="farfield"),
        channel("farfield", "outflow", "farfield"),
    ],
)
def test_the_ends_of_a_duct_or_a_tunnel_are_no_engine(tmp_path, case):
    assert engines_of(case(tmp_path)) == {}


def test_each_exhaust_finds_its_inlet_and_an_inlet_needs_none(tmp_path):
    engines = {"low": (0.5, 1, FAN, JET), "scoop": (1.5, 2, FAN, None), "high": (2.5, 3, FAN, JET)}
    assert engines_of(box_engines(tmp_path, engines, ends=("inflow", "outflow"))) == {
        "low": (["low fan"], ["low jet"]),
        "scoop fan": (["scoop fan"], []),
        "high": (["high fan"], ["high jet"]),
    }


def test_the_case_may_name_the_faces(tmp_path):
    nozzle = workloads.choked_nozzle(tmp_path / "nozzle", (12, 6))
    assert engines_of(nozzle, **{"output.engine_faces": ["chamber"]}) == {"chamber": ([], ["chamber"])}
    assert engines_of(box_engines(tmp_path, ENGINE), **{"output.engine_faces": []}) == {}
    with pytest.raises(mpi_overset.InputError, match="named 'chamer'; did you mean 'chamber'"):
        run(nozzle, **{"output.engine_faces": ["chamer"]})


def test_the_terminal_the_report_and_the_polar_have_the_account(tmp_path, capfd):
    engines = {"<b>": (1.5, 2.5, FAN, JET), "scoop": (3, 3.5, FAN, None)}
    result = mpi_overset.run(box_engines(tmp_path, engines, solver={"iterations": 5}), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<td>&lt;b&gt;</td>" in page
    for text in (capfd.readouterr().out, page):
        assert "Net force = external drag - net thrust" in text
        assert f"{result['thrust']['external_drag']:.5g}" in text
    result = run(tmp_path / "input.yaml", **{"sweep.mach": [0.4, 0.5]})
    polar = table(tmp_path / "polar.csv")
    assert polar["net_cd"][-1] == result["thrust"]["net_force"]["cd"]
    assert polar["net_cd"] == pytest.approx(polar["external_drag"] - polar["net_thrust"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("resolution", "solver"), [(1, {}), (0.5, {"solver.flux": "jst"}), (0.5, {"solver.equations": "potential"})]
)
def test_a_smooth_nacelle_has_almost_no_external_drag(tmp_path, resolution, solver):
    """D'Alembert's paradox: the suction on the cowl's lip cancels the pre-entry drag.

    What is left is the scheme's error. With the default flux it is 0.4 of CD at resolution 0.5, and of second order.
    """
    overrides = {"resolution": resolution, "flow.alpha": 0, **solver}
    result = mpi_overset.run(mpi_overset.load(workloads.CASES / "nacelle/case.yaml", overrides), tmp_path, quiet=True)
    assert abs(result["thrust"]["external_drag"]) < 0.2 * abs(result["cd"]), (result["thrust"], result["cd"])
