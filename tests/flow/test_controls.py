"""Methods, engine boundaries, periodicity, stopping rules and recovery."""

import h5py
import numpy as np
import pytest
from scipy.optimize import brentq

import mpi_overset
from launch.tools.workloads import bump, bump_grid, naca0012, naca0012_overset, revolved, write_case
from mpi_overset.flow.multigrid import Multigrid

from support import ORIENTATIONS, box, cell_flow, cli, label, reorient, reoriented_face, rotate, summary, table


def run(case, folder=None, **overrides):
    return mpi_overset.run(mpi_overset.load(case, overrides), folder or case.parent, quiet=True)


@pytest.mark.parametrize(
    "solver",
    [
        {"stages": 3},
        {"stages": 4, "smoothing": 0.6},
        {"stages": 5, "smoothing": 0},
        {"enthalpy_damping": 0.1, "transonic_damping": True},
        {"levels": 3, "cfl": 20},
        {"levels": 1},
    ],
)
@pytest.mark.parametrize("flux", ["matrix", "jst"])
def test_every_method_reaches_the_same_flow(tmp_path, flux, solver):
    case = naca0012(tmp_path, 0.7, 2, (48, 16))
    usual, other = (run(case, **{"grids.1.far_field": 10, "solver": {"flux": flux, **own}}) for own in ({}, solver))
    assert other["converged"] and other["cl"] == pytest.approx(usual["cl"], abs=2e-6)


def test_multigrid_needs_no_power_of_two(tmp_path):
    cycles = [run(naca0012(tmp_path, 0.5, 2, cells))["iterations"] for cells in ((128, 64), (134, 61))]
    assert (
        cycles[1]
        < 1.3 * cycles[0]
        < run(naca0012(tmp_path, 0.5, 2, (128, 64)), **{"solver.levels": 1, "solver.iterations": 150})["iterations"]
    )


def duct(folder, inflow, outflow, gamma=1.4):
    boundaries = [
        label(1, ["jmin", "jmax"], "wall"),
        label(1, "imin", "inflow", **inflow),
        label(1, "imax", "outflow", **outflow),
    ]
    case = write_case(
        folder,
        {"duct": box((0, 0, 0), (2, 0.5, 0), (17, 7, 1))},
        boundaries=boundaries,
        flow={"mach": 0.4, "gamma": gamma},
    )
    result = run(case, **{"solver.orders": 10})
    assert result["converged"]
    rho, x, _, _, energy = cell_flow(folder)[0][0].reshape(-1, 5).mean(axis=0)
    p = (gamma - 1) * (energy - 0.5 * x * x / rho)
    return {
        "speed": x / rho,
        "mach": x / np.sqrt(gamma * p * rho),
        "p": gamma * p,
        "flow": result["openings"][1]["mass_flow"],
    }


@pytest.mark.parametrize(
    ("inflow", "outflow", "expected"),
    [
        ({}, {"mach": 0.6}, {"mach": 0.6, "p": (1.032 / 1.072) ** 3.5}),
        ({}, {"mass_flow": 0.25}, {"flow": 0.25}),
        ({"total_temperature": 1.3}, {"capture_ratio": 0.7}, {"flow": 0.7 * 0.5 * 0.4}),
        ({}, {"capture_ratio": 0.7, "capture_area": 0.3}, {"flow": 0.7 * 0.3 * 0.4}),
        ({"velocity_ratio": 2, "total_temperature": 2}, {}, {"speed": 0.8, "p": 1}),
        ({"velocity_ratio": 3.5}, {}, {"speed": 1.4, "p": 1}),
        ({"nozzle_pressure_ratio": 1.5}, {}, {"mach": np.sqrt(5 * (1.5 ** (2 / 7) - 1))}),
        ({"mach": 2, "nozzle_pressure_ratio": 10}, {"mach": 1.1}, {"mach": 2, "p": 10 / 1.8**3.5}),
    ],
)
def test_engine_faces_give_the_one_dimensional_flow(tmp_path, inflow, outflow, expected):
    found = duct(tmp_path, inflow, outflow)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_another_gas(tmp_path):
    assert duct(tmp_path, {"nozzle_pressure_ratio": 1.5}, {}, 5 / 3)["mach"] == pytest.approx(
        np.sqrt(3 * (1.5**0.4 - 1))
    )


def test_a_mass_flow_beyond_choking_is_reported(tmp_path):
    boundaries = [
        label(1, ["jmin", "jmax"], "wall"),
        label(1, "imin", "inflow"),
        label(1, "imax", "outflow", mass_flow=9, name="fan"),
    ]
    run(
        write_case(
            tmp_path,
            {"duct": box((0, 0, 0), (2, 0.5, 0), (17, 7, 1))},
            boundaries=boundaries,
            flow={"mach": 0.4},
            solver={"iterations": 100},
        )
    )
    assert "the duct is choked" in (tmp_path / "report.html").read_text()


def test_fan_and_core_streams_leave_with_their_own_mass_flows(tmp_path):
    boundaries = [
        label(1, ["jmin", "jmax"], "symmetry"),
        label(1, "imin", "inflow", j=[1, 17], name="core", velocity_ratio=2, total_temperature=2),
        label(1, "imin", "inflow", j=[17, 49], name="fan", velocity_ratio=1.3),
        label(1, "imax", "outflow"),
    ]
    result = run(
        write_case(tmp_path, {"jet": box((0, 0, 0), (2, 3, 0), (17, 49, 1))}, boundaries=boundaries, flow={"mach": 0.4})
    )
    theory = [-0.8 / (2 * 1.032 - 0.2 * 0.8**2), -2 * 0.52 / (1.032 - 0.2 * 0.52**2)]
    assert result["converged"] and [o["mass_flow"] for o in result["openings"][:2]] == pytest.approx(theory, rel=0.02)


def test_translational_periodicity_with_a_source_at_an_angle(tmp_path):
    one = bump_grid((16, 6, 1))[:, :, :1] * [1, 1, 0]
    one[..., 1] += 0.1 * np.sin(one[..., 0] * 2 * np.pi / 3) * (1 - one[..., 1] / 0.8)
    for name, pieces in (("one", {"a": one}), ("two", {"a": one, "b": one[::-1] + [3, 0, 0]})):
        boundaries = [
            label("a", "imin", "periodic"),
            label(len(pieces), "imin" if name == "two" else "imax", "periodic"),
        ]
        boundaries += [
            label(list(pieces), "jmin", "inflow", direction=[1, 2, 0]),
            label(list(pieces), "jmax", "outflow"),
        ]
        assert run(write_case(tmp_path / name, pieces, boundaries=boundaries, flow={"mach": 0.3}))["converged"]
    flow = cell_flow(tmp_path / "one")[0][0]
    assert np.allclose(cell_flow(tmp_path / "two")[0][0], flow, atol=1e-6)
    assert flow[..., 2] / flow[..., 1] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("turn", [ORIENTATIONS[0], ORIENTATIONS[29]])
def test_a_periodic_sector_gives_the_flow_of_the_whole_annulus(tmp_path, turn):
    x, radius = np.meshgrid(np.linspace(0, 2, 9), np.linspace(1, 1.5, 5), indexing="ij")
    whole = revolved(x, radius, 360, 24)
    twist = 3 * np.arctan2(whole[..., 1], whole[..., 2]) + 2 * whole[..., 0]  # a helical hub, which makes swirl
    whole[..., 1:] *= (1 + 0.03 * np.sin(twist) * (1.5 - radius[..., None]))[..., None]
    for name, xyz in (("whole", whole), ("sector", whole[:, :, :9])):
        faces = {"wall": ["jmin", "jmax"]} | ({"periodic": ["kmin", "kmax"]} if name == "sector" else {})
        boundaries = [label(1, [reoriented_face(face, turn) for face in own], kind) for kind, own in faces.items()]
        case = write_case(tmp_path / name, {"a": reorient(xyz, turn)}, boundaries=boundaries, flow={"mach": 0.5})
        assert run(case)["converged"]
    along = turn[0].index(2)
    expected = cell_flow(tmp_path / "whole")[0][0].take(range(8) if turn[1][along] > 0 else range(16, 24), along)
    assert np.abs(cell_flow(tmp_path / "sector")[0][0] - expected).max() < 1e-7


def test_periodic_faces_that_cannot_pair_are_refused(tmp_path):
    with pytest.raises(mpi_overset.InputError, match="imin is periodic, but no motion was found"):
        run(
            write_case(
                tmp_path, {"a": bump_grid((6, 4, 3))}, boundaries=[label(1, "imin", "periodic")], flow={"mach": 0.5}
            )
        )


def test_both_axis_conventions_give_the_same_six_coefficients(tmp_path):
    found = []
    for up, degrees in (("y", 0), ("z", 90)):
        xyz = rotate(bump_grid((12, 6, 6)), (degrees, 0, 0))
        boundaries = [
            label(1, "jmin", "wall", name="front", i=[1, 7]),
            label(1, "jmin", "wall", name="rear", i=[7, 13]),
        ]
        lengths = [2, 3, 4] if up == "z" else [2, 4, 3]
        flow = {"mach": 0.5, "alpha": -3, "beta": 4, "up": up}
        found.append(
            run(
                write_case(
                    tmp_path, {"a": xyz}, boundaries=boundaries, flow=flow, reference={"lengths": lengths, "mach": 0.25}
                )
            )
        )
    keys = ("cl", "cd", "cy", "cm", "c_roll", "c_yaw")
    assert [found[0][key] for key in keys] == pytest.approx([found[1][key] for key in keys], abs=1e-6)
    assert [sum(own[key] for own in found[1]["surfaces"].values()) for key in keys] == pytest.approx(
        [found[1][key] for key in keys]
    )
    wall = table(tmp_path / "surface.csv")  # x aft, y right, z up
    force = -(wall["cp"] * wall["area"])[:, None] * np.column_stack([wall[key] for key in ("nx", "ny", "nz")])
    moment = np.cross(np.column_stack([wall[key] for key in "xyz"]) - [0.25, 0, 0], force).sum(axis=0)
    body = found[1]["axes"]["body"]
    assert [body[key] for key in ("cd", "cy", "cl")] == pytest.approx(force.sum(axis=0))
    assert [body[key] for key in ("c_roll", "cm", "c_yaw")] == pytest.approx(moment / [-2, 3, -4])
    assert wall["dynamic_pressure"] == pytest.approx((1 + 0.7 * 0.25**2 * wall["cp"]) * wall["mach"] ** 2 / 0.25**2)


def test_the_loss_behind_a_normal_shock(tmp_path):
    x, height = np.meshgrid(np.linspace(0, 4, 161), np.linspace(0, 1, 5), indexing="ij")
    xyz = np.stack([x, height * (0.1 + 0.02 * x), 0 * x], axis=-1)[:, :, None]
    boundaries = [
        label(1, ["jmin", "jmax"], "wall"),
        label(1, "imin", "inflow"),
        label(1, "imax", "outflow", pressure=2.6),
    ]
    assert run(write_case(tmp_path, {"a": xyz}, boundaries=boundaries, flow={"mach": 1.5}))["converged"]
    wall = table(tmp_path / "surface.csv")
    behind, area = wall["x"] > 3.5, 1 + 0.2 * wall["x"][np.abs(np.diff(wall["mach"][:160])).argmax()]
    m = brentq(lambda m: (1 + 0.2 * m * m) ** 3 / m - area * 1.45**3 / 1.5, 1.5, 4)
    recovery = (6 * m * m / (m * m + 5)) ** 3.5 * (6 / (7 * m * m - 1)) ** 2.5
    assert wall["total_pressure_loss"][behind] == pytest.approx(1 - recovery, abs=0.01)
    assert wall["entropy"][behind] == pytest.approx(recovery**-0.4 - 1, abs=0.007)


def test_solving_for_a_lift(tmp_path):
    case = naca0012(tmp_path, 0.7, 0, (64, 32))
    found = run(case, **{"flow.cl": 0.4})
    assert found["converged"] and found["cl"] == pytest.approx(0.4, abs=1e-5)
    assert run(case, **{"flow.alpha": found["alpha"]})["cl"] == pytest.approx(0.4, abs=2e-5)


def test_stopping_on_settled_forces(tmp_path):
    case = naca0012(tmp_path, 0.7, 2, (64, 32), solver={"orders": 12})
    full, early = run(case), run(case, **{"solver.settle": 1e-3})
    assert early["stopped_by"] == "forces" and early["iterations"] < full["iterations"]
    assert early["cl"] == pytest.approx(full["cl"], abs=1e-3)


def test_a_section_of_a_2d_flow_has_its_loads(tmp_path):
    found = run(naca0012_overset(tmp_path, 0.6, 3, 64, output={"sections": [0.5]}))
    (section,) = found["sections"]
    assert section["chord"] == pytest.approx(1.00893, rel=1e-5)
    assert [section[key] * section["chord"] for key in ("cl", "cd")] == pytest.approx([found["cl"], found["cd"]])
    cut = table(tmp_path / "sections.csv")
    assert np.array_equal(np.sort(cut["cp"]), np.sort(table(tmp_path / "surface.csv")["cp"]))
    assert ((cut["side"] == "upper") == (cut["y"] > 0)).all()


def sabotage(monkeypatch, cycles):
    """Make these cycles spoil one cell."""
    cycle, count = Multigrid.cycle, iter(range(10**6))

    def spoiled(self, top=0):
        cycle(self, top)
        if top == 0 and next(count) in cycles:
            self.fine.level.layout.slots[0].view(self.fine.level.w)[:, 7, 3, 3] = np.nan

    monkeypatch.setattr(Multigrid, "cycle", spoiled)


def test_the_solver_backs_off_from_trouble_and_goes_on(tmp_path, monkeypatch, capsys):
    clean = run(bump(tmp_path, (16, 8, 8)))
    sabotage(monkeypatch, {6, 9})
    found = mpi_overset.run(bump(tmp_path, (16, 8, 8)), tmp_path)
    assert capsys.readouterr().out.count("going back") == 2
    assert found["converged"] and found["cl"] == pytest.approx(clean["cl"], abs=1e-7)


def test_when_nothing_helps_it_names_the_cell_and_keeps_the_last_good_state(tmp_path, monkeypatch):
    sabotage(monkeypatch, range(6, 10**6))
    with pytest.raises(mpi_overset.DivergenceError, match=r"block 'bump', cell \([6-9], [2-6], [2-6]\)"):
        run(bump(tmp_path, (16, 8, 8)))
    assert np.isfinite(cell_flow(tmp_path)[0][0]).all()
    monkeypatch.undo()
    assert mpi_overset.run(tmp_path / "input.yaml", tmp_path, restart=True)["converged"]


def test_an_explicit_run_at_an_absurd_courant_number_recovers(tmp_path):
    assert run(bump(tmp_path, (16, 6, 6)), solver={"smoothing": 0, "cfl": 12, "orders": 4})["converged"]


@pytest.mark.slow
def test_an_accelerated_run_restarts_exactly_on_other_ranks(tmp_path):
    case = naca0012_overset(tmp_path, 0.1, 2, 64, solver={"levels": 1, "split": 2, "iterations": 70, "orders": 13})
    run(case, tmp_path / "whole")
    run(case, tmp_path / "halves", **{"solver.iterations": 55})
    with h5py.File(tmp_path / "halves/solution.h5") as file:
        assert "memory" in file["blocks/1"]
    cli("run", case, "-o", tmp_path / "halves", "--restart", ranks=2)
    assert summary(tmp_path / "halves")["iterations"] == 70
    assert (tmp_path / "halves/history.csv").read_text() == (tmp_path / "whole/history.csv").read_text()


def test_a_flow_that_diverges_at_the_gentlest_settings_gets_more_dissipation_and_a_warning(tmp_path, monkeypatch):
    case = bump(tmp_path, (16, 8, 8))
    doubled = run(case, solver={"flux": "matrix", "k2": 1, "k4": 1 / 32})
    cycle = Multigrid.cycle

    def spoiled_until_raised(self, top=0):
        cycle(self, top)
        level = self.fine.level
        if top == 0 and level.scheme.k4 == 1 / 64:
            level.layout.slots[0].view(level.w)[:, 7, 3, 3] = np.nan

    monkeypatch.setattr(Multigrid, "cycle", spoiled_until_raised)
    with pytest.raises(mpi_overset.DivergenceError):
        run(case, **{"solver.raise_dissipation": False})
    raised = run(case)
    assert raised["converged"] and (raised["k2"], raised["k4"]) == (1, 1 / 32)
    assert raised["cl"] == pytest.approx(doubled["cl"], abs=1e-7)
    assert "the dissipation was raised" in (tmp_path / "report.html").read_text()
