import contextlib
import csv
import io
import json

import pytest
from consecknf.cli import main
from measuring import chances, whole_weights


def answer(path):
    with contextlib.redirect_stdout(out := io.StringIO()):
        main(["consecutive", "-k", "30", "--json", "--components", str(path)])
    return len(json.loads(out.getvalue())["names"])


def rows(count):
    each = zip(whole_weights(count).tolist(), chances(count).round(6).tolist(), strict=True)
    return [("name", "weight", "q"), *((f"P{at}", *row) for at, row in enumerate(each))]


@pytest.mark.parametrize("count", [200_000, 2_000_000])
def test_text(compare, tmp_path, count):
    with (path := tmp_path / "table.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows(count))

    def plain():
        with path.open(newline="") as file:
            next(reader := csv.reader(file))
            return len([(name, float(weight), float(q)) for name, weight, q in reader])

    work = f"the command on a CSV of {count:,} rows"
    compare(
        work, lambda: answer(path), "`csv.reader` with `float`", plain, same=0, within=10, rounds=2
    )


def test_workbook(compare, tmp_path):
    import openpyxl

    book, path = openpyxl.Workbook(write_only=True), tmp_path / "table.xlsx"
    sheet = book.create_sheet()
    for row in rows(200_000):
        sheet.append(row)
    book.save(path)

    def plain():
        return len(list(openpyxl.load_workbook(path, read_only=True).active.values)) - 1

    work = "the command on an xlsx of 200,000 rows"
    compare(
        work,
        lambda: answer(path),
        "openpyxl, read-only",
        plain,
        same=0,
        faster=1,
        rounds=1,
        memory=2e9,
    )
