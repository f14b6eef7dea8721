"""Today's code opens what earlier releases wrote.

Each folder beside this file is from one released commit; launch/tools/store_release.py makes it, and lists its files.
"""

import csv
import json
import re
import shutil
from html import escape
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import mpi_overset
from mpi_overset.cli.main import main
from mpi_overset.formats import plot3d

from support import cell_flow, summary, table

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/runs"))
PLACEHOLDER = re.compile(r"/released_*")  # for the folder that the release wrote in
LOADS = ("cl", "cd", "cm")
LOAD_TOLERANCE = 1e-6  # allows another CPU's round-off


def command(*arguments):
    """In this process, as starting another would take longer than the command."""
    assert main([str(argument) for argument in arguments]) == 0


def each_stored(name):
    paths = sorted(HERE.glob(f"*/cases/*/{name}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parents[2].name}-{path.parent.name}")


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    """A copy of a release's files, in which the resolved cases name the copied grids."""
    folder = shutil.copytree(HERE / request.param, tmp_path / "release")
    for case in folder.rglob("case.yaml"):
        case.write_text(with_paths_in(folder, case.read_text()))
    return folder


def with_paths_in(folder, text):
    return PLACEHOLDER.sub(lambda _: str(folder), text)


def point_checkpoint_at(folder, checkpoint):
    with h5py.File(checkpoint, "r+") as file:
        case = file.pop("case").asstr()[()]
        file["case"] = with_paths_in(folder, case)


def stored_history(folder):
    with h5py.File(folder / "solution.h5") as file:
        return {name: column[()] for name, column in file["history"].items()}


def assert_holds(today, released, where="the case"):
    """Every released value is there and unchanged. Keys may have been added since."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in today, f"{where} has lost {key}"
            assert_holds(today[key], value, key)
    elif isinstance(released, list):
        assert len(today) == len(released), where
        for ours, theirs in zip(today, released, strict=True):
            assert_holds(ours, theirs, where)
    else:
        assert today == released, where


def assert_history_goes_on(stored, folder):
    history = table(folder / "history.csv")
    rows = len(stored["iteration"])
    assert len(history["iteration"]) > rows
    assert history["iteration"].tolist() == list(range(len(history["iteration"])))
    for name, column in stored.items():
        assert history[name][:rows] == pytest.approx(column, rel=1e-6, abs=1e-12), name
    assert history["residual"][rows] < 2 * stored["residual"][-1], "the stored flow was not taken up"


def assert_ends_as(resumed, unbroken):
    assert resumed["stopped_by"] == unbroken["stopped_by"]
    assert resumed["iterations"] <= 1.2 * unbroken["iterations"]
    for load in LOADS:
        assert resumed[load] == pytest.approx(unbroken[load], abs=LOAD_TOLERANCE), load


def test_the_files_are_there_and_name_no_machine():
    assert "6645821" in RELEASES
    for path in HERE.glob("*/**/*"):
        if path.is_file() and "__pycache__" not in path.parts:
            for named in re.findall(rb"""(?:file: |"title": ")(/[\w.-]+)""", path.read_bytes()):
                assert PLACEHOLDER.fullmatch(named.decode()), path


@each_stored("case.yaml")
def test_a_case_means_what_it_did(path, tmp_path):
    """As typed, it takes the same defaults but for the flux. As the release resolved it, it is the same case."""
    stored_in = path.parents[2]
    resolved = tmp_path / "resolved.yaml"
    resolved.write_text(with_paths_in(stored_in, path.with_name("resolved.yaml").read_text()))
    command("convert", path, tmp_path / "from_typed.yaml", "--set", "solver.flux=jst")
    command("convert", resolved, tmp_path / "from_resolved.yaml")
    today = yaml.safe_load((tmp_path / "from_typed.yaml").read_text())
    assert_holds(today, yaml.safe_load(resolved.read_text()))
    assert yaml.safe_load((tmp_path / "from_resolved.yaml").read_text()) == today


@each_stored("nodes.json")
def test_generators_give_the_released_nodes(path, tmp_path):
    """Or a released checkpoint of a generated grid would no longer fit its case."""
    command("grid", path.with_name("case.yaml"), "-o", tmp_path / "grid.xyz")
    blocks = plot3d.read_grid(tmp_path / "grid.xyz").blocks
    samples = json.loads(path.read_text())
    assert [list(block.shape) for block in blocks] == [sample["shape"] for sample in samples]
    for block, sample in zip(blocks, samples, strict=True):
        i, j, k = np.transpose(sample["indices"])
        np.testing.assert_allclose(block.xyz[i, j, k], sample["nodes"], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", ["steady", "overset", "unsteady", "potential"])
def test_a_checkpoint_goes_on_to_the_unbroken_result(release, name, capfd):
    run = release / "runs" / name
    stored = stored_history(run / "out")
    unbroken = json.loads((run / "unbroken.json").read_text())
    assert abs(stored["cl"][-1] - unbroken["cl"]) > 3 * LOAD_TOLERANCE, "it was stopped too late to show anything"

    resumed = mpi_overset.run(run / "case.yaml", run / "out", restart=True)

    assert "Resuming from the checkpoint\n" in capfd.readouterr().out
    assert not (run / "out/previous").exists()
    assert_history_goes_on(stored, run / "out")
    assert_ends_as(resumed, unbroken)


@pytest.mark.parametrize("name", ["steady", "overset", "unsteady"])
def test_a_case_run_afresh_with_jst_gives_the_released_result(release, name, tmp_path):
    run = release / "runs" / name
    afresh = mpi_overset.run(mpi_overset.load(run / "case.yaml", {"solver.flux": "jst"}), tmp_path / "new", quiet=True)
    assert_ends_as(afresh, json.loads((run / "unbroken.json").read_text()))


def test_each_point_of_a_sweep_goes_on(release):
    run = release / "runs/sweep"
    points = sorted((run / "out/points").iterdir())
    stored = [stored_history(point) for point in points]
    unbroken = json.loads((run / "unbroken.json").read_text())["polar"]

    polar = mpi_overset.run(run / "case.yaml", run / "out", restart=True, quiet=True)["polar"]

    assert len(polar) == len(points) == 2
    assert not list(run.rglob("previous"))
    for number, point in enumerate(points):
        assert_history_goes_on(stored[number], point)
        assert_ends_as(polar[number], unbroken[number])


def test_the_resolved_case_of_a_run_resumes_it(release, tmp_path):
    out = release / "runs/overset/out"
    stored = stored_history(out)
    case = mpi_overset.load(out / "case.yaml", {"solver.iterations": len(stored["iteration"]) + 2})
    mpi_overset.run(case, tmp_path / "more", restart=out / "solution.h5", quiet=True)
    assert_history_goes_on(stored, tmp_path / "more")


def test_a_summary_keeps_its_keys(release, tmp_path):
    """Users' scripts read them."""

    def keys(value):
        if isinstance(value, dict):
            return {key: keys(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [keys(first) for first in value[:1]]
        return None

    run = release / "runs/overset"
    mpi_overset.run(run / "out/case.yaml", tmp_path / "today", quiet=True)
    assert_holds(keys(summary(tmp_path / "today")), keys(summary(run / "out")), "the summary")


def test_the_report_of_a_run_is_written_again(release):
    out = release / "runs/overset/out"
    findings = json.loads((out / "report.json").read_text())
    command("report", out)
    page = (out / "report.html").read_text()
    assert escape(findings["verdict"]) in page
    assert f"{summary(out)['cl']:.5g}" in page
    titles = [each["title"] for each in findings["tables"] if each["rows"]]
    assert "Who donates to whom" in titles
    assert [title for title in titles if escape(title) not in page] == []
    assert findings["plots"]
    for plots in findings["plots"].values():
        assert all(plot in page for plot in plots)


def test_the_summaries_of_a_job_array_make_the_same_polar(release):
    def polar():
        with open(folder / "polar.csv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    folder = release / "job_array"
    released = polar()
    (folder / "polar.csv").unlink()
    command("report", folder)
    assert_holds(polar(), released, "the polar")
    assert "2 of the 2 finished runs converged" in (folder / "report.html").read_text()


def test_xintout_is_read(release, tmp_path):
    xintout = release / "connected/XINTOUT"
    command("check", release / "runs/overset/case.yaml", "--xintout", xintout)
    command("convert", xintout, tmp_path / "big.XINTOUT", "--byte-order", "big")
    command("convert", tmp_path / "big.XINTOUT", tmp_path / "XINTOUT")
    assert (tmp_path / "big.XINTOUT").read_bytes() != xintout.read_bytes()
    assert (tmp_path / "XINTOUT").read_bytes() == xintout.read_bytes()


def test_results_convert_to_the_released_solution(release, tmp_path):
    out = release / "runs/steady/out"
    point_checkpoint_at(release, out / "solution.h5")
    command("convert", out, tmp_path / "again.q")
    (again,) = plot3d.read_solution(tmp_path / "again.q")
    (released,) = plot3d.read_solution(out / "solution.q")
    assert again.conditions == released.conditions
    np.testing.assert_allclose(again.q, released.q, rtol=0, atol=1e-12)


def test_overset_results_convert_to_cgns(release, tmp_path):
    out = release / "runs/overset/out"
    point_checkpoint_at(release, out / "solution.h5")
    command("convert", out, tmp_path / "flow.cgns")
    with h5py.File(tmp_path / "flow.cgns") as file:
        for name, (flow, iblank) in zip(("airfoil", "box"), cell_flow(out), strict=True):
            solution = file[f"Base/{name}/FlowSolution"]
            np.testing.assert_array_equal(solution["Density/ data"][()].T, flow[..., 0])
            np.testing.assert_array_equal(solution["iblank/ data"][()].T == 1, iblank == 1)


def test_a_connection_converts_to_cgns(release, tmp_path):
    command("convert", release / "connected", tmp_path / "joined.cgns")
    with h5py.File(tmp_path / "joined.cgns") as file:
        assert {"airfoil", "box"} <= set(file["Base"])
