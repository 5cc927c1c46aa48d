"""Tables as engineers keep them: their own headings, units, repair times and workbooks."""

import math

import consecknf as ck
import odfdo
import openpyxl
import pytest
import xlwt
from pytest import approx
from scipy import stats

GENERATORS = (
    "Unit,Site,Rated MW,FOR\nG1,North,80,0.05\nG2,North,40,0.1\nG3,South,40,0.1\nG4,South,0,0\n"
)
PARTS = "Part;Failure rate [FIT]\nR1;400\nR2;900\nR3;400\n"
PUMPS = "tag,MTBF (h),MTTR (h)\nP-101,2000,8\nP-102,5000,24\n"


@pytest.fixture
def table(command, tmp_path):
    def run(text, line, *more, encoding="utf-8", fails=False):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return command(line, "--components", tmp_path / "table.csv", *more, fails=fails)

    return run


def test_named_columns(table):
    columns = "--column", "weight=Rated MW", "--column", "q=FOR"
    assert table(GENERATORS, "f-out-of-n -f 80 --json", *columns)["unreliability"] == approx(
        0.0595, 1e-14
    )
    assert "weight from 'Rated MW'" in table(GENERATORS, "f-out-of-n -f 80", *columns)
    refusal = table(GENERATORS, "f-out-of-n -f 80", fails=True)
    assert "'Site', 'Rated MW'" in refusal and '--column "q=FOR"' in refusal


def test_rates(table):
    found = table(PARTS, "consecutive -k 2 --time 5y --json")
    assert (found["time"], found["unreliability"]) == approx((43800, 0.00133095162406805), 1e-13)
    assert found["mean_life"] == approx(
        1e9 * (2 / 1300 - 1 / 1700) + 1e9 * (1 / 900 + 1 / 800 - 2 / 1300), 1e-10
    )


def test_repair(table):
    found = table(PUMPS, "f-out-of-n -f 2 --json")
    found = found["unavailability"], found["mean_down_time"], found["failure_frequency"]
    assert found == approx((1.90321516481843e-05, 6, 3.1720252746974e-06), 1e-13)


@pytest.mark.parametrize(
    ("heading", "cell", "more"),
    [
        ("lambda_per_h", "1e-4", []),
        ("λ (1/yr)", "0.876", []),
        ("Failure rate (per 1e6 h)", "100", []),
        ("failure_rate", "100000 FIT", []),
        ("MTTF (days)", "416.6666666666667", []),
        ("MTBF", "10000", []),
        ("life", "1.141552511415525", ["--column", "mttf[y]=life"]),
    ],
)
def test_units(table, heading, cell, more):
    found = table(f"name,{heading}\na,{cell}\n", "f-out-of-n -f 1 --time 1000h --json", *more)
    assert found["reliability"] == approx(math.exp(-0.1), 1e-14)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("Availability %\n99\n", []),
        ("unavailability\n0.01\n", []),
        ("id,out\na,1\n", ["--column", "q[%]=out"]),
    ],
)
def test_shares(table, text, more):
    assert table(text, "f-out-of-n -f 1 --json", *more)["unreliability"] == approx(0.01, 1e-14)


def test_a_bare_number_beside_another_unit_is_refused(table):
    assert "unit" in table("tag,MTBF (y),MTTR\na,2,8\n", "f-out-of-n -f 1", fails=True)


def test_weibull_columns_and_flags(table, command):
    life = ck.Consecutive(k=2, n=2).lifetime(stats.weibull_min(2, scale=2400))
    for found in (
        table("Weibull shape,Weibull scale (days)\n2,100\n2,100\n", "consecutive -k 2 --json"),
        command("consecutive -k 2 -n 2 --weibull 2,100d --json"),
    ):
        assert found["mean_life"] == approx(life.mean(), 1e-10)


def test_a_system_that_cannot_fail_says_why(table):
    out = table("name,capacity,q\na,50,.1\nb,50,.1\nc,40,.2\n", "f-out-of-n -f 100")
    assert "can never fail" in out and '--column "weight=capacity"' in out


@pytest.mark.parametrize("text", [PARTS, PUMPS])
@pytest.mark.parametrize("more", [[], ["--importance"]])
def test_pictures(table, tmp_path, text, more):
    table(text, "consecutive -k 2", "--plot", tmp_path / "a.svg", *more)
    assert "k=2" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_legacy_code_page(table):
    names = ["Компрессор первый", "Задвижка входная", "Теплообменник основной"]
    text = "name;q\n" + "".join(f"{name};0,5\n" for name in names)
    assert table(text, "consecutive -k 2 --json --importance", encoding="cp1251")["names"] == names


def test_targets_and_new_rules(command):
    q = command("window -f 3 --window 6 -n 720 --target 1e-6 --json")["q"]
    assert ck.SlidingWindow(f=3, window=6, n=720).unreliability(q=q) == approx(1e-6, 1e-10)
    assert command("runs -m 2 -k 2 -n 4 --overlapping -q 1/2 --json")["unreliability"] == 3 / 16
    bursty = command("consecutive -k 10 -n 1000 -q .05 --burst-length 4 --json")
    assert bursty["unreliability"] == approx(0.611211737583, 1e-11)
    assert "unreliability_bounds" in command("window -f 10 --window 1000 -n 100000 -q .001 --json")


def test_a_large_system_ranks_its_components(command):
    line = "consecutive -k 2 -n 500 -q .01 --importance"
    assert command(line).count("\n") < 30 and len(command(line + " --json")["importance"]) == 500


def xlsx(path, last):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Pumps")
    for row in (["Pumps of the north site"], [], ["name", "q"], ["a", 0.05], ["b", last]):
        sheet.append(row)
    sheet.merge_cells("A1:B1")
    sheet["B4"].number_format = sheet["B5"].number_format = "0%"
    book.save(path)


def xls(path, last):
    book, share = xlwt.Workbook(), xlwt.easyxf(num_format_str="0%")
    book.add_sheet("Notes").write(0, 0, "notes")
    sheet = book.add_sheet("Pumps")
    sheet.write_merge(0, 0, 0, 1, "Pumps of the north site")
    for row, (name, q) in enumerate([("name", "q"), ("a", 0.05), ("b", last)], 2):
        sheet.write(row, 0, name)
        if q == "#DIV/0!":
            sheet.row(row).set_cell_error(1, q)
        else:
            sheet.write(row, 1, xlwt.Formula(q[1:]) if str(q).startswith("=") else q, share)
    book.save(path)


def ods(path, last):
    book, sheet = odfdo.Document("spreadsheet"), odfdo.Table("Pumps")
    sheet.set_values([["Pumps of the north site"], [], ["name", "q"], ["a"], ["b"]])
    sheet.set_span("A1:B1")
    sheet.set_cell("B4", odfdo.Cell(0.05, text="5%", cell_type="percentage"))
    sheet.set_cell(
        "B5", odfdo.Cell(formula=last) if str(last).startswith("=") else odfdo.Cell(last)
    )
    book.body.clear()
    book.body.extend([odfdo.Table("Notes"), sheet])
    book.save(path)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks(command, tmp_path, write):
    path = tmp_path / f"book.{write.__name__}"
    line = "f-out-of-n -f 2 --json --components"
    write(path, 0.2)
    assert command(line, path, "--sheet", "Pumps")["unreliability"] == approx(0.01, 1e-14)
    assert "Pumps" in command(line, path, "--sheet", "Valves", fails=True)
    for broken in ("=1/5", "#DIV/0!"):
        write(path, broken)
        refusal = command(line, path, "--sheet", "Pumps", fails=True)
        assert "Pumps" in refusal and "B5" in refusal
    path.write_bytes(path.read_bytes()[:700])
    assert path.name in command(line, path, fails=True)
