"""A valid file is read, or what is not read in it is named."""

import zipfile

import pytest

from spanner_lib.errors import TooLargeError
from spanner_lib.io import memory
from tests.io.reading import edges_of, read, refusal_of


@pytest.mark.parametrize("kind", ["HCP", "SOP", "TOUR"])
def test_other_tsplib_problems(kind, save):
    assert f"{kind}), which is not read" in refusal_of(save(f"TYPE : {kind}\nDIMENSION : 3\n"))


@pytest.mark.parametrize("fields", ["\t5\t1", "9\t5\t"])
def test_empty_tntp_fields(fields, save):
    head = "<NUMBER OF LINKS> 2\n~\tinit_node\tterm_node\tcapacity\tlength\tb\t;\n"
    path = save(f"{head}\t1\t2\t{fields}\t;\n\t2\t1\t{fields}\t;\n")
    assert edges_of(read(path, weight="length")) == {(1, 2): 5, (2, 1): 5}


@pytest.mark.parametrize(("value", "seconds"), [("PT100H00M01S", 360001), ("P1DT2M", 86520)])
def test_long_ods_durations(value, seconds, tmp_path):
    def row(*texts, last=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}{last}</table:table-row>"

    time = f'<table:table-cell office:value-type="time" office:time-value="{value}"/>'
    rows = row("from", "to", "time") + row("a", "b", last=time)
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
    assert edges_of(read(path)) == {("a", "b"): seconds}


def test_a_large_sheet_is_refused_before_it_is_parsed(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * (8 << 20))
    with memory.limited(memory.BASE_BYTES + (16 << 20)), pytest.raises(TooLargeError):
        read(path)
