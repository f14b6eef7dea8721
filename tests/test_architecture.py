import ast

from support import ROOT, python

LAYERS = "cli pipeline report post euler potential overset gridgen case formats parallel mesh".split()  # noqa: SIM905


def imports():
    for path in (ROOT / "mpi_overset").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module and node.level != 1:
                yield path, node.module.split(".")[0]
            elif isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")[0]) for alias in node.names)


def test_imports_point_down():
    assert not [
        (p, name) for p, name in imports() if name in LAYERS and LAYERS.index(name) <= LAYERS.index(p.parent.name)
    ]


def test_mpi_is_wrapped_once():
    assert {path.name for path, name in imports() if name == "mpi4py"} == {"comm.py"}


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "mpi_overset", "--help")
    assert "examples:" in done.stdout
    assert "numpy" not in done.stderr


def test_the_case_reference_matches_the_schema():
    assert python(ROOT / "launch/case_reference.py").stdout == (ROOT / "docs/case.md").read_text()
