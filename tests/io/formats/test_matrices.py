"""How a matrix in delimited text is told from an edge list, and how its labels are found."""

import pytest

from tests.io.reading import edges_of, read, refusal_of


@pytest.mark.parametrize(
    "ids", [("u", "v", "w"), ("start", "mid", "end"), (-5, 3, 8), ("1.5", "2.5", "3.5")]
)
def test_labels_may_look_like_column_names_or_weights(ids, save):
    a, b, c = ids
    graph = read(save(f",{a},{b},{c}\n{a},0,1,\n{b},,0,2\n{c},3,,0\n"))
    assert edges_of(graph) == {(a, b): 1, (b, c): 2, (c, a): 3}


def test_a_label_may_span_lines(save):
    graph = read(save(',"Bad\nEms",Ulm\n"Bad\nEms",0,1\nUlm,2,0\n'))
    assert edges_of(graph) == {("Bad\nEms", "Ulm"): 1, ("Ulm", "Bad\nEms"): 2}


@pytest.mark.parametrize(
    "header",
    [
        ",KÖLN,ULM",
        ",Ko\u0308ln,Ulm",
        "From,To,\n,Köln,Ulm",
        "Roads\n,Destination,\nOrigin,Köln,Ulm",
    ],
)
def test_forms_of_the_header(header, save):
    graph = read(save(f"{header}\nUlm,2,0\nKöln,0,1\n"))
    assert edges_of(graph) == {("Köln", "Ulm"): 1, ("Ulm", "Köln"): 2}


def test_labels_that_differ_only_in_case_stay_apart(save):
    assert edges_of(read(save(",a,A\nA,2,0\na,0,1\n"))) == {("a", "A"): 1, ("A", "a"): 2}


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (("12 ms", "1.5ms", "3 ms"), (12, 1.5, 3)),
        (("00:08:29", "3:24", "1:00:00"), (509, 204, 3600)),
        (("1 hour 12 mins", "55 mins", "2 hours"), (72, 55, 120)),
        (("1h2m", "3m 4s", "5s"), (3720, 184, 5)),
    ],
)
@pytest.mark.parametrize(
    "form", [",a,b,c\na,0,{},\nb,,0,{}\nc,{},,0\n", "from,to,time\na,b,{}\nb,c,{}\nc,a,{}\n"]
)
def test_cells_and_weights_are_read_alike(cells, weights, form, save):
    assert tuple(edges_of(read(save(form.format(*cells)))).values()) == weights


def test_mixed_units_are_refused(save):
    assert "more than one unit" in refusal_of(save(",a,b\na,0,1 km\nb,2 mi,0\n"))


def test_rows_and_columns_may_differ(save, caplog):
    graph = read(save(",a,b,c\na,,1,2\nb,3,,\nd,4,,\n"))
    assert edges_of(graph) == {("a", "b"): 1, ("a", "c"): 2, ("b", "a"): 3, ("d", "a"): 4}
    assert "only a row for 'd', and only a column for 'c'" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "name,street,a,b,c\na,X St,0,1,2\nb,Y St,1,0,3\nc,Z St,2,3,0\n",
        ",,a,b,c\nNorth,a,0,1,2\nNorth,b,1,0,3\nSouth,c,2,3,0\n",
        "a,X St,0,1,2\nb,Y St,1,0,3\nc,Z St,2,3,0\n",
        "a,X St,0,,\nb,Y St,1,0,\nc,Z St,2,3,0\n",
        "a,X St,0\nb,Y St,1 km,0\nc,Z St,2 km,3 km,0\n",
        "# Times\n\nIn ms.\n\n|    | a | b | c |\n|:---|--:|--:|--:|\n| **a** | — | 1 | 2 |\n"
        "| `b` | 1 | — | 3 |\n| [c](c.md) | 2 | 3 | — |\n\nMeasured, by hand.\n",
        "|    | from | to | km |\n|---:|:--|:--|--:|\n|  0 | a | b | 1 |\n|  1 | a | c | 2 |\n"
        "|  2 | b | c | 3 |",
        "from | to | km\n--- | --- | ---\na | b | 1\na | c | 2\nb | c | 3\n",
    ],
)
def test_two_columns_of_labels_and_markdown(text, save):
    edges = edges_of(read(save(text), undirected=True))
    assert {a + b: w for (a, b), w in edges.items() if a < b} == {"ab": 1, "ac": 2, "bc": 3}


@pytest.mark.parametrize(
    ("rest", "cause"), [("| b | a", "line 4"), ("\n| x | y |\n|---|---|\n", "second Markdown")]
)
def test_damaged_markdown_is_refused(rest, cause, save):
    assert cause in refusal_of(save(f"| from | to | km |\n|---|---|---|\n| a | b | 1 |\n{rest}"))
