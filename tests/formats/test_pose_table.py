import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpi_overset.core.errors import InputError
from mpi_overset.formats import pose_table, tables

PLAIN = "time,dz,ry\n0,0,-1.5\n0.5,0.25,400\n"
EXPECTED = {"time": [0, 0.5], "dz": [0, 0.25], "ry": [-1.5, 400]}


def read(folder, data, body="store"):
    (folder / "path.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return {name: values.tolist() for name, values in pose_table.read(folder / "path.csv", body).columns.items()}


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Drop 7, at time 12:00\n\n" + PLAIN.replace("\n", ",,\n") + ",,,,\n# the end",
        "# t   dz   ry\n  0.0e0  0  -1.5D0 # first\n 5e-1 .25 +400\n",
        "Time (s) dZ (m) RY (deg)\n0 0 \N{MINUS SIGN}1.5\n0.5 0.25 400\n",
        '"RY [deg]", "note", "Time_s", "dz"\n"-1,5","a, b",0,0\n400,,"0,5","0,25"\n',
        ",time,dz,ry\n,s,m,deg\n1,0,0,-1.5\n,time,dz,ry\n2,0.5,0.25,400\n",
        "# time, x of the old run\n" + PLAIN,
        "time,body,dz,ry\n0,wing,9,9\n0,Store,0,-1.5\n0.5,wing,9,9\n0.5,Store,0.25,400\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == EXPECTED


@pytest.mark.parametrize("name", ["=a, b", 'fin "2" #1', "-1"])
def test_any_name_that_we_write_picks_its_rows(tmp_path, name):
    tables.write(tmp_path / "bodies.csv", {"time": [0, 0, 1, 1], "body": [name, "b"] * 2, "x": [1, 2, 3, 4]})
    assert pose_table.read(tmp_path / "bodies.csv", name).columns["x"].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("0,0,1\n1,0,2\n", "no header"),
        ("time,pitch\n0,0\n1,2\n", "no header.*rx, ry, rz"),
        ("time,x\n0,1\n", "at least two rows"),
        ("time,x,X\n0,1,1\n1,1,1\n", "line 1: two columns are named 'x'"),
        ("time,x,dx\n0,1,1\n1,1,1\n", "line 1: give either 'x' or 'dx'"),
        (PLAIN + "0.5,1,1\n", "line 4: the time 0.5 is not after the 0.5 of line 3"),
        (PLAIN + "1,,1\n", "line 4, column 'dz': the value is missing"),
        (PLAIN + "1,nan,1\n", "line 4, column 'dz': 'nan' is not"),
        (PLAIN + "#DIV/0!,1,1\n", "line 4, column 'time': '#DIV/0!' is not"),
        ("time,body,x\n0,store,0\n1,store.,1\n2,store,1\n", "line 3, column 'body': no other row is of"),
        (PLAIN + "1,1\n", "line 4: the header has 3 columns, and this line has 2"),
        (PLAIN + "1,0,5,1\n", "line 4: .* write decimals with a point"),
        ("time;x\n0;0\n1;1,250\n", "line 3: the comma in '1,250'"),
        ("time;x\n0;0.5\n1;1,5\n", "line 3: the comma in '1,5'"),
        ("time,body,x\n0,stor,0\n1,stor,1\n", "no row for the body 'store'; did you mean 'stor'"),
        (b"\x00\x03\x04\x00\x00\x01\x02", "binary file"),
    ],
)
def test_a_bad_table_gets_one_message(tmp_path, data, message):
    with pytest.raises(InputError, match=f"path.csv.*{message}"):
        read(tmp_path, data)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 3), st.text(',;\t "#\n.-e19x(\0', max_size=4)), max_size=4)
)
def test_a_damaged_table_is_read_whole_or_refused(tmp_path_factory, edits):
    text = PLAIN
    for place, length, insert in edits:
        text = text[:place] + insert + text[place + length :]
    try:
        columns = read(tmp_path_factory.getbasetemp(), text)
    except InputError as error:
        assert "path.csv" in str(error)
    else:
        assert sorted(set(columns["time"])) == columns["time"]
        assert {len(values) for values in columns.values()} == {len(columns["time"])}
