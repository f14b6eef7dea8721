import ast
import re

from support import ROOT, python

LAYERS = (
    "cli",
    "commands",
    "driver",
    "output",
    "setup",
    "report",
    "post",
    "motion",
    "flow",
    "potential",
    "fv",
    "overset",
    "gridgen",
    "case",
    "formats",
    "parallel",
    "mesh",
    "core",
)


def imports():
    """Each module's path in the package, with the top name of each thing that it takes from outside its layer."""
    for file in (ROOT / "mpi_overset").glob("*/**/*.py"):
        path = file.relative_to(ROOT / "mpi_overset")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level in (0, len(path.parts)):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from ((path, name.split(".")[0]) for name in names)
            elif isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")[0]) for alias in node.names)


def test_imports_point_down():
    found = [(path, name) for path, name in imports() if name in LAYERS]
    assert {"cgns", "guess"} <= {path.parent.name for path, _ in found}
    assert not [(path, name) for path, name in found if LAYERS.index(name) <= LAYERS.index(path.parts[0])]


def test_the_architecture_page_lists_the_packages_in_that_order():
    listed = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    assert tuple(listed) == LAYERS
    assert set(listed) == {path.parent.name for path in (ROOT / "mpi_overset").glob("*/__init__.py")}


def test_the_solvers_know_nothing_of_files():
    assert not [path for path, name in imports() if name == "formats" and path.parts[0] in ("flow", "potential", "fv")]


def test_mpi_is_wrapped_once():
    assert {path.name for path, name in imports() if name == "mpi4py"} == {"comm.py"}


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "mpi_overset", "--help")
    assert "examples:" in done.stdout
    assert "numpy" not in done.stderr


def test_the_case_reference_matches_the_schema():
    assert python(ROOT / "launch/tools/case_reference.py").stdout == (ROOT / "docs/case.md").read_text()
