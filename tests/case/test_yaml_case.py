import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from mpi_overset.case import yaml_case

CASE = """\
grids:
  - file: wing.xyz
    names: [no, 1e3]
boundaries:
  - {block: no, face: kmin, j: [25, -25], type: wall}
flow: {mach: 0.3, alpha: 4}
"""


def load(tmp_path, text, encoding="utf-8", overrides=None):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return mpi_overset.load(tmp_path / "c.yaml", overrides)


def test_names_stay_text_and_paths_follow_the_case(tmp_path):
    case = load(tmp_path, CASE)
    assert case.grids[0].names == ("no", "1e3")
    assert case.grids[0].file == str(tmp_path / "wing.xyz")
    assert case.boundaries[0].j == (25, -25)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CASE, "utf-16"),
        (CASE.replace("\n", "\r\n"), "utf-8-sig"),
        ("# Fl\xfcgel\n" + CASE, "cp1252"),
        (CASE.replace("  ", "\t"), "utf-8"),
        (CASE.replace("0.3", "3e-1").replace("4}", "4D0}").replace("mach", "Mach").replace("wall", "WALL"), "utf-8"),
    ],
)
def test_ordinary_spellings_mean_the_same(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, CASE)


def test_the_resolved_case_reads_back_equal(tmp_path):
    case = load(tmp_path, CASE, overrides={"solver.orders": 1e-3, "grids.1.translate": (1, 2, 3), "flow.up": "y"})
    assert (case.solver.orders, case.grids[0].translate, case.flow.up) == (1e-3, (1, 2, 3), "y")
    assert load(tmp_path, yaml_case.dump(case)) == case


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("alpha", "alfa", "line 6: flow: unknown key 'alfa'; did you mean 'alpha'"),
        ("alpha", "mach", "line 6: the key 'mach' is given twice"),
        ("0.3", "-1", "line 6: flow.mach: must be at least 0"),
        ("0.3", "0,3", "line 6: .*(decimals|at least 0)"),
        ("0.3", "nan", "finite"),
        ("wall", "wal", "line 5: boundaries.type: .*did you mean 'wall'"),
        ("[25, -25]", "25", "line 5: boundaries.j: takes a list of 2"),
        (", type: wall", "", "line 5: boundaries: 'type' is missing"),
        ("wall}", "wall, pressure: 2}", "no meaning for type 'wall'"),
        ("wall}", "wall", "line 6: not valid YAML"),
        ("grids:", "format: 99\ngrids:", "newer"),
        ("file: wing.xyz", "generate: bx", "did you mean 'box'"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, old, new, complaint):
    with pytest.raises(mpi_overset.InputError, match=complaint):
        load(tmp_path, CASE.replace(old, new))


def test_an_alias_bomb_is_refused(tmp_path):
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    with pytest.raises(mpi_overset.InputError, match="limits"):
        load(tmp_path, "\n".join(["a0: &a0 x", *levels]))


@given(at=st.integers(0, len(CASE)), cut=st.integers(0, 5), text=st.text("{}[]:,-&*!|#\n 1e\"'?%", max_size=4))
def test_any_edit_gives_a_case_or_an_input_error(tmp_path, at, cut, text):
    try:
        assert load(tmp_path, CASE[:at] + text + CASE[at + cut :]).grids
    except mpi_overset.InputError as error:
        assert "c.yaml" in str(error)
