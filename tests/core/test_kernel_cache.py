"""The kernel cache, on a package of tiny kernels in processes of their own."""

import ast
import importlib.util
import json
import shutil

import pytest

from mpi_overset.core.source_hash import modules_used

from support import ROOT, python

SOURCES = {
    "__init__": "",
    "constants": "SCALE = 1234567.0\n",
    "unused": "",
    "arguments": "from collections import namedtuple\nPair = namedtuple('Pair', 'first second')\n",
    "helpers": """
from mpi_overset.core.jit import helper
from . import (  # a comment (with brackets)
    constants,
)
@helper
def scaled(x):
    return constants.SCALE * x
""",
    "kernels": """
from mpi_overset.core.jit import kernel
from .helpers import scaled
@kernel
def scale(x):
    return scaled(x)
@kernel
def first(pair):
    return pair.first
""",
}
CALLS = """
from tiny.arguments import Pair
from tiny.kernels import first, scale
values = [scale(2), scale(0.5), first(Pair(1, 2))]
print([values, len(scale.stats.cache_misses) + len(first.stats.cache_misses)])
"""
RIGHT = [2469134.0, 617283.5, 1]


def call(folder, before="", **environment):
    """The kernels' values, and how many signatures were compiled."""
    settings = {"MPI_OVERSET_CACHE": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    done = python("-c", before + CALLS, cwd=folder, **settings)
    assert done.returncode == 0, done.stderr
    return tuple(json.loads(done.stdout))


def entries(folder):
    return sorted((folder / "cache").rglob("*.kernel"))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "tiny").mkdir()
    for name, source in SOURCES.items():
        (folder / f"tiny/{name}.py").write_text(source)
    assert call(folder) == (RIGHT, 3)
    return folder


@pytest.fixture
def folder(compiled, tmp_path):
    return shutil.copytree(compiled, tmp_path / "copy")


def test_files_that_are_empty_cut_or_changed_in_one_bit_are_compiled_again_and_mended(folder):
    empty, cut, changed = entries(folder)
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-1])
    data = bytearray(changed.read_bytes())
    data[data.index(b"\x7fELF") + 80] ^= 1  # in the machine code, so it still unpickles
    changed.write_bytes(data)
    assert call(folder) == (RIGHT, 3)
    assert call(folder) == (RIGHT, 0)


def test_a_whole_file_of_another_signature_is_not_run(folder):
    _, one, other = entries(folder)
    shutil.copyfile(one, other)
    assert call(folder) == (RIGHT, 1)


def test_a_save_that_fails_leaves_nothing(folder):
    shutil.rmtree(folder / "cache")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert call(folder, full_disk) == (RIGHT, 3)
    assert {path.suffix for path in (folder / "cache").glob("*/*")} == {".lock"}


@pytest.mark.parametrize("library", ["numba", "llvmlite"])
def test_another_version_of_the_compiler_compiles_again(folder, library):
    assert call(folder, f"import numba, llvmlite; {library}.__version__ += '.1'") == (RIGHT, 3)


def test_each_cpu_has_its_own_code(folder):
    assert call(folder, NUMBA_CPU_NAME="generic") == (RIGHT, 3)
    assert len(entries(folder)) == 6


def test_a_constant_two_imports_away_is_part_of_the_key(folder):
    (folder / "tiny/constants.py").write_text("SCALE = 4.0\n")
    assert call(folder) == ([8, 2, 1], 3)


def test_an_edit_elsewhere_compiles_only_what_takes_a_changed_argument(folder):
    (folder / "tiny/unused.py").write_text("SCALE = 4.0\n")
    (folder / "tiny/arguments.py").write_text(SOURCES["arguments"].replace("first second", "second first"))
    assert call(folder) == ([*RIGHT[:2], 2], 1)


def test_code_is_not_saved_under_the_hash_of_source_edited_after_its_import(folder):
    edit = "import tiny.helpers, time; time.sleep(0.05); open('tiny/constants.py', 'a').write('SCALE = 4.0')"
    assert call(folder, edit) == (RIGHT, 3)
    assert call(folder) == ([8, 2, 1], 3)


def test_every_import_in_the_package_is_found():
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("mpi_overset/**/*.py")}
    modules = {name.removesuffix(".__init__") for name in paths}
    for name, path in paths.items():
        imported = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                origin = importlib.util.resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                imported |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
        name = name.removesuffix(".__init__")
        assert modules_used(ROOT, name)[name].imports & modules == imported & modules, name
