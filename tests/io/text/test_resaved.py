"""One graph in each text format, saved again as other programs and systems would save it."""

import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from spanner_lib.io.read import read_graph
from spanner_lib.io.text import lines as text
from tests.io.reading import edges_of, read, refusal_of

NAMED = {("Köln", "Genève"): 1250.5, ("Genève", "Oslo"): 7.25, ("Oslo", "Köln"): 3}
NAMED |= {("Oslo", "Bern"): 0, ("Bern", "Köln"): 12000}
NUMBERED = {(1, 2): 1250.5, (2, 3): 7.25, (3, 1): 3, (3, 4): 0, (4, 1): 12000}


def rows(edges, form="{},{},{}\n"):
    return "".join(form.format(*pair, weight) for pair, weight in edges.items())


TABLES = {
    "headed": ("source,target,distance\n" + rows(NAMED), NAMED),
    "headless": (rows(NAMED), NAMED),
    "numbered": (rows(NUMBERED), NUMBERED),
    "labelled matrix": (
        ",Köln,Genève,Oslo,Bern\nKöln,0,1250.5,-,-\nGenève,-,0,7.25,-\n"
        "Oslo,3,-,0,0\nBern,12000,-,-,0\n",
        NAMED,
    ),
    "matrix": (
        "0,1250.5,inf,inf\ninf,0,7.25,inf\n3,inf,0,0\n12000,inf,inf,0\n",
        {(u - 1, v - 1): weight for (u, v), weight in NUMBERED.items()},
    ),
}
KEYWORDED = {
    "dimacs": ("c Köln\np sp 4 5\n" + rows(NUMBERED, "a {} {} {}\n"), NUMBERED),
    "mtx": (
        "%%MatrixMarket matrix coordinate real general\n% Köln\n4 4 5\n"
        + rows(NUMBERED, "{} {} {}\n"),
        NUMBERED,
    ),
    "tsplib": (
        "NAME: Köln\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
        "EDGE_WEIGHT_SECTION\n99 1.5\n2 99\nEOF\n",
        {(1, 2): 1.5, (2, 1): 2},
    ),
}
GRAPHML = (
    '<?xml version="1.0"?>\n<graphml>\n<key id="d" for="edge" attr.name="length"/>\n<graph>\n'
    + "".join(f'<node id="{name}"/>\n' for name in ("Köln", "Genève", "Oslo", "Bern"))
    + rows(NAMED, '<edge source="{}" target="{}"><data key="d">{}</data></edge>\n')
    + "</graph>\n</graphml>\n"
)
FILES = TABLES | KEYWORDED | {"graphml": (GRAPHML, NAMED)}

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
LINE_FORMS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CRCRLF": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text.rstrip("\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "Ctrl-Z": lambda text: text + "\x1a",
}
TABLE_FORMS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "aligned": lambda text: text.replace(",", "   "),
    "space after comma": lambda text: text.replace(",", ", "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "grouped": lambda text: text.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Roads of Europe\n\n" + text,
    "padded title": lambda text: f"Roads{padding(text)}{padding(text)}{text}",
    "empty rows below": lambda text: text + 2 * padding(text),
    "comments": lambda text: "# roads, 2024\n% by hand\n" + text.replace("\n", "\n# more\n", 2),
}


def padding(text):
    return "," * text.partition("\n")[0].count(",") + "\n"


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("file", FILES)
def test_encodings(file, encoding, save):
    content, edges = FILES[file]
    assert edges_of(read(save(content.encode(encoding)))) == edges


@pytest.mark.parametrize("compressor", COMPRESSORS)
@pytest.mark.parametrize("file", FILES)
def test_compression_is_recognised_and_must_be_whole(file, compressor, save):
    content, edges = FILES[file]
    packed = COMPRESSORS[compressor](content.encode())
    assert edges_of(read(save(packed))) == edges
    assert "truncated" in refusal_of(save(packed[:-6]))


@pytest.mark.parametrize("form", LINE_FORMS)
@pytest.mark.parametrize("file", FILES)
def test_line_ends(file, form, save):
    content, edges = FILES[file]
    assert edges_of(read(save(LINE_FORMS[form](content)))) == edges


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("file", FILES)
def test_a_block_may_end_inside_a_character_or_a_line_end(file, encoding, save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1)
    content, edges = FILES[file]
    assert edges_of(read(save(content.replace("\n", "\r\n").encode(encoding)))) == edges


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize("file", TABLES)
def test_table_forms(file, form, save):
    content, edges = TABLES[file]
    assert edges_of(read(save(TABLE_FORMS[form](content)))) == edges


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("file", KEYWORDED)
def test_keywords_in_any_case(file, case, save):
    content, edges = KEYWORDED[file]
    assert edges_of(read(save(case(content)))) == edges


@pytest.mark.parametrize("file", [*KEYWORDED, "graphml"])
def test_content_outranks_the_name(file, save):
    content, edges = FILES[file]
    assert edges_of(read(save(content, "graph.csv"))) == edges


def test_a_guessed_code_page_is_reported(save, caplog):
    read(save(rows(NAMED).encode("cp1252")))
    assert "Windows-1252" in caplog.text and "--encoding" in caplog.text


@pytest.mark.parametrize(
    ("city", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "shift_jis")]
)
def test_other_code_pages_must_be_named(city, encoding, save):
    path = save(f"src,dst\n{city},b\n".encode(encoding))
    assert "line 2" in refusal_of(path) and "--encoding" in refusal_of(path)
    assert edges_of(read(path, encoding=encoding)) == {(city, "b"): 1}


def test_a_time_of_day_yields_to_a_column_of_numbers(tmp_path):
    (path := tmp_path / "g.csv").write_text("a,b,08:30,5\nb,c,09:10,7\nc,a,11:45,2\n")
    assert read_graph(path).weight.tolist() == [5, 7, 2]
