"""Tables and grids as people save them: read rightly, or refused with the place and the cause."""

import consecknf as ck
import pytest
from consecknf.cli import main

PLAIN = "name,weight,q\nSüd,2,0.1\nMid,1.5,0.00001\nEnd,3,0.25\n"
TABLES = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "code page": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old line ends": PLAIN.replace("\n", "\r").encode(),
    "decimal commas": "sep=;\nName;Weight;Q\nSüd;2;0,1\nMid;1,5;1E-05\nEnd;3;0,25".encode(),
    "quoted commas": 'name,weight,q\nSüd,2,"0,1"\nMid,"1,5","0,00001"\nEnd,3,"0,25"'.encode(),
    "spaces": (
        " NAME , Weight , Failure  Probability \nSüd , 2, 10 %\nMid,1.5,0.001%\nEnd,3,25% "
    ).encode(),
    "aligned": "name  weight  p\nSüd   2   0.9\nMid   1.5 0.99999\n  End 3   .75\n".encode(),
    "per cent heading": (
        "Component,Weight (kg),Reliability (%)\nSüd,2,90\nMid,1.5,99.999\nEnd,3,75"
    ).encode(),
    "title and blanks": (
        "Reliability,,\nLine 4, 2026\n,,\n" + PLAIN.replace("\n", "\n\n") + ",,\n"
    ).encode(),
    "extra columns": (
        ',id,q,note,name,weight\n0,7,0.1,"a, b\nc",Süd,2\n1,8,1e-5,,Mid,1.5\n2,9,.25,x,End,3'
    ).encode(),
    "p and q": "name,weight,p,q\nSüd,2,0.9,0.1\nMid,1.5,1.000,1e-5\nEnd,3,0.75,0.25".encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "components.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("form", TABLES)
def test_tables(command, saved, form):
    found = command("consecutive -k 3.5 --json --components", saved(TABLES[form]))
    expected = ck.Consecutive(k=3.5, weights=[2, 1.5, 3]).unreliability(q=[0.1, 1e-5, 0.25])
    assert (found["unreliability"], found["names"]) == (expected, ["Süd", "Mid", "End"])


def test_another_code_page_can_be_named(command, saved):
    path = saved("name;q\nЩит;0,1".encode("cp1251"))
    assert command("consecutive -k 1 --encoding cp1251 --json --components", path)["names"] == [
        "Щит"
    ]


@pytest.mark.parametrize("text", ["0.1\n0.2\n", "Line 4\n\n0,1\n0,2", "q\n0,1\n0,2"])
def test_a_lone_column(command, saved, text):
    found = command("consecutive -k 2 --holds q --json --components", saved(text))
    assert found["unreliability"] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1\n0.2", "line 1, column 1: no header says which numbers are p or q"),
        ("", "no rows"),
        ("name,q\n", "no rows"),
        ('q\n0.1\n""\n0.2', "line 3, column 1 (q): the value is missing"),
        ("name,weight\na,1", "no column is headed p"),
        ("name,q (ppm)\na,0.5", "head a column p or q"),
        ("name,q\na,0.1\n\nb,", "line 4, column 2 (q): the value is missing"),
        ("name,q\na,0.1\nb", "line 3, column 2 (q): the value is missing"),
        ("name,q\na,#N/A", "line 2, column 2 (q): '#N/A' is not a number"),
        ("name,p\na,95", "line 2, column 2 (p): 95 is not a probability"),
        ("name,q\na,0,1", "line 2, column 3: '1' is under no heading"),
        ("name,q,note\na,0,05", "line 2, column 2: 0,05 could be one number or two"),
        ("q,unreliability\n0.1,0.1", "column 1 also holds q"),
        ("p,q\n0.9,0.2", "line 2, column 2: p is 0.9 and q is 0.2"),
        ("weight;q\n1.000;0,1", "line 2, column 1 (weight): 1.000 could be a decimal"),
        ("weight,q\n-1,0.1", "line 2, column 1 (weight): a weight must be at least 0"),
        ("name,q\na,0.1\nTotal,0.1", "line 3, column 1: 'Total' looks like a summary"),
        ('q,name\n0.1,"a\n0.2,b\n', "line 2: a quotation mark is not closed"),
        (b"PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_tables_that_are_refused(command, saved, text, message):
    assert message in command("consecutive -k 1 --components", saved(text), fails=True)


def test_a_gap_in_a_lone_column_is_pointed_out(saved, capsys):
    assert main(["consecutive", "-k", "1", "--components", str(saved("q\n0.1\n\n0.2"))]) == 0
    assert "read 2 rows; line 3 is blank" in capsys.readouterr().err


@pytest.mark.parametrize("first", ["O.1", "n/a", "0.1x"])
def test_a_bad_first_value_is_not_taken_for_a_title(command, saved, first):
    line = "consecutive -k 1 --holds q --components"
    assert "line 1" in command(line, saved(f"{first}\n0.2"), fails=True)


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.2,0.3\n0.4,0.5,1\n",
        "0,1;0,2;0,3\r\n0,4;0,5;1\r\n;;\r\n",
        "Panel 7\n\n10%\t20%\t30%\n40%\t50%\t100%",
        "0,1 0,2  0,3\n0,4 0,5 1",
        "0.1, 0.2, 0.3,\n0.4, 0.5, 1,",
        ",A,B,C\ntop,0.1,0.2,0.3\nlow,0.4,0.5,1",
    ],
)
@pytest.mark.parametrize("holds", "pq")
def test_grids(command, saved, text, holds):
    found = command(f"lattice --block 2x2 --holds {holds} --json --components", saved(text))
    expected = ck.Lattice(shape=(2, 3), block=(2, 2)).unreliability(
        **{holds: [[0.1, 0.2, 0.3], [0.4, 0.5, 1]]}
    )
    assert found["unreliability"] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0.1,0.2", "", "--holds"),
        ("0.1,0.2\n0.3", "--holds q", "line 2, column 2: the value is missing"),
        ("0.1,x\n0.3,0.4", "--holds q", "line 1, column 2: 'x' is not a number"),
        ("x,0.1\n0.3,0.4", "--holds q", "line 1, column 1: 'x' is not a number"),
        ("0,01,0,01", "--holds q", "decimal comma"),
        ("0,1\n1,0", "--holds q", "give --shape"),
        (",0,1\n0,0.1,0.2\n1,0.3,0.4", "--holds q", "line 1, column 1"),
        ("0.1,0.2", "--holds q --shape 2x1", "--shape"),
    ],
)
def test_grids_that_are_refused(command, saved, text, options, message):
    assert message in command(
        f"lattice --block 1x1 {options} --components", saved(text), fails=True
    )
