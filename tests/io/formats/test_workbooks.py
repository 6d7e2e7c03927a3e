"""Workbooks as openpyxl, odfpy and xlwt write them."""

import sys
import zipfile
from datetime import time, timedelta

import openpyxl
import pandas as pd
import pytest
import xlwt

from spanner_lib.io import memory
from spanner_lib.io.formats import workbook
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from tests.io.reading import edges_of, read, refusal_of

MATRIX = [[None, "a", "b, c"], ["a", 0, 1.234], ["b, c", 2, 0]]
EDGES = [["from", "to", "km"], [1.0, 2.0, 0.1], [2.0, 1.0, 3]]
TITLED = [["Roads"], [], *([None, None, *row] for row in EDGES)]


def write(path, **sheets):
    if path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as book:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
        return path
    is_old = path.suffix == ".xls"
    book = xlwt.Workbook() if is_old else openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if is_old else book.create_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell) if is_old else sheet.cell(i + 1, j + 1, cell)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_round_trip_and_damage(suffix, tmp_path):
    path = write(tmp_path / f"book.{suffix}", Times=MATRIX, Roads=TITLED, Note=[["By hand"]])
    assert edges_of(read(path, sheet="times")) == {("a", "b, c"): 1.234, ("b, c", "a"): 2}
    assert edges_of(read(path, sheet="Roads")) == {(1, 2): 0.1, (2, 1): 3}
    assert "'Times', 'Roads'. Choose one with --sheet" in refusal_of(path)
    path.write_bytes(path.read_bytes()[:1500])
    assert "damaged" in refusal_of(path)


def test_times_and_durations_are_in_seconds(tmp_path):
    rows = [[None, "a", "b"], ["a", time(0), time(0, 8, 29)], ["b", timedelta(hours=25), 0]]
    graph = read(write(tmp_path / "book.xlsx", Times=rows))
    assert edges_of(graph) == {("a", "b"): 509, ("b", "a"): 90000}


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([*MATRIX[:1], ["a", 0, "#DIV/0!"], MATRIX[2]], "cell C2"),
        ([*MATRIX[:1], ["a", 0, "=1+1"], MATRIX[2]], "cell C2"),
        ([*TITLED, [None, None, 1, 3, -4]], "cell E6"),
    ],
)
def test_a_bad_value_is_named_by_sheet_and_cell(rows, place, tmp_path):
    message = refusal_of(write(tmp_path / "book.xlsx", Data=rows))
    assert "sheet 'Data'" in message
    assert place in message


def test_a_sheet_as_a_plain_table(tmp_path):
    path = write(tmp_path / "book.xlsx", Ids=[["id"], [7.0], ["007"]])
    assert workbook.table(Source(path, "book", ReadOptions()), ["id"]).table.to_pydict() == {
        "id": ["7", "007"]
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on a process's memory")
def test_a_far_cell_and_a_zip_bomb_are_refused(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active["A1"] = book.active["ZZ100000"] = 1
    book.save(path)
    with memory.limited(memory.BASE_BYTES + (8 << 20)):
        assert "--max-memory" in refusal_of(path)
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/padding.xml", bytes(9 << 20))
        assert "unpacked" in refusal_of(path)


def test_an_error_as_libreoffice_writes_it_is_no_missing_edge(tmp_path):
    plain = write(tmp_path / "plain.ods", Data=[MATRIX[0], ["a", 0, "#REF!"], MATRIX[2]])
    error = b'office:string-value="" calcext:value-type="error"'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "book.ods", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'office:string-value="#REF!"', error))
    assert "cell C2" in refusal_of(tmp_path / "book.ods")
