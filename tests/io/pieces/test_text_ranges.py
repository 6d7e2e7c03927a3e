"""Text that is cut into ranges of bytes means what it does as a whole."""

import gzip
import random

import numpy as np
import pytest

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.pieces import text, text_ranges
from spanner_lib.io.pieces.on_threads import Threads
from tests.io.reading import opened, read, read_in_pieces

ROWS = 600  # more than the layout is guessed from
LATE = ROWS - 30
HEADER = "src,dst,weight,note"


@pytest.fixture
def cuts(monkeypatch):
    """Cuts files as for executors, and gets the number of ranges of each attempt to parse."""
    attempts, parse = [], text._parse

    def counted(source, layout, ranges, spread):
        attempts.append(sum(map(len, ranges)))
        return parse(source, layout, ranges, spread)

    monkeypatch.setattr(Threads, "splits_files", True)
    monkeypatch.setattr(text_ranges, "RANGE_BYTES", 1021)
    monkeypatch.setattr(text, "_parse", counted)
    return attempts


def lines(late=(), header=HEADER, row="{},{},{},{}"):
    """The ``late`` lines come near the end."""
    rng = random.Random(28)
    ends = (rng.sample(range(1, 200), 2) for _ in range(ROWS))
    rows = [row.format(*pair, rng.randint(1, 99), rng.randint(1, 9)) for pair in ends]
    return "\n".join([header, *rows[:LATE], *late, *rows[LATE:], ""])


def outcome(reader, path, **options):
    with input_warnings.keeping(warnings := input_warnings.Warnings()):
        try:
            graph = reader(path, **options)
        except InputError as error:
            return str(error)
    edges = graph.edge_table(np.arange(len(graph.src)), {})
    return graph.vertices.to_pydict(), edges.schema, edges.to_pydict(), sorted(warnings)


def both_ways(path, **options):
    whole = outcome(read, path, **options)
    assert outcome(read_in_pieces, path, **options) == whole
    return whole


SOUND = {
    "plain": lines(),
    "CRLF": lines().replace("\n", "\r\n"),
    "some lone returns": lines().replace("7\n", "7\r"),
    "a byte-order mark": "\ufeff" + lines(),
    "a mark on every line": lines(row="\ufeff{},{},{},{}"),
    "no last line feed": lines().rstrip(),
    "Ctrl-Z at the end": lines() + "\x1a",
    "no header": lines(header="1 2 3", row="{} {}\t {}"),
    "a long preamble": "# made for a test\n" * 300 + lines(),
    "a range of comments": lines(['# a "remark'] * 300),
    "a range of blank lines": lines([""] * 2500),
    "edges in comments": lines(["#1,2,3,4"] * 5),
    "a line longer than a range": lines([f"900,901,1,{'x' * 2500}"]),
    "quoted cells": lines(row='"{}","{}",{},"a, ""{}"""'),
    "wide characters": lines(row="Zürich {},東京{},{},é{}"),
    "decimal commas": lines(header="src;dst;weight;note", row="{};{};{},5;0,{}"),
    "late decimal commas": lines(["900;901;2,5;1"], "src;dst;weight;note", "{};{};{};{}"),
    "late text ids": lines(["depot,1,5,1"]),
    "a late id with zeros": lines(["007,7,5,1"]),
    "a late huge id": lines([f"{2**70},7,5,1"]),
    "a late fraction": lines(["900,901,5,2.5"]),
    "a late word": lines(["900,901,5,many"]),
    "a late blank": lines(["900,901,5,"]),
    "a late undirected row": lines(
        ["900,901,5,Undirected"], "Source,Target,Weight,Type", "{},{},{},Directed"
    ),
}


@pytest.mark.parametrize("case", SOUND)
def test_ranges_give_the_graph_and_the_warnings_of_the_whole(case, cuts, save):
    assert not isinstance(both_ways(save(SOUND[case])), str)
    (ranges,) = cuts
    assert ranges > 2


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("plain", {"undirected": True}),
        ("a late undirected row", {"undirected": True}),
        ("plain", {"reverse_weight": "note"}),
        ("plain", {"two_way": "note=3"}),
        ("plain", {"no_edge": [7]}),
        ("plain", {"strength": True}),
        ("plain", {"unweighted": True}),
    ],
)
def test_options_mean_the_same(case, options, cuts, save):
    assert not isinstance(both_ways(save(SOUND[case]), **options), str)


@pytest.mark.parametrize(
    "cell",
    ["a\n" * 1200, "1,2,3,4\n" * 300, 'a ""b""\n' * 300, 'a \\"b\\" c\n' * 300],
    ids=["words", "rows", "doubled quotes", "escaped quotes"],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_cut_within_a_quoted_cell_changes_nothing(cell, end, cuts, save):
    _, _, edges, _ = both_ways(save(lines([f'900,901,5,"{cell}z"']).replace("\n", end)))
    assert edges["note"][-1] == cell.replace('""', '"').replace('\\"', '"') + "z"
    assert cuts[0] > 2


def test_a_decimal_mark_may_be_proved_in_another_range(cuts, save):
    late = ["900;901;2,5;1", *["1;2;3;4"] * 200, "902;903;1,250;1"]
    _, _, edges, _ = both_ways(save(lines(late, "src;dst;weight;note", "{};{};{};{}")))
    assert edges["weight"][-2:] == [2.5, 1.25]


FAULTY = {
    "a negative weight": ["1,2,-3,4"],
    "a word for a weight": ["1,2,far,4"],
    "no weight": ["1,2,,4"],
    "no id": [",2,3,4"],
    "a short row": ["1,2"],
    "a long row": ["1,2,3,4,5"],
    "the header again": [HEADER],
    "an open quote": ['1,2,3,"4'],
    "a stray quote": ['1,2,3,"4"5'],
    "a zero byte": ["1,2,3,\0"],
    "faults in many ranges": ["1,2,-3,4"] * 300,
    "a blank and a word": ["1,2,,4", *["1,2,3,4"] * 200, "1,2,far,4"],
    "two short rows": ["1,2", *["1,2,3,4"] * 200, "1"],
    "two units": ["1,2,3 km,4", *["1,2,3,4"] * 200, "1,2,3 mi,4"],
}


@pytest.mark.parametrize("case", FAULTY)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_late_fault_is_refused_in_the_same_words(case, end, cuts, save):
    message = both_ways(save(("# a remark\n\n" + lines(FAULTY[case])).replace("\n", end)))
    assert f"line {LATE + 4}" in message


@pytest.mark.parametrize("other", ["1,2,-3,4", "1,,3,4"])
def test_the_same_of_two_faults_is_reported(other, cuts, save):
    message = both_ways(save(lines([other, *["1,2,3,4"] * 200, ",2,3,4"])))
    assert f"a blank id in column 'src': line {LATE + 203}" in message


def test_escaped_quotes_may_span_the_blocks_of_a_whole_read(save, monkeypatch):
    path = save(lines(['900,901,5,"' + 'a \\"b\\" c\n' * 50 + '"']))
    expected = outcome(read, path)
    monkeypatch.setattr("spanner_lib.io.text.lines.BLOCK_BYTES", 256)
    assert outcome(read, path) == expected
    assert not isinstance(expected, str)


def test_lines_are_counted_through_quoted_cells_and_lone_returns(cuts, save):
    content = lines(["1,2,-3,4"]).replace("7\n", "7\r").replace(",3\n", ',"a\nb"\n', 2)
    assert f"line {LATE + 4} (-3)" in both_ways(save(content))


def test_each_part_of_a_folder_counts_its_own_lines(cuts, save):
    save("", "parts/0.csv")
    save(lines(), "parts/1.csv")
    folder = save(lines(["1,2,-3,4"]), "parts/2.csv").parent
    assert f"2.csv line {LATE + 2} (-3)" in both_ways(folder)
    assert cuts[0] > 4


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(lines().encode(), 0),
        lines().encode("utf-16"),
        lines(["900,901,5,Zürich"]).encode("cp1252"),
    ],
    ids=["compressed", "UTF-16", "late Windows-1252"],
)
def test_text_that_is_not_plain_stays_whole(content, cuts, save):
    assert not isinstance(both_ways(save(content)), str)
    assert cuts == [1]


def test_no_row_is_lost_or_read_twice_wherever_the_cuts_fall(save, monkeypatch):
    monkeypatch.setattr(Threads, "splits_files", True)
    path = save("\ufeffsrc,dst,weight\r\n" + "1,2,3\r\né,2,3\n\n" * 4 + "1,2,3")
    for size in (1, 2, 3, 5, 7, 11, 16, 19, 37):
        monkeypatch.setattr(text_ranges, "RANGE_BYTES", size)
        with opened(path) as files:
            assert files.table.rows == 9, size
