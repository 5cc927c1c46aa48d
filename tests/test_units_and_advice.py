"""A table is understood, or the refusal leads to its right reading."""

import io
import json
import math
import re
import zipfile

import odfdo
import openpyxl
import pytest
import xlwt
from consecknf.cli import main
from pytest import approx

YEAR = 8760


@pytest.fixture
def read(tmp_path, capsys):
    """The JSON for a series system, or the message of the refusal."""

    def run(content, *more, line="f-out-of-n -f 1 --json"):
        (tmp_path / "table").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        status = main([*line.split(), "--components", str(tmp_path / "table"), *more])
        out, err = capsys.readouterr()
        assert status == 0 or (status, err.count("\n")) == (2, 1)
        return err if status else json.loads(out) if "--json" in line else out

    return run


def columns(*choices):
    return [word for choice in choices for word in ("--column", choice)]


@pytest.mark.parametrize(
    ("text", "choices", "hours"),
    [
        ("name,MtbfYears\na,2", [], 2 * YEAR),
        ("name,MTBFyears\na,2", [], 2 * YEAR),
        ("name,failurerateperyear\na,2", [], YEAR / 2),
        ("name,Annual failure rate\na,2", [], YEAR / 2),
        ("name,Annualized failure rate (%)\na,2", [], 50 * YEAR),
        ("name,Monthly failures\na,2", ["rate=Monthly failures"], 365),
        ("Model,AFR\na,1%\nb,3%", [], 25 * YEAR),
        ("name,MTBF (thousands of hours)\na,2", [], 2000),
        ("name,MTBF (x1000 h)\na,2", [], 2000),
        ('name,"Failures per 1,000 hours"\na,2', [], 500),
        ("name,Years between faults\na,2", ["mttf=#2"], 2 * YEAR),
        ("name,failure rate\n,1/h\na,2e-5\nb,3e-5", [], 20_000),
        ("name,failure rate\n-,1e-6/h\na,20\nb,30", [], 20_000),
        ("failure rate\n1/y\n2\n3", [], YEAR / 5),
        ("failure rate\n1/y\n2/y", [], YEAR / 3),
        ("name,size,MTBF\n,MW,years\na,10,2", [], 2 * YEAR),
        ("name,MTBF,Unit\na,1,years\nb,365,days", [], YEAR / 2),
        ("MTBF,Unit\n1,y\n1,y", [], YEAR / 2),
        ("Unit,MTBF\nA,1000\nD,1000", [], 500),
        ("name,MTBF unit,x,MTBF\na,weeks,b,2", [], 336),
        ("name,MTBF\na,2:30 h", [], 2.5),
        ("name,MTBF (min)\na,2:30", [], 2.5 / 60),
        ("name,MTBF\na,1 d 6 h", [], 30),
        ("name,MTBF min,MTBF max\na,6000,9000", ["mttf=MTBF min"], 6000),
        ("name,MTTF_D (years)\na,30", ["mttf=#2"], 30 * YEAR),
        ("name,MTBF (h),Weibull shape\na,5000,3\nb,5000,3", [], 5000 / 2 ** (1 / 3)),
        ("name,MTBF (h),beta\na,5000,0.1\nb,5000,0.1", [], 2500),
        ("Part,Qty,FIT\nR,40,1\nC,20,3\nX,0,\nU,1,100", [], 5e6),
        ("Part,Qty,FIT\nR,40,1\nU,1,99", ["count="], 1e7),
        ('name,failure rate\n"Pump\nsecond line",0.25\nb,0.25', [], 2),
    ],
)
def test_units_wherever_they_stand(read, text, choices, hours):
    assert read(text, *columns(*choices))["mean_life"] == approx(hours, 1e-10)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Reliability (90% confidence)", "0.9"), ("R at 95 %", "0.9"), ("alive per 1000", "900")],
)
def test_shares_in_headings(read, heading, cell):
    assert read(f"name,{heading}\na,{cell}", *columns("p=#2"))["reliability"] == approx(0.9)


@pytest.mark.parametrize(
    ("text", "more", "unit", "key", "right"),
    [
        ("model,drives,surv_5yr\nA,100,0.9\nB,200,0.8", [], "", "reliability", 0.72),
        ("unit,MW,EFOR\nA,100,0.1\nB,200,0.2", [], "", "reliability", 0.72),
        ('name,"Failure\nchance ""x"""\nA,0.1', [], "", "reliability", 0.9),
        ("name,MTTF_D\na,30", [], "y", "mean_life", 30 * YEAR),
        ("name,MTTFd\na,30", ["mttf=MTTFd"], "y", "mean_life", 30 * YEAR),
        ("name,MTBF (Jahre)\na,3", [], "y", "mean_life", 3 * YEAR),
        ("name,MTBF,Unit\na,2,Jahre\nb,2,Jahre", [], "y", "mean_life", YEAR),
        ("name,MTBF\na,2 Jahre\nb,2 Jahre", [], "y", "mean_life", YEAR),
        ("name,lambda (x1e6/h)\na,2", [], "1e-6/h", "mean_life", 5e5),
        ("name,life in millions\na,2", ["mttf=#2"], "1e6 h", "mean_life", 2e6),
        ("name,odd x1000\na,2", ["q=#2"], "per 1000", "unreliability", 0.002),
        ("name,MTBF (y),MTTR\na,1,8760", [], "h", "unavailability", 0.5),
        ("name,MTBF,MTTR\na,3000,2:30", [], "h", "mean_down_time", 2.5),
        ("name,failure rate,Weibull shape\na,1e-4,2", [], "", "mean_life", 1e4),
        ("x,Probability,y,Probability\n1,0.1,2,0.2", ["q=Probability"], "", "unreliability", 0.1),
    ],
)
def test_advice_leads_to_the_right_reading(read, text, more, unit, key, right):
    choices = list(more)
    found = read(text, *columns(*choices))
    assert isinstance(found, str)
    while isinstance(found, str):
        advice = re.search(r'--column "(.*?)"', found)[1].replace("UNIT", unit)
        assert advice not in choices
        found = read(text, *columns(*(choices := [*choices, advice])))
    assert found[key] == approx(right, 1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "Model,share\nA,0.1\nB,0.3",
        "name,survival\nA,0.01\nB,0.02",
        "name,failure chance,x\nA,low,1",
        "name,MTBF min,MTBF max\na,6000,9000",
    ],
)
def test_without_two_signs_the_roles_are_listed(read, text):
    assert "ROLE=HEADING" in read(text) and '--column "' not in read(text)


def test_quantities_columns_and_notes(read):
    text = "Size (MW),Number of Units,MTTF (h),MTTR (h),Derating\n10,3,900,100,1\n20,2,900,100,1"
    found = read(text, *columns("weight=Size (MW)"), line="f-out-of-n -f 30 --json")
    assert found["unavailability"] == approx(0.05959, 1e-13)
    assert found["columns"]["mttr"] == {"heading": "MTTR (h)", "unit": "hours"}
    assert set(found["columns"]) == {"count", "weight", "mttf", "mttr"}
    assert ["Derating" in note for note in found["notes"]] == [True]
    assert read("name,Qty,q\na,2,0.1\nb,1,0.1")["names"] == ["a", "a", "b"]
    assert read("name,q,Cost,Site\na,0.1,5,North")["notes"] == []
    assert "yearly" in read("name,lambda\na,0.06")["notes"][0]
    assert "years" in read("name,MTBF\na,12")["notes"][0]
    for count in ("1.5", "-1", "1e9", "0", "many"):
        assert "Qty" in read(f"name,Qty,q\na,{count},0.1")


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx(heading, value, code, _shown=None):
    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "Old", "hidden"
    book.active.append(["q"])
    sheet = book.create_sheet("Now")
    book.active = sheet
    sheet.append(["name", heading])
    sheet.append(["a", value])
    sheet["B2"].number_format, sheet["XFD1"], sheet.row_dimensions[2].hidden = code, "x", True
    return saved(book)


def xls(heading, value, code, _shown=None):
    book = xlwt.Workbook()
    book.add_sheet("Old").write(0, 0, "q")
    book.get_sheet(0).visibility, sheet = 1, book.add_sheet("Now")
    for place, text in (((0, 0), "name"), ((0, 1), heading), ((1, 0), "a")):
        sheet.write(*place, text)
    sheet.write(1, 1, value, xlwt.easyxf(num_format_str=code))
    sheet.row(1).hidden = True
    return saved(book)


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def changed(data, name, old, new):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {each: archive.read(each) for each in archive.namelist()}
    return zipped(parts | {each: parts[each].replace(old, new) for each in parts if name in each})


def ods(heading, value, code, shown):
    book, old, sheet = odfdo.Document("spreadsheet"), odfdo.Table("Old"), odfdo.Table("Now")
    old.set_values([["q"]])
    old.style = "away"
    sheet.set_values([["name", heading], ["a", "VALUE"]])
    book.body.clear()
    book.body.extend([old, sheet])
    content = zipfile.ZipFile(io.BytesIO(saved(book))).read("content.xml").decode()
    kind = "percentage" if code == "0.0%" else "float"
    stored = f'"{kind}" office:value="{value}"'
    if ":" in code:
        stored = f'"time" office:time-value="PT00H00M{value * 86400}S"'
    cell = f'<table:table-cell table:style-name="c" office:value-type={stored}><text:p>{shown}'
    content = re.sub(r"<table:table-cell [^>]*><text:p>VALUE", cell, content)
    content = re.sub(
        r"(?s)(.*<table:table-row)", r'\1 table:visibility="collapse"', content, count=1
    )
    styles = f"""<office:automatic-styles>
        <style:style style:name="away"><style:table-properties table:display="false"/></style:style>
        <style:style style:name="c" style:data-style-name="n"/>
        <number:number-style style:name="n">
        <number:number number:display-factor="{1000 if ',"' in code else 1}"/>
        </number:number-style></office:automatic-styles><office:body>"""
    return zipped({"content.xml": content.replace("<office:body>", styles)})


@pytest.mark.parametrize("write", [xlsx, xls, ods])
@pytest.mark.parametrize(
    ("heading", "value", "code", "shown", "right"),
    [
        ("MTBF", 5, 'General" years"', "5 years", 5 * YEAR),
        ("MTBF", 5, r"0\d", "5d", 120),
        ("MTBF", 50_000, '#,##0,"kh"', "50kh", 50_000),
        ("MTBF", 1.234, "#,##0.00", "1.23", 1.234),
        ("MTBF", 1.357, "[h]:mm:ss", "32:34:05", 1.357 * 24),
        ("lambda", 2e-5, '0.0E+00" /h";[Red]0', "2.0E-05 /h", 50_000),
        ("q", 0.5, r"0.0\%", "0.5%", 0.005),
        ("q", 0.005, "0.0%", "0.5%", 0.005),
        ("MTBF", 5, '0" cycles"', "5 cycles", None),
    ],
)
def test_a_sheet_reads_as_it_looks_in_every_format(read, write, heading, value, code, shown, right):
    found = read(write(heading, value, code, shown))
    if right is None:
        assert "cycles" in found and "B2" in found
        return
    assert found["unreliability" if heading == "q" else "mean_life"] == approx(right, 1e-10)
    assert any("row 2 is hidden" in note for note in found["notes"])


def test_strict_workbooks_and_formulas_that_were_never_calculated(read):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = changed(xlsx("q", 0.25, "0"), "", usual, b"purl.oclc.org/ooxml/spreadsheetml/main")
    assert read(strict)["unreliability"] == 0.25
    lazy = changed(xlsx("q", 0, "0"), "sheet2", b"<v>0</v>", b"<f>1/4</f><v>0</v>")
    assert "no stored value" in read(lazy)
    assert read(changed(lazy, "workbook", b"fullCalcOnLoad", b"other"))["unreliability"] == 0


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"<table><tr><td>q</td></tr><tr><td>0.1</td></tr></table>", "HTML"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (zipped({"META-INF/manifest.xml": "<encryption-data/>"}), "password"),
        (zipped({"xl/workbook.bin": ""}), "xlsb"),
        (zipped({"a.csv": "q"}), "zip archive"),
        (b"q" + b"\n" * 5_000_001, "limit"),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_read_is_named(read, content, kind):
    assert kind in read(content)


def test_a_long_table_keeps_the_digits_of_every_row(read):
    found = read("name,p\n" + "a,0.999999999999\n" * 5000 + "b,1\n")
    assert found["unreliability"] == approx(-math.expm1(5000 * math.log1p(-1e-12)), 1e-12)
    assert "line 5002" in read("name,p\n" + "a,0.9\n" * 5000 + "b,1.5\n")


def test_wide_names_line_up(read):
    out = read("name,q\n泵站,0.1\nabcd,0.1", line="f-out-of-n -f 1 --importance")
    assert out.splitlines()[-2:] == ["泵站       0.9", "abcd       0.9"]


def test_bounds_are_printed_as_far_as_they_agree(command):
    line = "window -f 10 --window 1000 -n 100000 -q .001"
    bounds = command(line + " --json")["unreliability_bounds"]
    lower, upper, estimate = command(line).splitlines()[-1].split()[1:]
    assert float(lower) <= bounds["lower"] and bounds["upper"] <= float(upper)
    digits = len(estimate.partition("e")[0].lstrip("0.").replace(".", ""))
    assert digits <= 2 - math.log10(1 - bounds["lower"] / bounds["upper"])
